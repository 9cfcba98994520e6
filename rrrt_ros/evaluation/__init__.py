"""Monte Carlo runs of the closed loop, their reports, and the filter's consistency."""

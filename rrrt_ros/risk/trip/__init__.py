"""An upper bound on the probability of a collision during a whole trip."""

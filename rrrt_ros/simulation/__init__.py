"""The true robot, the simulated clock, and the record of a run."""

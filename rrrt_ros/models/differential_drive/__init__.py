"""A robot with two driven wheels: its motion and the feedback that steers it."""

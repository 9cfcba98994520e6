"""Shapes, occupancy maps, and distances to them."""

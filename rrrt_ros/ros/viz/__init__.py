"""Markers and the configuration for RViz."""

"""Steering, forecast and guidance for a robot with two driven wheels."""

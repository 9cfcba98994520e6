"""Steering and forecasts for the linear models."""

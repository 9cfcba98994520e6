"""Beliefs, sensors, the Kalman filter, and the fusion of readings in the order of time."""

"""The robot as a linear Gaussian system, its sensors, its Kalman filter and its feedback."""

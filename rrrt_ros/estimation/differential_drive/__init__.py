"""The extended Kalman filter of a differential drive, which odometry drives."""

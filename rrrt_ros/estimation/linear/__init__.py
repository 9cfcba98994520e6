"""The Kalman filter of a linear system, which the applied inputs drive."""

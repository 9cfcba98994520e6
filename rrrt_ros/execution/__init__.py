"""Carrying a plan out, free of ROS: tracking, monitoring, a simulated robot and its evaluation."""

"""Algorithm 2 without ROS: missions, the ball monitor, following a plan and stopping."""

"""What the five nodes decide, in plain seconds and with no ROS.

Offline, readings come in order and nothing fails. Here the same filter, monitor and tracker are
wrapped in what a running robot needs: a shared time grid, faults, timeouts and commands.
"""

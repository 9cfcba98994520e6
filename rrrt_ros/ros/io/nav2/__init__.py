"""The planner node's Nav2 interface. Only `start` can be imported without nav2_msgs."""

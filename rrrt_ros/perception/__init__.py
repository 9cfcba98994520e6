"""What a laser tells: where the robot is on the map, and what the map lacks."""

"""What the nodes read and write: parameters, messages, topics and services."""

"""R-RRT*: the problem, the search and the plan."""

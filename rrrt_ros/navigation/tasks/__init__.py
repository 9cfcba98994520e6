"""What the actions of Nav2 ask for, and when they succeed, go on or are given up."""

"""The nodes, one in each file. Each converts messages and calls the library."""

"""Starting the nodes and shutting them down."""

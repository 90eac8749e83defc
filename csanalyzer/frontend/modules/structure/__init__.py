"""What the modules declare, and the tree of their instances."""

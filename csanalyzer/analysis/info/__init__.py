"""Info."""

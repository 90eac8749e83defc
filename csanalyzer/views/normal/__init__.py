"""Normal."""

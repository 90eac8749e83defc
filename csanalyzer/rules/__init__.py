"""One module per rule, with its manual page and examples."""

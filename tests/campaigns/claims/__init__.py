"""What each shortcut of the analysis claims, as a function that yields the contradictions in concrete runs."""

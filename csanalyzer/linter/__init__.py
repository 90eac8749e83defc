"""Applies the rules to a model, and words their findings in the names of its components."""

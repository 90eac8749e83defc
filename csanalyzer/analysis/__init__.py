"""Answers questions about a model, in the model's terms."""

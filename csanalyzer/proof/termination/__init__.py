"""Termination."""

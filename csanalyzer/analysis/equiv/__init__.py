"""Equiv."""

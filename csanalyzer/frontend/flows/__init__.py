"""Attributes that change between events."""

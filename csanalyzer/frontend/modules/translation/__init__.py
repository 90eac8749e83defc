"""Translates each instance into flat names."""

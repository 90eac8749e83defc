"""Extraction and simplification of world views."""

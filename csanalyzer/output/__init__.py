"""Renderers of findings, graphs and results."""

"""Joins the translated instances into one file."""

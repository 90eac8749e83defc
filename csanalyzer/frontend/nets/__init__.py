"""Petri nets in PNML, read as specifications."""

"""Symbolic meaning and the solver. The only package that imports Z3."""

"""Writes the sections that programs have in common, whatever their target.

What it must preserve: the inputs that `run` admits, the initial state, the invariants, the reports and the priorities.

Example: `input k: pos int = 2` becomes the keyword argument `k=2` of the constructor, a `require` that `self.k > 0`,
and an entry in the table `INPUTS`, by which the command line reads `--set k=3`.

- model_class: the constructor, state, functions, invariants and reports.
- inputs: the inputs and constants, within that constructor.
- clusters: a method for each cluster, for the targets that have no generators.
- ties: the tables of priorities.
- module: the records and tables around the classes, and the finished text.
"""

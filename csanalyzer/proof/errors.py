"""The exception that callers of the prover must catch. It stands alone, so that importing it does not load Z3."""


class TooLarge(Exception):
    """The formulas would take too long to build. The question stays open."""

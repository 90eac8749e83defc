"""What the rest of the analysis must catch. It stands alone, so that catching it does not load the prover."""


class TooLarge(Exception):
    """The formulas would take too long to build."""

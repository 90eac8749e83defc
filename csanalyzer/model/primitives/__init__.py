"""The built-in functions, draws, statistics and actions: one table entry for each.

All that the checker, the engines, the analyses and the exports know of a primitive comes from its entry, so they cannot
disagree about it. A function or a draw has one more, in `proof/smt/primitives.py`. `tests/model/test_primitives.py`
tests the two against each other.

Example: the entry of `sqrt` says that it takes a number and gives a real, that it faults below 0, how to evaluate it,
and that an exported program writes `math.sqrt(x)`.

    actions     the verbs of statements, and their effects
    functions   the built-in functions
    draws       the distributions
    statistics  what a report can ask of a tally
"""

from csanalyzer.model.primitives.actions import ACTIONS, Effect, effect_of
from csanalyzer.model.primitives.draws import DRAWS, Distribution, Interval, Support
from csanalyzer.model.primitives.functions import FUNCTIONS, QUEUE, Arithmetic, BuiltinFunction
from csanalyzer.model.primitives.statistics import STATISTICS, Statistic

# `timeavg` and `pending` are in no table, because their argument is not a value: it is an expression to follow over
# time, or a signal.
BUILT_IN_CALLS = frozenset((*FUNCTIONS, *DRAWS, *STATISTICS, "timeavg", "pending"))

__all__ = [
    "ACTIONS",
    "BUILT_IN_CALLS",
    "DRAWS",
    "FUNCTIONS",
    "QUEUE",
    "STATISTICS",
    "Arithmetic",
    "BuiltinFunction",
    "Distribution",
    "Effect",
    "Interval",
    "Statistic",
    "Support",
    "effect_of",
]

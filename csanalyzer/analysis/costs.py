"""What each strategy settled and what it cost, for `check --stats`. No verdict depends on these figures."""

from collections.abc import Iterable
from typing import NamedTuple

# The work before and after the strategies.
ASKING, WORDING = "(listing the questions)", "(witnesses and reasons)"


class Cost(NamedTuple):
    """The work of one strategy, in one attempt or summed over many."""

    strategy: str
    tried: int  # how often it ran
    proved: int  # questions that it answered with "cannot happen"
    shown: int  # questions that it answered with a run
    seconds: float  # of processor time


def summed(costs: Iterable[Cost]) -> list[Cost]:
    """One entry for each strategy, in the order in which they first appear."""
    totals: dict[str, Cost] = {}
    for cost in costs:
        old = totals.get(cost.strategy, Cost(cost.strategy, 0, 0, 0, 0))
        totals[cost.strategy] = Cost(
            cost.strategy,
            old.tried + cost.tried,
            old.proved + cost.proved,
            old.shown + cost.shown,
            old.seconds + cost.seconds,
        )
    return list(totals.values())

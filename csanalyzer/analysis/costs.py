"""What each strategy settled and what it cost, for `check --stats`. No verdict depends on these figures."""

from collections.abc import Iterable
from typing import NamedTuple

# The names under which the work before and after the strategies is listed.
ASKING, WORDING = "(listing the questions)", "(witnesses and reasons)"


class Cost(NamedTuple):
    """The work of one strategy, in one attempt or summed over many."""

    strategy: str
    tried: int  # how often it ran
    proved: int  # questions that it answered with "cannot happen"
    shown: int  # questions that it answered with a run
    seconds: float  # of processor time


def summed(costs: Iterable[Cost]) -> list[Cost]:
    """Adds up the costs of each strategy. The totals come in the order in which the strategies first appear."""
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

"""Sets of due times, as bounds on their differences. Number 0 is the clock, and alarms count from 1."""

from collections.abc import Sequence
from math import inf
from typing import Any

# (c, 0) means "at most c" and (c, -1) "less than c", so that tighter bounds sort first.
Bound = tuple[Any, int]
Zone = tuple[tuple[Bound, ...], ...]  # zone[i][j] bounds time i minus time j, as tightly as can be
AT_MOST_0: Bound = (0, 0)
_BELOW_0: Bound = (0, -1)
_ANY: Bound = (inf, -1)
NO_ALARMS: Zone = ((AT_MOST_0,),)


def _add(a: Bound, b: Bound) -> Bound:
    return _ANY if a is _ANY or b is _ANY else (a[0] + b[0], a[1] | b[1])


def extended(zone: Zone, low: Any, high: Any) -> Zone:
    """With one more alarm, set with a delay of `low`, or strictly between `low` and `high`."""
    strict = -1 if low != high else 0
    after, before = _ANY if high == inf else (high, strict), (-low, strict)
    rows = tuple((*row, _add(row[0], before)) for row in zone)
    return (*rows, (*(_add(after, bound) for bound in zone[0]), AT_MOST_0))


def selected(zone: Zone, times: Sequence[int]) -> Zone:
    """With only these times, in this order. One may be named twice."""
    return tuple(tuple(zone[i][j] for j in times) for i in times)


def sooner(zone: Zone, first: int, others: Sequence[int]) -> Zone | None:
    """Where one time is strictly before the others, if it can be."""
    if any(zone[other][first] <= AT_MOST_0 for other in others):
        return None
    if not others:
        return zone
    onward = [_add(_BELOW_0, min(zone[other][j] for other in others)) for j in range(len(zone))]
    return tuple(
        tuple(min(bound, _add(row[first], step)) for bound, step in zip(row, onward, strict=True)) for row in zone
    )

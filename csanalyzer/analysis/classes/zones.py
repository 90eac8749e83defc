"""Zones: sets of due times, given by a bound on each difference of two (difference bound matrices).

Time 0 is the clock, and the alarms count from 1. Every operation keeps each bound as tight as the others allow, so
equal sets have equal matrices, and one look-up tells whether a time can come before another.

Example: an alarm set with `uniform(1, 2)` has `zone[1][0] == (2, -1)` and `zone[0][1] == (-1, -1)`.
"""

from collections.abc import Sequence
from math import inf
from typing import Any

# (c, 0) means "at most c" and (c, -1) "less than c", so that tighter bounds sort first.
Bound = tuple[Any, int]
Zone = tuple[tuple[Bound, ...], ...]  # zone[i][j] bounds time i minus time j
AT_MOST_0: Bound = (0, 0)
_BELOW_0: Bound = (0, -1)
_ANY: Bound = (inf, -1)
NO_ALARMS: Zone = ((AT_MOST_0,),)


def _add(a: Bound, b: Bound) -> Bound:
    return _ANY if a is _ANY or b is _ANY else (a[0] + b[0], a[1] | b[1])


def extended(zone: Zone, low: Any, high: Any) -> Zone:
    """The zone with one more alarm, whose delay is strictly between `low` and `high`, or exact if they are equal."""
    strict = -1 if low != high else 0
    after, before = _ANY if high == inf else (high, strict), (-low, strict)
    rows = tuple((*row, _add(row[0], before)) for row in zone)
    return (*rows, (*(_add(after, bound) for bound in zone[0]), AT_MOST_0))


def selected(zone: Zone, times: Sequence[int]) -> Zone:
    """Returns the zone of only these times, in this order. The first becomes the clock. A time may be listed twice."""
    return tuple(tuple(zone[i][j] for j in times) for i in times)


def sooner(zone: Zone, first: int, others: Sequence[int]) -> Zone | None:
    """The part of the zone in which time `first` is strictly before all the others, or None if that is empty."""
    if any(zone[other][first] <= AT_MOST_0 for other in others):
        return None
    if not others:
        return zone
    onward = [_add(_BELOW_0, min(zone[other][j] for other in others)) for j in range(len(zone))]
    return tuple(
        tuple(min(bound, _add(row[first], step)) for bound, step in zip(row, onward, strict=True)) for row in zone
    )

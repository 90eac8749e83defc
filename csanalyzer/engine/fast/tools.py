"""What a compiled loop calls that is the same in every run."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from heapq import heappop, heappush
from itertools import product, repeat
from typing import Any, NamedTuple, NoReturn

from csanalyzer.diagnostics import Span
from csanalyzer.engine.fast import queues
from csanalyzer.engine.fast.calendar import Args, Ledger, RaisedAlarms
from csanalyzer.engine.fast.mode import ROUNDER, TICKS
from csanalyzer.engine.faults import Fault, Limit, Site
from csanalyzer.engine.statistics import Nothing, Tally

MAX_ROUNDS = 10_000_000
MAX_SIZES = {
    "array elements": 10_000_000,
    "queues": 1_000_000,
    "instances of conditions": 1_000_000,
    "time averages": 1_000_000,
}
LAP = 1000  # the number of steps between two checks of a run's limits


class GiveUp(Exception):
    """The lean loop cannot go on correctly, so the run must be made again with the general loop. See `Mode`."""


def fail(site: Site, value: Any = None) -> NoReturn:
    raise Fault(site, value)


def unusual(site: Site, delay: Any) -> float:
    """Returns the ticks of a delay that the lean loop cannot round in line, as it is negative or enormous.

    It faults if the delay is still negative after rounding.
    """
    ticks = round(delay * TICKS)
    return float(ticks) if ticks >= 0 else fail(site, delay)


def exactly(area: float) -> int:
    """Returns as an integer a whole number that was summed in a double.

    Raises `GiveUp` if the number is so large that it may have been rounded.
    """
    if not abs(area) < ROUNDER:
        raise GiveUp
    return int(area)


def average(area: Any, duration: int) -> float:
    if not duration:
        raise Nothing
    return float(area / duration)


def endless(span: Span) -> NoReturn:
    raise Limit(f"this `while` has not ended after {MAX_ROUNDS:,} rounds", "check its test", span)


def make_room(*wanted: tuple[str, Span, tuple[int, ...]]) -> None:
    """Raises `Limit` if the model is too large, before any of it is built.

    Each argument has a key of `MAX_SIZES`, the span of a declaration, and the size of each of its dimensions.
    """
    totals = dict.fromkeys(MAX_SIZES, 0)
    for what, span, sizes in wanted:
        totals[what] += math.prod(sizes)
        if totals[what] > MAX_SIZES[what]:
            message = f"the model has more than {MAX_SIZES[what]:,} {what}"
            raise Limit(message, "make this smaller, or the inputs that it depends on", span)


class _TooLong(NamedTuple):
    limit: Limit

    def __iter__(self) -> Iterator[Any]:
        raise self.limit


def listed(values: Callable[[], Iterable[Any]]) -> Iterable[Any]:
    """Returns `values()`, the values of a type. If they are too many, `Limit` is put off until they are iterated."""
    try:
        return values()
    except Limit as limit:
        return _TooLong(limit)


def any_of(values: Iterator[Any], site: Site) -> Any:
    """Returns the first of the values, or faults if there is none."""
    for value in values:
        return value
    raise Fault(site)


def least(ranked: list[tuple[Any, Args]]) -> Args | None:
    """Returns the arguments with the least rank, the first of equals, or None if there are none."""
    return min(ranked, key=lambda pair: pair[0])[1] if ranked else None


def filled(make: Callable[[Any], Any], value: Any, size: int) -> list[Any]:
    return [make(value) for _ in range(size)]


def mapped(make: Callable[[Any], Any], value: Any, keys: Iterable[Any]) -> dict[Any, Any]:
    return {key: make(value) for key in keys}


_NAMED: tuple[Any, ...] = (
    *(fail, unusual, exactly, average, endless, make_room, listed, any_of, least, filled, mapped),
    *(GiveUp, Nothing, Tally, Ledger, heappush, heappop, product, reversed, round, int),
    *(queues.in_order, queues.IndexedQueue, queues.IndexedStack, queues.IndexedHeap),
)
TOOLS: Mapping[str, Any] = {
    **{tool.__name__: tool for tool in _NAMED},
    "Raised": RaisedAlarms,
    "lap": partial(repeat, None, LAP),
    "rounds": range(MAX_ROUNDS),
    "log": math.log,
    "root": math.sqrt,
    "inf": math.inf,
}

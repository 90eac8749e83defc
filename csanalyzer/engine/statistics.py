"""Tallies and time averages, in constant memory."""

from collections.abc import Hashable, Iterable
from typing import Any

from csanalyzer.engine.arithmetic import Doubles
from csanalyzer.model.core import Model
from csanalyzer.model.primitives import STATISTICS


class Nothing(Exception):
    """A statistic has too little data, as the mean of no observation has. The report that asks for it is null."""


class Tally:
    """The count, extremes and sums of the values observed so far.

    `total` and `squares` sum the offsets from `origin`, the first value, and their squares. That keeps the standard
    deviation accurate in doubles.
    """

    __slots__ = ("count", "least", "most", "origin", "squares", "total")

    def __init__(self) -> None:
        self.count = 0
        self.origin: Any = 0
        self.least: Any = 0
        self.most: Any = 0
        self.total: Any = 0
        self.squares: Any = 0

    @classmethod
    def of(cls, count: int, origin: Any, least: Any, most: Any, total: Any, squares: Any) -> "Tally":
        tally = cls()
        tally.count, tally.origin, tally.least, tally.most = count, origin, least, most
        tally.total, tally.squares = total, squares
        return tally

    def add(self, value: Any) -> None:
        if not self.count:
            self.origin = self.least = self.most = value
        elif value < self.least:
            self.least = value
        elif value > self.most:
            self.most = value
        offset = value - self.origin
        self.count += 1
        self.total += offset
        self.squares += offset * offset

    def statistic(self, kind: str, arithmetic: Doubles) -> Any:
        if self.count < STATISTICS[kind].needs:
            raise Nothing
        return STATISTICS[kind].evaluate(arithmetic, self)


class Statistics:
    """The tallies of one run, and the area under each of its time averages."""

    def __init__(self, model: Model) -> None:
        self.tallies = {name: Tally() for name in model.tallies}
        self.areas: dict[Hashable, Any] = {}
        self.duration: Any = 0

    def elapse(self, duration: Any, levels: Iterable[tuple[Hashable, Any]]) -> None:
        """Adds `duration` to the time averages. `levels` has the value of each meanwhile, from `Machine.measure`."""
        areas = self.areas
        for key, level in levels:
            areas[key] = areas.get(key, 0) + level * duration
        self.duration += duration

    def average(self, key: Hashable, arithmetic: Doubles) -> Any:
        if not self.duration:
            raise Nothing
        return arithmetic.divide(self.areas[key], self.duration)

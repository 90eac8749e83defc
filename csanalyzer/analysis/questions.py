"""What the analysis can be asked, and how it answers. Every question is "can this happen?"."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from csanalyzer.diagnostics import Span, Step
from csanalyzer.engine.stepper import Point


@dataclass(frozen=True)
class Runs:
    cluster: str


@dataclass(frozen=True)
class Branch:
    span: Span


@dataclass(frozen=True)
class Problem:
    """A fault, a duplicate alarm or an endless `while` at one place; with no span, at any place."""

    rule: str
    span: Span | None


@dataclass(frozen=True)
class Edge:
    source: str
    target: str
    kind: Literal["instant", "delayed"]


@dataclass(frozen=True)
class Conflict:
    """The choice between two candidates, both alarms or both not, decides how an instant ends.

    With no `clusters` it stands for all the pairs of a large model that are not asked about one by one.
    """

    clusters: frozenset[str]
    timed: bool


@dataclass(frozen=True)
class Stall:
    pass


@dataclass(frozen=True)
class ZenoRun:
    """Clusters set each other off for ever within one instant."""


@dataclass(frozen=True)
class Stuck:
    """The `live` declaration with this number fails."""

    live: int


Question = Runs | Branch | Problem | Edge | Conflict | Stall | ZenoRun | Stuck


class Counterexample(NamedTuple):
    """Runs in which it happened: each goes to `point`, and on by one of `tails`."""

    inputs: Mapping[str, Any]
    point: Point
    tails: tuple[tuple[Step, ...], ...] = ((),)
    loop: int | None = None

    @property
    def length(self) -> int:
        return self.point.depth + max(map(len, self.tails))

    def runs(self) -> tuple[tuple[Step, ...], ...]:
        start = self.point.steps()
        return tuple(start + tail for tail in self.tails)


Method = Literal["counting", "exploration", "invariants", "timing", "Spacer"]

"""What the analysis can be asked, and how it answers. Every question has the form "can this happen?"."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from csanalyzer.diagnostics import Span, Step
from csanalyzer.engine.stepper import Point

# The rules whose problems end a run, or keep it from going on.
FAULTS = ("out-of-range", "uninitialized-read", "negative-delay", "invariant-violated", "zero-time-loop")


@dataclass(frozen=True)
class Runs:
    """The actions of this cluster run."""

    cluster: str


@dataclass(frozen=True)
class Branch:
    """The branch of an `if` that stands at this place is taken."""

    span: Span


@dataclass(frozen=True)
class Problem:
    """A fault, a duplicate alarm or an endless `while` happens at one place; with no span, at any place."""

    rule: str
    span: Span | None


@dataclass(frozen=True)
class Edge:
    """One cluster turns the condition of another true ("instant"), or sets its alarm ("delayed")."""

    source: str
    target: str
    kind: Literal["instant", "delayed"]


@dataclass(frozen=True)
class Conflict:
    """Two clusters could both go next, and the choice decides how the instant ends. `timed` is for two due alarms.

    If `clusters` has a single name, the question is about two instances of that cluster. If it is empty, the question
    is about all the pairs of a large model that are not asked about one by one.
    """

    clusters: frozenset[str]
    timed: bool


@dataclass(frozen=True)
class Stall:
    """A model that has a `stop` runs out of alarms without reaching it."""


@dataclass(frozen=True)
class ZenoRun:
    """Clusters set each other off for ever within one instant, so the clock never moves on."""


@dataclass(frozen=True)
class Stuck:
    """The cluster of the `live` declaration with this number can never run again."""

    live: int


Question = Runs | Branch | Problem | Edge | Conflict | Stall | ZenoRun | Stuck


class Counterexample(NamedTuple):
    """The runs that answer a question with yes. All go to `point`, and each goes on from there by one of `tails`.

    A conflict has two tails, one for each order. In a Zeno run, `loop` is the depth from which the steps repeat.
    """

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


# How a question was ruled out. Methods are told apart only as far as the notes of a finding need.
Method = Literal["counting", "exploration", "invariants", "timing", "Spacer", "cone"]

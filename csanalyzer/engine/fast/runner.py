"""One run of a compiled loop: its clock, its limits, its streams, and all else that the loop calls."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from random import Random
from typing import Any, Literal, NamedTuple

from csanalyzer.diagnostics import Step
from csanalyzer.engine.arithmetic import Doubles
from csanalyzer.engine.fast.calendar import Args, Calendar, first_of
from csanalyzer.engine.fast.loop import CompiledLoop
from csanalyzer.engine.fast.mode import ROUNDER, TICKS, Mode
from csanalyzer.engine.fast.tools import LAP, TOOLS, GiveUp
from csanalyzer.engine.faults import Fault, Limit, Stopped, show_value
from csanalyzer.engine.namespace import Namespace
from csanalyzer.model.primitives import DRAWS

_SERVICES = (
    *("begin", "first_horizon", "pause", "resume", "warming", "clock", "tie", "check", "prepared"),
    *("show_with", "drew", "done", "moments", "sample"),
)
_FOR_EVER = 10**400
Ending = Literal["stop", "fault", "exhausted", "until"]


Values = tuple[Any, ...]


class Observer(NamedTuple):
    """Callbacks that follow a run, and get the values of the `watched` attributes.

    `step` is called after each step. When the clock moves, `moments` picks times between the old time and the new, and
    `sample` is called at each. A queue is shown as its length, and an array as a dictionary by index.
    """

    watched: tuple[str, ...] = ()
    step: Callable[[Step, Values], None] | None = None
    moments: Callable[[float, float], Iterable[float]] | None = None
    sample: Callable[[float, Values], None] | None = None

    @property
    def mode(self) -> Mode:
        return Mode(False, self.step is not None, self.sample is not None, self.watched)


class Bounds(NamedTuple):
    """The limits of a run. `until` and `warmup` are the ticks at which the run and its warm-up end.

    `steps` is the most steps of a run that has no `until`, and `steps_per_instant` the most at one time.
    """

    until: int | None
    warmup: int
    steps: int
    steps_per_instant: int


class Runner:
    """Makes one run: call `namespace.configure`, and then `run`. The loop calls the other public methods."""

    def __init__(self, loop: CompiledLoop, seed: int, bounds: Bounds, observer: Observer) -> None:
        self.loop, self.bounds, self.observer = loop, bounds, observer
        self.calendar = Calendar(loop.ranks)
        self.ended: Ending = "stop"
        self.is_warming = bounds.warmup > 0
        self.ticks = 0  # only a loop that is not lean keeps this up to date
        self.recent: deque[tuple[int, str, Args, bool]] = deque(maxlen=100)
        self._steps = self._instant_began = 0
        self._checked: Any = 0
        self._draws: list[Any] | None = None  # the draws of the step that the observer has yet to hear of
        self._look: Callable[[], Values] = lambda: (None,) * len(loop.mode.watched)
        streams = {name: Random(f"{seed}/{name}") for name in dict.fromkeys(loop.streams)}
        self._streams = [streams[name] for name in loop.streams]
        services = {
            **TOOLS,
            **{name: getattr(self, name) for name in _SERVICES},
            **{f"d{at}": partial(self._draw, at) for at in range(len(loop.streams))},
            **{f"r{at}": stream.random for at, stream in enumerate(self._streams)},
            "note": self._note if loop.mode.steps else self.recent.append,
            "calendar": self.calendar,
            "arithmetic": (arithmetic := Doubles()),
        }
        self.namespace = Namespace(loop.compiled, arithmetic, services)

    def run(self) -> tuple[int, list[Any]]:
        """Returns the ticks at the end of the run, and the values of the reports."""
        try:
            ticks, reports = self.namespace.names["run"]()
        finally:
            self.done()
        return ticks, reports

    # The clock

    def begin(self) -> None:
        if self.namespace.early_fault:
            raise self.namespace.early_fault

    def first_horizon(self) -> Any:
        """Returns the *horizon*: the last tick at which the loop may take an alarm without calling `pause`."""
        end = self.bounds.until
        if self.is_warming:
            end = self.bounds.warmup - 1
        if self.loop.mode.lean:
            return ROUNDER - 1 if end is None else float(end)
        return _FOR_EVER if end is None else end

    def pause(self, ticks: Any, due: Any) -> Any:
        """Returns the tick to which the clock moves when no alarm is due by the horizon.

        That is the end of the warm-up or of the run. In the second case, it also sets `ended`.
        """
        until = self.bounds.until
        if self.is_warming and (due < math.inf or until is not None):
            return type(ticks)(self.bounds.warmup)
        if until is None and due < math.inf:
            raise GiveUp if self.loop.mode.lean else OverflowError
        self.ended = "until" if due < math.inf else "exhausted"
        return type(ticks)(until or ticks)

    def resume(self) -> Any:
        """Ends the run if `pause` decided so. Otherwise ends the warm-up, and returns the next horizon."""
        if self.ended != "stop":
            raise Stopped
        self.is_warming = False
        return self.first_horizon()

    def warming(self) -> bool:
        return self.is_warming

    def clock(self, ticks: int) -> None:
        self.ticks = ticks

    def tie(self, due: float, *alarms: tuple[float, float]) -> int:
        """Returns the kind that goes first at `due`. `alarms` has the due time and serial number of each kind."""
        return first_of(self.loop.ranks, {kind: serial for kind, (when, serial) in enumerate(alarms) if when == due})

    # Limits

    def check(self, ticks: Any) -> None:
        """Raises `Limit` if the clock stands still or the run does not end. The loop calls it every `LAP` steps."""
        self._steps += LAP
        if ticks != self._checked:
            self._checked, self._instant_began = ticks, self._steps
        time = show_value(ticks / TICKS)
        if self._steps - self._instant_began >= self.bounds.steps_per_instant:
            if self.loop.mode.lean:
                raise GiveUp
            names = ", ".join(f"`{name}`" for name in dict.fromkeys(step[1] for step in self.recent))
            hint = "let the actions make their condition false, or give an alarm a delay above 0"
            span = self.loop.compiled.model.clusters[self.recent[-1][1]].span
            raise Limit(f"the clock stands still at {time}, in a loop of {names}", hint, span)
        if self._steps >= self.bounds.steps and self.bounds.until is None:
            message = f"the run has not ended after {self.bounds.steps:,} steps, at time {time}"
            raise Limit(message, "give it an end with --until TIME, which also lifts this limit")

    # Draws

    def _draw(self, at: int, *args: Any) -> Any:
        call, site = self.loop.compiled.draws[at]
        distribution = DRAWS[call.name]
        if not distribution.admits(*args):
            raise Fault(site, args if args[1:] else args[0])
        return distribution.draw(self._streams[at], *args)

    def prepared(self, at: int, *args: Any) -> Callable[[], Any]:
        """Returns a function that makes draw number `at` with these arguments, or faults if they are not admitted."""
        distribution = DRAWS[self.loop.compiled.draws[at][0].name]
        if distribution.admits(*args):
            return partial(distribution.draw, self._streams[at], *args)
        return partial(self._draw, at, *args)

    # The observer

    def show_with(self, look: Callable[[], Values]) -> None:
        self._look = look

    def _note(self, step: tuple[int, str, Args, bool]) -> None:
        self.recent.append(step)
        self._draws = []

    def drew(self, value: Any) -> Any:
        assert self._draws is not None
        self._draws.append(value)
        return value

    def done(self) -> None:
        """Tells the observer of the step that has just ended, unless it has been told."""
        if self.observer.step and self._draws is not None:
            draws, self._draws = tuple(self._draws), None
            ticks, name, args, raises = self.recent[-1]
            self.observer.step(Step(ticks / TICKS, name, args, draws, raises), self._values())

    def _values(self) -> Values:
        try:
            return self._look()
        except Fault:  # a watched flow has no value yet
            return (None,) * len(self.loop.mode.watched)

    def moments(self, ticks: int, due: int) -> Iterable[float]:
        assert self.observer.moments
        return self.observer.moments(ticks / TICKS, due / TICKS)

    def sample(self, time: float) -> None:
        assert self.observer.sample
        self.observer.sample(time, self._values())

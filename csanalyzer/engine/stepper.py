"""The step relation of the language on exact states: every legal order, one step at a time.

After each step the conditions are tested. While a contingent cluster or a raised alarm is enabled, one of those goes
next. Otherwise the state is *settled*: the invariants are checked, and one of the earliest alarms is taken. That runs a
determined cluster. For a mixed cluster it only *raises* the alarm, which then waits for the cluster's condition.

Example: this makes one run, always taking the first of the legal choices.

    stepper = Stepper(compile_model(model))
    stepper.configure({})
    point = stepper.start(source)
    while point.choices:
        point = stepper.advance(point, point.choices[0], source)

`advance` leaves its point as it is, so a search can come back to it and take another choice.
"""

from bisect import insort
from collections.abc import Hashable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, NamedTuple

from csanalyzer.diagnostics import Span, Step
from csanalyzer.engine.faults import Fault, Limit
from csanalyzer.engine.machine import Effect, Machine, Source, Values
from csanalyzer.engine.program import Args, Choice, Routine, legal
from csanalyzer.engine.statistics import Statistics
from csanalyzer.model.core import Model

_MANY_CONDITIONS = 12  # with fewer, testing them all is quicker than finding those that a step may have changed


class Alarm(NamedTuple):
    """A pending alarm for one waiting cluster. Alarms sort by due time, and then in the order in which they were set.

    `roughly` is `due` as a double, which makes most comparisons cheap.
    """

    roughly: float
    due: Any
    serial: int
    routine: Routine
    args: Args


class Point:
    """The state after some step of a run, and what can follow. Points share their past through `parent`.

    - `step` led here at the time `now` and did `effect`. `depth` counts the steps so far, and `values` holds the
      attributes.
    - `duplicates` has the places at which that step set an alarm while an equal one was pending, `multi` signals aside.
    - `waiting` holds the alarms that are yet to be taken, the earliest first, and `raised` those that wait for a
      condition.
    - `enabled` lists the instances whose condition holds. The point is `settled` if there is none, the invariants hold,
      and the step neither stopped nor faulted.
    - `choices` lists the legal next steps, which happen at the time `then`. Equal alarms are one choice.
    - `over` says that the instant has ended. If time then passes, `levels` holds what the time averages see.
    - `ended` says why no step follows, with the `fault` or else the `reports`.
    """

    __slots__ = (
        *("parent", "depth", "step", "effect", "duplicates", "values", "now", "waiting", "raised", "serial"),
        *("enabled", "choices", "settled", "over", "then", "levels", "ended", "fault", "reports"),
    )

    def __init__(self, parent: "Point | None", step: Step, effect: Effect) -> None:
        self.parent = parent
        self.depth: int = parent.depth + 1 if parent else 1
        self.step = step
        self.effect = effect
        self.duplicates: list[Span] = []
        self.values: Values = effect.values
        self.now: Any = step.time
        self.then: Any = step.time
        self.waiting: list[Alarm] = list(parent.waiting) if parent else []
        self.raised: list[Alarm] = list(parent.raised) if parent else []
        self.serial: int = parent.serial if parent else 0
        self.enabled: list[Choice] = []
        self.choices: list[Choice] = []
        self.settled = self.over = False
        self.levels: list[tuple[Any, Any]] = []
        self.ended: Literal["stop", "fault", "exhausted"] | None = None
        self.fault: Fault | None = None
        self.reports: dict[str, Any] = {}

    def backwards(self) -> Iterator["Point"]:
        point: Point | None = self
        while point:
            yield point
            point = point.parent

    def path(self) -> list["Point"]:
        """Returns the points of the run, from its first to this one."""
        return list(self.backwards())[::-1]

    def steps(self) -> tuple[Step, ...]:
        return tuple(point.step for point in self.path())


class State(NamedTuple):
    """A sample of a reachable state: a point, with the inputs of its run and the point before it."""

    inputs: Mapping[str, Any]
    point: Point
    before: Point | None


class Stepper(Machine):
    """A machine that also keeps the calendar, and so makes whole runs. The calendar is part of each point.

    A fault of the model ends the run and is kept in the point. `Limit` is raised where the engine cannot go on.
    """

    def restrict_to(self, smaller: Model) -> None:
        """Makes all later steps as if the model had only the clusters and the invariants of the smaller one."""
        names = self.model.clusters.keys() - smaller.clusters.keys()
        kept = {invariant.name for invariant in smaller.invariants}
        self._invariants = [
            one for one, decl in zip(self._invariants, self.model.invariants, strict=True) if decl.name in kept
        ]
        self.contingent = [routine for routine in self.contingent if routine.name not in names]
        self.__dict__.pop("_watchers", None)
        for found in self.waiters.values():
            found[:] = [routine for routine in found if routine.name not in names]

    def adopt(self, point: Point) -> Point:
        """Returns a copy of another stepper's point, without its past, from which this stepper can go on.

        Both steppers must have the same model and inputs.
        """
        if not self._has_instances:
            self.list_instances()
        copy = Point(None, point.step, Effect(point.values))
        copy.serial = point.serial
        for mine, theirs in ((copy.waiting, point.waiting), (copy.raised, point.raised)):
            alarms = (alarm._replace(routine=self.routines[alarm.routine.name]) for alarm in theirs)
            mine += (alarm for alarm in alarms if alarm.routine in self.waiters[alarm.routine.cluster.signal or ""])
        return self._finish(copy)

    def start(self, source: Source) -> Point:
        """Runs initialization, with draws from `source`, and returns the first point of a run."""
        routine = self.routines[self.model.initialization.name]
        self.load((None,) * len(self.values), 0)
        effect = self.execute(routine, (), source, taken=False)
        return self._finish(Point(None, Step(0, routine.name, (), tuple(v for _, v in effect.draws)), effect))

    def advance(self, point: Point, choice: Choice, source: Source) -> Point:
        """Takes one of the point's `choices`, with draws from `source`, and returns the next point."""
        routine, args, alarm = choice
        raises = point.settled and routine.cluster.guard is not None
        self.load(point.values, point.then)
        effect = self.execute(routine, args, source, taken=point.settled, acts=not raises)
        step = Step(point.then, routine.name, args, tuple(value for _, value in effect.draws), raises)
        after = Point(point, step, effect)
        if alarm:
            (after.waiting if point.settled else after.raised).remove(alarm)
        if raises:
            insort(after.raised, alarm, key=lambda one: one.serial)
        return self._finish(after)

    def key(self, point: Point, *, clock: bool = False) -> Hashable:
        """Returns the attributes and the alarms of a point, so that points with equal keys can take the same steps.

        Due times count from `now`, and the statistics are left out. Pass `clock` if the absolute time matters too.
        """
        waiting: dict[Hashable, int] = {}
        for alarm in point.waiting:
            entry = (alarm.routine.name, alarm.args, alarm.due - point.now)
            waiting[entry] = waiting.get(entry, 0) + 1
        for alarm in point.raised:
            entry = (alarm.routine.name, alarm.args, None)
            waiting[entry] = waiting.get(entry, 0) + 1
        return self.hashable(point.values), frozenset(waiting.items()), point.now if clock else None

    def check_growth(self, point: Point) -> None:
        """Raises `Overflow` if the fractions of a run have grown too long, since each step would take longer."""
        for value in (point.now, *point.values):
            if isinstance(value, Fraction):
                self.exact.check_size(value.denominator.bit_length())

    def look_at(self, point: Point) -> None:
        """Loads the state of a point, so that conditions and functions can be evaluated on it."""
        self.load(point.values, point.now, point.waiting + point.raised if self._counts_alarms() else ())

    def _counts_alarms(self) -> bool:
        return bool(self._invariants or self.model.lives)

    def _finish(self, point: Point) -> Point:
        try:
            self._book(point)
            self._inspect(point)
        except Fault as fault:
            point.ended, point.fault, point.choices = "fault", fault.with_traceback(None), []
        except OverflowError:
            raise Limit("a number grew past what a double can hold") from None
        return point

    def _book(self, point: Point) -> None:
        """Applies the step's `setalarm` and `cancel` to the point's calendar."""
        pending: set[tuple[str | None, Args]] | None = None
        for signal, args, delay, span in point.effect.bookings:
            waiters = self.waiters[signal]
            if delay is None:
                pending = None
                self.exact.spend(len(point.waiting))
                for alarms in (point.waiting, point.raised):
                    alarms[:] = [a for a in alarms if a.routine not in waiters or a.args[: len(args)] != args]
                continue
            if waiters and not self.model.signals[signal].multi:
                if pending is None:
                    mine = {routine for booking in point.effect.bookings for routine in self.waiters[booking.signal]}
                    held = (one for one in (*point.waiting, *point.raised) if one.routine in mine)
                    pending = {(one.routine.cluster.signal, one.args) for one in held}
                point.duplicates += [span] * ((signal, args) in pending)
                pending.add((signal, args))
            due = point.now + delay
            for routine in waiters:
                point.serial += 1
                insort(point.waiting, Alarm(float(due), due, point.serial, routine, args))

    def _inspect(self, point: Point) -> None:
        """Works out what can follow the point, or how its run ends."""
        if point.effect.fault:
            raise point.effect.fault
        self.look_at(point)
        if point.effect.stopped:
            return self._end(point, "stop")
        point.enabled = self._enabled_after(point)
        if point.raised:
            point.enabled += _distinct([alarm for alarm in point.raised if alarm.routine.guard(*alarm.args)])
        if point.enabled:
            point.choices = legal(point.enabled)
            return None
        self.check_invariants()
        point.settled = True
        if not point.waiting:
            point.over = True
            return self._end(point, "exhausted")
        due = self._due_first(point.waiting)
        point.then = due[0].due
        if point.then != point.now:
            point.over = True
            point.levels = self.measure()
            self.names["now"] = point.then
        point.choices = legal(_distinct(due))
        return None

    def _enabled_after(self, point: Point) -> list[Choice]:
        """Returns the enabled instances of contingent clusters.

        If there are many such clusters, only those are tested again whose condition the last step may have changed.
        """
        if len(self.contingent) < _MANY_CONDITIONS or point.parent is None:
            return self.enabled(self.contingent)
        places, watchers = self._watchers
        written = self.access[point.step.cluster].written
        again = {routine for name in written for routine in watchers.get(name, ())}
        kept = [one for one in point.parent.enabled if one.alarm is None and one.routine not in again]
        new = self.enabled(sorted(again, key=places.__getitem__))
        return sorted(kept + new, key=lambda one: places[one.routine]) if kept and new else kept or new

    @cached_property
    def _watchers(self) -> tuple[dict[Routine, int], dict[str, list[Routine]]]:
        """The position of each contingent cluster, and for each attribute the clusters that test it."""
        watchers: dict[str, list[Routine]] = {}
        for routine in self.contingent:
            for name in self.access[routine.name].tested:
                watchers.setdefault(name, []).append(routine)
        return {routine: at for at, routine in enumerate(self.contingent)}, watchers

    def _due_first(self, waiting: list[Alarm]) -> list[Alarm]:
        first, count = waiting[0], 1
        while count < len(waiting) and waiting[count].roughly == first.roughly and waiting[count].due == first.due:
            count += 1
        if self.exact.rounded and count < len(waiting):
            self.exact.apart(first.due, waiting[count].due)
        return waiting[:count]

    def _end(self, point: Point, how: Literal["stop", "exhausted"]) -> None:
        """Ends the run, and evaluates its reports on statistics that are gathered from its whole path."""
        statistics = Statistics(self.model)
        if self.model.averages or self.model.tallies:
            for earlier in point.path():
                for tally, value in earlier.effect.observed:
                    statistics.tallies[tally].add(value)
                statistics.elapse(earlier.then - earlier.now, earlier.levels)
        point.reports = self.reports(statistics)
        point.ended = how


def _distinct(alarms: list[Alarm]) -> list[Choice]:
    """Returns one choice for each group of alarms with the same cluster and arguments. It takes the first of them."""
    first: dict[tuple[Routine, Args], Alarm] = {}
    for alarm in alarms:
        first.setdefault((alarm.routine, alarm.args), alarm)
    return [Choice(alarm.routine, alarm.args, alarm) for alarm in first.values()]

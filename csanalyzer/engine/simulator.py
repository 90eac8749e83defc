"""One run in doubles, in the order that the language fixes for `run`."""

import math
from collections import Counter, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from heapq import heapify, heappop, heappush
from random import Random
from typing import Any, Literal

from csanalyzer.diagnostics import Diagnostic, Error, Step, json_value
from csanalyzer.engine.arithmetic import Doubles
from csanalyzer.engine.compiler import compile_model
from csanalyzer.engine.distributions import DISTRIBUTIONS
from csanalyzer.engine.faults import Fault, Limit, Site, Stopped, show_value
from csanalyzer.engine.program import Args, Choice, Program, Routine, legal
from csanalyzer.model.core import Model
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show

TICKS = 10**9
MAX_STEPS = 10_000_000
MAX_STEPS_PER_INSTANT = 1_000_000
Ending = Literal["stop", "fault", "exhausted", "until"]
# An alarm is [due, serial, routine, args, pending], so that the heap orders it and `cancel` can mark it.
Alarm = list[Any]


@dataclass(frozen=True)
class RunResult:
    """How a run ended. After a fault, `fault` says where, and `last_steps` how it came about."""

    ended: Ending
    time: float
    reports: Mapping[str, Any]
    fault: Diagnostic | None = None
    last_steps: tuple[Step, ...] = ()

    def to_json(self) -> dict[str, Any]:
        reports = {name: json_value(value) for name, value in self.reports.items()}
        data = {"version": 1, "ended": self.ended, "time": self.time, "reports": reports}
        return {**data, "fault": self.fault.to_json()} if self.fault else data


def stream_name(draw: t.Call) -> str:
    """Draws with the same text share a stream. Conversion keeps that text, but may rename locals."""

    def anonymous(node: t.Node) -> t.Node:
        local = isinstance(node, t.Param) or (isinstance(node, t.Name) and node.kind == "local")
        return replace(node, **{"name" if isinstance(node, t.Param) else "id": "_"}) if local else node  # type: ignore[arg-type]

    return show(t.rewrite(draw, anonymous))


def simulate(
    model: Model,
    inputs: Mapping[str, Any],
    seed: int,
    until: float | None,
    trace: Callable[[Step], None] | None = None,
) -> RunResult:
    for function in model.functions.values():
        if function.body is None:
            message = f"function `{function.name}` has no body, so the model cannot run"
            raise Error(message, "give it one: `= expression`", function.span)
    if until is not None and not 0 <= until < 1e290:
        raise Error(f"a run cannot end at {until}", "give a time of at least 0")
    simulator = _Simulator(model, seed, trace)
    try:
        simulator.configure({name: float(v) if isinstance(v, Fraction) else v for name, v in inputs.items()})
        return simulator.run(None if until is None else round(until * TICKS))
    except (OverflowError, ValueError):
        where = f"`{simulator.recent[-1][1].name}`" if simulator.recent else "a constant"
        message = f"a number grew past what a double can hold, in {where} at time {show_value(simulator.ticks / TICKS)}"
        raise Limit(message, "look for runaway growth") from None


class _Simulator(Program):
    def __init__(self, model: Model, seed: int, trace: Callable[[Step], None] | None) -> None:
        self.seed = seed
        self.trace = trace
        self.streams: dict[str, Random] = {}
        super().__init__(compile_model(model, exact=False), Doubles())
        self.ticks = 0
        self.serial = 0
        self.calendar: list[Alarm] = []
        self.cancelled = 0
        self.raised: list[Alarm] = []
        self.alarms: dict[Routine, dict[Args, dict[int, Alarm]]] = {routine: {} for routine in self.routines.values()}
        self.recent: deque[tuple[int, Routine, Args, bool]] = deque(maxlen=100)
        self.ranked = any(c.stops or c.key or model.outranked_by[c.name] for c in model.timed)

    def run(self, until: int | None) -> RunResult:
        try:
            try:
                self._note(self.routines[self.model.initialization.name], (), False)
                self.initialize()
                ended = self._loop(until)
            except Stopped:
                ended = "stop"
            reports = self.reports()
        except Fault as fault:
            return self._faulted(fault)
        if any(isinstance(value, float) and not math.isfinite(value) for value in reports.values()):
            raise OverflowError
        return RunResult(ended, self.ticks / TICKS, reports)

    def _faulted(self, fault: Fault) -> RunResult:
        steps = tuple(Step(ticks / TICKS, r.name, args, (), raises) for ticks, r, args, raises in self.recent)[-8:]
        found = Diagnostic(fault.rule, fault.message, fault.span, "witnessed", clusters=(steps[-1].cluster,))
        reports = dict.fromkeys(report.name for report in self.model.reports)
        return RunResult("fault", self.ticks / TICKS, reports, found, steps)

    def _loop(self, until: int | None) -> Ending:
        steps = instant_began = 0
        while True:
            steps += 1
            if steps - instant_began > MAX_STEPS_PER_INSTANT:
                raise self._standing_still()
            if steps > MAX_STEPS and until is None:
                message = f"the run has not ended after {MAX_STEPS:,} steps, at time {show_value(self.ticks / TICKS)}"
                raise Limit(message, "give it an end with --until TIME, which also lifts this limit")
            enabled = self.enabled(self.contingent)
            if self.raised:
                enabled += [Choice(alarm[2], alarm[3], alarm) for alarm in self.raised if alarm[2].guard(*alarm[3])]
            if enabled:
                routine, args, alarm = legal(enabled)[0]
                if alarm:
                    self.raised.remove(alarm)
                    self._retire(alarm)
                self._note(routine, args, False)
                routine.actions(*args)
                continue
            self.check_invariants()
            due = self._next_due()
            if due is None or (until is not None and due > until):
                self._move_clock(until or self.ticks)
                return "exhausted" if due is None else "until"
            if due > self.ticks:
                instant_began = steps
                self._move_clock(due)
            self._take_alarm()

    def _standing_still(self) -> Limit:
        names = ", ".join(f"`{name}`" for name in Counter(routine.name for _, routine, _, _ in self.recent))
        message = f"the clock stands still at {show_value(self.ticks / TICKS)}, in a loop of {names}"
        hint = "let the actions make their condition false, or give an alarm a delay above 0"
        return Limit(message, hint, self.recent[-1][1].cluster.span)

    def _next_due(self) -> int | None:
        while self.calendar and not self.calendar[0][4]:
            heappop(self.calendar)
        return self.calendar[0][0] if self.calendar else None

    def _move_clock(self, ticks: int) -> None:
        if ticks > self.ticks:
            self.statistics.elapse(ticks - self.ticks, self.measure())
            self.ticks = ticks
            self.names["now"] = ticks / TICKS

    def _take_alarm(self) -> None:
        alarm = heappop(self.calendar)
        if self.ranked:
            due = [alarm]
            while self._next_due() == self.ticks:
                due.append(heappop(self.calendar))
            alarm = legal([Choice(one[2], one[3], one) for one in due])[0].alarm
            for one in due:
                if one is not alarm:
                    heappush(self.calendar, one)
        _, _, routine, args, _ = alarm
        mixed = routine.cluster.guard is not None
        self._note(routine, args, mixed)
        if routine.admit:
            routine.admit(*args)
        if mixed:
            self.raised.append(alarm)
            self.raised.sort(key=lambda one: one[1])
        else:
            self._retire(alarm)
            routine.actions(*args)

    def _note(self, routine: Routine, args: Args, raises: bool) -> None:
        self.recent.append((self.ticks, routine, args, raises))
        if self.trace:
            self.trace(Step(self.ticks / TICKS, routine.name, args, (), raises))

    def _retire(self, alarm: Alarm) -> None:
        _, serial, routine, args, _ = alarm
        equals = self.alarms[routine][args]
        del equals[serial]
        if not equals:
            del self.alarms[routine][args]

    def _matching(self, routine: Routine, prefix: Args) -> list[Args]:
        pending = self.alarms[routine]
        if len(prefix) == len(routine.cluster.params):
            return [prefix] if prefix in pending else []
        return [args for args in pending if args[: len(prefix)] == prefix]

    def set_alarm(self, signal: str, delay: Any, args: Args, site: Site) -> None:
        ticks = round(delay * TICKS)
        if ticks < 0:
            raise Fault(site, delay)
        for routine in self.waiters[signal]:
            self.serial += 1
            alarm = [self.ticks + ticks, self.serial, routine, args, True]
            heappush(self.calendar, alarm)
            self.alarms[routine].setdefault(args, {})[self.serial] = alarm

    def cancel(self, signal: str, prefix: Args) -> None:
        for routine in self.waiters[signal]:
            for args in self._matching(routine, prefix):
                for alarm in self.alarms[routine].pop(args).values():
                    alarm[4] = False
                    self.cancelled += 1
        if self.raised:
            self.raised = [alarm for alarm in self.raised if alarm[4]]
        if self.cancelled > 64 + len(self.calendar) // 2:
            self.calendar = [alarm for alarm in self.calendar if alarm[4]]
            self.cancelled = 0
            heapify(self.calendar)

    def pending(self, signal: str, prefix: Args) -> int:
        counts = (sum(len(self.alarms[r][args]) for args in self._matching(r, prefix)) for r in self.waiters[signal])
        return max(counts, default=0)

    def observe(self, tally: str, value: Any) -> None:
        self.statistics.tallies[tally].add(value)

    def drawer(self, at: int, call: t.Call, site: Site) -> Callable[..., Any]:
        name = stream_name(call)
        stream = self.streams.setdefault(name, Random(f"{self.seed}/{name}"))
        _, valid, _, sample = DISTRIBUTIONS[call.name]

        def draw(*args: Any) -> Any:
            if not valid(*args):
                raise Fault(site, args if args[1:] else args[0])
            return sample(stream, *args)

        return draw

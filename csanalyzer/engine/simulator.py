"""Makes runs with the fast engine: in doubles, in the order that the language fixes for `run`."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from csanalyzer.diagnostics import Diagnostic, Error, Step, json_value
from csanalyzer.engine.fast.loop import CompiledLoop, compile_loop
from csanalyzer.engine.fast.mode import ROUNDER, TICKS, Mode
from csanalyzer.engine.fast.runner import Bounds, Ending, Observer, Runner
from csanalyzer.engine.fast.tools import GiveUp
from csanalyzer.engine.faults import Fault, Limit, show_value
from csanalyzer.model.core import Model
from csanalyzer.model.warmup import warmup_constants

MAX_STEPS = 10_000_000
MAX_STEPS_PER_INSTANT = 1_000_000


@dataclass(frozen=True)
class RunResult:
    """How and when a run ended, and its reports. After a fault, `last_steps` has the steps that led to `fault`."""

    ended: Ending
    time: float
    reports: Mapping[str, Any]
    fault: Diagnostic | None = None
    last_steps: tuple[Step, ...] = ()

    def to_json(self) -> dict[str, Any]:
        reports = {name: json_value(value) for name, value in self.reports.items()}
        data = {"version": 1, "ended": self.ended, "time": self.time, "reports": reports}
        if not self.fault:
            return data
        return {**data, "fault": self.fault.to_json(), "last_steps": [step.to_json() for step in self.last_steps]}


def refuse_unrunnable(model: Model, verb: str = "run") -> None:
    """Raises `Error` for a file that holds only definitions, or a model with a function that has no body."""
    model.refuse_library(verb)
    for function in model.functions.values():
        if function.body is None:
            message = f"function `{function.name}` has no body, so the model cannot run"
            raise Error(message, "give it one: `= expression`", function.span)


def simulate(
    model: Model,
    inputs: Mapping[str, Any],
    seed: int,
    until: float | None,
    trace: Callable[[Step], None] | None = None,
) -> RunResult:
    """Compiles the model and makes one run. `trace` is told of each step."""
    simulator = Simulator(model, until)
    if trace is None:
        return simulator.run(inputs, seed)
    return simulator.observed(inputs, seed, Observer(step=lambda step, _: trace(step)))


class Simulator:
    """Compiles a model once for any number of runs. Statistics leave out everything before the time `warmup`."""

    def __init__(self, model: Model, until: float | None, warmup: float = 0) -> None:
        refuse_unrunnable(model)
        if until is not None and not 0 <= until < 1e290:
            raise Error(f"a run cannot end at {until}", "give a time of at least 0")
        if not 0 <= warmup < 1e290:
            raise Error(f"a warm-up cannot end at {warmup}", "give a time of at least 0")
        if warmup and until is not None and until <= warmup:
            message = f"the warm-up lasts until {show_value(warmup)}, but the run ends at {show_value(until)}"
            raise Error(message, "the end counts from time 0, so it must be later than the warm-up")
        self.model = model
        end = None if until is None else round(until * TICKS)
        self.bounds = Bounds(end, round(warmup * TICKS), MAX_STEPS, MAX_STEPS_PER_INSTANT)
        self._loops: dict[Mode, CompiledLoop] = {}

    def check_inputs(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        """Returns the values of all inputs. Raises `Error` if a run with these cannot start."""
        runner = Runner(self._loop(Mode(lean=True)), 0, self.bounds, Observer())
        try:
            self._configure(runner, inputs)
        except (OverflowError, ValueError):
            raise _overflow(runner) from None
        return runner.namespace.inputs

    def run(self, inputs: Mapping[str, Any], seed: int) -> RunResult:
        """Makes one run, with the lean loop if possible. That is the fastest variant; see `Mode`.

        If it gives up, or meets a fault, which it cannot explain as it records no steps, the run is made again with the
        general loop. The same seed gives the same run there.
        """
        if max(self.bounds.until or 0, self.bounds.warmup) < ROUNDER:
            with suppress(GiveUp, Fault, OverflowError, ValueError):
                return self._result(Runner(self._loop(Mode(lean=True)), seed, self.bounds, Observer()), inputs)
        return self.observed(inputs, seed, Observer())

    def observed(self, inputs: Mapping[str, Any], seed: int, observer: Observer) -> RunResult:
        """Makes one run with the general loop, which keeps its last steps and reports to the observer."""
        runner = Runner(self._loop(observer.mode), seed, self.bounds, observer)
        try:
            return self._result(runner, inputs)
        except Fault as fault:
            return self._faulted(runner, fault)
        except (OverflowError, ValueError):
            raise _overflow(runner) from None

    def _loop(self, mode: Mode) -> CompiledLoop:
        if mode not in self._loops:
            try:
                self._loops[mode] = compile_loop(self.model, mode)
            except OverflowError:
                raise Limit("a number in the model is more than a double can hold", "use a smaller unit") from None
        return self._loops[mode]

    def _configure(self, runner: Runner, inputs: Mapping[str, Any]) -> None:
        given = {name: float(value) if isinstance(value, Fraction) else value for name, value in inputs.items()}
        if self.bounds.warmup:
            given |= dict.fromkeys(warmup_constants(self.model), self.bounds.warmup / TICKS)
        runner.namespace.configure(given)

    def _result(self, runner: Runner, inputs: Mapping[str, Any]) -> RunResult:
        self._configure(runner, inputs)
        ticks, values = runner.run()
        if any(isinstance(value, float) and not math.isfinite(value) for value in values):
            raise OverflowError
        names = (report.name for report in self.model.reports)
        return RunResult(runner.ended, ticks / TICKS, dict(zip(names, values, strict=True)))

    def _faulted(self, runner: Runner, fault: Fault) -> RunResult:
        steps = tuple(Step(ticks / TICKS, name, args, (), raises) for ticks, name, args, raises in runner.recent)[-8:]
        message = self.model.hierarchy.spoken(fault.message)
        found = Diagnostic(fault.rule, message, fault.span, "witnessed", clusters=(steps[-1].cluster,))
        reports = dict.fromkeys(report.name for report in self.model.reports)
        return RunResult("fault", runner.ticks / TICKS, reports, found, steps)


def _overflow(runner: Runner) -> Limit:
    where = f"`{runner.recent[-1][1]}`" if runner.recent else "a constant"
    message = f"a number grew past what a double can hold, in {where} at time {show_value(runner.ticks / TICKS)}"
    return Limit(message, "look for runaway growth")

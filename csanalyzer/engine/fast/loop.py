"""Writes a whole run as one Python function, `run`, from the parts that the other writers give."""

from collections.abc import Sequence
from typing import NamedTuple

from csanalyzer.engine import sites
from csanalyzer.engine.compiler import Compiled, assemble, define_fixed_values, fixed_bounds
from csanalyzer.engine.fast.alarms import CalendarWriter, HeapCalendarWriter, VariableCalendarWriter
from csanalyzer.engine.fast.attributes import initial_values, sizes_wanted, watched_value
from csanalyzer.engine.fast.calendar import Rank
from csanalyzer.engine.fast.conditions import ConditionWriter
from csanalyzer.engine.fast.expressions import InlineExpressionWriter
from csanalyzer.engine.fast.flags import DirtyFlags, is_costly
from csanalyzer.engine.fast.measures import StatisticsWriter
from csanalyzer.engine.fast.mode import Mode
from csanalyzer.engine.fast.statements import InlineStatementWriter
from csanalyzer.engine.fast.steps import StepWriter
from csanalyzer.engine.listing import definition, indented
from csanalyzer.engine.representations import Representations
from csanalyzer.model.core import Cluster, Model
from csanalyzer.model.effects import effects
from csanalyzer.model.hazards import Hazards
from csanalyzer.syntax import tree as t

_LONGEST_CHAIN = 6  # the most branches in one `elif` chain; more kinds of alarm are found by binary search


class CompiledLoop(NamedTuple):
    """What a `Runner` runs, with the random stream of each draw and the priority of each kind of alarm."""

    compiled: Compiled
    mode: Mode
    streams: Sequence[str]
    ranks: Sequence[Rank]


def compile_loop(model: Model, mode: Mode) -> CompiledLoop:
    """Compiles a model for any number of runs, with any inputs and seeds."""
    forms, hazards = Representations(model), Hazards(model)
    in_variables = mode.lean and forms.has_variables
    calendar = VariableCalendarWriter(model) if in_variables else HeapCalendarWriter(model, forms, hazards)
    expressions = InlineExpressionWriter(model, mode, forms, hazards, calendar)
    _LoopWriter(expressions, calendar, mode).define_all()
    ranks = [
        Rank(
            cluster.stops,
            frozenset(calendar.kinds[name] for name in model.outranked_by[cluster.name] if name in calendar.kinds),
            not effects(model, cluster.key).reads,
        )
        for cluster in model.timed
    ]
    return CompiledLoop(assemble(model, expressions.listing), mode, expressions.streams, ranks)


class _LoopWriter:
    """Lays out `run`: its set-up, initialization, the cycle of conditions, invariants and alarms, and the reports."""

    def __init__(self, expressions: InlineExpressionWriter, calendar: CalendarWriter, mode: Mode) -> None:
        self._write, self._calendar, self._mode = expressions, calendar, mode
        self._model, self._listing = expressions.model, expressions.listing
        self._flags = DirtyFlags(self._model, self._listing)
        self._statistics = StatisticsWriter(expressions, self._flags, mode)
        statements = InlineStatementWriter(expressions, calendar, self._statistics, mode)
        self._steps = StepWriter(self._listing, statements, self._flags, mode)

    def define_all(self) -> None:
        """Adds `run`, and the top-level functions that go with it, to the listing."""
        write, statistics = self._write, self._statistics
        define_fixed_values(write)
        functions = self._model.functions.values()
        stateful = {decl.name: decl for decl in functions if write.hazards.reads_state(decl.body)}
        for decl in functions:
            if decl.name not in stateful and decl.body:
                write.define(write.functions[decl.name], decl.params, decl.body)
        bounds = fixed_bounds(write)  # these lines go before those that assign the hoisted values
        write.may_hoist = True
        closures = [line for decl in stateful.values() for line in self._closure(decl)]

        # All dirty flags are added here, before any actions are written, since the actions must set them.
        conditions = ConditionWriter(write, self._steps, self._calendar, self._flags)
        invariants, moving = self._invariants(), self._move_clock()

        start = self._start()
        step = [*conditions.run_first_enabled(), *invariants, *self._next_alarm(conditions, moving)]
        loop = ["while True:", *indented(["for _ in lap():", *indented(step), *statistics.flush(), "check(ticks)"])]
        running = ["try:", *indented([*start, *loop]), "except Stopped: pass"]
        ending = [*statistics.flush(), "if warming():", *indented(statistics.clear()), *statistics.reports()]
        setting_up = self._set_up([*closures, *conditions.definitions, *bounds])
        outlined = self._steps.definitions(list(self._variables()))
        self._listing.define("run", [], [*setting_up, *outlined, *running, *ending])

    def _closure(self, decl: t.Function) -> list[str]:
        """Defines a function of the model inside `run`, where it sees the attributes."""
        assert decl.body
        local = self._listing.bind(decl.params)
        result = self._write.expression(decl.body, local)
        return definition(self._write.functions[decl.name], local.values(), [f"return {result}"])

    def _variables(self) -> dict[str, str]:
        """Returns the variables that actions assign, each with its first value."""
        plain = ["serial", *self._write.slots.values(), *self._statistics.variables()]
        return dict.fromkeys(plain, "None") | self._calendar.variables()

    def _set_up(self, prelude: list[str]) -> list[str]:
        """Returns the lines that precede initialization. Call it last, since it assigns all values hoisted so far."""
        write, zero = self._write, "0.0" if self._mode.lean else "0"
        lines = [f"{name} = {value}" for name, value in self._variables().items()]
        lines += [f"ticks = serial = {zero}", f"one = {zero} + 1", "now = 0", "horizon = first_horizon()"]
        lines += ["heap = calendar.heap", "dead = calendar.dead", *(f"{flag} = True" for flag in self._flags.names)]
        for cluster in self._model.timed:
            lines += self._calendar.set_up(cluster)
            if cluster.key:
                lines.append(f"calendar.keys[{self._calendar.kinds[cluster.name]}] = {write.key_function(cluster)}")
        lines += [*self._steps.begin(self._model.initialization, "()"), "begin()", *prelude]
        sizes = f"make_room({', '.join(sizes_wanted(write))})"
        hoisted = (f"{name} = {source}" for source, name in write.hoisted.items())
        return [*lines, *hoisted, sizes, *self._statistics.clear()]

    def _start(self) -> list[str]:
        """Writes the initial values and the actions of initialization.

        An observer may read the watched attributes as soon as they exist, or only after the actions if one is a flow.
        """
        mode = self._mode
        values, actions = initial_values(self._write), self._steps.actions(self._model.initialization, {})
        if not (mode.steps or mode.stretches):
            return [*values, *actions]
        watched = "".join(f"{watched_value(self._write, name)}, " for name in mode.watched)
        at = 0 if self._model.flows.keys().isdisjoint(mode.watched) else len(actions) - mode.steps
        return [*values, *actions[:at], f"show_with(lambda: ({watched}))", *actions[at:]]

    def _invariants(self) -> list[str]:
        lines = []
        for decl in self._model.invariants:
            site = self._listing.constant(sites.false_invariant(decl))
            check = f"if not {self._write.test(decl.condition, {})}: raise Fault({site})"
            if is_costly(decl.condition):
                flag = self._flags.add(decl.condition)
                lines += [f"if {flag}:", *indented([f"{flag} = False", check])]
            else:
                lines.append(check)
        return lines

    def _move_clock(self) -> list[str]:
        """Writes the lines that move the clock from `ticks` to `due`, with the time averages and samples on the way."""
        lines = self._statistics.accumulate()
        if self._mode.stretches:
            lines.append("for now in moments(ticks, due): sample(now)")
        lines.append("ticks = due")
        return lines + [self._mode.setting_now()] * bool(self._model.reads_clock or self._mode.watched)

    def _next_alarm(self, conditions: ConditionWriter, moving: list[str]) -> list[str]:
        """Writes the lines that move the clock to the next alarm and take it.

        `kind` has two values after those of the timed clusters. The first is the calendar's placeholder, which does
        nothing. The second is a pause, at which the warm-up or the run ends.
        """
        calendar, timed = self._calendar, self._model.timed
        pause = len(timed) + 1
        pausing = [*calendar.put_back(), "due = pause(ticks, due)", f"kind = {pause}"]
        lines = [*calendar.earliest(), "if due > horizon:", *indented(pausing), "if due > ticks:", *indented(moving)]
        lines += ["clock(ticks)"] * (not self._mode.lean)
        lines += calendar.break_ties(pause)
        resuming = ["horizon = resume()", *self._statistics.clear()]
        return lines + _dispatch([*(self._take(cluster, conditions) for cluster in timed), [], resuming], 0)

    def _take(self, cluster: Cluster, conditions: ConditionWriter) -> list[str]:
        """Writes the lines that run a determined cluster whose alarm is due, or raise the alarm of a mixed one."""
        local, lines = self._steps.unpack(cluster, "args")
        lines += self._calendar.fall_due(cluster)
        lines += self._steps.begin(cluster, "args", raises=cluster.guard is not None)
        lines += [self._write.expression(fit, local) for fit in cluster.checks]
        if cluster.guard is None:
            return [*lines, *self._calendar.retire(cluster), *self._steps.actions(cluster, local)]
        return [*lines, conditions.raise_alarm(cluster), *self._steps.end(cluster, acts=False)]


def _dispatch(cases: list[list[str]], first: int) -> list[str]:
    """Writes the branches on the variable `kind`, which run `cases[i]` if it is `first + i`."""
    if len(cases) > _LONGEST_CHAIN:
        half = len(cases) // 2
        low, high = _dispatch(cases[:half], first), _dispatch(cases[half:], first + half)
        return [f"if kind < {first + half}:", *indented(low), "else:", *indented(high)]
    heads = [f"{'elif' if at else 'if'} kind == {first + at}:" for at in range(len(cases))]
    return [line for head, case in zip(heads, cases, strict=True) for line in (head, *indented(case))]

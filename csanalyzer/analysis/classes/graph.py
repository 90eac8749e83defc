"""Builds the graph of state classes of a model's control slice (Berthomieu and Menasche, 1983).

A class holds the attributes, the pending alarms and the zone of their due times. Alarms that count from the same
continuous draw share an *origin*. Their gaps are fixed, and only they can tie, as any other tie has probability zero.

Why it is sound: a class is expanded by every legal step, with every value of a discrete draw and the whole interval of
a continuous one. Where time passes, each origin whose alarms can come first gets a case of its own. So the classes
cover every run of the slice, and the slice can do all that the model can. If anything cannot be followed exactly, or
the work runs out, the graph is not `complete` and proves nothing. A path through it need not be a run of the model.

Example: `done` is set with `uniform(1, 4)` and `timeout` with 3. They have different origins, so the class has two
cases and no tie: `done` comes first, or `timeout` does and leaves `done` due in 0 to 1. With `uniform(1, 2)`, the zone
rules the second case out.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, NamedTuple

import networkx as nx

from csanalyzer.analysis.classes import zones
from csanalyzer.analysis.classes.intervals import DrawInterval, interval
from csanalyzer.analysis.questions import Branch, Conflict, Problem, Question, Runs, Stall, ZenoRun
from csanalyzer.analysis.search.sampling import Pick, each_way
from csanalyzer.engine.compiler import compile_model
from csanalyzer.engine.faults import Fault, Limit
from csanalyzer.engine.machine import Draw, Effect, Machine, Values
from csanalyzer.engine.namespace import BadInputs
from csanalyzer.engine.program import Args, Choice, Routine, legal
from csanalyzer.engine.stepper import Point
from csanalyzer.model.primitives import Interval
from csanalyzer.model.slicing import Slice

_MOST_ALARMS = 14  # alarms pending in one class; a zone grows with their square, and a model with more is seldom finite
_MOST_TIMES = 2 * _MOST_ALARMS  # times in a zone during a step, when it still holds the alarms that were cancelled
_BOUNDS_PER_WORK = 6  # a step costs one unit of work, and one more for so many entries of its zone

RAISED = -1  # stands for the origin of a raised alarm, which has no due time any more
_NEW_ORIGINS = 100  # above every origin that a class uses; new ones count from here until they are renumbered


class Pending(NamedTuple):
    """A pending alarm of a class.

    `origin` is 0 if it is due a fixed time from now, and `RAISED` if it is raised. Other numbers only tell origins
    apart.
    """

    routine: Routine
    args: Args
    origin: int


class StateClass(NamedTuple):
    """All states with these attributes and alarms whose due times lie in the zone, where alarm k is time k + 1."""

    values: Values
    alarms: tuple[Pending, ...]
    zone: zones.Zone


@dataclass(eq=False)
class ClassNode:
    """A state class in the graph, for the inputs that `machine` is configured with.

    `cases` has a list of arcs for each set of alarms that can be due next, or a single list if the class is not
    settled. Earlier draws decide which case applies to a state. Within it, orders and draws still to come pick the arc.
    """

    machine: Machine
    state: StateClass
    settled: bool = False
    cases: list[list["Arc"]] = field(default_factory=list)


class Arc(NamedTuple):
    """One step from a class. It runs a cluster, or with `raises` only raises the alarm of a mixed cluster.

    `instantaneous` says that no time passes before it, and `bookings` holds the alarms that it sets or cancels.
    """

    choice: Choice
    raises: bool
    instantaneous: bool
    target: ClassNode | None  # None where the run ends
    bookings: tuple[Any, ...]


def covers(sliced: Slice, question: Question) -> bool:
    """Would the classes of this slice show what the question asks about, if it could happen in the model?"""
    match question:
        case Runs():
            return question.cluster in sliced.model.clusters
        case Conflict():
            # A stop cluster that the slice drops would have hidden ties, never made them.
            return bool(question.clusters) and question.clusters <= sliced.model.clusters.keys()
        case Branch() | Problem():
            return question.span is not None and question.span not in sliced.blind
    return isinstance(question, Stall | ZenoRun)


class ClassGraph:
    """The state classes of a slice, as far as `explore` finds them within `work`. `queue` lists them as found.

    `seen` holds the questions that some class or arc shows. If `complete` is set, then a question that `covers` accepts
    and `seen` lacks is proved impossible.
    """

    def __init__(self, sliced: Slice, work: int) -> None:
        self.sliced = sliced
        self.compiled = compile_model(sliced.model)
        self.work = work
        self.seen: set[Question] = set()
        self.nodes: dict[Hashable, ClassNode] = {}
        self.queue: list[ClassNode] = []
        self.complete = False

    def explore(self, inputs: Sequence[Mapping[str, Any]], start: Point | None = None) -> None:
        """Find the classes that follow initialization, for each set of `inputs`.

        With `start`, find those that follow this point instead; `inputs` must then be those of its run.
        """
        try:
            if self.sliced.model.reads_clock:
                return
            for values in inputs:
                machine = Machine(self.compiled)
                machine.configure(values)
                if start:
                    self._adopt(machine, start)
                    continue
                empty = StateClass((None,) * len(machine.values), (), zones.NO_ALARMS)
                self._take(
                    machine, empty, Choice(machine.routines[machine.model.initialization.name], ()), False, False
                )
            for node in self.queue:
                self._expand(node)
        except (Limit, BadInputs):
            return
        self.complete = not any(node.machine.exact.rounded for node in self.queue)
        instant: nx.DiGraph[ClassNode] = nx.DiGraph(
            (node, arc.target) for node, arc in self.arcs() if arc.instantaneous and arc.target
        )
        if not nx.is_directed_acyclic_graph(instant):
            self.seen.add(ZenoRun())

    def arcs(self) -> Iterator[tuple[ClassNode, Arc]]:
        return ((node, arc) for node in self.queue for case in node.cases for arc in case)

    def _adopt(self, machine: Machine, point: Point) -> None:
        """Add the class that holds just the state of this point."""
        machine.list_instances()
        zone, alarms = zones.NO_ALARMS, []
        for alarm in (*point.waiting, *point.raised):
            routine, raised = machine.routines.get(alarm.routine.name), alarm in point.raised
            if routine:
                delay = 0 if raised else alarm.due - point.now
                zone = zones.extended(zone, delay, delay)
                alarms.append(Pending(routine, alarm.args, RAISED if raised else 0))
        self._node(machine, point.values, alarms, zone)

    def _node(self, machine: Machine, values: Values, alarms: list[Pending], zone: zones.Zone) -> ClassNode:
        """The node of a class, queued if it is new. Alarms are sorted and origins renumbered, so that classes recur."""
        order = sorted(
            range(len(alarms)), key=lambda at: (alarms[at].routine.name, repr(alarms[at].args), zone[0][at + 1])
        )
        origins = {RAISED: RAISED, 0: 0}
        renamed = tuple(alarms[at]._replace(origin=origins.setdefault(alarms[at].origin, len(origins))) for at in order)
        # A raised alarm has no due time, so it gets the bounds of the clock, which add nothing to the zone.
        zone = zones.selected(zone, [0, *(0 if alarms[at].origin == RAISED else at + 1 for at in order)])
        key = (id(machine), machine.hashable(values), renamed, zone)
        if key not in self.nodes:
            self.nodes[key] = ClassNode(machine, StateClass(values, renamed, zone))
            self.queue.append(self.nodes[key])
        return self.nodes[key]

    def _expand(self, node: ClassNode) -> None:
        machine, state = node.machine, node.state
        try:
            machine.load(state.values, 0, state.alarms)
            enabled = machine.enabled(machine.contingent)
            raised = [
                at for at, one in enumerate(state.alarms) if one.origin == RAISED and one.routine.guard(*one.args)
            ]
            if enabled := enabled + _distinct(state, raised):
                return self._add_case(node, state, legal(enabled), True)
            machine.check_invariants()
        except Fault as fault:
            return self._fault(fault)
        node.settled = True
        waiting = [at for at, alarm in enumerate(state.alarms) if alarm.origin != RAISED]
        if not waiting:
            self.seen.add(Stall())
        for origin in dict.fromkeys(state.alarms[at].origin for at in waiting):
            self._advance(node, origin, waiting)
        return None

    def _fault(self, fault: Fault) -> None:
        if fault.span in self.sliced.blind and fault.span in self._fixed_spans():
            raise Limit("an input that was not varied makes a constant fault")
        self.seen.add(Problem(fault.rule, fault.span))

    def _fixed_spans(self) -> set[Any]:
        model = self.sliced.model
        return {node.span for node in model.reach(*model.fixed.values())}

    def _advance(self, node: ClassNode, origin: int, waiting: list[int]) -> None:
        """Add the case in which time passes until the first alarms of this origin are due, if the zone allows it."""
        values, alarms, zone = node.state
        mine = [at for at in waiting if alarms[at].origin == origin]
        due = [at for at in mine if all(zone[at + 1][other + 1] <= zones.AT_MOST_0 for other in mine)]
        first = due[0] + 1
        narrowed = zones.sooner(zone, first, [at + 1 for at in waiting if at not in mine])
        if narrowed is None:
            return
        swapped = {origin: 0, 0: origin}
        moved = StateClass(
            values,
            tuple(alarm._replace(origin=swapped.get(alarm.origin, alarm.origin)) for alarm in alarms),
            zones.selected(narrowed, [first, *range(1, len(zone))]),
        )
        try:
            node.machine.load(values, 0)
            choices = legal(_distinct(moved, due))
        except Fault as fault:
            self._fault(fault)
            node.cases.append([])
        else:
            self._add_case(node, moved, choices, origin == 0 and zone[first][0] == zones.AT_MOST_0)

    def _add_case(self, node: ClassNode, state: StateClass, choices: list[Choice], instantaneous: bool) -> None:
        for a, b in combinations(choices, 2):
            self.seen.add(Conflict(frozenset((a.routine.name, b.routine.name)), node.settled))
        arcs = [self._take(node.machine, state, choice, node.settled, instantaneous) for choice in choices]
        node.cases.append([arc for ways in arcs for arc in ways])

    def _take(self, machine: Machine, state: StateClass, choice: Choice, timed: bool, instantaneous: bool) -> list[Arc]:
        """The arcs for one choice: one for each way that its draws, and the tests on them, can come out."""
        raises = timed and choice.routine.cluster.guard is not None
        if not raises:
            self.seen.add(Runs(choice.routine.name))

        def attempt(pick: Pick) -> Arc:
            def source(draw: Draw) -> Any:
                return interval(*draw.support, pick) if isinstance(draw.support, Interval) else pick(draw.support)

            self.work -= 1 + len(state.alarms) ** 2 // _BOUNDS_PER_WORK
            if self.work < 0 or machine.exact.rounded:
                raise Limit("out of budget")
            machine.load(state.values, 0)
            effect = machine.execute(choice.routine, choice.args, source, taken=timed, acts=not raises)
            self.seen.update(map(Branch, effect.branches))
            alarms, zone = self._book(machine, state, choice, raises, effect)
            if effect.fault:
                self._fault(effect.fault)
            target = None if effect.fault or effect.stopped else self._node(machine, effect.values, alarms, zone)
            return Arc(choice, raises, instantaneous, target, tuple(effect.bookings))

        return list(each_way(attempt))

    def _book(
        self, machine: Machine, state: StateClass, choice: Choice, raises: bool, effect: Effect
    ) -> tuple[list[Pending], zones.Zone]:
        """The alarms and the zone after a step: without the alarm that it took, and with what it set or cancelled."""
        zone = state.zone
        alarms = [(at + 1, alarm) for at, alarm in enumerate(state.alarms) if at != choice.alarm]
        if raises:
            alarms.append((0, Pending(choice.routine, choice.args, RAISED)))
        for signal, args, delay, span in effect.bookings:
            waiters = machine.waiters[signal]
            if delay is None:
                alarms = [
                    (at, one) for at, one in alarms if one.routine not in waiters or one.args[: len(args)] != args
                ]
                continue
            if not machine.model.signals[signal].multi and any(
                one.routine in waiters and one.args == args for _, one in alarms
            ):
                self.seen.add(Problem("duplicate-alarm", span))
            fresh = isinstance(delay, DrawInterval)
            zone = zones.extended(zone, delay.spend().low, delay.high) if fresh else zones.extended(zone, delay, delay)
            origin = _NEW_ORIGINS + len(zone) if fresh else 0
            alarms += [(len(zone) - 1, Pending(routine, args, origin)) for routine in waiters]
            if len(zone) > _MOST_TIMES or len(alarms) > _MOST_ALARMS:
                raise Limit("too many alarms")
        return [alarm for _, alarm in alarms], zones.selected(zone, [0, *(at for at, _ in alarms)])


def _distinct(state: StateClass, places: list[int]) -> list[Choice]:
    """Returns a choice for each alarm at these indices. Alarms with the same cluster and arguments give only one."""
    first = {state.alarms[at][:2]: at for at in reversed(places)}
    return [Choice(routine, args, at) for (routine, args), at in first.items()]

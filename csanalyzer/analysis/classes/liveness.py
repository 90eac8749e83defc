"""Decides whether a cluster could still run, as `live` asks: from one state, or from every class of states.

Call a state *hopeless* if no run from it reaches the cluster, in the model without its stop clusters. `Prospects`
searches forward from one state. `always_live` looks for room for a hopeless state in the graph of state classes.

Why it is sound: `Prospects` calls a state hopeless only after it has visited every state that can follow. For the
classes, earlier draws decide which alarm is next, while we may choose the orders and draws to come. A hopeless state
leads only to hopeless ones, whatever we choose. So it leads to the end of a run, or into a set of classes that no
choice of ours leaves (an end component). If no instant goes on for ever we can make time pass there, so every alarm
that waits is taken or cancelled: the component is *fair*. Where a class can be led to neither, it holds no hopeless
state.

Example: `tick` and `arrive` each set their own alarm again with `negexp(1)`, and `live arrive` is declared. In the one
class, `tick` can come first, and again, for ever. But the alarm of `arrive` would wait all the while, so that
component is not fair, and the declaration holds.
"""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace

import networkx as nx

from csanalyzer.analysis.classes.graph import RAISED, Arc, ClassGraph, ClassNode
from csanalyzer.analysis.search.evidence import Evidence
from csanalyzer.analysis.search.exploration import Expander
from csanalyzer.engine.faults import Fault, Limit
from csanalyzer.engine.machine import Machine
from csanalyzer.engine.stepper import Point, Stepper
from csanalyzer.model.core import Model
from csanalyzer.model.effects import effects
from csanalyzer.syntax import tree as t


def stop_clusters(model: Model, live: int) -> set[str]:
    """The stop clusters that the `live` declaration with this number ignores: all but the one it is about."""
    own = model.lives[live].cluster.id
    return {name for name, cluster in model.clusters.items() if cluster.stops and not cluster.initial and name != own}


def without_stops(model: Model, live: int) -> Model:
    """Returns the model that a `live` declaration speaks of: this one without its `stop_clusters`.

    Their alarms go with them. So each invariant that counts those alarms is dropped, and so is each such conjunct of
    the `while` of a `live`.
    """
    if not (names := stop_clusters(model, live)):
        return model
    gone = {model.clusters[name].signal for name in names}

    def stays(claim: t.Node) -> bool:
        return gone.isdisjoint(effects(model, claim).counts)

    conditions = (t.join_tests("and", filter(stays, t.conjuncts(one.condition))) for one in model.lives)
    lives = (replace(one, condition=one.condition and test) for one, test in zip(model.lives, conditions, strict=True))
    return replace(model.without(names), invariants=tuple(filter(stays, model.invariants)), lives=tuple(lives))


def applies(machine: Machine, live: int) -> bool | None:
    """Does the declaration's `while` hold in the loaded state? None if it faults, which must not count as false."""
    try:
        return bool(machine.names[f"live{live}"]())
    except (Fault, Limit):
        return None


class Prospects:
    """Tells whether the cluster of one `live` declaration can run from given states, and remembers the answers."""

    def __init__(self, evidence: Evidence, live: int) -> None:
        self.evidence = evidence
        self.live = live
        self.cluster = evidence.model.lives[live].cluster.id
        self.model = without_stops(evidence.model, live)
        self.work = 0
        self._steppers: dict[Hashable, Stepper] = {}
        self._known: dict[Hashable, bool] = {}

    def concerns(self, stepper: Stepper, point: Point) -> bool | None:
        """Does the declaration speak of this state: is it settled, and does the `while` hold? None if that faults."""
        stepper.look_at(point)
        return point.settled and applies(stepper, self.live)

    def unstopped(self, stepper: Stepper, point: Point) -> tuple[Stepper, Point]:
        """Returns a stepper for the model without its stop clusters, and this state as the start of a run of it."""
        if stepper.interpreted:
            raise Limit("another stepper would give a function without a body another meaning")
        inputs = tuple(stepper.inputs.values())
        if inputs not in self._steppers:
            self._steppers[inputs] = self.evidence.stepper(stepper.inputs)
            self._steppers[inputs].restrict_to(self.model)
        return self._steppers[inputs], self._steppers[inputs].adopt(point)

    def can_run(self, stepper: Stepper, point: Point, work: int) -> bool | None:
        """Can the cluster run from this state, if no stop cluster does? None if that much work does not tell."""
        try:
            stepper, start = self.unstopped(stepper, point)
        except Limit:
            return None
        expander, clock = Expander(self.evidence), self.evidence.model.reads_clock
        first = (id(stepper), stepper.key(start, clock=clock))
        parents: dict[Hashable, Hashable] = {first: None}
        queue: list[tuple[Hashable, Point]] = [(first, start)]
        for key, here in queue:
            if self._known.get(key) or any(self._is_goal(here, choice.routine.name) for choice in here.choices):
                while key is not None:
                    self._known[key], key = True, parents[key]
                self.work += expander.work
                return True
            if expander.work > work:
                expander.complete = False
                break
            for after in expander.successors(stepper, here) if key not in self._known else ():
                reached = (id(stepper), stepper.key(after, clock=clock))
                if after.choices and reached not in parents:
                    parents[reached] = key
                    queue.append((reached, after))
        self.work += expander.work
        if expander.complete:
            self._known.update(dict.fromkeys(parents, False))
        return False if expander.complete else None

    def _is_goal(self, point: Point, name: str) -> bool:
        """Would choosing `name` at this point run the declared cluster? Raising a mixed cluster's alarm does not."""
        return name == self.cluster and not (point.settled and self.evidence.model.clusters[name].kind == "mixed")


def always_live(graph: ClassGraph, live: int) -> bool:
    """Does the graph prove the `live` declaration with this number?

    The caller must know that the graph is complete, and has no instant that goes on for ever.
    """
    cluster = graph.sliced.model.lives[live].cluster.id

    def misses(arc: Arc) -> bool:
        return arc.raises or arc.choice.routine.name != cluster

    cases = _closed(
        {node: [case for case in node.cases if all(map(misses, case))] for node in graph.queue}, may_end=True
    )
    ends = {
        node
        for node, ways in cases.items()
        if not node.cases or any(not case or not all(arc.target for arc in case) for case in ways)
    }
    doomed = ends | set(_fair_end_components({node: ways for node, ways in cases.items() if node not in ends}))
    for node in (node for layer in nx.bfs_layers(_graph(cases).reverse(), list(doomed)) for node in layer):
        node.machine.load(node.state.values, 0, node.state.alarms)
        if node.settled and applies(node.machine, live) is not False:
            return False
    return True


Cases = dict[ClassNode, list[list[Arc]]]  # a part of the graph: some classes, each with some of its cases


def _closed(cases: Cases, *, may_end: bool) -> Cases:
    """Returns the largest part of `cases` that a run can be kept in: each class has a case with all arcs inside.

    With `may_end`, an arc that ends the run counts as inside, and a class in which the run ends is kept.
    """
    while True:
        kept = {
            node: [case for case in ways if all(arc.target in cases if arc.target else may_end for arc in case)]
            for node, ways in cases.items()
        }
        kept = {node: ways for node, ways in kept.items() if ways or (may_end and not node.cases)}
        if sum(map(len, kept.values())) + len(kept) == sum(map(len, cases.values())) + len(cases):
            return kept
        cases = kept


def _graph(cases: Cases) -> "nx.DiGraph[ClassNode]":
    following: dict[ClassNode, Iterable[ClassNode]] = {
        node: [arc.target for case in ways for arc in case if arc.target] for node, ways in cases.items()
    }
    return nx.DiGraph(following)


def _fair_end_components(cases: Cases) -> Iterator[ClassNode]:
    """Yields the classes of each fair end component, as the opening of this module defines it.

    A run can be held among them for ever, whatever orders and draws are chosen, while no alarm waits for ever.
    """
    stack = [cases]
    while stack:
        cases = _closed(stack.pop(), may_end=False)
        parts = list(nx.strongly_connected_components(_graph(cases)))
        if len(parts) > 1:
            stack += ({node: cases[node] for node in part} for part in parts)
            continue
        arcs = [arc for ways in cases.values() for case in ways for arc in case]
        starved = {alarm[:2] for node in cases for alarm in node.state.alarms if alarm.origin != RAISED}
        starved -= {arc.choice[:2] for arc in arcs}
        for signal, prefix in {one[:2] for arc in arcs for one in arc.bookings if one.delay is None}:
            starved -= {
                (r, args) for r, args in starved if r.cluster.signal == signal and args[: len(prefix)] == prefix
            }
        fair = {
            node: ways
            for node, ways in cases.items()
            if not any(alarm.origin != RAISED and alarm[:2] in starved for alarm in node.state.alarms)
        }
        if len(fair) == len(cases):
            yield from cases
        else:
            stack.append(fair)

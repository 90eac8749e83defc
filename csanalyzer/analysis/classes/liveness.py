"""Whether a cluster could still run: from one state, or from every class of states."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace

import networkx as nx

from csanalyzer.analysis.classes.graph import Arc, ClassGraph, ClassNode
from csanalyzer.analysis.search.evidence import Evidence
from csanalyzer.analysis.search.exploration import Expander
from csanalyzer.engine.faults import Fault, Limit
from csanalyzer.engine.machine import Machine
from csanalyzer.engine.stepper import Point, Stepper
from csanalyzer.model.core import Model
from csanalyzer.model.effects import effects
from csanalyzer.syntax import tree as t


def stop_clusters(model: Model, live: int) -> set[str]:
    """Those that a `live` declaration leaves out."""
    own = model.lives[live].cluster.id
    return {name for name, cluster in model.clusters.items() if cluster.stops and not cluster.initial and name != own}


def without_stops(model: Model, live: int) -> Model:
    """Their alarms go with them, so it has no invariant that counts those, and no such part of a `while`."""
    if not (names := stop_clusters(model, live)):
        return model
    gone = {model.clusters[name].signal for name in names}

    def stays(claim: t.Node) -> bool:
        return gone.isdisjoint(effects(model, claim).counts)

    conditions = (t.join_tests("and", filter(stays, t.conjuncts(one.condition))) for one in model.lives)
    lives = (replace(one, condition=one.condition and test) for one, test in zip(model.lives, conditions, strict=True))
    return replace(model.without(names), invariants=tuple(filter(stays, model.invariants)), lives=tuple(lives))


def applies(machine: Machine, live: int) -> bool | None:
    """Does the declaration's `while` hold in the loaded state? None if it faults, which excuses nothing."""
    try:
        return bool(machine.names[f"live{live}"]())
    except (Fault, Limit):
        return None


class Prospects:
    """Searches forward from single states, and remembers what it finds."""

    def __init__(self, evidence: Evidence, live: int) -> None:
        self.evidence = evidence
        self.live = live
        self.cluster = evidence.model.lives[live].cluster.id
        self.model = without_stops(evidence.model, live)
        self.work = 0
        self._steppers: dict[Hashable, Stepper] = {}
        self._known: dict[Hashable, bool] = {}

    def concerns(self, stepper: Stepper, point: Point) -> bool | None:
        stepper.look_at(point)
        return point.settled and applies(stepper, self.live)

    def unstopped(self, stepper: Stepper, point: Point) -> tuple[Stepper, Point]:
        if stepper.interpreted:
            raise Limit("another stepper would give a function without a body another meaning")
        inputs = tuple(stepper.inputs.values())
        if inputs not in self._steppers:
            self._steppers[inputs] = self.evidence.stepper(stepper.inputs)
            self._steppers[inputs].restrict_to(self.model)
        return self._steppers[inputs], self._steppers[inputs].adopt(point)

    def can_run(self, stepper: Stepper, point: Point, work: int) -> bool | None:
        """None if that much work does not tell."""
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
        return name == self.cluster and not (point.settled and self.evidence.model.clusters[name].kind == "mixed")


def always_live(graph: ClassGraph, live: int) -> bool:
    """For a complete graph in which no instant goes on for ever.

    The past decides which alarm is next; we choose orders and draws. A hopeless state leads only to
    hopeless ones, whatever we choose. So it leads to a dead end, or into a set of classes that no choice
    of ours leaves, and in which, as time passes, every alarm that waits is taken or cancelled.
    """
    cluster = graph.sliced.model.lives[live].cluster.id

    def misses(arc: Arc) -> bool:
        return arc.raises or arc.choice.routine.name != cluster

    turns = _closed({node: [turn for turn in node.turns if all(map(misses, turn))] for node in graph.queue}, True)
    ends = {
        node
        for node, ways in turns.items()
        if not node.turns or any(not turn or not all(arc.target for arc in turn) for turn in ways)
    }
    doomed = ends | set(_fair_traps({node: ways for node, ways in turns.items() if node not in ends}))
    for node in (node for layer in nx.bfs_layers(_graph(turns).reverse(), list(doomed)) for node in layer):
        node.machine.load(node.state.values, 0, node.state.alarms)
        if node.settled and applies(node.machine, live) is not False:
            return False
    return True


Turns = dict[ClassNode, list[list[Arc]]]


def _closed(turns: Turns, may_end: bool) -> Turns:
    """The largest part in which each class has a turn that stays inside, whatever we choose."""
    while True:
        kept = {
            node: [turn for turn in ways if all(arc.target in turns if arc.target else may_end for arc in turn)]
            for node, ways in turns.items()
        }
        kept = {node: ways for node, ways in kept.items() if ways or (may_end and not node.turns)}
        if sum(map(len, kept.values())) + len(kept) == sum(map(len, turns.values())) + len(turns):
            return kept
        turns = kept


def _graph(turns: Turns) -> "nx.DiGraph[ClassNode]":
    following: dict[ClassNode, Iterable[ClassNode]] = {
        node: [arc.target for turn in ways for arc in turn if arc.target] for node, ways in turns.items()
    }
    return nx.DiGraph(following)


def _fair_traps(turns: Turns) -> Iterator[ClassNode]:
    stack = [turns]
    while stack:
        turns = _closed(stack.pop(), False)
        parts = list(nx.strongly_connected_components(_graph(turns)))
        if len(parts) > 1:
            stack += ({node: turns[node] for node in part} for part in parts)
            continue
        arcs = [arc for ways in turns.values() for turn in ways for arc in turn]
        starved = {alarm[:2] for node in turns for alarm in node.state.alarms if alarm.origin >= 0}
        starved -= {arc.choice[:2] for arc in arcs}
        for signal, prefix in {one[:2] for arc in arcs for one in arc.bookings if one.delay is None}:
            starved -= {
                (r, args) for r, args in starved if r.cluster.signal == signal and args[: len(prefix)] == prefix
            }
        fair = {
            node: ways
            for node, ways in turns.items()
            if not any(alarm.origin >= 0 and alarm[:2] in starved for alarm in node.state.alarms)
        }
        if len(fair) == len(turns):
            yield from turns
        else:
            stack.append(fair)

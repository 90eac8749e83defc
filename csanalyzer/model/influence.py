"""What depends on what in a model: the attributes that steer it, and the cone of influence of some clusters.

An attribute *steers* if a condition, a test, an alarm, a claim or a possible fault can depend on its value. The others
only keep results. The *cone of influence* of some clusters is the smallest set that holds them and every cluster that
can change what a member sees: its steering attributes, its alarms, and who goes before it.

Why it is sound: no cluster outside a cone changes anything that steers one inside. So take any run of the model, and
leave out the steps outside the cone. What remains is a legal run of `submodel`, with the same choices and faults. The
converse fails, since a cluster outside may end the run. Hence only "cannot happen" carries over from a cone.

Example: in

    cluster arrive when arrival { waiting += 1; arrived += 1; setalarm(arrival, 2) }
    cluster serve when waiting > 0 { waiting -= 1 }
    cluster sample when tick { if waiting > 0 { seen += 1 }; setalarm(tick, 5) }

`waiting` steers, and `arrived` and `seen` do not. The cone of `serve` has `arrive`, which writes `waiting`, and the
initialization. It does not have `sample`, which only looks on.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import assert_never

from csanalyzer.model.core import Model, does, subject
from csanalyzer.model.effects import Effects, cluster_effects, effects
from csanalyzer.model.hazards import Hazards
from csanalyzer.syntax import tree as t


def steering_attributes(model: Model) -> frozenset[str]:
    """The attributes on which a condition, a test, an alarm, a claim or a possible fault depends."""
    hazards = Hazards(model)
    deciding: list[t.Node | None] = [*model.invariants, *(live.condition for live in model.lives)]
    deciding += filter(hazards.may_fault, model.reports)
    sources = defaultdict[str, set[str]](set)  # for each attribute, the attributes that flow into its value
    for name, attribute in model.attributes.items():
        sources[name] |= effects(model, attribute.initial).reads
        deciding += filter(hazards.may_fault, [attribute.initial])
    for cluster in model.clusters.values():
        deciding += (cluster.guard, cluster.key)
        for stmt in (node for node in t.walk(*cluster.body) if isinstance(node, t.Stmt)):
            deciding += _deciding_parts(stmt, hazards)
            if isinstance(stmt, t.Assign | t.Action):
                done = effects(model, stmt)
                for name in done.writes:
                    sources[name] |= done.reads
    decided = effects(model, *deciding)
    # Writing one field of a record that is not set yet is a fault too.
    steering = set(decided.reads | (decided.writes & hazards.unset))
    waiting = list(steering)
    while waiting:
        waiting += (new := sources[waiting.pop()] - steering)
        steering |= new
    return frozenset(steering)


def _deciding_parts(stmt: t.Stmt, hazards: Hazards) -> list[t.Node]:
    """Returns the parts of a statement whose values decide something, as opposed to being merely stored.

    Blocks within the statement are left to the caller.
    """
    match stmt := t.core_statement(stmt):
        case t.If() | t.While():
            return [stmt.test]
        case t.For():
            return [stmt.domain]
        case t.Let() | t.Assign() | t.Action():
            return [] if _only_stores(stmt) and not hazards.may_fault(stmt) else [stmt]
        case t.Stop():
            return []
        case _:
            assert_never(stmt)


def _only_stores(stmt: t.Stmt) -> bool:
    """Does it put a value into an attribute or a tally? Locals are not followed, so each counts as steering."""
    if isinstance(stmt, t.Assign) or does(stmt, "insert", "observe"):
        return subject(stmt).kind in ("attribute", "tally")
    return False


class Cones:
    """Finds cones of influence in one model. A cone is a set of cluster names, and always includes initialization."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._steering = steering_attributes(model)
        self._effects = {name: cluster_effects(model, cluster) for name, cluster in model.clusters.items()}
        self._writers, self._setters, self._stoppers = (defaultdict[str, list[str]](list) for _ in range(3))
        for name, done in self._effects.items():
            for attribute in done.writes:
                self._writers[attribute].append(name)
            for signal in done.sets | done.cancels:
                self._setters[signal].append(name)
            for attribute in effects(model, model.clusters[name].guard).reads if done.stops else ():
                self._stoppers[attribute].append(name)

    def of(self, clusters: Iterable[str], invariants: Iterable[t.Invariant], most: int) -> frozenset[str] | None:
        """The cone of the clusters and of all that the invariants read, or None if it has more than `most` clusters."""
        waiting = [*clusters, *self._needs(effects(self.model, *invariants))]
        cone = {self.model.initialization.name}  # nothing runs before initialization, so it brings in no other cluster
        while waiting and len(cone) <= most:
            if (name := waiting.pop()) not in cone:
                cone.add(name)
                waiting += self._needs(self._effects[name])
                waiting += self._setters[self.model.clusters[name].signal or ""]
                waiting += self.model.outranked_by[name]
        return frozenset(cone) if len(cone) <= most else None

    def submodel(self, cone: Collection[str]) -> Model:
        """Returns the model cut down to a cone, without reports or invariants that rest on a cluster outside it."""
        model = self.model
        inside = (one for one in model.invariants if all(name in cone for name in self._needs(effects(model, one))))
        outside = {name for name in model.clusters if name not in cone}
        return replace(model.without(outside), invariants=tuple(inside), lives=(), reports=(), averages=())

    def _needs(self, done: Effects) -> Iterator[str]:
        """Yields the clusters that can change a steering attribute or a count of alarms that `done` involves."""
        for attribute in (done.reads | done.writes) & self._steering:
            yield from self._writers[attribute]
            # Soundness does not need the clusters that stop on this attribute, but often only they bound a count.
            yield from self._stoppers[attribute]
        for signal in done.counts:
            yield from self._setters[signal]
            yield from (waiter.name for waiter in self.model.waiters[signal])

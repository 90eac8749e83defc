"""Which clusters could affect which, by the attributes and signals that they name.

This gives the edges that the ACIG may have, the pairs whose order must be asked about, and the simplest proof that an
order does not matter: the two are independent, as in partial-order reduction.

Why it is sound: read and write sets come from the text, so they hold all that a step can touch. Two steps commute if
neither writes what the other reads or writes, or cancels what it sets. For two alarms the same must hold of all that
each sets off before the state settles. And nothing that either sets off may stop the run, or have to go first.

Example: `refill` writes `stock` and `ring` writes `rings`. If no condition reads either, their order is of no matter.
Add `cluster ship when stock > 0 { stock -= 1; rings = 0 }`: now `refill` sets off a writer of `rings`, and the pair
needs a real proof.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain, combinations_with_replacement

from csanalyzer.analysis.questions import Conflict, Edge
from csanalyzer.model.core import Cluster, Model
from csanalyzer.model.effects import cluster_effects, effects, only_added_to
from csanalyzer.model.size import is_large
from csanalyzer.syntax import tree as t


class Interactions:
    """Tells from the text of a model which of its clusters can affect which.

    By the name of a cluster, `effects` has what it reads and writes, and `edges` every edge from it that the text
    allows.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.effects = {name: cluster_effects(model, cluster) for name, cluster in model.clusters.items()}
        watchers: dict[str, list[str]] = {}
        for cluster in model.guarded:
            for name in effects(model, cluster.guard).reads:
                watchers.setdefault(name, []).append(cluster.name)
        order = {name: at for at, name in enumerate(model.clusters)}
        self.edges: dict[str, list[Edge]] = {}
        for name, cluster in model.clusters.items():
            done = self.effects[name]
            delayed = {waiter.name for signal in done.sets for waiter in model.waiters[signal]}
            instant = {watcher for attribute in done.writes for watcher in watchers.get(attribute, ())}
            instant |= (
                {other.name for other in model.guarded} if cluster.initial else {name} if cluster.guard else set()
            )
            self.edges[name] = [Edge(name, target, "delayed") for target in sorted(delayed, key=order.__getitem__)]
            self.edges[name] += [Edge(name, target, "instant") for target in sorted(instant, key=order.__getitem__)]

    def all_edges(self) -> list[Edge]:
        return [edge for edges in self.edges.values() for edge in edges]

    def rivals(self) -> Iterator[Conflict]:
        """Returns the questions about orders: one for each pair of clusters between which no priority chooses.

        A large model has too many pairs. It gets the `near_rivals`, and two questions that stand for all other pairs:
        one for conditions that hold at once, and one for alarms that tie.
        """
        if not is_large(self.model):
            return chain(self.all_rivals(False), self.all_rivals(True))
        return iter([*self.near_rivals, Conflict(frozenset(), False), Conflict(frozenset(), True)])

    def all_rivals(self, timed: bool) -> Iterator[Conflict]:
        """Returns a question for each `unranked` pair of clusters with alarms if `timed`, else with conditions."""
        pairs = combinations_with_replacement(self.model.timed if timed else self.model.guarded, 2)
        return (Conflict(frozenset((a.name, b.name)), timed) for a, b in pairs if self.unranked(a, b))

    def unranked(self, a: Cluster, b: Cluster) -> bool:
        """Is the order of the two left open by the priorities, and by the rule that stop clusters go first?

        A cluster can tie with itself only if it has parameters.
        """
        ranked = b.name in self.model.outranks[a.name] or a.name in self.model.outranks[b.name]
        return not ranked and a.stops == b.stops and (a is not b or bool(a.params))

    @cached_property
    def near_rivals(self) -> dict[Conflict, None]:
        """The questions for the pairs of clusters with a condition whose order might matter.

        In such a pair one disturbs the other, or can hold it back by enabling a cluster that outranks it or by ending
        the run. Any other pair commutes, provided that nothing faults and that instants end.
        """
        model = self.model
        guarded = {cluster.name for cluster in model.guarded}
        pairs = [pair for pair in self.neighbours(totals=False) if guarded.issuperset(pair)]
        for name in guarded:
            enabled = [model.clusters[edge.target] for edge in self.edges[name] if edge.kind == "instant"]
            held_back = set[str]().union(*(model.outranks[one.name] - model.outranks[name] for one in enabled))
            if self.effects[name].stops or any(one.stops for one in enabled):
                held_back |= self.seen_at_stop
            pairs += ((name, other) for other in held_back & guarded - model.outranked_by[name])
        place = {name: at for at, name in enumerate(model.clusters)}
        ordered = sorted({(min(a, b, key=place.__getitem__), max(a, b, key=place.__getitem__)) for a, b in pairs})
        unranked = (pair for pair in ordered if self.unranked(*map(model.clusters.__getitem__, pair)))
        return {Conflict(frozenset(pair), False): None for pair in unranked}

    def neighbours(self, *, totals: bool) -> list[tuple[str, str]]:
        """Returns each cluster paired with itself, and with each one that it can disturb.

        One disturbs another if it writes an attribute, or cancels a signal, that the other uses. Two clusters that only
        add to the same attribute commute, so they are paired for that only if `totals` is set.
        """
        model = self.model
        using: dict[str, dict[str, None]] = {}
        adding: dict[str, dict[str, None]] = {}
        needing: dict[str, list[str]] = {}
        acting = [cluster for cluster in model.clusters.values() if not cluster.initial]
        for cluster in acting:
            done, added = self.effects[cluster.name], () if totals else only_added_to(model, cluster)
            for attribute in done.reads | done.writes:
                (adding if attribute in added else using).setdefault(attribute, {})[cluster.name] = None
            for signal in {*done.sets, cluster.signal or ""}:
                needing.setdefault(signal, []).append(cluster.name)
        pairs: set[tuple[str, str]] = set()
        for name in (cluster.name for cluster in acting):
            done, others = self.effects[name], [name]
            for attribute in done.writes:
                others += using.get(attribute, ())
                others += adding.get(attribute, ()) if name in using.get(attribute, ()) else ()
            others += (other for signal in done.cancels for other in needing.get(signal, ()))
            pairs.update((min(name, other), max(name, other)) for other in others)
        return sorted(pairs)

    @cached_property
    def seen_at_stop(self) -> frozenset[str]:
        """The clusters that have a say in whether a run stops, or in what it then reports."""
        model = self.model
        stoppers = [cluster for cluster in model.clusters.values() if cluster.stops]
        read = model.read_at_end.union(*(self.effects[stopper.name].reads for stopper in stoppers))
        awaited = {stopper.signal for stopper in stoppers}
        return frozenset(
            name
            for name, cluster in model.clusters.items()
            if not cluster.initial
            and (
                self.effects[name].stops
                or self.effects[name].writes & read
                or self.effects[name].cancels & awaited
                or _observed(cluster) & model.reported_tallies
            )
        )

    @cached_property
    def stop_can_wait(self) -> bool:
        """Does some cluster outrank a stop cluster?"""
        return any(cluster.stops and self.model.outranked_by[name] for name, cluster in self.model.clusters.items())

    def follow_ups(self, name: str, possible: Callable[[Edge], bool]) -> list[str]:
        """Returns the cluster and all that it can set off before the state settles, along edges that are `possible`."""
        found, known = [name], {name}
        for source in found:
            new = [
                e.target for e in self.edges[source] if e.kind == "instant" and e.target not in known and possible(e)
            ]
            found += new
            known.update(new)
        return found

    def independent(
        self, a: Cluster, b: Cluster, timed: bool, possible: Callable[[Edge], bool], sudden: Callable[[Edge], bool]
    ) -> bool:
        """Is the order of `a` and `b` harmless because they have nothing to do with each other?

        Neither may disturb the other, stop the run, or set off a cluster that would have to go first. For two alarms
        (`timed`), that goes for their `follow_ups` too. `possible` tells whether an edge is not ruled out, and `sudden`
        whether the delay of a delayed edge may be 0.
        """
        model = self.model
        if a is b or self.stop_can_wait:
            return False
        sides = [self.follow_ups(one.name, possible) if timed else [one.name] for one in (a, b)]
        for mine, theirs, other in ((sides[0], sides[1], b), (sides[1], sides[0], a)):
            for name in mine:
                done = self.effects[name]
                touched = any(
                    name == rival or done.disturbs(self.effects[rival]) or model.clusters[rival].signal in done.cancels
                    for rival in theirs
                )
                next_ones = (
                    e.target
                    for e in self.edges[name]
                    if (e.kind == "delayed" and sudden(e) if timed else e.kind == "instant" and possible(e))
                )
                ahead = any(
                    model.clusters[one].stops
                    or one in model.outranked_by[other.name]
                    or (one == other.name and other.key)
                    for one in next_ones
                )
                if done.stops or touched or ahead:
                    return False
        return True


def _observed(cluster: Cluster) -> set[str]:
    return {node.id for node in t.walk(*cluster.body) if isinstance(node, t.Name) and node.kind == "tally"}

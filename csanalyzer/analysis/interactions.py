"""Which clusters could affect which, by the attributes and signals they name."""

from collections.abc import Callable, Iterator
from itertools import combinations_with_replacement

from csanalyzer.analysis.questions import Conflict, Edge
from csanalyzer.model.core import Cluster, Model
from csanalyzer.model.effects import cluster_effects, effects


class Interactions:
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
        """The pairs between which neither a priority nor the rule for stop clusters chooses."""
        for timed, clusters in ((False, self.model.guarded), (True, self.model.timed)):
            for a, b in combinations_with_replacement(clusters, 2):
                ranked = b.name in self.model.outranks[a.name] or a.name in self.model.outranks[b.name]
                if not ranked and a.stops == b.stops and (a is not b or a.params):
                    yield Conflict(frozenset((a.name, b.name)), timed)

    def follow_ups(self, name: str, possible: Callable[[Edge], bool]) -> list[str]:
        """The cluster and all that it can set off before the state settles."""
        found = [name]
        for source in found:
            found += [
                e.target for e in self.edges[source] if e.kind == "instant" and e.target not in found and possible(e)
            ]
        return found

    def independent(
        self, a: Cluster, b: Cluster, timed: bool, possible: Callable[[Edge], bool], sudden: Callable[[Edge], bool]
    ) -> bool:
        """Neither touches the other, nor sets off anything that does or that would have to go first.

        `sudden` tells the delayed edges whose delay may be 0.
        """
        model = self.model
        if a is b or any(cluster.stops and model.outranked_by[name] for name, cluster in model.clusters.items()):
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

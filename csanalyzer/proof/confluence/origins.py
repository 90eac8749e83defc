"""Which alarms can fall due together, given that coincidences of probability zero do not happen.

A delay is fresh if it varies strictly with a continuous draw of its own, steady if it can take only
countably many values, and wild otherwise, as `deadline - now` is. An alarm's origin is the last fresh
delay in the chain of alarms that led to it. Without a wild delay in between, two alarms tie only if they
have one origin, and so only if some instant set two alarms that led to them by steady delays.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, product

import networkx as nx

from csanalyzer.proof.encoding.calendar import Setting
from csanalyzer.proof.encoding.cells import NOW
from csanalyzer.proof.encoding.slopes import DRAW, FUNCTION, GIVEN, draws_in, real_sources, slope, varies
from csanalyzer.proof.encoding.transitions import SymbolicTransition
from csanalyzer.proof.errors import TooLarge
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.smt.terms import ZERO, Term

# Beside the attributes, two things can flow into a real. Neither can be the name of a cell.
_TIME = "the clock, a draw or an alarm's argument"
_UNKNOWN = "what a loop or a choice has made"  # of any attribute
_MOST_STEADY = 150  # all pairs of them are looked at, for each alarm


@dataclass(frozen=True, eq=False)
class _Delay:
    transition: SymbolicTransition
    setting: Setting
    targets: tuple[str, ...]
    own: list[Term]
    fresh: bool
    wild: bool


class Origins:
    def __init__(self, prover: Prover, instant: Mapping[str, Iterable[str]]) -> None:
        """`instant` holds every instant edge that is not proved impossible."""
        self.prover = prover
        self.model = prover.model
        following: dict[str, Iterable[str]] = {name: list(instant.get(name, ())) for name in self.model.clusters}
        self.instant: nx.DiGraph[str] = nx.DiGraph(following)
        self.cells = {cell.name for attribute in prover.system.cells.attributes.values() for cell in attribute.leaves}
        self.flows = self._flows()
        self.tainted = {_TIME, *nx.descendants(self.flows, _TIME)}
        self.delays = [delay for step in prover.transitions for delay in self._delays_of(step)]
        self.lineage: nx.DiGraph[str] = nx.DiGraph()
        self.lineage.add_nodes_from(self.model.clusters)
        forks = {pair for delay in self.delays for pair in combinations(delay.targets, 2)}
        self.steady = [delay for delay in self.delays if not delay.fresh]
        if len(self.steady) > _MOST_STEADY:
            raise TooLarge
        setting = list({delay.transition.cluster.name for delay in self.steady})
        leading = {name for layer in nx.bfs_layers(self.instant.reverse(copy=False), setting) for name in layer}
        for cluster in (self.model.initialization, *self.model.timed):
            forks |= self._forks(cluster.name) if cluster.name in leading else set()
        self.ties = {frozenset(pair) for a, b in forks for pair in product(self._heirs(a), self._heirs(b))}
        self.wild = {
            heir for delay in self.delays if delay.wild for target in delay.targets for heir in self._heirs(target)
        }
        exposed = [delay for delay in self.delays if self.wild and not self._private(delay)]
        self.exposed = {target for delay in exposed for target in delay.targets}
        later = (delay for delay in exposed if not (delay.transition.first and delay.setting.delay == ZERO))
        self.exposed_later = {target for delay in later for target in delay.targets}

    def may_tie(self, a: str, b: str, *, after_start: bool = False) -> bool:
        """With `after_start`, a tie at time 0 does not count."""
        exposed = self.exposed_later if after_start else self.exposed
        return (a in self.wild and b in exposed) or (b in self.wild and a in exposed) or frozenset((a, b)) in self.ties

    def tying(self) -> Iterator[tuple[str, str]]:
        """The pairs that may tie, some perhaps twice."""
        yield from sorted((min(pair), max(pair)) for pair in self.ties)
        yield from product(sorted(self.wild), sorted(self.exposed))

    def _heirs(self, cluster: str) -> set[str]:
        return {cluster, *nx.descendants(self.lineage, cluster)}

    def _sources(self, term: Term) -> set[str]:
        """The attribute cells that flow into a term, `_TIME` and `_UNKNOWN`."""

        def source(name: str) -> str:
            if name in self.cells:
                return name
            return _TIME if name == NOW.name or name.startswith((DRAW, GIVEN)) else _UNKNOWN

        names = {one.value.name for one in real_sources(term)} - self.prover.system.cells.fixed
        return {source(name) for name in names if not name.startswith(FUNCTION)}

    def _flows(self) -> "nx.DiGraph[str]":
        flows: nx.DiGraph[str] = nx.DiGraph()
        flows.add_edges_from((source, _UNKNOWN) for source in (_TIME, *self.cells))
        for step in self.prover.transitions:
            for cell, value in step.after.changed.items():
                if cell.name in self.cells:
                    flows.add_edges_from((source, cell.name) for source in self._sources(value))
        return flows

    def _delays_of(self, step: SymbolicTransition) -> Iterator[_Delay]:
        uses = Counter(symbol for one in step.outcome.settings for symbol in {d.value for d in draws_in(one.delay)})
        made = {(drawn.value[0], drawn.depth) for drawn in step.outcome.draws}
        for setting in step.outcome.settings:
            if not self.prover.refutes(step, setting.when):
                draws = draws_in(setting.delay)
                own = [draw for draw in draws if uses[draw.value] == 1 and (draw, setting.depth) in made]
                yield self._classify(step, setting, own)

    def _classify(self, step: SymbolicTransition, setting: Setting, own: list[Term]) -> _Delay:
        known = self.prover.system.cells.names
        fresh = bool(own) and self.prover.refutes(step, setting.when & ~varies(setting.delay, own, known))
        rest = (
            one for one in real_sources(setting.delay) if one not in own or slope(setting.delay, one, known) is None
        )
        wild = not fresh and any(source in self.tainted for one in rest for source in self._sources(one))
        targets = tuple(cluster.name for cluster in self.model.waiters[setting.signal])
        return _Delay(step, setting, targets, own, fresh, wild)

    def _private(self, delay: _Delay) -> bool:
        """Can no wild delay learn of its draw? Then it ties with nothing."""
        if not delay.fresh:
            return False
        # What goes into any delay reaches the clock, from which a wild delay can take it again.
        feeding = {source for other in self.delays for source in self._sources(other.setting.delay)}
        feeding |= {source for other in self.delays for arg in other.setting.args for source in self._sources(arg)}
        feeding |= {earlier for name in feeding for earlier in nx.ancestors(self.flows, name)}
        step = delay.transition
        stored = [value for cell, value in step.after.changed.items() if cell.name in feeding]
        stored += [arg for setting in step.outcome.settings for arg in setting.args]
        stored += [setting.delay for setting in step.outcome.settings if setting is not delay.setting]
        own = {draw.value for draw in delay.own}
        # An unknown of this step stands for what a loop made, which may hold the draw.
        return not any(
            source.value in own or source.value.name.startswith(f"{step.outcome.tag} ")
            for term in stored
            for source in real_sources(term)
        )

    def _forks(self, head: str) -> set[tuple[str, str]]:
        """Pairs of alarms that can be set, by delays that are not fresh, between one alarm and the next."""
        event = self.instant.subgraph({head, *nx.descendants(self.instant, head)})
        once = {head} if not event.in_degree(head) else set()
        for parent, child in nx.bfs_edges(event, head):
            cluster = self.model.clusters[child]
            if parent in once and event.in_degree(child) == 1 and cluster.kind == "contingent" and not cluster.params:
                once.add(child)
        steady = [delay for delay in self.steady if delay.transition.cluster.name in event]
        self.lineage.add_edges_from((head, target) for delay in steady for target in delay.targets)
        forks = set()
        for at, a in enumerate(steady):
            for b in steady[at:]:
                single = (
                    a.transition is b.transition
                    and a.transition.cluster.name in once
                    and not (a.setting.depth or b.setting.depth)
                )
                if not (single and (a is b or self.prover.refutes(a.transition, a.setting.when & b.setting.when))):
                    forks |= set(product(a.targets, b.targets))
        return forks

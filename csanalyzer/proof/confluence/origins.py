"""Proves that two alarms never fall due at the same time, because their due times stem from different random draws.

A model schedules its future with `setalarm(signal, delay)`. When the alarm falls due, each cluster (a block of actions)
that waits on the signal runs, and may set further alarms. If two alarms *tie*, that is, fall due at once, their order
may matter and needs a costly proof. This module rules out most ties without one. It relies on the language's rule that
a coincidence of probability zero does not happen.

Each `setalarm` in the model has one of three kinds of delay:

- *fresh*: it always varies strictly with a continuous draw that no other delay of the step uses, as `negexp(1)` does.
- *steady*: where it does not vary so, it has one of countably many values that the inputs fix. Examples are `3`,
  `ceil(negexp(5))` and `max(0, normal(5, 3))`.
- *wild*: any other, into which the clock, an alarm's argument or another draw may flow, as in `deadline - now`.

Every alarm is set in the wake of an earlier one, so it has a chain of ancestors that goes back to initialization. Its
*origin* is the last alarm in that chain, itself included, with a fresh delay, or else initialization. An *event* is the
cluster that takes an alarm, with all the clusters that this enables before the next alarm is taken. The method:

1. Classify each delay, by the solver (is it fresh?) and by a taint analysis of the real attributes (is it wild?).
2. Link each cluster to the alarms that its event can set by a delay that is not fresh. The cluster's *heirs* are itself
   and all that these links lead to. They share its origin.
3. Find the *forks*, where one origin passes to two alarms: an event sets both by delays that are not fresh, or two
   clusters wait on one signal and so get a copy each. A `setalarm` whose delay is not fresh also forks with itself if
   it can run twice in one event. Every heir of one side may tie with every heir of the other.
4. A wild delay can aim at any time that the model knows. So its alarm, and the heirs of that, may tie with every
   *exposed* alarm: any but one with a fresh delay whose draw is stored nowhere that a delay could read it.

Why it is sound: without a wild delay since its origin, an alarm is due at the origin's due time plus one of countably
many amounts. Of two different origins, the one set later (or either, within one step) has a draw on which the other
does not depend. So the gap between them has a continuous distribution, and lies in a given countable set with
probability zero. Two alarms that tie therefore have one origin, and their chains part somewhere after it, at a fork; or
else a wild delay is involved, which step 4 covers. Every doubt errs towards "may tie": a delay that is not proved fresh
does not count as fresh, and a `setalarm` counts unless it is proved never to run.

Example:

    cluster initialization when initialization { setalarm(arrival, negexp(1)) }
    cluster arrive when arrival {
      setalarm(arrival, negexp(1))    # fresh
      setalarm(done, 3)               # steady
      setalarm(timeout, 5)            # steady
    }
    cluster finish when done { ... }
    cluster give_up when timeout { ... }

Each arrival is its own origin, so `arrive` ties with nothing. The two steady delays are a fork, so `finish` may tie
with `give_up`: the method does not compare 3 with 5, and leaves that pair to other proofs. Had the second delay been
`deadline - now`, it would be wild, and `finish` could tie with `finish` and `give_up`, but still not with `arrive`,
whose draw nothing stores.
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

# The taint analysis has a node for each cell (the unknown that stands for part of an attribute), and these two.
# Neither can be the name of a cell.
_TIME = "the clock, a draw or an alarm's argument"
_UNKNOWN = "what a loop or a choice has made"  # a value that the encoding does not track, so anything may flow into it
# The method gives up if more delays than this are not fresh, because each event looks at all pairs of them.
_MAX_NOT_FRESH = 150


@dataclass(frozen=True, eq=False)
class _Delay:
    """The classified delay of one `setalarm`. It is steady if it is neither fresh nor wild.

    `transition` is the symbolic step that runs the `setalarm`. `setting` has its signal, delay and arguments, the
    condition `when` under which it runs, and its `depth`: the number of loops around it that are not unrolled.
    """

    transition: SymbolicTransition
    setting: Setting
    targets: tuple[str, ...]  # the clusters that wait on the signal
    own: list[Term]  # the continuous draws that this delay alone uses, made anew each time that it is set
    fresh: bool
    wild: bool


class Origins:
    """Tells which pairs of alarms may tie. An alarm is named by the cluster that waits on it.

    Building it does all the work, and raises `TooLarge` if too many delays are not fresh.
    """

    def __init__(self, prover: Prover, instant: Mapping[str, Iterable[str]]) -> None:
        """`instant` maps each cluster to the clusters whose condition it may turn true. Naming too many is safe."""
        self.prover = prover
        self.model = prover.model
        following: dict[str, Iterable[str]] = {name: list(instant.get(name, ())) for name in self.model.clusters}
        self.instant: nx.DiGraph[str] = nx.DiGraph(following)
        self.cells = {cell.name for attribute in prover.system.cells.attributes.values() for cell in attribute.leaves}
        # Step 1: the kind of each delay.
        self.flows = self._flows()
        self.tainted = {_TIME, *nx.descendants(self.flows, _TIME)}
        self.delays = [delay for step in prover.transitions for delay in self._delays_of(step)]
        # Steps 2 and 3: heirs and forks. Only an event that can reach a delay that is not fresh adds to either.
        self.lineage: nx.DiGraph[str] = nx.DiGraph()
        self.lineage.add_nodes_from(self.model.clusters)
        forks = {pair for delay in self.delays for pair in combinations(delay.targets, 2)}
        self.not_fresh = [delay for delay in self.delays if not delay.fresh]
        if len(self.not_fresh) > _MAX_NOT_FRESH:
            raise TooLarge
        setting = list({delay.transition.cluster.name for delay in self.not_fresh})
        leading = {name for layer in nx.bfs_layers(self.instant.reverse(copy=False), setting) for name in layer}
        for cluster in (self.model.initialization, *self.model.timed):
            forks |= self._forks(cluster.name) if cluster.name in leading else set()
        self.ties = {frozenset(pair) for a, b in forks for pair in product(self._heirs(a), self._heirs(b))}
        # Step 4: wild and exposed alarms. One that initialization sets with delay 0 can tie only at time 0.
        self.wild = {
            heir for delay in self.delays if delay.wild for target in delay.targets for heir in self._heirs(target)
        }
        exposed = [delay for delay in self.delays if self.wild and not self._private(delay)]
        self.exposed = {target for delay in exposed for target in delay.targets}
        # `transition.first` is true of initialization alone.
        later = (delay for delay in exposed if not (delay.transition.first and delay.setting.delay == ZERO))
        self.exposed_later = {target for delay in later for target in delay.targets}

    def may_tie(self, a: str, b: str, *, after_start: bool = False) -> bool:
        """Can alarms of these two clusters, which may be the same, fall due together? False is a proof.

        With `after_start`, a tie at time 0 does not count.
        """
        exposed = self.exposed_later if after_start else self.exposed
        return (a in self.wild and b in exposed) or (b in self.wild and a in exposed) or frozenset((a, b)) in self.ties

    def tying(self) -> Iterator[tuple[str, str]]:
        """Yield the pairs of clusters whose alarms may tie, some perhaps twice."""
        yield from sorted((min(pair), max(pair)) for pair in self.ties)
        yield from product(sorted(self.wild), sorted(self.exposed))

    def _heirs(self, cluster: str) -> set[str]:
        """The cluster, and those whose alarms can descend from its alarm without a fresh delay in between."""
        return {cluster, *nx.descendants(self.lineage, cluster)}

    def _sources(self, term: Term) -> set[str]:
        """The nodes of the taint analysis that flow into a term. Inputs and functions without a body add none."""

        def source(name: str) -> str:
            if name in self.cells:
                return name
            # An unknown's name tells what it stands for. `DRAW` starts that of a continuous draw, and `GIVEN` that of a
            # value which the step is handed: an alarm's argument, or the time to which the clock has moved.
            return _TIME if name == NOW.name or name.startswith((DRAW, GIVEN)) else _UNKNOWN

        # `real_sources` yields the unknown reals in the term's value, leaving out those that only reach it through a
        # test or an integer. `cells.fixed` names the inputs, and `FUNCTION` starts the name of a function without a
        # body.
        names = {one.value.name for one in real_sources(term)} - self.prover.system.cells.fixed
        return {source(name) for name in names if not name.startswith(FUNCTION)}

    def _flows(self) -> "nx.DiGraph[str]":
        """The data-flow graph: an edge from each node to every cell into which some step lets it flow."""
        flows: nx.DiGraph[str] = nx.DiGraph()
        flows.add_edges_from((source, _UNKNOWN) for source in (_TIME, *self.cells))
        for step in self.prover.transitions:
            for cell, value in step.after.changed.items():
                if cell.name in self.cells:
                    flows.add_edges_from((source, cell.name) for source in self._sources(value))
        return flows

    def _delays_of(self, step: SymbolicTransition) -> Iterator[_Delay]:
        """Classify each `setalarm` of a step that is not proved never to run.

        A draw outside a loop is not the own draw of a `setalarm` inside it, because all rounds share it.
        """
        uses = Counter(symbol for one in step.outcome.settings for symbol in {d.value for d in draws_in(one.delay)})
        # Each draw of the step, with the number of loops around it that are not unrolled. A value is a tuple of terms,
        # and that of a continuous draw has just one: the draw's unknown.
        made = {(drawn.value[0], drawn.depth) for drawn in step.outcome.draws}
        for setting in step.outcome.settings:
            if not self.prover.refutes(step, setting.when):
                draws = draws_in(setting.delay)
                own = [draw for draw in draws if uses[draw.value] == 1 and (draw, setting.depth) in made]
                yield self._classify(step, setting, own)

    def _classify(self, step: SymbolicTransition, setting: Setting, own: list[Term]) -> _Delay:
        """Decide the kind of a delay. An own draw cannot make it wild, unless its effect has no known derivative."""
        known = self.prover.system.cells.names
        # `slope` is the delay's derivative by one draw, or None if it cannot be found. `varies` is the condition that
        # it is not 0 for one of the draws. Both take `known`, the state and inputs, to be independent of the draws.
        fresh = bool(own) and self.prover.refutes(step, setting.when & ~varies(setting.delay, own, known))
        rest = (
            one for one in real_sources(setting.delay) if one not in own or slope(setting.delay, one, known) is None
        )
        wild = not fresh and any(source in self.tainted for one in rest for source in self._sources(one))
        targets = tuple(cluster.name for cluster in self.model.waiters[setting.signal])
        return _Delay(step, setting, targets, own, fresh, wild)

    def _private(self, delay: _Delay) -> bool:
        """Is the delay fresh, with a draw that no wild delay can learn? Its alarm is then not exposed."""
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
        # Apart from draws, the unknowns that the step itself makes have names that start with its tag. Such an unknown
        # stands for a value that is not tracked, such as the result of a loop, and so may hold the draw.
        return not any(
            source.value in own or source.value.name.startswith(f"{step.outcome.tag} ")
            for term in stored
            for source in real_sources(term)
        )

    def _forks(self, head: str) -> set[tuple[str, str]]:
        """The pairs of alarms that one event of `head` can both set by delays that are not fresh.

        An alarm pairs with itself if its `setalarm` can run twice in the event. This also adds the links from `head` to
        `lineage`.
        """
        event = self.instant.subgraph({head, *nx.descendants(self.instant, head)})
        # `once` gathers the clusters that run at most once in the event: `head`, unless the event can enable it again,
        # and each contingent cluster without parameters that only one cluster can enable, itself in `once`.
        once = {head} if not event.in_degree(head) else set()
        for parent, child in nx.bfs_edges(event, head):
            cluster = self.model.clusters[child]
            if parent in once and event.in_degree(child) == 1 and cluster.kind == "contingent" and not cluster.params:
                once.add(child)
        delays = [delay for delay in self.not_fresh if delay.transition.cluster.name in event]
        self.lineage.add_edges_from((head, target) for delay in delays for target in delay.targets)
        forks = set()
        for at, a in enumerate(delays):
            for b in delays[at:]:
                # If a cluster runs once, so does each `setalarm` outside its loops. Such a `setalarm` does not fork
                # with itself, nor with another if the two are proved never to run together.
                single = (
                    a.transition is b.transition
                    and a.transition.cluster.name in once
                    and not (a.setting.depth or b.setting.depth)
                )
                if not (single and (a is b or self.prover.refutes(a.transition, a.setting.when & b.setting.when))):
                    forks |= set(product(a.targets, b.targets))
        return forks

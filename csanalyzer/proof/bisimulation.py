"""Proves that two models behave alike, by checking that a relation between their states is a bisimulation.

Two states are related if they agree on the clock, the calendar, the tallies, the positions of the random streams and
the attributes that both models have, and each meets the invariants of its own model. Cells (the unknowns that stand for
a state) of the same name are the same unknown, so the unknown state is a related pair. Each check asks whether a step
can lead from there to a pair that is not related. Where the models divide their work into clusters differently, a step
is compared together with all that it sets off, until both states are settled.

Why it is sound: it is induction over a run. If the models start in related states, and every step of one is matched by
the other and keeps them related, then they report the same. Every way in which one side can end a step is compared with
every way of the other. The caller must check initialization and every cluster, and meet the conditions that
`Bisimulation` states.

Example: one model has

    cluster arrive when arrival { waiting += 1  setalarm(arrival, negexp(1)) }
    cluster serve when waiting > 0 { waiting -= 1  served += 1 }

and the other only `cluster arrive when arrival { served += 1 setalarm(arrival, negexp(1)) }`. An alarm is taken in a
settled state, where an invariant of the first gives `waiting == 0`. So `serve` runs exactly once, and both sides settle
with `served + 1` and the same alarm.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, product
from typing import Any

from csanalyzer.engine.streams import paired_streams
from csanalyzer.model.core import Cluster
from csanalyzer.proof.encoding.cells import AttributeCells, Channel, Store
from csanalyzer.proof.encoding.domains import Domains
from csanalyzer.proof.encoding.draws import Pairing
from csanalyzer.proof.encoding.evaluation import Evaluation
from csanalyzer.proof.encoding.expressions import Evaluator
from csanalyzer.proof.encoding.state import SymbolicState
from csanalyzer.proof.encoding.statements import Outcome
from csanalyzer.proof.encoding.system import System, SystemAction
from csanalyzer.proof.errors import TooLarge
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.solver import Solver
from csanalyzer.proof.smt.terms import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Term,
    Uninterpreted,
    and_,
    between,
    eq,
    indicator,
    le,
    or_,
    sort_of,
)
from csanalyzer.proof.smt.values import Value
from csanalyzer.syntax import tree as t

_MAX_STEPS = 8  # steps followed after one alarm; a cycle of conditions would otherwise be unrolled for ever
_MAX_ENDS = 32  # ways for one side to settle; each is compared with each of the other side, so the cost is the square


class _StreamPairing:
    """Pairs the draws of two models: the n-th from a stream, with the same arguments, has the same value in both.

    In a `while` loop or a quantifier the position in the stream is lost, and nothing is known of the value.
    """

    def __init__(self, stream_of: Callable[[t.Call], str]) -> None:
        self._stream_of = stream_of

    def counter(self, call: t.Call) -> Uninterpreted:
        return Uninterpreted(f"drawn from {self._stream_of(call)}", "int")

    def value(self, here: Evaluation, call: t.Call, args: list[Value], fresh: Value) -> Value:
        counter = self.counter(call)
        if here.aggregating or here.repeating:
            here.store.changed[counter] = here.unknown("int")
            return fresh
        given = (here.store.read(counter), *values.flat(args))
        domain = tuple("bool" if arg.sort == "bool" else "real" for arg in given)
        here.store.add(counter, (), indicator(here.evaluated))
        return tuple(
            Uninterpreted(f"value {at} {leaf.sort} {domain} {counter.name}", leaf.sort, domain)(*given)  # type: ignore[arg-type]
            for at, leaf in enumerate(fresh)
        )


class _Side(System):
    """One of the two models, as a `System` whose draws are paired with those of the other.

    It keeps only the invariants that mention no cell on which related states may differ.
    """

    def __init__(self, prover: Prover, pinned: Mapping[str, Any], pairing: Pairing, name: str) -> None:
        self.name = name
        self._pairing = pairing
        super().__init__(prover.model, pinned)
        # These cells keep stale values once an alarm or a queue item has gone, so related states may differ in them.
        stale = {
            cell.name
            for channel in self.cells.channels.values()
            for cell in (channel.due, channel.last, *(b for one in channel.summaries for b in (one.least, one.most)))
            if cell
        }
        queues = (one for one in self.cells.attributes.values() if isinstance(one.declaration.type, t.QueueType))
        stale.update(leaf.name for queue in queues for leaf in queue.leaves[1:])
        self.invariants = [one.fact for one in prover.invariants if stale.isdisjoint(one.fact.free)]

    def evaluator(self, store: Store, tag: str, pairing: Pairing | None = None) -> Evaluator:
        # New unknowns are named after the tag, so adding the side's name keeps those of the two models apart.
        return super().evaluator(store, f"{tag} in {self.name}", self._pairing)


@dataclass(frozen=True)
class _InstantEnd:
    """One way for a side to end the compared step: in `store`, where `facts` hold."""

    facts: tuple[Term, ...]
    store: Store
    stopped: bool


class Bisimulation:
    """The checks that together prove two models alike. True is a proof, and a check may raise `TooLarge`.

    Neither model may fault. Timed clusters, symbols and common attributes must be declared alike in both.
    """

    def __init__(self, a: Prover, b: Prover, pinned: Mapping[str, Any]) -> None:
        self.session = a.session
        pairing = _StreamPairing(paired_streams(a.model, b.model))
        self.a, self.b = _Side(a, pinned, pairing, "a"), _Side(b, pinned, pairing, "b")
        self._given = list(dict.fromkeys((*self.a.given, *self.b.given)))
        self._tags = (f"pair {at}" for at in count())
        self._reachable = [fact for side in (self.a, self.b) for fact in (*side.axioms, *side.invariants)]
        draws = (node for side in (self.a, self.b) for node in side.model.nodes() if isinstance(node, t.Call))
        self._counters = list(dict.fromkeys(pairing.counter(call) for call in draws if call.kind == "draw"))

    def starts_alike(self, *, settle: bool) -> bool:
        """Does initialization leave related states? With `settle`, they are compared once both have settled."""
        return self._end_alike([], self.a.initialize(next(self._tags)), self.b.initialize(next(self._tags)), settle)

    def enabled_alike(self, name: str) -> bool:
        """Does a contingent cluster that both models have enable the same instances in related states?"""
        mine, theirs = self._state(self.a, Store()), self._state(self.b, Store())
        args = mine.any_args(self.a.model.clusters[name])
        first, second = (
            one.is_candidate(SystemAction(one.model.clusters[name], False), args) for one in (mine, theirs)
        )
        return self._impossible([*self._reachable, *mine.facts, *theirs.facts], ~values.equal((first,), (second,)))

    def steps_alike(self, name: str, *, settle: bool) -> bool:
        """Does a step of a cluster that both models have keep their states related?

        With `settle`, each side goes on in any order until it is settled, and those states are compared.
        """
        actions = [_action_of(side.model.clusters[name]) for side in (self.a, self.b)]
        state, other = self._state(self.a, Store()), self._state(self.b, Store())
        mine, arrived = state.before(actions[0])
        theirs = self._state(self.b, mine.store.copy())
        args = mine.any_args(actions[0].cluster)
        legal = and_(arrived, mine.is_legal(actions[0], args), other.settled if actions[0].timed else TRUE)
        first, second = (
            s.step(action, args, next(self._tags)) for s, action in zip((mine, theirs), actions, strict=True)
        )
        return self._end_alike([*self._reachable, legal, *state.facts, *other.facts], first, second, settle)

    def _state(self, side: _Side, store: Store) -> SymbolicState:
        return SymbolicState(side, store, next(self._tags))

    def _impossible(self, facts: Sequence[Term], goal: Term = TRUE) -> bool:
        return goal is FALSE or Solver(self.session, [*self._given, *facts]).refutes(goal)

    def _end_alike(self, before: list[Term], first: Outcome, second: Outcome, settle: bool) -> bool:
        """Is each end of the first outcome related to each end of the second that can go with it?"""
        ends: list[list[_InstantEnd]] = [[], []]
        for found, side, outcome in zip(ends, (self.a, self.b), (first, second), strict=True):
            for end in self._ends(side, outcome, before, _MAX_STEPS if settle else None):
                found.append(end)
                if len(found) > _MAX_ENDS:
                    raise TooLarge
        for mine, theirs in product(*ends):
            solver = Solver(self.session, [*self._given, *mine.facts, *theirs.facts])
            goals = self._differences(mine, theirs) if mine.stopped == theirs.stopped else [TRUE]
            if not solver.refutes() and not all(solver.refutes(goal) for goal in goals):
                return False
        return True

    def _ends(self, side: _Side, outcome: Outcome, path: list[Term], steps: int | None) -> Iterator[_InstantEnd]:
        """Yields every way for a side to stop or settle after `outcome`. Raises `TooLarge` if `steps` are too few.

        If `steps` is None, no further step is taken, and the ends are those of the outcome itself.
        """
        path = [*path, *outcome.facts]
        for exit_ in outcome.exits:
            yield _InstantEnd((*path, exit_.when), exit_.store, True)
        if outcome.reach is FALSE:
            return
        path += [outcome.reach, outcome.store.rewrite(and_(*side.invariants))]
        if steps is None:
            yield _InstantEnd(tuple(path), outcome.store, False)
            return
        state = self._state(side, outcome.store)
        solver = Solver(self.session, [*self._given, *path])
        settled = and_(state.settled, *state.facts)
        if not solver.refutes(settled):
            yield _InstantEnd((*path, settled), outcome.store, False)
        for cluster in side.model.guarded:
            state = self._state(side, outcome.store)
            args = state.any_args(cluster)
            legal = and_(state.is_legal(SystemAction(cluster, False), args), *state.facts)
            if solver.refutes(legal):
                continue
            if not steps:
                raise TooLarge
            yield from self._ends(
                side, state.step(SystemAction(cluster, False), args, next(self._tags)), [*path, legal], steps - 1
            )

    def _differences(self, mine: _InstantEnd, theirs: _InstantEnd) -> Iterator[Term]:
        """Yield a formula for each part of the state, which says that the two ends differ in it.

        After a stop, only what the reports can read counts.
        """
        domains, cells = self.a.evaluator(Store(), next(self._tags)).domains, self.b.cells
        a, b = mine.store, theirs.store
        for name, attribute in self.a.cells.attributes.items():
            if name in cells.attributes and (not mine.stopped or name in self.a.model.read_at_end):
                yield _attribute_differs(domains, (attribute, a), (cells.attributes[name], b))
        for name, observed in self.a.cells.observed.items():
            if name in cells.observed:
                value = (domains.here.unknown("real"),)
                yield ~eq(a.read(observed, value), b.read(observed, value))
        if not mine.stopped:
            yield from (_alarms_differ(domains, channel, a, b) for channel in cells.channels.values())
            yield from (~eq(a.read(counter), b.read(counter)) for counter in self._counters)


def _action_of(cluster: Cluster) -> SystemAction:
    return SystemAction(cluster, cluster.signal is not None)


def _attribute_differs(domains: Domains, *sides: tuple[AttributeCells, Store]) -> Term:
    """The condition that an attribute differs at some index, in its value or in being set."""
    declaration = sides[0][0].declaration
    indices = [domains.here.any_value(type_) for type_ in declaration.indices]
    inside = and_(*(domains.member(index, type_) for index, type_ in zip(indices, declaration.indices, strict=True)))
    index = values.flat(indices)
    mine, theirs = (tuple(store.read(leaf, index) for leaf in cells.leaves) for cells, store in sides)
    is_set = [store.read(cells.is_set, index) if cells.is_set else TRUE for cells, store in sides]
    if isinstance(declaration.type, t.QueueType):
        at = domains.here.unknown("int")
        items = between(ZERO, at, mine[0] - 1) & ~values.equal(values.item(mine, at), values.item(theirs, at))
        return inside & (~eq(mine[0], theirs[0]) | items)
    return inside & or_(~values.equal(is_set[:1], is_set[1:]), is_set[0] & ~values.equal(mine, theirs))


def _alarms_differ(domains: Domains, channel: Channel, a: Store, b: Store) -> Term:
    """The condition that the two states differ in the pending alarms of one cluster."""
    args = [domains.here.any_value(type_) for type_ in channel.params]
    typed = and_(*(domains.member(arg, type_) for arg, type_ in zip(args, channel.params, strict=True)))
    entry = (*values.flat(args), *(domains.here.unknown(sort_of(kind)) for kind in channel.ledger.domain[-2:]))
    differs = typed & ~eq(a.read(channel.ledger, entry), b.read(channel.ledger, entry))
    if channel.raised or not all(channel.keyed):
        return differs
    # A loop over a symbolic range makes the ledger unknown. But where a key has at most one alarm, its count and due
    # time describe it in full, so comparing those is enough.
    key = channel.key(args)
    pending = a.read(channel.count, key)
    same_time = eq(pending, ZERO) | eq(a.read(channel.due, key), b.read(channel.due, key))
    return differs & ~and_(eq(pending, b.read(channel.count, key)), le(pending, ONE), same_time)

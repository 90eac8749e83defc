"""Proves that two candidates can go in either order: each order can go on, legally, to the same state.

If that holds for every pair, and instants end, then all orders end alike (Newman's lemma).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Literal, NamedTuple

from csanalyzer.proof import values
from csanalyzer.proof.binders import formals
from csanalyzer.proof.cells import NOW, AttributeCells, Store
from csanalyzer.proof.evaluation import Hazard
from csanalyzer.proof.prover import Prover
from csanalyzer.proof.system import Args, Move, Scene, Situation
from csanalyzer.proof.terms import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Symbol,
    Term,
    and_,
    between,
    const,
    eq,
    implies,
    indicator,
    le,
    or_,
)

_MAX_STEPS = 10
_MAX_WORK = 160


class Instance(NamedTuple):
    move: Move
    args: Args


@dataclass(frozen=True)
class Tie:
    """Two different instances that may both go next in `scene`."""

    situation: Situation
    scene: Scene
    first: Instance
    second: Instance
    goal: Term


def tie(state: Scene, a: Move, b: Move) -> Tie:
    scene, arrived = state.before(a)
    first, second = Instance(a, scene.any_args(a.cluster)), Instance(b, scene.any_args(b.cluster))
    goal = and_(arrived, scene.is_legal(*first), scene.is_legal(*second), both_there(scene, first, second))
    if a == b and a.cluster.key:
        goal &= values.equal(scene.key(a.cluster, first.args), scene.key(a.cluster, second.args))
    return Tie(Situation(state.facts, False), scene, first, second, goal)


def both_there(scene: Scene, first: Instance, second: Instance) -> Term:
    """Two candidates of one move are two only if their arguments differ, and need an alarm each."""
    if (move := first.move) != second.move:
        return TRUE
    differ = ~values.equal(values.flat(first.args), values.flat(second.args))
    if move.cluster.signal is None:
        return differ
    channel = scene.system.cells.channels[move.cluster.name]
    key, same = channel.key(first.args), values.equal(channel.key(first.args), channel.key(second.args))
    raised = scene.store.read(channel.raised, key) if channel.raised else ZERO
    held = scene.store.read(channel.count, key) - raised if move.timed else raised
    return differ & implies(same, le(const(2), held))


class _End(NamedTuple):
    """Where one order has got to if `path` holds. Every real execution satisfies the path of some end."""

    kind: Literal["state", "stop", "fault"]
    path: tuple[Term, ...]
    store: Store


class _OutOfWork(Exception):
    pass


class Joiner:
    """`can_happen` tells the hazards that are not proved impossible."""

    def __init__(self, prover: Prover, found: Tie, can_happen: Callable[[Hazard], bool], watchful: bool) -> None:
        """With `watchful`, some fault between steps can happen."""
        self.system = prover.system
        self.cells = prover.system.cells
        self.tie = found
        self.can_happen = can_happen
        self.watchful = watchful
        self.tags = (f"join {at}" for at in count())
        self.work = 0
        held = [self._held(found.scene, one) for one in (found.first, found.second)]
        self.solver = prover.solver([*found.situation.facts, found.goal, *held])
        self.moves: list[Move] = []

    def commute(self) -> bool:
        """Each can go straight after the other, to the same effect."""
        return self._agree(None)

    def commute_or_stop(self) -> bool:
        """Likewise, but a stop cluster goes as soon as it can."""
        self.moves = [move for move in self.system.stoppers if not move.timed]
        return bool(self.moves) and not self.tie.first.move.timed and self._agree(None)

    def join(self, moves: Sequence[Move], alarms: Sequence[Move]) -> bool:
        """They agree once none of `moves` is enabled, and those of `alarms` that are due have been taken."""
        ranked = self.system.model.outranked_by
        self.moves = sorted(moves, key=lambda move: (len(ranked[move.cluster.name]), not move.cluster.stops))
        return self._agree(alarms)

    def _agree(self, alarms: Sequence[Move] | None) -> bool:
        with self.solver.session.allowance(2):
            return self._all_ends_agree(alarms)

    def _all_ends_agree(self, alarms: Sequence[Move] | None) -> bool:
        self.work, tied = 0, self.tie
        try:
            left = list(self._take(tied.scene, (), tied.first, tied.second, alarms, 0))
            right = self._take(tied.scene, (), tied.second, tied.first, alarms, 0)
            return all(self.solver.refutes(*a.path, *b.path, self._differ(a, b)) for b in right for a in left)
        except _OutOfWork:
            return False

    def _held(self, scene: Scene, instance: Instance) -> Term:
        """Is this very alarm there? The ledger knows, where the counts cannot tell payloads apart."""
        move, args = instance
        if move.cluster.signal is None:
            return TRUE
        when = (FALSE, scene.store.read(NOW)) if move.timed else (TRUE, ZERO)
        return le(ONE, scene.store.read(self.cells.channels[move.cluster.name].ledger, (*values.flat(args), *when)))

    def _possible(self, path: tuple[Term, ...]) -> bool:
        self.work += 1
        if self.work > _MAX_WORK * (1 + min(len(self.system.moves), 48) // 4) or self.solver.session.left <= 0:
            raise _OutOfWork
        return not self.solver.refutes(*path)

    def _faults(self, path: tuple[Term, ...], hazards: list[Hazard]) -> Iterator[_End]:
        fault = or_(*(one.when for one in hazards if one.rule != "duplicate-alarm" and self.can_happen(one)))
        if fault is not FALSE and self._possible((*path, fault)):
            yield _End("fault", (*path, fault), Store())

    def _take(
        self,
        scene: Scene,
        path: tuple[Term, ...],
        now: Instance,
        owed: Instance | None,
        alarms: Sequence[Move] | None,
        depth: int,
    ) -> Iterator[_End]:
        outcome = scene.step(*now, next(self.tags), ledger=True)
        self.solver.session.charge_building(outcome.spent)
        path = (*path, and_(*outcome.facts))
        yield from self._faults(path, outcome.hazards)
        yield from (
            _End("stop", (*path, end.when), end.store) for end in outcome.exits if self._possible((*path, end.when))
        )
        if outcome.reach is not FALSE:
            yield from self._go_on(outcome.store, (*path, outcome.reach), owed, alarms, depth + 1)

    def _go_on(
        self, store: Store, path: tuple[Term, ...], owed: Instance | None, alarms: Sequence[Move] | None, depth: int
    ) -> Iterator[_End]:
        scene, charged = Scene(self.system, store, next(self.tags)), 0
        for instance, exists, chosen in self._options(scene, owed, alarms) if depth < _MAX_STEPS else ():
            self.solver.session.charge_building(scene.here.spent - charged)
            charged = scene.here.spent
            taking = (*path, exists, chosen, and_(*scene.facts))
            if exists is not FALSE and self._possible((*path, exists, and_(*scene.facts))):
                if self.watchful:
                    hazards = scene.hazards
                    yield from self._faults((*taking, and_(*scene.facts)), hazards)
                yield from self._take(scene, taking, instance, None if instance is owed else owed, alarms, depth)
            path = (*path, ~exists)
        path = (*path, and_(*scene.facts))
        if self._possible(path):
            yield _End("state", path, store)

    def _options(
        self, scene: Scene, owed: Instance | None, alarms: Sequence[Move] | None
    ) -> Iterator[tuple[Instance, Term, Term]]:
        """Steps to try in turn: each with whether it is legal, and what then holds of its arguments."""
        for move in (move for move in self.moves if not move.timed):
            # What an instance sets off mostly has the same arguments, and naming them spares a search.
            named = move.cluster.params and not scene.has_payload(move.cluster)
            for known in (self.tie.first, self.tie.second) if named else ():
                if scene.domains(known.move.cluster) == scene.domains(move.cluster):
                    yield Instance(move, known.args), scene.is_legal(move, known.args), TRUE
            yield self._first_instance(scene, move)
        if owed and (alarms is None or owed.move.timed):
            allowed = scene.settled if owed.move.timed else scene.guard(owed.move.cluster, owed.args)
            yield owed, and_(allowed, self._held(scene, owed), scene.may_go_first(*owed)), scene.is_candidate(*owed)
        for move in self.moves:
            if move in (alarms or ()):
                instance, exists, chosen = self._first_instance(scene, move)
                yield instance, scene.settled & exists, chosen

    def _first_instance(self, scene: Scene, move: Move) -> tuple[Instance, Term, Term]:
        def rank(args: Args) -> values.Value:
            return tuple(indicator(leaf) if leaf.sort == "bool" else leaf for leaf in values.flat(args))

        instance = Instance(move, scene.any_args(move.cluster))
        exists = scene.some(move, lambda args: scene.may_go_first(move, args))
        chosen = scene.is_legal(*instance) & self._held(scene, instance)
        if instance.args and not scene.has_payload(move.cluster):
            chosen &= ~scene.some(
                move, lambda args: scene.may_go_first(move, args) & values.less(rank(args), rank(instance.args))
            )
        return instance, exists, chosen

    def _differ(self, a: _End, b: _End) -> Term:
        if a.kind != b.kind or a.kind == "fault":
            return const(a.kind != b.kind)
        model, changed = self.system.model, {**a.store.changed, **b.store.changed}

        def differs(cell: Symbol) -> Term:
            return ~eq(a.store.definition(cell), b.store.definition(cell)) if cell in changed else FALSE

        # What has been averaged so far is the same in both, so only what reports read directly counts.
        owners = {id(owner): owner for cell in changed if (owner := self.cells.owners.get(cell.name))}.values()
        tests = []
        for attribute in (owner for owner in owners if isinstance(owner, AttributeCells)):
            if a.kind != "state" and attribute.declaration.name not in model.read_at_end:
                continue
            for cell in attribute.all:
                inside = TRUE
                if "position" in cell.domain:
                    inside = between(ZERO, values.POSITION, a.store.definition(attribute.leaves[0]) - 1)
                tests.append(inside & differs(cell))
        tallies = (
            model.tallies if a.kind == "state" else [name for name in model.tallies if name in model.reported_tallies]
        )
        tests += [differs(self.cells.observed[name]) for name in tallies]
        if a.kind == "state":
            tests += [differs(cell) for cell in changed if cell.name.startswith("drawn ")]
            for channel in (channel for channel in self.cells.channels.values() if channel.ledger in changed):
                arguments = formals(channel.ledger)
                count_before = channel.count(*channel.key(values.split(arguments, channel.params)))
                tests.append(differs(channel.ledger) & between(ZERO, channel.ledger(*arguments), count_before))
        return or_(*tests)

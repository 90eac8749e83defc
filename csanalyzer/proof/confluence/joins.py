"""Proves that two steps that could both go next are joinable: either order can go on, legally, to the same state.

Both orders are executed symbolically from any state in which the two tie. After its first step each order continues by
a fixed strategy, and splits into cases wherever it is open which step is enabled. This gives a list of ends for each
order. The solver must then refute, for each end of one order and each of the other, that both are reached and differ.
Two ends agree if their attributes, pending alarms, observations and numbers of draws are equal; if both stop, with the
same values for the reports to read; or if both fault. A draw has the same value in both orders.

Why it is sound: the ends of an order cover all its cases, and each step on the way is legal, so the pair is locally
confluent. If every pair is, and every instant ends, then all orders end alike (Newman's lemma). The caller must prove
that `while` loops end and, for any method but `Joiner.commute`, that instants do. Any choice of continuation is sound;
a poor one only makes the proof fail.

Example:

    cluster deliver when delivery { stock += 5 }
    cluster sell when sale { stock -= 1 }

commute: each order ends with `stock + 4`. Add `cluster log when shown != stock { shown = stock }`, and the state after
`deliver` is not settled, so `sell` cannot follow at once. `Joiner.join` lets `log` run after each step, and
both orders end with `stock + 4` in both attributes.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Literal, NamedTuple

from csanalyzer.proof.encoding.cells import NOW, AttributeCells, Store
from csanalyzer.proof.encoding.evaluation import Hazard
from csanalyzer.proof.encoding.state import Args, SymbolicState
from csanalyzer.proof.encoding.system import SystemAction
from csanalyzer.proof.encoding.transitions import PathCondition
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.binders import formals
from csanalyzer.proof.smt.terms import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Term,
    Uninterpreted,
    and_,
    between,
    const,
    eq,
    implies,
    indicator,
    le,
    or_,
)

_MAX_STEPS = 10  # the most steps followed in one order; more could join more pairs, but each multiplies the cases
_MAX_WORK = 160  # cases that one attempt may examine in a small model; tuned, trading pairs joined against time
# An attempt may examine `_MAX_WORK` more cases for every this many actions of the model, as each action adds cases.
_ACTIONS_PER_SHARE = 4
_MAX_ACTIONS_COUNTED = 48  # actions beyond this many earn no more cases, which bounds the cost in a large model
# The budget of one attempt, in multiples of the limit for one query. An attempt that fails leaves budget for the next.
_ATTEMPT_ALLOWANCE = 2


class ActionInstance(NamedTuple):
    """An action with the arguments of one instance of its cluster, or of one alarm."""

    action: SystemAction
    args: Args


@dataclass(frozen=True)
class Tie:
    """Two different instances, which may both go next in `state` wherever `goal` holds."""

    path_condition: PathCondition
    state: SymbolicState
    first: ActionInstance
    second: ActionInstance
    goal: Term


def tie(origin: SymbolicState, a: SystemAction, b: SystemAction) -> Tie:
    """Describe a tie of two actions, both timed or both not, with any arguments. If timed, the clock moves first."""
    state, arrived = origin.before(a)
    first, second = ActionInstance(a, state.any_args(a.cluster)), ActionInstance(b, state.any_args(b.cluster))
    goal = and_(arrived, state.is_legal(*first), state.is_legal(*second), both_there(state, first, second))
    if a == b and a.cluster.key:
        goal &= values.equal(state.key(a.cluster, first.args), state.key(a.cluster, second.args))
    return Tie(PathCondition(origin.facts, False), state, first, second, goal)


def both_there(state: SymbolicState, first: ActionInstance, second: ActionInstance) -> Term:
    """Returns the condition that two candidates are distinct.

    That is always so for different actions. Two of one action need different arguments, and an alarm each.
    """
    if (action := first.action) != second.action:
        return TRUE
    differ = ~values.equal(values.flat(first.args), values.flat(second.args))
    if action.cluster.signal is None:
        return differ
    channel = state.system.cells.channels[action.cluster.name]
    key, same = channel.key(first.args), values.equal(channel.key(first.args), channel.key(second.args))
    raised = state.store.read(channel.raised, key) if channel.raised else ZERO
    held = state.store.read(channel.count, key) - raised if action.timed else raised
    return differ & implies(same, le(const(2), held))


class _OrderEnd(NamedTuple):
    """One way for an order to end: in `store`, where `path` holds. Each real execution meets the path of some end."""

    kind: Literal["state", "stop", "fault"]
    path: tuple[Term, ...]
    store: Store


class _OutOfWork(Exception):
    """An attempt has used up its budget, and so fails."""


class Joiner:
    """Tries to join the two orders of one tie. Each public method is one attempt, and True is a proof."""

    def __init__(self, prover: Prover, found: Tie, can_happen: Callable[[Hazard], bool], watchful: bool) -> None:
        """Prepares to join the tie `found`.

        `can_happen` returns False for a hazard that is proved impossible. `watchful` says that a fault between steps,
        as in a condition or an invariant, may happen and must be considered.
        """
        self.system = prover.system
        self.cells = prover.system.cells
        self.tie = found
        self.can_happen = can_happen
        self.watchful = watchful
        self._max_work = _MAX_WORK * (1 + min(len(self.system.actions), _MAX_ACTIONS_COUNTED) // _ACTIONS_PER_SHARE)
        self.tags = (f"join {at}" for at in count())
        self.work = 0
        held = [self._held(found.state, one) for one in (found.first, found.second)]
        self.solver = prover.solver([*found.path_condition.facts, found.goal, *held])
        self.actions: list[SystemAction] = []

    def commute(self) -> bool:
        """Can each of the two steps go straight after the other, with the same result in both orders?"""
        return self._agree(None)

    def commute_or_stop(self) -> bool:
        """Do the two commute, if a stop cluster goes as soon as it is enabled? Only for steps that are not timed."""
        self.actions = [action for action in self.system.stoppers if not action.timed]
        return bool(self.actions) and not self.tie.first.action.timed and self._agree(None)

    def join(self, actions: Sequence[SystemAction], alarms: Sequence[SystemAction]) -> bool:
        """Do the orders agree once none of `actions` is enabled, and those of `alarms` that are due have been taken?"""
        ranked = self.system.model.outranked_by
        self.actions = sorted(actions, key=lambda action: (len(ranked[action.cluster.name]), not action.cluster.stops))
        return self._agree(alarms)

    def _agree(self, alarms: Sequence[SystemAction] | None) -> bool:
        """Makes one attempt to prove that both orders end alike. `alarms` are the timed actions that may be taken.

        If `alarms` is None, each order takes the tie's other step explicitly. Otherwise it does so only if that step is
        timed, and an untimed one gets its turn as one of `self.actions`.
        """
        with self.solver.session.allowance(_ATTEMPT_ALLOWANCE):
            return self._all_ends_agree(alarms)

    def _all_ends_agree(self, alarms: Sequence[SystemAction] | None) -> bool:
        self.work, tied = 0, self.tie
        try:
            left = list(self._take(tied.state, (), tied.first, tied.second, alarms, 0))
            right = self._take(tied.state, (), tied.second, tied.first, alarms, 0)
            return all(self.solver.refutes(*a.path, *b.path, self._differ(a, b)) for b in right for a in left)
        except _OutOfWork:
            return False

    def _held(self, state: SymbolicState, instance: ActionInstance) -> Term:
        """Returns the condition that the instance's own alarm is pending.

        It reads the ledger, the exact count by all arguments, because the other cells cannot tell payloads apart.
        """
        action, args = instance
        if action.cluster.signal is None:
            return TRUE
        when = (FALSE, state.store.read(NOW)) if action.timed else (TRUE, ZERO)
        return le(ONE, state.store.read(self.cells.channels[action.cluster.name].ledger, (*values.flat(args), *when)))

    def _possible(self, path: tuple[Term, ...]) -> bool:
        """May the case `path` happen? Each call counts against the attempt's budget, and may raise `_OutOfWork`."""
        self.work += 1
        if self.work > self._max_work or self.solver.session.left <= 0:
            raise _OutOfWork
        return not self.solver.refutes(*path)

    def _faults(self, path: tuple[Term, ...], hazards: list[Hazard]) -> Iterator[_OrderEnd]:
        """Yield the end in which one of the hazards ends the run, if that may happen."""
        fault = or_(*(one.when for one in hazards if one.rule != "duplicate-alarm" and self.can_happen(one)))
        if fault is not FALSE and self._possible((*path, fault)):
            yield _OrderEnd("fault", (*path, fault), Store())

    def _take(
        self,
        state: SymbolicState,
        path: tuple[Term, ...],
        now: ActionInstance,
        owed: ActionInstance | None,
        alarms: Sequence[SystemAction] | None,
        depth: int,
    ) -> Iterator[_OrderEnd]:
        """Take the step `now`, and yield the ends that follow. `owed` is the tie's other step, until it is taken."""
        outcome = state.step(*now, next(self.tags), ledger=True)
        self.solver.session.charge_building(outcome.spent)
        path = (*path, and_(*outcome.facts))
        yield from self._faults(path, outcome.hazards)
        yield from (
            _OrderEnd("stop", (*path, end.when), end.store)
            for end in outcome.exits
            if self._possible((*path, end.when))
        )
        if outcome.reach is not FALSE:
            yield from self._go_on(outcome.store, (*path, outcome.reach), owed, alarms, depth + 1)

    def _go_on(
        self,
        store: Store,
        path: tuple[Term, ...],
        owed: ActionInstance | None,
        alarms: Sequence[SystemAction] | None,
        depth: int,
    ) -> Iterator[_OrderEnd]:
        """Yields the ends that follow a state.

        There is a case for each of `_options` being the first that is legal, and one for none being legal.
        """
        state, charged = SymbolicState(self.system, store, next(self.tags)), 0
        for instance, exists, chosen in self._options(state, owed, alarms) if depth < _MAX_STEPS else ():
            self.solver.session.charge_building(state.here.spent - charged)
            charged = state.here.spent
            taking = (*path, exists, chosen, and_(*state.facts))
            if exists is not FALSE and self._possible((*path, exists, and_(*state.facts))):
                if self.watchful:
                    hazards = state.hazards
                    yield from self._faults((*taking, and_(*state.facts)), hazards)
                yield from self._take(state, taking, instance, None if instance is owed else owed, alarms, depth)
            path = (*path, ~exists)
        path = (*path, and_(*state.facts))
        if self._possible(path):
            yield _OrderEnd("state", path, store)

    def _options(
        self, state: SymbolicState, owed: ActionInstance | None, alarms: Sequence[SystemAction] | None
    ) -> Iterator[tuple[ActionInstance, Term, Term]]:
        """Yields the steps by which an order may go on, in the order in which they are preferred.

        Each comes with the condition that it is legal, and with what holds of its arguments if it is taken.
        """
        for action in (action for action in self.actions if not action.timed):
            # A step often enables an instance with its own arguments, so try those first to spare a search.
            named = action.cluster.params and not state.has_payload(action.cluster)
            for known in (self.tie.first, self.tie.second) if named else ():
                if state.arg_types(known.action.cluster) == state.arg_types(action.cluster):
                    yield ActionInstance(action, known.args), state.is_legal(action, known.args), TRUE
            yield self._first_instance(state, action)
        if owed and (alarms is None or owed.action.timed):
            allowed = state.settled if owed.action.timed else state.guard(owed.action.cluster, owed.args)
            yield owed, and_(allowed, self._held(state, owed), state.may_go_first(*owed)), state.is_candidate(*owed)
        for action in self.actions:
            if action in (alarms or ()):
                instance, exists, chosen = self._first_instance(state, action)
                yield instance, state.settled & exists, chosen

    def _first_instance(self, state: SymbolicState, action: SystemAction) -> tuple[ActionInstance, Term, Term]:
        """Returns an entry of `_options` for the legal instance with the least arguments, so both orders choose alike.

        Alarms with a payload (arguments of infinite type) are not ordered here, so for them it is any legal instance.
        """

        def rank(args: Args) -> values.Value:
            return tuple(indicator(leaf) if leaf.sort == "bool" else leaf for leaf in values.flat(args))

        instance = ActionInstance(action, state.any_args(action.cluster))
        exists = state.some(action, lambda args: state.may_go_first(action, args))
        chosen = state.is_legal(*instance) & self._held(state, instance)
        if instance.args and not state.has_payload(action.cluster):
            chosen &= ~state.some(
                action, lambda args: state.may_go_first(action, args) & values.less(rank(args), rank(instance.args))
            )
        return instance, exists, chosen

    def _differ(self, a: _OrderEnd, b: _OrderEnd) -> Term:
        """Returns the condition that two ends differ. After a stop only what reports read counts. All faults agree."""
        if a.kind != b.kind or a.kind == "fault":
            return const(a.kind != b.kind)
        model, changed = self.system.model, {**a.store.changed, **b.store.changed}

        def differs(cell: Uninterpreted) -> Term:
            return ~eq(a.store.definition(cell), b.store.definition(cell)) if cell in changed else FALSE

        # No time passes between the orders, so their time averages agree. After a stop, an attribute therefore counts
        # only if a report reads its last value.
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
            # The ledger's first value is unknown, so bound it: an entry held at most as many alarms as its key.
            for channel in (channel for channel in self.cells.channels.values() if channel.ledger in changed):
                arguments = formals(channel.ledger)
                count_before = channel.count(*channel.key(values.split(arguments, channel.params)))
                tests.append(differs(channel.ledger) & between(ZERO, channel.ledger(*arguments), count_before))
        return or_(*tests)

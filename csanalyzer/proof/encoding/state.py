"""The language's scheduling rules on a symbolic state: what is a candidate, what may go first, and what a step does.

A *candidate* is an instance of a cluster whose condition holds, or an alarm that is due. It is *legal* if priorities
and stop clusters let it go. A state is *settled* if no condition holds, and only then does the clock move.

Why it is sound: every step of a real run is legal here. The clock moves to any time that passes no waiting alarm, and a
timed step needs its alarm to be due then. The payload of an alarm (its arguments of infinite type) is not kept, so it
is an unknown within the known bounds.

Example: with `cluster a when x > 0`, `cluster b when y > 0` and `priority a > b`, `b` is a candidate where `y > 0`, and
legal where also `x <= 0`. The state is settled where `x <= 0 and y <= 0`.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

from csanalyzer.model.core import Cluster
from csanalyzer.proof.encoding import axioms
from csanalyzer.proof.encoding.calendar import matching
from csanalyzer.proof.encoding.cells import NOW, Channel, Store
from csanalyzer.proof.encoding.draws import InstancePairing
from csanalyzer.proof.encoding.evaluation import Hazard, Locals
from csanalyzer.proof.encoding.expressions import Evaluator
from csanalyzer.proof.encoding.slopes import GIVEN
from csanalyzer.proof.encoding.statements import Executor, Outcome
from csanalyzer.proof.encoding.system import System, SystemAction
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.cone import SETTLED, SOUND
from csanalyzer.proof.smt.terms import TRUE, ZERO, Term, and_, between, eq, implies, le, lt
from csanalyzer.proof.smt.values import Value
from csanalyzer.syntax import tree as t

Args = Sequence[Value]


class SymbolicState:
    """Builds formulas about the state `store`, and the steps from it. `tag` goes into the names of new unknowns.

    Whoever uses a formula must also assume `facts`. That list grows with each formula, so read it afterwards.
    """

    def __init__(self, system: System, store: Store, tag: str) -> None:
        self.system = system
        self.model = system.model
        self.store = store
        self.tag = tag if store.changed else GIVEN + tag
        self.evaluator = system.evaluator(store, self.tag)
        self.here = self.evaluator.here
        self.domains = self.evaluator.domains
        self.facts = self.here.facts
        self._present: dict[SystemAction, Term] = {}

    def arg_types(self, cluster: Cluster) -> list[t.Type]:
        """The types of a step's arguments: those of the cluster's signal, or else of its parameters."""
        if cluster.signal is None:
            return [param.type for param in cluster.params]
        return list(self.system.cells.channels[cluster.name].params)

    def any_args(self, cluster: Cluster) -> list[Value]:
        """New unknowns for the arguments of a step. `is_candidate` restricts them."""
        return [self.here.any_value(type_) for type_ in self.arg_types(cluster)]

    def _locals(self, cluster: Cluster, args: Args) -> Locals:
        sent = self.arg_types(cluster)
        return {
            p.symbol: values.convert(arg, type_, p.type)
            for p, arg, type_ in zip(cluster.params, args, sent, strict=True)
        }

    def _plausible(self, cluster: Cluster, args: Args) -> Term:
        """Could a pending alarm, or an instance, have these arguments?"""
        tests = [self.domains.member(arg, type_) for arg, type_ in zip(args, self.arg_types(cluster), strict=True)]
        for summary in self.system.cells.channels[cluster.name].summaries if cluster.signal else ():
            if summary.least and summary.most:
                tests.append(
                    between(self.store.read(summary.least), args[summary.at][0], self.store.read(summary.most))
                )
        return and_(*tests)

    def _held(self, action: SystemAction, args: Args) -> Term:
        """The condition that the calendar holds the alarm that the action needs: a due one, or a raised one."""
        if action.cluster.signal is None:
            return TRUE
        channel = self.system.cells.channels[action.cluster.name]
        key = channel.key(args)
        if channel.raised and not action.timed:
            return lt(ZERO, self.store.read(channel.raised, key))
        return lt(ZERO, axioms.waiting(self.store, channel, key)) & eq(
            self.store.read(channel.due, key), self.store.read(NOW)
        )

    def guard(self, cluster: Cluster, args: Args, part: t.Expr | None = None) -> Term:
        """The cluster's condition without its signal, or a `part` of it. Its faults are left to `hazards`."""
        with self.here.unchecked():
            return self.evaluator.term(part or cluster.guard or t.truth(True), self._locals(cluster, args))

    def _ready(self, action: SystemAction, args: Args) -> Term:
        return self._held(action, args) & (TRUE if action.timed else self.guard(action.cluster, args))

    def is_candidate(self, action: SystemAction, args: Args) -> Term:
        """The condition that this instance is enabled, or that its alarm is due.

        An alarm's payload is not kept, so for an alarm that has one, this only says that it may be so.
        """
        return self._plausible(action.cluster, args) & self._ready(action, args)

    def has_payload(self, cluster: Cluster) -> bool:
        """Do the cluster's alarms have an argument of infinite type, which the cells do not keep?"""
        return cluster.signal is not None and not all(self.system.cells.channels[cluster.name].keyed)

    def some(self, action: SystemAction, test: Callable[[Args], Term]) -> Term:
        """The condition that some candidate of the action passes the test."""
        cluster, types = action.cluster, self.arg_types(action.cluster)
        listed = self.system.cells.channels[cluster.name].keyed if cluster.signal else [True] * len(types)

        def at(keys: list[Value]) -> Term:
            # The payload is not kept, so each key gets an unknown one, which the solver may choose to pass the test.
            given = iter(keys)
            args = [
                next(given) if keyed else self.here.any_value(type_) for type_, keyed in zip(types, listed, strict=True)
            ]
            if not all(listed):
                self.here.assume(implies(self._held(action, args), self._plausible(cluster, args)))
            return self._ready(action, args) & test(args)

        return self.domains.some([type_ for type_, keyed in zip(types, listed, strict=True) if keyed], at)

    def present(self, action: SystemAction) -> Term:
        """The condition that the action has a candidate."""
        if action not in self._present:
            self._present[action] = self.some(action, lambda _: TRUE)
        return self._present[action]

    @cached_property
    def settled(self) -> Term:
        """The condition that nothing is enabled, so that the clock may move."""
        return and_(*(~self.present(action) for action in self.system.actions if not action.timed))

    def none_waiting(self, channel: Channel) -> Term:
        """The condition that no alarm of the channel can still fall due: any that is pending is raised."""
        raised = matching(self.domains, channel, (), channel.raised) if channel.raised else ZERO
        return le(self.store.read(channel.total), raised)

    @cached_property
    def exhausted(self) -> Term:
        """The condition that no alarm at all can still fall due."""
        return and_(*map(self.none_waiting, self.system.cells.channels.values()))

    def key(self, cluster: Cluster, args: Args) -> Value:
        """The rank of an instance under `priority ... by`. The lexicographically least goes first."""
        assert cluster.key
        with self.here.unchecked():
            return self.domains.rank(self.evaluator.value(cluster.key, self._locals(cluster, args)), cluster.key.type)

    def _unbeaten(self, action: SystemAction) -> Term:
        """The condition that no cluster that outranks the action has a candidate."""
        rivals = self.system.actions_of(self.model.outranked_by[action.cluster.name], action.timed)
        return and_(*(~self.present(rival) for rival in rivals))

    def may_go_first(self, action: SystemAction, args: Args) -> Term:
        """The condition that priorities and stop clusters let this candidate go."""
        cluster, tests = action.cluster, [self._unbeaten(action)]
        if cluster.key and cluster.params:
            mine = self.key(cluster, args)
            tests.append(~self.some(action, lambda other: values.less(self.key(cluster, other), mine)))
        if not cluster.stops:
            stoppers = (other for other in self.system.stoppers if other.timed == action.timed)
            tests += [~(self.present(other) & self._unbeaten(other)) for other in stoppers]
        return and_(*tests)

    def is_legal(self, action: SystemAction, args: Args) -> Term:
        """The condition that this instance may go next. For a timed action, also assume the condition from `before`."""
        return self.is_candidate(action, args) & self.may_go_first(action, args)

    @cached_property
    def later(self) -> "SymbolicState":
        """This state with the clock moved on by any amount, and sharing its `facts`.

        The clock passes no waiting alarm, unless the system is local.
        """
        store, then = self.store.copy(), self.here.unknown("real")
        store.write(NOW, (), then)
        state = SymbolicState(self.system, store, f"{self.tag} later")
        state.facts = state.here.facts = self.facts
        self.facts += [le(self.store.read(NOW), then)]
        if not self.system.local:
            self.facts += [
                axioms.not_overdue(state.domains, channel) for channel in self.system.cells.channels.values()
            ]
        return state

    @cached_property
    def invariants_hold(self) -> Term:
        """The condition that the model's own `invariant` declarations hold."""
        with self.here.unchecked():
            return and_(*(self.evaluator.term(invariant.condition, {}) for invariant in self.model.invariants))

    def before(self, action: SystemAction) -> tuple["SymbolicState", Term]:
        """The state in which the action starts, and the condition of getting there from this one.

        For a timed action this state must be settled and meet the declared invariants, and the clock moves.
        """
        if not action.timed:
            return self, TRUE
        return self.later, SETTLED & SOUND if self._by_name else self.settled & self.invariants_hold

    @property
    def _by_name(self) -> bool:
        """Are the names `SETTLED` and `SOUND` used in place of their long formulas?

        That is so in a local system, and only for the unknown state, since that is the state they describe.
        """
        return self.system.local and not self.store.changed

    def step(self, action: SystemAction, args: Args, tag: str, *, ledger: bool = False) -> Outcome:
        """Execute one step from this state, which stays as it is. The caller must assume that the step is legal.

        With `ledger`, draws are paired and alarms and observations counted exactly, so that two orders can be compared.
        """
        cluster, local = action.cluster, self._locals(action.cluster, args)
        pairing = InstancePairing(cluster, values.flat(list(local.values()))) if ledger else None
        evaluator = self.system.evaluator(self.store.copy(), tag, pairing)
        executor = Executor(evaluator)
        if action.timed:
            _check_arguments(evaluator, cluster, args)
            executor.calendar.take(self.system.cells.channels[cluster.name], args)
        elif cluster.signal:
            executor.calendar.use_up(self.system.cells.channels[cluster.name], args)
        if not action.raises:
            executor.block(cluster.body, local)
        return executor.outcome()

    @cached_property
    def hazards(self) -> list[Hazard]:
        """The faults between steps: in conditions, keys, invariants, time averages and reports."""
        evaluator = self.system.evaluator(self.store, f"{self.tag} looking")
        here = evaluator.here
        for action in self.system.actions:
            cluster = action.cluster
            if action.timed and not cluster.key:
                continue
            state, arrived = self.before(action)
            args = self.any_args(cluster)
            here.store, here.reach = state.store, arrived & state._plausible(cluster, args) & state._held(action, args)
            if action.timed:
                _check_arguments(evaluator, cluster, args)
            elif cluster.guard:
                test = evaluator.term(cluster.guard, self._locals(cluster, args))
                here.reach &= test
            if cluster.key:
                evaluator.value(cluster.key, self._locals(cluster, args))
        here.store, here.reach = self.store, SETTLED if self._by_name else self.settled
        for invariant in self.model.invariants:
            here.require(evaluator.term(invariant.condition, {}), invariant.span, "invariant-violated")
            here.reach = SETTLED if self._by_name else here.reach
        sound = SETTLED & SOUND if self._by_name else here.reach
        going_on = TRUE if self._by_name or not self.model.averages else ~self.exhausted
        for call, binders in self.model.averages:
            local = {param.symbol: here.any_value(param.type) for param in binders}
            here.reach = and_(sound, going_on, lt(self.store.read(NOW), self.later.store.read(NOW)))
            here.reach &= and_(*(evaluator.domains.member(local[param.symbol], param.type) for param in binders))
            evaluator.value(call.args[0], local)
        ending = self.system.end_hazards(self.store, sound & self.exhausted, f"{self.tag} ending")
        self.facts += here.facts + ending.facts
        return here.hazards + ending.hazards


def _check_arguments(evaluator: Evaluator, cluster: Cluster, args: Args) -> None:
    """Record the hazards of fitting an alarm's arguments to the types of the cluster's parameters."""
    sent = {param.symbol: arg for param, arg in zip(cluster.params, args, strict=True)}
    for fit in cluster.checks:
        evaluator.value(fit, sent)

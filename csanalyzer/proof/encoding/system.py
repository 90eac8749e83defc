"""The language's step relation on symbolic states, for all inputs at once."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from csanalyzer.model.core import Cluster, Model
from csanalyzer.proof.encoding import axioms
from csanalyzer.proof.encoding.cells import NOW, Cells, Store
from csanalyzer.proof.encoding.evaluation import Hazard, Locals
from csanalyzer.proof.encoding.loops import Executor
from csanalyzer.proof.encoding.slopes import GIVEN
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.cone import SETTLED, SOUND, conjuncts
from csanalyzer.proof.smt.terms import FALSE, TRUE, ZERO, Term, and_, between, eq, implies, le, lt, or_
from csanalyzer.proof.smt.values import Value
from csanalyzer.syntax import tree as t

Args = Sequence[Value]


@dataclass(frozen=True)
class SystemAction:
    """One kind of step: a cluster runs, or with `timed` its alarm is taken."""

    cluster: Cluster
    timed: bool

    @property
    def raises(self) -> bool:
        return self.timed and self.cluster.guard is not None


class System:
    """The inputs are unknown unless pinned. `given` restricts them.

    In a `local` system a step is described by its own cluster alone: it assumes nothing of priorities or of
    other alarms, and that the state is settled only by name.
    """

    def __init__(self, model: Model, pinned: Mapping[str, Any], *, local: bool = False) -> None:
        self.model = model
        self.local = local
        self.cells = Cells(model)
        self.fixed: dict[str, Value] = {}
        self._prelude = here = self.executor(Store(), "fixed")
        given = []
        for name, item in model.fixed.items():
            if isinstance(item, t.Const):
                self._define(item)
                continue
            if name in pinned:
                self.fixed[name] = values.constant(pinned[name], item.type, self.cells.tags)
            else:
                self.fixed[name] = tuple(cell() for cell in self.cells.inputs[name])
            given.append(self._allows(partial(here.member, self.fixed[name], item.type)))
        given += [self._allows(partial(here.term, assumption.condition, {})) for assumption in model.assumptions]
        for bounds in model.ranges:
            here.term(bounds.low, {}), here.term(bounds.high, {})
        self.given = [*conjuncts(given), *here.facts]
        self.actions = [SystemAction(c, False) for c in model.guarded] + [SystemAction(c, True) for c in model.timed]
        self.stoppers = [action for action in self.actions if action.cluster.stops]
        self._places = {(action.cluster.name, action.timed): at for at, action in enumerate(self.actions)}

    def _define(self, const: t.Const) -> None:
        """Each constant is evaluated, even after another has faulted. A run reports the first fault."""
        here = self._prelude
        before, first, here.reach, here.faulted_reads = here.reach, len(here.hazards), TRUE, []
        self.fixed[const.name] = here.value(const.value, {})
        if (faults := or_(*(hazard.when for hazard in here.hazards[first:]), *here.faulted_reads)) is not FALSE:
            here.faulted[const.name] = faults
        here.hazards[first:] = [hazard._replace(when=before & hazard.when) for hazard in here.hazards[first:]]
        here.reach &= before

    def _allows(self, test: Callable[[], Term]) -> Term:
        """A test of the inputs that faults excludes them. One that reads a faulted constant does not."""
        here = self._prelude
        with here.unchecked():
            here.reach, here.faulted_reads = TRUE, []
            return or_(test() & here.reach, *here.faulted_reads)

    def actions_of(self, clusters: Iterable[str], timed: bool) -> list[SystemAction]:
        places = (self._places.get((name, timed)) for name in clusters)
        return [self.actions[at] for at in sorted(at for at in places if at is not None)]

    def executor(self, store: Store, tag: str, *, ledger: bool = False) -> Executor:
        return Executor(self.cells, self.fixed, store, tag, ledger=ledger)

    def initialize(self, tag: str = "start") -> Executor:
        store = Store({cell: FALSE if cell.sort == "bool" else ZERO for cell in self.cells.state})
        here = self.executor(store, tag)
        here.reach, here.hazards = self._prelude.reach, list(self._prelude.hazards)
        for name, attribute in self.model.attributes.items():
            if attribute.initial:
                here.assign(t.Name(name, "attribute"), (), here.value(attribute.initial, {}))
        here.block(self.model.initialization.body, {})
        return here

    @cached_property
    def axioms(self) -> list[Term]:
        """Of the unknown state."""
        here = self.executor(Store(), "axiom")
        found = [le(ZERO, NOW()), *(axioms.typed(here, attribute) for attribute in self.cells.attributes.values())]
        for channel in self.cells.channels.values():
            found += [axioms.consistent(here, channel), axioms.not_overdue(here, channel)]
        return [*found, *here.facts]

    def end_hazards(self, store: Store, when: Term, tag: str) -> Executor:
        """The faults of the reports, for a run that ends in this state."""
        here = self.executor(store, tag)
        for report in self.model.reports:
            here.reach = when
            here.value(report.value, {})
        return here


class SymbolicState:
    """Questions about one state. Whoever uses an answer must also assume `facts`, read afterwards."""

    def __init__(self, system: System, store: Store, tag: str) -> None:
        self.system = system
        self.model = system.model
        self.store = store
        self.tag = tag if store.changed else GIVEN + tag
        self.here = system.executor(store, self.tag)
        self.facts = self.here.facts
        self._present: dict[SystemAction, Term] = {}

    def domains(self, cluster: Cluster) -> list[t.Type]:
        if cluster.signal is None:
            return [param.type for param in cluster.params]
        return list(self.system.cells.channels[cluster.name].params)

    def any_args(self, cluster: Cluster) -> list[Value]:
        return [self.here.any_value(type_) for type_ in self.domains(cluster)]

    def _locals(self, cluster: Cluster, args: Args) -> Locals:
        sent = self.domains(cluster)
        return {
            p.symbol: values.convert(arg, type_, p.type)
            for p, arg, type_ in zip(cluster.params, args, sent, strict=True)
        }

    def _plausible(self, cluster: Cluster, args: Args) -> Term:
        """Could a pending alarm, or an instance, have these arguments?"""
        tests = [self.here.member(arg, type_) for arg, type_ in zip(args, self.domains(cluster), strict=True)]
        for summary in self.system.cells.channels[cluster.name].summaries if cluster.signal else ():
            if summary.least and summary.most:
                tests.append(
                    between(self.store.read(summary.least), args[summary.at][0], self.store.read(summary.most))
                )
        return and_(*tests)

    def _held(self, action: SystemAction, args: Args) -> Term:
        """Does the calendar hold what the move needs?"""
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
        """The condition without its signal, or a part of it."""
        with self.here.unchecked():
            return self.here.term(part or cluster.guard or t.truth(True), self._locals(cluster, args))

    def _ready(self, action: SystemAction, args: Args) -> Term:
        return self._held(action, args) & (TRUE if action.timed else self.guard(action.cluster, args))

    def is_candidate(self, action: SystemAction, args: Args) -> Term:
        """Is this instance enabled, or its alarm due? For a payload, which is not kept: may it be?"""
        return self._plausible(action.cluster, args) & self._ready(action, args)

    def has_payload(self, cluster: Cluster) -> bool:
        return cluster.signal is not None and not all(self.system.cells.channels[cluster.name].keyed)

    def some(self, action: SystemAction, test: Callable[[Args], Term]) -> Term:
        """Is there a candidate that passes the test?"""
        cluster, domains = action.cluster, self.domains(action.cluster)
        listed = self.system.cells.channels[cluster.name].keyed if cluster.signal else [True] * len(domains)

        def at(keys: list[Value]) -> Term:
            # For each key one unknown payload: one that passes if any does.
            given = iter(keys)
            args = [
                next(given) if keyed else self.here.any_value(type_)
                for type_, keyed in zip(domains, listed, strict=True)
            ]
            if not all(listed):
                self.here.assume(implies(self._held(action, args), self._plausible(cluster, args)))
            return self._ready(action, args) & test(args)

        return self.here.some([type_ for type_, keyed in zip(domains, listed, strict=True) if keyed], at)

    def present(self, action: SystemAction) -> Term:
        """Is some instance a candidate?"""
        if action not in self._present:
            self._present[action] = self.some(action, lambda _: TRUE)
        return self._present[action]

    @cached_property
    def settled(self) -> Term:
        return and_(*(~self.present(action) for action in self.system.actions if not action.timed))

    @cached_property
    def exhausted(self) -> Term:
        """No alarm can still fall due."""
        return and_(
            *(
                le(
                    self.store.read(channel.total),
                    self.here.matching(channel, (), channel.raised) if channel.raised else ZERO,
                )
                for channel in self.system.cells.channels.values()
            )
        )

    def key(self, cluster: Cluster, args: Args) -> Value:
        assert cluster.key
        with self.here.unchecked():
            return self.here.rank(self.here.value(cluster.key, self._locals(cluster, args)), cluster.key.type)

    def _unbeaten(self, action: SystemAction) -> Term:
        rivals = self.system.actions_of(self.model.outranked_by[action.cluster.name], action.timed)
        return and_(*(~self.present(rival) for rival in rivals))

    def may_go_first(self, action: SystemAction, args: Args) -> Term:
        """Do priorities and stop clusters let this candidate go?"""
        cluster, tests = action.cluster, [self._unbeaten(action)]
        if cluster.key and cluster.params:
            mine = self.key(cluster, args)
            tests.append(~self.some(action, lambda other: values.less(self.key(cluster, other), mine)))
        if not cluster.stops:
            stoppers = (other for other in self.system.stoppers if other.timed == action.timed)
            tests += [~(self.present(other) & self._unbeaten(other)) for other in stoppers]
        return and_(*tests)

    def is_legal(self, action: SystemAction, args: Args) -> Term:
        """A timed move also needs the state before the clock moved to be settled."""
        return self.is_candidate(action, args) & self.may_go_first(action, args)

    @cached_property
    def later(self) -> "SymbolicState":
        """This state with the clock moved, but not past any alarm. Its `facts` are this state's."""
        store, then = self.store.copy(), self.here.unknown("real")
        store.write(NOW, (), then)
        state = SymbolicState(self.system, store, f"{self.tag} later")
        state.facts = state.here.facts = self.facts
        self.facts += [le(self.store.read(NOW), then)]
        if not self.system.local:
            self.facts += [axioms.not_overdue(state.here, channel) for channel in self.system.cells.channels.values()]
        return state

    @cached_property
    def invariants_hold(self) -> Term:
        with self.here.unchecked():
            return and_(*(self.here.term(invariant.condition, {}) for invariant in self.model.invariants))

    def before(self, action: SystemAction) -> tuple["SymbolicState", Term]:
        """The state in which the move starts, and what it takes to get there from this one."""
        if not action.timed:
            return self, TRUE
        return self.later, SETTLED & SOUND if self._by_name else self.settled & self.invariants_hold

    @property
    def _by_name(self) -> bool:
        return self.system.local and not self.store.changed

    def step(self, action: SystemAction, args: Args, tag: str, *, ledger: bool = False) -> Executor:
        cluster, here = action.cluster, self.system.executor(self.store.copy(), tag, ledger=ledger)
        if action.timed:
            _check_arguments(here, cluster, args)
            here.take(self.system.cells.channels[cluster.name], args)
        elif cluster.signal:
            here.use_up(self.system.cells.channels[cluster.name], args)
        if not action.raises:
            local = self._locals(cluster, args)
            here.instance = (cluster.name, cluster.params, values.flat(list(local.values())))
            here.block(cluster.body, local)
        return here

    @cached_property
    def hazards(self) -> list[Hazard]:
        """The faults between steps: in conditions, keys, invariants, time averages and reports."""
        here = self.system.executor(self.store, f"{self.tag} looking")
        for action in self.system.actions:
            cluster = action.cluster
            if action.timed and not cluster.key:
                continue
            state, arrived = self.before(action)
            args = self.any_args(cluster)
            here.store, here.reach = state.store, arrived & state._plausible(cluster, args) & state._held(action, args)
            if action.timed:
                _check_arguments(here, cluster, args)
            elif cluster.guard:
                test = here.term(cluster.guard, self._locals(cluster, args))
                here.reach &= test
            if cluster.key:
                here.value(cluster.key, self._locals(cluster, args))
        here.store, here.reach = self.store, SETTLED if self._by_name else self.settled
        for invariant in self.model.invariants:
            here.require(here.term(invariant.condition, {}), invariant.span, "invariant-violated")
            here.reach = SETTLED if self._by_name else here.reach
        sound = SETTLED & SOUND if self._by_name else here.reach
        going_on = TRUE if self._by_name or not self.model.averages else ~self.exhausted
        for call, binders in self.model.averages:
            local = {param.symbol: here.any_value(param.type) for param in binders}
            here.reach = and_(sound, going_on, lt(self.store.read(NOW), self.later.store.read(NOW)))
            here.reach &= and_(*(here.member(local[param.symbol], param.type) for param in binders))
            here.value(call.args[0], local)
        ending = self.system.end_hazards(self.store, sound & self.exhausted, f"{self.tag} ending")
        self.facts += here.facts + ending.facts
        return here.hazards + ending.hazards


def _check_arguments(here: Executor, cluster: Cluster, args: Args) -> None:
    """Those of an alarm, against the types of the cluster's parameters."""
    sent = {param.symbol: arg for param, arg in zip(cluster.params, args, strict=True)}
    for fit in cluster.checks:
        here.value(fit, sent)


@dataclass(frozen=True, eq=False)
class PathCondition:
    """Facts about the unknown state, which is a reachable one; or with `first` about the inputs alone."""

    facts: list[Term]
    first: bool


@dataclass(frozen=True, eq=False)
class SymbolicTransition(PathCondition):
    """A step from any state in which it is legal, or with no `action` the first step."""

    cluster: Cluster
    action: SystemAction | None
    args: Args
    outcome: Executor
    guard: Term = TRUE

    @property
    def after(self) -> Store:
        return self.outcome.store

    @cached_property
    def footprint(self) -> frozenset[str]:
        """The names of the cells that the cluster itself tests, reads or changes."""
        terms = (self.guard, self.outcome.reach, *self.after.changed.values())
        touched = frozenset(cell.name for cell in self.after.changed).union(*(term.free for term in terms))
        return touched - self.outcome.cells.common


def transitions(system: System) -> list[SymbolicTransition]:
    start = system.initialize()
    found = [SymbolicTransition(start.facts, True, system.model.initialization, None, (), start)]
    states = {timed: SymbolicState(system, Store(), "state") for timed in (False, True)}
    # No step follows a state in which a condition faults.
    looking = system.executor(Store(), f"{GIVEN}conditions")
    for cluster in () if system.local else system.model.guarded:
        if cluster.guard and cluster.signal is None and not cluster.params:
            looking.term(cluster.guard, {})
    unharmed = and_(looking.reach, *looking.facts)
    for at, action in enumerate(system.actions):
        state, arrived = (SymbolicState(system, Store(), "state") if system.local else states[action.timed]).before(
            action
        )
        args = state.any_args(action.cluster)
        legal = state.is_candidate(action, args) if system.local else state.is_legal(action, args)
        guard = TRUE if action.timed else state.guard(action.cluster, args)
        outcome = state.step(action, args, f"step {at}")
        found.append(
            SymbolicTransition(
                [arrived, legal, unharmed, *state.facts, *outcome.facts],
                False,
                action.cluster,
                action,
                args,
                outcome,
                guard,
            )
        )
    return found

"""Transitions."""

from dataclasses import dataclass
from functools import cached_property

from csanalyzer.model.core import Cluster
from csanalyzer.proof.encoding.cells import Store
from csanalyzer.proof.encoding.slopes import GIVEN
from csanalyzer.proof.encoding.state import Args, SymbolicState
from csanalyzer.proof.encoding.statements import Outcome
from csanalyzer.proof.encoding.system import System, SystemAction
from csanalyzer.proof.smt.terms import TRUE, Term, and_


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
    outcome: Outcome
    common: frozenset[str]  # the names that `footprint` leaves out
    guard: Term = TRUE

    @property
    def after(self) -> Store:
        return self.outcome.store

    @cached_property
    def footprint(self) -> frozenset[str]:
        """The names of the cells that the cluster itself tests, reads or changes."""
        terms = (self.guard, self.outcome.reach, *self.after.changed.values())
        touched = frozenset(cell.name for cell in self.after.changed).union(*(term.free for term in terms))
        return touched - self.common


def transitions(system: System) -> list[SymbolicTransition]:
    start, common = system.initialize(), system.cells.common
    found = [SymbolicTransition(start.facts, True, system.model.initialization, None, (), start, common)]
    states = {timed: SymbolicState(system, Store(), "state") for timed in (False, True)}
    # No step follows a state in which a condition faults.
    looking = system.evaluator(Store(), f"{GIVEN}conditions")
    for cluster in () if system.local else system.model.guarded:
        if cluster.guard and cluster.signal is None and not cluster.params:
            looking.term(cluster.guard, {})
    unharmed = and_(looking.here.reach, *looking.here.facts)
    for at, action in enumerate(system.actions):
        origin = SymbolicState(system, Store(), "state") if system.local else states[action.timed]
        state, arrived = origin.before(action)
        args = state.any_args(action.cluster)
        legal = state.is_candidate(action, args) if system.local else state.is_legal(action, args)
        guard = TRUE if action.timed else state.guard(action.cluster, args)
        outcome = state.step(action, args, f"step {at}")
        facts = [arrived, legal, unharmed, *state.facts, *outcome.facts]
        found.append(SymbolicTransition(facts, False, action.cluster, action, args, outcome, common, guard))
    return found

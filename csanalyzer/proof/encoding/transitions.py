"""The transition relation of a model: one formula for initialization, and one for each kind of step.

Each step starts in the unknown state, with unknown arguments, so one formula covers all instances in all states.

Why it is sound: every step of a run is an instance of one of these. So a fact that initialization establishes and every
other transition keeps holds after every step that neither stops nor faults.

Example: `cluster begin when waiting > 0 { waiting -= 1 }` is one transition, with `waiting > 0` among its facts and
`waiting - 1` for `waiting` after it. `cluster leave when done and free` is two: its alarm falls due and is raised, and
later its actions run.
"""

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
    """The facts under which a goal is asked.

    They are about the unknown state, which is taken to be reachable, so that invariants apply. With `first` there is no
    state yet, and they are about the inputs alone.
    """

    facts: list[Term]
    first: bool


@dataclass(frozen=True, eq=False)
class SymbolicTransition(PathCondition):
    """One kind of step, taken from any state in which it is legal. If `action` is None, it is initialization.

    `facts` say that the step is legal, but not that it gets to its end: that is `outcome.reach`.
    """

    cluster: Cluster
    action: SystemAction | None
    args: Args
    outcome: Outcome
    common: frozenset[str]  # the names of the inputs and the clock, which `footprint` leaves out
    guard: Term = TRUE

    @property
    def after(self) -> Store:
        """The state after the step, where `outcome.reach` holds."""
        return self.outcome.store

    @cached_property
    def footprint(self) -> frozenset[str]:
        """The names of the cells that the cluster itself tests, reads or changes."""
        terms = (self.guard, self.outcome.reach, *self.after.changed.values())
        touched = frozenset(cell.name for cell in self.after.changed).union(*(term.free for term in terms))
        return touched - self.common


def transitions(system: System) -> list[SymbolicTransition]:
    """Initialization, followed by a transition for each of the system's actions, in their order."""
    start, common = system.initialize(), system.cells.common
    found = [SymbolicTransition(start.facts, True, system.model.initialization, None, (), start, common)]
    states = {timed: SymbolicState(system, Store(), "state") for timed in (False, True)}
    # A fault in a condition ends the run, so each step may assume that the conditions evaluated here do not fault.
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

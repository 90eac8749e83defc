"""Proves that all orders end alike, in a model where no step can take away another's turn.

Let an alarm that is due be taken at any point of its instant. If any two steps that are then possible
together can go in either order, to the same state, all runs of an instant end in one state (Keller, 1975).
The runs that the language allows are among those. Only neighbours need a query, however far a step's
consequences reach.
"""

from collections.abc import Iterator, Sequence

from csanalyzer.proof.confluence.joins import ActionInstance, Joiner, Tie, both_there
from csanalyzer.proof.encoding.cells import Store
from csanalyzer.proof.encoding.state import SymbolicState
from csanalyzer.proof.encoding.system import SystemAction
from csanalyzer.proof.encoding.transitions import PathCondition
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.smt.terms import TRUE, Term, and_


class _InAnyOrder(Joiner):
    def _options(
        self, state: SymbolicState, owed: ActionInstance | None, alarms: Sequence[SystemAction] | None
    ) -> Iterator[tuple[ActionInstance, Term, Term]]:
        if owed:
            allowed = TRUE if owed.action.timed else state.guard(owed.action.cluster, owed.args)
            yield (
                owed,
                allowed & self._held(state, owed),
                state.is_candidate(*owed),
            )


def commute_freely(prover: Prover, a: SystemAction, b: SystemAction) -> bool:
    """The prover must be a local one, whose invariants assume no order."""
    assert prover.local
    state = SymbolicState(prover.system, Store(), "look").later
    first, second = ActionInstance(a, state.any_args(a.cluster)), ActionInstance(b, state.any_args(b.cluster))
    goal = and_(state.is_candidate(*first), state.is_candidate(*second), both_there(state, first, second))
    found = Tie(PathCondition(state.facts, False), state, first, second, goal)
    return prover.refutes(found.path_condition, goal) or _InAnyOrder(prover, found, lambda _: True, False).commute()

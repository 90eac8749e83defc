"""Proves that all orders end alike in a persistent model: one where no step can take away another's turn.

The rules are relaxed first: priorities are ignored, and an alarm that is due may be taken at any point of its instant,
not only once the state has settled. Then each pair of steps that are possible together must commute: each stays
possible after the other, and both orders give the same state. Only neighbours, which touch the same state, need a
query, however far a step's consequences reach. That suits large models with many ties.

Why it is sound: if every pair commutes, all runs of an instant that end do so in one state (Keller, 1975). The runs
that the language allows are among the relaxed ones. The invariants used must hold in the relaxed runs too, as those of
a local prover do. The caller must ask about every pair of neighbours, and deal with faults and stop clusters.

Example: in a line of stations such as

    cluster begin when waiting > 0 and not busy { waiting -= 1  busy = true  setalarm(done, 1) }
    cluster arrive when arrival { waiting += 1  setalarm(arrival, 1) }

`arrive` cannot disable `begin`, and both orders leave the same `waiting`. A second cluster that took from `waiting`
could disable `begin`, and the proof would fail.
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
    """A joiner that takes the other step of the tie at once, without regard to priorities or settling."""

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
    """Do the two actions commute wherever both are candidates? True is a proof.

    The prover must be a local one, whose invariants assume no order.
    """
    assert prover.local
    state = SymbolicState(prover.system, Store(), "look").later
    first, second = ActionInstance(a, state.any_args(a.cluster)), ActionInstance(b, state.any_args(b.cluster))
    goal = and_(state.is_candidate(*first), state.is_candidate(*second), both_there(state, first, second))
    found = Tie(PathCondition(state.facts, False), state, first, second, goal)
    return prover.refutes(found.path_condition, goal) or _InAnyOrder(prover, found, lambda _: True, False).commute()

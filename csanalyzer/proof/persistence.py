"""Proves that all orders end alike, in a model where no step can take away another's turn.

Let an alarm that is due be taken at any point of its instant. If any two steps that are then possible
together can go in either order, to the same state, all runs of an instant end in one state (Keller, 1975).
The runs that the language allows are among those. Only neighbours need a query, however far a step's
consequences reach.
"""

from collections.abc import Iterator, Sequence

from csanalyzer.proof.cells import Store
from csanalyzer.proof.joins import Instance, Joiner, Tie, both_there
from csanalyzer.proof.prover import Prover
from csanalyzer.proof.system import Move, Scene, Situation
from csanalyzer.proof.terms import TRUE, Term, and_


class _InAnyOrder(Joiner):
    def _options(
        self, scene: Scene, owed: Instance | None, alarms: Sequence[Move] | None
    ) -> Iterator[tuple[Instance, Term, Term]]:
        if owed:
            allowed = TRUE if owed.move.timed else scene.guard(owed.move.cluster, owed.args)
            yield (
                owed,
                allowed & self._held(scene, owed),
                scene.is_candidate(*owed),
            )


def commute_freely(prover: Prover, a: Move, b: Move) -> bool:
    """The prover must be a local one, whose invariants assume no order."""
    assert prover.local
    scene = Scene(prover.system, Store(), "look").later
    first, second = Instance(a, scene.any_args(a.cluster)), Instance(b, scene.any_args(b.cluster))
    goal = and_(scene.is_candidate(*first), scene.is_candidate(*second), both_there(scene, first, second))
    found = Tie(Situation(scene.facts, False), scene, first, second, goal)
    return prover.refutes(found.situation, goal) or _InAnyOrder(prover, found, lambda _: True, False).commute()

"""Strongest postconditions along the clusters that follow one step, by which the event view drops tests and loops.

A conversion merges a step and the clusters that it sets off into one event. This module executes that sequence
symbolically, so that the conversion can ask whether a test can be true at some point of it.

Why it is sound: the formula at a point allows every state that a real run can have there. A loop is not followed: all
that it may change becomes unknown, apart from the invariants. These hold only between whole clusters of a real run, so
the caller must put each point there.

Example: after `cluster finish when done { busy = false }`, the condition `waiting > 0 and not busy` of `begin` may
hold. After the actions of `begin`, which set `busy = true`, it is refuted. So the event needs an `if` for `begin`, and
no `while`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

from csanalyzer.proof.encoding.cells import Store
from csanalyzer.proof.encoding.expressions import Evaluator
from csanalyzer.proof.encoding.loops import touched_cells
from csanalyzer.proof.encoding.statements import Executor
from csanalyzer.proof.encoding.transitions import SymbolicTransition
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.smt.terms import FALSE, Term, implies, or_
from csanalyzer.syntax import tree as t


@dataclass(frozen=True)
class SequencePoint:
    """A point in the sequence: the state there, and the condition of getting there."""

    store: Store
    reach: Term

    def given(self, test: Term) -> "SequencePoint":
        """The same point, reached only where the test holds."""
        return replace(self, reach=self.reach & test)


class Trail:
    """Executes the clusters that follow `step`, from the point `start`, and answers questions on the way."""

    def __init__(self, prover: Prover, step: SymbolicTransition) -> None:
        self.prover = prover
        self.start = SequencePoint(step.after, step.outcome.reach)
        self.solver = prover.new_solver(step, informed=False)
        self.known = {} if step.first else prover.worded(*step.facts, *step.after.changed.values())
        self._tags = (f"sequence {at}" for at in count())

    def _evaluator(self, place: SequencePoint) -> Evaluator:
        evaluator = self.prover.system.evaluator(place.store.copy(), next(self._tags))
        evaluator.here.reach = place.reach
        return evaluator

    def test(self, place: SequencePoint, test: t.Expr) -> tuple[Term, Term]:
        """Return the test's value at a point, and the condition that evaluating it there faults."""
        evaluator = self._evaluator(place)
        value, here = evaluator.term(test, {}), evaluator.here
        self.solver.add(*here.facts)
        return value, or_(*(hazard.when for hazard in here.hazards))

    def run(self, place: SequencePoint, body: t.Block) -> SequencePoint:
        """The point after a cluster's actions."""
        executor = Executor(self._evaluator(place))
        executor.block(body, {})
        outcome = executor.outcome()
        self.solver.add(*outcome.facts)
        return SequencePoint(outcome.store, outcome.reach)

    def after_any_of(self, place: SequencePoint, bodies: Sequence[t.Block]) -> SequencePoint:
        """The point after the bodies have run any number of times. What they touch is known only by the invariants."""
        evaluator = self._evaluator(place)
        here, touched = evaluator.here, touched_cells(evaluator, *(stmt for body in bodies for stmt in body))
        near = [Store().definition(cell) for cell in touched]
        for cell in touched:
            here.store.changed[cell] = here.forget(cell)
        self.solver.add(*(implies(place.reach, here.store.rewrite(axiom)) for axiom in self.prover.axioms(*near)))
        invariants = self.prover.worded(*near).items()
        self.known |= {implies(place.reach, here.store.rewrite(fact)): text for fact, text in invariants}
        return SequencePoint(here.store, place.reach)

    def refutes(self, goal: Term) -> bool:
        """Is the goal impossible, given the invariants?"""
        return self.solver.refutes(goal, *self.known)

    def reasons(self, goal: Term) -> tuple[str, ...] | None:
        """Returns the texts of the invariants that are needed to refute the goal, or None if it is not refuted."""
        if goal is FALSE or self.solver.refutes(goal):
            return ()
        return self.prover.fewest(self.solver, goal, self.known)


def merged(branches: Sequence[tuple[Term, SequencePoint]], otherwise: SequencePoint) -> SequencePoint:
    """The point after an `if`, from the test and the end of each branch, and the point where no test held."""
    store = otherwise.store
    for test, end in reversed(branches):
        store = end.store.merged(FALSE if end.reach is FALSE else test, store)
    return SequencePoint(store, or_(otherwise.reach, *(end.reach for _, end in branches)))

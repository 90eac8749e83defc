"""Pre- and postconditions along a sequence of clusters that follows one step."""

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
        return replace(self, reach=self.reach & test)


class Trail:
    """Each place must lie between two whole clusters of a real run, so that the invariants hold there."""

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
        """Its value there, and where evaluating it may fault."""
        evaluator = self._evaluator(place)
        value, here = evaluator.term(test, {}), evaluator.here
        self.solver.add(*here.facts)
        return value, or_(*(hazard.when for hazard in here.hazards))

    def run(self, place: SequencePoint, body: t.Block) -> SequencePoint:
        executor = Executor(self._evaluator(place))
        executor.block(body, {})
        outcome = executor.outcome()
        self.solver.add(*outcome.facts)
        return SequencePoint(outcome.store, outcome.reach)

    def after_any_of(self, place: SequencePoint, bodies: Sequence[t.Block]) -> SequencePoint:
        """After the bodies have run any number of times: what they touch is known only by the invariants."""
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
        return self.solver.refutes(goal, *self.known)

    def reasons(self, goal: Term) -> tuple[str, ...] | None:
        """The invariants it takes to show the goal impossible, or None if they do not."""
        if goal is FALSE or self.solver.refutes(goal):
            return ()
        return self.prover.fewest(self.solver, goal, self.known)


def merged(branches: Sequence[tuple[Term, SequencePoint]], otherwise: SequencePoint) -> SequencePoint:
    """After an `if` whose tests and ends these are."""
    store = otherwise.store
    for test, end in reversed(branches):
        store = end.store.merged(FALSE if end.reach is FALSE else test, store)
    return SequencePoint(store, or_(otherwise.reach, *(end.reach for _, end in branches)))

"""Proves what follows one given state of a run: that a loop can repeat for ever, or that a cluster never runs again.

A finite run cannot show either if no state repeats, so these proofs are what confirms such a counterexample. The inputs
are those of the run. Facts are guessed from the state and some later ones, and Houdini keeps those that the steps in
question preserve.

Why it is sound: it is induction that starts at the given state instead of at initialization. Each fact is evaluated in
that state, and the solver shows that the steps keep it. The later states only guide the guessing. A fact
that cannot be evaluated exactly, such as one about a very long array, is dropped.

Example: a run reaches `level == 1` with

    cluster fill when level > 0 { level += 1 }

`level >= 1` holds there and `fill` keeps it. Under that fact `fill` is always legal and cannot fault, so it can repeat
for ever: the facts describe a recurrent set. They also show that a cluster with the condition `level == 0` never runs
again.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from csanalyzer.engine.stepper import Point
from csanalyzer.model.core import Model
from csanalyzer.model.hazards import Hazards
from csanalyzer.proof.encoding.cells import NOW, Store
from csanalyzer.proof.encoding.state import SymbolicState
from csanalyzer.proof.encoding.system import SystemAction
from csanalyzer.proof.encoding.transitions import SymbolicTransition
from csanalyzer.proof.invariants.candidates import Candidate
from csanalyzer.proof.invariants.houdini import inductive
from csanalyzer.proof.invariants.mining import Miner
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.invariants.samples import reader, sample_of, truth_in
from csanalyzer.proof.invariants.timing import timed_candidates
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.terms import TRUE, ZERO, Term, and_, const, eq, implies, le, lt, or_

# The budget for finding the facts that last, in multiples of the limit for one query. It is tuned low, as a search may
# ask about many states.
_BASE_ALLOWANCE = 4
_STEPS_PER_QUERY = 2  # that budget grows by 1 for every this many steps, as each must be shown to keep the facts


class Future:
    """Proves claims about every run from the state `points[0]`. The other points are later states, to guide guesses.

    `limit` and `queries` are budgets, as for `Prover`.
    """

    def __init__(
        self, model: Model, inputs: Mapping[str, Any], points: Sequence[Point], limit: int, queries: int
    ) -> None:
        self.prover = Prover(model, inputs, limit, queries)
        self.queries = queries
        self.samples = [sample_of(self.prover.system.cells, inputs, point) for point in points]

    def _lasting(self, steps: Sequence[SymbolicTransition]) -> list[Term]:
        """Facts that hold in the first state and that all the steps keep."""
        words = self.prover.words
        miner = Miner(words, self.prover.transitions, self.samples)
        guesses = [*miner.untimed(), *timed_candidates(miner)]
        for quantity in (*words.whole.quantities, *words.whole.gaps):
            start = const(reader(quantity)(self.samples[0]))
            guesses += (Candidate(words.whole, test, "") for test in (le(start, quantity), le(quantity, start)))
        for timer in words.whole.timers:
            guesses.append(Candidate(words.whole, implies(lt(ZERO, timer.waiting), eq(timer.due, NOW())), ""))
        solvers = [(step, self.prover.bare_solver(step.facts)) for step in steps]
        with self.prover.session.allowance(_BASE_ALLOWANCE + len(steps) // _STEPS_PER_QUERY):
            found = inductive(filter(self._holds_now, guesses), solvers, self.queries * len(steps)) or []
        # Houdini may have put other candidates in the place of those that fell, and these need the base case too.
        return [one.fact for one in found] if all(map(self._holds_now, found)) else []

    def _holds_now(self, candidate: Candidate) -> bool:
        return next(truth_in(candidate.fact, self.samples)) is True

    def never_runs(self, cluster: str) -> bool:
        """Is it proved that the cluster's actions never run from the first state on?"""
        steps = self.prover.transitions[1:]
        facts = self._lasting(steps)
        own = (step for step in steps if step.cluster.name == cluster and step.action and not step.action.raises)
        return all(self.prover.bare_solver([*facts, *step.facts]).refutes() for step in own)

    def repeats(self, loop: Sequence[Point], draws: Iterable[Mapping[Any, Any]]) -> bool:
        """Is it proved that the steps that led to the points of `loop` can be taken again and again?

        `draws` gives, for each step, the values of its draws by their span. A round is treated as one transition, and
        must be legal and free of faults and stops wherever the lasting facts hold.
        """
        system, store = self.prover.system, Store()
        hazards = Hazards(system.model)
        going: list[Term] = []
        failures: list[Term] = []
        for at, (point, values_drawn) in enumerate(zip(loop, draws, strict=True)):
            assert point.parent
            cluster, state = system.model.clusters[point.step.cluster], SymbolicState(system, store, f"round {at}")
            if state.has_payload(cluster):
                return False
            action = SystemAction(cluster, point.parent.settled)
            pairs = zip(point.step.args, state.arg_types(cluster), strict=True)
            args = [values.constant(arg, type_, system.cells.tags) for arg, type_ in pairs]
            legal = state.is_legal(action, args) & (state.settled if action.timed else TRUE)
            outcome = state.step(action, args, f"repeat {at}")
            stray = or_(~legal, *(hazard.when for hazard in state.hazards))
            going += state.facts
            failures.append(and_(*going, stray))
            going += [legal, *outcome.facts]
            for call, when, value, _ in outcome.draws:
                if call.span in values_drawn and hazards.is_fixed(*call.args):
                    going.append(
                        implies(
                            when,
                            values.equal(value, values.constant(values_drawn[call.span], call.type, system.cells.tags)),
                        )
                    )
            faults = (hazard.when for hazard in outcome.hazards if hazard.rule != "duplicate-alarm")
            failures.append(and_(*going, or_(*faults, *(end.when for end in outcome.exits))))
            going.append(outcome.reach)
            store = outcome.store
        facts = self._lasting([SymbolicTransition(going, False, cluster, action, (), outcome, system.cells.common)])
        return self.prover.bare_solver(facts).refutes(or_(*failures))

"""Proofs about what follows one given state: that a loop can repeat, or that a cluster cannot run."""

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
from csanalyzer.proof.invariants.samples import readable, reader, sample_of
from csanalyzer.proof.invariants.timing import timed_candidates
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.terms import TRUE, ZERO, Term, and_, const, eq, implies, le, lt, or_


class Future:
    """What holds from the first of the points on. The others are later states, to guide the guessing."""

    def __init__(
        self, model: Model, inputs: Mapping[str, Any], points: Sequence[Point], limit: int, queries: int
    ) -> None:
        self.prover = Prover(model, inputs, limit, queries)
        self.queries = queries
        self.samples = [sample_of(self.prover.system.cells, inputs, point) for point in points]

    def _lasting(self, steps: Sequence[SymbolicTransition]) -> list[Term]:
        words = self.prover.words
        miner = Miner(words, self.prover.transitions, self.samples)
        guesses = [*miner.untimed(), *timed_candidates(miner)]
        for quantity in (*words.whole.quantities, *words.whole.gaps):
            start = const(reader(quantity)(self.samples[0]))
            guesses += (Candidate(words.whole, test, "") for test in (le(start, quantity), le(quantity, start)))
        for timer in words.whole.timers:
            guesses.append(Candidate(words.whole, implies(lt(ZERO, timer.waiting), eq(timer.due, NOW())), ""))
        solvers = [(step, self.prover.bare_solver(step.facts)) for step in steps]
        with self.prover.session.allowance(4 + len(steps) // 2):
            found = inductive(filter(self._holds_now, guesses), solvers, self.queries * len(steps)) or []
        return [one.fact for one in found] if all(map(self._holds_now, found)) else []

    def _holds_now(self, candidate: Candidate) -> bool:
        return readable(candidate.fact) and bool(reader(candidate.fact)(self.samples[0]))

    def never_runs(self, cluster: str) -> bool:
        steps = self.prover.transitions[1:]
        facts = self._lasting(steps)
        own = (step for step in steps if step.cluster.name == cluster and step.action and not step.action.raises)
        return all(self.prover.bare_solver([*facts, *step.facts]).refutes() for step in own)

    def repeats(self, loop: Sequence[Point], draws: Iterable[Mapping[Any, Any]]) -> bool:
        """Can the steps that led to these points be taken again and again, with these values by span?"""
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

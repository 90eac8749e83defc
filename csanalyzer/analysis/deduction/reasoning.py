"""The solver's side of an analysis: a prover that is made to know more in steps, as the questions need it."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.deduction.proofs import Proofs
from csanalyzer.analysis.interactions import Interactions
from csanalyzer.analysis.questions import Conflict, Question, ZenoRun
from csanalyzer.analysis.search.simulation import RandomSimulation
from csanalyzer.proof.errors import TooLarge
from csanalyzer.proof.invariants.horn import Horn
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.obligations import Obligations
from csanalyzer.proof.search.paths import short
from csanalyzer.proof.smt.solver import Answer

_MOST_HINTS = 20


class Reasoner:
    """`answer` tells what is known already. `prover` is None if the model is too large to write as formulas."""

    def __init__(
        self,
        simulation: RandomSimulation,
        interactions: Interactions,
        budget: Budget,
        answer: Callable[[Question], bool | None],
        *,
        local: bool,
    ) -> None:
        self.simulation = simulation
        self.evidence = simulation.evidence
        self.model = simulation.evidence.model
        self.interactions = interactions
        self.budget = budget
        self.answer = answer
        self.local = local
        self.inferred: set[str] = set()
        self._proofs: Proofs | None = None

    @cached_property
    def prover(self) -> Prover | None:
        with suppress(TooLarge):
            return Prover(self.model, self.evidence.pinned, self.budget.query, self.budget.rounds, local=self.local)
        return None

    @cached_property
    def obligations(self) -> Obligations | None:
        return Obligations(self.prover) if self.prover else None

    @property
    def proofs(self) -> Proofs | None:
        if self._proofs is None and self.obligations:
            self._proofs = Proofs(self.obligations, self.interactions, self.answer)
            self._proofs.persistent = "timing" in self.inferred and not self.evidence.shows_a_fault
        return self._proofs

    def reconsider(self) -> None:
        """More is known, so proofs that failed may now succeed."""
        self._proofs = None

    def infer(self, kind: str) -> None:
        """Once each: "laws", "invariants" and "timing"."""
        if self.prover and kind not in self.inferred:
            self.inferred.add(kind)
            self.simulation.first_runs()
            if self.local:
                self.simulation.run_far()
            ways = {"laws": self.prover.infer_laws, "invariants": self.prover.infer, "timing": self.prover.infer_timed}
            ways[kind](self.evidence.samples)
            self.reconsider()

    def never(self, questions: Iterable[Question]) -> Iterable[Question]:
        """Those that the invariants rule out."""
        if not (proofs := self.proofs):
            return
        asked = 0
        # Orders and loops rest on the simpler answers.
        for question in sorted(questions, key=lambda one: isinstance(one, Conflict | ZenoRun)):
            never = False
            with (
                suppress(TooLarge),
                proofs.prover.session.allowance(8),
            ):
                never = proofs.never(question)
            if never:
                yield question
            elif (
                not (self.local or isinstance(question, Conflict))
                or max(len(self.simulation.hints), asked) < _MOST_HINTS
            ):
                asked += self.local
                self._take_hint(proofs, question)

    def _take_hint(self, proofs: Proofs, question: Question) -> None:
        """The inputs for which a proof fails are good ones to run."""
        for path_condition, goal in (proofs.goals(question) or [])[:2] if self.model.inputs else ():
            if (solver := proofs.prover.during(path_condition)).check(goal) is Answer.POSSIBLE:
                self.hint(proofs.prover.inputs_in(solver))

    def hint(self, inputs: dict[str, Any]) -> None:
        inputs = {name: short(value) for name, value in inputs.items()}
        self.simulation.hints += [inputs] * (inputs not in self.simulation.hints)

    def never_by_spacer(self, questions: Iterable[Question]) -> Iterable[Question]:
        if not (proofs := self.proofs):
            return
        asked = [(question, goals) for question in questions if (goals := proofs.goals(question))]
        asked = sorted(asked, key=lambda pair: isinstance(pair[0], Conflict))[: self.budget.spacer_questions]
        horn = Horn(proofs.prover) if asked else None
        for question, goals in asked:
            if horn and horn.refutes([goal for goal in goals if not proofs.prover.refutes(*goal)], self.budget.spacer):
                self.reconsider()
                yield question

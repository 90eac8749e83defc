"""Owns the prover of an analysis, and infers its invariants in stages, as far as the open questions need."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any, Literal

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

Stage = Literal["laws", "invariants", "timing"]

# One question may cost so many times the limit for one query, so that a hard one does not hold up the others.
_ALLOWANCE = 8
# A hint is a set of inputs for which a proof failed, and which random runs then try. Beyond so many, no more are taken
# from the proofs of conflicts or of large models.
_MOST_HINTS = 20
_GOALS_HINTED = 2  # goals of each failed proof that are asked for a hint; each costs a query


class Reasoner:
    """Rules questions out by invariants.

    `answer` gives the answers that are known already. With `local`, the model is proved part by part. `prover` is None
    if the model is too large to write as formulas.
    """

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
        self.inferred: set[Stage] = set()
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
        """Forget which proofs failed. Call it when more is known, so that they are tried again."""
        self._proofs = None

    def infer(self, kind: Stage) -> None:
        """Infer one stage of invariants, unless that is done: conservation laws, all untimed ones, or timed ones."""
        if self.prover and kind not in self.inferred:
            self.inferred.add(kind)
            self.simulation.first_runs()
            if self.local:
                self.simulation.run_far()
            ways = {"laws": self.prover.infer_laws, "invariants": self.prover.infer, "timing": self.prover.infer_timed}
            ways[kind](self.evidence.samples)
            self.reconsider()

    def never(self, questions: Iterable[Question]) -> Iterable[Question]:
        """Yields the questions that the invariants rule out. Inputs for which a proof fails become hints for runs."""
        if not (proofs := self.proofs):
            return
        asked = 0
        # Conflicts and Zeno runs come last, since their proofs use the answers to the other questions.
        for question in sorted(questions, key=lambda one: isinstance(one, Conflict | ZenoRun)):
            never = False
            with suppress(TooLarge), proofs.prover.session.allowance(_ALLOWANCE):
                never = proofs.never(question)
            if never:
                yield question
            elif (
                not (self.local or isinstance(question, Conflict))
                or max(len(self.simulation.hints), asked) < _MOST_HINTS
            ):
                asked += self.local
                self._take_hint(proofs, question)

    def never_tie(self, pair: Conflict) -> bool:
        """Do the invariants rule out that the two clusters could ever both go next?"""
        if not (proofs := self.proofs):
            return False
        with proofs.prover.session.allowance(_ALLOWANCE):
            return proofs.never_tie(pair)

    def _take_hint(self, proofs: Proofs, question: Question) -> None:
        """Ask the solver for inputs at which the question's proof fails, and have later random runs try them."""
        for path_condition, goal in (proofs.goals(question) or [])[:_GOALS_HINTED] if self.model.inputs else ():
            if (solver := proofs.prover.during(path_condition)).check(goal) is Answer.POSSIBLE:
                self.hint(proofs.prover.inputs_in(solver))

    def hint(self, inputs: dict[str, Any]) -> None:
        """Have later random runs try these inputs."""
        inputs = {name: short(value) for name, value in inputs.items()}
        self.simulation.hints += [inputs] * (inputs not in self.simulation.hints)

    def never_by_spacer(self, questions: Iterable[Question]) -> Iterable[Question]:
        """Yields the questions that Spacer rules out.

        Only the first few that can be written as formulas are put to it, and conflicts come last.
        """
        if not (proofs := self.proofs):
            return
        asked = [(question, goals) for question in questions if (goals := proofs.goals(question))]
        asked = sorted(asked, key=lambda pair: isinstance(pair[0], Conflict))[: self.budget.spacer_questions]
        horn = Horn(proofs.prover) if asked else None
        for question, goals in asked:
            if horn and horn.refutes([goal for goal in goals if not proofs.prover.refutes(*goal)], self.budget.spacer):
                self.reconsider()
                yield question

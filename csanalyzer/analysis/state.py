"""All that is known about one model so far, and the tools that the strategies share to learn more.

Z3 and networkx are imported by the tool that needs them, since many models are decided without.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

from csanalyzer.analysis import admission
from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.costs import Cost
from csanalyzer.analysis.counting.reach import Reach
from csanalyzer.analysis.interactions import Interactions
from csanalyzer.analysis.questions import Method, Problem, Question
from csanalyzer.analysis.search.evidence import Evidence
from csanalyzer.analysis.search.simulation import RandomSimulation
from csanalyzer.model import size
from csanalyzer.model.core import Model, is_continuous_draw
from csanalyzer.model.counters import Counters
from csanalyzer.proof.errors import TooLarge

if TYPE_CHECKING:
    from csanalyzer.analysis.deduction.proofs import Proofs
    from csanalyzer.analysis.deduction.reasoning import Reasoner
    from csanalyzer.analysis.search.exploration import Explorer
    from csanalyzer.analysis.stuck import StuckSearch
    from csanalyzer.proof.invariants.prover import Prover
    from csanalyzer.proof.obligations import Obligations

_MOST_INPUTS = 64  # combinations of input values; each is explored by itself, so more would not finish


class Analysis:
    """The answers found for one model and its pinned inputs. `portfolio.decide` fills them in.

    A question is answered yes by a run in `evidence`, no by an entry in `proved`, or not at all. If `has_inputs` is
    False, no inputs that fit the model were found, and a proof may hold only because there are none.
    """

    def __init__(self, model: Model, pinned: Mapping[str, Any], budget: Budget) -> None:
        self.model = model
        self.pinned = pinned
        self.budget = budget
        self.evidence = Evidence(model, pinned)
        self.simulation = RandomSimulation(self.evidence)
        self.proved: dict[Question, Method] = {}
        self.costs: list[Cost] = []
        self.finished_explorer: Explorer | None = None  # the explorer, once it has seen every state
        self.size = self.evidence.size
        self.by_parts = self.size > size.LARGE  # if set, each proof takes only the facts near its question
        self.wants_witnesses = True  # if False, the caller only cares what cannot happen
        self._asked: list[Question] = []
        self._stuck: dict[int, StuckSearch] = {}
        self.has_inputs = admission.has_inputs(self.evidence, lambda: self.reasoner)

    # Questions and answers

    def ask(self, questions: Iterable[Question]) -> None:
        """Make these the questions that strategies work on, in place of any earlier ones."""
        self._asked = list(dict.fromkeys(questions))

    @property
    def open(self) -> list[Question]:
        """The questions that were asked and have no answer yet."""
        self._asked = [question for question in self._asked if self.answer(question) is None]
        return self._asked

    def answer(self, question: Question) -> bool | None:
        """True if a run shows that it happens, False if that is proved impossible, and else None."""
        if question in self.evidence.happened or question in self.evidence.counterexamples:
            return True
        return False if question in self.proved else None

    def problems(self, rule: str) -> list[Problem]:
        """A question for each place at which a rule could fire, or one for all places if they cannot be listed."""
        if self.is_net and not self.model.reports:
            return []
        with suppress(TooLarge):
            if self.obligations and rule == "zero-time-loop":
                return [Problem(rule, span) for span in self.obligations.loops]
            if self.obligations:
                return [Problem(*place) for place in self.obligations.problems if place[0] == rule]
        return [Problem(rule, None)]

    def counterexamples_to(self, rule: str) -> list[Problem]:
        """The places at which runs have broken a rule."""
        return [one for one in self.evidence.counterexamples if isinstance(one, Problem) and one.rule == rule]

    @cached_property
    def interactions(self) -> Interactions:
        return Interactions(self.model)

    # The model as counters

    @cached_property
    def reach(self) -> Reach:
        return Reach(self._counters, self.budget.query)

    @cached_property
    def _counters(self) -> Counters:
        return Counters(self.model, self.pinned)

    @property
    def is_net(self) -> bool:
        """Is the model nothing but counters, like a Petri net? Then none of its steps can fault."""
        return not self.model.timed and self._counters.exact

    @property
    def is_large_net(self) -> bool:
        """Is the model a large net? Counting decides such a model, while inferring invariants would take minutes."""
        return self.size > size.LARGE and self.is_net

    # The model as formulas

    @cached_property
    def reasoner(self) -> Reasoner:
        from csanalyzer.analysis.deduction.reasoning import Reasoner

        return Reasoner(self.simulation, self.interactions, self.budget, self.answer, local=self.by_parts)

    @property
    def prover(self) -> Prover | None:
        """The prover, or None if the model is too large to write as formulas."""
        return self.reasoner.prover

    @property
    def obligations(self) -> Obligations | None:
        return self.reasoner.obligations

    @property
    def proofs(self) -> Proofs | None:
        """The `Proofs`, or None if there is no prover. Reading this infers invariants first, unless that is done.

        A model that is proved by parts gets the conservation laws, and any other all invariants that leave time aside.
        """
        self.reasoner.infer("laws" if self.by_parts else "invariants")
        return self.reasoner.proofs

    def infer_timed(self) -> None:
        """Infer all the invariants that the size of the model allows: those on due times too, unless it is large."""
        self.reasoner.infer("invariants")
        if not self.by_parts:
            self.reasoner.infer("timing")

    def take_as_a_whole(self) -> None:
        """Start the prover afresh, with every fact open to every proof. The answers so far stay."""
        self.by_parts = False
        self.__dict__.pop("reasoner", None)

    # The model's states, one by one

    def list_inputs(self, names: Iterable[str]) -> tuple[list[dict[str, Any]], bool]:
        """Returns a set of inputs for each combination of values of the named ones, and True for "that is all".

        If the combinations cannot all be listed, it returns the pinned inputs as the only set, and False.
        """
        if self.model.inputs.keys() <= self.pinned.keys():
            return [dict(self.pinned)], True
        found, complete = self.prover.list_inputs(names, _MOST_INPUTS) if self.prover else ([], False)
        return (found, True) if complete else ([dict(self.pinned)], False)

    @cached_property
    def may_be_finite(self) -> bool:
        """Are the inputs few and the draws discrete? Otherwise no exploration can see every state."""
        continuous = any(map(is_continuous_draw, self.model.nodes()))
        return not continuous and self.list_inputs(self.model.inputs)[1]

    @cached_property
    def explorer(self) -> Explorer:
        from csanalyzer.analysis.search.exploration import Explorer

        inputs, complete = self.list_inputs(self.model.inputs)
        return Explorer(self.evidence, inputs, complete, self.simulation.compares_orders)

    def stuck_search(self, live: int) -> StuckSearch:
        """The search for a state that breaks the `live` declaration with this number."""
        from csanalyzer.analysis.stuck import StuckSearch

        if live not in self._stuck:
            self._stuck[live] = StuckSearch(self.simulation, live, self.budget)
        return self._stuck[live]

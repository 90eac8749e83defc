"""Answers questions by the cheapest means first: counting, runs, exploration, invariants, time, then Spacer.

Z3, networkx and the modules that need them are imported by the strategy that does, since many models never get there.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

from csanalyzer.analysis import admission
from csanalyzer.analysis.budget import LARGE, Budget
from csanalyzer.analysis.counting.reach import Reach
from csanalyzer.analysis.interactions import Interactions
from csanalyzer.analysis.questions import Branch, Conflict, Edge, Method, Problem, Question, Runs, Stuck, ZenoRun
from csanalyzer.analysis.search.evidence import Evidence
from csanalyzer.analysis.search.simulation import RandomSimulation
from csanalyzer.diagnostics import Span
from csanalyzer.model.core import Model, is_continuous_draw
from csanalyzer.model.counters import Counters
from csanalyzer.model.slicing import Slice, control_slice
from csanalyzer.proof.errors import TooLarge

if TYPE_CHECKING:
    from csanalyzer.analysis.classes.graph import ClassGraph
    from csanalyzer.analysis.deduction.proofs import Proofs
    from csanalyzer.analysis.deduction.reasoning import Reasoner
    from csanalyzer.analysis.search.exploration import Explorer
    from csanalyzer.analysis.stuck import StuckSearch
    from csanalyzer.proof.invariants.prover import Prover
    from csanalyzer.proof.obligations import Obligations

_MOST_INPUTS = 64
FAULTS = ("out-of-range", "uninitialized-read", "negative-delay", "invariant-violated", "zero-time-loop")


class Analysis:
    """A question is answered yes by a counterexample in `evidence`, no by an entry in `proved`, or not at all.

    Without `has_inputs`, a proof may hold only because no inputs are admitted.
    """

    def __init__(self, model: Model, pinned: Mapping[str, Any], budget: Budget) -> None:
        self.model = model
        self.pinned = pinned
        self.budget = budget
        self.evidence = Evidence(model, pinned)
        self.simulation = RandomSimulation(self.evidence)
        self.proved: dict[Question, Method] = {}
        self.finished_explorer: Explorer | None = None
        self._asked: list[Question] = []
        self._size = max(len(model.clusters), len(model.attributes) // 3)
        self.local = self._size > LARGE
        self._stuck: dict[int, StuckSearch] = {}
        self.has_inputs = admission.has_inputs(self.evidence, lambda: self.reasoner)

    @cached_property
    def interactions(self) -> Interactions:
        return Interactions(self.model)

    def answer(self, question: Question) -> bool | None:
        if question in self.evidence.happened or question in self.evidence.counterexamples:
            return True
        return False if question in self.proved else None

    @property
    def open(self) -> list[Question]:
        self._asked = [question for question in self._asked if self.answer(question) is None]
        return self._asked

    def decide(self, questions: Iterable[Question], *, witnesses: bool = True) -> None:
        """Without `witnesses`, little work goes into showing that the remaining ones do happen."""
        self._asked = list(dict.fromkeys(questions))
        self.simulation.compares_orders |= any(isinstance(question, Conflict) for question in self._asked)
        steps, states = self.budget.steps, self.budget.states
        opening: list[Callable[[], None]] = [
            lambda: self._by_counting(self.budget.counting // (1 if witnesses else 10)) if self.is_net else None,
            self.first_runs,
            self._reach_the_far_end,
            lambda: self._explore(states // 5) if self._may_be_finite else None,
            lambda: self._by("laws") if self.local else None,
        ]
        proving: list[Callable[[], None]] = [
            lambda: self._by_progress() if self.local else None,
            lambda: self._by("invariants"),
            lambda: self._long_run(steps // 20),
            lambda: self._search(steps // 12, 120),
            lambda: self._by_counting(self.budget.counting // 100),
            self._far_run,
            lambda: self._search(steps // 2, 20 * self._size) if self.local else None,
            self._as_a_whole,
            self._by_classes,
            self._by_progress,
            lambda: self._by("timing") if witnesses or not self._is_costly else None,
            lambda: self._explore(states if self._may_be_finite else states // 20 * witnesses),
        ]
        searching: list[Callable[[], None]] = [
            self._by_paths,
            lambda: self._search_past_thresholds(steps // 60),
            lambda: self._search(steps // 6, 600),
            self._by_spacer,
            lambda: self._search(steps // 4, 4000),
            lambda: self._search(steps // 2, steps // 2),
            lambda: self._long_run(2 * steps),
        ]
        # What stays open in a large model is mostly what can happen, which is not worth more work here.
        later = proving + searching if witnesses else [] if self.local else proving
        for strategy in opening + later:
            if self.open:
                with suppress(TooLarge):
                    strategy()

    # Counters

    @cached_property
    def reach(self) -> Reach:
        return Reach(self._counters, self.budget.query)

    @cached_property
    def _counters(self) -> Counters:
        return Counters(self.model, self.pinned)

    @property
    def is_net(self) -> bool:
        """Is the model nothing but counters? Then none of its steps can fault."""
        return not self.model.timed and self._counters.exact

    def _by_counting(self, work: int) -> None:
        asked = [one.cluster for one in self.open if isinstance(one, Runs)]
        edges = [one for one in self.open if isinstance(one, Edge)] if self.is_net else []
        if not (asked or edges):
            return
        reach = self.reach
        reach.decide(reach.transitions_of if edges else filter(reach.transitions_of.__contains__, asked), work)
        for name in reach.transitions_of:
            if (runs := reach.runs(name)) is False:
                self.proved.setdefault(Runs(name), "counting")
            elif runs:
                self.evidence.happened.add(Runs(name))
        self.proved.update((edge, "counting") for edge in edges if not reach.may_enable(edge.source, edge.target))
        if self.is_net and self.local:
            # The general means would only repeat this, far more slowly.
            self._asked = [one for one in self.open if not isinstance(one, Runs | Edge)]

    # The solver's side

    @cached_property
    def reasoner(self) -> Reasoner:
        from csanalyzer.analysis.deduction.reasoning import Reasoner

        return Reasoner(self.simulation, self.interactions, self.budget, self.answer, local=self.local)

    @property
    def prover(self) -> Prover | None:
        """None if the model is too large to write as formulas."""
        return self.reasoner.prover

    @property
    def obligations(self) -> Obligations | None:
        return self.reasoner.obligations

    @property
    def proofs(self) -> Proofs | None:
        """With at least the untimed invariants, or in a large model the conservation laws."""
        self.reasoner.infer("laws" if self.local else "invariants")
        return self.reasoner.proofs

    @property
    def _is_costly(self) -> bool:
        """Did the invariants take long? Those on time take longer still, and seldom remove an edge."""
        return self.prover is not None and self.prover.session.spent > 2 * self.budget.query

    def _as_a_whole(self) -> None:
        if self.local and self._size <= self.budget.whole and not self.evidence.shows_a_fault:
            self.local = False
            self.__dict__.pop("reasoner", None)
            self._by("invariants")

    def problems(self, rule: str) -> list[Problem]:
        """The places at which a rule could fire."""
        if self.is_net and not self.model.reports:
            return []
        with suppress(TooLarge):
            if self.obligations and rule == "zero-time-loop":
                return [Problem(rule, span) for span in self.obligations.loops]
            if self.obligations:
                return [Problem(*place) for place in self.obligations.problems if place[0] == rule]
        return [Problem(rule, None)]

    def _by(self, kind: str) -> None:
        if not (kind == "timing" and self.local):
            self.reasoner.infer(kind)
            method: Method = "timing" if kind == "timing" else "invariants"
            # While a fault is not ruled out, proofs about orders are costly and mostly fail.
            if kind == "laws":
                self._prove(method, [one for one in self.open if isinstance(one, Problem)])
            if kind != "laws" or not any(isinstance(one, Problem) for one in self.open):
                self._prove(method, self.open)

    def _prove(self, method: Method, questions: list[Question]) -> None:
        for question in self.reasoner.never(questions):
            self.proved[question] = method

    def infer_timed(self) -> None:
        self.reasoner.infer("invariants")
        if not self.local:
            self.reasoner.infer("timing")

    def _by_spacer(self) -> None:
        before = len(self.proved)
        for question in self.reasoner.never_by_spacer(self.open) if not self.local else ():
            self.proved[question] = "Spacer"
        if len(self.proved) > before:
            self._prove("Spacer", self.open)

    # The engine's side

    def first_runs(self) -> None:
        self.simulation.first_runs()

    def _reach_the_far_end(self) -> None:
        if self.local:
            self.simulation.run_far({one for one in self.open if isinstance(one, Runs | Branch)})

    def _search(self, steps: int, length: int) -> None:
        goal = self.simulation.steps + steps
        while self.open and self.simulation.steps < goal:
            self.simulation.run_many(max(min(length, goal - self.simulation.steps), 300), length)
        while ZenoRun() in self.open and self.evidence.suspects:
            from csanalyzer.analysis.search import zeno

            zeno.examine(self.evidence, *self.evidence.suspects.pop(0), self.budget)
        for question in self.open:
            if isinstance(question, Stuck) and not self.local:
                self.stuck_search(question.live).ends_of_runs()

    def _long_run(self, steps: int) -> None:
        """A stop cluster may wait for a count that only a whole run reaches."""
        if not self.local and any(isinstance(question, Runs) for question in self.open):
            self.simulation.run_as_usual(steps)

    def _far_run(self) -> None:
        """Likewise in a large model, where one job takes a step in nearly every cluster."""
        if self.local and (wanted := {one for one in self.open if isinstance(one, Runs)}):
            self.simulation.persist(wanted, self._size * self.budget.steps // 50)

    def _by_paths(self) -> None:
        from csanalyzer.analysis.search import directed

        if (
            not self.local
            and self.prover
            and (self.model.inputs.keys() - self.pinned.keys() or self.evidence.compiled.draws)
        ):
            with self.prover.session.allowance(4):
                directed.search(self.prover, self.simulation, lambda: self.open, self.budget.paths)

    def past_thresholds(self) -> list[dict[str, Any]]:
        """Random inputs seldom pass a test such as `7 * k == 55433`, so the solver picks some that do."""
        from csanalyzer.proof.search.paths import short
        from csanalyzer.proof.search.thresholds import other_outcomes

        if self.local or self.model.inputs.keys() <= self.pinned.keys() or not self.prover:
            return []
        with suppress(TooLarge), self.prover.session.allowance(2):
            found = other_outcomes(self.prover, self.evidence.defaults or {})
            return [{name: short(value) for name, value in inputs.items()} for inputs in found]
        return []

    def _search_past_thresholds(self, steps: int) -> None:
        for inputs in self.past_thresholds():
            if self.open:
                self.simulation.run_many(steps, 60, inputs)

    def stuck_search(self, live: int) -> StuckSearch:
        from csanalyzer.analysis.stuck import StuckSearch

        if live not in self._stuck:
            self._stuck[live] = StuckSearch(self.simulation, live, self.budget)
        return self._stuck[live]

    def _inputs(self, names: Iterable[str]) -> tuple[list[dict[str, Any]], bool]:
        if self.model.inputs.keys() <= self.pinned.keys():
            return [dict(self.pinned)], True
        found, complete = self.prover.list_inputs(names, _MOST_INPUTS) if self.prover else ([], False)
        return (found, True) if complete else ([dict(self.pinned)], False)

    @cached_property
    def _may_be_finite(self) -> bool:
        continuous = any(map(is_continuous_draw, self.model.nodes()))
        return not continuous and self._inputs(self.model.inputs)[1]

    @cached_property
    def explorer(self) -> Explorer:
        from csanalyzer.analysis.search.exploration import Explorer

        inputs, complete = self._inputs(self.model.inputs)
        return Explorer(self.evidence, inputs, complete, self.simulation.compares_orders)

    def _explore(self, work: int) -> None:
        if not (work := work // (1 + self._size // 50)):
            return
        explorer = self.explorer
        while self.open and explorer.queue and explorer.work < work:
            explorer.explore(min(work, 2 * explorer.work + 500), self.budget.states)
        if not explorer.finished:
            return
        self.finished_explorer = explorer
        # What a report makes of a statistic depends on the past, which states do not hold.
        unseen: set[Span | None] = set()
        if self.model.reports_history:
            unseen = {None, *(node.span for node in self.model.reach(*self.model.reports))}
        for question in self.open:
            if isinstance(question, Stuck):
                sure = self.stuck_search(question.live).all_states(explorer)
            elif isinstance(question, Problem):
                sure = question.span not in unseen and (
                    question.span is not None or not self.counterexamples_to(question.rule)
                )
            else:
                sure = explorer.orders_complete or not isinstance(question, Conflict)
            if sure:
                self.proved[question] = "exploration"
        self.reasoner.reconsider()

    def counterexamples_to(self, rule: str) -> list[Problem]:
        return [one for one in self.evidence.counterexamples if isinstance(one, Problem) and one.rule == rule]

    def _classes(self, sliced: Slice) -> ClassGraph:
        from csanalyzer.analysis.classes.graph import ClassGraph

        graph = ClassGraph(sliced, self.budget.states // 3)
        inputs, complete = self._inputs(sliced.inputs)
        if complete and self.budget.states:
            graph.explore(inputs)
        return graph

    def _by_classes(self) -> None:
        from csanalyzer.analysis.classes.graph import covers

        if self.local:
            return
        sliced = control_slice(self.model, keep_stops=False)
        if any(covers(sliced, question) for question in self.open):
            graph = self._classes(sliced)
            for question in self.open if graph.complete else ():
                if covers(sliced, question) and question not in graph.seen:
                    self.proved[question] = "exploration"
                    self.reasoner.reconsider()

    def _by_progress(self) -> None:
        for question in self.open:
            if isinstance(question, Stuck) and (method := self.proves_live(question.live)):
                self.proved[question] = method

    def proves_live(self, live: int) -> Method | None:
        from csanalyzer.analysis.classes.graph import covers
        from csanalyzer.analysis.classes.liveness import always_live
        from csanalyzer.proof.termination.progress import Progress

        search = self.stuck_search(live)
        whole = self if search.model is self.model else Analysis(search.model, self.pinned, self.budget)
        if not self.local:
            whole._as_a_whole()
        # Nothing may end the run, or hold the clock, before the cluster gets its turn.
        obstacles: list[Question] = [one for rule in FAULTS for one in whole.problems(rule)]
        graph = None if whole.local else self._classes(search.sliced)
        fair = graph and graph.complete and ZenoRun() not in graph.seen and always_live(graph, search.live)
        if fair and whole.rules_out(one for one in obstacles if not covers(search.sliced, one)):
            return "exploration"
        if whole.proofs and whole.rules_out([*obstacles, ZenoRun()]):
            with whole.proofs.prover.session.allowance(8 + whole.local * self._size // 4):
                if Progress(whole.proofs.prover, search.model.lives[search.live]).proved():
                    return "invariants"
        return None

    def rules_out(self, questions: Iterable[Question]) -> bool:
        """By invariants alone."""
        for question in questions:
            if not (self.proofs and self.proofs.never(question)):
                self.infer_timed()
                if not (self.proofs and self.proofs.never(question)):
                    return False
        return True

"""Turns each kind of question into proof obligations: formulas that must all be impossible for the answer to be no.

A goal is a path condition (a step, or a reachable state) and a formula about it. `Prover.refutes` decides one.

Why it is sound: wherever the thing asked about really happens, one of its goals holds. The encoding records a hazard at
each place that can fault, and the condition of each branch, alarm and loop; this module gathers them from
initialization, from every step, from the states between steps and from the reports at the end.

Example: `cluster serve when waiting > 0 { remove(line) }` has one goal for `out-of-range` at the `remove`: the step of
`serve`, whose path condition includes `waiting > 0`, with the formula `length(line) <= 0`.
"""

from collections import defaultdict
from functools import cached_property

from csanalyzer.diagnostics import Span
from csanalyzer.model.core import Cluster
from csanalyzer.proof.confluence.joins import Tie, tie
from csanalyzer.proof.encoding.cells import Store
from csanalyzer.proof.encoding.state import SymbolicState
from csanalyzer.proof.encoding.system import SystemAction
from csanalyzer.proof.encoding.transitions import PathCondition, SymbolicTransition
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.terms import FALSE, TRUE, ZERO, Term, and_, le, or_
from csanalyzer.syntax import tree as t

Goal = tuple[PathCondition, Term]


class Obligations:
    """The goals of the questions about one prover's model, built when they are first asked for."""

    def __init__(self, prover: Prover) -> None:
        self.prover = prover
        self.system = prover.system
        self.steps: dict[str, list[SymbolicTransition]] = defaultdict(list)
        for step in prover.transitions:
            self.steps[step.cluster.name].append(step)
        self.anywhere = PathCondition([], False)
        self._ties: dict[tuple[SystemAction, SystemAction], Tie] = {}

    def _state(self) -> SymbolicState:
        return SymbolicState(self.system, Store(), "look")

    def acting(self, cluster: str) -> SymbolicTransition:
        """The step in which the cluster's actions run, as opposed to the one that only raises its alarm."""
        return next(step for step in self.steps[cluster] if not (step.action and step.action.raises))

    def runs(self, cluster: str) -> list[Goal]:
        """The goals for "the cluster runs"."""
        return [(self.acting(cluster), TRUE)]

    @cached_property
    def branches(self) -> dict[Span, list[Goal]]:
        """For each arm of an `if`, by its span, the goals for "it is entered"."""
        found: dict[Span, list[Goal]] = defaultdict(list)
        for step in self.prover.transitions:
            for span, when in step.outcome.branches:
                found[span].append((step, when))
        return found

    @cached_property
    def between_steps(self) -> dict[tuple[str, Span], list[Goal]]:
        """The part of `problems` that lies in conditions, keys, invariants and statistics, or at a stall."""
        state, found = self._state(), defaultdict(list)
        hazards = state.hazards
        path_condition = PathCondition(state.facts, False)
        for hazard in hazards:
            found[hazard.rule, hazard.span].append((path_condition, hazard.when))
        return found

    @cached_property
    def problems(self) -> dict[tuple[str, Span], list[Goal]]:
        """The goals for each fault or duplicate alarm, by rule and span. One that is plainly impossible has none."""
        found: dict[tuple[str, Span], list[Goal]] = defaultdict(list)
        for step in self.prover.transitions:
            for hazard in step.outcome.hazards:
                found[hazard.rule, hazard.span].append((step, hazard.when))
            for at, end in enumerate(step.outcome.exits):
                ending = self.system.end_hazards(end.store, end.when, f"end {at}")
                for hazard in ending.hazards:
                    found[hazard.rule, hazard.span].append((step, and_(hazard.when, *ending.facts)))
        for key, goals in self.between_steps.items():
            found[key] += goals
        return found

    def problems_in(self, node: t.Node) -> list[tuple[str, Span]]:
        """The keys of `problems` that lie in a node, or in what is evaluated with it."""
        spans = dict.fromkeys(part.span for part in self.system.model.reach(node))
        return [(rule, span) for span in spans for rule in self._rules if (rule, span) in self.problems]

    @cached_property
    def _rules(self) -> list[str]:
        return sorted({rule for rule, _ in self.problems})

    @cached_property
    def loops(self) -> dict[Span, list[list[Goal]]]:
        """The goals for each `while`, by its span: a list for each time that it is encoded.

        The loop is proved to end if each of those lists has at least one impossible goal.
        """
        found: dict[Span, list[list[Goal]]] = defaultdict(list)
        for step in self.prover.transitions:
            for loop in step.outcome.loops:
                found[loop.span].append([(step, doubt) for doubt in loop.doubts])
        return found

    @cached_property
    def stall(self) -> list[Goal]:
        """The goals for "a run ends because nothing is enabled and no alarm can fall due"."""
        state = self._state()
        goal = and_(state.settled, state.exhausted, state.invariants_hold)
        return [(PathCondition(state.facts, False), goal)]

    def sets_alarm(self, source: str, target: Cluster, *, at_once: bool = False) -> Goal:
        """The goal for "`source` sets an alarm on which `target` waits"; with `at_once`, one without delay."""
        step = self.acting(source)
        settings = (one for one in step.outcome.settings if one.signal == target.signal)
        return step, or_(*(one.when & (le(one.delay, ZERO) if at_once else TRUE) for one in settings))

    def enables(self, source: str, target: Cluster) -> Goal:
        """The goal for "`source` turns the condition of an instance of `target` true".

        If the two are the same cluster, it also counts that the condition of the instance that ran is still true.
        """
        step, action = self.acting(source), SystemAction(target, False)
        before, after = SymbolicState(self.system, Store(), "before"), SymbolicState(self.system, step.after, "after")
        args = after.any_args(target)
        news = TRUE if step.first else ~before.guard(target, args)
        if source == target.name:
            news |= values.equal(values.flat(args), values.flat(step.args))
        holds = after.is_candidate(action, args)
        return step, FALSE if holds & news is FALSE else and_(
            step.outcome.reach, holds, news, *before.facts, *after.facts
        )

    def holds(self, cluster: Cluster, parts: tuple[t.Expr, ...]) -> Goal:
        """The goal for "these conjuncts of the cluster's condition hold together in some state"."""
        state = self._state()
        args = state.any_args(cluster)
        typed = (state.domains.member(arg, type_) for arg, type_ in zip(args, state.arg_types(cluster), strict=True))
        return self.anywhere, and_(*typed, *(state.guard(cluster, args, part) for part in parts), *state.facts)

    def tie(self, a: SystemAction, b: SystemAction) -> Tie:
        """The tie of two actions in any reachable state, with the goal for "both may go next"."""
        if (a, b) not in self._ties:
            self._ties[a, b] = tie(self._state(), a, b)
        return self._ties[a, b]

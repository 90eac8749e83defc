"""Turns each question into proofs, with the invariants known so far."""

from collections.abc import Callable
from functools import cached_property

from csanalyzer.analysis.interactions import Interactions
from csanalyzer.analysis.questions import Branch, Conflict, Edge, Problem, Question, Runs, Stall, Standstill
from csanalyzer.proof.cells import NOW
from csanalyzer.proof.evaluation import Hazard
from csanalyzer.proof.joins import Joiner
from csanalyzer.proof.obligations import Goal, Obligations
from csanalyzer.proof.origins import Origins
from csanalyzer.proof.prover import Prover
from csanalyzer.proof.ranking import Cause, unending
from csanalyzer.proof.system import Move
from csanalyzer.proof.terms import ZERO, and_, le


class Proofs:
    """`settled` gives the answers that are known already: True for "happens", False for "cannot".

    Proofs that follow an instant through further alarms are costly, and wait until `persistent` is set.
    """

    def __init__(
        self, obligations: Obligations, interactions: Interactions, settled: Callable[[Question], bool | None]
    ) -> None:
        self.obligations = obligations
        self.prover: Prover = obligations.prover
        self.model = self.prover.model
        self.interactions = interactions
        self.settled = settled
        self.persistent = False
        self._never: dict[Question, bool] = {}
        self._sudden: dict[Edge, bool] = {}

    def goals(self, question: Question) -> list[Goal] | None:
        """Formulas whose impossibility suffices, for the questions that have such."""
        obligations = self.obligations
        match question:
            case Runs():
                return obligations.runs(question.cluster)
            case Branch():
                return obligations.branches[question.span]
            case Problem(span=span) if span and question.rule != "zero-time-loop":
                return obligations.problems.get((question.rule, span), [])
            case Stall():
                return obligations.stall
            case Edge():
                ask = obligations.enables if question.kind == "instant" else obligations.sets_alarm
                return [ask(question.source, self.model.clusters[question.target])]
            case Conflict():
                found = obligations.tie(*self._moves(question))
                return [(found.situation, found.goal)]
        return None

    def never(self, question: Question) -> bool:
        if (known := self.settled(question)) is not None:
            return not known
        if question not in self._never:
            self._never[question] = self._prove(question)
        return self._never[question]

    def _prove(self, question: Question) -> bool:
        match question:
            case Standstill():
                return not self.unending
            case Problem(rule="zero-time-loop", span=span) if span:
                return all(
                    any(self.prover.refutes(*goal) for goal in doubts) for doubts in self.obligations.loops[span]
                )
            case Conflict():
                return self._orders_agree(question)
        goals = self.goals(question)
        return goals is not None and all(self._refuted(goal) for goal in goals)

    def _refuted(self, goal: Goal) -> bool:
        dead = goal[0] in self._acting and self.settled(Runs(self._acting[goal[0]])) is False
        return dead or self.prover.refutes(*goal) or self.prover.refutes_by_last_step(*goal)

    @cached_property
    def _acting(self) -> dict[object, str]:
        return {self.obligations.acting(name): name for name in self.model.clusters}

    def possible(self, edge: Edge) -> bool:
        return not self.never(edge)

    def sudden(self, edge: Edge) -> bool:
        """May the edge's alarm fall due in the instant that sets it?"""
        if edge not in self._sudden:
            goal = self.obligations.sets_alarm(edge.source, self.model.clusters[edge.target], at_once=True)
            self._sudden[edge] = not self._refuted(goal)
        return self._sudden[edge]

    @cached_property
    def unending(self) -> list[str]:
        causes = []
        for edge in self.interactions.all_edges():
            step, target = self.obligations.acting(edge.source), self.model.clusters[edge.target]
            if edge.kind == "instant" and target.kind == "contingent" and self.possible(edge):
                causes.append(Cause(step, edge.target, self.obligations.enables(edge.source, target)[1]))
            elif edge.kind == "delayed" and self.sudden(edge):
                when = self.obligations.sets_alarm(edge.source, target, at_once=True)[1]
                causes.append(Cause(step, edge.target, and_(when, step.outcome.reach)))
        return unending(self.prover, causes)

    @cached_property
    def origins(self) -> Origins:
        edges = self.interactions.edges
        return Origins(
            self.prover,
            {name: [e.target for e in edges[name] if e.kind == "instant" and self.possible(e)] for name in edges},
        )

    @cached_property
    def _watchful(self) -> bool:
        """Can a fault between steps tell two orders apart?"""
        return not all(self.never(Problem(*place)) for place in self.obligations.between_steps)

    def _moves(self, conflict: Conflict) -> tuple[Move, Move]:
        a, b = (Move(self.model.clusters[pick(conflict.clusters)], conflict.timed) for pick in (min, max))
        return a, b

    def _orders_agree(self, conflict: Conflict) -> bool:
        a, b = self._moves(conflict)
        if conflict.timed and not self.origins.may_tie(a.cluster.name, b.cluster.name):
            return True
        if not self._watchful and self.interactions.independent(
            a.cluster, b.cluster, a.timed, self.possible, self.sudden
        ):
            return True
        found = self.obligations.tie(a, b)
        early = conflict.timed and not self.origins.may_tie(a.cluster.name, b.cluster.name, after_start=True)
        if self._refuted(
            (found.situation, found.goal & le(found.scene.store.read(NOW), ZERO) if early else found.goal)
        ):
            return True

        def can_happen(hazard: Hazard) -> bool:
            return not self.never(Problem(hazard.rule, hazard.span))

        if not all(self.never(Problem("zero-time-loop", span)) for span in self.obligations.loops):
            return False
        joiner = Joiner(self.prover, found, can_happen, self._watchful)
        if joiner.commute():
            return True
        if not self.never(Standstill()):
            return False
        if joiner.join([]):
            return True
        if not self.persistent:
            return False
        sudden = {edge.target for edge in self.interactions.all_edges() if edge.kind == "delayed" and self.sudden(edge)}
        alarms = [move for move in self.prover.system.moves if move.timed]
        quick = [move for move in alarms if move.cluster.name in sudden]
        return (bool(quick) and joiner.join(quick)) or (quick != alarms and joiner.join(alarms))

"""What the activity and process views ask the prover. Where there is no proof, the answer is the cautious one."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.deduction.proofs import Proofs
from csanalyzer.analysis.questions import Problem
from csanalyzer.analysis.state import Analysis
from csanalyzer.model.core import Cluster, Model
from csanalyzer.proof.encoding.calendar import matching
from csanalyzer.proof.encoding.cells import Store
from csanalyzer.proof.encoding.state import SymbolicState
from csanalyzer.proof.encoding.system import SystemAction
from csanalyzer.proof.errors import TooLarge
from csanalyzer.proof.obligations import Goal
from csanalyzer.proof.smt.terms import ZERO, and_, lt
from csanalyzer.proof.smt.values import Value
from csanalyzer.syntax import tree as t


class Facts:
    def __init__(self, model: Model, budget: Budget) -> None:
        # `live` speaks of runs without the stop clusters, so the facts must hold in those too.
        model = model.without([c.name for c in model.clusters.values() if c.stops and model.lives and not c.initial])
        # With no signal `multi`, the prover asks of every alarm whether an equal one can be pending.
        self.model = replace(model, signals={name: replace(one, multi=False) for name, one in model.signals.items()})
        self.budget = budget

    @cached_property
    def _proofs(self) -> Proofs | None:
        with suppress(TooLarge):
            return Analysis(self.model, {}, self.budget).proofs
        return None

    def _refutes(self, goal: Callable[[Proofs], Goal], *about: Cluster) -> bool:
        with suppress(TooLarge):
            if all(cluster.name in self.model.clusters for cluster in about) and (proofs := self._proofs):
                return proofs.prover.refutes(*goal(proofs))
        return False

    def _never(self, cluster: Cluster, node: t.Node, *, duplicates: bool) -> bool:
        with suppress(TooLarge):
            if cluster.name in self.model.clusters and (proofs := self._proofs):
                places = proofs.obligations.problems_in(node)
                return all(proofs.never(Problem(*one)) for one in places if (one[0] == "duplicate-alarm") == duplicates)
        return False

    def cannot_fault(self, cluster: Cluster, node: t.Node) -> bool:
        return self._never(cluster, node, duplicates=False)

    def sets_only_alarm(self, cluster: Cluster, action: t.Action) -> bool:
        """Is no equal alarm pending when the action runs?"""
        return self._never(cluster, action, duplicates=True)

    def never_together(self, a: Cluster, b: Cluster) -> bool:
        def goal(proofs: Proofs) -> Goal:
            state = SymbolicState(proofs.prover.system, Store(), "view")
            both = and_(*(state.present(SystemAction(cluster, False)) for cluster in (a, b)))
            return proofs.obligations.anywhere, and_(both, *state.facts)

        return self._refutes(goal, a, b)

    def never_during(self, head: Cluster, phase: Cluster) -> bool:
        """Is an instance's condition false while an alarm is pending whose arguments start with its own?"""

        def goal(proofs: Proofs) -> Goal:
            state = SymbolicState(proofs.prover.system, Store(), "view")
            args = state.any_args(head)
            pending = lt(ZERO, matching(state.domains, proofs.prover.system.cells.channels[phase.name], args))
            return proofs.obligations.anywhere, and_(
                state.is_candidate(SystemAction(head, False), args), pending, *state.facts
            )

        return self._refutes(goal, head, phase)

    def never_after(self, step: Cluster, head: Cluster, test: t.Expr) -> bool:
        """Is a test on the head's parameters false right after the step, whose parameters start with these?"""

        def goal(proofs: Proofs) -> Goal:
            taken = proofs.obligations.acting(step.name)
            state = SymbolicState(proofs.prover.system, taken.after, "view")
            args: Sequence[Value] = state.any_args(head) if step.initial else taken.args[: len(head.params)]
            typed = [state.domains.member(arg, param.type) for arg, param in zip(args, head.params, strict=True)]
            return taken, and_(taken.outcome.reach, *typed, state.guard(head, args, test), *state.facts)

        return self._refutes(goal, step, head)

    def why_implied(self, head: Cluster, given: Sequence[t.Expr], test: t.Expr) -> tuple[str, ...] | None:
        """The invariants by which a test holds wherever the given ones do, or None."""
        with suppress(TooLarge):
            if self.cannot_fault(head, test) and (proofs := self._proofs):
                return proofs.prover.reasons(*proofs.obligations.holds(head, (*given, t.negation(test))))
        return None

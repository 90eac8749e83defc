"""The questions that the activity and process views ask the prover.

Why it is sound: each answer is yes only if the solver refutes the opposite, for all inputs, in every state that the
inferred invariants allow. These include all reachable states. Where there is no proof, or the model is too large for
one, the answer is no, and the view keeps its steps apart or its test in place.

Example: `cluster begin when waiting > 0 and not busy` sets `busy` and schedules `finish`, which alone resets it. So
`busy` holds while `finish` is pending, and `never_during(begin, finish)` is proved.
"""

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
    """Proves facts about one model, whose timed clusters are all events. False always means "not proved"."""

    def __init__(self, model: Model, budget: Budget) -> None:
        # `live` speaks of runs without the stop clusters, so the facts must hold in those too.
        model = model.without([c.name for c in model.clusters.values() if c.stops and model.lives and not c.initial])
        # The prover asks whether an equal alarm can be pending only if a signal is not `multi`, so `multi` is taken
        # off.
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
        """Is it proved that this part of the cluster never faults? A duplicate alarm does not count."""
        return self._never(cluster, node, duplicates=False)

    def sets_only_alarm(self, cluster: Cluster, action: t.Action) -> bool:
        """Is it proved that no equal alarm is pending when the action sets its own?"""
        return self._never(cluster, action, duplicates=True)

    def never_together(self, a: Cluster, b: Cluster) -> bool:
        """Is it proved that the two clusters are never enabled in the same state?"""

        def goal(proofs: Proofs) -> Goal:
            state = SymbolicState(proofs.prover.system, Store(), "view")
            both = and_(*(state.present(SystemAction(cluster, False)) for cluster in (a, b)))
            return proofs.obligations.anywhere, and_(both, *state.facts)

        return self._refutes(goal, a, b)

    def never_during(self, head: Cluster, phase: Cluster) -> bool:
        """Is it proved that no instance of `head` is enabled while an alarm of `phase` is pending for it?

        An alarm is pending for an instance if its arguments start with those of the instance.
        """

        def goal(proofs: Proofs) -> Goal:
            state = SymbolicState(proofs.prover.system, Store(), "view")
            args = state.any_args(head)
            pending = lt(ZERO, matching(state.domains, proofs.prover.system.cells.channels[phase.name], args))
            return proofs.obligations.anywhere, and_(
                state.is_candidate(SystemAction(head, False), args), pending, *state.facts
            )

        return self._refutes(goal, head, phase)

    def never_after(self, step: Cluster, head: Cluster, test: t.Expr) -> bool:
        """Is it proved that `test`, which may read the parameters of `head`, is false right after `step` has run?

        Those parameters get the first arguments of `step`, or any values if `step` is the initialization.
        """

        def goal(proofs: Proofs) -> Goal:
            taken = proofs.obligations.acting(step.name)
            state = SymbolicState(proofs.prover.system, taken.after, "view")
            args: Sequence[Value] = state.any_args(head) if step.initial else taken.args[: len(head.params)]
            typed = [state.domains.member(arg, param.type) for arg, param in zip(args, head.params, strict=True)]
            return taken, and_(taken.outcome.reach, *typed, state.guard(head, args, test), *state.facts)

        return self._refutes(goal, step, head)

    def why_implied(self, head: Cluster, given: Sequence[t.Expr], test: t.Expr) -> tuple[str, ...] | None:
        """Return the invariants that prove that `test` holds wherever all of `given` do, or None without a proof."""
        with suppress(TooLarge):
            if self.cannot_fault(head, test) and (proofs := self._proofs):
                return proofs.prover.reasons(*proofs.obligations.holds(head, (*given, t.negation(test))))
        return None

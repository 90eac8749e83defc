"""Decides which run-time checks a program needs. One that can never fail would only be in the reader's way.

The analysis is asked about every bound, read of an unset attribute and invariant, with no input pinned. A check is left
out only if all questions of its rule on its source line are proved.

Why it is sound: a proof covers every input and every run, so the check could not have failed. A question that is
refuted or undecided keeps its checks. Whole lines are kept, since lowering moves checks within a line, and `keep_with`
covers moves between lines. The checks in reports always stay: the proofs cover only the states in which a run ends by
itself, and `--until` can end it in any.

Example: for `n: 0..3`, `if n < 3 { n += 1 }` is written with `self.n += 1`. Without a proof it has
`self.n = within(self.n + 1, 0, 3)`.
"""

from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.portfolio import decide
from csanalyzer.analysis.state import Analysis
from csanalyzer.diagnostics import Span
from csanalyzer.model.core import Model
from csanalyzer.model.hazards import Hazards, may_misfit
from csanalyzer.model.primitives import STATISTICS
from csanalyzer.syntax import tree as t

_RULES = ("out-of-range", "uninitialized-read", "invariant-violated")


class Checks:
    """Tells the writers what may fault. Without a budget nothing is proved, and only the types rule out a fault."""

    def __init__(self, model: Model, budget: Budget | None) -> None:
        self.hazards = Hazards(model)
        # The pairs of a rule and a source line on which it is not proved. None in place of a line means every line.
        self._unproved: set[tuple[str, Span | None]] = {(rule, None) for rule in _RULES}
        misfits = any(isinstance(node, t.Fit) and may_misfit(node) for node in model.nodes())
        if budget and (misfits or self.hazards.unset or model.invariants):
            analysis = Analysis(model, {}, budget)
            problems = [problem for rule in _RULES for problem in analysis.problems(rule)]
            decide(analysis, problems, witnesses=False)
            unproved = (problem for problem in problems if analysis.answer(problem) is not False)
            self._unproved = {(one.rule, one.span and _line(one.span)) for one in unproved}
            # The proofs cover reports only where a run ends by itself, but `--until` can end it in any state.
            for node in model.reach(*model.reports):
                if isinstance(node, t.Fit) and may_misfit(node):
                    self._unproved.add(("out-of-range", _line(node.span)))
                elif t.is_name(node, "attribute") and node.id in self.hazards.unset:
                    self._unproved.add(("uninitialized-read", _line(node.span)))

    def _is_unproved(self, rule: str, node: t.Node) -> bool:
        return (rule, None) in self._unproved or (rule, _line(node.span)) in self._unproved

    def keep_with(self, source: t.Node, target: t.Node) -> None:
        """For each rule that is unproved somewhere in `source`, keep its checks in all of `target` too."""
        for rule in _RULES:
            if any(self._is_unproved(rule, node) for node in t.walk(source)):
                self._unproved.update((rule, _line(node.span)) for node in t.walk(target))

    def must_evaluate(self, *roots: t.Node | None) -> bool:
        """Must the nodes be evaluated even if their value is not needed, since they may fault, draw or lack data?"""
        return any(map(may_lack_data, t.walk(*roots))) or self.hazards.may_fault(*roots)

    def may_misfit(self, fit: t.Fit) -> bool:
        """May the value be outside the type that it is fitted to?"""
        return may_misfit(fit) and self._is_unproved("out-of-range", fit)

    @property
    def any_misfit(self) -> bool:
        """Is any `out-of-range` question of the model left unproved?"""
        return any(rule == "out-of-range" for rule, _ in self._unproved)

    def may_be_unset(self, attribute: str, use: t.Node) -> bool:
        return attribute in self.hazards.unset and self._is_unproved("uninitialized-read", use)

    def may_break(self, invariant: t.Invariant) -> bool:
        """May the invariant be false, or fault while it is evaluated?"""
        return any(self._is_unproved(rule, node) for rule in _RULES for node in self.hazards.model.reach(invariant))


def may_lack_data(node: t.Node) -> bool:
    """Is this a statistic that has no value until there are enough data?"""
    return t.is_call(node, "statistic") and (node.name not in STATISTICS or STATISTICS[node.name].needs > 0)


def _line(span: Span) -> Span:
    return span._replace(column=0, length=0)

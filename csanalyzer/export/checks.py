"""Which checks a program needs. One that is proved never to fail would only be in the reader's way."""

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
    """Without a budget nothing is proved. Doubt falls on whole lines, since lowering moves checks within them."""

    def __init__(self, model: Model, budget: Budget | None) -> None:
        self.hazards = Hazards(model)
        self._doubted: set[tuple[str, Span | None]] = {(rule, None) for rule in _RULES}
        misfits = any(isinstance(node, t.Fit) and may_misfit(node) for node in model.nodes())
        if budget and (misfits or self.hazards.unset or model.invariants):
            analysis = Analysis(model, {}, budget)
            problems = [problem for rule in _RULES for problem in analysis.problems(rule)]
            decide(analysis, problems, witnesses=False)
            doubted = (problem for problem in problems if analysis.answer(problem) is not False)
            self._doubted = {(one.rule, one.span and _line(one.span)) for one in doubted}
            # The proofs cover reports where a run ends by itself, and `--until` can end it anywhere.
            for node in model.reach(*model.reports):
                if isinstance(node, t.Fit) and may_misfit(node):
                    self._doubted.add(("out-of-range", _line(node.span)))
                elif t.is_name(node, "attribute") and node.id in self.hazards.unset:
                    self._doubted.add(("uninitialized-read", _line(node.span)))

    def _doubts(self, rule: str, node: t.Node) -> bool:
        return (rule, None) in self._doubted or (rule, _line(node.span)) in self._doubted

    def keep_with(self, source: t.Node, target: t.Node) -> None:
        """Doubt the checks in `target` if lowering may have moved them to a line of `source` that is in doubt."""
        for rule in _RULES:
            if any(self._doubts(rule, node) for node in t.walk(source)):
                self._doubted.update((rule, _line(node.span)) for node in t.walk(target))

    def must_evaluate(self, *roots: t.Node | None) -> bool:
        """Could it matter even if its value does not? It may fault, draw, or find a statistic without data."""
        return any(map(may_lack_data, t.walk(*roots))) or self.hazards.may_fault(*roots)

    def may_misfit(self, fit: t.Fit) -> bool:
        return may_misfit(fit) and self._doubts("out-of-range", fit)

    @property
    def any_misfit(self) -> bool:
        return any(rule == "out-of-range" for rule, _ in self._doubted)

    def may_be_unset(self, attribute: str, use: t.Node) -> bool:
        return attribute in self.hazards.unset and self._doubts("uninitialized-read", use)

    def may_break(self, invariant: t.Invariant) -> bool:
        """It can also fault while it is evaluated."""
        return any(self._doubts(rule, node) for rule in _RULES for node in self.hazards.model.reach(invariant))


def may_lack_data(node: t.Node) -> bool:
    return t.is_call(node, "statistic") and (node.name not in STATISTICS or STATISTICS[node.name].needs > 0)


def _line(span: Span) -> Span:
    return span._replace(column=0, length=0)

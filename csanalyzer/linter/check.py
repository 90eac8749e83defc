"""Checks a model: the rules ask their questions, the analysis answers them, and the rules word the answers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from time import process_time
from typing import Any

from csanalyzer.analysis import admission
from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.costs import ASKING, WORDING, Cost
from csanalyzer.analysis.portfolio import decide
from csanalyzer.analysis.questions import Branch, Edge, Question, Runs
from csanalyzer.analysis.state import Analysis
from csanalyzer.analysis.witnesses import shorten
from csanalyzer.diagnostics import Diagnostic
from csanalyzer.linter.components import check_with_components
from csanalyzer.model.core import Model
from csanalyzer.rules.registry import choose_rules
from csanalyzer.rules.rule import Rule
from csanalyzer.syntax.stack import deep_stack


def check_model(
    model: Model,
    budget: Budget,
    chosen: Iterable[Rule] | None = None,
    pinned: Mapping[str, Any] | None = None,
    note_costs: Callable[[Iterable[Cost]], None] = lambda _: None,
) -> tuple[Diagnostic, ...]:
    """Applies the `chosen` rules, or by default all that suit this kind of file, and returns the findings.

    They come in the order of the file, but consequences after causes, and undecided questions last. `note_costs` is
    called with what each strategy cost.
    """
    chosen = choose_rules(None, off=model.rules_off) if chosen is None else list(chosen)
    pins = pinned or {}

    def check(flat: Model, some: Sequence[Rule]) -> list[Diagnostic]:
        found, costs = _findings(flat, budget, some, {name: pins[name] for name in pins if name in flat.inputs})
        note_costs(costs)
        return found

    with deep_stack():
        found = check_with_components(model, chosen, check)
    # A consequence comes after its cause.
    found.sort(key=lambda one: (one.status == "undecided", bool(one.caused_by), one.span.path, one.span, one.rule))
    return tuple(found)


def _findings(
    model: Model, budget: Budget, chosen: Sequence[Rule], pinned: Mapping[str, Any]
) -> tuple[list[Diagnostic], list[Cost]]:
    """Applies the rules to one flat model, with no regard to components. Returns the findings and what they cost."""
    began = process_time()
    analysis = Analysis(model, pinned, budget)
    questions = [question for rule in chosen for question in rule.asks(analysis)]
    asking = Cost(ASKING, 1, 0, 0, process_time() - began)
    decide(analysis, questions)
    costs, began = [asking, *analysis.costs], process_time()
    found = _worded(analysis, chosen, questions)
    return found, [*costs, Cost(WORDING, 1, 0, 0, process_time() - began)]


def _worded(analysis: Analysis, chosen: Sequence[Rule], questions: Sequence[Question]) -> list[Diagnostic]:
    model = analysis.model
    shorten(analysis, [one for one in questions if analysis.answer(one) and not isinstance(one, Runs | Branch | Edge)])
    found = [
        _labelled(model, replace(diagnostic, severity="warning") if rule.severity == "warning" else diagnostic)
        for rule in chosen
        for diagnostic in rule.reports(analysis)
    ]
    # A doubt about the meaning of the text puts every proof in question, whichever rules are chosen.
    heeded = {"name-error", "type-error", *(rule.name for rule in chosen)}
    found += [doubt for doubt in model.doubts if doubt.rule in heeded]
    return found if analysis.has_inputs else [admission.doubt(model), *found]


def _labelled(model: Model, found: Diagnostic) -> Diagnostic:
    """Returns the finding with the label of each transition of a net, if it has one, beside its name in the message."""
    message = found.message
    for name in found.clusters:
        if label := model.labels.get(name):
            message = message.replace(f"`{name}`", f'`{name}` ("{label}")', 1)
    return replace(found, message=message)

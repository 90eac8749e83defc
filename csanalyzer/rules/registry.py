"""Finds the rules, and checks a model against them."""

import pkgutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any

from csanalyzer import rules
from csanalyzer.analysis import admission
from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.ladder import Analysis
from csanalyzer.analysis.questions import Branch, Edge, Runs
from csanalyzer.analysis.witnesses import shorten
from csanalyzer.diagnostics import Diagnostic, Error, did_you_mean
from csanalyzer.model.core import Model
from csanalyzer.model.loader import deep_stack
from csanalyzer.rules.components import check_with_components
from csanalyzer.rules.rule import Rule


def all_rules() -> dict[str, Rule]:
    """Every module of this package that defines `RULE`."""
    modules = (import_module(f"{rules.__name__}.{module.name}") for module in pkgutil.iter_modules(rules.__path__))
    return {module.RULE.name: module.RULE for module in modules if "RULE" in vars(module)}


def find_rule(name: str) -> Rule:
    known = all_rules()
    if name not in known:
        raise Error(f"unknown rule `{name}`", did_you_mean(name, known) or "`csanalyzer rule` lists them")
    return known[name]


def choose_rules(select: Iterable[str] | None, ignore: Iterable[str] = (), off: Iterable[str] = ()) -> list[Rule]:
    """The rules in `off` are left out unless they are selected by name."""
    ignored = [find_rule(name) for name in (*ignore, *(off if select is None else ()))]
    chosen = all_rules().values() if select is None else map(find_rule, dict.fromkeys(select))
    return [rule for rule in chosen if rule not in ignored]


def check_model(
    model: Model, budget: Budget, chosen: Iterable[Rule] | None = None, pinned: Mapping[str, Any] | None = None
) -> tuple[Diagnostic, ...]:
    """Findings in the order of the file, then what stayed undecided."""
    chosen = choose_rules(None, off=model.rules_off) if chosen is None else list(chosen)
    pins = pinned or {}

    def check(flat: Model, some: Sequence[Rule]) -> list[Diagnostic]:
        return _findings(flat, budget, some, {name: pins[name] for name in pins if name in flat.inputs})

    with deep_stack():
        found = check_with_components(model, chosen, check)
    # A consequence comes after its cause.
    found.sort(key=lambda one: (one.status == "undecided", bool(one.caused_by), one.span.path, one.span, one.rule))
    return tuple(found)


def _findings(model: Model, budget: Budget, chosen: Sequence[Rule], pinned: Mapping[str, Any]) -> list[Diagnostic]:
    analysis = Analysis(model, pinned, budget)
    questions = [question for rule in chosen for question in rule.asks(analysis)]
    analysis.decide(questions)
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
    message = found.message
    for name in found.clusters:
        if label := model.labels.get(name):
            message = message.replace(f"`{name}`", f'`{name}` ("{label}")', 1)
    return replace(found, message=message)

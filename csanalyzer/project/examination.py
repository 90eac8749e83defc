"""Loads one file and applies the rules: the work that the cache spares."""

from collections.abc import Iterable
from dataclasses import replace

from csanalyzer.analysis.budget import budget_for
from csanalyzer.analysis.costs import Cost, summed
from csanalyzer.diagnostics import Diagnostic, Error, InvalidModel
from csanalyzer.engine.inputs import read_inputs
from csanalyzer.frontend.files import load_file
from csanalyzer.linter.check import check_model
from csanalyzer.model.core import Model
from csanalyzer.output.checked import Checked, RulePage
from csanalyzer.output.timelines import narrated
from csanalyzer.project.plans import Plan
from csanalyzer.project.suppressions import apply_comments
from csanalyzer.rules.registry import all_rules, choose_rules
from csanalyzer.rules.rule import Rule
from csanalyzer.syntax.source import misreadings
from csanalyzer.syntax.stack import deep_stack


def rule_pages() -> dict[str, RulePage]:
    return {
        name: RulePage(rule.name, rule.summary, rule.explanation, rule.bad, rule.good, rule.severity)
        for name, rule in all_rules().items()
    }


def examine(plan: Plan) -> Checked:
    """Loads and checks the file of a plan. An invalid model or an `Error` becomes part of the result."""
    file = Checked(str(plan.path), "", None, ())
    try:
        model = load_file(plan.path)
        file = _loaded(model)
        pins = read_inputs(model, plan.pins_for(model))
        costs: list[Cost] = []
        findings = check_model(model, budget_for(plan.effort), choose_rules(plan.rules_for(model)), pins, costs.extend)
        return replace(examined(model, plan, findings), costs=tuple(summed(costs)))
    except InvalidModel as invalid:
        warnings = (*file.warnings, *misreadings(invalid))
        return replace(
            file, text=invalid.text, imports=invalid.imports, findings=invalid.diagnostics, warnings=warnings
        )
    except Error as error:
        return replace(file, error=Error(error.message, error.hint, error.span))


def examined(model: Model, plan: Plan, findings: Iterable[Diagnostic]) -> Checked:
    """Returns the result for a model with these findings, with witnesses put in words and ignore comments applied."""
    rules, pins = plan.rules_for(model), plan.pins_for(model)
    with deep_stack():
        file = replace(
            _loaded(model),
            findings=tuple(narrated(model, findings)),
            rules=tuple(rules),
            rules_off=tuple(rule for rule in plan.rules if rule not in rules),
            pinned={name: str(value) for name, value in pins.items()},
        )
    return _heeded(model, file, trial=not plan.trial.isdisjoint(pins))


def heed_comments(
    model: Model, findings: Iterable[Diagnostic], rules: Iterable[Rule], *, trial: bool
) -> tuple[Diagnostic, ...]:
    """Returns the findings after the model's ignore comments are applied. It serves the API, which has no settings.

    `trial` says that inputs were pinned for this check only, so that a comment which covers nothing may yet be needed.
    """
    file = replace(_loaded(model), findings=tuple(findings), rules=[rule.name for rule in rules])
    return tuple(_heeded(model, file, trial=trial).findings)


def _heeded(model: Model, file: Checked, *, trial: bool) -> Checked:
    # An ignore comment that covers nothing here may be needed for other inputs, or by a model that imports the file.
    return apply_comments(file, all_rules(), report_unused=not trial and not model.hierarchy.is_library)


def _loaded(model: Model) -> Checked:
    return Checked(model.path, model.text, None, (), dict(model.imports), model.warnings, inputs=tuple(model.inputs))

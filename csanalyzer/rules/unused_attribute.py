"""Reports an attribute that nothing reads."""

from collections.abc import Iterator

from csanalyzer.analysis.state import Analysis
from csanalyzer.diagnostics import Diagnostic
from csanalyzer.model.effects import effects
from csanalyzer.rules.rule import Rule

NAME = "unused-attribute"


def _reports(analysis: Analysis) -> Iterator[Diagnostic]:
    model = analysis.model
    declared = (*model.attributes.values(), *model.functions.values(), *model.invariants, *model.lives, *model.reports)
    read = effects(model, *declared).reads.union(*(done.reads for done in analysis.interactions.effects.values()))
    for name, attribute in model.attributes.items():
        if name not in read:
            yield Diagnostic(NAME, f"`{name}` is never read", attribute.span, hint="test it, report it, or remove it")


RULE = Rule(
    name="unused-attribute",
    summary="An attribute is never read.",
    explanation="""
    No condition, action, function, invariant or report reads it. Often a report is missing, or a test names
    the wrong attribute. `x += 1` and `remove(q)` count as reading; `x = 1` and `insert(q, v)` do not.
    """,
    bad="""
    model peak
    level: int = 0
    highest: int = 0
    cluster initialization when initialization { level = 3; highest = level }
    """,
    good="""
    model peak
    level: int = 0
    highest: int = 0
    cluster initialization when initialization { level = 3; highest = level }
    report peak = highest
    """,
    reports=_reports,
    severity="warning",
)

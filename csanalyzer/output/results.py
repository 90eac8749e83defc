"""The steps of a simplification, and the manual pages of rules, as text."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from textwrap import indent
from typing import TYPE_CHECKING

from csanalyzer.views.rewrites import Rewrite

if TYPE_CHECKING:
    from csanalyzer.rules.rule import Rule


def explanation(rewrites: Iterable[Rewrite]) -> Iterator[str]:
    """Yields the lines of `convert --explain`. They are comments, so that what is printed is still a model."""
    for where, steps in groupby(rewrites, key=lambda rewrite: rewrite.where):
        yield from ("", f"# How `{where}` was simplified")
        for number, step in enumerate(steps, 1):
            yield f"# {number:2}. {step.what}"
            yield from (f"#       {fact}" for fact in step.facts)


def rule_list(rules: "Iterable[Rule]") -> str:
    return "\n".join(f"{rule.name:20} {rule.severity:8} {rule.summary}" for rule in rules)


def rule_text(rule: "Rule") -> str:
    examples = f"Bad:\n\n{indent(rule.bad, '    ')}\n\nGood:\n\n{indent(rule.good, '    ')}"
    return f"{rule.name} ({rule.severity}): {rule.summary}\n\n{rule.explanation}\n\n{examples}"


def rule_markdown(rule: "Rule") -> str:
    examples = f"Bad:\n\n```cspec\n{rule.bad}\n```\n\nGood:\n\n```cspec\n{rule.good}\n```"
    return f"## {rule.name}\n\n**{rule.summary}** Severity: {rule.severity}.\n\n{rule.explanation}\n\n{examples}"


def rules_page(rules: "Iterable[Rule]") -> str:
    """Returns the text of docs/rules.md."""
    listed = list(rules)
    rows = "\n".join(f"| [`{rule.name}`](#{rule.name}) | {rule.severity} | {rule.summary} |" for rule in listed)
    head = "# Rules\n\nThis page is the output of `csanalyzer rule --format markdown`."
    head += " Any finding, a warning too, gives exit status 1."
    return "\n\n".join([head, f"| Rule | Severity | Finding |\n|---|---|---|\n{rows}", *map(rule_markdown, listed)])

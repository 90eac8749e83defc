"""`csanalyzer rule`."""

from enum import StrEnum
from typing import Annotated, assert_never

import typer

from csanalyzer.cli import terminal


class RuleFormat(StrEnum):
    text = "text"
    markdown = "markdown"


def rule_names(incomplete: str) -> list[str]:
    """Returns the shell's completions for the name of a rule, also after a comma."""
    from csanalyzer.rules.registry import all_rules

    before, comma, _ = incomplete.rpartition(",")
    return [before + comma + name for name in all_rules()]


def rule(
    name: Annotated[
        str | None,
        typer.Argument(help="A rule to explain.", metavar="[NAME]", show_default=False, autocompletion=rule_names),
    ] = None,
    format_: Annotated[RuleFormat, typer.Option("--format", help="How to print the result.")] = RuleFormat.text,
) -> None:
    """List the rules, or explain one with a bad and a good example."""
    from csanalyzer.output import results
    from csanalyzer.rules.registry import all_rules, find_rule

    match format_:
        case RuleFormat.markdown:
            terminal.say(results.rule_markdown(find_rule(name)) if name else results.rules_page(all_rules().values()))
        case RuleFormat.text:
            terminal.say(results.rule_text(find_rule(name)) if name else results.rule_list(all_rules().values()))
        case _:
            assert_never(format_)

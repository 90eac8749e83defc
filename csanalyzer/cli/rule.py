"""`csanalyzer rule`."""

from enum import StrEnum
from typing import Annotated

import typer

from csanalyzer.cli import terminal
from csanalyzer.output import results


class Format(StrEnum):
    text = "text"
    markdown = "markdown"


def rule(
    name: Annotated[str | None, typer.Argument(help="A rule to explain.", metavar="[NAME]", show_default=False)] = None,
    format_: Annotated[Format, typer.Option("--format", help="How to print the result.")] = Format.text,
) -> None:
    """List the rules, or explain one with a bad and a good example."""
    from csanalyzer.rules.registry import all_rules, find_rule

    markdown = format_ == Format.markdown
    if name:
        terminal.say((results.rule_markdown if markdown else results.rule_text)(find_rule(name)))
    else:
        terminal.say((results.rules_page if markdown else results.rule_list)(all_rules().values()))

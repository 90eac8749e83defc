"""`csanalyzer graph` and `csanalyzer convert`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from csanalyzer import api
from csanalyzer.analysis.budget import budget_for
from csanalyzer.cli import terminal
from csanalyzer.cli.terminal import Effort, EffortOption, File, Settings
from csanalyzer.diagnostics import Error
from csanalyzer.engine.inputs import read_inputs
from csanalyzer.output.results import explanation


class View(StrEnum):
    event = "event"
    activity = "activity"
    process = "process"


class Format(StrEnum):
    text = "text"
    json = "json"
    dot = "dot"
    mermaid = "mermaid"


Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here instead of printing.")]


def graph(
    file: File,
    view: Annotated[View | None, typer.Option(help="Only the subgraphs of this world view.")] = None,
    format_: Annotated[Format, typer.Option("--format", help="How to print the result.")] = Format.text,
    explain: Annotated[
        bool, typer.Option("--explain", help="Say which edges were proved impossible, and why.")
    ] = False,
    set_: Settings = None,
    effort: EffortOption = Effort.normal,
    output: Output = None,
) -> None:
    """Print the action cluster interaction graph and its subgraphs."""
    from csanalyzer.analysis.acig import build_acig, why_dropped
    from csanalyzer.analysis.ladder import Analysis
    from csanalyzer.output import graphs

    with terminal.opened(file) as model:
        analysis = Analysis(model, read_inputs(model, terminal.settings(set_)), budget_for(effort))
        acig = build_acig(analysis)
        reasons = {edge: why_dropped(analysis, edge) for edge in acig.dropped} if explain else None
        write = {"text": graphs.as_text, "json": graphs.as_json, "dot": graphs.as_dot, "mermaid": graphs.as_mermaid}[
            format_
        ]
        _deliver(write(acig, view.value if view else None, reasons), output, file)


def convert(
    file: File,
    to: Annotated[
        str | None, typer.Option(metavar="TARGET", help="The view to write: event, activity, process or cs.")
    ] = None,
    compare: Annotated[bool, typer.Option("--compare", help="Print the size of the model in each view.")] = False,
    simplify: Annotated[bool, typer.Option(help="Apply the rewrites that Z3 can prove.")] = True,
    explain: Annotated[
        bool, typer.Option("--explain", help="Add each rewrite and the facts it used, as comments.")
    ] = False,
    effort: EffortOption = Effort.normal,
    output: Output = None,
) -> None:
    """Write a model in another world view."""
    with terminal.opened(file) as model:
        if compare == (to is not None):
            raise Error("`convert` needs one of `--to` and `--compare`", "write `--to event`, for example")
        if to is None:
            from csanalyzer.output.sizes import size_table
            from csanalyzer.views.comparison import sizes

            _deliver(size_table(sizes(model, budget_for(effort), simplify=simplify)), output, file)
            return
        converted = api.convert(model, to, simplify=simplify, effort=effort)
        for warning in converted.warnings:
            terminal.warn(warning)
        _deliver(
            "\n".join([converted.text.rstrip(), *explanation(converted.rewrites if explain else ())]), output, file
        )


def _deliver(text: str, output: Path | None, source: Path) -> None:
    if output:
        terminal.write_file(output, f"{text}\n", source)
    else:
        terminal.say(text)

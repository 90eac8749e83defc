"""`csanalyzer graph`."""

from enum import StrEnum
from typing import Annotated

import typer

from csanalyzer.analysis.budget import budget_for
from csanalyzer.cli import terminal
from csanalyzer.cli.terminal import Effort, EffortOption, File, Output, Settings
from csanalyzer.engine.inputs import read_inputs


class View(StrEnum):
    event = "event"
    activity = "activity"
    process = "process"


class Format(StrEnum):
    text = "text"
    json = "json"
    dot = "dot"
    mermaid = "mermaid"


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
        terminal.deliver(write(acig, view.value if view else None, reasons), output, file)

"""`csanalyzer graph`."""

from collections.abc import Callable
from enum import StrEnum
from typing import Annotated

import typer

from csanalyzer.cli import terminal
from csanalyzer.cli.terminal import Effort, EffortOption, File, Output, Settings
from csanalyzer.diagnostics import Error


class View(StrEnum):
    event = "event"
    activity = "activity"
    process = "process"


class GraphFormat(StrEnum):
    text = "text"
    json = "json"
    dot = "dot"
    mermaid = "mermaid"
    svg = "svg"
    png = "png"


def graph(
    file: File,
    view: Annotated[View | None, typer.Option(help="Only the subgraphs of this world view.")] = None,
    format_: Annotated[
        GraphFormat | None,
        typer.Option("--format", help="The default is text, or svg or png where -o names such a file."),
    ] = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Say which edges were proved impossible, and why.")
    ] = False,
    set_: Settings = None,
    effort: EffortOption = Effort.normal,
    output: Output = None,
) -> None:
    """Print the action cluster interaction graph and its subgraphs."""
    from csanalyzer.analysis.budget import budget_for
    from csanalyzer.analysis.graph.acig import VIEWS, build_acig, why_dropped
    from csanalyzer.analysis.state import Analysis
    from csanalyzer.engine.inputs import read_inputs
    from csanalyzer.output import graphs, images
    from csanalyzer.output.pictures import Box, picture

    draw: dict[str, Callable[[Box], str | bytes]] = {"svg": images.as_svg, "png": images.as_png}
    write = {"text": graphs.as_text, "json": graphs.as_json, "dot": graphs.as_dot, "mermaid": graphs.as_mermaid}
    suffix = output.suffix[1:].lower() if output else ""
    chosen = format_ or (suffix if suffix in draw else "text")
    if chosen in draw:
        if explain:
            raise Error("a picture has no room for `--explain`", "use `--format text`, or see `csanalyzer report`")
        images.graphviz()  # before the analysis, which may take long
    with terminal.opened(file) as model:
        model.refuse_library("draw")
        analysis = Analysis(model, read_inputs(model, terminal.settings(set_)), budget_for(effort))
        acig, part = build_acig(analysis), next((one for one in VIEWS if one == view), None)
        if chosen in draw:
            terminal.deliver(draw[chosen](picture(acig, part)), output, model)
        else:
            reasons = {edge: why_dropped(analysis, edge) for edge in acig.dropped} if explain else None
            terminal.deliver(write[chosen](acig, part, reasons), output, model)

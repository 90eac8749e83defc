"""`csanalyzer convert`."""

from typing import Annotated

import typer

from csanalyzer import api
from csanalyzer.analysis.budget import budget_for
from csanalyzer.cli import terminal
from csanalyzer.cli.terminal import Effort, EffortOption, File, Output
from csanalyzer.diagnostics import Error
from csanalyzer.output.results import explanation


def convert(
    file: File,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="TARGET", help="A view: event, activity, process or cs. Or a program: python, simpy or devs."
        ),
    ] = None,
    compare: Annotated[bool, typer.Option("--compare", help="Print the size of the model in each view.")] = False,
    simplify: Annotated[bool, typer.Option(help="Apply the rewrites that Z3 can prove.")] = True,
    explain: Annotated[
        bool, typer.Option("--explain", help="Add each rewrite and the facts it used, as comments.")
    ] = False,
    effort: EffortOption = Effort.normal,
    output: Output = None,
) -> None:
    """Write a model in another world view, or as a program that stands alone."""
    with terminal.opened(file) as model:
        model.refuse_library("convert")
        if compare == (to is not None):
            raise Error("`convert` needs one of `--to` and `--compare`", "write `--to event`, for example")
        if to is None:
            from csanalyzer.output.sizes import size_table
            from csanalyzer.views.comparison import sizes

            terminal.deliver(size_table(sizes(model, budget_for(effort), simplify=simplify)), output, model)
            return
        converted = api.convert(model, to, simplify=simplify, effort=effort)
        for warning in converted.warnings:
            terminal.warn(warning)
        terminal.deliver(
            "\n".join([converted.text.rstrip(), *explanation(converted.rewrites if explain else ())]), output, model
        )

"""`csanalyzer equiv`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, assert_never

import typer

from csanalyzer.cli import terminal
from csanalyzer.cli.terminal import Effort, EffortOption, Settings
from csanalyzer.diagnostics import Error
from csanalyzer.output.checked import printable

_VERDICTS = {
    "proved": ("Proved the same, for all inputs", "bold green", 0),
    "refuted": ("Refuted", "bold red", terminal.FINDINGS),
    "undecided": ("Undecided", "bold yellow", terminal.UNDECIDED),
}


class EquivFormat(StrEnum):
    text = "text"
    json = "json"


def equiv(
    first: Annotated[Path, typer.Argument(help="A .cspec file.", metavar="A", show_default=False)],
    second: Annotated[Path, typer.Argument(help="Another, in any view.", metavar="B", show_default=False)],
    set_: Settings = None,
    effort: EffortOption = Effort.normal,
    format_: Annotated[EquivFormat, typer.Option("--format", help="How to print the result.")] = EquivFormat.text,
) -> None:
    """Prove that two models are the same, or show a run on which they differ."""
    from rich.text import Text

    from csanalyzer import api
    from csanalyzer.output.findings import show_witness
    from csanalyzer.syntax.stack import deep_stack

    models = []
    for path in (first, second):
        with terminal.opened(path) as model:
            model.refuse_library("compare")
            models.append(model)
    try:
        result = api.equiv(models[0], models[1], inputs=terminal.settings(set_), effort=effort)
    except Error as error:
        terminal.complain(error)
        raise typer.Exit(terminal.COULD_NOT_RUN) from None
    heading, style, status = _VERDICTS[result.verdict]
    match format_:
        case EquivFormat.json:
            terminal.say(json.dumps(result.to_json()))
        case EquivFormat.text:
            heading = heading.replace("all inputs", "all other inputs") if set_ else heading
            terminal.show([Text.assemble((heading, style), printable(f": {result.message}."))])
            terminal.show(Text.assemble(("note: ", "bold cyan"), printable(note)) for note in result.notes)
            with deep_stack():
                for model, witness in zip(models, result.witnesses, strict=False):
                    terminal.show([Text(), Text(printable(model.path), "bold"), *show_witness(model, witness)])
        case _:
            assert_never(format_)
    raise typer.Exit(status)

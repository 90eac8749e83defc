"""`csanalyzer run`."""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text

from csanalyzer.cli import terminal
from csanalyzer.cli.terminal import File, Settings
from csanalyzer.diagnostics import Error, Step, json_value
from csanalyzer.engine.inputs import read_inputs
from csanalyzer.engine.recordings import read_recordings
from csanalyzer.engine.simulator import simulate
from csanalyzer.model.core import Model
from csanalyzer.output import findings, results
from csanalyzer.syntax.source import read_text


class Format(StrEnum):
    text = "text"
    json = "json"


def run(
    file: File,
    seed: Annotated[int, typer.Option(help="The same seed gives the same run, in every view.")] = 1,
    until: Annotated[float | None, typer.Option(metavar="TIME", help="End after this instant.")] = None,
    set_: Settings = None,
    trace: Annotated[bool, typer.Option("--trace", help="Print each step to standard error.")] = False,
    replay: Annotated[
        Path | None, typer.Option(metavar="FINDINGS.json", help="Play a witness that `check` wrote.")
    ] = None,
    finding: Annotated[int, typer.Option(min=1, help="With --replay: which of the file's witnesses.")] = 1,
    format_: Annotated[Format, typer.Option("--format", help="How to print the result.")] = Format.text,
) -> None:
    """Simulate a model, or replay a witness."""
    with terminal.opened(file) as model:
        if replay:
            if set_ or until is not None:
                raise Error("a witness has its own inputs and its own end", "drop --set and --until")
            raise typer.Exit(_replay(model, replay, finding, format_))
        result = simulate(model, read_inputs(model, terminal.settings(set_)), seed, until, _trace if trace else None)
        if result.fault and format_ == Format.text:
            terminal.show(findings.full(findings.Checked(model.path, model.text, model, ()), result.fault))
        terminal.say(json.dumps(result.to_json()) if format_ == Format.json else results.run_text(result))
        raise typer.Exit(terminal.FINDINGS if result.fault else 0)


def _trace(step: Step) -> None:
    sys.stderr.write(f"{results.step_line(step)}\n")


def _replay(model: Model, path: Path, number: int, format_: Format) -> int:
    from csanalyzer.output.timelines import play, show_witness

    recordings = read_recordings(read_text(path), model, str(path))
    if number > len(recordings):
        raise Error(f"{path} has {len(recordings)} for this model, not {number} witnesses", "count from 1")
    rule, message, witness = recordings[number - 1]
    ends = play(model, witness)
    if format_ == Format.json:
        runs = [
            {
                "ended": end.ended or "until",
                "time": json_value(end.now),
                "reports": {n: json_value(v) for n, v in end.reports.items()},
            }
            for end in ends
        ]
        terminal.say(json.dumps({"version": 1, **runs[0], "runs": runs}))
    else:
        heading = f"Witness {number} of {len(recordings)}, {rule}: {message}".removesuffix(": ")
        terminal.show([Text(findings.printable(heading), "bold"), *show_witness(model, witness, whole=True)])
    return terminal.FINDINGS if any(end.fault for end in ends) else 0

"""`csanalyzer run`."""

import json
import re
import sys
from collections.abc import Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, assert_never

import typer

from csanalyzer.cli import terminal
from csanalyzer.cli.terminal import File, Output
from csanalyzer.diagnostics import Error, json_value

if TYPE_CHECKING:
    from csanalyzer.engine.estimates import Scenario
    from csanalyzer.engine.simulator import RunResult
    from csanalyzer.model.core import Model

_RANGE = re.compile(r"(-?[0-9]{1,15}) *\.\. *(-?[0-9]{1,15})")


class RunFormat(StrEnum):
    text = "text"
    json = "json"
    csv = "csv"


class TraceFormat(StrEnum):
    table = "table"
    jsonl = "jsonl"


class _Study(NamedTuple):
    """The arguments of an `Experiment`."""

    model: "Model"
    values: Mapping[str, Sequence[Any]]
    replications: int
    seed: int
    until: float | None
    warmup: float


def run(
    file: File,
    seed: Annotated[int, typer.Option(help="The same seed gives the same run, in every view.")] = 1,
    until: Annotated[float | None, typer.Option(metavar="TIME", help="End after this instant.")] = None,
    warmup: Annotated[
        float, typer.Option(metavar="TIME", show_default=False, help="Leave what comes before out of the statistics.")
    ] = 0,
    set_: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Give an input a value, or sweep it: n=1,2,5 or n=1..5."),
    ] = None,
    replications: Annotated[
        int, typer.Option(min=1, metavar="N", help="Make independent runs, and give confidence intervals.")
    ] = 1,
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", min=1, metavar="N", help="Runs at a time.  [default: one per core]")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Make the runs on a Dask cluster.")] = None,
    trace: Annotated[bool, typer.Option("--trace", help="Print each step to standard error.")] = False,
    trace_format: Annotated[
        TraceFormat | None, typer.Option(help="Trace as a table, or as JSON Lines.", show_default=False)
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw attributes over time: .png, .svg or .pdf.")
    ] = None,
    watch: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="The attributes to plot, or to add to the trace.")
    ] = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Say how queues and alarms are kept, on standard error.")
    ] = False,
    replay: Annotated[
        Path | None, typer.Option(metavar="FINDINGS.json", help="Play a witness that `check` wrote.")
    ] = None,
    finding: Annotated[int, typer.Option(min=1, help="With --replay: which of the file's witnesses.")] = 1,
    format_: Annotated[RunFormat, typer.Option("--format", help="How to print the result.")] = RunFormat.text,
    output: Output = None,
) -> None:
    """Simulate a model, or replay a witness."""
    with terminal.opened(file) as model:
        if replay:
            if set_ or until is not None:
                raise Error("a witness has its own inputs and its own end", "drop --set and --until")
            if warmup or replications > 1 or scheduler or plot or watch or output or format_ is RunFormat.csv:
                raise Error("a witness is played as it is", "give --replay only --finding, and --format text or json")
            raise typer.Exit(_replay(model, replay, finding, format_))
        values = {name: _values(written) for name, written in terminal.settings(set_).items()}
        study = _Study(model, values, replications, seed, until, warmup)
        swept = [name for name, listed in values.items() if len(listed) > 1]
        tracing = trace_format or (TraceFormat.table if trace else None)
        if (tracing or plot) and (swept or replications > 1 or scheduler):
            raise Error("a trace or a plot shows one run, made here", "pick that run with --seed and --set")
        if watch and not (tracing or plot):
            raise Error("--watch has nowhere to show the attributes", "add --trace or --plot FILE")
        for path in filter(None, (plot, output)):
            terminal.refuse_input(path, model)
            _check_target(path)
        if explain:
            _explain(model)
        if swept or replications > 1 or scheduler is not None:
            scenarios = _replicate(study, jobs, scheduler)
        else:
            scenarios = (_run_once(study, tracing, plot, watch or ()),)
        raise typer.Exit(_report(study, scenarios, swept, format_, output))


def _values(written: str) -> Sequence[Any]:
    """Returns the values that the right side of `--set` lists: a range `1..5`, or items between commas."""
    if bounds := _RANGE.fullmatch(written):
        return range(int(bounds[1]), int(bounds[2]) + 1) or [written]
    return [value.strip() for value in written.split(",")]


def _check_target(path: Path) -> None:
    """Raises `Error` if the path is no place for a file, so that a long run does not lose its result."""
    if path.is_dir() or not path.parent.is_dir():
        raise Error(f"cannot write {path}: {'it is a folder' if path.is_dir() else 'its folder does not exist'}")


def _explain(model: "Model") -> None:
    from csanalyzer.engine.representations import Representations
    from csanalyzer.output.runs import representations_text

    chosen = (one._replace(subject=model.hierarchy.spoken(one.subject)) for one in Representations(model).explained())
    sys.stderr.write(f"{representations_text(chosen)}\n")


def _replicate(study: _Study, jobs: int | None, scheduler: str | None) -> "Sequence[Scenario]":
    from csanalyzer.model.core import is_draw
    from csanalyzer.project.experiments import Experiment, show_inputs
    from csanalyzer.project.workers import cores

    experiment = Experiment(*study)
    if study.replications > 1 and not any(map(is_draw, study.model.nodes())):
        terminal.warn("the model has no draw, so all replications are the same")
    if refused := experiment.refused:
        others = f" and {len(refused) - 1} more" * (len(refused) > 1)
        terminal.warn(f"left out {show_inputs(refused[0][0])}{others}: {refused[0][1].message}")
    with terminal.progress("Running", experiment.size) as advance:
        return experiment.run(jobs or cores(), scheduler, advance)


def _run_once(study: _Study, tracing: TraceFormat | None, plot: Path | None, watch: Sequence[str]) -> "Scenario":
    from csanalyzer.engine.estimates import Scenario
    from csanalyzer.engine.inputs import read_inputs
    from csanalyzer.engine.simulator import Simulator

    simulator = Simulator(study.model, study.until, study.warmup)
    inputs = read_inputs(study.model, {name: value for name, [value] in study.values.items()})
    checked = simulator.check_inputs(inputs)
    if tracing or plot:
        from csanalyzer.cli.watching import watched_run

        result = watched_run(
            simulator, inputs, study.seed, study.warmup, tracing.value if tracing else None, plot, watch
        )
    else:
        result = simulator.run(inputs, study.seed)
    return Scenario({name: checked[name] for name in inputs}, (study.seed,), (result,))


def _report(
    study: _Study, scenarios: "Sequence[Scenario]", swept: Sequence[str], format_: RunFormat, output: Path | None
) -> int:
    """Prints or writes the results with their warnings, and returns the exit status."""
    from csanalyzer.output import runs

    model, single = study.model, not swept and study.replications == 1
    every = [(one, seed, run) for one in scenarios for seed, run in zip(one.seeds, one.runs, strict=True)]
    faulted = [made for made in every if made[2].fault]
    if short := sum(run.time < study.warmup and not run.fault for _, _, run in every):
        which = "the run" if single else f"{short} of the runs"
        terminal.warn(f"{which} ended during the warm-up, with nothing in the statistics")
    if study.warmup and model.reports and not (model.averages or model.reported_tallies or model.flows):
        terminal.warn("--warmup changes no report here: it clears tallies and time averages, not attributes")
    if faulted and not single:
        scenario, seed, result = faulted[0]
        settings = "".join(f" --set {name}={runs.cell(value)}" for name, value in scenario.inputs.items())
        terminal.warn(f"{len(faulted)} of {len(every)} runs faulted. The first is that of --seed {seed}{settings}:")
        _show_fault(model, result, stderr=True)
        sys.stderr.write(f"{runs.run_text(model, result)}\n")
    elif faulted and format_ != RunFormat.json:
        _show_fault(model, faulted[0][2], stderr=format_ == RunFormat.csv or output is not None)
    match format_:
        case RunFormat.csv:
            text = runs.scenarios_csv(scenarios)
        case RunFormat.json:
            text = json.dumps(every[0][2].to_json() if single else runs.scenarios_json(scenarios, swept))
        case RunFormat.text:
            text = runs.run_text(model, every[0][2]) if single else runs.scenarios_text(scenarios, swept)
        case _:
            assert_never(format_)
    terminal.deliver(text, output, model)
    return terminal.FINDINGS if faulted else 0


def _show_fault(model: "Model", result: "RunResult", *, stderr: bool) -> None:
    from csanalyzer.output import findings
    from csanalyzer.output.checked import Checked

    assert result.fault
    terminal.show(findings.full(Checked(model.path, model.text, model, ()), result.fault), stderr=stderr)


def _replay(model: "Model", path: Path, number: int, format_: Literal[RunFormat.text, RunFormat.json]) -> int:
    """Plays and prints the witness with this number, counted from 1, and returns the exit status."""
    from rich.text import Text

    from csanalyzer.output.checked import printable
    from csanalyzer.output.findings import show_witness
    from csanalyzer.output.timelines import play
    from csanalyzer.project.recordings import read_recordings
    from csanalyzer.syntax.source import read_text

    recordings = read_recordings(read_text(path), model, str(path))
    if number > len(recordings):
        raise Error(f"{path} has {len(recordings)} for this model, not {number} witnesses", "count from 1")
    rule, message, witness = recordings[number - 1]
    ends = play(model, witness)
    match format_:
        case RunFormat.json:
            runs = [
                {
                    "ended": end.ended or "until",
                    "time": json_value(end.now),
                    "reports": {n: json_value(v) for n, v in end.reports.items()},
                }
                for end in ends
            ]
            terminal.say(json.dumps({"version": 1, **runs[0], "runs": runs}))
        case RunFormat.text:
            heading = f"Witness {number} of {len(recordings)}, {rule}: {message}".removesuffix(": ")
            terminal.show([Text(printable(heading), "bold"), *show_witness(model, witness, whole=True)])
        case _:
            assert_never(format_)
    return terminal.FINDINGS if any(end.fault for end in ends) else 0

"""The `--trace` and the `--plot` of `csanalyzer run`."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, assert_never

from csanalyzer.cli import terminal
from csanalyzer.engine.fast.runner import Observer
from csanalyzer.engine.simulator import RunResult, Simulator
from csanalyzer.output import plots, traces


def watched_run(
    simulator: Simulator,
    inputs: Mapping[str, Any],
    seed: int,
    warmup: float,
    tracing: Literal["table", "jsonl"] | None,
    path: Path | None,
    watch: Sequence[str],
) -> RunResult:
    """Makes one run, tracing it to standard error if `tracing` names a format, and plotting it to `path` if given."""
    model = simulator.model
    watched = named = traces.watched_attributes(model, watch)
    if path and not named:
        changing = plots.changing_attributes(model)
        watched = tuple(changing[: plots.MOST_PANELS])
        if len(changing) > len(watched):
            terminal.warn(f"the plot shows {len(watched)} of {len(changing)} attributes: choose with --watch")
    observer = Observer(watched)
    if plot := path and plots.Plot(model, watched, path):
        observer = observer._replace(moments=plot.moments, sample=plot.sample)
    if tracing:
        match tracing:
            case "table":
                trace: traces.TraceTable | traces.JsonLines = traces.TraceTable(model, named)
            case "jsonl":
                trace = traces.JsonLines(model, named)
            case _:
                assert_never(tracing)
        for line in trace.heading():
            _print(line)
        observer = observer._replace(step=lambda step, values: _print(trace.line(step, values[: len(named)])))
    result = simulator.observed(inputs, seed, observer)
    if path and plot:
        terminal.write_file(path, plot.picture(result.time, warmup), model)
    return result


def _print(line: str) -> None:
    sys.stderr.write(f"{line}\n")

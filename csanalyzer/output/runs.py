"""Runs, replications and sweeps as text, JSON and CSV."""

import csv
import io
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from csanalyzer.diagnostics import Step
from csanalyzer.engine.estimates import CONFIDENCE, Scenario
from csanalyzer.engine.faults import show_step, show_value
from csanalyzer.engine.representations import Representation
from csanalyzer.engine.simulator import RunResult
from csanalyzer.model.core import Model
from csanalyzer.output.checked import counted, printable

_ENDINGS = {"stop": "Stopped", "fault": "Faulted", "exhausted": "Ran out of alarms; ended", "until": "Ended"}
_VERBS = {"stop": "stopped", "fault": "faulted", "exhausted": "ran out of alarms", "until": "reached --until"}
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def step_line(model: Model, step: Step) -> str:
    return f"{show_value(step.time):>16}  {printable(model.hierarchy.spoken(show_step(step)))}"


def _shown(value: Any) -> str:
    return "null" if value is None else f"{value:.7g}" if isinstance(value, float) else show_value(value)


def _aligned(rows: Sequence[Sequence[str]], *, right: bool = False) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pad = str.rjust if right else str.ljust
    return [f"  {'  '.join(map(pad, row, widths))}".rstrip() for row in rows]


def run_text(model: Model, result: RunResult) -> str:
    lines = [f"{_ENDINGS[result.ended]} at time {result.time:.10g}."]
    if result.fault:
        return "\n".join([*lines, "The last steps:", *(step_line(model, step) for step in result.last_steps)])
    return "\n".join(lines + _aligned([(name, _shown(value)) for name, value in result.reports.items()]))


def representations_text(chosen: Iterable[Representation]) -> str:
    return "\n".join(["Representations:", *_aligned(list(chosen))])


def scenarios_text(scenarios: Sequence[Scenario], swept: Sequence[str]) -> str:
    """Returns a table with a line for each report, or for each scenario if inputs are `swept`."""
    replications, names = len(scenarios[0].runs), list(scenarios[0].runs[0].reports)
    endings = Counter(run.ended for scenario in scenarios for run in scenario.runs)
    how = ", ".join(f"{'all' if len(endings) == 1 else count} {_VERBS[ended]}" for ended, count in endings.items())
    counts = [counted(len(scenarios), "scenario")] * bool(swept) + [counted(replications, "replication")]
    heading = f"{' of '.join(counts)}: {how}."
    if replications > 1 and names:
        heading += f" Means with {CONFIDENCE:.0%} confidence intervals:"
    if not swept:
        return "\n".join([heading, *_aligned([(name, _summary(scenarios[0], name)) for name in names])])
    rows = [
        [*(_shown(scenario.inputs[name]) for name in swept), *(_summary(scenario, name) for name in names)]
        for scenario in scenarios
    ]
    return "\n".join([heading, *_aligned([[*swept, *names], *rows], right=True)])


def _summary(scenario: Scenario, report: str) -> str:
    """Returns a report's value, or over several runs its mean and half-width, or how often each symbol came."""
    values = [run.reports[report] for run in scenario.runs]
    if len(values) == 1:
        return _shown(values[0])
    if (found := scenario.estimates[report]) is None:
        return ", ".join(f"{_shown(value)} ({count})" for value, count in Counter(values).most_common())
    some = f" (of {found.count})" * (found.count < len(values))
    if not (half := found.half_width):
        return _shown(found.mean) + " ± 0" * (half == 0) + some
    # The mean gets no digit beyond the second of its half-width.
    places = max(0, 1 - math.floor(math.log10(half)))
    if places > 9 or abs(found.mean) + half > 1e12:
        return f"{found.mean:.7g} ± {half:.2g}{some}"
    return f"{found.mean:.{places}f} ± {half:.{places}f}{some}"


def scenarios_json(scenarios: Sequence[Scenario], swept: Sequence[str]) -> dict[str, Any]:
    head = {"version": 1, "confidence": CONFIDENCE}
    return {**head, "scenarios": [one.to_json() for one in scenarios]} if swept else {**head, **scenarios[0].to_json()}


def scenarios_csv(scenarios: Sequence[Scenario]) -> str:
    """Returns a row for each run. A column whose name is taken gets `input.` or `report.` in front."""
    fixed, inputs, reports = ("seed", "ended", "time"), scenarios[0].inputs, scenarios[0].runs[0].reports
    heads = [f"input.{name}" if name in fixed else name for name in inputs]
    heads += [*fixed, *(f"report.{name}" if name in (*fixed, *inputs) else name for name in reports)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, heads))
    for scenario in scenarios:
        for seed, run in zip(scenario.seeds, scenario.runs, strict=True):
            writer.writerow(map(cell, (*scenario.inputs.values(), seed, run.ended, run.time, *run.reports.values())))
    return text.getvalue().removesuffix("\n")


def cell(value: Any) -> str:
    """Returns a value for CSV, with all its digits. Text that could pass for a formula gets an apostrophe."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA) else value
    return "" if value is None else show_value(value) if isinstance(value, bool) else repr(value)

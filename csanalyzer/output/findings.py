"""Findings for a terminal. Everything is Rich's `Text`, because markup would swallow the `[i]` of `queue[i]`."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import TYPE_CHECKING

from rich.cells import cell_len
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.text import Text

from csanalyzer.diagnostics import Diagnostic, Span, Witness
from csanalyzer.output.checked import (
    MOST_STEPS,
    Checked,
    Narrated,
    Timeline,
    TimelineRow,
    counted,
    elided,
    label,
    printable,
)

if TYPE_CHECKING:
    from rich.table import Table

    from csanalyzer.model.core import Model

__all__ = ["Checked", "concise", "counted", "excerpt", "full", "printable", "show_timeline"]

_WIDEST = 150
_MOST_DIFFERENCES = 8
_STYLES = {"error": "bold red", "warning": "bold yellow", "note": "bold cyan", "undecided": "bold magenta"}


def excerpt(file: Checked, span: Span, style: str) -> Iterator[Text]:
    """Yields the place of a span, its line of source, and carets below it."""
    line = file.line(span)
    start = max(0, span.column - 1 - _WIDEST // 2) if len(line) > _WIDEST else 0
    line, column = printable(line[start : start + _WIDEST]), span.column - 1 - start
    before, marked = line[:column], line[column : column + min(span.length, _WIDEST // 2)]
    gutter = " " * len(str(span.line))
    yield Text.assemble((f"{gutter}--> ", "blue"), printable(file.place(span)))
    yield Text.assemble((f"{span.line} | ", "blue"), line.rstrip())
    yield Text.assemble((f"{gutter} | ", "blue"), " " * cell_len(before), ("^" * max(cell_len(marked), 1), style))


def full(file: Checked, found: Diagnostic) -> Iterator[RenderableType]:
    """Yields a finding with its source, its witness, its notes and its hint."""
    style = _STYLES[label(found)]
    yield Text.assemble((f"{label(found)}[{found.rule}]", style), (f": {printable(file.message(found))}", "bold"))
    yield from excerpt(file, found.span, style)
    if told := _timeline(file, found):
        yield Padding(Group(*show_timeline(told)), (0, 0, 0, 2), expand=False)
    yield from (Text(f"  {printable(note)}") for note in found.notes)
    if found.hint:
        yield Text.assemble(("help: ", "bold cyan"), printable(found.hint))
    yield Text()


def concise(file: Checked, found: Diagnostic) -> Text:
    """Returns a finding as one line."""
    return Text.assemble(
        f"{printable(file.place(found.span))}: ",
        (f"{label(found)}[{found.rule}]", _STYLES[label(found)]),
        f" {printable(file.message(found))}",
    )


def _timeline(file: Checked, found: Diagnostic) -> Timeline | None:
    if isinstance(found.witness, Narrated):
        return found.witness.timeline
    if found.witness and file.model:
        from csanalyzer.output.timelines import timeline

        return timeline(file.model, found.witness)
    return None


def show_witness(model: "Model", witness: Witness, *, whole: bool = False) -> Iterator[RenderableType]:
    """Replays a witness and returns its tables. With `whole`, no step is left out."""
    from csanalyzer.output.timelines import timeline

    return show_timeline(timeline(model, witness, whole=whole), whole=whole)


def show_timeline(timeline: Timeline, *, whole: bool = False) -> Iterator[RenderableType]:
    """Yields a table of what each step changed, and for two orders another with both side by side."""
    if timeline.inputs:
        yield Text(f"with {printable(timeline.inputs)}")
    grid = _table("time", "step", "what changed")
    for row in elided(timeline.shared, None if whole else MOST_STEPS):
        if isinstance(row, str):
            _add_row(grid, "", "", row, style="dim")
            continue
        if row.number == timeline.loop:
            _add_row(grid, "", "", "and then, again and again:", style="bold")
        _add_row(grid, row.time, Text(printable(row.step), "cyan"), row.changed)
    yield grid
    if timeline.orders:
        yield Text()
        yield _side_by_side(timeline, whole)


def _side_by_side(timeline: Timeline, whole: bool) -> "Table":
    def cell(row: TimelineRow | str) -> Text:
        if isinstance(row, str):
            return Text(row, "dim")
        return Text.assemble((printable(row.step), "cyan"), f": {printable(row.changed)}" if row.changed else "")

    grid = _table(f"at {timeline.orders[0][0].time}", *(f"{rows[0].step} first" for rows in timeline.orders))
    for pair in zip_longest(*(elided(rows, None if whole else MOST_STEPS) for rows in timeline.orders), fillvalue=""):
        _add_row(grid, "", *map(cell, pair))
    _add_row(grid, "ends with", "", "", style="dim")
    for difference in timeline.differences[: None if whole else _MOST_DIFFERENCES]:
        _add_row(grid, *difference, style="bold")
    return grid


def _table(*headings: str) -> "Table":
    from rich.table import Table

    grid = Table(box=None, pad_edge=False, header_style="dim")
    for heading in headings:
        grid.add_column(Text(printable(heading)), overflow="fold", justify="right" if heading == "time" else "left")
    return grid


def _add_row(grid: "Table", *cells: str | Text, style: str = "") -> None:
    grid.add_row(*(Text(printable(cell)) if isinstance(cell, str) else cell for cell in cells), style=style)

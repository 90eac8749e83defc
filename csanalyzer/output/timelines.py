"""A witness for people: a timeline of what changed, and two orders side by side."""

from collections.abc import Iterable, Iterator, Sequence

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from csanalyzer.analysis.witnesses import parting
from csanalyzer.diagnostics import Witness
from csanalyzer.engine.compiler import compile_model
from csanalyzer.engine.faults import show_value
from csanalyzer.engine.replay import check_times, replay, show_step
from csanalyzer.engine.stepper import Point, Stepper
from csanalyzer.model.core import Model
from csanalyzer.output.changes import changes, differences

_MOST_STEPS = 16
_MOST_DIFFERENCES = 8


def table(*headings: str) -> Table:
    grid = Table(box=None, pad_edge=False, header_style="dim", show_header=any(headings))
    for heading in headings:
        grid.add_column(Text(heading), overflow="fold", justify="right" if heading == "time" else "left")
    return grid


def add_row(grid: Table, *cells: str | Text, style: str = "") -> None:
    grid.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in cells), style=style)


def play(model: Model, witness: Witness) -> list[Point]:
    stepper = Stepper(compile_model(model, exact=True))
    stepper.configure(witness.inputs)
    ends = [replay(stepper, run) for run in witness.runs]
    for end, run in zip(ends, witness.runs, strict=True):
        check_times(end, run)
    return ends


def show_witness(model: Model, witness: Witness, *, whole: bool = False) -> Iterator[RenderableType]:
    ends = play(model, witness)
    if witness.inputs:
        yield Text("with " + ", ".join(f"{name} = {show_value(value)}" for name, value in witness.inputs.items()))
    shared = parting(witness.runs) if ends[1:] else ends[0].depth
    yield _timeline(model, ends[0].path()[:shared], witness.loop, whole)
    if ends[1:]:
        yield Text()
        yield _side_by_side(model, ends[0], ends[1], shared, whole)


def _elided(points: Sequence[Point], whole: bool) -> Iterable[Point | str]:
    if whole or len(points) <= _MOST_STEPS:
        return points
    return [*points[:4], f"... {len(points) - _MOST_STEPS + 1} more steps", *points[5 - _MOST_STEPS :]]


def _timeline(model: Model, points: Sequence[Point], loop: int | None, whole: bool) -> Table:
    grid = table("time", "step", "what changed")
    for point in _elided(points, whole):
        if isinstance(point, str):
            add_row(grid, "", "", point, style="dim")
            continue
        if point.depth - 1 == loop:
            add_row(grid, "", "", "and then, again and again:", style="bold")
        add_row(grid, show_value(point.now), Text(show_step(point.step), "cyan"), changes(model, point))
    return grid


def _side_by_side(model: Model, left: Point, right: Point, shared: int, whole: bool) -> Table:
    sides = [end.path()[shared:] for end in (left, right)]
    grid = table(f"at {show_value(sides[0][0].now)}", *(f"{show_step(side[0].step)} first" for side in sides))

    def cell(point: Point | str) -> Text:
        if isinstance(point, str):
            return Text(point, "dim")
        changed = changes(model, point)
        return Text.assemble((show_step(point.step), "cyan"), f": {changed}" if changed else "")

    columns = [list(map(cell, _elided(side, whole))) for side in sides]
    for at in range(max(map(len, columns))):
        add_row(grid, "", *(column[at] if at < len(column) else "" for column in columns))
    add_row(grid, "ends with", "", "", style="dim")
    for row in list(differences(model, left, right, shared))[: None if whole else _MOST_DIFFERENCES]:
        add_row(grid, *row, style="bold")
    return grid

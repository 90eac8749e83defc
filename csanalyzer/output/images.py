"""Pictures as SVG and PNG, drawn by Graphviz."""

import os
import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from math import isqrt
from typing import Any, Literal

from csanalyzer.diagnostics import Error
from csanalyzer.extras import import_extra
from csanalyzer.output.pictures import Box, as_dot

# The layered layout takes a second on a tangle of 250 arrows, and minutes on 1,000 arrows or boxes.
_EASY, _HARD, _ALL_SUBGRAPHS, _MOST_BOXES = 120, 300, 1_500, 100
MOST_ARROWS = 20_000
_STYLE = (
    'graph [fontname="Helvetica", fontsize=12, fontcolor="#57606a", color="#afb8c1", style=rounded, labeljust=l];',
    "graph [pad=0.1, nodesep=0.3, ranksep=0.4];",
    'node [fontname="Helvetica", fontsize=12, height=0.4, margin="0.14,0.05"];',
    'node [style=filled, fillcolor="#f3f6f9", color="#444c56"];',
    'edge [color="#444c56", arrowsize=0.7];',
)
_IN_A_HURRY = "graph [nslimit=3, nslimit1=3, mclimit=0.3];"
_IN_ROWS = 'graph [splines=line, outputorder=edgesfirst]; edge [color="#444c5650"];'
_LETTER, _ROW, _MARGIN = 9, 80, 30  # the width of a letter, the height of a row, and a margin, in points


def graphviz() -> Any:
    """Returns the module `pygraphviz`, or raises an `Error` that says how to install it."""
    return import_extra("pygraphviz", "graphics", "drawing a graph")


def as_svg(whole: Box) -> str:
    """Returns one `<svg>` element, without the tooltips that would show the ids of nodes."""
    text = _draw(whole, "svg").decode()
    return re.sub(r"<!--.*?-->\n|<title>.*?</title>\n", "", text[text.index("<svg") :]).rstrip()


def as_png(whole: Box) -> bytes:
    return _draw(whole, "png", 'graph [dpi=144, size="40,40"];')


def _draw(whole: Box, format_: Literal["svg", "png"], *settings: str) -> bytes:
    total = max(whole.size)
    if total > MOST_ARROWS:
        raise Error(f"the graph has more than {MOST_ARROWS:,} edges, too many to draw", "use `--format json` or `dot`")
    tangle = total if whole.arrows else max((max(box.size) for box in whole.boxes), default=total)
    if tangle <= _HARD and total <= _ALL_SUBGRAPHS and len(list(whole.walk())) <= _MOST_BOXES:
        program, dot = "dot", as_dot(whole, [*_STYLE, *settings, *[_IN_A_HURRY] * (total > _EASY)])
    else:
        program, dot = "nop2", as_dot(whole, [*_STYLE, *settings, _IN_ROWS], dict(_in_rows(whole, 0, 0)))
    graph = graphviz().AGraph(string=dot)
    try:
        with _quiet():
            return bytes(graph.draw(format=format_, prog=program))
    except ValueError as error:
        raise Error(f"Graphviz could not draw the graph: {error}", "use `--format dot` or `mermaid`") from None


def _in_rows(box: Box, left: int, top: int) -> Generator[tuple[str, str], None, tuple[int, int]]:
    """Lays a box out as a grid, for a graph that is too large for Graphviz's own layout.

    Yields the position of each node and then of each box, in the model's order, and returns the lower right corner.
    """
    pitch = _LETTER * max((len(line) for node in box.nodes for line in node.lines), default=0) + 2 * _MARGIN
    columns = isqrt(len(box.nodes) * _ROW // pitch) + 1
    right, bottom = left + _LETTER * len(box.title), top - _MARGIN
    for at, node in enumerate(box.nodes):
        row, column = divmod(at, columns)
        right, bottom = max(right, left + (column + 1) * pitch), top - _MARGIN - (row + 1) * _ROW
        yield node.id, f'pos="{left + column * pitch + pitch // 2},{bottom + _ROW // 2}"'
    abreast = isqrt(len(box.boxes)) or 1
    for first in range(0, len(box.boxes), abreast):
        edge, shelf = left, bottom
        for inner in box.boxes[first : first + abreast]:
            edge, lowest = yield from _in_rows(inner, edge + _MARGIN, shelf)
            right, bottom = max(right, edge + _MARGIN), min(bottom, lowest - _MARGIN)
    yield box.id, f'bb="{left},{bottom},{right},{top}", lp="{(left + right) // 2},{top - _MARGIN // 2}"'
    return right, bottom


@contextmanager
def _quiet() -> Iterator[None]:
    """Silences the process's standard error, to which Graphviz and its font library write warnings."""
    saved, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(nowhere, 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(nowhere)

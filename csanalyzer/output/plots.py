"""Attributes over time, drawn with matplotlib. However long the run is, a curve keeps a few thousand points."""

import io
import math
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from csanalyzer.diagnostics import Error
from csanalyzer.engine.faults import show_value
from csanalyzer.extras import import_extra
from csanalyzer.model import types
from csanalyzer.model.core import Model
from csanalyzer.model.effects import effects
from csanalyzer.syntax import tree as t

FORMATS = ("png", "svg", "pdf")
MOST_PANELS = 12
_MOST_CURVES = 8  # of one array
_COLUMNS = 1000
_LARGEST = 1e300  # matplotlib adds margins to what it draws


def changing_attributes(model: Model) -> list[str]:
    """Returns the attributes to plot if none is named: those that flow or change after initialization."""
    written = effects(model, *(stmt for one in model.clusters.values() if not one.initial for stmt in one.body)).writes
    shown = (name for name in model.attributes if name in model.flows or name in written - model.generated)
    return [name for name in shown if not isinstance(model.attributes[name].type, t.RecordType)]


class Curve:
    """The points of one line, thinned out as they come in to what the picture can show."""

    def __init__(self) -> None:
        self.points: list[tuple[float, float]] = []

    def add(self, time: float, value: float) -> None:
        self.points.append((time, value))
        if len(self.points) > 8 * _COLUMNS:
            # A column of pixels shows no more than its first, lowest, highest and last point.
            columns = groupby(self.points, key=lambda point: int(point[0] / time * _COLUMNS))
            self.points = [point for _, column in columns for point in _extremes(list(column))]


def _extremes(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    heights = [height for _, height in points]
    return [points[at] for at in sorted({0, heights.index(min(heights)), heights.index(max(heights)), len(points) - 1})]


class Panel:
    """The chart of one attribute.

    A small array has a curve for each element. A large one has its sum, or a count of each symbol.
    """

    def __init__(self, model: Model, name: str) -> None:
        self.type = model.attributes[name].type
        if isinstance(self.type, t.RecordType):
            raise Error(f"`{name}` is a record, which has no curve", "watch numbers, symbols, bools or queues")
        self.name, self.spoken = name, model.hierarchy.spoken
        self.flows = name in model.flows
        self.symbols = types.symbols(self.type)
        self.summed = False
        self.curves: dict[Any, Curve] = {}
        self._last: Any = self

    def add(self, time: float, value: Any) -> None:
        if self.flows or value != self._last:
            self._last = value
            for key, height in self._heights(value):
                curve = self.curves.get(key) or self.curves.setdefault(key, Curve())
                if self.flows or not curve.points or curve.points[-1][1] != height:
                    curve.add(time, height)

    def _heights(self, value: Any) -> Iterator[tuple[Any, float]]:
        if not isinstance(value, dict):
            yield (), self._height(value)
        elif len(value) <= _MOST_CURVES:
            yield from ((index, self._height(one)) for index, one in value.items())
        elif self.symbols:
            self.summed, counts = True, Counter(value.values())
            yield from ((symbol, counts[symbol]) for symbol in self.symbols)
        else:
            self.summed = True
            yield (), self._height(sum(filter(None, value.values())))

    def _height(self, value: Any) -> float:
        """Returns the y of a value. Symbols lie below 0, in their order, and NaN leaves a gap."""
        if isinstance(value, str):
            return self.symbols.index(value) - len(self.symbols)
        return float(value) if value is not None and abs(value) < _LARGEST else math.nan

    def draw(self, axes: Any, end: float) -> None:
        lines = []
        for curve in self.curves.values():
            last = [] if self.flows else [(end, curve.points[-1][1])]
            style = "default" if self.flows else "steps-post"
            lines += axes.plot(*zip(*curve.points, *last, strict=True), drawstyle=style, linewidth=1)
        if len(lines) > 1:
            labels = [show_value(key) for key in self.curves]
            axes.legend(lines, labels, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="x-small")
        what = "length" if isinstance(self.type, t.QueueType) else "count" if self.type == t.BOOL else "sum"
        if self.summed:
            note = " (count)" if self.symbols else f" ({'total ' * (what == 'length')}{what})"
        else:
            note = " (length)" * (what == "length")
        axes.set_title(self.spoken(self.name) + note, loc="left", fontsize="medium")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        self._mark(axes)

    def _mark(self, axes: Any) -> None:
        if self.type == t.BOOL and not self.summed:
            axes.set_yticks([0, 1], ["false", "true"])
        elif self.symbols and not self.summed:
            heights = (height for curve in self.curves.values() for _, height in curve.points)
            numbers = sorted({int(height) for height in heights if height >= 0})
            numbers = numbers[:: len(numbers) // _MOST_CURVES + 1]
            axes.set_yticks([*range(-len(self.symbols), 0), *numbers], [*self.symbols, *map(str, numbers)])
        elif types.shape(self.type) != "real":
            axes.yaxis.get_major_locator().set_params(integer=True)


class Plot:
    """Samples a run as its `Observer`, and then draws it.

    The constructor raises `Error` for whatever would keep the file from being drawn, so that no run is wasted.
    """

    def __init__(self, model: Model, watched: Sequence[str], path: Path) -> None:
        self.format = path.suffix[1:].lower()
        if self.format not in FORMATS:
            raise Error(f"cannot tell the format of {path}", f"end its name in .{', .'.join(FORMATS)}")
        if not watched:
            raise Error("no attribute changes, so there is nothing to plot", "name some with --watch")
        self._figure = import_extra("matplotlib.figure", "plot", "--plot").Figure
        self.title = model.name
        self.panels = [Panel(model, name) for name in watched]
        self._flows = any(panel.flows for panel in self.panels)

    def moments(self, start: float, end: float) -> Sequence[float]:
        """Returns the times at which to sample, while the clock moves from `start` to `end`.

        A flow is sampled along the way too: often enough for a smooth curve, were the run to end here.
        """
        if not self._flows:
            return (start,)
        parts = math.ceil((end - start) / end * _COLUMNS / 4) or 1
        return [start, *(start + (end - start) * part / parts for part in range(1, parts)), end]

    def sample(self, time: float, values: Sequence[Any]) -> None:
        for panel, value in zip(self.panels, values, strict=True):
            panel.add(time, value)

    def picture(self, end: float, warmup: float) -> bytes:
        """Returns the content of the file, with the warm-up shaded."""
        figure = self._figure(figsize=(10, 0.8 + 1.6 * len(self.panels)), layout="constrained")
        rows = figure.subplots(len(self.panels), sharex=True, squeeze=False)[:, 0]
        for panel, axes in zip(self.panels, rows, strict=True):
            panel.draw(axes, end)
            if warmup:
                axes.axvspan(0, warmup, color="0.92", zorder=0)
        rows[-1].set(xlabel="time", xlim=(0, end or 1))
        figure.suptitle(self.title)
        picture = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # names in any alphabet
            figure.savefig(picture, format=self.format, dpi=120)
        return picture.getvalue()

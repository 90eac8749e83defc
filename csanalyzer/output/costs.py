"""The table of `check --stats`: what each strategy settled, and what that cost."""

from collections.abc import Iterator, Sequence

from csanalyzer.analysis.costs import ASKING, WORDING, Cost, summed
from csanalyzer.output.checked import Checked


def cost_table(files: Sequence[Checked], order: Sequence[str]) -> Iterator[str]:
    """A line for each strategy that ran on some file, in the `order` of their names, and one for the total."""
    costs = summed(cost for file in files for cost in file.costs)
    costs.sort(key=lambda cost: [ASKING, *order, WORDING].index(cost.strategy))
    rows = [("strategy", "tried", "proved", "shown", "seconds"), *map(_row, costs)]
    for total in summed(cost._replace(strategy="total") for cost in costs):
        rows.append(("total", "", *_row(total)[2:]))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *figures in rows if costs else ():
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])])


def _row(cost: Cost) -> tuple[str, ...]:
    counts = ("", "", "") if cost.strategy in (ASKING, WORDING) else (cost.tried, cost.proved, cost.shown)
    return (cost.strategy, *map(str, counts), f"{cost.seconds:.2f}")

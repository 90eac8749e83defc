"""The statistics of a tally."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol

from csanalyzer.model.primitives.functions import FUNCTIONS, Arithmetic
from csanalyzer.syntax import tree as t


class Sums(Protocol):
    """The running sums of a tally. `total` and `squares` sum the differences from `origin`, for accuracy in doubles."""

    count: int
    origin: Any
    least: Any
    most: Any
    total: Any
    squares: Any


class Statistic(NamedTuple):
    """A statistic of a tally. With fewer than `needs` observations it has no value, and its report is null."""

    result: t.Type
    needs: int
    reads: tuple[str, ...]  # the fields of `Sums` that `evaluate` reads, apart from `count` and `origin`
    evaluate: Callable[[Arithmetic, Sums], Any]
    python: str  # how an exported program gets it from a tally object, such as `mean()`
    never_negative: bool = False


def _mean(arithmetic: Arithmetic, sums: Sums) -> Any:
    return sums.origin + arithmetic.divide(sums.total, sums.count)


def _deviation(arithmetic: Arithmetic, sums: Sums) -> Any:
    spread = sums.squares - arithmetic.divide(sums.total, sums.count) * sums.total
    return FUNCTIONS["sqrt"].evaluate(arithmetic, max(arithmetic.divide(spread, sums.count - 1), 0))


STATISTICS: Mapping[str, Statistic] = MappingProxyType(
    {
        "mean": Statistic(t.REAL, 1, ("total",), _mean, "mean()"),
        "min": Statistic(t.REAL, 1, ("least",), lambda _, sums: sums.least, "minimum()"),
        "max": Statistic(t.REAL, 1, ("most",), lambda _, sums: sums.most, "maximum()"),
        "stdev": Statistic(t.REAL, 2, ("total", "squares"), _deviation, "stdev()", never_negative=True),
        "count": Statistic(
            t.NumberType(True, "nonneg"), 0, (), lambda _, sums: sums.count, "count", never_negative=True
        ),
    }
)

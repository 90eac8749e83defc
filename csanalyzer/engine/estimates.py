"""The mean of independent replications, with Student's confidence interval."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from csanalyzer.diagnostics import json_value
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.simulator import RunResult

CONFIDENCE = 0.95
_NORMAL = 1.959963984540054  # the normal quantile for CONFIDENCE, to which Student's tends as runs are added


@dataclass(frozen=True)
class Estimate:
    """The mean of a report over the `count` runs in which it had a number.

    With only one such run, `stdev`, `half_width` and `interval` are None.
    """

    mean: float
    stdev: float | None
    count: int

    @property
    def half_width(self) -> float | None:
        return None if self.stdev is None else student(self.count - 1) * self.stdev / math.sqrt(self.count)

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% confidence interval for the mean."""
        return None if (half := self.half_width) is None else (self.mean - half, self.mean + half)

    def to_json(self) -> dict[str, Any]:
        low, high = self.interval or (None, None)
        return {"mean": self.mean, "low": low, "high": high, "stdev": self.stdev, "count": self.count}


@dataclass(frozen=True)
class Scenario:
    """The replications for one choice of `inputs`. `csanalyzer.run` repeats any of them, given its seed."""

    inputs: Mapping[str, Any]
    seeds: tuple[int, ...]
    runs: tuple[RunResult, ...]

    @cached_property
    def estimates(self) -> Mapping[str, Estimate | None]:
        """The estimate for each report, or None where no run gave a number or some run gave a symbol."""
        return {name: estimate(run.reports[name] for run in self.runs) for name in self.runs[0].reports}

    def to_json(self) -> dict[str, Any]:
        """Returns JSON data with the keys of a single run, here holding the means, plus the estimates and all runs."""
        first, estimates = self.runs[0], self.estimates
        means = {name: found and found.mean for name, found in estimates.items()}
        runs = ({"seed": seed, **run.to_json()} for seed, run in zip(self.seeds, self.runs, strict=True))
        return {
            "inputs": {name: json_value(value) for name, value in self.inputs.items()},
            "ended": "fault" if any(run.fault for run in self.runs) else first.ended,
            "time": (time := estimate(run.time for run in self.runs)) and time.mean,
            "reports": means if self.runs[1:] else first.to_json()["reports"],
            "estimates": {name: found and found.to_json() for name, found in estimates.items()},
            "runs": [{key: value for key, value in run.items() if key != "version"} for run in runs],
        }


def estimate(values: Iterable[Any]) -> Estimate | None:
    """Estimates the mean. `true` counts as 1 and a null is left out. Returns None for symbols, or for no data."""
    found = [value for value in values if value is not None]
    if not found or any(isinstance(value, str) for value in found):
        return None
    try:
        # The values are summed as offsets from the first, so that the mean of equal values is exactly that value.
        mean = found[0] + math.fsum(value - found[0] for value in found) / len(found)
        squares = math.fsum((value - mean) ** 2 for value in found)
    except OverflowError:
        raise Limit("a report is too large to take its mean and deviation in doubles", "use a larger unit") from None
    return Estimate(mean, math.sqrt(squares / (len(found) - 1)) if found[1:] else None, len(found))


@cache
def student(freedom: int) -> float:
    """Returns the two-sided critical value of Student's t for CONFIDENCE, with so many degrees of freedom."""
    if freedom > 2000:
        z = _NORMAL
        return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    low, high = 0.0, math.pi / 2
    for _ in range(55):
        middle = (low + high) / 2
        low, high = (middle, high) if _within(middle, freedom) < CONFIDENCE else (low, middle)
    return math.sqrt(freedom) * math.tan(low)


def _within(angle: float, freedom: int) -> float:
    """Returns the probability that |t| <= sqrt(freedom) tan(angle) for Student's t, by a finite cosine series."""
    cosine, odd = math.cos(angle), freedom % 2
    term, total = cosine**odd, 0.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= cosine * cosine * (power + 1) / (power + 2)
    return (angle + math.sin(angle) * total) * 2 / math.pi if odd else math.sin(angle) * total

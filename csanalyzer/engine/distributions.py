"""For each draw: its domain, its support, and how to sample it."""

import math
from collections.abc import Callable, Sequence
from random import Random
from typing import Any, NamedTuple


class Interval(NamedTuple):
    """An open interval of reals. `None` is no bound."""

    low: Any
    high: Any

    def __contains__(self, value: object) -> bool:
        if isinstance(value, bool | str | tuple):
            return False
        return (self.low is None or self.low < value) and (self.high is None or value < self.high)


Support = Interval | Sequence[Any]


class Distribution(NamedTuple):
    needs: str
    valid: Callable[..., bool]
    support: Callable[..., Support]
    sample: Callable[..., Any]


def _between(low: Any, high: Any) -> Support:
    return Interval(low, high) if low < high else [low]


def _positive(*_: Any) -> Support:
    return Interval(0, None)


def _negexp(rng: Random, mean: float) -> float:
    return -mean * math.log(1.0 - rng.random())


def _discrete(rng: Random, *pairs: Any) -> Any:
    return rng.choices(pairs[::2], [float(weight) for weight in pairs[1::2]])[0]


DISTRIBUTIONS = {
    "negexp": Distribution("a mean above 0", lambda mean: mean > 0, _positive, _negexp),
    "uniform": Distribution("a <= b", lambda a, b: a <= b, _between, Random.uniform),
    "normal": Distribution(
        "a deviation of at least 0",
        lambda _, sd: sd >= 0,
        lambda mean, sd: Interval(None, None) if sd else [mean],
        Random.normalvariate,
    ),
    "randint": Distribution("a <= b", lambda a, b: a <= b, lambda a, b: range(a, b + 1), Random.randint),
    "bernoulli": Distribution(
        "a probability from 0 to 1",
        lambda p: 0 <= p <= 1,
        lambda p: [False] * (p < 1) + [True] * (p > 0),
        lambda rng, p: rng.random() < p,
    ),
    "erlang": Distribution(
        "a mean above 0 and at least one phase",
        lambda mean, k: mean > 0 and k >= 1,
        _positive,
        lambda rng, mean, k: rng.gammavariate(k, mean / k),
    ),
    "triangular": Distribution(
        "a <= mode <= b",
        lambda a, mode, b: a <= mode <= b,
        lambda a, _, b: _between(a, b),
        lambda rng, a, mode, b: rng.triangular(a, b, mode),
    ),
    "lognormal": Distribution("a sigma above 0", lambda _, sigma: sigma > 0, _positive, Random.lognormvariate),
    "weibull": Distribution(
        "a scale and a shape above 0", lambda scale, shape: scale > 0 and shape > 0, _positive, Random.weibullvariate
    ),
    "discrete": Distribution(
        "weights of at least 0, and one above 0",
        lambda *pairs: min(pairs[1::2]) >= 0 and max(pairs[1::2]) > 0,
        lambda *pairs: list(dict.fromkeys(v for v, weight in zip(pairs[::2], pairs[1::2], strict=True) if weight > 0)),
        _discrete,
    ),
}

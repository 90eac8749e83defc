"""The draws: for each its signature, domain, support, and how it is sampled."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

from csanalyzer.syntax import tree as t


class Interval(NamedTuple):
    """An open interval of reals. `None` is no bound."""

    low: Any
    high: Any

    def __contains__(self, value: object) -> bool:
        if isinstance(value, bool | str | tuple):
            return False
        return (self.low is None or self.low < value) and (self.high is None or value < self.high)


Support = Interval | Sequence[Any]


@dataclass(frozen=True)
class Distribution:
    """All that is known of one kind of draw.

    `domain` and `sample` are Python expressions over the parameters, `math`, and `rng`, which is a `random.Random`. The
    engine evaluates the same text that the exported programs contain, so both give the same digits.

    The flags `positive` and `bounded` are claims that analyses use. Leaving one out is always safe.
    """

    params: Mapping[str, t.Type]
    result: t.Type
    needs: str  # the domain, in words
    domain: str
    sample: str
    support: Callable[..., Support]  # gives the possible values: an `Interval` of reals, or else a sequence
    example: tuple[Any, ...]  # arguments in the domain
    positive: bool = False  # the draw can give any real above 0 and nothing else, whatever its arguments
    bounded: bool = False  # the drawn value lies between the first and the last argument
    weighted: bool = False  # it is written `(value: weight, ...)`, and gives one of the values

    @property
    def continuous(self) -> bool:
        return self.result == t.REAL

    @cached_property
    def admits(self) -> Callable[..., bool]:
        """A function that tells whether arguments, as they stand in the call, are in the domain."""
        return self._compiled("", self.domain)

    @cached_property
    def draw(self) -> Callable[..., Any]:
        """A function that draws a value, given a `random.Random` and the arguments as they stand in the call."""
        return self._compiled("rng, ", self.sample)

    def _compiled(self, first: str, body: str) -> Callable[..., Any]:
        source = f"lambda {first}{', '.join(self.params)}: {body}"
        if self.weighted:
            source = f"lambda {first}*pairs: ({source})({first}pairs[::2], pairs[1::2])"
        # This is safe because the source comes only from the table below, and never from a model.
        function: Callable[..., Any] = eval(source, {"math": math})
        return function


def _between(low: Any, high: Any) -> Support:
    return Interval(low, high) if low < high else [low]


def _above_zero(*_: Any) -> Support:
    return Interval(0, None)


def _weighted(*pairs: Any) -> Support:
    return list(dict.fromkeys(value for value, weight in zip(pairs[::2], pairs[1::2], strict=True) if weight > 0))


DRAWS: Mapping[str, Distribution] = MappingProxyType(
    {
        "negexp": Distribution(
            params={"mean": t.REAL},
            result=t.REAL,
            needs="a mean above 0",
            domain="mean > 0",
            sample="-mean * math.log(1.0 - rng.random())",
            support=_above_zero,
            example=(1,),
            positive=True,
        ),
        "uniform": Distribution(
            params={"a": t.REAL, "b": t.REAL},
            result=t.REAL,
            needs="a <= b",
            domain="a <= b",
            sample="rng.uniform(a, b)",
            support=_between,
            example=(1, 2),
            bounded=True,
        ),
        "normal": Distribution(
            params={"mean": t.REAL, "sd": t.REAL},
            result=t.REAL,
            needs="a deviation of at least 0",
            domain="sd >= 0",
            sample="rng.normalvariate(mean, sd)",
            support=lambda mean, sd: Interval(None, None) if sd else [mean],
            example=(0, 1),
        ),
        "randint": Distribution(
            params={"a": t.INT, "b": t.INT},
            result=t.INT,
            needs="a <= b",
            domain="a <= b",
            sample="rng.randint(a, b)",
            support=lambda a, b: range(a, b + 1),
            example=(1, 3),
            bounded=True,
        ),
        "bernoulli": Distribution(
            params={"p": t.REAL},
            result=t.BOOL,
            needs="a probability from 0 to 1",
            domain="0 <= p <= 1",
            sample="rng.random() < p",
            support=lambda p: [False] * (p < 1) + [True] * (p > 0),
            example=(0.5,),
        ),
        "erlang": Distribution(
            params={"mean": t.REAL, "k": t.INT},
            result=t.REAL,
            needs="a mean above 0 and at least one phase",
            domain="mean > 0 and k >= 1",
            sample="rng.gammavariate(k, mean / k)",
            support=_above_zero,
            example=(1, 1),
            positive=True,
        ),
        "triangular": Distribution(
            params={"a": t.REAL, "mode": t.REAL, "b": t.REAL},
            result=t.REAL,
            needs="a <= mode <= b",
            domain="a <= mode <= b",
            sample="rng.triangular(a, b, mode)",
            support=lambda a, _, b: _between(a, b),
            example=(1, 2, 4),
            bounded=True,
        ),
        "lognormal": Distribution(
            params={"mu": t.REAL, "sigma": t.REAL},
            result=t.REAL,
            needs="a sigma above 0",
            domain="sigma > 0",
            sample="rng.lognormvariate(mu, sigma)",
            support=_above_zero,
            example=(1, 1),
            positive=True,
        ),
        "weibull": Distribution(
            params={"scale": t.REAL, "shape": t.REAL},
            result=t.REAL,
            needs="a scale and a shape above 0",
            domain="scale > 0 and shape > 0",
            sample="rng.weibullvariate(scale, shape)",
            support=_above_zero,
            example=(1, 1),
            positive=True,
        ),
        "discrete": Distribution(
            params={"values": t.UNKNOWN, "weights": t.REAL},
            result=t.UNKNOWN,
            needs="weights of at least 0, and one above 0",
            domain="min(weights) >= 0 and max(weights) > 0",
            sample="rng.choices(values, [float(weight) for weight in weights])[0]",
            support=_weighted,
            example=(1, 1, 2, 3),
            weighted=True,
        ),
    }
)

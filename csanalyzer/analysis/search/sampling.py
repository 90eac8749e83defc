"""Where runs get their inputs and draws: at random, with a taste for extremes, or each value in turn."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from random import Random
from typing import Any, TypeVar

from csanalyzer.engine.faults import Limit
from csanalyzer.engine.machine import Draw
from csanalyzer.model import types
from csanalyzer.model.core import Model
from csanalyzer.model.primitives import DRAWS, Interval
from csanalyzer.syntax import tree as t

T = TypeVar("T")
Pick = Callable[[Sequence[Any]], Any]
BIASES = ("usual", "low", "high", "wild")


def each_way(attempt: Callable[[Pick], T]) -> Iterator[T]:
    """Call `attempt` once for every sequence of picks that it can make."""
    wheels: list[list[int]] = []
    while True:
        made = 0

        def pick(options: Sequence[Any]) -> Any:
            nonlocal made
            if made == len(wheels):
                wheels.append([0, size(options)])
            made += 1
            return options[wheels[made - 1][0]]

        yield attempt(pick)
        del wheels[made:]
        while wheels and wheels[-1][0] + 1 >= wheels[-1][1]:
            wheels.pop()
        if not wheels:
            return
        wheels[-1][0] += 1


def size(options: Sequence[Any]) -> int:
    return options.stop - options.start if isinstance(options, range) else len(options)


def written_numbers(model: Model) -> list[Any]:
    nodes = model.nodes()
    return sorted({0, 1, *(node.value for node in nodes if isinstance(node, t.Literal) and node.type != t.BOOL)})


def decimal(value: float | Fraction, digits: int) -> Any:
    number = Fraction(f"{float(value):.{digits}g}")
    return int(number) if number.denominator == 1 else number


class Sampler:
    """Continuous values have many random digits, so that they coincide with nothing."""

    def __init__(self, rng: Random, numbers: Sequence[Any]) -> None:
        self.rng = rng
        self.numbers = numbers

    def sample(self, draw: Draw, bias: str) -> Any:
        rng, support = self.rng, draw.support
        if bias == "wild":
            bias = rng.choice(("usual", "usual", "low", "high", "near"))
        if isinstance(support, Interval):
            return self._real(draw, support, bias)
        if bias == "near" and isinstance(support, range) and (value := int(rng.choice(self.numbers))) in support:
            return value
        return support[{"low": 0, "high": -1}.get(bias) if bias in ("low", "high") else rng.randrange(size(support))]  # type: ignore[index]

    def _real(self, draw: Draw, support: Interval, bias: str) -> Any:
        for attempt in (bias, "usual", "usual"):
            try:
                value = decimal(self._guess(draw, support, attempt), 11)
            except (OverflowError, ValueError, ZeroDivisionError):
                continue
            if value in support:
                return value
        if support.high is None:
            return (support.low or 0) + decimal(self.rng.random() + 0.01, 11)
        if isinstance(support.low, float) or isinstance(support.high, float):
            raise Limit("a draw lies between irrational bounds that are too close")
        return support.low + (support.high - support.low) * Fraction(self.rng.randrange(1, 10**9), 10**9)

    def _guess(self, draw: Draw, support: Interval, bias: str) -> Any:
        rng = self.rng
        params = zip(DRAWS[draw.name].params.values(), draw.args, strict=True)
        args = [float(arg) if type_ == t.REAL else arg for type_, arg in params]
        usual: float = DRAWS[draw.name].draw(rng, *args)
        if bias == "usual":
            return usual
        if bias == "near":
            return (
                (float(rng.choice(self.numbers)) or 1e-3)
                * rng.choice((1, -1, 1))
                * (1 + rng.uniform(-1, 1) * 10 ** -rng.randint(1, 4))
            )
        far = 10 ** rng.uniform(0.5, 3.5)
        end = support.low if bias == "low" else support.high
        if end is not None:
            return float(end) + (usual - float(end)) / far
        if support.low is None:
            return usual + (1 if bias == "high" else -1) * (abs(usual) + abs(args[-1])) * far**0.5 / 1.7
        return usual * far

    def value(self, type_: t.Type, usual: Any = None) -> Any:
        """A value that is likely to fit the type, and to lie at or beside some threshold."""
        rng = self.rng
        if isinstance(type_, t.RecordType):
            return tuple(self.value(field.type) for field in type_.fields)
        if type_ == t.BOOL:
            return rng.random() < 0.5
        member = rng.choice(types.members(type_))
        if isinstance(member, str):
            return member
        if isinstance(member, t.RangeType):
            low, high = types.integer_value(member.low), types.integer_value(member.high)
            if low is not None and high is not None and low <= high:
                return rng.choice((low, high, rng.randint(low, high), rng.randint(low, high)))
        usual = usual if isinstance(usual, int | Fraction) else 1
        number = rng.choice(self.numbers)
        if types.shape(member) == "int":
            value = rng.choice((1, 2, 2, 3, rng.randint(0, 5), int(number) + rng.randint(-1, 1), usual * 2, usual // 2))
        else:
            value = rng.choice(
                (1, number, number, number * 2, Fraction(number, 2), usual * 10, Fraction(usual, 10), usual * 3)
            )
        signed = isinstance(member, t.NumberType) and not member.sign
        return -value if signed and rng.random() < 0.3 else value

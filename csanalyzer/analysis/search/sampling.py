"""Gives runs their inputs and draws: at random, with a bias toward extremes and thresholds, or each value in turn.

The odds here need not be those of the model, since a counterexample only has to be possible. They trade ordinary
values, which lead deep into a model's usual behaviour, against the rare ones at which faults hide.
"""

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
Pick = Callable[[Sequence[Any]], Any]  # chooses one of some options

# A draw follows its distribution, lies toward one end of its support, or takes a new bias from `_WILD` each time.
BIASES = ("usual", "low", "high", "wild")
_WILD = ("usual", "usual", "low", "high", "near")  # "near" is at or beside a number that the model's text holds

_DIGITS = 11  # digits of a continuous draw: enough that two hardly ever coincide, and few enough to survive a double
_DECADE = 10  # the base of the two ranges of exponents below
_FAR_EXPONENTS = (0.5, 3.5)  # "low" and "high" are 3 to 3,000 times nearer the end, or larger, than a usual value
# A draw that is unbounded on both sides is shifted instead, by 1 to 33 times its scale: the factor above, raised to the
# first of these numbers and divided by the second.
_DAMPING, _SHIFT_DIVISOR = 0.5, 1.7
_NEAR_DIGITS = (1, 4)  # a "near" value agrees with a number of the model's text in about so many digits
_NEAR_ZERO = 1e-3  # stands in for a written 0, which no factor would move
# These two serve the uniform value that is taken when every guess has missed the support. The first keeps it clear of
# the lower end, which is not in the support.
_ABOVE_LOW = 0.01
_GRID = 10**9  # the points between two ends that it is chosen from; so many that two hardly ever coincide

# The rest are for random inputs. Small whole numbers keep runs short, and 2 is the least size at which instances
# compete.
_SMALL = (1, 2, 2, 3)
_SMALL_RANGE = (0, 5)
_FAR_FACTOR = 10  # a real input so many times above or below its default makes one rate swamp another
_NEAR_FACTOR = 3  # and one so many times above it tips a balance
_NEGATIVE_ODDS = 0.3  # below a half, since most models expect positive numbers even where the type allows others
_TRUE_ODDS = 0.5  # neither truth value is the likelier to show a fault


def each_way(attempt: Callable[[Pick], T]) -> Iterator[T]:
    """Call `attempt` once for every sequence of picks that it can make. It must depend on nothing but its picks."""
    wheels: list[list[int]] = []  # like an odometer: for each pick, the index of its present option, and their number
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
    """Like `len`, but also for a range that is too long for that."""
    return options.stop - options.start if isinstance(options, range) else len(options)


def written_numbers(model: Model) -> list[Any]:
    """The numbers in the model's text, with 0 and 1. They are its likely thresholds."""
    nodes = model.nodes()
    return sorted({0, 1, *(node.value for node in nodes if isinstance(node, t.Literal) and node.type != t.BOOL)})


def decimal(value: float | Fraction, digits: int) -> Any:
    """The value rounded to that many significant digits, as an exact number."""
    number = Fraction(f"{float(value):.{digits}g}")
    return int(number) if number.denominator == 1 else number


class Sampler:
    """Makes random values for draws and inputs. `numbers` are the thresholds that it aims at.

    Continuous draws get many random digits, so that they coincide with nothing.
    """

    def __init__(self, rng: Random, numbers: Sequence[Any]) -> None:
        self.rng = rng
        self.numbers = numbers

    def sample(self, draw: Draw, bias: str) -> Any:
        """An exact value that the draw can give, chosen with one of the `BIASES`."""
        rng, support = self.rng, draw.support
        if bias == "wild":
            bias = rng.choice(_WILD)
        if isinstance(support, Interval):
            return self._real(draw, support, bias)
        if bias == "near" and isinstance(support, range) and (value := int(rng.choice(self.numbers))) in support:
            return value
        return support[{"low": 0, "high": -1}.get(bias) if bias in ("low", "high") else rng.randrange(size(support))]  # type: ignore[index]

    def _real(self, draw: Draw, support: Interval, bias: str) -> Any:
        for attempt in (bias, "usual", "usual"):
            try:
                value = decimal(self._guess(draw, support, attempt), _DIGITS)
            except (OverflowError, ValueError, ZeroDivisionError):
                continue
            if value in support:
                return value
        if support.high is None:
            return (support.low or 0) + decimal(self.rng.random() + _ABOVE_LOW, _DIGITS)
        if isinstance(support.low, float) or isinstance(support.high, float):
            raise Limit("a draw lies between irrational bounds that are too close")
        return support.low + (support.high - support.low) * Fraction(self.rng.randrange(1, _GRID), _GRID)

    def _guess(self, draw: Draw, support: Interval, bias: str) -> Any:
        """A double with that bias, which may lie outside the support."""
        rng = self.rng
        params = zip(DRAWS[draw.name].params.values(), draw.args, strict=True)
        args = [float(arg) if type_ == t.REAL else arg for type_, arg in params]
        usual: float = DRAWS[draw.name].draw(rng, *args)
        if bias == "usual":
            return usual
        if bias == "near":
            return (
                (float(rng.choice(self.numbers)) or _NEAR_ZERO)
                * rng.choice((1, -1, 1))
                * (1 + rng.uniform(-1, 1) * _DECADE ** -rng.randint(*_NEAR_DIGITS))
            )
        far = _DECADE ** rng.uniform(*_FAR_EXPONENTS)
        end = support.low if bias == "low" else support.high
        if end is not None:
            return float(end) + (usual - float(end)) / far
        if support.low is None:
            return usual + (1 if bias == "high" else -1) * (abs(usual) + abs(args[-1])) * far**_DAMPING / _SHIFT_DIVISOR
        return usual * far

    def value(self, type_: t.Type, usual: Any = None) -> Any:
        """A value that is likely to fit the type: small, beside a threshold, or a multiple of the `usual` one."""
        rng = self.rng
        if isinstance(type_, t.RecordType):
            return tuple(self.value(field.type) for field in type_.fields)
        if type_ == t.BOOL:
            return rng.random() < _TRUE_ODDS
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
            small, beside = rng.randint(*_SMALL_RANGE), int(number) + rng.randint(-1, 1)
            value = rng.choice((*_SMALL, small, beside, usual * 2, usual // 2))
        else:
            scaled = (usual * _FAR_FACTOR, Fraction(usual, _FAR_FACTOR), usual * _NEAR_FACTOR)
            value = rng.choice((1, number, number, number * 2, Fraction(number, 2), *scaled))
        signed = isinstance(member, t.NumberType) and not member.sign
        return -value if signed and rng.random() < _NEGATIVE_ODDS else value

"""The built-in functions: for each its signature, domain, evaluation and Python spelling."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from types import MappingProxyType
from typing import Any, Literal, Protocol

from csanalyzer.model import types
from csanalyzer.syntax import tree as t

QUEUE = t.QueueType(t.UNKNOWN)  # as a parameter: a queue of any type


class Arithmetic(Protocol):
    """The operations in which arithmetic in doubles differs from exact arithmetic.

    In exact arithmetic a number is an int or a Fraction, and a float only if it had to be rounded.
    """

    is_exact: bool

    def apart(self, a: Any, b: Any) -> Any:
        """Returns `a`, which is about to be compared with `b`.

        Exact arithmetic raises an error instead if rounding could decide that comparison.
        """

    def irrational(self, function: Callable[..., float], *args: Any) -> Any:
        """Apply a function whose result has to be rounded."""

    def divide(self, a: Any, b: Any) -> Any: ...

    def check_size(self, bits: int) -> None: ...


@dataclass(frozen=True)
class BuiltinFunction:
    """All that is known of one built-in function. A parameter of type real takes any number.

    `evaluate` gets an `Arithmetic` and then the arguments. `python` is what an exported program writes: it names each
    parameter once and in their order, may use `math` and the definition in `helper`, and raises outside the domain.
    `course` is "linear" for straight pieces that join, "stepped" if it jumps, and "curved" if it can be irrational.
    """

    params: Mapping[str, t.Type]
    result: t.Type | Callable[[Sequence[t.Expr]], t.Type]
    evaluate: Callable[..., Any]
    python: str
    course: Literal["linear", "stepped", "curved"]
    domain: Callable[..., bool] | None  # None if it is defined everywhere
    # The message for arguments outside the domain. `{0}` is the text of the first argument, and `{{}}` their values.
    complaint: str = "`{name}` is not defined for {{}}"
    variadic: bool = False  # its one parameter stands for two or more
    helper: str = ""

    def result_for(self, args: Sequence[t.Expr]) -> t.Type:
        return self.result if isinstance(self.result, t.Type) else self.result(args)


def _widest(args: Sequence[t.Expr]) -> t.Type:
    return types.arithmetic(*args)


def _curve(function: Callable[[float], float], at: int, gives: int) -> Callable[..., Any]:
    """Makes the `evaluate` of a function whose only rational value at a rational argument is `gives`, at `at`."""
    return lambda arithmetic, x: gives if arithmetic.is_exact and x == at else arithmetic.irrational(function, x)


def _rounding(function: Callable[[Any], int]) -> Callable[..., int]:
    return lambda arithmetic, x: function(arithmetic.apart(x, round(x)) if arithmetic.is_exact else x)


def _root(arithmetic: Arithmetic, x: Any) -> Any:
    if arithmetic.is_exact and isinstance(x, int | Fraction):
        root = Fraction(math.isqrt(x.numerator), math.isqrt(x.denominator))
        if root * root == x:
            return root
    return arithmetic.irrational(math.sqrt, x)


def _power(arithmetic: Arithmetic, base: Any, power: Any) -> Any:
    if power != math.floor(power) or isinstance(base, float) or isinstance(power, float):
        return arithmetic.irrational(math.pow, base, power)
    if base not in (-1, 0, 1):
        arithmetic.check_size((abs(base.numerator) + base.denominator).bit_length() * abs(int(power)))
    return base ** int(power) if power >= 0 else arithmetic.divide(1, base ** int(-power))


_POWER = '''def power(base, exponent):
    """Exact for integers, whatever their type in the model."""
    if isinstance(base, int) and isinstance(exponent, int):
        return base**exponent if exponent >= 0 else 1 / base**-exponent
    return math.pow(base, exponent)
'''
_X = {"x": t.REAL}

FUNCTIONS: Mapping[str, BuiltinFunction] = MappingProxyType(
    {
        "abs": BuiltinFunction(_X, _widest, lambda _, x: abs(x), "abs({x})", "linear", None),
        "min": BuiltinFunction(_X, _widest, lambda _, *x: min(x), "min({x})", "linear", None, variadic=True),
        "max": BuiltinFunction(_X, _widest, lambda _, *x: max(x), "max({x})", "linear", None, variadic=True),
        "floor": BuiltinFunction(_X, t.INT, _rounding(math.floor), "math.floor({x})", "stepped", None),
        "ceil": BuiltinFunction(_X, t.INT, _rounding(math.ceil), "math.ceil({x})", "stepped", None),
        "sqrt": BuiltinFunction(_X, t.REAL, _root, "math.sqrt({x})", "curved", lambda x: x >= 0),
        "exp": BuiltinFunction(_X, t.REAL, _curve(math.exp, 0, 1), "math.exp({x})", "curved", None),
        "ln": BuiltinFunction(_X, t.REAL, _curve(math.log, 1, 0), "math.log({x})", "curved", lambda x: x > 0),
        "sin": BuiltinFunction(_X, t.REAL, _curve(math.sin, 0, 0), "math.sin({x})", "curved", None),
        "cos": BuiltinFunction(_X, t.REAL, _curve(math.cos, 0, 1), "math.cos({x})", "curved", None),
        "pow": BuiltinFunction(
            params={"base": t.REAL, "power": t.REAL},
            result=lambda args: _widest(args) if types.never_negative(args[1]) else t.REAL,
            evaluate=_power,
            python="power({base}, {power})",
            course="curved",
            domain=lambda base, power: not (base == 0 and power < 0) and (base >= 0 or power == math.floor(power)),
            helper=_POWER,
        ),
        "length": BuiltinFunction(
            {"q": QUEUE}, t.NumberType(True, "nonneg"), lambda _, q: len(q), "len({q})", "linear", None
        ),
        "first": BuiltinFunction(
            params={"q": QUEUE},
            result=lambda args: types.item(args[0].type),
            evaluate=lambda _, q: q[0],
            python="{q}[0]",
            course="linear",
            domain=lambda q: len(q) > 0,
            complaint="`{0}` is empty, so it has no first item",
        ),
    }
)

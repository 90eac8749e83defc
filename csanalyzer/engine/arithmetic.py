"""The operations on numbers that compiled models call, in doubles or exactly.

Exact arithmetic uses fractions. An irrational result is a float, and a decision that its rounding could change raises
`Limit`: such a run is evidence of nothing.
"""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import reduce
from operator import add
from typing import Any

from csanalyzer.engine.faults import Fault, Limit, Overflow, Site
from csanalyzer.model.primitives import BuiltinFunction

_ROUNDING = 1e-9  # how far a rounded number may be off, relative to its size


def _is_whole(a: Any, b: Any) -> bool:
    """Should `a div b` and `a mod b` use Python's own `//` and `%`, rather than round `a / b` down?

    They should if both are Python integers, which even reals may be, or if `a / b` is too large to have a fraction.
    """
    return (isinstance(a, int) and isinstance(b, int)) or abs(a / b) >= 2**52


class Doubles:
    """The arithmetic of `run`: reals are doubles, and integers are exact up to `max_bits`."""

    is_exact = False
    max_bits = 1_000_000
    max_values = 10_000_000

    def upto(self, low: int, high: int) -> range:
        """Returns the range `low..high`, or raises `Limit` if it is too long."""
        if high - low >= self.max_values:
            raise Limit(f"a range has more than {self.max_values:,} values", "make it smaller")
        return range(low, high + 1)

    def apart(self, a: Any, b: Any) -> Any:
        """Returns `a`, which is about to be compared with `b`.

        `Exact` overrides this to raise `Limit` if the two are so close that rounding could decide the comparison.
        """
        return a

    def multiply(self, a: Any, b: Any) -> Any:
        """Returns the product, or raises `Overflow` if an integer or a fraction has grown too large."""
        product = a * b
        if type(product) is not float:
            self.check_size(max(product.numerator.bit_length(), product.denominator.bit_length()))
        return product

    def total(self, terms: Iterable[Any]) -> Any:
        """Adds the terms from left to right.

        The built-in `sum` compensates for rounding from Python 3.12 on, so its digits would depend on the version.
        """
        return reduce(add, terms, 0)

    def check_size(self, bits: int) -> None:
        if bits > self.max_bits:
            raise Overflow(f"a number has grown past {self.max_bits:,} bits", "look for a product that feeds itself")

    def divisor(self, site: Site, value: Any) -> Any:
        """Returns the value, or raises the fault of `site` if it is 0."""
        if self.apart(value, 0) == 0:
            raise Fault(site)
        return value

    def divide(self, a: Any, b: Any) -> Any:
        return a / b

    def quotient(self, a: Any, b: Any) -> Any:
        """Returns `a div b` for reals."""
        return int(a // b) if _is_whole(a, b) else math.floor(a / b)

    def remainder(self, a: Any, b: Any) -> Any:
        """Returns `a mod b` for reals."""
        return a % b if _is_whole(a, b) else a - b * math.floor(a / b)

    def built_in(self, function: BuiltinFunction) -> Callable[..., Any]:
        """Returns the function as compiled code calls it: with the site of the call, and then the arguments."""
        domain, evaluate = function.domain, function.evaluate

        def call(site: Site, *args: Any) -> Any:
            if domain and not self.is_within(domain, args):
                raise Fault(site, args if args[1:] else args[0])
            return evaluate(self, *args)

        return call

    def is_within(self, domain: Callable[..., bool], args: tuple[Any, ...]) -> bool:
        return domain(*args)

    def irrational(self, function: Callable[..., float], *args: Any) -> Any:
        """Applies a function whose result has to be rounded to a double."""
        try:
            return function(*args)
        except (OverflowError, ValueError):
            raise Overflow(f"`{function.__name__}` gives a number that a double cannot hold") from None


class Exact(Doubles):
    """Arithmetic in fractions, for the analysis. Each `Machine` has its own.

    `rounded` says that some irrational result has been rounded so far. `work` counts the values that ranges and scans
    of the calendar have gone through, and a step raises `Limit` once that count passes `deadline`.
    """

    is_exact = True
    max_bits = 4_000
    max_values = 20_000

    max_work = 400_000  # the most that `work` may grow in one step

    def __init__(self) -> None:
        self.rounded = False
        self.work = 0
        self.deadline = self.max_work

    def spend(self, work: int) -> None:
        """Adds to `work`, and raises `Limit` if the step has used more than `max_work`."""
        self.work += work
        if self.work > self.deadline:
            raise Limit(f"one step looks at more than {self.max_work:,} values", "use smaller inputs")

    def upto(self, low: int, high: int) -> range:
        values = super().upto(low, high)
        self.spend(max(high - low + 1, 0))
        return values

    def apart(self, a: Any, b: Any) -> Any:
        if isinstance(a, tuple):
            for pair in zip(a, b, strict=True):
                self.apart(*pair)
        elif (isinstance(a, float) or isinstance(b, float)) and abs(a - b) <= _ROUNDING * max(1, abs(a), abs(b)):
            raise Limit("rounding decides a comparison of irrational numbers")
        return a

    def divide(self, a: Any, b: Any) -> Any:
        return Fraction(a, b) if type(a) is int and type(b) is int else a / b

    def quotient(self, a: Any, b: Any) -> Any:
        ratio = self.divide(a, b)
        return math.floor(self.apart(ratio, round(ratio)))

    def remainder(self, a: Any, b: Any) -> Any:
        return a - b * self.quotient(a, b)

    def is_within(self, domain: Callable[..., bool], args: tuple[Any, ...]) -> bool:
        """Tests the domain, and raises `Limit` if an error of rounding in an argument could change the answer."""
        within = domain(*args)
        for at, arg in enumerate(args):
            for error in (-_ROUNDING, _ROUNDING) if isinstance(arg, float) else ():
                if domain(*args[:at], arg + error * max(1, abs(arg)), *args[at + 1 :]) != within:
                    raise Limit("rounding decides whether an irrational number is in a domain")
        return within

    def irrational(self, function: Callable[..., float], *args: Any) -> Any:
        self.rounded = True
        return super().irrational(function, *args)

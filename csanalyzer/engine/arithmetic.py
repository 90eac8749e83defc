"""What compiled models call for arithmetic, in doubles or exactly.

Exact arithmetic uses fractions. An irrational result is a float, and a decision that its rounding
could change raises `Limit`: such a run is evidence of nothing.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from csanalyzer.engine.faults import Fault, Limit, Site


class Doubles:
    max_bits = 1_000_000
    max_values = 10_000_000

    def upto(self, low: int, high: int) -> range:
        if high - low >= self.max_values:
            raise Limit(f"a range has more than {self.max_values:,} values", "make it smaller")
        return range(low, high + 1)

    def apart(self, a: Any, b: Any) -> Any:
        """Returns `a`, which is about to be compared with `b`."""
        return a

    def multiply(self, a: Any, b: Any) -> Any:
        product = a * b
        if type(product) is not float:
            self.check_size(max(product.numerator.bit_length(), product.denominator.bit_length()))
        return product

    def check_size(self, bits: int) -> None:
        if bits > self.max_bits:
            raise Limit(f"a number has grown past {self.max_bits:,} bits", "look for a product that feeds itself")

    def divisor(self, site: Site, value: Any) -> Any:
        if self.apart(value, 0) == 0:
            raise Fault(site)
        return value

    def divide(self, a: Any, b: Any) -> Any:
        return a / b

    def floor(self, site: Site, x: Any) -> Any:
        return math.floor(x)

    def ceil(self, site: Site, x: Any) -> Any:
        return math.ceil(x)

    def sqrt(self, site: Site, x: Any) -> Any:
        if self.apart(x, 0) < 0:
            raise Fault(site, x)
        return self.irrational(math.sqrt, x)

    def ln(self, site: Site, x: Any) -> Any:
        if self.apart(x, 0) <= 0:
            raise Fault(site, x)
        return 0 if x == 1 else self.irrational(math.log, x)

    def exp(self, site: Site, x: Any) -> Any:
        return 1 if x == 0 else self.irrational(math.exp, x)

    def sin(self, site: Site, x: Any) -> Any:
        return 0 if x == 0 else self.irrational(math.sin, x)

    def cos(self, site: Site, x: Any) -> Any:
        return 1 if x == 0 else self.irrational(math.cos, x)

    def pow(self, site: Site, base: Any, power: Any) -> Any:
        whole = power == math.floor(power)
        if (self.apart(base, 0) == 0 and power < 0) or (base < 0 and not whole):
            raise Fault(site, (base, power))
        if whole and not isinstance(base, float) and not isinstance(power, float):
            if base not in (-1, 0, 1):
                self.check_size((abs(base.numerator) + base.denominator).bit_length() * abs(int(power)))
            return base ** int(power) if power >= 0 else self.divide(1, base ** int(-power))
        return self.irrational(math.pow, base, power)

    def irrational(self, function: Callable[..., float], *args: Any) -> Any:
        try:
            return function(*args)
        except (OverflowError, ValueError):
            raise Limit(f"`{function.__name__}` gives a number that a double cannot hold") from None


class Exact(Doubles):
    max_bits = 4_000
    max_values = 20_000

    max_work = 400_000  # values looked at in one step

    def __init__(self) -> None:
        self.rounded = False
        self.work = 0
        self.deadline = self.max_work

    def spend(self, work: int) -> None:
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
        elif (isinstance(a, float) or isinstance(b, float)) and abs(a - b) <= 1e-9 * max(1, abs(a), abs(b)):
            raise Limit("rounding decides a comparison of irrational numbers")
        return a

    def divide(self, a: Any, b: Any) -> Any:
        return Fraction(a, b) if type(a) is int and type(b) is int else a / b

    def floor(self, site: Site, x: Any) -> Any:
        return math.floor(self.apart(x, round(x)))

    def ceil(self, site: Site, x: Any) -> Any:
        return math.ceil(self.apart(x, round(x)))

    def sqrt(self, site: Site, x: Any) -> Any:
        if not isinstance(x, float) and x >= 0:
            root = Fraction(math.isqrt(x.numerator), math.isqrt(x.denominator))
            if root * root == x:
                return root
        return super().sqrt(site, x)

    def irrational(self, function: Callable[..., float], *args: Any) -> Any:
        self.rounded = True
        return super().irrational(function, *args)

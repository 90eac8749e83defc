"""A continuous draw whose value is left open, so that the compiled model can run once for all of its values.

Why it is sound: the interval holds every value that the number can have. A comparison that could go either way is run
both ways, and narrows the interval. Equality with a given number has probability zero, which the language takes as
never. Whatever an interval cannot follow raises `Limit`, and then nothing is proved.

Example: after `let x = uniform(0, 4)`, the test `x < 1` is true with x in (0, 1), and false with x in (1, 4). In the
first case `2 * x + 1` lies in (1, 3), which can be the delay of an alarm. `x * x` is refused.
"""

from fractions import Fraction
from math import inf
from typing import Any, NoReturn

from csanalyzer.analysis.search.sampling import Pick
from csanalyzer.engine.faults import Limit


class DrawInterval:
    """A number of which only the bounds are known. `pick` chooses the outcome of a comparison that they leave open.

    It can be compared many times, but may go into only one sum, product or delay. Two results of one draw would depend
    on each other, which their bounds cannot express.
    """

    def __init__(self, low: Any, high: Any, pick: Pick) -> None:
        self.low = low
        self.high = high
        self.pick = pick
        self.spent = False

    def spend(self) -> "DrawInterval":
        """Use the number up, so that any further use is refused."""
        self._check()
        self.spent = True
        return self

    def _check(self, other: Any = 0) -> None:
        if self.spent or not isinstance(other, int | Fraction):
            self._refuse()

    def _refuse(self, *_: Any) -> NoReturn:
        raise Limit("a continuous draw is used in a way that intervals cannot follow")

    # Everything else that Python can do with a number is refused.
    __abs__ = __round__ = __floor__ = __ceil__ = __trunc__ = __float__ = __int__ = __index__ = __bool__ = _refuse
    __rtruediv__ = __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = __divmod__ = __rdivmod__ = _refuse
    __pow__ = __rpow__ = _refuse
    numerator = denominator = property(_refuse)

    def __add__(self, other: Any) -> "DrawInterval":
        if isinstance(other, DrawInterval):
            return DrawInterval(self.spend().low + other.spend().low, self.high + other.high, self.pick)
        self._check(other)
        return DrawInterval(self.spend().low + other, self.high + other, self.pick)

    def __mul__(self, factor: Any) -> Any:
        self._check(factor)
        return factor and DrawInterval(*sorted((self.spend().low * factor, self.high * factor)), self.pick)  # type: ignore[call-arg]

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Any:
        return self * -1

    def __pos__(self) -> "DrawInterval":
        return self

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, divisor: Any) -> Any:
        self._check(divisor)
        return self * (1 / Fraction(divisor))

    def __lt__(self, limit: Any) -> bool:
        self._check(limit)
        if self.low >= limit or self.high <= limit:
            return bool(self.high <= limit)
        below: bool = self.pick((True, False))
        self.low, self.high = (self.low, limit) if below else (limit, self.high)
        return below

    def __gt__(self, limit: Any) -> bool:
        return not self < limit

    __le__ = __lt__
    __ge__ = __gt__

    def __eq__(self, other: object) -> bool:
        self._check(other)
        return False

    def __hash__(self) -> int:
        raise Limit("a continuous draw is kept in the state")


def interval(low: Any, high: Any, pick: Pick) -> DrawInterval:
    """Returns a draw whose value is left open between these bounds, where None is no bound.

    Raises `Limit` if a bound is not an exact number.
    """
    if any(not isinstance(end, int | Fraction | None) for end in (low, high)):
        raise Limit("a continuous draw has bounds that are not exact")
    return DrawInterval(-inf if low is None else low, inf if high is None else high, pick)

"""Calls of built-in functions and draws, with arguments inside their domains."""

from .gate import instead, site
from .types import EXPONENT, INT, POS_REAL, REAL, span


def math_call(scope, integer, value):
    """`value` gives an expression of a type."""
    d, number = scope.d, INT if integer else REAL
    options = [
        lambda: f"abs({value(number)})",
        lambda: f"{d.pick('min', 'max')}({', '.join(value(number) for _ in range(d.pick(2, 2, 3)))})",
        lambda: f"{d.pick('floor', 'ceil')}({value(REAL)})",
        lambda: f"pow({value(span(-2, 3))}, {d.pick(0, 2, 3)})",
    ]
    if not integer:
        options += [
            lambda: f"{d.pick('sqrt', 'ln')}({value(POS_REAL)})",
            lambda: f"{d.pick('sin', 'cos')}({value(REAL)})",
            lambda: f"exp(min(3, {value(REAL)}))",
            lambda: f"pow({value(POS_REAL)}, {d.pick(0.5, -1)})",
            lambda: f"(pow({d.pick(2, 3)}, {value(EXPONENT)}) mod 10)",
            lambda: f"(pow({d.pick(2, 3)}, {value(EXPONENT)}) mod 10)",
        ]
    return d.pick(*options)()


def positive_draw(scope):
    """A continuous draw above 0."""
    d = scope.d
    mean = site(scope, "argument", d.pick("1", "2", "1.5"), instead(lambda: d.pick("0", "-1")))
    return d.pick(
        f"negexp({mean})",
        f"negexp({mean})",
        f"uniform(0.5, {mean})",
        f"uniform(0, {mean})",
        f"erlang({mean}, 2)",
        f"weibull({mean}, 2)",
        f"lognormal(0, {mean})",
        f"triangular(0.5, {mean}, 3)",
    )


def any_draw(scope, integer, value):
    d = scope.d
    if integer:
        return d.pick(lambda: f"randint(0, {value(span(0, 3))})", lambda: "randint(-1, 2)")()
    options = [lambda: f"normal({value(REAL)}, 1)", lambda: f"negexp({value(POS_REAL)})", lambda: positive_draw(scope)]
    return d.pick(*options)()

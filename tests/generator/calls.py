"""Calls of built-in functions and draws, made from their entries in the tables of primitives.

An argument is a number or a type. Arguments are picked at random until the entry accepts samples of them all.
"""

from fractions import Fraction
from itertools import product

from csanalyzer.engine.arithmetic import Doubles
from csanalyzer.engine.faults import Limit
from csanalyzer.model.primitives import DRAWS, FUNCTIONS, QUEUE, Interval
from csanalyzer.syntax import tree as t

from .gate import instead, site
from .types import EXPONENT, INT, POS_REAL, POSITIVE, REAL, Number, span

_HUGE = 10**30
_INTEGERS = {INT: (-_HUGE, -1, 0, 2, _HUGE), POSITIVE: (1, _HUGE), span(0, 3): (0, 1, 3), EXPONENT: (0, 1, 41)}
_REALS = {REAL: (-1e30, -0.5, 0.0, 0.5, 1e30), POS_REAL: (1e-9, 0.5, 1e30)}
_SAMPLES = _INTEGERS | _REALS
_TRIES = 40


def math_call(scope, integer, value):
    """`value` gives an expression of a type. A call that could make a number much larger is left out."""
    d = scope.d
    numeric = {name: one for name, one in FUNCTIONS.items() if QUEUE not in one.params.values()}
    # Those with more parameters have more ways to go wrong.
    name = d.rng.choices(list(numeric), [len(one.params) ** 3 for one in numeric.values()])[0]
    function = FUNCTIONS[name]
    params = [*function.params.values()] * (d.pick(2, 2, 3) if function.variadic else 1)

    def accepts(*args):
        if function.domain and not function.domain(*args):
            return False
        if any(abs(one) == _HUGE for one in args[1:]) and function.course == "curved":
            return False  # as an exponent it would take too long to try
        try:
            return abs(function.evaluate(Doubles(), *args)) <= 2 * _HUGE
        except (Limit, OverflowError):
            return False

    for _ in range(_TRIES):
        args = [_argument(d, type_, 0.7) for type_ in params]
        result = function.result_for([_typed(one) for one in args])
        if isinstance(result, t.NumberType) and _holds(accepts, args):
            call = f"{name}({', '.join(_text(one, value) for one in args)})"
            return f"{d.pick('floor', 'ceil')}({call})" if integer and not result.integer else call
    return None


def draw(scope, type_, value=None):
    """A draw of a bool, an integer, a real, or with POS_REAL a continuous one above 0.

    Its arguments are literals unless there is a `value` to give others.
    """
    d = scope.d
    result = (t.INT if type_.integer else t.REAL) if isinstance(type_, Number) else t.BOOL
    name = d.pick(*(name for name, one in DRAWS.items() if one.result == result), *["negexp"] * 3 * (type_ == POS_REAL))
    entry = DRAWS[name]

    def accepts(*args):
        if not entry.admits(*args) or max(map(abs, args)) >= _HUGE:
            return False
        support = entry.support(*args)
        return type_ != POS_REAL or (isinstance(support, Interval) and support.low is not None and support.low >= 0)

    tries = ([_argument(d, one, 0.4 * bool(value)) for one in entry.params.values()] for _ in range(_TRIES))
    args = next((args for args in tries if _holds(accepts, args)), None)
    if _holds(accepts, entry.example) and (args is None or d.chance(0.5)):
        args = entry.example
    if args is None:
        return draw(scope, type_, value)
    texts, at = [_text(one, value) for one in args], d.rng.randrange(len(args))
    if type_ == POS_REAL:
        texts[at] = site(scope, "argument", texts[at], instead(lambda: d.pick("0", "-1")))
    return f"{name}({', '.join(texts)})"


def _argument(d, param, share_of_types):
    if d.chance(share_of_types):
        return d.pick(*(_INTEGERS if param == t.INT else _SAMPLES), EXPONENT)
    return d.pick(-1, 0, 1, 2, 2, 3, 3, *[0.5, 0.5, 1.5] * (param != t.INT))


def _holds(accepts, args):
    return all(accepts(*samples) for samples in product(*(_SAMPLES.get(one, (one,)) for one in args)))


def _typed(arg):
    """What the checker would see."""
    if isinstance(arg, Number):
        return t.Expr(type=t.INT if arg.integer else t.REAL)
    if isinstance(arg, int):
        return t.Literal(arg, str(arg), type=t.INT)
    return t.Literal(Fraction(arg), str(arg), type=t.REAL)


def _text(arg, value):
    return value(arg) if isinstance(arg, Number) else str(arg)

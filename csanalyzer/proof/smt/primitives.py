"""What the prover knows of each built-in function and draw: one entry for each of those in `model.primitives`.

Why it is sound: an entry may say too little, which only leaves questions open. It must never say what is false, and
`tests/model/test_primitives.py` tries each on sampled arguments against the engine.

Example: `abs(x)` is exactly `max(x, -x)`. Of `exp(x)` the solver knows only that it is above 0, at least `x + 1`, and
on the same side of 1 as `x` is of 0. `uniform(a, b)` faults unless `a <= b`, and gives any value strictly between the
two, or `a` if they are equal.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from types import MappingProxyType
from typing import NamedTuple

from csanalyzer.proof.smt import terms, values
from csanalyzer.proof.smt.terms import (
    ONE,
    TRUE,
    ZERO,
    Term,
    and_,
    between,
    const,
    eq,
    implies,
    ite,
    le,
    lt,
    or_,
    same_side,
)
from csanalyzer.proof.smt.values import Value

_LARGEST_EXPANDED_POWER = 4  # up to this a power becomes products, which have better lemmas but add terms


class FunctionEncoding(NamedTuple):
    """The symbolic meaning of a built-in function.

    `domain`, `value` and `edge` are called with the arguments: a term for each number, and a `Value` for a queue. If
    `value` is None or returns None, the result is an unknown function of the arguments. The solver then knows only the
    `lemmas`, which are called with that result followed by the arguments.
    """

    domain: Callable[..., Term] | None  # None if it is defined everywhere
    value: Callable[..., Term | Value | None] | None = None
    lemmas: Callable[..., list[Term]] = lambda *_: []
    # Gives a term that is 0 at the edge of the domain. An argument that varies with a continuous draw is never there.
    edge: Callable[..., Term] | None = None
    # Gives the derivative of the result, from the result, the one argument, and the derivative of that argument.
    slope: Callable[[Term, Term, Term], Term] | None = None


class DrawEncoding(NamedTuple):
    """The symbolic meaning of a draw: the arguments that it accepts (`domain`), and the values it can give (`support`).

    Each function is called with a term for each argument, and `support` with the drawn value before those. For a
    weighted draw they are `Value` tuples instead. Where `spread` does not hold, the draw gives its first argument.
    """

    domain: Callable[..., Term]
    support: Callable[..., Term]
    spread: Callable[..., Term] = lambda *_: TRUE
    shaped: bool = True  # False claims that `support` is the same for all arguments


def _small_power(base: Term, power: Term) -> Term | None:
    if power.op == "const" and power.value in range(_LARGEST_EXPANDED_POWER + 1):
        return reduce(lambda product, _: terms.multiply(base, product), range(int(power.value)), ONE)
    return None


FUNCTION_ENCODINGS: Mapping[str, FunctionEncoding] = MappingProxyType(
    {
        "abs": FunctionEncoding(None, lambda x: terms.maximum(x, -x)),
        "min": FunctionEncoding(None, lambda *x: reduce(terms.minimum, x)),
        "max": FunctionEncoding(None, lambda *x: reduce(terms.maximum, x)),
        "floor": FunctionEncoding(None, terms.floor),
        "ceil": FunctionEncoding(None, lambda x: -terms.floor(-x)),
        "sqrt": FunctionEncoding(
            domain=lambda x: le(ZERO, x),
            lemmas=lambda y, x: [
                implies(le(ZERO, x), le(ZERO, y) & eq(eq(x, ZERO), eq(y, ZERO)) & same_side(x, ONE, y, ONE))
            ],
            edge=lambda x: x,
            slope=lambda y, _, inner: terms.divide(inner, y + y),
        ),
        "exp": FunctionEncoding(
            domain=None,
            lemmas=lambda y, x: [lt(ZERO, y), same_side(x, ZERO, y, ONE), le(x + 1, y)],
            slope=lambda y, _, inner: terms.multiply(y, inner),
        ),
        "ln": FunctionEncoding(
            domain=lambda x: lt(ZERO, x),
            lemmas=lambda y, x: [implies(lt(ZERO, x), same_side(x, ONE, y, ZERO) & le(y, x - 1))],
            edge=lambda x: x,
            slope=lambda _, x, inner: terms.divide(inner, x),
        ),
        "sin": FunctionEncoding(None, lemmas=lambda y, _: [between(const(-1), y, ONE)]),
        "cos": FunctionEncoding(None, lemmas=lambda y, _: [between(const(-1), y, ONE)]),
        "pow": FunctionEncoding(
            domain=lambda a, b: ~(eq(a, ZERO) & lt(b, ZERO)) & (le(ZERO, a) | eq(terms.floor(b), b)),
            value=_small_power,
            lemmas=lambda y, a, b: [
                implies(lt(ZERO, a), lt(ZERO, y)),
                implies(eq(a, ZERO) & lt(ZERO, b), eq(y, ZERO)),
                implies(eq(b, ZERO), eq(y, ONE)),
                implies(le(ONE, a) & le(ZERO, b), le(ONE, y)),
                implies(between(ZERO, a, ONE) & le(ZERO, b), le(y, ONE)),
            ],
        ),
        "length": FunctionEncoding(None, lambda queue: queue[0]),
        "first": FunctionEncoding(lambda queue: lt(ZERO, queue[0]), lambda queue: values.item(queue, ZERO)),
    }
)


def _all_above_zero(*args: Term) -> Term:
    return and_(*(lt(ZERO, arg) for arg in args))


def _above_zero(x: Term, *_: Term) -> Term:
    return lt(ZERO, x)


def _strictly_between(x: Term, *args: Term) -> Term:
    return lt(args[0], x) & lt(x, args[-1])


def _are_weights(*pairs: Value) -> Term:
    weights = [weight for (weight,) in pairs[1::2]]
    return and_(*(le(ZERO, weight) for weight in weights)) & or_(*(lt(ZERO, weight) for weight in weights))


def _has_weight(x: Value, *pairs: Value) -> Term:
    options = zip(pairs[::2], pairs[1::2], strict=True)
    return or_(*(values.equal(x, value) & lt(ZERO, weight) for value, (weight,) in options))


DRAW_ENCODINGS: Mapping[str, DrawEncoding] = MappingProxyType(
    {
        "negexp": DrawEncoding(_all_above_zero, _above_zero, shaped=False),
        "uniform": DrawEncoding(le, _strictly_between, spread=lt),
        "normal": DrawEncoding(
            lambda _, sd: le(ZERO, sd), lambda *_: TRUE, spread=lambda _, sd: lt(ZERO, sd), shaped=False
        ),
        "randint": DrawEncoding(le, lambda x, a, b: between(a, x, b)),
        "bernoulli": DrawEncoding(lambda p: between(ZERO, p, ONE), lambda x, p: ite(x, lt(ZERO, p), lt(p, ONE))),
        "erlang": DrawEncoding(_all_above_zero, _above_zero, shaped=False),
        "triangular": DrawEncoding(between, _strictly_between, spread=lambda a, _, b: lt(a, b)),
        "lognormal": DrawEncoding(lambda _, sigma: lt(ZERO, sigma), _above_zero, shaped=False),
        "weibull": DrawEncoding(_all_above_zero, _above_zero, shaped=False),
        "discrete": DrawEncoding(_are_weights, _has_weight),
    }
)

"""Each entry of the tables of primitives against its encoding, its Python spelling and its own claims."""

import math
from fractions import Fraction
from itertools import product
from random import Random
from typing import get_args

import pytest

from csanalyzer.diagnostics import Span
from csanalyzer.engine.arithmetic import Doubles, Exact
from csanalyzer.engine.faults import Fault, Site
from csanalyzer.model.primitives import ACTIONS, DRAWS, FUNCTIONS, QUEUE, Interval
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.primitives import DRAW_ENCODINGS, FUNCTION_ENCODINGS
from csanalyzer.proof.smt.terms import ONE, TRUE, Term, const, eq, ite
from csanalyzer.syntax import tree as t

INTEGERS = (-3, -1, 0, 1, 2, 4, 7)
NUMBERS = (*INTEGERS, Fraction(-5, 2), Fraction(-1, 2), Fraction(1, 4), Fraction(9, 10), Fraction(3, 2))
QUEUES = ((), (5,), (2, 9, 4))
SITE = Site("out-of-range", Span(), "")


def arguments(kinds):
    return product(*(QUEUES if kind == QUEUE else INTEGERS if kind == t.INT else NUMBERS for kind in kinds))


def calls(function):
    kinds = list(function.params.values())
    return [*arguments(kinds * 2), *arguments(kinds * 3)] if function.variadic else list(arguments(kinds))


def term(value):
    if not isinstance(value, tuple):
        return const(value if isinstance(value, bool) else Fraction(value))
    item = const(0)
    for at, one in enumerate(value):
        item = ite(eq(values.POSITION, const(at)), const(one), item)
    return const(len(value)), item


def holds(formula):
    assert formula.op == "const"
    return formula.value


def evaluated(function, arithmetic, args):
    """None outside the domain."""
    try:
        return arithmetic.built_in(function)(SITE, *args)
    except Fault:
        return None


def test_each_primitive_has_both_entries():
    assert FUNCTIONS.keys() == FUNCTION_ENCODINGS.keys()
    assert DRAWS.keys() == DRAW_ENCODINGS.keys()
    assert set(ACTIONS) == set(get_args(t.Verb))
    assert FUNCTIONS.keys().isdisjoint(DRAWS)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_encoding_of_a_function_is_true(name):
    function, encoding = FUNCTIONS[name], FUNCTION_ENCODINGS[name]
    defined = 0
    for args in calls(function):
        result, given = evaluated(function, Exact(), args), list(map(term, args))
        assert (result is not None) == holds(encoding.domain(*given) if encoding.domain else TRUE), args
        if result is None:
            continue
        defined += 1
        if encoding.value and (value := encoding.value(*given)) is not None:
            assert (value if isinstance(value, Term) else value[0]) == term(result), args
        assert all(map(holds, encoding.lemmas(term(result), *given))), args
    assert defined


@pytest.mark.parametrize("name", [name for name, encoding in FUNCTION_ENCODINGS.items() if encoding.slope])
def test_the_slope_of_a_function_is_its_derivative(name):
    function, step = FUNCTIONS[name], 1e-6
    [_] = function.params
    around = [[evaluated(function, Doubles(), [x + off]) for off in (-step, 0.0, step)] for x in NUMBERS]
    inside = [(x, ys) for x, ys in zip(NUMBERS, around, strict=True) if None not in ys]
    assert inside
    for x, (below, at, above) in inside:
        slope = FUNCTION_ENCODINGS[name].slope(term(at), term(x), ONE)
        assert slope.value == pytest.approx((above - below) / (2 * step), rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_program_computes_a_function_as_run_does(name):
    function = FUNCTIONS[name]
    names = {"math": math}
    exec(function.helper, names)
    for exact in calls(function):
        args = [float(arg) if isinstance(arg, Fraction) else arg for arg in exact]
        texts = [", ".join(map(repr, args))] if function.variadic else [f"({arg!r})" for arg in args]
        try:
            got = eval(function.python.format(**dict(zip(function.params, texts, strict=True))), names)
        except (ArithmeticError, ValueError, IndexError):
            got = None
        assert repr(got) == repr(evaluated(function, Doubles(), args)), args


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_keeps_to_its_type_and_its_course(name):
    function = FUNCTIONS[name]
    for args in calls(function):
        arithmetic = Exact()
        if (result := evaluated(function, arithmetic, args)) is None:
            continue
        assert isinstance(result, float) == arithmetic.rounded, args
        assert function.course == "curved" or not arithmetic.rounded, args
        assert result == pytest.approx(evaluated(function, Doubles(), args)), args
        if function.result_for([typed(arg) for arg in args]) != t.REAL:
            assert isinstance(result, int), args
        if function.course != "stepped" and t.REAL in function.params.values():
            nudged = evaluated(function, Exact(), [arg - Fraction(1, 10**12) * (arg != 0) for arg in args])
            assert nudged is None or nudged == pytest.approx(result, abs=1e-3), args


def typed(value):
    if isinstance(value, tuple):
        return t.Name("q", type=t.QueueType(t.INT))
    return t.Literal(value, str(value), type=t.INT if isinstance(value, int) else t.REAL)


def draws(distribution):
    if distribution.weighted:
        return list(product((1, 2), (-1, 0, Fraction(1, 2)), (2, 7), (0, 3)))
    return list(arguments(distribution.params.values()))


@pytest.mark.parametrize("name", DRAWS)
def test_the_encoding_of_a_draw_gives_what_the_draw_can(name):
    distribution, encoding, rng = DRAWS[name], DRAW_ENCODINGS[name], Random(1)

    def encoded(value):
        return (term(value),) if distribution.weighted else term(value)

    assert distribution.admits(*distribution.example)
    allowed_by_args = set()
    for args in draws(distribution):
        given = list(map(encoded, args))
        assert distribution.admits(*args) == holds(encoding.domain(*given)), args
        if not distribution.admits(*args):
            continue
        support, spread = distribution.support(*args), holds(encoding.spread(*given))
        assert isinstance(support, Interval) == (distribution.continuous and spread), args
        samples = [
            distribution.draw(rng, *(float(a) if isinstance(a, Fraction) else a for a in args)) for _ in range(9)
        ]
        tried = (
            (False, True) if distribution.result == t.BOOL else INTEGERS if distribution.result == t.INT else NUMBERS
        )
        for value in (*samples, *tried):
            allowed = holds(encoding.support(encoded(value), *given)) if spread else float(value) == float(args[0])
            assert allowed == (value in support or (not spread and float(value) == float(support[0]))), (args, value)
            assert allowed or value not in samples, (args, value)
        if spread:
            allowed_by_args.add(tuple(value in support for value in tried))
        if distribution.positive:
            assert support == Interval(0, None), args
        if distribution.bounded:
            assert all(args[0] <= value <= args[-1] for value in tried if value in support), args
    assert len(allowed_by_args) == 1 or (allowed_by_args and encoding.shaped)

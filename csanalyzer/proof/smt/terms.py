"""Formulas over integers, reals and functions, simplified as they are built.

They are ours and not Z3's because the analysis also evaluates them on runs, differentiates them, and instantiates their
quantifiers itself. Hashes do not depend on the process, so neither do the queries.

Why it is sound: each constructor returns a term with the same value as the one asked for, over exact integers and
reals. Division by 0 has no meaning to keep, as the encoding records a fault there.

Example: `lt(x, x + 1)` is `TRUE`, and `ite(c, x + 1, x)` is `x + indicator(c)`. Python's `==` compares the form of two
terms; the formula that they are equal is `eq`. `&`, `|` and `~` build formulas.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, Literal, NamedTuple, get_args
from zlib import crc32

Sort = Literal["bool", "int", "real"]
# The kind of a function's argument. A "tag" is an integer that is not an index, such as the number of a symbol, and a
# "position" is a place in a queue. A quantifier is instantiated only with arguments of its own kind.
Kind = Literal["bool", "int", "real", "tag", "position"]
Number = int | Fraction
Op = Literal[
    "const", "apply", "not", "and", "or", "ite", "add", "le", "lt", "eq", "mul", "divide", "floor", "mod", "function",
    "forall", "always", "sum",
]  # fmt: skip
BINDERS = ("forall", "always", "sum")
NONLINEAR = ("mul", "divide", "mod", "function")
_CODES = {op: at for at, op in enumerate(get_args(Op))}
_MAX_STEPPED_DEPTH = 4  # the deepest nesting of `ite` that a product is split over; each level can double the term
# A remainder by a larger constant is not encoded exactly. A huge modulus, as in a random number generator, sends Z3's
# integer search astray.
_MAX_LINEAR_MODULUS = 10_000


class Uninterpreted(NamedTuple):
    """An unknown constant or function; calling it gives a term. A `natural` one is never negative."""

    name: str
    sort: Sort
    domain: tuple[Kind, ...] = ()
    natural: bool = False

    def __call__(self, *args: Term) -> Term:
        return Term("apply", args, self.sort, self, crc32(self.name.encode()))


class Term:
    """A formula or a number: the operator `op` on `args`. Build one with the functions of this module.

    `value` holds the rest: a constant's value, the `Uninterpreted` that is applied, the coefficients and constant of an
    "add", a built-in's name, or a bound variable's name and kind. `free` names the unknowns in it, and `height` is how
    deeply its quantifiers and sums nest.
    """

    __slots__ = ("args", "code", "free", "height", "op", "sort", "value")

    def __init__(self, op: Op, args: tuple[Term, ...], sort: Sort, value: Any = None, salt: int = 0) -> None:
        self.op = op
        self.args = args
        self.sort = sort
        self.value = value
        self.code: int = hash((_CODES[op], salt, *[arg.code for arg in args]))
        free: frozenset[str] = frozenset((value.name,)) if op == "apply" else frozenset()
        height = 0
        for arg in args:
            free = arg.free if free <= arg.free else free | arg.free
            height = max(height, arg.height)
        if op in BINDERS:
            free, height = free - {value[0]}, height + 1
        self.free: frozenset[str] = free
        self.height: int = height

    def __hash__(self) -> int:
        return self.code

    def __eq__(self, other: Any) -> bool:
        if self is other:
            return True
        if self.code != other.code or (self.op, self.sort, self.value) != (other.op, other.sort, other.value):
            return False
        if self.args is not other.args and self.args != other.args:
            return False
        # Share the arguments, so that the next comparison is instant. Otherwise equal terms that were built apart would
        # have their shared parts compared again and again.
        self.args = other.args
        return True

    def __repr__(self) -> str:
        head = self.value.name if self.op == "apply" else self.op if self.value is None else f"{self.op}{self.value}"
        return (
            str(self.value)
            if self.op == "const"
            else f"({head} {' '.join(map(repr, self.args))})"
            if self.args
            else head
        )

    def __add__(self, other: Term | Number) -> Term:
        return linear([(1, self), (1, other if isinstance(other, Term) else const(other))])

    def __sub__(self, other: Term | Number) -> Term:
        return linear([(1, self), (-1, other if isinstance(other, Term) else const(other))])

    def __neg__(self) -> Term:
        return linear([(-1, self)])

    def __and__(self, other: Term) -> Term:
        return and_(self, other)

    def __or__(self, other: Term) -> Term:
        return or_(self, other)

    def __invert__(self) -> Term:
        if self.op == "const":
            return FALSE if self.value else TRUE
        return self.args[0] if self.op == "not" else Term("not", (self,), "bool")


TRUE = Term("const", (), "bool", True, 1)
FALSE = Term("const", (), "bool", False, 2)


def const(value: bool | Number) -> Term:
    if isinstance(value, bool):
        return TRUE if value else FALSE
    whole = value.denominator == 1
    return Term("const", (), "int" if whole else "real", int(value) if whole else value, hash(2 * value))


ZERO, ONE = const(0), const(1)


def variable(name: str, sort: Sort = "int") -> Term:
    return Uninterpreted(name, sort)()


# Logic


def _connect(op: Op, unit: Term, zero: Term, operands: Iterable[Term]) -> Term:
    parts: dict[Term, None] = {}
    for operand in operands:
        if operand is zero:
            return zero
        if operand.op == op:
            parts.update(dict.fromkeys(operand.args))
        elif operand is not unit:
            parts[operand] = None
    if len(parts) < 2:
        return next(iter(parts), unit)
    if any(part.op == "not" and part.args[0] in parts for part in parts):
        return zero
    return Term(op, tuple(parts), "bool")


def and_(*operands: Term) -> Term:
    return _connect("and", TRUE, FALSE, operands)


def or_(*operands: Term) -> Term:
    return _connect("or", FALSE, TRUE, operands)


def implies(premise: Term, conclusion: Term) -> Term:
    return or_(~premise, conclusion)


def ite(test: Term, then: Term, otherwise: Term) -> Term:
    if test.op == "const":
        return then if test.value else otherwise
    if then == otherwise:
        return then
    if test.op == "not":
        return ite(test.args[0], otherwise, then)
    if then.sort == "bool":
        if then.op == "const":
            return test | otherwise if then.value else ~test & otherwise
        if otherwise.op == "const":
            return ~test | then if otherwise.value else test & then
        return Term("ite", (test, then, otherwise), "bool")
    # Common parts move out, so that `x` after `if c { x += 1 }` is `x` plus something.
    (first, constant), (second, other_constant) = parts_of(then), parts_of(otherwise)
    if common := [(factor, part) for part, factor in first.items() if second.get(part) == factor]:
        shared = linear(common)
        return shared + ite(test, then - shared, otherwise - shared)
    if not first and not second and (constant, other_constant) != (1, 0):
        return linear([(constant - other_constant, indicator(test))], other_constant)
    return Term("ite", (test, then, otherwise), "real" if "real" in (then.sort, otherwise.sort) else "int")


def indicator(test: Term) -> Term:
    """The number that is 1 where the test holds, and 0 elsewhere."""
    return ite(test, ONE, ZERO)


# Arithmetic


def parts_of(term: Term) -> tuple[dict[Term, Number], Number]:
    """Split a number into the coefficient of each of its summands, and a constant."""
    if term.op == "add":
        return dict(zip(term.args, term.value[0], strict=True)), term.value[1]
    return ({}, term.value) if term.op == "const" else ({term: 1}, 0)


def linear(scaled: Iterable[tuple[Number, Term]], constant: Number = 0) -> Term:
    """The sum of `constant` and each term times its factor, in a normal form, so that like summands cancel."""
    totals: dict[Term, Number] = {}
    for factor, term in scaled:
        if term.op == "const":
            constant += factor * term.value
        elif term.op == "add":
            constant += factor * term.value[1]
            for part, inner in zip(term.args, term.value[0], strict=True):
                totals[part] = totals.get(part, 0) + factor * inner
        else:
            totals[term] = totals.get(term, 0) + factor
    args = tuple(sorted((part for part, factor in totals.items() if factor), key=hash))
    if not args:
        return const(constant)
    factors = tuple(totals[part] for part in args)
    if factors == (1,) and not constant:
        return args[0]
    whole = all(n.denominator == 1 for n in (constant, *factors)) and all(part.sort == "int" for part in args)
    salt = hash(tuple(2 * n for n in (constant, *factors)))  # doubled, as -1 and -2 hash alike
    return Term("add", args, "int" if whole else "real", (factors, constant), salt)


def _relation(op: Op, difference: Term, holds: Callable[[Number], bool]) -> Term:
    """Compare `difference` with 0. Its first coefficient is made positive, so that opposite tests share one term."""
    if difference.op == "const":
        return const(holds(difference.value))
    parts, constant = parts_of(difference)
    if len(parts) == 1:
        [(part, factor)] = parts.items()
        if part.op == "ite" and part.args[1:] == (ONE, ZERO):
            return ite(part.args[0], const(holds(factor + constant)), const(holds(constant)))
    if next(iter(parts.values())) < 0:
        if op == "eq":
            return Term(op, (-difference,), "bool")
        return ~(lt if op == "le" else le)(-difference, ZERO)
    return Term(op, (difference,), "bool")


def le(a: Term, b: Term) -> Term:
    return _relation("le", a if b is ZERO else a - b, lambda value: value <= 0)


def lt(a: Term, b: Term) -> Term:
    difference = a if b is ZERO else a - b
    return (
        le(difference + 1, ZERO) if difference.sort == "int" else _relation("lt", difference, lambda value: value < 0)
    )


def eq(a: Term, b: Term) -> Term:
    return ite(a, b, ~b) if a.sort == "bool" else _relation("eq", a if b is ZERO else a - b, lambda value: value == 0)


def between(low: Term, value: Term, high: Term) -> Term:
    return le(low, value) & le(value, high)


def same_side(a: Term, pivot: Term, b: Term, other_pivot: Term) -> Term:
    """The formula that `a` compares with `pivot` (below, equal or above) in the same way as `b` with `other_pivot`."""
    return eq(le(a, pivot), le(b, other_pivot)) & eq(le(pivot, a), le(other_pivot, b))


def minimum(a: Term, b: Term) -> Term:
    return ite(le(a, b), a, b)


def maximum(a: Term, b: Term) -> Term:
    return ite(le(b, a), a, b)


def is_stepped(term: Term, depth: int = _MAX_STEPPED_DEPTH) -> bool:
    """Is the term a choice among a few constants, so that a product with it is linear?"""
    parts = parts_of(term)[0]
    return all(
        depth and part.op == "ite" and all(is_stepped(arm, depth - 1) for arm in part.args[1:]) for part in parts
    )


_MOST_BITS = 4096  # far beyond any double; squaring again and again would else double the length of a number each time


def multiply(a: Term, b: Term) -> Term:
    """The product, split into linear cases if one factor `is_stepped`. One of two huge numbers is not worked out."""
    huge = all(_bits(parts_of(factor)[1]) > _MOST_BITS for factor in (a, b))
    for one, other in () if huge else ((a, b), (b, a)):
        parts, constant = parts_of(one)
        if is_stepped(one):
            cases = (ite(part.args[0], *(multiply(arm, other) for arm in part.args[1:])) for part in parts)
            return linear([(constant, other), *zip(parts.values(), cases, strict=True)])
    return Term("mul", tuple(sorted((a, b), key=hash)), "int" if a.sort == b.sort == "int" else "real")


def _bits(number: Number) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def divide(a: Term, b: Term) -> Term:
    if b.op == "const":
        return linear([(1 / Fraction(b.value), a)]) if b.value else ZERO
    return Term("divide", (a, b), "real")


def floor(a: Term) -> Term:
    if a.sort == "int":
        return a
    return const(math.floor(a.value)) if a.op == "const" else Term("floor", (a,), "int")


def modulo(a: Term, b: Term) -> Term:
    """The remainder of division rounded down. It is exact for a small constant modulus, and else known by lemmas."""
    if b.op == "const" and (a.op == "const" or abs(b.value) <= _MAX_LINEAR_MODULUS):
        return a - multiply(b, floor(divide(a, b)))
    return Term("mod", (a, b), "int" if a.sort == b.sort == "int" else "real")


def function(name: str, sort: Sort, *args: Term) -> Term:
    """A call of a built-in, of which the solver knows only the lemmas in `smt.primitives`."""
    return Term("function", args, sort, name, crc32(name.encode()))


def sort_of(kind: Kind) -> Sort:
    return kind if kind in ("bool", "real") else "int"

"""Takes dotted names apart, and builds small pieces of flat code."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.modules.structure.layout import IN_ERROR
from csanalyzer.model.primitives import DRAWS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals

Locals = Mapping[str, t.Expr]  # for each local in scope, by its written name, what stands for it in the flat model
C = TypeVar("C")


class PathSegment(NamedTuple):
    """One part of a dotted name. In `station[k].load(2)` the last has the name `load` and the owner `station[k]`.

    The first part has no owner. `args` is None where there are no parentheses.
    """

    owner: t.Expr | None
    name: str
    indices: tuple[t.Expr, ...]
    args: tuple[t.Expr, ...] | None
    span: Span


def last_part(expr: t.Expr) -> PathSegment | None:
    """Returns the last part of a plain or dotted name, or None if the expression is something else."""
    match expr:
        case t.Name():
            return PathSegment(None, expr.id, (), None, expr.span)
        case t.Index():
            return PathSegment(None, expr.array.id, expr.indices, None, expr.span)
        case t.Call():
            return PathSegment(None, expr.name, (), expr.args, expr.span)
        case t.Field():
            return PathSegment(expr.record, expr.name, (), None, expr.span)
        case t.Member():
            return PathSegment(expr.owner, expr.name, expr.indices, expr.args, expr.span)
    return None


def spine(expr: t.Expr) -> list[t.Expr]:
    """Returns a dotted name and its owners: `a.b.c`, `a.b` and `a`."""
    part = last_part(expr)
    return [expr, *(spine(part.owner) if part and part.owner else ())]


def draws(*roots: t.Node) -> bool:
    """Is there a random draw under the roots? They must be flat, so that the calls of built-ins are marked."""
    return any(t.is_call(node, "builtin", "draw") and node.name.lower() in DRAWS for node in t.walk(*roots))


def ranks(node: t.Node) -> bool:
    """Does the node put values in order, as `<` and `argmin` do?"""
    if isinstance(node, t.Compare):
        return node.op not in ("==", "!=")
    return isinstance(node, t.Aggregate) and node.op in ("argmin", "argmax")


def use(local: t.Symbol | t.Binder, span: Span) -> t.Name:
    return replace(local.use(), span=span)


def indexed(name: str, indices: tuple[t.Expr, ...], span: Span) -> t.Expr:
    return t.Index(t.Name(name, span=span), indices, span=span) if indices else t.Name(name, span=span)


def equal(these: Sequence[t.Expr], those: Sequence[t.Expr]) -> tuple[t.Expr, ...]:
    """Returns a test of equality for each pair."""
    return tuple(t.Compare("==", a, b) for a, b in zip(these, those, strict=True))


def either(cases: Sequence[tuple[tuple[t.Expr, ...], t.Expr]], span: Span) -> t.Expr:
    """Returns an `if` expression that gives the value of the first case whose tests hold.

    One of them must always hold: the tests of the last case are left out.
    """
    result = cases[-1][1] if cases else t.Name(IN_ERROR, span=span)
    for tests, value in reversed(cases[:-1]):
        result = t.Conditional(t.join_tests("and", tests), value, result, span=span)
    return result


def all_tested(cases: list[C], dimensions: int) -> list[C]:
    """Returns the cases for `either`, with the last one repeated if some index might otherwise not be evaluated.

    `either` leaves out the tests of the last case. The other cases' tests are sure to evaluate the index only if there
    is such a case and just one index, since `and` may skip a second.
    """
    return cases if cases[1:] and dimensions < 2 else cases + cases[-1:]


def guarded(tests: Sequence[t.Expr], block: t.Block, otherwise: t.Block = ()) -> t.Block:
    """Returns the block inside a generated `if`, which rules skip, or the block itself if there are no tests."""
    if tests and (block or otherwise):
        return (t.If(t.join_tests("and", tests), block, otherwise, written=False),)
    return block


def quantified(op: t.AggregateOp, test: t.Expr, indices: tuple[t.Param, ...]) -> t.Expr:
    """Returns the test under a quantifier for each of the indices that it uses."""
    for index in reversed(indices):
        if index.symbol in free_locals(test):
            test = t.Aggregate(op, replace(index, type=t.UNKNOWN), index.type, None, test, span=test.span)
    return test

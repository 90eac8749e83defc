"""A model's values as tuples of terms.

A number or a bool is one term. A symbol is its tag, counted from 1; a value that may be either is a tag,
which is 0 for a number, and that number. A record is its fields in a row. A queue is its length, then its
item at the formal position `POSITION`.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from csanalyzer.model import types
from csanalyzer.proof.smt.binders import formal, substitute
from csanalyzer.proof.smt.terms import FALSE, ZERO, Kind, Term, and_, const, eq, ite, lt
from csanalyzer.syntax import tree as t

Value = tuple[Term, ...]
POSITION = formal(0, "position")


def kinds(type_: t.Type) -> tuple[Kind, ...]:
    """The layout of a type: the kind of each term in one of its values."""
    if isinstance(type_, t.RecordType):
        return tuple(kind for field in type_.fields for kind in kinds(field.type))
    if isinstance(type_, t.QueueType):
        return ("int", *kinds(type_.item))
    shapes: dict[str, tuple[Kind, ...]] = {
        "bool": ("bool",),
        "real": ("real",),
        "symbol": ("tag",),
        "mixed": ("tag", "int"),
    }
    return shapes.get(types.shape(type_), ("int",))


def split(value: Sequence[Term], parts: Sequence[t.Type]) -> list[Value]:
    """Cut a row of terms into one value for each of the types."""
    leaves = iter(value)
    return [tuple(next(leaves) for _ in kinds(type_)) for type_ in parts]


def fields(value: Value, record: t.Type) -> list[Value]:
    assert isinstance(record, t.RecordType)
    return split(value, [field.type for field in record.fields])


def flat(values: Sequence[Value]) -> Value:
    return tuple(leaf for value in values for leaf in value)


def tag_and_number(value: Value, type_: t.Type) -> tuple[Term, Term]:
    """Returns a symbol or number as a pair (tag, number). A number has the tag 0, and a symbol has the number 0."""
    shape = types.shape(type_)
    return (value[0], ZERO) if shape == "symbol" else (value[0], value[1]) if shape == "mixed" else (ZERO, value[0])


def convert(value: Value, source: t.Type, target: t.Type) -> Value:
    """The same value in the layout of another type, which must hold it."""
    if not types.members(source):
        return value
    tag, number = tag_and_number(value, source)
    return {"symbol": (tag,), "mixed": (tag, number)}.get(types.shape(target), (number,))


def equal(a: Sequence[Term], b: Sequence[Term]) -> Term:
    return and_(*(eq(x, y) for x, y in zip(a, b, strict=True)))


def less(a: Value, b: Value) -> Term:
    """The formula that `a` is lexicographically below `b`. Both must be numbers, as `Domains.rank` gives them."""
    result = FALSE
    for x, y in reversed(list(zip(a, b, strict=True))):
        result = lt(x, y) | (eq(x, y) & result)
    return result


def choose(test: Term, then: Value, otherwise: Value) -> Value:
    return tuple(ite(test, a, b) for a, b in zip(then, otherwise, strict=True))


def at(value: Value, variable: Term, term: Term) -> Value:
    """The value with `term` in the place of a variable."""
    return tuple(substitute(leaf, {variable.value.name: term}) for leaf in value)


def item(queue: Value, position: Term) -> Value:
    """The queue's item at a position, counted from 0."""
    return at(queue[1:], POSITION, position)


def leaves(value: Any, type_: t.Type, tags: dict[str, int]) -> tuple[Any, ...]:
    """Lay out a value of the engine, other than a queue, as plain numbers and truth values."""
    if isinstance(type_, t.RecordType):
        return tuple(
            leaf for part, field in zip(value, type_.fields, strict=True) for leaf in leaves(part, field.type, tags)
        )
    tag, number = (
        (tags[value], 0) if isinstance(value, str) else (0, Fraction(value) if isinstance(value, float) else value)
    )
    return {"symbol": (tag,), "mixed": (tag, number)}.get(types.shape(type_), (number,))


def constant(value: Any, type_: t.Type, tags: dict[str, int]) -> Value:
    """A value of the engine, other than a queue, as constant terms."""
    return tuple(map(const, leaves(value, type_, tags)))


def concrete(numbers: Iterator[Any], type_: t.Type, symbols: Sequence[str]) -> Any:
    """The inverse of `leaves`: take as many numbers as the type needs, and return the engine's value."""
    if isinstance(type_, t.RecordType):
        return tuple(concrete(numbers, field.type, symbols) for field in type_.fields)
    parts = [next(numbers) for _ in kinds(type_)]
    return symbols[parts[0] - 1] if types.symbols(type_) and 1 <= parts[0] <= len(symbols) else parts[-1]

"""What checked types hold, and how they relate."""

from math import inf
from typing import Literal, assert_never

from csanalyzer.syntax import tree as t

Shape = Literal["bool", "int", "real", "symbol", "mixed", "record", "queue", "unknown"]
Numeric = t.RangeType | t.NumberType


def shape(type_: t.Type) -> Shape:
    """The sort of value that a type holds, whatever its bounds. "mixed" is symbols and integers together."""
    match type_ := t.any_type(type_):
        case t.BoolType():
            return "bool"
        case t.NumberType():
            return "int" if type_.integer else "real"
        case t.RangeType():
            return "int"
        case t.EnumType():
            return "symbol" if not numbers(type_) else "mixed" if symbols(type_) else "int"
        case t.RecordType():
            return "record"
        case t.QueueType():
            return "queue"
        case t.UnknownType() | t.TypeName() | t.ItemsOf() | t.SignalType():
            return "unknown"
        case _:
            assert_never(type_)


def members(type_: t.Type) -> tuple[str | Numeric, ...]:
    """The symbols and numeric parts of a type, in their order. A bool, a record or a queue has none."""
    if isinstance(type_, t.EnumType):
        return type_.members
    return (type_,) if isinstance(type_, Numeric) else ()


def symbols(type_: t.Type) -> tuple[str, ...]:
    return tuple(member for member in members(type_) if isinstance(member, str))


def numbers(type_: t.Type) -> tuple[Numeric, ...]:
    return tuple(member for member in members(type_) if not isinstance(member, str))


def is_finite(type_: t.Type) -> bool:
    """Can the type be listed, once the inputs are known?"""
    if isinstance(type_, t.RecordType):
        return False
    listed = isinstance(type_, t.BoolType | t.RangeType | t.EnumType)
    return listed and not any(isinstance(member, t.NumberType) for member in members(type_))


def fields(type_: t.Type) -> tuple[t.Param, ...]:
    return type_.fields if isinstance(type_, t.RecordType) else ()


def item(queue: t.Type) -> t.Type:
    """The type of a queue's items, or `UNKNOWN` if the type is no queue."""
    return queue.item if isinstance(queue, t.QueueType) else t.UNKNOWN


def needed_ranges(type_: t.Type) -> list[list[t.RangeType]]:
    """Returns lists of ranges such that the type has a value only if each list has a range that is not empty."""
    if isinstance(type_, t.RecordType):
        return [ranges for field in type_.fields for ranges in needed_ranges(field.type)]
    ranges = [member for member in members(type_) if isinstance(member, t.RangeType)]
    return [ranges] if ranges and len(ranges) == len(members(type_)) else []


def field_index(record: t.Type, name: str) -> int:
    assert isinstance(record, t.RecordType)
    return [field.name for field in record.fields].index(name)


def arithmetic(*operands: t.Expr) -> t.Type:
    """The type of a sum or product of the operands."""
    shapes = {shape(operand.type) for operand in operands}
    return t.UNKNOWN if "unknown" in shapes else t.REAL if "real" in shapes else t.INT


def integer_value(expr: t.Expr) -> int | None:
    """Returns the value of an integer expression if it is plainly the same for all inputs, and else None.

    Evaluating the expression may still fault.
    """
    match t.bare(expr):
        case t.Literal(value=value) if type(value) is int:
            return value
        case t.Name(known=known) | t.Lookup(known=known):
            return known
        case t.Unary(op="-", operand=operand):
            inner = integer_value(operand)
            return None if inner is None else -inner
        case t.Sum(signs=signs, terms=terms):
            total = 0
            for sign, term in zip(signs, terms, strict=True):
                if (part := integer_value(term)) is None:
                    return None
                total += part if sign == "+" else -part
            return total
    return None


def _extent(type_: Numeric) -> tuple[float, float]:
    """A lower and an upper bound on the type's values that hold for all inputs."""
    if isinstance(type_, t.NumberType):
        return (-inf if not type_.sign else int(type_.sign == "pos" and type_.integer)), inf
    low, high = integer_value(type_.low), integer_value(type_.high)
    return (-inf if low is None else low), (inf if high is None else high)


def never_negative(expr: t.Expr) -> bool:
    """Does the expression's constant value, or else its type, show that it is never a number below 0?"""
    value = integer_value(expr)
    return all(_extent(part)[0] >= 0 for part in numbers(expr.type)) if value is None else value >= 0


def _covers(outer: Numeric, inner: Numeric) -> bool:
    low, high = _extent(inner)
    if isinstance(outer, t.NumberType):
        if outer.sign == "pos":
            return low > 0 or (isinstance(inner, t.NumberType) and inner.sign == "pos")
        return not outer.sign or low >= 0
    least, most = integer_value(outer.low), integer_value(outer.high)
    same_low = isinstance(inner, t.RangeType) and inner.low == outer.low
    same_high = isinstance(inner, t.RangeType) and inner.high == outer.high
    return (same_low or (least is not None and least <= low)) and (same_high or (most is not None and high <= most))


def contains(outer: t.Type, inner: t.Type) -> bool:
    """Is every value of `inner` sure to be one of `outer`? The caller must have checked that they share a value."""
    return set(symbols(inner)) <= set(symbols(outer)) and all(
        any(_covers(whole, part) for whole in numbers(outer)) for part in numbers(inner)
    )


def comparable(a: t.Type, b: t.Type) -> bool:
    """Do the types hold the same sort of thing, whatever their bounds?"""
    if "unknown" in (shape(a), shape(b)):
        return True
    if members(a) or members(b):
        return bool(set(symbols(a)) & set(symbols(b)) or (numbers(a) and numbers(b)))
    return a == b


def share_a_value(a: t.Type, b: t.Type) -> bool:
    """Can the types have a value in common? The answer is no only if that is so for all inputs."""
    if not numbers(a) or not numbers(b) or set(symbols(a)) & set(symbols(b)):
        return comparable(a, b)
    extents = ((_extent(x), _extent(y)) for x in numbers(a) for y in numbers(b))
    return any(x[0] <= y[1] and y[0] <= x[1] for x, y in extents)


def widen(type_: t.Type) -> t.Type:
    """The type without its numeric bounds."""
    if shape(type_) in ("int", "real"):
        return t.INT if shape(type_) == "int" else t.REAL
    return _with_integers(type_, symbols(type_)) if shape(type_) == "mixed" else type_


def _with_integers(mixed: t.Type, names: tuple[str, ...]) -> t.EnumType:
    """Returns a type of the symbols `names` and all integers, which go where `mixed` has its first number."""
    listed = members(mixed)
    before = listed[: listed.index(numbers(mixed)[0])]
    place = max((at for at, name in enumerate(names, 1) if name in before), default=0)
    return t.EnumType((*names[:place], t.INT, *names[place:]))


def join(a: t.Type, b: t.Type) -> t.Type | None:
    """A type that holds both, if there is one. Symbols and reals never share a type."""
    shapes = {shape(a), shape(b)}
    if "unknown" in shapes:
        return t.UNKNOWN
    if a == b:
        return a
    if not (members(a) and members(b)):
        return None
    if "real" in shapes:
        return None if symbols(a) or symbols(b) else t.REAL
    for outer, inner in ((a, b), (b, a)):
        if contains(outer, inner):
            return outer
    names = tuple(dict.fromkeys(symbols(a) + symbols(b)))
    if not names:
        return t.INT
    if mixed := next((one for one in (a, b) if shape(one) == "mixed"), None):
        return _with_integers(mixed, names)
    return t.EnumType((*names, t.INT) if numbers(a) or numbers(b) else names)

"""Whether the component that a coupling names exists.

In a model that is found out by each message, and in DEVS when the couplings are made.
"""

from collections.abc import Sequence
from math import inf

from csanalyzer.model import types
from csanalyzer.model.hierarchy import Coupling
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals


def ends_with_its_array(coupling: Coupling, index: t.Expr) -> bool:
    """A variable without a `for` is declared by its first use. There is then a link only where both ends exist."""
    uses = {one.span for end in (coupling.source, coupling.target) for one in end.indices if isinstance(one, t.Name)}
    open_ended = any(variable.span in uses for variable in coupling.variables)
    return open_ended and any(variable.symbol in free_locals(index) for variable in coupling.variables)


def is_within(index: t.Expr, dimension: t.Type) -> bool:
    """For all inputs, as far as the types show."""
    if isinstance(dimension, t.RangeType) and _at_most(dimension.low, index) and _at_most(index, dimension.high):
        return True
    return types.contains(dimension, _values(index))


def listed_type(values: Sequence[t.Expr]) -> t.Type:
    """The dimension of an unrolled array, from the index of each of its components."""
    numbers = sorted((one for one in values if types.integer_value(one) is not None), key=_least)
    symbols = tuple(one.id for one in values if isinstance(one, t.Name))
    dense = numbers and len({_least(one) for one in numbers}) == _least(numbers[-1]) - _least(numbers[0]) + 1
    ranges = [t.RangeType(numbers[0], numbers[-1])] if dense else [t.RangeType(one, one) for one in numbers]
    return t.EnumType((*symbols, *ranges))


def _values(index: t.Expr) -> t.Type:
    return index.type if types.integer_value(index) is None else t.RangeType(index, index)


def _at_most(a: t.Expr, b: t.Expr) -> bool:
    value = types.integer_value(a)
    return types.shape(a.type) == types.shape(b.type) == "int" and (
        a == b or (value is not None and value <= _least(b))
    )


def _least(expr: t.Expr) -> float:
    match _values(expr):
        case t.RangeType(low=low) if (value := types.integer_value(low)) is not None:
            return value
        case t.NumberType(sign="pos" | "nonneg" as sign):
            return int(sign == "pos")
    return -inf

"""Tells from the types whether the component that a coupling names exists.

A model finds a missing component when a message comes, and a DEVS program when it makes its couplings. So the program
must test each index that is not known to be within its array.

Why it is sound: an index counts as within only if its type or its constant value shows that for all inputs. Any other
is tested, or the components are not kept apart.

Example: with `component pair[k: 1..n]` and `n: pos int`, the index of `pair[1]` is within, and that of `pair[k + 1]` is
tested.
"""

from collections.abc import Sequence
from math import inf

from csanalyzer.model import types
from csanalyzer.model.hierarchy import Coupling
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals


def ends_with_its_array(coupling: Coupling, index: t.Expr) -> bool:
    """Does an index outside its array merely leave out a link of the coupling, rather than cause a fault?

    That is so if the index uses a variable of the coupling, and one of those variables is declared by its first use
    instead of by a `for`. There is then a link only where both ends exist.
    """
    uses = {one.span for end in (coupling.source, coupling.target) for one in end.indices if isinstance(one, t.Name)}
    open_ended = any(variable.span in uses for variable in coupling.variables)
    return open_ended and any(variable.symbol in free_locals(index) for variable in coupling.variables)


def is_within(index: t.Expr, dimension: t.Type) -> bool:
    """Do the types show that the index is within the dimension, for all inputs?"""
    if isinstance(dimension, t.RangeType) and _at_most(dimension.low, index) and _at_most(index, dimension.high):
        return True
    return types.contains(dimension, _values(index))


def listed_type(values: Sequence[t.Expr]) -> t.Type:
    """Return the index type of an unrolled array, given the index of each of its components."""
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
    """Return a lower bound of an integer expression, from its value or its type."""
    match _values(expr):
        case t.RangeType(low=low) if (value := types.integer_value(low)) is not None:
            return value
        case t.NumberType(sign="pos" | "nonneg" as sign):
            return int(sign == "pos")
    return -inf

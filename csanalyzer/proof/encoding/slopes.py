"""Symbolic differentiation with respect to a continuous draw, to show that a real term hits no given value.

The language rules out coincidences of probability zero. This module says when an equality would be one.

Why it is sound: where the derivative with respect to a draw is not 0, the term takes any given value only at isolated
values of that draw, which have probability zero. That needs all else in the term to be independent of the draw. So if
it has an unknown that may hide the draw, or an operator without a rule, nothing is claimed.

Example: for a draw `d`, `2 * d + now` has the slope 2, so it never equals a deadline that was set earlier. `max(0, d)`
has the slope 0 where `d <= 0`, and may well equal 0.
"""

from collections.abc import Collection, Iterator

from csanalyzer.proof.smt.primitives import FUNCTION_ENCODINGS
from csanalyzer.proof.smt.terms import FALSE, ONE, ZERO, Term, divide, eq, ite, linear, multiply, or_

# The name of an unknown starts with what it stands for.
DRAW = "draw "  # a continuous draw
GIVEN = "given "  # an unknown from before any step has run, such as the first step's arguments or its time
FUNCTION = "function "  # a function that the model declares without a body
# Any other unknown may hide a draw, as the result of a loop can, or the argument of an alarm set on the way here.
_INDEPENDENT = (DRAW, GIVEN, FUNCTION)


def slope(term: Term, draw: Term, cells: Collection[str]) -> Term | None:
    """Returns a term that is 0 exactly where the derivative of `term` by `draw` is, or None if that cannot be told.

    `cells` names the unknowns of the state and the inputs. They were there before the draw, and so do not depend on it.
    """
    names = (source.value.name for source in real_sources(term))
    if not all(name in cells or name.startswith(_INDEPENDENT) for name in names):
        return None
    done: dict[Term, Term | None] = {draw: ONE}

    def visit(part: Term) -> Term | None:
        if part.sort != "real" or draw.value.name not in part.free:
            return ZERO
        if part not in done:
            done[part] = derive(part, [visit(arg) for arg in part.args])
        return done[part]

    def derive(part: Term, found: list[Term | None]) -> Term | None:
        inner = [one for one in found if one is not None]
        if len(inner) < len(found):
            return None
        args = part.args
        match part.op:
            case "apply" if part.value == draw.value:
                return None  # the draw's function at other arguments, which may turn out to be the same draw
            case "add":
                return linear(zip(part.value[0], inner, strict=True))
            case "ite":
                return ite(args[0], inner[1], inner[2])
            case "mul":
                return multiply(inner[0], args[1]) + multiply(args[0], inner[1])
            case "divide":
                return divide(inner[0] - multiply(part, inner[1]), args[1])
            case "function" if rule := FUNCTION_ENCODINGS[part.value].slope:
                return rule(part, args[0], inner[0])
        return ZERO if part.op != "sum" and all(one == ZERO for one in inner) else None

    return visit(term)


def real_sources(term: Term) -> Iterator[Term]:
    """Yields the unknown reals that flow into a term's value.

    It does not look inside tests and integers, because they pass on only one of countably many values.
    """
    seen, stack = set(), [term]
    while stack:
        part = stack.pop()
        if part.sort == "real" and part not in seen:
            seen.add(part)
            if part.op == "apply":
                yield part
            stack += part.args


def draws_in(term: Term) -> list[Term]:
    """The continuous draws that flow into a term's value."""
    return [source for source in real_sources(term) if source.value.name.startswith(DRAW)]


def varies(term: Term, draws: list[Term], cells: Collection[str]) -> Term:
    """The condition that the term varies strictly with one of the draws, and so hits no given value."""
    slopes = (slope(term, draw, cells) for draw in draws)
    return or_(*(FALSE if one is None else ~eq(one, ZERO) for one in slopes))

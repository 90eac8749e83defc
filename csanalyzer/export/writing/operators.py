"""Writes operators as Python, with brackets only where they are needed and each test in its shortest form.

A part of a test is dropped or merged with another only where that loses no draw and no fault.
"""

import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any, assert_never

from csanalyzer.export.checks import Checks
from csanalyzer.export.writing.code import AND, COMPARE, NOT, OPEN, OR, PRODUCT, SUM, UNARY, Code
from csanalyzer.export.writing.scopes import LocalNames
from csanalyzer.model import types
from csanalyzer.model.core import is_draw
from csanalyzer.syntax import tree as t

_OPERATORS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_FLIPPED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


class Operators:
    """Writes products, comparisons, `and`, `or`, `not` and conditionals.

    `code` writes an operand. `ranked` turns a value into one that Python orders as the value's type does.
    """

    def __init__(
        self, checks: Checks, code: Callable[[t.Expr, LocalNames], Code], ranked: Callable[[Code, t.Type], Code]
    ) -> None:
        self._checks = checks
        self._code = code
        self._ranked = ranked

    def _text(self, expr: t.Expr, scope: LocalNames, within: int) -> str:
        return self._code(expr, scope).within(within)

    def product(self, expr: t.Product, scope: LocalNames) -> Code:
        left, right = self._code(expr.left, scope), self._code(expr.right, scope)
        whole = types.shape(expr.left.type) == types.shape(expr.right.type) == "int"

        def infix(sign: str) -> Code:
            return Code(f"{left.within(PRODUCT)} {sign} {right.within(UNARY)}", PRODUCT)

        match expr.op:
            case "*" | "/":
                return infix(expr.op)
            case "div":
                return infix("//") if whole else Code(f"real_div({left.text}, {right.text})")
            case "mod":
                return infix("%") if whole else Code(f"real_mod({left.text}, {right.text})")
            case _:
                assert_never(expr.op)

    def _sides(self, expr: t.Compare, scope: LocalNames) -> tuple[str, str, str]:
        """Return the left side, the operator and the right side of a comparison.

        If only the left side is a constant, the comparison is turned round.
        """
        sides = [self._code(side, scope) for side in (expr.left, expr.right)]
        if expr.op not in ("==", "!="):
            sides = [self._ranked(side, expr.left.type) for side in sides]
        left, right = (side.within(SUM) for side in sides)
        if _constant(expr.left) is not None and _constant(expr.right) is None:
            return right, _FLIPPED[expr.op], left
        return left, expr.op, right

    def compare(self, expr: t.Compare, scope: LocalNames) -> Code:
        for test, truth in ((expr.left, expr.right), (expr.right, expr.left)):
            if expr.op in ("==", "!=") and isinstance(truth, t.Literal) and isinstance(truth.value, bool):
                return self._code(test, scope) if truth.value == (expr.op == "==") else self.negated(test, scope)
        if (known := self._outcome(expr)) is not None:
            return Code(str(known))
        return Code(" ".join(self._sides(expr, scope)), COMPARE)

    def _outcome(self, expr: t.Compare) -> bool | None:
        """Return the value of a comparison if it is plainly the same in every run, or else None.

        Flattening leaves such comparisons behind.
        """
        left, right = _constant(expr.left), _constant(expr.right)
        if self._checks.must_evaluate(expr):
            return None
        if expr.left == expr.right:
            return expr.op in ("==", "<=", ">=")
        if left is None or right is None or (types.symbols(expr.left.type) and expr.op not in ("==", "!=")):
            return None
        return bool(_OPERATORS[expr.op](left, right))

    def negated(self, expr: t.Expr, scope: LocalNames) -> Code:
        match expr:
            case t.Unary(op="not"):
                return self._code(expr.operand, scope)
            case t.Compare():
                return self._code(t.negation(expr), scope)
            case t.Literal():
                return Code(str(not expr.value))
        return Code(f"not {self._text(expr, scope, SUM)}", NOT)

    def logic(self, expr: t.Logic, scope: LocalNames) -> Code:
        parts: list[str] = []
        neutral = str(expr.op == "and")
        chain: tuple[str, str, str] | None = None
        for operand in t.conjuncts(expr) if expr.op == "and" else expr.operands:
            text = self._text(operand, scope, NOT)
            if text == neutral:
                continue
            if text in ("True", "False") and not self._checks.must_evaluate(expr):
                return Code(text)
            sides = self._sides(operand, scope) if isinstance(operand, t.Compare) and expr.op == "and" else None
            if sides and (sides[1] in ("==", "!=") or any(map(is_draw, t.walk(operand)))):
                sides = None
            if chain and sides and (joined := _chained(chain, sides)):
                parts[-1], chain = joined, None
            else:
                parts.append(text)
                chain = sides
        return Code(f" {expr.op} ".join(parts), AND if expr.op == "and" else OR) if parts else Code(neutral)

    def conditional(self, expr: t.Conditional, scope: LocalNames) -> Code:
        if (expr.then, expr.otherwise) == (t.truth(True), t.truth(False)) and expr.type == t.BOOL:
            return self._code(expr.test, scope)
        if (expr.then, expr.otherwise) == (t.truth(False), t.truth(True)) and expr.type == t.BOOL:
            return self.negated(expr.test, scope)
        then, otherwise = self._code(expr.then, scope), self._code(expr.otherwise, scope)
        if then == otherwise and not self._checks.must_evaluate(expr.test):
            return then
        if extreme := self.extreme(expr.test, then.text, otherwise.text, scope):
            return Code(extreme)
        return Code(f"{then.within(OR)} if {self._text(expr.test, scope, OR)} else {otherwise.text}", OPEN)

    def extreme(self, test: t.Expr, then: str, otherwise: str, scope: LocalNames) -> str | None:
        """Write `then if test else otherwise` as a `min` or `max`, or return None if it is neither.

        Given equal values, both functions return the first. So the arguments are ordered to pick what the test picks.
        """
        if not isinstance(test, t.Compare) or test.op in ("==", "!=") or any(map(is_draw, t.walk(test))):
            return None
        left, op, right = self._sides(test, scope)
        if {left, right} != {then, otherwise}:
            return None
        function = "max" if (op[0] == ">") == (left == then) else "min"
        return f"{function}({then}, {otherwise})" if "=" in op else f"{function}({otherwise}, {then})"


def _constant(expr: t.Expr) -> Any:
    """Return the value of a literal or a symbol, or None for any other expression."""
    match t.bare(expr):
        case t.Unary(op="-", operand=t.Literal() as number):
            return -_constant(number)
        case t.Literal(value=value):
            return float(value) if isinstance(value, Fraction) else value
        case t.Name(kind="symbol", id=symbol):
            return symbol
    return None


def _chained(a: tuple[str, str, str], b: tuple[str, str, str]) -> str | None:
    """Write `a < x and x < b` as `a < x < b`, or return None if the two comparisons do not chain."""
    for first in (a, (a[2], _FLIPPED[a[1]], a[0])):
        for second in (b, (b[2], _FLIPPED[b[1]], b[0])):
            if first[2] == second[0] and first[1][0] == second[1][0] and first[2][0].isalpha():
                return " ".join((*first, *second[1:]))
    return None

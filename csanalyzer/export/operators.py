"""Python's operators: brackets only where they are needed, and the shortest way to write a test."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, assert_never

from csanalyzer.export.checks import Checks
from csanalyzer.model import types
from csanalyzer.model.core import is_draw
from csanalyzer.syntax import tree as t

OPEN, OR, AND, NOT, COMPARE, SUM, PRODUCT, UNARY, POWER, ATOM = range(10)
_OPERATORS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_FLIPPED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


class Code(NamedTuple):
    text: str
    binding: int = ATOM

    def within(self, binding: int) -> str:
        return f"({self.text})" if self.binding < binding else self.text


class LocalNames(NamedTuple):
    """The Python name of each local. `visible` also has those that are hidden, which must keep their values."""

    names: Mapping[t.Symbol, str] = {}
    visible: tuple[str, ...] = ()

    def bound(self, local: t.Symbol, python: str) -> "LocalNames":
        return LocalNames({**self.names, local: python}, (*self.visible, python))


class Signature(NamedTuple):
    """Of the method that stands for a function or a cluster."""

    name: str
    params: list[str]
    scope: LocalNames


def listed(items: Iterable[str]) -> str:
    return ", ".join(items)


def as_tuple(items: Sequence[str]) -> str:
    return f"({listed(items)}{',' * (len(items) == 1)})"


class Operators(ABC):
    checks: Checks

    @abstractmethod
    def code(self, expr: t.Expr, scope: LocalNames) -> Code: ...

    @abstractmethod
    def ranked(self, value: Code, type_: t.Type) -> Code: ...

    def text(self, expr: t.Expr, scope: LocalNames, within: int = OPEN) -> str:
        return self.code(expr, scope).within(within)

    def _product(self, expr: t.Product, scope: LocalNames) -> Code:
        left, right = self.code(expr.left, scope), self.code(expr.right, scope)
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
        sides = [self.code(side, scope) for side in (expr.left, expr.right)]
        if expr.op not in ("==", "!="):
            sides = [self.ranked(side, expr.left.type) for side in sides]
        left, right = (side.within(SUM) for side in sides)
        if _constant(expr.left) is not None and _constant(expr.right) is None:
            return right, _FLIPPED[expr.op], left
        return left, expr.op, right

    def _compare(self, expr: t.Compare, scope: LocalNames) -> Code:
        for test, truth in ((expr.left, expr.right), (expr.right, expr.left)):
            if expr.op in ("==", "!=") and isinstance(truth, t.Literal) and isinstance(truth.value, bool):
                return self.code(test, scope) if truth.value == (expr.op == "==") else self.negated(test, scope)
        if (known := self._outcome(expr)) is not None:
            return Code(str(known))
        return Code(" ".join(self._sides(expr, scope)), COMPARE)

    def _outcome(self, expr: t.Compare) -> bool | None:
        """Of a comparison that is the same in every run, as flattening leaves some."""
        left, right = _constant(expr.left), _constant(expr.right)
        if self.checks.must_evaluate(expr):
            return None
        if expr.left == expr.right:
            return expr.op in ("==", "<=", ">=")
        if left is None or right is None or (types.symbols(expr.left.type) and expr.op not in ("==", "!=")):
            return None
        return bool(_OPERATORS[expr.op](left, right))

    def negated(self, expr: t.Expr, scope: LocalNames) -> Code:
        match expr:
            case t.Unary(op="not"):
                return self.code(expr.operand, scope)
            case t.Compare():
                return self.code(t.negation(expr), scope)
            case t.Literal():
                return Code(str(not expr.value))
        return Code(f"not {self.text(expr, scope, SUM)}", NOT)

    def _logic(self, expr: t.Logic, scope: LocalNames) -> Code:
        parts: list[str] = []
        neutral = str(expr.op == "and")
        chain: tuple[str, str, str] | None = None
        for operand in t.conjuncts(expr) if expr.op == "and" else expr.operands:
            text = self.text(operand, scope, NOT)
            if text == neutral:
                continue
            if text in ("True", "False") and not self.checks.must_evaluate(expr):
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

    def _conditional(self, expr: t.Conditional, scope: LocalNames) -> Code:
        if (expr.then, expr.otherwise) == (t.truth(True), t.truth(False)) and expr.type == t.BOOL:
            return self.code(expr.test, scope)
        if (expr.then, expr.otherwise) == (t.truth(False), t.truth(True)) and expr.type == t.BOOL:
            return self.negated(expr.test, scope)
        then, otherwise = self.code(expr.then, scope), self.code(expr.otherwise, scope)
        if then == otherwise and not self.checks.must_evaluate(expr.test):
            return then
        if extreme := self.extreme(expr.test, then.text, otherwise.text, scope):
            return Code(extreme)
        return Code(f"{then.within(OR)} if {self.text(expr.test, scope, OR)} else {otherwise.text}", OPEN)

    def extreme(self, test: t.Expr, then: str, otherwise: str, scope: LocalNames) -> str | None:
        """`min` or `max`, if that is what the choice comes to. Of equals, both give their first."""
        if not isinstance(test, t.Compare) or test.op in ("==", "!=") or any(map(is_draw, t.walk(test))):
            return None
        left, op, right = self._sides(test, scope)
        if {left, right} != {then, otherwise}:
            return None
        function = "max" if (op[0] == ">") == (left == then) else "min"
        return f"{function}({then}, {otherwise})" if "=" in op else f"{function}({otherwise}, {then})"


def _constant(expr: t.Expr) -> Any:
    match t.bare(expr):
        case t.Unary(op="-", operand=t.Literal() as number):
            return -_constant(number)
        case t.Literal(value=value):
            return float(value) if isinstance(value, Fraction) else value
        case t.Name(kind="symbol", id=symbol):
            return symbol
    return None


def _chained(a: tuple[str, str, str], b: tuple[str, str, str]) -> str | None:
    """`a < x and x < b` as `a < x < b`."""
    for first in (a, (a[2], _FLIPPED[a[1]], a[0])):
        for second in (b, (b[2], _FLIPPED[b[1]], b[0])):
            if first[2] == second[0] and first[1][0] == second[1][0] and first[2][0].isalpha():
                return " ".join((*first, *second[1:]))
    return None

"""Builds sums, products and quotients of expressions, and leaves out terms that are plainly 0 and factors that are
1.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from csanalyzer.syntax import tree as t

ZERO, ONE = t.Literal(0, "0"), t.Literal(1, "1")


def is_zero(expr: t.Expr) -> bool:
    return isinstance(expr, t.Literal) and expr.value == 0


def negated(expr: t.Expr) -> t.Expr:
    if isinstance(expr, t.Unary):
        return expr.operand
    if isinstance(expr, t.Sum) and expr.signs == ("+", "-"):
        return t.Sum(expr.signs, expr.terms[::-1], span=expr.span)
    return expr if is_zero(expr) else t.Unary("-", expr, span=expr.span)


def plus(a: t.Expr, b: t.Expr) -> t.Expr:
    if is_zero(a) or is_zero(b):
        return b if is_zero(a) else a
    return t.Sum(("+", "-"), (a, b.operand)) if isinstance(b, t.Unary) else t.Sum(("+", "+"), (a, b))


def times(a: t.Expr, b: t.Expr) -> t.Expr:
    if isinstance(a, t.Unary) or isinstance(b, t.Unary):
        return negated(times(a.operand, b) if isinstance(a, t.Unary) else times(a, negated(b)))
    if is_zero(a) or is_zero(b):
        return ZERO
    return b if a == ONE else a if b == ONE else t.Product("*", a, b)


def over(a: t.Expr, b: t.Expr) -> t.Expr:
    if isinstance(b, t.Unary):
        return over(negated(a), b.operand)
    if isinstance(b, t.Product) and b.op == "/":
        return over(times(a, b.right), b.left)
    return a if b == ONE or is_zero(a) else t.Product("/", a, b, span=b.span)


def chosen(test: t.Expr, then: t.Expr, otherwise: t.Expr) -> t.Expr:
    """Returns `if test then ... else ...`, or just the one branch if both are equal."""
    return then if then == otherwise else t.Conditional(test, then, otherwise)


@dataclass(frozen=True)
class Linear:
    """A linear form: `rest` plus each flow in `factors` times its factor.

    Neither `rest` nor a factor changes between events.
    """

    rest: t.Expr
    factors: Mapping[t.Expr, t.Expr] = field(default_factory=dict)

    def mapped(self, change: Callable[[t.Expr], t.Expr]) -> "Linear":
        return self.joined(self, lambda part, _: change(part))

    def joined(self, other: "Linear", join: Callable[[t.Expr, t.Expr], t.Expr]) -> "Linear":
        """Combines two forms term by term. A flow that one of them lacks has the factor 0 there."""
        places = {**self.factors, **other.factors}
        factors = {one: join(self.factors.get(one, ZERO), other.factors.get(one, ZERO)) for one in places}
        return Linear(join(self.rest, other.rest), {one: by for one, by in factors.items() if not is_zero(by)})

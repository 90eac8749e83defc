"""Which checks a run cannot fail, as far as that is plain without a solver."""

from functools import cached_property
from typing import assert_never

from csanalyzer.model import types
from csanalyzer.model.core import Model, does, is_draw, subject
from csanalyzer.model.effects import effects
from csanalyzer.model.primitives import FUNCTIONS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals


class Hazards:
    def __init__(self, model: Model) -> None:
        self.model = model

    @cached_property
    def unset(self) -> frozenset[str]:
        """The attributes that may be read before they are set."""
        model = self.model
        unset = set(filter(model.may_be_unset, model.attributes))
        read = set(effects(model, *(decl.initial for decl in model.attributes.values())).reads)
        for stmt in model.initialization.body if unset else ():
            does = effects(model, stmt)
            if does.stops:
                break
            read |= does.reads
            unset -= self._set_in_full(stmt, ()) - read
        return frozenset(unset)

    def _set_in_full(self, stmt: t.Stmt, loops: tuple[t.For, ...]) -> set[str]:
        if isinstance(stmt, t.For):
            return {name for one in stmt.body for name in self._set_in_full(one, (*loops, stmt))}
        if not (isinstance(stmt, t.Assign) and (name := subject(stmt)).kind == "attribute"):
            return set()
        indices = [t.bare(index) for index in t.indices(stmt.target)]
        counted = indices == [loop.variable.use() for loop in loops]
        whole = self.model.attributes[name.id].indices == tuple(loop.domain for loop in loops)
        return {name.id} if counted and whole else set()

    def may_fault(self, *roots: t.Node | None) -> bool:
        return any(map(self._may_fault, self.model.reach(*roots)))

    def _may_fault(self, node: t.Node) -> bool:
        if t.is_call(node, "function") and self.model.functions[node.name].body is None:
            return True  # its result type may be empty
        return node.id in self.unset if t.is_name(node, "attribute") else faults_itself(node)

    def is_fixed(self, *roots: t.Node) -> bool:
        """Is it the same throughout a run?"""
        return not (free_locals(*roots) or self.reads_state(*roots) or any(map(is_draw, t.walk(*roots))))

    def reads_state(self, *roots: t.Node | None) -> bool:
        return any(
            isinstance(node, t.Now | t.Old) or t.is_name(node, "attribute") or t.is_call(node, "pending", "statistic")
            for node in self.model.reach(*roots)
        )


def faults_itself(node: t.Node) -> bool:
    """Could it fault once its parts have not? Reading an unset attribute, and a function's body, are left aside."""
    if isinstance(node, t.Stmt):
        return _statement_faults(node)
    if not isinstance(node, t.Expr):
        return False
    match expr := t.core_expression(node):
        case t.Fit():
            return may_misfit(expr)
        case t.Product():
            return expr.op != "*" and not is_nonzero(expr.right)
        case t.Aggregate():
            return expr.op not in ("all", "some", "count", "sum")
        case t.Call():
            return FUNCTIONS[expr.name].domain is not None if expr.kind == "builtin" else expr.kind == "draw"
        case t.Literal() | t.Name() | t.Now() | t.Old() | t.Index() | t.Field():
            return False
        case t.Unary() | t.Sum() | t.Compare() | t.Logic() | t.Conditional():
            return False
        case _:
            assert_never(expr)


def _statement_faults(stmt: t.Stmt) -> bool:
    if does(stmt, "set"):
        return not is_nonnegative(stmt.args[1])
    return not (isinstance(stmt, t.Assign | t.Let | t.If | t.For | t.Stop) or does(stmt, "cancel", "insert", "observe"))


def may_misfit(fit: t.Fit) -> bool:
    """A count that only goes up stays in its type."""
    if fit.checked and isinstance(fit.type, t.NumberType) and not types.symbols(fit.value.type):
        return not (is_positive if fit.type.sign == "pos" else is_nonnegative)(fit.value)
    return fit.checked


def is_positive(expr: t.Expr) -> bool:
    match expr:
        case t.Literal():
            return float(min(expr.value, 1)) > 0
        case t.Fit() if is_positive(expr.value):
            return True
        case t.Sum() if is_nonnegative(expr):
            return any(map(is_positive, expr.terms))
    return bool(types.numbers(expr.type)) and types.contains(t.NumberType(False, "pos"), _numeric(expr))


def is_nonnegative(expr: t.Expr) -> bool:
    match expr:
        case t.Literal() | t.Call(kind="builtin", name="abs"):
            return True
        case t.Fit() if is_nonnegative(expr.value):
            return True
        case t.Sum():
            return "-" not in expr.signs and all(map(is_nonnegative, expr.terms))
    return bool(types.numbers(expr.type)) and types.never_negative(expr)


def is_nonzero(expr: t.Expr) -> bool:
    return is_positive(expr) or bool(types.integer_value(expr))


def _numeric(expr: t.Expr) -> t.Type:
    known = types.integer_value(expr)
    return t.EnumType(types.numbers(expr.type)) if known is None else t.RangeType(expr, expr)

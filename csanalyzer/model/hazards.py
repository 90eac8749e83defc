"""Finds the run-time checks that cannot fail, as far as types and syntax show that without a solver.

Engines and exports leave such checks out. Conversions and proofs use the answer to move or drop an evaluation, which is
only harmless if it cannot fault.

Why it is sound: every answer errs towards "may fault". A node is cleared only by a rule that holds whenever its
operands evaluated without a fault, and so have the types that the checker gave them. `Hazards.may_fault` asks that of
every node that can be evaluated, in called functions too, so by induction none of them is the first to fault. Signs
come from a small sign analysis: literals have no minus, a type gives its bounds, and a sum without a minus of terms
that are not negative is not negative. An attribute without an initial value counts as set only by definite assignment:
`initialization` assigns all of it unconditionally, before anything can read it or stop. A `while` is never cleared.
Limits of the machine, such as a number too large for a double, are not faults in this sense.

Example: with `served` and `waiting` of type `nonneg int`, the checker puts a run-time check on both of

    served += 1     cannot fail: it is a sum of two terms that are not negative
    waiting -= 1    may fail, even behind a test `waiting > 0`, since no test is looked at
"""

from functools import cached_property
from typing import assert_never

from csanalyzer.model import types
from csanalyzer.model.core import Model, does, is_draw, subject
from csanalyzer.model.effects import effects
from csanalyzer.model.primitives import FUNCTIONS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals


class Hazards:
    """Tells whether checked expressions and statements of one model can fault, and whether they depend on the state."""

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
        """The attributes that the statement is sure to set: scalars, and arrays in loops over all their indices."""
        if isinstance(stmt, t.For):
            return {name for one in stmt.body for name in self._set_in_full(one, (*loops, stmt))}
        if not (isinstance(stmt, t.Assign) and (name := subject(stmt)).kind == "attribute"):
            return set()
        indices = [t.bare(index) for index in t.indices(stmt.target)]
        counted = indices == [loop.variable.use() for loop in loops]
        whole = self.model.attributes[name.id].indices == tuple(loop.domain for loop in loops)
        return {name.id} if counted and whole else set()

    def may_fault(self, *roots: t.Node | None) -> bool:
        """Could evaluating or running the roots fault? False is a guarantee, and True is not."""
        return any(map(self._may_fault, self.model.reach(*roots)))

    def _may_fault(self, node: t.Node) -> bool:
        if t.is_call(node, "function") and self.model.functions[node.name].body is None:
            return True  # a function without a body faults if its result type is empty
        return node.id in self.unset if t.is_name(node, "attribute") else faults_itself(node)

    def is_fixed(self, *roots: t.Node) -> bool:
        """Do the roots have one value throughout a run?"""
        return not (free_locals(*roots) or self.reads_state(*roots) or any(map(is_draw, t.walk(*roots))))

    def reads_state(self, *roots: t.Node | None) -> bool:
        """Do the roots read an attribute, the clock, the pending alarms or a statistic, also through a function?"""
        return any(
            isinstance(node, t.Now | t.Old) or t.is_name(node, "attribute") or t.is_call(node, "pending", "statistic")
            for node in self.model.reach(*roots)
        )


def faults_itself(node: t.Node) -> bool:
    """Could the node fault after its children have been evaluated without a fault?

    Reading an unset attribute, and the body of a called function, are left to the caller.
    """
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
    """Could the run-time check of this conversion fail? It cannot if it only asks for a sign that the value has."""
    if fit.checked and isinstance(fit.type, t.NumberType) and not types.symbols(fit.value.type):
        return not (is_positive if fit.type.sign == "pos" else is_nonnegative)(fit.value)
    return fit.checked


def is_positive(expr: t.Expr) -> bool:
    """Is the value sure to be above 0?"""
    match expr:
        case t.Literal():
            return float(min(expr.value, 1)) > 0
        case t.Fit() if is_positive(expr.value):
            return True
        case t.Sum() if is_nonnegative(expr):
            return any(map(is_positive, expr.terms))
    return bool(types.numbers(expr.type)) and types.contains(t.NumberType(False, "pos"), _numeric(expr))


def is_nonnegative(expr: t.Expr) -> bool:
    """Is the value sure to be at least 0?"""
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
    """The numeric part of the expression's type, or the range of just its value if that is known."""
    known = types.integer_value(expr)
    return t.EnumType(types.numbers(expr.type)) if known is None else t.RangeType(expr, expr)

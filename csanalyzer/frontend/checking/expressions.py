"""Resolves the names in an expression and gives each part its type."""

from dataclasses import replace
from typing import assert_never

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.checking.calls import CallChecker, allow_now
from csanalyzer.frontend.checking.definitions import Definitions
from csanalyzer.frontend.checking.errors import ErrorLog, describe
from csanalyzer.frontend.checking.fitting import Fitter
from csanalyzer.frontend.checking.scope import Context, Declarations
from csanalyzer.frontend.checking.tables import with_known_lengths
from csanalyzer.model import types
from csanalyzer.model.types import arithmetic
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show, show_type


class ExpressionChecker:
    """Checks each kind of expression.

    Operands are checked through the fitter, not by direct recursion, so that `TableChecker` sees them first.
    """

    def __init__(
        self, declared: Declarations, definitions: Definitions, fitter: Fitter, calls: CallChecker, errors: ErrorLog
    ) -> None:
        self._declared, self._definitions, self._fitter = declared, definitions, fitter
        self._calls, self._errors = calls, errors

    def check(self, expr: t.Expr, context: Context) -> t.Expr:
        match expr := t.any_expression(expr):
            case t.Literal(value=value):
                return replace(
                    expr, type=t.BOOL if isinstance(value, bool) else t.INT if isinstance(value, int) else t.REAL
                )
            case t.Now():
                allow_now("`now`", expr.span, context, self._errors)
                return replace(expr, type=t.NumberType(False, "nonneg"))
            case t.Name():
                return self._name(expr, context, ())
            case t.Index():
                return self._name(expr.array, context, expr.indices, expr.span)
            case t.Field():
                return self._field(expr, context)
            case t.Member() if types.shape((owner := self._fitter.infer(expr.owner, context)).type) != "unknown":
                hint = "a field of a record takes no index and no arguments"
                self._errors.mistyped(f"`{show(owner)}` is not a component", expr.span, hint)
            case t.Unary(op="not"):
                return replace(expr, operand=self._fitter.test(expr.operand, context, "`not`"), type=t.BOOL)
            case t.Unary():
                operand = self._fitter.number(expr.operand, context, "`-`")
                return replace(expr, operand=operand, type=arithmetic(operand))
            case t.Sum():
                signs = (*expr.signs[1:2], *expr.signs[1:])
                terms = tuple(
                    self._fitter.number(e, context, f"`{sign}`") for sign, e in zip(signs, expr.terms, strict=True)
                )
                return replace(expr, terms=terms, type=arithmetic(*terms))
            case t.Product():
                left, right = (self._fitter.number(side, context, f"`{expr.op}`") for side in (expr.left, expr.right))
                type_ = {"/": t.REAL, "div": t.INT}.get(expr.op, arithmetic(left, right))
                return replace(expr, left=left, right=right, type=type_)
            case t.Compare():
                return self._compare(expr, context)
            case t.Logic():
                operands = tuple(self._fitter.test(operand, context, f"`{expr.op}`") for operand in expr.operands)
                return replace(expr, operands=operands, type=t.BOOL)
            case t.Conditional():
                test = self._fitter.test(expr.test, context, "`if`")
                choices = [self._fitter.infer(side, context) for side in (expr.then, expr.otherwise)]
                type_, (then, otherwise) = self._fitter.unify(choices, expr.span)
                return replace(expr, test=test, then=then, otherwise=otherwise, type=type_)
            case t.Aggregate():
                return self._aggregate(expr, context)
            case t.Call():
                return self._calls.check(expr, context)
            case t.Old() | t.Fit() | t.ExprPlaceholder() | t.Member() | t.Row():
                pass  # the first three already have a type, and an error has been reported for the others
            case _:
                assert_never(expr)
        return expr

    def _name(self, name: t.Name, context: Context, indices: tuple[t.Expr, ...], span: Span | None = None) -> t.Expr:
        """Check a name. If `span` is given, it is the name of an array, and this checks its element at `indices`."""
        found, dimensions = self._lookup(name, context)
        if types.shape(found.type) == "unknown" or len(indices) != len(dimensions):
            for index in indices:
                self._fitter.infer(index, context)
            if types.shape(found.type) != "unknown":
                wanted = f"{name.id}[{', '.join(map(show_type, dimensions))}]"
                message = (
                    f"`{name.id}` is an array, declared as `{wanted}`" if dimensions else f"`{name.id}` is not an array"
                )
                self._errors.mistyped(
                    message, span or name.span, "give one index for each dimension" if dimensions else "drop the index"
                )
            return replace(found, type=t.UNKNOWN)
        if span is None:
            return found
        place = f"the index of `{name.id}`"
        checked = tuple(
            self._fitter.expect(index, type_, context, place) for index, type_ in zip(indices, dimensions, strict=True)
        )
        return t.Index(found, checked, type=found.type, span=span) if checked else found

    def _lookup(self, name: t.Name, context: Context) -> tuple[t.Name, tuple[t.Type, ...]]:
        """The resolved name, and the types of its indices if it is an array."""
        if local := context.locals.get(name.symbol):
            return replace(name, kind="local", type=local.type), ()
        assert not name.serial, f"`{name.id}` has been moved out of its scope"
        if name.id in self._declared.values:
            if isinstance(self._declared.values[name.id], t.Attribute) and context.place == "fixed value":
                hint = "only inputs and constants can stand here"
                self._errors.mistyped(
                    f"`{name.id}` changes during a run, so it cannot give a fixed value", name.span, hint
                )
                return name, ()
            match decl := self._definitions.value(name.id, name.span):
                case t.Attribute():
                    return replace(name, kind="attribute", type=decl.type), decl.indices
                case t.Input():
                    return replace(name, kind="input", type=decl.type), ()
                case t.Const(type=t.Type() as type_):
                    return replace(name, kind="const", type=type_, known=types.integer_value(decl.value)), ()
        elif name.id in self._declared.symbols:
            return replace(name, kind="symbol", type=t.EnumType((name.id,))), ()
        elif not self._declared.misused(name.id, name.span):
            known = [
                *(local.name for local in context.locals),
                *self._declared.values,
                *self._declared.symbols,
                *self._declared.signals,
            ]
            self._errors.unknown("name", name.id, name.span, known, f"declare it, as in `{name.id}: int = 0`")
        return name, ()

    def _field(self, expr: t.Field, context: Context) -> t.Expr:
        record = self._fitter.infer(expr.record, context)
        if isinstance(record.type, t.RecordType):
            fields = {field.name: field.type for field in record.type.fields}
            if expr.name in fields:
                return replace(expr, record=record, type=fields[expr.name])
            self._errors.unknown("field", expr.name, expr.span, fields, f"the fields are {', '.join(fields)}")
        elif types.shape(record.type) != "unknown":
            self._errors.mistyped(f"`{show(record)}` is {describe(record)}", expr.span, "only a record has fields")
        return expr

    def _compare(self, expr: t.Compare, context: Context) -> t.Expr:
        sides = [self._fitter.infer(side, context) for side in (expr.left, expr.right)]
        left, right = sides
        shapes = {types.shape(side.type) for side in sides}
        ordered = expr.op not in ("==", "!=")
        if "queue" in shapes or (ordered and "record" in shapes):
            self._errors.mistyped(f"`{expr.op}` cannot compare these", expr.span, "compare a `length` or a field")
        elif not types.comparable(left.type, right.type):
            message = f"`{show(left)}` and `{show(right)}` can never be equal: their types share no value"
            owner = right if isinstance(left, t.Literal) or t.is_name(left, "symbol") else left
            self._errors.mistyped(
                message, expr.span, f"`{show(owner)}` is of type `{show_type(owner.type, expand=True)}`"
            )
        elif ordered and shapes & {"symbol", "mixed"} and "real" not in shapes:
            # Symbols are ordered as their type lists them, so both sides must be of one type.
            order = max(sides, key=lambda side: len(types.members(side.type)) + len(types.symbols(side.type))).type
            left, right = (replace(self._fit_order(side, order), type=order) for side in sides)
        else:
            _, (left, right) = self._fitter.unify(sides, expr.span)
        return replace(expr, left=left, right=right, type=t.BOOL)

    def _fit_order(self, side: t.Expr, order: t.Type) -> t.Expr:
        # A number outside the type's ranges still has a place in the order.
        fitted = self._fitter.fit(side, types.widen(order), "this comparison")
        return t.Fit(fitted, False, span=side.span)

    def binder(self, variable: t.Param, written: t.Type, context: Context) -> tuple[t.Param, t.Type]:
        """Check the head of a loop or quantifier, and return its typed variable and its domain.

        The variable gets the domain as its type only if the bounds are fixed. Otherwise it gets a wider type, since the
        bounds may change while it is in scope.
        """
        if isinstance(written, t.TypeName) and written.name not in self._declared.types:
            owner = context.locals.get(t.Symbol(written.name)) or self._declared.values.get(written.name)
            if isinstance(owner, tuple | t.Attribute):
                written = t.ItemsOf(t.Name(written.name, span=written.span), span=written.span)
        if isinstance(written, t.ItemsOf):
            queue = self._fitter.infer(written.queue, context)
            if not isinstance(queue.type, t.QueueType) and types.shape(queue.type) != "unknown":
                self._errors.mistyped(
                    f"`{show(queue)}` is not a type or a queue", written.span, f"write `1..{show(queue)}`"
                )
            return replace(variable, type=types.item(queue.type)), replace(written, queue=queue)
        domain = self._definitions.finite(
            self._definitions.type(written, context, declared=False), written.span, "a loop or quantifier"
        )
        if any(isinstance(node, t.Call) and node.kind == "draw" for node in t.walk(domain)) and isinstance(
            domain, t.EnumType
        ):
            self._errors.mistyped("a `{...}` type cannot draw", written.span, "draw into a `let` first")
        values = with_known_lengths(domain)
        return replace(variable, type=values if self._definitions.is_fixed(values) else types.widen(values)), domain

    def _aggregate(self, expr: t.Aggregate, context: Context) -> t.Expr:
        variable, domain = self.binder(expr.variable, expr.domain, context)
        inner = context.bind(variable, variable.type)
        where = expr.where and self._fitter.test(expr.where, inner, "`where`")
        type_: t.Type
        if expr.op in ("all", "some", "count"):
            body = self._fitter.test(expr.body, inner, f"`{expr.op}`")
            type_ = t.NumberType(True, "nonneg") if expr.op == "count" else t.BOOL
        elif expr.op == "sum":
            body = self._fitter.number(expr.body, inner, "`sum`")
            type_ = arithmetic(body)
        else:
            body, type_ = self._fitter.ranking(expr.body, inner, f"`{expr.op}`"), variable.type
        return replace(expr, variable=variable, domain=domain, where=where, body=body, type=type_)

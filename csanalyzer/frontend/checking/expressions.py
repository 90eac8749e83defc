"""Resolves the names in an expression and gives each part its type."""

from abc import abstractmethod
from dataclasses import replace
from typing import assert_never

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.checking.resolver import Resolver, describe
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.model import types
from csanalyzer.model.types import arithmetic
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show, show_type

_NOW_HINTS = {
    "condition": "set an alarm for that time, and wait on its signal",
    "invariant": "set an alarm for that time, and `assert` in its cluster",
    "timeavg": "average something that only clusters change",
    "fixed value": "assign it to an attribute in a cluster",
}


class ExpressionChecker(Resolver):
    @abstractmethod
    def call(self, call: t.Call, context: Context) -> t.Expr: ...

    def expression(self, expr: t.Expr, context: Context) -> t.Expr:
        match expr := t.any_expression(expr):
            case t.Literal(value=value):
                return replace(
                    expr, type=t.BOOL if isinstance(value, bool) else t.INT if isinstance(value, int) else t.REAL
                )
            case t.Now():
                self.allow_now("`now`", expr.span, context)
                return replace(expr, type=t.NumberType(False, "nonneg"))
            case t.Name():
                return self._name(expr, context, ())
            case t.Index():
                return self._name(expr.array, context, expr.indices, expr.span)
            case t.Field():
                return self._field(expr, context)
            case t.Member() if types.shape((owner := self.expression(expr.owner, context)).type) != "unknown":
                hint = "a field of a record takes no index and no arguments"
                self.mistyped(f"`{show(owner)}` is not a component", expr.span, hint)
            case t.Unary(op="not"):
                return replace(expr, operand=self.test(expr.operand, context, "`not`"), type=t.BOOL)
            case t.Unary():
                operand = self.number(expr.operand, context, "`-`")
                return replace(expr, operand=operand, type=arithmetic(operand))
            case t.Sum():
                signs = (*expr.signs[1:2], *expr.signs[1:])
                terms = tuple(self.number(e, context, f"`{sign}`") for sign, e in zip(signs, expr.terms, strict=True))
                return replace(expr, terms=terms, type=arithmetic(*terms))
            case t.Product():
                left, right = (self.number(side, context, f"`{expr.op}`") for side in (expr.left, expr.right))
                type_ = {"/": t.REAL, "div": t.INT}.get(expr.op, arithmetic(left, right))
                return replace(expr, left=left, right=right, type=type_)
            case t.Compare():
                return self._compare(expr, context)
            case t.Logic():
                operands = tuple(self.test(operand, context, f"`{expr.op}`") for operand in expr.operands)
                return replace(expr, operands=operands, type=t.BOOL)
            case t.Conditional():
                test = self.test(expr.test, context, "`if`")
                choices = [self.expression(side, context) for side in (expr.then, expr.otherwise)]
                type_, (then, otherwise) = self.unify(choices, expr.span)
                return replace(expr, test=test, then=then, otherwise=otherwise, type=type_)
            case t.Aggregate():
                return self._aggregate(expr, context)
            case t.Call():
                return self.call(expr, context)
            case t.Old() | t.Fit() | t.ExprPlaceholder() | t.Member() | t.Row():
                pass  # the first three arrive with their type, and the others have had their error
            case _:
                assert_never(expr)
        return expr

    def test(self, expr: t.Expr, context: Context, place: str) -> t.Expr:
        return self.expect(expr, t.BOOL, context, place)

    def number(self, expr: t.Expr, context: Context, place: str) -> t.Expr:
        return self.as_number(self.expression(expr, context), place)

    def as_number(self, expr: t.Expr, place: str) -> t.Expr:
        return self.fit(expr, t.INT if types.shape(expr.type) in ("int", "mixed") else t.REAL, place)

    def allow_now(self, what: str, span: Span, context: Context) -> None:
        if hint := _NOW_HINTS.get(context.place):
            self.mistyped(f"{what} cannot stand in {a(context.place)}", span, hint)

    def unify(self, choices: list[t.Expr], span: Span) -> tuple[t.Type, list[t.Expr]]:
        """One type for the alternatives of a choice."""
        if any(types.shape(choice.type) == "real" for choice in choices):
            choices = [self.as_number(choice, "a choice among reals") for choice in choices]
        type_ = choices[0].type
        for choice in choices[1:]:
            joined = types.join(type_, choice.type)
            if joined is None:
                message = f"`{show(choices[0])}` and `{show(choice)}` have no type in common"
                self.mistyped(message, span, "give every case the same type")
            type_ = joined or t.UNKNOWN
        return type_, [self.fit(choice, type_, "a choice") for choice in choices]

    def _name(self, name: t.Name, context: Context, indices: tuple[t.Expr, ...], span: Span | None = None) -> t.Expr:
        found, dimensions = self._lookup(name, context)
        if types.shape(found.type) == "unknown" or len(indices) != len(dimensions):
            for index in indices:
                self.expression(index, context)
            if types.shape(found.type) != "unknown":
                wanted = f"{name.id}[{', '.join(map(show_type, dimensions))}]"
                message = (
                    f"`{name.id}` is an array, declared as `{wanted}`" if dimensions else f"`{name.id}` is not an array"
                )
                self.mistyped(
                    message, span or name.span, "give one index for each dimension" if dimensions else "drop the index"
                )
            return replace(found, type=t.UNKNOWN)
        if span is None:
            return found
        place = f"the index of `{name.id}`"
        checked = tuple(
            self.expect(index, type_, context, place) for index, type_ in zip(indices, dimensions, strict=True)
        )
        return t.Index(found, checked, type=found.type, span=span) if checked else found

    def _lookup(self, name: t.Name, context: Context) -> tuple[t.Name, tuple[t.Type, ...]]:
        if local := context.locals.get(name.symbol):
            return replace(name, kind="local", type=local.type), ()
        assert not name.serial, f"`{name.id}` has been moved out of its scope"
        if name.id in self.values:
            if isinstance(self.values[name.id], t.Attribute) and context.place == "fixed value":
                hint = "only inputs and constants can stand here"
                self.mistyped(f"`{name.id}` changes during a run, so it cannot give a fixed value", name.span, hint)
                return name, ()
            match decl := self.value(name.id, name.span):
                case t.Attribute():
                    return replace(name, kind="attribute", type=decl.type), decl.indices
                case t.Input():
                    return replace(name, kind="input", type=decl.type), ()
                case t.Const(type=t.Type() as type_):
                    return replace(name, kind="const", type=type_, known=types.integer_value(decl.value)), ()
        elif name.id in self.symbols:
            return replace(name, kind="symbol", type=t.EnumType((name.id,))), ()
        elif not self.misused(name.id, name.span):
            known = [*(local.name for local in context.locals), *self.values, *self.symbols, *self.signals]
            self.unknown("name", name.id, name.span, known, f"declare it, as in `{name.id}: int = 0`")
        return name, ()

    def misused(self, name: str, span: Span) -> bool:
        """Report a declared name that stands where its kind cannot."""
        if name in self.signals or name.lower() == "initialization":
            what, hint = "a signal", "a condition can wait on one signal, joined to the rest by `and`"
        elif name in self.functions:
            what, hint = "a function", f"call it: `{name}(...)`"
        elif name in self.tallies:
            what, hint = "a tally", f"a report can ask for `mean({name})`"
        elif name in self.types:
            what, hint = "a type", f"write one of its values, or `for some x in {name}: ...`"
        else:
            return False
        self.mistyped(f"`{name}` is {what}, not a value", span, hint)
        return True

    def _field(self, expr: t.Field, context: Context) -> t.Expr:
        record = self.expression(expr.record, context)
        if isinstance(record.type, t.RecordType):
            fields = {field.name: field.type for field in record.type.fields}
            if expr.name in fields:
                return replace(expr, record=record, type=fields[expr.name])
            self.unknown("field", expr.name, expr.span, fields, f"the fields are {', '.join(fields)}")
        elif types.shape(record.type) != "unknown":
            self.mistyped(f"`{show(record)}` is {describe(record)}", expr.span, "only a record has fields")
        return expr

    def _compare(self, expr: t.Compare, context: Context) -> t.Expr:
        sides = [self.expression(side, context) for side in (expr.left, expr.right)]
        left, right = sides
        shapes = {types.shape(side.type) for side in sides}
        ordered = expr.op not in ("==", "!=")
        if "queue" in shapes or (ordered and "record" in shapes):
            self.mistyped(f"`{expr.op}` cannot compare these", expr.span, "compare a `length` or a field")
        elif not types.comparable(left.type, right.type):
            message = f"`{show(left)}` and `{show(right)}` can never be equal: their types share no value"
            owner = right if isinstance(left, t.Literal) or t.is_name(left, "symbol") else left
            self.mistyped(message, expr.span, f"`{show(owner)}` is of type `{show_type(owner.type, expand=True)}`")
        elif ordered and shapes & {"symbol", "mixed"} and "real" not in shapes:
            # Symbols are ordered as their type lists them, so both sides must be of one type.
            order = max(sides, key=lambda side: len(types.members(side.type)) + len(types.symbols(side.type))).type
            left, right = (replace(self._fit_order(side, order), type=order) for side in sides)
        else:
            _, (left, right) = self.unify(sides, expr.span)
        return replace(expr, left=left, right=right, type=t.BOOL)

    def _fit_order(self, side: t.Expr, order: t.Type) -> t.Expr:
        # A number outside the type's ranges still has a place in the order.
        fitted = self.fit(side, types.widen(order), "this comparison")
        return t.Fit(fitted, False, span=side.span)

    def binder(self, variable: t.Param, written: t.Type, context: Context) -> tuple[t.Param, t.Type]:
        """The variable and the domain of a loop or quantifier."""
        if isinstance(written, t.TypeName) and written.name not in self.types:
            owner = context.locals.get(t.Symbol(written.name)) or self.values.get(written.name)
            if isinstance(owner, tuple | t.Attribute):
                written = t.ItemsOf(t.Name(written.name, span=written.span), span=written.span)
        if isinstance(written, t.ItemsOf):
            queue = self.expression(written.queue, context)
            if not isinstance(queue.type, t.QueueType) and types.shape(queue.type) != "unknown":
                self.mistyped(f"`{show(queue)}` is not a type or a queue", written.span, f"write `1..{show(queue)}`")
            return replace(variable, type=types.item(queue.type)), replace(written, queue=queue)
        domain = self.finite(self.type(written, context, declared=False), written.span, "a loop or quantifier")
        if any(isinstance(node, t.Call) and node.kind == "draw" for node in t.walk(domain)) and isinstance(
            domain, t.EnumType
        ):
            self.mistyped("a `{...}` type cannot draw", written.span, "draw into a `let` first")
        return replace(variable, type=self.variable_type(domain)), domain

    def variable_type(self, domain: t.Type) -> t.Type:
        return domain if self.is_fixed(domain) else types.widen(domain)

    def _aggregate(self, expr: t.Aggregate, context: Context) -> t.Expr:
        variable, domain = self.binder(expr.variable, expr.domain, context)
        inner = context.bind(variable, variable.type)
        where = expr.where and self.test(expr.where, inner, "`where`")
        type_: t.Type
        if expr.op in ("all", "some", "count"):
            body = self.test(expr.body, inner, f"`{expr.op}`")
            type_ = t.NumberType(True, "nonneg") if expr.op == "count" else t.BOOL
        elif expr.op == "sum":
            body = self.number(expr.body, inner, "`sum`")
            type_ = arithmetic(body)
        else:
            body, type_ = self.ranking(expr.body, inner, f"`{expr.op}`"), variable.type
        return replace(expr, variable=variable, domain=domain, where=where, body=body, type=type_)

    def ranking(self, expr: t.Expr, context: Context, place: str) -> t.Expr:
        key = self.expression(expr, context)
        if types.shape(key.type) in ("record", "queue"):
            self.mistyped(f"{place} needs something that has an order", key.span, "use a number or a symbol")
        return key


def a(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"

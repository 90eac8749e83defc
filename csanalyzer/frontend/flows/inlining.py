"""Inlines the functions that read flows, so that their comparisons can be seen.

Why it is sound: a call evaluates all its arguments, holds them and its result to their types, and orders symbols as
those types do. Its body with the arguments put in does none of that, so all this is written out too. A check that
cannot be predicted between events is left out, and becomes a doubt.

Example: with

    function open(limit: pos real): bool = manual or level > limit

`open(a - b)` becomes `evaluated(open_limit(a - b)) and (manual or level > open_limit(a - b))`.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from typing import NamedTuple

from csanalyzer.diagnostics import Diagnostic, Span
from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.flows.algebra import ONE, ZERO, negated
from csanalyzer.frontend.flows.reading import FlowReader, Refusal, orders_symbols
from csanalyzer.frontend.processes.steps import as_written, placed
from csanalyzer.model import types
from csanalyzer.model.core import Model
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show_type
from csanalyzer.syntax.scopes import renumbered, substituted

_MAX_NODES = 20_000


class Check(NamedTuple):
    """A run-time check that a call makes: that one argument, or the result, does not fault and fits its type."""

    span: Span
    subject: str

    def doubt(self) -> Diagnostic:
        message = f"cannot predict whether {self.subject} always has a value that fits its type"
        hint = "declare it as `real`, or the flows in it as `nonneg real`, and keep what may fault out of the call"
        return Diagnostic("out-of-range", message, self.span, "undecided", hint=hint)


class Inliner(FlowReader):
    """A `FlowReader` that can also inline calls, along with the run-time checks that they make.

    It writes out only the checks for which `keeps` is true. `checks` collects all of them, kept or not.
    """

    def __init__(
        self,
        checker: TypeChecker,
        flows: set[str],
        model: Model,
        rates: Iterable[t.Expr],
        keeps: Callable[[Check], bool],
    ) -> None:
        super().__init__(checker, flows, model, rates)
        self._keeps = keeps
        self.checks: dict[Check, None] = {}

    def _is_kept(self, check: Check) -> bool:
        self.checks[check] = None
        return self._keeps(check)

    def inlined(self, expr: t.Expr) -> t.Expr:
        """Returns the expression with each call inlined whose function reads a flow or is given one."""

        def change(node: t.Node) -> t.Node:
            if not (isinstance(node, t.Call) and (function := self.function(node)) and function.body):
                return node
            if not (self.touches(function.body) or self.moves(*node.args)):
                return node
            return self.bounded(self._written_out(node, function, function.body))

        return t.rewrite(expr, change)

    def expanded(self, expr: t.Expr) -> t.Expr:
        """Returns the expression inlined, and with each `abs`, `min` and `max` of a flow written as an `if`."""

        def cases(node: t.Node) -> t.Node:
            if not (isinstance(node, t.Call) and self.is_piecewise(node) and self.moves(*node.args)):
                return node
            name = self.built_in(node)
            args, op = (node.args, "<=" if name == "min" else ">=")
            if name == "abs":
                return self.bounded(_either(op, args[0], ZERO, negated(args[0]), node.span))
            return reduce(lambda a, b: self.bounded(_either(op, a, b, b, node.span)), args)

        return t.rewrite(self.inlined(expr), cases)

    def own_tests(self, flow: str, rate: t.Expr) -> list[t.Compare]:
        """Returns the comparisons in `rate` that read the flow itself. These can hold the flow on a threshold."""
        return [
            node for node in t.walk(self.expanded(rate)) if isinstance(node, t.Compare) and flow in self.reads(node)
        ]

    def bounded(self, expr: t.Expr) -> t.Expr:
        """Returns the expression, or refuses it if it has grown too large."""
        if any(at == _MAX_NODES for at, _ in enumerate(t.walk(expr))):
            raise Refusal("this has too many cases to predict", expr.span, "keep a part of it in an attribute")
        return expr

    def _written_out(self, call: t.Call, function: t.Function, body: t.Expr) -> t.Expr:
        """Returns the function's body with the arguments put in, preceded by tests that fault where the call would."""
        checked = self.model.functions[function.name]
        assert checked.body
        tests: list[t.Expr] = []
        values = {}
        for at, (param, arg) in enumerate(zip(function.params, call.args, strict=True)):
            name, may_not_fit = f"{function.name}_{param.name}", (call.span, function.name, at) in self.doubtful_args
            type_, check = checked.params[at].type, Check(call.span, f"`{param.name}` of `{function.name}`")
            if may_not_fit and self.moves(arg) and types.shape(type_) == "real":
                tests += self._keeps_sign(arg, type_, name, check)
            elif (may_not_fit and self._is_kept(check)) or (
                isinstance(type_, t.EnumType) and orders_symbols(checked.body) and not self.moves(arg)
            ):
                arg = self.fitted(arg, type_, name)
            if not any(name.symbol == param.symbol for name in _always_read(body)):
                tests += self._worked_out(arg, type_, check)
            values[param.symbol] = arg
        result = self.inlined(substituted(renumbered(body, self.draft.serials), values))
        name, shape = f"{function.name}_result", types.shape(checked.result)
        may_not_fit = isinstance(checked.body, t.Fit) and checked.body.checked
        check = Check(call.span, f"`{function.name}`")
        if may_not_fit and self.moves(result) and shape == "real":
            tests += self._keeps_sign(result, checked.result, name, check)
        elif isinstance(checked.result, t.EnumType) or (may_not_fit and self._is_kept(check)):
            result = self.fitted(result, checked.result, name)
        if not tests:
            return result
        if shape == "bool":
            return placed(t.Logic("and", (*tests, result)), call.span)
        otherwise = ZERO if shape == "real" else result  # never used: each test is true, or faults
        return placed(t.Conditional(t.join_tests("and", tests), result, otherwise), call.span)

    def fitted(self, value: t.Expr, type_: t.Type, wanted: str) -> t.Expr:
        """Returns an expression that gives `value` as a `type_`, and faults if it does not fit.

        The language has no cast, so this calls an identity function, whose name is like `wanted`.
        """
        name, local = self.draft[wanted], self.draft.local(self.draft["value"], as_written(type_))
        self.draft.once(placed(t.Function(name, (local,), local.type, local.use()), value.span))
        return t.Call(name, (value,), span=value.span)

    def _keeps_sign(self, value: t.Expr, type_: t.Type, wanted: str, check: Check) -> list[t.Expr]:
        """Returns a test that faults once `value`, which changes with a flow, leaves its `pos` or `nonneg` type.

        The test is a comparison with 0, so its crossing is predicted. The list is empty if the declared types show that
        the value fits, or if `check` is not kept.
        """
        assert isinstance(type_, t.NumberType)
        if self.least_sign(value) in (type_.sign, "pos") or not self._is_kept(check):
            return []
        name = self.draft[f"{wanted}_misfit"]
        complaint = f"{check.subject} falls {'to' if type_.sign == 'pos' else 'below'} 0, outside `{show_type(type_)}`"
        self.draft.once(placed(t.Function(name, (), as_written(type_), negated(ONE), complaint=complaint), value.span))
        fits = t.Compare(">" if type_.sign == "pos" else ">=", value, ZERO)
        return [placed(t.Logic("or", (fits, t.Compare(">", t.Call(name, ()), ZERO))), value.span)]

    # Values that are evaluated only because they may fault

    def _worked_out(self, value: t.Expr, type_: t.Type, check: Check) -> list[t.Expr]:
        """Returns tests that fault where evaluating an argument would.

        They are for one that the body may never read.
        """
        if self.moves(value) and types.shape(type_) == "real":
            hazards = list(self.hazards(value))
        else:
            hazards = [] if self.is_safe(value) else [(value, type_)]
        return self.evaluated(hazards) if hazards and self._is_kept(check) else []

    def evaluated(self, values: Iterable[tuple[t.Expr, t.Type]]) -> list[t.Expr]:
        """Returns a test for each pair of a value and a type. It is true, unless the value faults or does not fit."""
        tests: list[t.Expr] = []
        for value, type_ in dict.fromkeys(values):
            name = self.draft.named("evaluated", type_)
            local = self.draft.local(self.draft["value"], as_written(type_))
            self.draft.once(placed(t.Function(name, (local,), t.BOOL, t.truth(True)), value.span))
            tests.append(t.Call(name, (value,), span=value.span))
        return tests


def _always_read(expr: t.Expr) -> Iterator[t.Name]:
    """Yields the names that are always read, because no `and`, `or`, `if` or quantifier can skip them."""
    parts: Iterable[t.Node]
    match expr:
        case t.Name():
            yield expr
            return
        case t.Logic():
            parts = expr.operands[:1]
        case t.Conditional():
            parts = [expr.test]
        case t.Index() | t.Field() | t.Unary() | t.Sum() | t.Product() | t.Compare() | t.Call():
            parts = t.children(expr)
        case _:
            return
    for part in parts:
        yield from _always_read(part) if isinstance(part, t.Expr) else ()


def _either(op: str, a: t.Expr, b: t.Expr, otherwise: t.Expr, span: Span) -> t.Expr:
    return t.Conditional(t.Compare(op, a, b, span=span), a, otherwise, span=span)

"""Checks blocks of statements, and infers the type of each `let`."""

from dataclasses import replace
from typing import assert_never

from csanalyzer.frontend.checking.calls import CallChecker
from csanalyzer.frontend.checking.errors import ErrorLog
from csanalyzer.frontend.checking.expressions import ExpressionChecker
from csanalyzer.frontend.checking.fitting import Fitter
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.model import types
from csanalyzer.model.core import is_draw
from csanalyzer.model.primitives import ACTIONS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show


class StatementChecker:
    """Has a case for each kind of statement, in `_statement`.

    Statements that wait come back unchecked, since lowering removes them. A subclass that needs them checked extends
    `_statement`, and calls `_block` for their bodies.
    """

    def __init__(self, expressions: ExpressionChecker, calls: CallChecker, fitter: Fitter, errors: ErrorLog) -> None:
        self._expressions, self._calls, self._fitter, self._errors = expressions, calls, fitter, errors
        self._widened: dict[int, t.Type] = {}  # the wider type that a `let` needs, by the `id` of its node

    def actions(self, body: t.Block, context: Context) -> t.Block:
        """The checked body of a cluster.

        A `let` gets a type that holds everything assigned to it, so the body is checked again until no such type grows.
        """
        while True:
            errors, widened = len(self._errors), dict(self._widened)
            checked = self._block(body, context)
            if self._widened == widened:
                return checked
            # Drop only the body's own errors: a definition is checked once, so its errors would not come again.
            own = {node.span for node in t.walk(*body)}
            self._errors[errors:] = [error for error in self._errors[errors:] if error.span not in own]

    def _block(self, body: t.Block, context: Context) -> t.Block:
        checked: list[t.Stmt] = []
        for stmt in body:
            if isinstance(stmt, t.Let):
                value = self._fitter.infer(stmt.value, context)
                if id(stmt) in self._widened:
                    value = self._as_wide(stmt, value)
                checked.append(replace(stmt, value=value))
                context = context.bind(stmt, value.type)
            else:
                checked.append(self._statement(stmt, context))
        return tuple(checked)

    def _as_wide(self, let: t.Let, value: t.Expr) -> t.Expr:
        """The initial value of a `let`, converted to the wider type that its assignments need.

        The value's own type may have grown since the last pass.
        """
        self._widen(let, self._widened[id(let)], value.type)
        fitted = self._fitter.fit(value, self._widened[id(let)], f"`{let.name}`")
        return t.Fit(fitted, False, type=self._widened[id(let)], span=value.span)

    def _widen(self, let: t.Let | None, held: t.Type, assigned: t.Type) -> None:
        joined = types.join(self._widened.get(id(let), held), assigned)
        if joined and not (types.shape(joined) == types.shape(held) and types.contains(held, joined)):
            self._widened[id(let)] = types.widen(joined)

    def _statement(self, stmt: t.Stmt, context: Context) -> t.Stmt:
        match stmt := t.any_statement(stmt):
            case t.Assign():
                return self._assign(stmt, context)
            case t.If():
                test = self._fitter.test(stmt.test, context, "`if`")
                then, otherwise = self._block(stmt.then, context), self._block(stmt.otherwise, context)
                return replace(stmt, test=test, then=then, otherwise=otherwise)
            case t.While():
                return replace(
                    stmt, test=self._fitter.test(stmt.test, context, "`while`"), body=self._block(stmt.body, context)
                )
            case t.For():
                variable, domain = self._expressions.binder(stmt.variable, stmt.domain, context)
                body = self._block(stmt.body, context.bind(variable, variable.type))
                return replace(stmt, variable=variable, domain=domain, body=body)
            case t.Action():
                return replace(stmt, args=self._arguments(stmt, context))
            case t.Stop() | t.Let() | t.After() | t.Loop() | t.Way() | t.Wait() | t.StmtPlaceholder():
                return stmt  # `_block` checks a `let`; lowering removes waits, loops and `after`
            case _:
                assert_never(stmt)

    def _assign(self, stmt: t.Assign, context: Context) -> t.Stmt:
        if isinstance(stmt.target, t.Field):
            return self._assign_field(stmt, stmt.target, context)
        target = self._fitter.infer(stmt.target, context)
        written = stmt.value
        if stmt.op != "=":
            old = t.Old(type=target.type, span=target.span)
            if not types.numbers(target.type) and types.shape(target.type) != "unknown":
                self._errors.mistyped(
                    f"`{stmt.op}` needs a number on its left", target.span, "assign with `=`, or `insert`"
                )
                return stmt
            written = t.Sum(("+", stmt.op[0]), (old, written), span=stmt.span)
        value = self._fitter.infer(written, context)
        if self._assignable(target, context) and isinstance(target, t.Name) and target.kind == "local":
            self._widen(context.locals[target.symbol].let, target.type, value.type)
        value = self._fitter.fit(value, target.type, f"`{show(target)}`")
        if isinstance(value, t.Fit):
            value = replace(value, span=stmt.span, complaint=stmt.complaint)
        return replace(stmt, target=target, value=value)

    def _assign_field(self, stmt: t.Assign, target: t.Field, context: Context) -> t.Stmt:
        """Check `job.kind = 2` as the assignment to `job` of a new record that differs in that field."""
        checked = self._fitter.infer(target, context)
        if not isinstance(checked, t.Field) or not isinstance(record := checked.record.type, t.RecordType):
            return stmt
        if any(map(is_draw, t.walk(checked))):
            self._errors.mistyped("this index would be drawn more than once", target.span, "draw into a `let` first")
        value = stmt.value if stmt.op == "=" else t.Sum(("+", stmt.op[0]), (target, stmt.value), span=stmt.span)
        fields = tuple(value if f.name == target.name else replace(target, name=f.name) for f in record.fields)
        whole = t.Call(record.name, fields, "record", span=stmt.span)
        return self._assign(replace(stmt, target=target.record, op="=", value=whole), context)

    def _assignable(self, target: t.Expr, context: Context) -> bool:
        name = target.array if isinstance(target, t.Index) else target
        if isinstance(name, t.Name) and (
            name.kind in ("attribute", "unresolved") or (name.kind == "local" and context.locals[name.symbol].let)
        ):
            return True
        what = {"input": "an input", "const": "a constant", "symbol": "a symbol", "local": "a parameter"}
        kind = what.get(name.kind if isinstance(name, t.Name) else "", "a computed value")
        self._errors.mistyped(
            f"`{show(target)}` is {kind}, and cannot change", target.span, "use an attribute or a `let`"
        )
        return False

    def _arguments(self, action: t.Action, context: Context) -> tuple[t.Expr, ...]:
        verb, args, span = action.verb, action.args, action.span
        match effect := ACTIONS[verb].effect:
            case None if verb == "emit":
                self._errors.add("name-error", "`emit` needs the name of a port", span, "declare one: `out NAME(T)`")
                return ()
            case None:
                self._errors.mistyped(f"`{verb}` stands only in a `trap`, outside any `after`", span, "move it there")
                return ()
            case "cancel":
                return self._calls.alarm(args, context, span, prefix=True)
            case "set":
                return self._setting(action, context)
            case "assert":
                return (
                    (self._fitter.test(args[0], context, f"`{verb}`"),)
                    if self._fitter.takes(verb, 1, args, span)
                    else args
                )
            case "observe":
                return self._observation(action, context) if self._fitter.takes(verb, 2, args, span) else args
            case "insert" | "remove":
                wanted = 1 if effect == "remove" and len(args) < 2 else 2
                return self._queue_change(action, context) if self._fitter.takes(verb, wanted, args, span) else args
            case _:
                assert_never(effect)

    def _setting(self, action: t.Action, context: Context) -> tuple[t.Expr, ...]:
        verb, args, span = action.verb, action.args, action.span
        if len(args) < 2:
            self._errors.mistyped(f"`{verb}` needs a signal and a delay", span, f"write `{verb}(done, 0)` for no delay")
            return args
        delay = self._fitter.number(args[1], context, "a delay")
        signal, *rest = self._calls.alarm((args[0], *args[2:]), context, span, prefix=False)
        return (signal, delay, *rest)

    def _observation(self, action: t.Action, context: Context) -> tuple[t.Expr, ...]:
        tally, value = action.args
        if not isinstance(tally, t.Name):
            self._errors.mistyped("the first argument names the tally", tally.span, "write `observe(delay, value)`")
            return action.args
        return replace(tally, kind="tally"), self._fitter.measure(value, context, "`observe`")

    def _queue_change(self, action: t.Action, context: Context) -> tuple[t.Expr, ...]:
        queue = self._fitter.queue(action.args[0], context, action.verb)
        if types.shape(queue.type) == "queue":
            self._assignable(queue, context)
        item, place = types.item(queue.type), f"an item of `{show(queue)}`"
        return (queue, *(self._fitter.expect(arg, item, context, place) for arg in action.args[1:]))

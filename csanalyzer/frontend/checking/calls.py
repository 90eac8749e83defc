"""Checks calls: functions, records, built-ins, draws, statistics and `pending`."""

from collections.abc import Sequence
from dataclasses import replace

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.checking.definitions import Definitions
from csanalyzer.frontend.checking.errors import ErrorLog, a
from csanalyzer.frontend.checking.fitting import Fitter
from csanalyzer.frontend.checking.scope import Context, Declarations
from csanalyzer.model import types
from csanalyzer.model.primitives import BUILT_IN_CALLS, DRAWS, FUNCTIONS, QUEUE, STATISTICS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import declarations_in, free_locals, resolved

_NOW_HINTS = {
    "condition": "set an alarm for that time, and wait on its signal",
    "invariant": "set an alarm for that time, and `assert` in its cluster",
    "timeavg": "average something that only clusters change",
    "fixed value": "assign it to an attribute in a cluster",
}
_FOREIGN = {"exponential": "negexp", "expovariate": "negexp", "log": "ln", "len": "length", "size": "length"}


def with_symbols(file: t.File) -> t.File:
    """The file with each use of a local tied to its binder by a serial, as the checker needs it."""
    hiding = (t.Function, t.Table, t.Record, t.Signal, t.Event)
    declared = {decl.name for decl in declarations_in(file.declarations) if isinstance(decl, hiding)}

    def takes_a_name(call: t.Call) -> bool:
        if call.name in declared and call.kind in ("unresolved", "function", "record"):
            return False
        return call.name.lower() == "pending" or (call.name.lower() in STATISTICS and len(call.args) == 1)

    return resolved(file, takes_a_name)


def allow_now(what: str, span: Span, context: Context, errors: ErrorLog) -> None:
    """Report `what`, which reads the clock, if it stands in a place that must not change merely as time passes."""
    if hint := _NOW_HINTS.get(context.place):
        errors.mistyped(f"{what} cannot stand in {a(context.place)}", span, hint)


class CallChecker:
    """Finds what a call refers to, and checks its arguments and its place. A declared name beats a built-in one."""

    def __init__(self, declared: Declarations, definitions: Definitions, fitter: Fitter, errors: ErrorLog) -> None:
        self._declared, self._definitions, self._fitter, self._errors = declared, definitions, fitter, errors

    def check(self, call: t.Call, context: Context) -> t.Expr:
        name = call.name.lower()
        if call.kind == "record":
            return self._construct(call, context)
        if call.kind in ("unresolved", "function"):
            if call.name in self._declared.functions:
                return self._function_call(call, context)
            if isinstance(self._declared.types.get(call.name), t.Record):
                return self._construct(call, context)
            if call.name in self._declared.signals and self._declared.misused(call.name, call.span):
                return call
        if name in DRAWS:
            return self._draw(replace(call, name=name, kind="draw"), context)
        if name in STATISTICS and (len(call.args) < 2 or name not in FUNCTIONS):
            return self._statistic(replace(call, name=name, kind="statistic"), context)
        if name in FUNCTIONS:
            return self._built_in(replace(call, name=name, kind="builtin"), context)
        if name == "timeavg":
            return self._average(replace(call, name=name, kind="statistic"), context)
        if name == "pending":
            return self._pending(call, context)
        if call.name in self._declared.values:
            self._errors.mistyped(
                f"`{call.name}` is not a function", call.span, f"an array is read as `{call.name}[i]`"
            )
        elif name == "sum":
            self._errors.mistyped("`sum` runs over a type", call.span, "write `sum(i in T: e)`")
        elif name in _FOREIGN:
            self._errors.unknown("function", call.name, call.span, (), f"did you mean `{_FOREIGN[name]}`?")
        else:
            known = [*self._declared.functions, *self._declared.types, *self._declared.signals, *sorted(BUILT_IN_CALLS)]
            self._errors.unknown("function", call.name, call.span, known, "declare it with `function`")
        return call

    def alarm(self, args: Sequence[t.Expr], context: Context, span: Span, *, prefix: bool) -> tuple[t.Expr, ...]:
        """Check a signal's name followed by its arguments. With `prefix`, any of the last arguments may be missing."""
        name = args[0] if args else None
        if isinstance(name, t.Name) and name.id in self._declared.signals:
            wanted = self._definitions.signal(name.id).params
            rest = self._fitter.arguments(
                name.id, args[1:], wanted[: len(args) - 1] if prefix else wanted, context, span
            )
            return (replace(name, kind="signal", serial=0), *rest)
        if isinstance(name, t.Name) and name.id.lower() == "initialization":
            self._errors.mistyped("`initialization` happens once, by itself", name.span, "declare a signal of your own")
        elif isinstance(name, t.Name) and name.id in self._declared.values and self._has_unknown_type(name):
            pass  # the declaration has a misspelt `signal` as its type, which has been reported
        elif isinstance(name, t.Name) and name.id in self._declared.clusters:
            hint = f"declare `{name.id}: signal`, or name the signal that the cluster waits on"
            self._errors.add("name-error", f"`{name.id}` is a cluster, not a signal", name.span, hint)
        elif isinstance(name, t.Name):
            self._errors.unknown(
                "signal", name.id, name.span, self._declared.signals, f"declare it: `{name.id}: signal`"
            )
        else:
            hint = "the signal's arguments come last, as in `setalarm(failure, delay, i)`"
            self._errors.mistyped("the first argument must be the name of a signal", span, hint)
        return (t.Name("", "signal"), *(self._fitter.infer(arg, context) for arg in args[1:]))

    def _has_unknown_type(self, name: t.Name) -> bool:
        declared = self._definitions.value(name.id, name.span)
        return declared is not None and declared.type == t.UNKNOWN

    def _function_call(self, call: t.Call, context: Context) -> t.Expr:
        function = self._definitions.function(call.name, call.span)
        if function is None:
            return call
        if "now" in self._definitions.needs(call.name):
            allow_now(f"`{call.name}` reads `now`, which", call.span, context, self._errors)
        elif self._definitions.needs(call.name) and context.place == "fixed value":
            message = f"`{call.name}` reads attributes, so it cannot give a fixed value"
            self._errors.mistyped(message, call.span, "only inputs and constants can stand here")
        args = self._fitter.arguments(
            call.name, call.args, [param.type for param in function.params], context, call.span
        )
        return replace(call, args=args, kind="function", type=function.result)

    def _construct(self, call: t.Call, context: Context) -> t.Expr:
        record = self._definitions.type(t.TypeName(call.name, span=call.span))
        wanted = [field.type for field in types.fields(record)]
        return replace(
            call,
            args=self._fitter.arguments(call.name, call.args, wanted, context, call.span),
            kind="record",
            type=record,
        )

    def _draw(self, call: t.Call, context: Context) -> t.Expr:
        if context.place != "action":
            hint = "draw in a cluster's actions, and keep the value in an attribute"
            self._errors.mistyped(f"a draw cannot stand in {a(context.place)}", call.span, hint)
        draw = DRAWS[call.name]
        if draw.weighted:
            if not call.args or len(call.args) % 2:
                hint = f"write `{call.name}(a: 0.3, b: 0.7)`"
                self._errors.mistyped(f"`{call.name}` takes values with weights", call.span, hint)
                return call
            type_, values = self._fitter.unify(
                [self._fitter.infer(value, context) for value in call.args[::2]], call.span
            )
            self._definitions.refuse_queue(type_, call.span, "a draw")
            weights = [self._fitter.number(weight, context, "a weight") for weight in call.args[1::2]]
            return replace(
                call, args=tuple(arg for pair in zip(values, weights, strict=True) for arg in pair), type=type_
            )
        args = self._fitter.arguments(call.name, call.args, list(draw.params.values()), context, call.span)
        return replace(call, args=args, type=draw.result)

    def _built_in(self, call: t.Call, context: Context) -> t.Expr:
        function, place = FUNCTIONS[call.name], f"`{call.name}`"
        wanted = list(function.params.values()) * (max(len(call.args), 2) if function.variadic else 1)

        def checked(arg: t.Expr, type_: t.Type) -> t.Expr:
            if type_ == QUEUE:
                return self._fitter.queue(arg, context, call.name)
            return (
                self._fitter.number(arg, context, place)
                if type_ == t.REAL
                else self._fitter.expect(arg, type_, context, place)
            )

        args = tuple(map(checked, call.args, wanted + [t.UNKNOWN] * len(call.args)))
        if not self._fitter.takes(call.name, len(wanted), args, call.span):
            return call
        return replace(call, args=args, type=function.result_for(args))

    def _only_in_report(self, call: t.Call, context: Context) -> bool:
        if context.place != "report":
            hint = (
                "`min` and `max` of values take two or more" if call.name in ("min", "max") else "move it to a `report`"
            )
            if call.name == "count":
                hint = "write `count(i in T: p)`, or `length(q)` for a queue"
            self._errors.mistyped(
                f"this `{call.name}` is a statistic, and cannot stand in {a(context.place)}", call.span, hint
            )
        return context.place == "report" and self._fitter.takes(call.name, 1, call.args, call.span)

    def _statistic(self, call: t.Call, context: Context) -> t.Expr:
        if not self._only_in_report(call, context):
            return call
        tally = call.args[0]
        hint = "a tally is filled by `observe(name, value)`; `timeavg` averages an attribute"
        if not isinstance(tally, t.Name):
            self._errors.mistyped(f"`{call.name}` needs the name of a tally", tally.span, hint)
            return call
        if tally.id not in self._declared.tallies:
            self._errors.unknown("tally", tally.id, tally.span, self._declared.tallies, hint)
        return replace(call, args=(replace(tally, kind="tally"),), type=STATISTICS[call.name].result)

    def _average(self, call: t.Call, context: Context) -> t.Expr:
        if not self._only_in_report(call, context):
            return call
        value = self._fitter.measure(call.args[0], replace(context, place="timeavg"), "`timeavg`")
        for symbol, node in free_locals(value).items():
            self._definitions.declare_bounds(context.locals[symbol].type)
            if not types.is_finite(context.locals[symbol].type):
                message = f"`{node.id}` has no fixed range, so `timeavg` cannot follow it"
                self._errors.mistyped(message, node.span, "move the quantifier inside the `timeavg`")
        return replace(call, args=(value,), type=t.REAL)

    def _pending(self, call: t.Call, context: Context) -> t.Expr:
        if context.place != "invariant":
            hint = "it is for invariants and `live`: keep a count in an attribute"
            self._errors.mistyped(f"`pending` cannot stand in {a(context.place)}", call.span, hint)
        args = self.alarm(call.args, context, call.span, prefix=True)
        return t.Call("pending", args, "pending", type=t.NumberType(True, "nonneg"), span=call.span)

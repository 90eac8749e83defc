"""Checks types, values, signals and functions on first use, so that they can be declared in any order."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, assert_never

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.checking.errors import ErrorLog
from csanalyzer.frontend.checking.fitting import Fitter
from csanalyzer.frontend.checking.scope import FIXED, Context, Declarations
from csanalyzer.model import types
from csanalyzer.model.hazards import faults_itself
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show_type
from csanalyzer.syntax.scopes import free_locals

T = TypeVar("T")
MAX_CHAIN = 60
_BUILT_IN = {"bool": t.BOOL, "int": t.INT, "real": t.REAL}
_FOREIGN = {"float": "real", "double": "real", "integer": "int", "boolean": "bool", "list": "queue of T"}


class Definitions:
    """The checked form of each named definition, worked out once.

    `ranges` collects the ranges whose bounds are evaluated when a run starts.
    """

    def __init__(self, declared: Declarations, fitter: Fitter, errors: ErrorLog) -> None:
        self._declared, self._fitter, self._errors = declared, fitter, errors
        self._generated: dict[str, Callable[[], t.Function]] = {}
        self._done: dict[tuple[str, str], Any] = {}
        self._active: list[tuple[str, str]] = []
        self.ranges: dict[tuple[Span, str], t.RangeType] = {}

    def _once(self, key: tuple[str, str], span: Span, work: Callable[[], T]) -> T | None:
        """The result of `work`, kept under `key`. A cycle or too long a chain is reported, and gives None."""
        if key in self._active:
            cycle = " -> ".join(name for _, name in [*self._active[self._active.index(key) :], key])
            hint = "functions cannot recurse: use a loop or `sum`" if key[0] == "function" else "break the cycle"
            self._errors.add("name-error", f"`{key[1]}` is defined by itself: {cycle}", span, hint)
            return None
        if key not in self._done:
            if len(self._active) >= MAX_CHAIN:
                message = f"`{key[1]}` ends a chain of more than {MAX_CHAIN} definitions"
                self._errors.add("name-error", message, span, "define each before its use")
                return None
            self._active.append(key)
            self._done[key] = work()
            self._active.pop()
        return self._done[key]  # type: ignore[no-any-return]

    # Types

    def type(self, written: t.Type, context: Context = FIXED, *, declared: bool = True) -> t.Type:
        """The checked form of a written type.

        The bounds of a `declared` type are evaluated when a run starts. Those of the domain of a loop or quantifier are
        evaluated where it stands.
        """
        match written := t.any_type(written):
            case t.TypeName():
                return self._named_type(written)
            case t.RangeType():
                low, high = (self._fitter.expect(end, t.INT, context, "a bound") for end in (written.low, written.high))
                checked = replace(written, low=low, high=high)
                if declared and self.is_fixed(checked):
                    self.ranges[written.span, show_type(written)] = checked
                return checked
            case t.EnumType():
                return self._enum(written, context, declared)
            case t.QueueType():
                return self._queue(written)
            case t.SignalType() | t.ItemsOf():
                self._errors.mistyped(f"`{show_type(written)}` is not the type of a value", written.span, "use a type")
                return t.UNKNOWN
            case t.UnknownType() | t.BoolType() | t.NumberType() | t.RecordType():
                return written
            case _:
                assert_never(written)

    def _named_type(self, written: t.TypeName) -> t.Type:
        name = written.name
        if decl := self._declared.types.get(name):
            return self._once(("type", name), written.span, lambda: self._declared_type(decl)) or t.UNKNOWN
        if name.lower() in _BUILT_IN:
            return _BUILT_IN[name.lower()]
        if name in self._declared.values or name.lower() in _FOREIGN:
            hint = f"write `{_FOREIGN.get(name.lower(), f'1..{name}')}`"
            self._errors.add("name-error", f"`{name}` is not a type", written.span, hint)
        else:
            self._errors.unknown(
                "type", name, written.span, [*self._declared.types, *_BUILT_IN, "signal"], "declare it with `type`"
            )
        return t.UNKNOWN

    def _declared_type(self, decl: t.TypeDecl | t.Record) -> t.Type:
        if isinstance(decl, t.TypeDecl):
            return replace(self.type(decl.type), alias=decl.name)
        fields = self.parameters(decl.fields)
        for field in fields:
            self.refuse_queue(field.type, field.span, "a record")
        if not fields:
            self._errors.mistyped(f"record `{decl.name}` has no field", decl.span, "add one, such as `arrived: real`")
        return t.RecordType(decl.name, fields)

    def _enum(self, written: t.EnumType, context: Context, declared: bool) -> t.Type:
        members = tuple(m if isinstance(m, str) else self.type(m, context, declared=declared) for m in written.members)
        if not members or len(set(members)) < len(members):
            self._errors.mistyped("a `{...}` type lists each of its values once", written.span, "write `{idle, busy}`")
            return t.UNKNOWN
        return replace(written, members=members)  # type: ignore[arg-type]

    def _queue(self, written: t.QueueType) -> t.Type:
        item = self.type(written.item)
        self.refuse_queue(item, written.span, "a queue")
        if written.key and types.shape(item) != "unknown":
            fields = {field.name: field.type for field in types.fields(item)}
            if written.stack or not fields:
                self._errors.mistyped("only a queue of records has a key", written.span, "write `queue of Job by kind`")
            elif written.key not in fields:
                self._errors.unknown("field", written.key, written.span, fields, f"the fields are {', '.join(fields)}")
            elif types.shape(fields[written.key]) == "record":
                self._errors.mistyped("records have no order", written.span, "order by a number or a symbol")
        return replace(written, item=item)

    def refuse_queue(self, type_: t.Type, span: Span, holder: str) -> None:
        if types.shape(type_) == "queue":
            self._errors.mistyped(
                f"{holder} cannot hold a queue", span, "keep the queues in an array, and pass the index"
            )

    def finite(self, type_: t.Type, span: Span, what: str) -> t.Type:
        """The checked type if its values can be listed. Otherwise that is reported, and the result is `UNKNOWN`."""
        if types.is_finite(type_) or types.shape(type_) == "unknown":
            return type_
        self._errors.mistyped(
            f"{what} needs a finite type, not `{show_type(type_)}`", span, "use a range such as `1..n`"
        )
        return t.UNKNOWN

    def parameters(self, params: tuple[t.Param, ...]) -> tuple[t.Param, ...]:
        for at, param in enumerate(params):
            if any(other.name == param.name for other in params[:at]):
                self._errors.add("name-error", f"`{param.name}` is declared twice", param.span, "rename one of them")
        return tuple(replace(param, type=self.type(param.type)) for param in params)

    def declare_bounds(self, type_: t.Type) -> None:
        """Have the bounds of a domain evaluated when a run starts, because its values must be listed then."""
        for part in types.numbers(type_):
            if isinstance(part, t.RangeType):
                self.ranges.setdefault((part.span, show_type(part)), part)

    def may_fault(self, *roots: t.Node) -> bool:
        """Could evaluating these checked nodes fault, other than by reading an unset attribute?"""
        for node in t.walk(*roots):
            if t.is_call(node, "function"):
                function = self.function(node.name, node.span)
                if not (function and function.body) or self.may_fault(function.body):
                    return True
            elif faults_itself(node):
                return True
        return False

    def is_fixed(self, node: t.Node) -> bool:
        """Does the checked expression or type have one value throughout a run?"""
        if free_locals(node):
            return False
        for part in t.walk(node):
            if t.is_name(part, "attribute"):
                return False
            if isinstance(part, t.Now) or (isinstance(part, t.Call) and part.kind in ("draw", "pending", "statistic")):
                return False
            if isinstance(part, t.Call) and part.kind == "function" and self.needs(part.name):
                return False
        return True

    # Values, signals and functions

    def value(self, name: str, span: Span) -> t.Input | t.Const | t.Attribute | None:
        """The checked input, constant or attribute, or None if its definition is circular or too deep.

        An attribute's initial value is left as written: `ModelBuilder` checks it.
        """
        return self._once(("value", name), span, lambda: self._value(self._declared.values[name]))

    def _value(self, decl: t.Input | t.Const | t.Attribute) -> t.Input | t.Const | t.Attribute:
        place = f"`{decl.name}`"
        if isinstance(decl, t.Const):
            value = self._fitter.infer(decl.value, FIXED)
            type_ = self.type(decl.type) if decl.type else value.type
            return replace(decl, type=type_, value=self._fitter.fit(value, type_, place))
        type_ = self.type(decl.type)
        if isinstance(decl, t.Attribute):
            indices = tuple(self.finite(self.type(index), index.span, "an index") for index in decl.indices)
            return replace(decl, type=type_, indices=indices)
        if types.shape(type_) in ("queue", "record"):
            self._errors.mistyped(
                "an input is a number, a symbol or a bool", decl.span, "declare one input for each part"
            )
        return replace(
            decl, type=type_, default=decl.default and self._fitter.expect(decl.default, type_, FIXED, place)
        )

    def fixed_values(self) -> dict[str, t.Input | t.Const]:
        """The inputs and constants checked so far, each after those that its definition names."""
        return {decl.name: decl for decl in self._done.values() if isinstance(decl, t.Input | t.Const)}

    def signal(self, name: str) -> t.Signal:
        decl = self._declared.signals[name]

        def check() -> t.Signal:
            params = tuple(self.type(param) for param in decl.params)
            for param in params:
                self.refuse_queue(param, decl.span, "an alarm")
            return replace(decl, params=params)

        return self._once(("signal", name), decl.span, check) or decl

    def function(self, name: str, span: Span) -> t.Function | None:
        """The checked function or table, or None if its definition is circular or too deep. `span` is the use."""
        if make := self._generated.get(name):
            return self._once(("function", name), span, make)
        decl = self._declared.functions[name]

        def check() -> t.Function:
            params, result = self.parameters(decl.params), self.type(decl.result)
            context = Context("function").bind_all(params)
            if decl.body is None:
                for type_ in (result, *(param.type for param in params)):
                    self.refuse_queue(type_, decl.span, "a function without a body")
            body = decl.body and self._fitter.expect(decl.body, result, context, f"the result of `{name}`")
            if isinstance(body, t.Fit) and decl.complaint:
                body = replace(body, complaint=decl.complaint)
            return replace(decl, params=params, result=result, body=body)

        return self._once(("function", name), span, check)

    def generate(self, name: str, make: Callable[[], t.Function]) -> None:
        """Let `make` supply the checked function of that name when it is first used."""
        self._generated[name] = make

    def needs(self, name: str) -> frozenset[str]:
        """Returns a set with "state" if the function reads an attribute or the clock, and "now" if it reads the clock.

        The function must have been checked by `function` before.
        """
        if ("needs", name) not in self._done:
            function = self._done.get(("function", name))
            found: set[str] = set()
            for node in t.walk(function and function.body):
                if isinstance(node, t.Now):
                    found |= {"now", "state"}
                elif isinstance(node, t.Name) and node.kind == "attribute":
                    found.add("state")
                elif isinstance(node, t.Call) and node.kind == "function":
                    found |= self.needs(node.name)
            self._done["needs", name] = frozenset(found)
        return self._done["needs", name]  # type: ignore[no-any-return]

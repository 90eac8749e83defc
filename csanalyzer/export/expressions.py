"""Checked expressions as the Python that a person would write. It computes the very doubles that `run` does.

What Python raises by itself, as for a missing key or an empty queue, counts as a fault and needs no check.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import assert_never

from csanalyzer.engine.representations import first_match, sought
from csanalyzer.engine.streams import stream_name
from csanalyzer.export import primitives
from csanalyzer.export.checks import Checks
from csanalyzer.export.names import PythonNames, class_name, string, unused
from csanalyzer.export.operators import (
    ATOM,
    COMPARE,
    OR,
    POWER,
    PRODUCT,
    SUM,
    UNARY,
    Code,
    LocalNames,
    Operators,
    Signature,
    as_tuple,
    listed,
)
from csanalyzer.export.tables import plain_tables
from csanalyzer.model import types
from csanalyzer.model.core import Model
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals


class Expressions(Operators):
    """`members` names what the model's class holds, and `globals` what the module does."""

    env = "self.env"
    top = "self"  # the object that has the inputs, the streams and the statistics

    def __init__(self, model: Model, checks: Checks, reserved: Iterable[str], members: Iterable[str]) -> None:
        self.model = model
        self.checks = checks
        self.globals = PythonNames(reserved)
        self.members = PythonNames(members)
        self.tables = {table.name: table for table in plain_tables(model)}
        self.records: dict[str, t.RecordType] = {}
        self.streams: dict[str, str] = {}  # the member for each stream's name
        self.old = Code("")
        self.purpose = ""  # what a draw is for, which names its stream's member
        self.tally = ""
        for kind, names in (("value", (*model.fixed, *model.attributes)), ("function", model.functions)):
            for name in names:
                self.members.of((kind, name), name)
        for node in t.walk(model.file):
            if isinstance(node, t.Record):
                self.globals.of(("record", node.name), class_name(node.name))

    def member(self, kind: str, name: str) -> str:
        return f"{self.top}.{self.members.of((kind, name), name)}"

    def signature(self, kind: str, name: str, params: Sequence[t.Param], suffix: str = "") -> Signature:
        scope, names = self.bind_all(LocalNames(), params)
        return Signature(self.members.of((kind + suffix, name), name + suffix), names, scope)

    def function_call(self, name: str, args: Sequence[str]) -> str:
        return f"{self.member('function', name)}({listed(args)})"

    def spare(self, scope: LocalNames, wanted: str) -> tuple[LocalNames, str]:
        """A Python local that hides nothing, and that no name of the model stands for."""
        python = unused(wanted, scope.visible, self.globals.taken)
        self.globals.hiding.add(python)
        return LocalNames(scope.names, (*scope.visible, python)), python

    def bind(self, scope: LocalNames, binder: t.Binder) -> tuple[LocalNames, str]:
        _, python = self.spare(scope, binder.name)
        return scope.bound(binder.symbol, python), python

    def bind_all(self, scope: LocalNames, params: Iterable[t.Param]) -> tuple[LocalNames, list[str]]:
        names = []
        for param in params:
            scope, python = self.bind(scope, param)
            names.append(python)
        return scope, names

    def record(self, type_: t.RecordType) -> str:
        self.records[type_.name] = type_
        return self.globals.of(("record", type_.name), class_name(type_.name))

    def fields(self, type_: t.Type) -> dict[str, str]:
        assert isinstance(type_, t.RecordType)
        names = PythonNames()
        return {field.name: names.of(field.name, field.name) for field in type_.fields}

    def texts(self, exprs: Iterable[t.Expr], scope: LocalNames) -> list[str]:
        return [self.text(expr, scope) for expr in exprs]

    def code(self, expr: t.Expr, scope: LocalNames) -> Code:
        match expr := t.core_expression(expr):
            case t.Literal(value=value):
                return Code(repr(float(value) if isinstance(value, Fraction) else value))
            case t.Now():
                return Code(f"{self.env}.now")
            case t.Old():
                return self.old
            case t.Name(kind="symbol"):
                return Code(string(expr.id))
            case t.Name() | t.Index():
                return self.read(expr, self.location(expr, scope))
            case t.Field():
                return Code(f"{self.text(expr.record, scope, ATOM)}.{self.fields(expr.record.type)[expr.name]}")
            case t.Fit():
                inner = self.code(expr.value, scope)
                return Code(self.checked(inner.text, expr.type)) if self.checks.may_misfit(expr) else inner
            case t.Unary(op="not"):
                return self.negated(expr.operand, scope)
            case t.Unary(operand=t.Unary(op="-", operand=operand)):
                return self.code(operand, scope)
            case t.Unary():
                return Code(f"-{self.text(expr.operand, scope, POWER)}", UNARY)
            case t.Sum():
                rest = zip(expr.signs[1:], expr.terms[1:], strict=True)
                parts = (f" {sign} {self.text(term, scope, PRODUCT)}" for sign, term in rest)
                return Code(self.text(expr.terms[0], scope, SUM) + "".join(parts), SUM)
            case t.Product():
                return self._product(expr, scope)
            case t.Compare():
                return self._compare(expr, scope)
            case t.Logic():
                return self._logic(expr, scope)
            case t.Conditional():
                return self._conditional(expr, scope)
            case t.Aggregate():
                return self._aggregate(expr, scope)
            case t.Call():
                return self._call(expr, scope)
            case _:
                assert_never(expr)

    # Places and types

    def location(self, target: t.Expr, scope: LocalNames, *, stored: bool = False) -> str:
        if isinstance(target, t.Index):
            return self.element(target.array.id, self.indices(target.indices, scope, stored=stored))
        assert isinstance(target, t.Name)
        return scope.names[target.symbol] if target.kind == "local" else self.element(target.id, [])

    def indices(self, indices: Iterable[t.Expr], scope: LocalNames, *, stored: bool = False) -> list[str]:
        """Reading a missing key is an error anyway, but storing one is not."""
        return self.texts((one.value if isinstance(one, t.Fit) and not stored else one for one in indices), scope)

    def element(self, name: str, indices: Sequence[str]) -> str:
        return self.member("value", name) + (f"[{listed(indices)}]" if indices else "")

    def read(self, target: t.Expr, location: str) -> Code:
        name = target.array if isinstance(target, t.Index) else target
        assert isinstance(name, t.Name)
        unset = name.kind == "attribute" and self.checks.may_be_unset(name.id, target)
        return Code(f"is_set({location})" if unset else location)

    def checked(self, value: str, type_: t.Type) -> str:
        match types.members(type_):
            case (t.RangeType(low=low, high=high),):
                return f"within({listed([value, *self.texts((low, high), LocalNames())])})"
            case (t.NumberType(sign=sign),):
                return f"{ {'pos': 'positive', 'nonneg': 'nonnegative', '': 'number'}[sign] }({value})"
        return f"one_of({listed([value, *self._members(type_)])})"

    def _members(self, type_: t.Type) -> list[str]:
        return [
            string(one)
            if isinstance(one, str)
            else "int"
            if isinstance(one, t.NumberType)
            else self.domain(one, LocalNames())
            for one in types.members(type_)
        ]

    def ranked(self, value: Code, type_: t.Type) -> Code:
        """Something that Python orders as the type orders the value."""
        if not types.symbols(type_):
            return value
        if not types.numbers(type_):
            return Code(f"{as_tuple(self._members(type_))}.index({value.text})")
        return Code(f"rank({listed([value.text, *self._members(type_)])})")

    def key(self, expr: t.Expr, scope: LocalNames) -> str:
        return self.ranked(self.code(expr, scope), expr.type).text

    def domain(self, type_: t.Type, scope: LocalNames) -> str:
        match type_ := t.any_type(type_):
            case t.BoolType():
                return "(False, True)"
            case t.RangeType(low=low, high=high):
                start = self.text(low, scope)
                return f"range({'' if start == '0' else f'{start}, '}{self._successor(high, scope)})"
            case t.ItemsOf():
                return self.text(type_.queue, scope, OR)
            case t.EnumType():
                values = [string(one) if isinstance(one, str) else self._spread(one, scope) for one in type_.members]
                return f"dict.fromkeys({as_tuple(values)})" if types.numbers(type_)[1:] else as_tuple(values)
            case t.NumberType() | t.RecordType() | t.QueueType() | t.SignalType() | t.TypeName() | t.UnknownType():
                raise AssertionError(f"{type_} cannot be listed")
            case _:
                assert_never(type_)

    def _spread(self, bounds: t.Type, scope: LocalNames) -> str:
        if isinstance(bounds, t.RangeType) and bounds.low == bounds.high:
            return self.text(bounds.low, scope)
        return f"*{self.domain(bounds, scope)}"

    def _successor(self, expr: t.Expr, scope: LocalNames) -> str:
        match expr:
            case t.Literal(value=value):
                return str(value + 1)
            case t.Sum(signs=("+", "-"), terms=(first, t.Literal(value=1))):
                return self.text(first, scope)
        return f"{self.text(expr, scope, SUM)} + 1"

    # Quantifiers and calls

    def _aggregate(self, expr: t.Aggregate, scope: LocalNames) -> Code:
        domain = self.domain(expr.domain, scope)
        if (value := sought(expr)) and not self.checks.must_evaluate(value):
            return Code(f"{self.text(value, scope, SUM)} in {domain}", COMPARE)
        inner, variable = self.bind(scope, expr.variable)
        where = f" if {self.text(expr.where, inner, OR)}" if expr.where else ""
        match expr.op:
            case "argmin" | "argmax":
                return self._best(expr, variable, domain, where, inner)
            case "all":
                function = "all"
            case "some":
                function = "any"
            case "count" | "sum":
                function = "sum" if types.shape(expr.type) == "int" else "add_up"
            case _:
                assert_never(expr.op)
        name = variable if expr.variable.symbol in free_locals(expr.where, expr.body) else "_"
        return Code(f"{function}({self.text(expr.body, inner)} for {name} in {domain}{where})")

    def _best(self, expr: t.Aggregate, variable: str, domain: str, where: str, inner: LocalNames) -> Code:
        values = f"{variable} for {variable} in {domain}{where}"
        if first_match(expr) and not self.checks.must_evaluate(expr.where):
            return Code(f"first({values if where else domain})")
        key, function = self.key(expr.body, inner), expr.op.removeprefix("arg")
        if key == variable:
            return Code(f"{function}({values if where else domain})")
        return Code(f"{function}({f'({values})' if where else domain}, key=lambda {variable}: {key})")

    def _call(self, call: t.Call, scope: LocalNames) -> Code:
        match call.kind:
            case "function" if isinstance(call, t.Lookup) and (table := call.measured or call.name) in self.tables:
                entry = self.member("function", table) + "".join(f"[{one}]" for one in self.indices(call.args, scope))
                return Code(f"len({entry})" if call.measured else entry)
            case "function":
                return Code(self.function_call(call.name, self.texts(call.args, scope)))
            case "record":
                assert isinstance(call.type, t.RecordType)
                args = self.texts(call.args, scope)
                return Code(f"{self.record(call.type)}({listed(args)})")
            case "builtin":
                return primitives.function_call(call.name, [self.code(arg, scope) for arg in call.args])
            case "draw":
                method = primitives.draw_call(call.name, self.texts(call.args, scope))
                return Code(f"{self.stream(call)}.{method}")
            case "pending" | "statistic":
                return self.measured(call, scope)
            case "unresolved":
                raise AssertionError(f"`{call.name}` has not been checked")
            case _:
                assert_never(call.kind)

    def stream(self, draw: t.Call) -> str:
        name = stream_name(draw, self.tally)
        return f"{self.top}.{self.streams.setdefault(name, self.members.of(('stream', name), f'{self.purpose}_rng'))}"

    def measured(self, call: t.Call, scope: LocalNames) -> Code:
        """`pending`, or a statistic."""
        raise NotImplementedError

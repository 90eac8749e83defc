"""Writes checked expressions as the Python that a person would write. It computes the very doubles that `run` does.

What Python raises by itself, as for a missing key or an empty queue, counts as a fault and needs no check.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import assert_never

from csanalyzer.engine.representations import first_match, sought
from csanalyzer.export.checks import Checks
from csanalyzer.export.writing import primitives
from csanalyzer.export.writing.code import ATOM, COMPARE, OPEN, OR, POWER, PRODUCT, SUM, UNARY, Code, as_tuple, listed
from csanalyzer.export.writing.layout import ProgramLayout, RandomStreams
from csanalyzer.export.writing.names import string
from csanalyzer.export.writing.operators import Operators
from csanalyzer.export.writing.scopes import LocalNames, field_names
from csanalyzer.export.writing.tables import plain_tables
from csanalyzer.export.writing.wrapping import indented
from csanalyzer.model import types
from csanalyzer.model.primitives import STATISTICS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals


class Expressions:
    """Writes the expressions and types of a model. `layout` says where things are, and `checks` what may fault."""

    def __init__(self, layout: ProgramLayout, checks: Checks) -> None:
        self.model = layout.model
        self.names = layout.names
        self.layout = layout
        self.checks = checks
        self.operators = Operators(checks, self.code, self.ranked)
        self.streams = RandomStreams(layout)
        self.tables = {table.name: table for table in plain_tables(self.model)}

    def text(self, expr: t.Expr, scope: LocalNames, within: int = OPEN) -> str:
        """Write an expression for a place that demands the precedence `within`."""
        return self.code(expr, scope).within(within)

    def texts(self, exprs: Iterable[t.Expr], scope: LocalNames) -> list[str]:
        return [self.text(expr, scope) for expr in exprs]

    def code(self, expr: t.Expr, scope: LocalNames) -> Code:
        match expr := t.core_expression(expr):
            case t.Literal(value=value):
                return Code(repr(float(value) if isinstance(value, Fraction) else value))
            case t.Now():
                return Code(f"{self.layout.env}.now")
            case t.Old():
                return scope.old
            case t.Name(kind="symbol"):
                return Code(string(expr.id))
            case t.Name() | t.Index():
                return self.read(expr, self.location(expr, scope))
            case t.Field():
                return Code(f"{self.text(expr.record, scope, ATOM)}.{field_names(expr.record.type)[expr.name]}")
            case t.Fit():
                inner = self.code(expr.value, scope)
                return Code(self._checked(inner.text, expr.type)) if self.checks.may_misfit(expr) else inner
            case t.Unary(op="not"):
                return self.operators.negated(expr.operand, scope)
            case t.Unary(operand=t.Unary(op="-", operand=operand)):
                return self.code(operand, scope)
            case t.Unary():
                return Code(f"-{self.text(expr.operand, scope, POWER)}", UNARY)
            case t.Sum():
                rest = zip(expr.signs[1:], expr.terms[1:], strict=True)
                parts = (f" {sign} {self.text(term, scope, PRODUCT)}" for sign, term in rest)
                return Code(self.text(expr.terms[0], scope, SUM) + "".join(parts), SUM)
            case t.Product():
                return self.operators.product(expr, scope)
            case t.Compare():
                return self.operators.compare(expr, scope)
            case t.Logic():
                return self.operators.logic(expr, scope)
            case t.Conditional():
                return self.operators.conditional(expr, scope)
            case t.Aggregate():
                return self._aggregate(expr, scope)
            case t.Call():
                return self._call(expr, scope)
            case _:
                assert_never(expr)

    # Places and types

    def location(self, target: t.Expr, scope: LocalNames, *, stored: bool = False) -> str:
        """Write a variable or an array element, with no check that it is set. Pass `stored` if it is assigned to."""
        if isinstance(target, t.Index):
            return self.layout.element(target.array.id, self._indices(target.indices, scope, stored=stored))
        assert isinstance(target, t.Name)
        return scope.names[target.symbol] if target.kind == "local" else self.layout.element(target.id, [])

    def _indices(self, indices: Iterable[t.Expr], scope: LocalNames, *, stored: bool = False) -> list[str]:
        """Write the indices of an element, with checks of their bounds only if the element is `stored` to.

        Python itself refuses to read a missing key of a dictionary, but would store one.
        """
        return self.texts((one.value if isinstance(one, t.Fit) and not stored else one for one in indices), scope)

    def read(self, target: t.Expr, location: str) -> Code:
        """Write a read of `location`, which holds `target`, with a check if the attribute may have no value yet."""
        name = target.array if isinstance(target, t.Index) else target
        assert isinstance(name, t.Name)
        unset = name.kind == "attribute" and self.checks.may_be_unset(name.id, target)
        return Code(f"is_set({location})" if unset else location)

    def _checked(self, value: str, type_: t.Type) -> str:
        """Wrap a value in a call that faults unless it is of the type."""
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
        """Write a sort key for the value, which Python orders as the type does: symbols in the order written."""
        if not types.symbols(type_):
            return value
        if not types.numbers(type_):
            return Code(f"{as_tuple(self._members(type_))}.index({value.text})")
        return Code(f"rank({listed([value.text, *self._members(type_)])})")

    def key(self, expr: t.Expr, scope: LocalNames) -> str:
        """Write an expression as a key to sort by."""
        return self.ranked(self.code(expr, scope), expr.type).text

    def domain(self, type_: t.Type, scope: LocalNames) -> str:
        """Write an iterable of the values of a finite type, or of the items of a queue."""
        match type_ := t.any_type(type_):
            case t.BoolType():
                return "(False, True)"
            case t.RangeType(low=low, high=high):
                start = self.text(low, scope)
                return f"range({'' if start == '0' else f'{start}, '}{self._successor(high, scope)})"
            case t.ItemsOf():
                return self.text(type_.queue, scope, OR)
            case t.EnumType():
                values = [string(one) if isinstance(one, str) else self._unpacked(one, scope) for one in type_.members]
                return f"dict.fromkeys({as_tuple(values)})" if types.numbers(type_)[1:] else as_tuple(values)
            case t.NumberType() | t.RecordType() | t.QueueType() | t.SignalType() | t.TypeName() | t.UnknownType():
                raise AssertionError(f"{type_} cannot be listed")
            case _:
                assert_never(type_)

    def looped(self, names: Sequence[str], params: Sequence[t.Param], scope: LocalNames, lines: list[str]) -> list[str]:
        """Nest the lines in a `for` for each parameter, the first outermost. `names` has their Python names."""
        for name, param in reversed(list(zip(names, params, strict=True))):
            lines = [f"for {name} in {self.domain(param.type, scope)}:", *indented(lines)]
        return lines

    def _unpacked(self, bounds: t.Type, scope: LocalNames) -> str:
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
        inner, variable = self.names.bind(scope, expr.variable)
        where = f" if {self.text(expr.where, inner, OR)}" if expr.where else ""
        match expr.op:
            case "argmin" | "argmax":
                return self._best(expr, variable, domain, where, inner)
            case "all":
                function = "all"
            case "some":
                function = "any"
            case "count" | "sum":
                function = "add_up" if types.shape(expr.type) == "real" else "sum"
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
                entry = self.layout.member("function", table) + "".join(
                    f"[{one}]" for one in self._indices(call.args, scope)
                )
                return Code(f"len({entry})" if call.measured else entry)
            case "function":
                return Code(self.layout.function_call(call.name, self.texts(call.args, scope)))
            case "record":
                assert isinstance(call.type, t.RecordType)
                args = self.texts(call.args, scope)
                return Code(f"{self.names.record(call.type)}({listed(args)})")
            case "builtin":
                return primitives.function_call(call.name, [self.code(arg, scope) for arg in call.args])
            case "draw":
                method = primitives.draw_call(call.name, self.texts(call.args, scope))
                return Code(f"{self.streams.of(call)}.{method}")
            case "pending" | "statistic":
                return self._measured(call, scope)
            case "unresolved":
                raise AssertionError(f"`{call.name}` has not been checked")
            case _:
                assert_never(call.kind)

    def _measured(self, call: t.Call, scope: LocalNames) -> Code:
        """Write a call of `pending` or of a statistic."""
        first, *rest = call.args
        if call.kind == "pending":
            assert isinstance(first, t.Name)
            if not self.model.waiters[first.id] and self.checks.must_evaluate(*rest):
                return Code(f"{as_tuple(['0', *self.texts(rest, scope)])}[0]")
            counts = [
                self.layout.calendar("pending", one, self.texts(rest, scope)) for one in self.model.waiters[first.id]
            ]
            return Code(f"max({listed(counts)})" if counts[1:] else counts[0] if counts else "0")
        if isinstance(first, t.Name) and first.kind == "tally":
            return Code(f"{self.layout.member('tally', first.id)}.{STATISTICS[call.name].python}")
        binders = next(average.binders for average in self.model.averages if average.call is call)
        index = f"[{listed(scope.names[binder.symbol] for binder in binders)}]" if binders else ""
        return Code(f"{self.layout.time_average(call)}{index}.mean()")

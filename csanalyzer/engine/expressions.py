"""Writes the expressions of the core model as Python expressions."""

from collections.abc import Iterable
from typing import assert_never

from csanalyzer.engine import sites
from csanalyzer.engine.listing import Listing, Locals
from csanalyzer.model import types
from csanalyzer.model.core import Cluster, Model, is_irrational, named_by
from csanalyzer.model.primitives import STATISTICS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show_type

# These built-ins are written as Python's own functions, which saves the call of a wrapper.
_AS_IN_PYTHON = {"abs": "abs", "min": "min", "max": "max", "length": "len"}
_LONGEST_SUM = 50  # a longer chain of `+` would nest too deeply for Python's compiler


class ExpressionWriter:
    """Returns Python source for expressions. Attributes are items of the list `S`, and a record is a tuple."""

    def __init__(self, model: Model, listing: Listing) -> None:
        self.model = model
        self.listing = listing
        self.slots = {name: f"S[{at}]" for at, name in enumerate(model.attributes)}
        self.functions = {name: f"f{at}" for at, name in enumerate(model.functions)}
        self.old = ""  # source for the old value of the target, while an assignment is written
        self._fixed = {name: f"x{at}" for at, name in enumerate(model.fixed)}
        self._may_round = listing.exact and any(map(is_irrational, model.nodes()))

    def define(self, name: str, params: Iterable[t.Param], expr: t.Expr) -> None:
        """Adds a top-level function that returns the value of the expression."""
        local = self.listing.bind(params)
        self.listing.define(name, local.values(), [f"return {self.expression(expr, local)}"])

    def listed(self, exprs: tuple[t.Expr, ...], local: Locals) -> str:
        """Writes the expressions with a comma after each, for a tuple or a call."""
        return "".join(f"{self.expression(expr, local)}, " for expr in exprs)

    def expression(self, expr: t.Expr, local: Locals) -> str:
        """Writes an expression. The result can stand as an operand without more brackets."""
        match expr := t.core_expression(expr):
            case t.Literal():
                return self.listing.constant(expr.value)
            case t.Now():
                return "now"
            case t.Old():
                return self.old
            case t.Name():
                return self._name(expr, local)
            case t.Index():
                return self.read(expr, self.location(expr, local))
            case t.Field():
                return f"{self.expression(expr.record, local)}[{types.field_index(expr.record.type, expr.name)}]"
            case t.Fit():
                return self._fit(expr, self.expression(expr.value, local))
            case t.Unary():
                return f"({'not ' if expr.op == 'not' else '-'}{self.expression(expr.operand, local)})"
            case t.Sum():
                parts = [f"{sign} {self.expression(e, local)}" for sign, e in zip(expr.signs, expr.terms, strict=True)]
                return f"({' '.join(parts)[2:]})" if len(parts) <= _LONGEST_SUM else f"total(({', '.join(parts)}))"
            case t.Product():
                return self._product(expr, local)
            case t.Compare():
                return self._compare(expr, local)
            case t.Logic():
                return "(" + f" {expr.op} ".join(self.expression(operand, local) for operand in expr.operands) + ")"
            case t.Conditional():
                return self._conditional(expr, local)
            case t.Aggregate():
                return self._aggregate(expr, local)
            case t.Call():
                return self._call(expr, local)
            case _:
                assert_never(expr)

    def _name(self, name: t.Name, local: Locals) -> str:
        match name.kind:
            case "local":
                return local[name.symbol]
            case "symbol":
                return self.listing.constant(name.id)
            case "input" | "const":
                return self._fixed[name.id]
            case "attribute":
                return self.read(name, self.location(name, local))
            case "unresolved" | "signal" | "tally":
                raise AssertionError(f"`{name.id}` is no value")
            case _:
                assert_never(name.kind)

    def _conditional(self, expr: t.Expr, local: Locals) -> str:
        """Writes a chain of `else if` without nesting, because Python allows only so many open brackets."""
        cases = []
        while isinstance(expr, t.Conditional):
            cases.append(f"{self.expression(expr.then, local)} if {self.expression(expr.test, local)} else ")
            expr = expr.otherwise
            while isinstance(expr, t.Fit) and not expr.checked:
                expr = expr.value
        return f"({''.join(cases)}{self.expression(expr, local)})"

    def location(self, target: t.Expr, local: Locals) -> str:
        """Writes a variable or an array element as something that Python can assign."""
        if isinstance(target, t.Index):
            return f"{self.slots[target.array.id]}[{self.index(target, local)}]"
        assert isinstance(target, t.Name)
        return local[target.symbol] if target.kind == "local" else self.slots[target.id]

    def index(self, target: t.Index, local: Locals) -> str:
        return f"({', '.join(self.expression(index, local) for index in target.indices)})"

    def read(self, target: t.Expr, location: str) -> str:
        """Writes a read of `location`, which holds `target`, with a check if that may be unset."""
        name = target.array if isinstance(target, t.Index) else target
        assert isinstance(name, t.Name)
        if name.kind == "local" or not self.model.may_be_unset(name.id):
            return location
        return f"is_set({location}, {self.listing.constant(sites.unset(target))})"

    def member(self, value: str, type_: t.Type) -> str:
        """Writes a test that the value belongs to the type. It must be a symbol, or a number of the type's kind."""
        tests = []
        for part in types.numbers(type_):
            if isinstance(part, t.RangeType):
                tests.append(f"{self.expression(part.low, {})} <= {value} <= {self.expression(part.high, {})}")
            else:
                tested = f"apart({value}, 0)" if self._may_round else value
                tests.append({"pos": f"{tested} > 0", "nonneg": f"{tested} >= 0", "": "True"}[part.sign])
        numeric = " or ".join(tests) or "False"
        symbols = self.listing.constant(frozenset(types.symbols(type_)))
        return f"({value} in {symbols} if type({value}) is str else {numeric})"

    def _fit(self, expr: t.Fit, value: str) -> str:
        if not expr.checked:
            return value
        name = self.listing.fresh("fit")
        site = self.listing.constant(sites.misfit(expr))
        test = self.member("v", expr.type)
        self.listing.define(name, ["v"], [f"if {test}: return v", f"raise Fault({site}, v)"])
        return f"{name}({value})"

    def _product(self, expr: t.Product, local: Locals) -> str:
        left, right = self.expression(expr.left, local), self.expression(expr.right, local)
        divisor = t.bare(expr.right)
        if expr.op == "*":
            bounded = isinstance(t.bare(expr.left), t.Literal) or isinstance(divisor, t.Literal)
            return f"({left} * {right})" if bounded else f"multiply({left}, {right})"
        site = self.listing.constant(sites.division_by_zero(expr))
        if not (isinstance(divisor, t.Literal) and divisor.value):
            right = f"divisor({site}, {right})"
        whole = types.shape(expr.left.type) == types.shape(expr.right.type) == "int"
        match expr.op:
            case "/":
                return f"divide({left}, {right})" if self.listing.exact else f"({left} / {right})"
            case "div":
                return f"({left} // {right})" if whole else f"quotient({left}, {right})"
            case "mod":
                return f"({left} % {right})" if whole else f"remainder({left}, {right})"
            case _:
                assert_never(expr.op)

    def _compare(self, expr: t.Compare, local: Locals) -> str:
        write = self.expression if expr.op in ("==", "!=") else self.rank
        left, right = write(expr.left, local), write(expr.right, local)
        if self._may_round and types.shape(expr.left.type) in ("real", "record"):
            return f"(lambda a, b: apart(a, b) {expr.op} b)({left}, {right})"
        return f"({left} {expr.op} {right})"

    def rank(self, expr: t.Expr, local: Locals) -> str:
        """Writes the value of the expression as a sort key; see `rank_of`."""
        return self.rank_of(self.expression(expr, local), expr.type)

    def rank_of(self, value: str, type_: t.Type) -> str:
        """Writes a sort key for the value, which Python orders as the type does: symbols in the order written."""
        if not types.symbols(type_):
            return value
        members = types.members(type_)
        places = self.listing.constant(
            {member: (at, 0) for at, member in enumerate(members) if isinstance(member, str)}
        )
        numeric = [(at, member) for at, member in enumerate(members) if not isinstance(member, str)]
        if not numeric:
            return f"{places}[{value}]"
        cases = "".join(f"({at}, v) if {self.member('v', member)} else " for at, member in numeric[1:])
        return f"(lambda v: {places}[v] if type(v) is str else {cases}({numeric[0][0]}, v))({value})"

    def key(self, cluster: Cluster, local: Locals) -> str:
        """Writes the sort key of `priority ... by` for an instance of the cluster.

        The key is evaluated before the alarm is taken, and so before its arguments are checked against the types of the
        parameters. Since it relies on those types, it makes these checks first.
        """
        assert cluster.key
        rank = self.rank(cluster.key, local)
        return f"({self.listed(cluster.checks, local)}{rank})[-1]" if cluster.checks else rank

    def key_of(self, item: str, queue: t.QueueType) -> str:
        """Writes the sort key of an item of a queue that is ordered `by` a field."""
        assert isinstance(queue.item, t.RecordType) and queue.key
        at = types.field_index(queue.item, queue.key)
        return self.rank_of(f"{item}[{at}]", queue.item.fields[at].type)

    def domain(self, type_: t.Type, local: Locals) -> str:
        """Writes an iterable of all values of a finite type, or of the items of a queue."""
        match type_ := t.any_type(type_):
            case t.BoolType():
                return "(False, True)"
            case t.RangeType():
                return f"upto({self.expression(type_.low, local)}, {self.expression(type_.high, local)})"
            case t.ItemsOf():
                return f"tuple({self.expression(type_.queue, local)})"
            case t.EnumType():
                parts = (
                    self.listing.constant(member) if isinstance(member, str) else f"*{self.domain(member, local)}"
                    for member in type_.members
                )
                return f"dict.fromkeys([{', '.join(parts)}])"
            case t.UnknownType() | t.TypeName() | t.NumberType() | t.RecordType() | t.QueueType() | t.SignalType():
                raise AssertionError(f"`{show_type(type_)}` cannot be listed")
            case _:
                assert_never(type_)

    def _aggregate(self, expr: t.Aggregate, local: Locals) -> str:
        variable = self.listing.fresh("v")
        inner = {**local, expr.variable.symbol: variable}
        where = f" if {self.expression(expr.where, inner)}" if expr.where else ""
        loop = f"for {variable} in {self.domain(expr.domain, local)}{where}"
        match expr.op:
            case "argmin" | "argmax":
                site = self.listing.constant(sites.no_choice(expr))
                return f"best([({self.rank(expr.body, inner)}, {variable}) {loop}], {expr.op[3:]}, {site})"
            case "all":
                fold = "all"
            case "some":
                fold = "any"
            case "count" | "sum":
                fold = "total" if types.shape(expr.type) == "real" else "sum"
            case _:
                assert_never(expr.op)
        return f"{fold}({self.expression(expr.body, inner)} {loop})"

    def _call(self, call: t.Call, local: Locals) -> str:
        match call.kind:
            case "function":
                return f"{self.functions[call.name]}({self.listed(call.args, local)})"
            case "record":
                return f"({self.listed(call.args, local)})"
            case "builtin":
                return self._built_in(call, local)
            case "draw":
                return self._draw(call, local)
            case "statistic":
                return self._statistic(call, local)
            case "pending":
                return self._pending(named_by(call), call.args[1:], local)
            case "unresolved":
                raise AssertionError(f"`{call.name}` has not been checked")
            case _:
                assert_never(call.kind)

    def _built_in(self, call: t.Call, local: Locals) -> str:
        args = self.listed(call.args, local)
        if call.name in _AS_IN_PYTHON:
            return f"{_AS_IN_PYTHON[call.name]}({args})"
        return f"call_{call.name}({self.listing.constant(sites.undefined(call))}, {args})"

    def _draw(self, call: t.Call, local: Locals) -> str:
        args = self.listed(call.args, local)
        return f"d{self.listing.add_draw(call)}({args})"

    def _statistic(self, call: t.Call, local: Locals) -> str:
        if call.name in STATISTICS:
            return f"statistic({self.listing.constant(call.name)}, {self.listing.constant(named_by(call))})"
        at, average = next(found for found in enumerate(self.model.averages) if found[1].call is call)
        return f"average({at}, ({''.join(f'{local[param.symbol]}, ' for param in average.binders)}))"

    def _pending(self, signal: str, prefix: tuple[t.Expr, ...], local: Locals) -> str:
        return f"pending({self.listing.constant(signal)}, ({self.listed(prefix, local)}))"

"""Writes one Python function for each cluster, condition, invariant and report."""

from collections.abc import Iterable
from dataclasses import dataclass
from types import CodeType
from typing import Any, assert_never

from csanalyzer.engine.codegen import ExpressionWriter, Locals
from csanalyzer.engine.faults import Limit, Site
from csanalyzer.model import types
from csanalyzer.model.core import Cluster, Model, subject
from csanalyzer.model.primitives import effect_of
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show, show_type


@dataclass(frozen=True)
class Compiled:
    model: Model
    source: str
    code: CodeType
    table: dict[str, Any]
    draws: tuple[tuple[t.Call, Site], ...]


def compile_model(model: Model, *, exact: bool) -> Compiled:
    return ModelWriter(model, exact).compiled()


class ModelWriter(ExpressionWriter):
    def compiled(self) -> Compiled:
        source = self.module()
        try:
            code = compile(source, "<model>", "exec")
        except (SyntaxError, RecursionError, MemoryError):
            raise Limit("the model is nested too deeply to run", "move a part into a `function`") from None
        return Compiled(self.model, source, code, self.table, tuple(self.draws))

    def module(self) -> str:
        model = self.model
        self._fixed_values()
        for name, function in model.functions.items():
            if function.body:
                self._formula(self.functions[name], function.params, function.body)
            else:
                empty = f"`{name}` has nothing to return: `{show_type(function.result, expand=True)}` is empty"
                check = f"if not ({self._has_values(function.result)}): raise Fault({self.site(function.span, empty)})"
                self._define(self.functions[name], ["*args"], [check, f"return opaque({self.constant(name)}, args)"])
                self._define(f"returns{self.functions[name]}", ["v"], [f"return {self._holds('v', function.result)}"])
        for at, cluster in enumerate(model.clusters.values()):
            self._cluster(at, cluster)
        for at, invariant in enumerate(model.invariants):
            self._formula(f"invariant{at}", (), invariant.condition)
        for at, live in enumerate(model.lives):
            self._formula(f"live{at}", (), live.condition or t.truth(True))
        for at, report in enumerate(model.reports):
            self._formula(f"report{at}", (), report.value)
        for at, average in enumerate(model.averages):
            self._formula(f"level{at}", average.binders, average.call.args[0])
            self._instances(f"levels{at}", average.binders)
        return "\n".join(self.helpers)

    def _fixed_values(self) -> None:
        for at, item in enumerate(self.model.fixed.values()):
            if value := item.value if isinstance(item, t.Const) else item.default:
                self._formula(f"value{at}", (), t.bare(value) if isinstance(item, t.Input) else value)
            if isinstance(item, t.Input):
                self._define(f"admits{at}", ["v"], [f"return {self._holds('v', item.type)}"])
        for at, assumption in enumerate(self.model.assumptions):
            self._formula(f"assume{at}", (), assumption.condition)

    def _define(self, name: str, params: Iterable[str], lines: list[str]) -> None:
        self.helpers.append("\n".join([f"def {name}({', '.join(params)}):", *indented(lines)]))

    def _holds(self, value: str, type_: t.Type) -> str:
        if isinstance(type_, t.RecordType):
            return " and ".join(self._holds(f"{value}[{at}]", field.type) for at, field in enumerate(type_.fields))
        return "True" if type_ == t.BOOL else self.member(value, type_)

    def _has_values(self, type_: t.Type) -> str:
        ranges = (
            " or ".join(f"{self.expression(one.low, {})} <= {self.expression(one.high, {})}" for one in group)
            for group in types.needed_ranges(type_)
        )
        return " and ".join(f"({test})" for test in ranges) or "True"

    def _bind(self, params: Iterable[t.Param]) -> dict[t.Symbol, str]:
        return {param.symbol: self.fresh("v") for param in params}

    def _formula(self, name: str, params: Iterable[t.Param], expr: t.Expr) -> None:
        local = self._bind(params)
        self._define(name, local.values(), [f"return {self.expression(expr, local)}"])

    def _instances(self, name: str, params: Iterable[t.Param]) -> None:
        self._define(name, [], [f"return tuples({', '.join(self.domain(param.type, {}) for param in params)})"])

    def _cluster(self, at: int, cluster: Cluster) -> None:
        local = self._bind(cluster.params)
        prologue = self._initial_values() if cluster.initial else []
        self._define(f"actions{at}", local.values(), prologue + self._block(cluster.body, local))
        if checks := [self.expression(fit, local) for fit in cluster.checks]:
            self._define(f"admit{at}", local.values(), checks)
        if cluster.guard:
            self._formula(f"guard{at}", cluster.params, cluster.guard)
        if cluster.key:
            self._define(f"key{at}", local.values(), [f"return {self.key(cluster, local)}"])
        if cluster.signal is None:
            self._instances(f"instances{at}", cluster.params)

    def key(self, cluster: Cluster, local: Locals) -> str:
        """A key is needed before its alarm is taken, and may trust the parameters only once they are checked."""
        assert cluster.key
        rank = self.rank(cluster.key, local)
        return f"({self.listed(cluster.checks, local)}{rank})[-1]" if cluster.checks else rank

    def _fixed_bounds(self) -> list[str]:
        """The bounds of declared types are evaluated when a run starts, so that none can fault later."""
        return [self.listed((bounds.low, bounds.high), {}) for bounds in self.model.ranges]

    def _initial_values(self) -> list[str]:
        lines = self._fixed_bounds()
        for name, attribute in self.model.attributes.items():
            queue = isinstance(attribute.type, t.QueueType)
            value = self.expression(attribute.initial, {}) if attribute.initial else "()" if queue else "None"
            if not attribute.indices:
                lines.append(f"{self.slots[name]} = {f'deque({value})' if queue else value}")
                continue
            domains = ", ".join(self.domain(index, {}) for index in attribute.indices)
            keys = f"tuples({domains})" if attribute.indices[1:] else domains
            lines.append(f"v = {value}; {self.slots[name]} = {{i: {'deque(v)' if queue else 'v'} for i in {keys}}}")
        return lines

    def _block(self, block: t.Block, local: Locals) -> list[str]:
        lines = []
        for stmt in block:
            if isinstance(stmt, t.Let):
                value = self._stored(stmt.value, local)
                local = {**local, stmt.symbol: self.fresh("v")}
                lines.append(f"{local[stmt.symbol]} = {value}")
            else:
                lines += self._statement(stmt, local)
        return lines

    def _stored(self, expr: t.Expr, local: Locals) -> str:
        value = self.expression(expr, local)
        return f"deque({value})" if isinstance(expr.type, t.QueueType) else value

    def _statement(self, stmt: t.Stmt, local: Locals) -> list[str]:
        match stmt := t.core_statement(stmt):
            case t.Assign():
                lines = []
                if isinstance(stmt.target, t.Index):
                    lines.append(f"at = {self.index(stmt.target, local)}")
                    location = f"{self.slots[stmt.target.array.id]}[at]"
                else:
                    location = self.location(stmt.target, local)
                self.old = self.read(stmt.target, location)
                return [*lines, f"{location} = {self._stored(stmt.value, local)}"]
            case t.If():
                return self._if(stmt, local)
            case t.For():
                inner = {**local, stmt.variable.symbol: self.fresh("v")}
                head = f"for {inner[stmt.variable.symbol]} in {self.domain(stmt.domain, local)}:"
                return [head, *indented(self._block(stmt.body, inner))]
            case t.While():
                site = self.site(stmt.span, "this `while` never ends", "zero-time-loop")
                head = f"for _ in rounds({site}, lambda: [{', '.join(local.values())}]):"
                leave = f"if not {self.expression(stmt.test, local)}: break"
                return [head, *indented([leave, *self._block(stmt.body, local)])]
            case t.Action():
                return [self._action(stmt, local)]
            case t.Stop():
                return ["raise Stopped"]
            case t.Let():
                raise AssertionError("`_block` writes a `let`")
            case _:
                assert_never(stmt)

    def _if(self, stmt: t.If, local: Locals) -> list[str]:
        def branch(head: str, block: t.Block, span: object) -> list[str]:
            mark = [f"taken({self.constant(span)})"] if self.exact and span else []
            return [head, *indented(mark + self._block(block, local))]

        lines = branch(f"if {self.expression(stmt.test, local)}:", stmt.then, stmt.span)
        while stmt.else_span is None and len(stmt.otherwise) == 1 and isinstance(stmt.otherwise[0], t.If):
            stmt = stmt.otherwise[0]
            lines += branch(f"elif {self.expression(stmt.test, local)}:", stmt.then, stmt.span)
        return lines + branch("else:", stmt.otherwise, stmt.else_span)

    def _action(self, action: t.Action, local: Locals) -> str:
        first, rest = action.args[0], action.args[1:]
        match effect := effect_of(action):
            case "assert":
                site = self.site(action.span, f"`{show(first)}` is false", "invariant-violated")
                return f"if not {self.expression(first, local)}: raise Fault({site})"
            case "observe":
                return f"observe({self.constant(subject(action).id)}, {self.expression(rest[0], local)} + 0)"
            case "cancel":
                return f"cancel({self.constant(subject(action).id)}, ({self.listed(rest, local)}))"
            case "set":
                name, site = self.constant(subject(action).id), self.in_the_past(action)
                return f"set_alarm({name}, {self.expression(rest[0], local)}, ({self.listed(rest[1:], local)}), {site})"
            case "remove":
                return f"remove({self.expression(first, local)}, {self.not_there(action)}, {self.listed(rest, local)})"
            case "insert":
                return self._insertion(first, rest[0], local)
            case _:
                assert_never(effect)

    def _insertion(self, target: t.Expr, value: t.Expr, local: Locals) -> str:
        queue, item, type_ = self.expression(target, local), self.expression(value, local), target.type
        assert isinstance(type_, t.QueueType)
        if type_.key is None:
            return f"{queue}.{'appendleft' if type_.stack else 'append'}({item})"
        return f"insort({queue}, {item}, key=lambda item: {self.key_of('item', type_)})"

    def key_of(self, item: str, queue: t.QueueType) -> str:
        assert isinstance(queue.item, t.RecordType) and queue.key
        at = types.field_index(queue.item, queue.key)
        return self.rank_of(f"{item}[{at}]", queue.item.fields[at].type)

    def in_the_past(self, action: t.Action) -> str:
        return self.site(action.span, f"`{subject(action).id}` is set with a delay of {{}}", "negative-delay")

    def not_there(self, action: t.Action) -> str:
        queue, *item = action.args
        return self.site(action.span, f"`{show(queue)}` " + ("does not hold {}" if item else "is empty"))


def indented(lines: list[str]) -> list[str]:
    return [f" {line}" for line in lines or ["pass"]]

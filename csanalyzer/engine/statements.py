"""Writes the statements of the core model as lines of Python."""

from typing import assert_never

from csanalyzer.engine import sites
from csanalyzer.engine.expressions import ExpressionWriter
from csanalyzer.engine.faults import Site
from csanalyzer.engine.listing import Locals, indented
from csanalyzer.model.core import subject
from csanalyzer.model.primitives import effect_of
from csanalyzer.syntax import tree as t


class StatementWriter:
    """Returns lines of Python for statements. Every queue is a `deque`, and alarms and tallies are left to calls."""

    def __init__(self, expressions: ExpressionWriter) -> None:
        self._write = expressions
        self._listing = expressions.listing

    def block(self, block: t.Block, local: Locals) -> list[str]:
        """Writes the statements in order. A `let` is in scope for the rest of the block."""
        lines = []
        for stmt in block:
            if isinstance(stmt, t.Let):
                value = self._stored(stmt.value, local)
                local = {**local, stmt.symbol: self._listing.fresh("v")}
                lines.append(f"{local[stmt.symbol]} = {value}")
            else:
                lines += self._statement(stmt, local)
        return lines

    def _stored(self, expr: t.Expr, local: Locals) -> str:
        """Writes a value that is about to be stored. A queue is copied, since queues are values."""
        value = self._write.expression(expr, local)
        return f"deque({value})" if isinstance(expr.type, t.QueueType) else value

    def _statement(self, stmt: t.Stmt, local: Locals) -> list[str]:
        match stmt := t.core_statement(stmt):
            case t.Assign():
                lines = []
                if isinstance(stmt.target, t.Index):
                    lines.append(f"at = {self._write.index(stmt.target, local)}")
                    location = f"{self._write.slots[stmt.target.array.id]}[at]"
                else:
                    location = self._write.location(stmt.target, local)
                self._write.old = self._write.read(stmt.target, location)
                return [*lines, f"{location} = {self._stored(stmt.value, local)}"]
            case t.If():
                return self._if(stmt, local)
            case t.For():
                inner = {**local, stmt.variable.symbol: self._listing.fresh("v")}
                head = f"for {inner[stmt.variable.symbol]} in {self._write.domain(stmt.domain, local)}:"
                return [head, *indented(self.block(stmt.body, inner))]
            case t.While():
                site = self._listing.constant(Site("zero-time-loop", stmt.span, "this `while` never ends"))
                head = f"for _ in rounds({site}, lambda: [{', '.join(local.values())}]):"
                leave = f"if not {self._write.expression(stmt.test, local)}: break"
                return [head, *indented([leave, *self.block(stmt.body, local)])]
            case t.Action():
                return [self._action(stmt, local)]
            case t.Stop():
                return ["raise Stopped"]
            case t.Let():
                raise AssertionError("`block` writes a `let`")
            case _:
                assert_never(stmt)

    def _if(self, stmt: t.If, local: Locals) -> list[str]:
        """Writes an `if` and its `else if`s. For the exact engine, each branch calls `taken` to record that it ran."""

        def branch(head: str, block: t.Block, span: object) -> list[str]:
            mark = [f"taken({self._listing.constant(span)})"] if self._listing.exact and span else []
            return [head, *indented(mark + self.block(block, local))]

        lines = branch(f"if {self._write.expression(stmt.test, local)}:", stmt.then, stmt.span)
        while stmt.else_span is None and len(stmt.otherwise) == 1 and isinstance(stmt.otherwise[0], t.If):
            stmt = stmt.otherwise[0]
            lines += branch(f"elif {self._write.expression(stmt.test, local)}:", stmt.then, stmt.span)
        return lines + branch("else:", stmt.otherwise, stmt.else_span)

    def _action(self, action: t.Action, local: Locals) -> str:
        write, constant = self._write, self._listing.constant
        first, rest = action.args[0], action.args[1:]
        match effect := effect_of(action):
            case "assert":
                site = constant(sites.false_assertion(action))
                return f"if not {write.expression(first, local)}: raise Fault({site})"
            case "observe":
                return f"observe({constant(subject(action).id)}, {write.expression(rest[0], local)} + 0)"
            case "cancel":
                return f"cancel({constant(subject(action).id)}, ({write.listed(rest, local)}))"
            case "set":
                name, site = constant(subject(action).id), constant(sites.in_the_past(action))
                delay, args = write.expression(rest[0], local), write.listed(rest[1:], local)
                return f"set_alarm({name}, {delay}, ({args}), {site})"
            case "remove":
                queue, site = write.expression(first, local), constant(sites.not_there(action))
                return f"remove({queue}, {site}, {write.listed(rest, local)})"
            case "insert":
                return self._insertion(first, rest[0], local)
            case _:
                assert_never(effect)

    def _insertion(self, target: t.Expr, value: t.Expr, local: Locals) -> str:
        queue, item, type_ = self._write.expression(target, local), self._write.expression(value, local), target.type
        assert isinstance(type_, t.QueueType)
        if type_.key is None:
            return f"{queue}.{'appendleft' if type_.stack else 'append'}({item})"
        return f"insort({queue}, {item}, key=lambda item: {self._write.key_of('item', type_)})"

"""Checked actions as the Python that a person would write."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import assert_never

from csanalyzer.export.expressions import Expressions
from csanalyzer.export.names import comments_of, string
from csanalyzer.export.operators import ATOM, OR, Code, LocalNames, listed
from csanalyzer.export.wrapping import indented
from csanalyzer.model.core import is_draw, subject
from csanalyzer.model.primitives import ACTIONS, effect_of
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show

STOP = "raise Stop"


def draws(*roots: t.Node) -> bool:
    return any(map(is_draw, t.walk(*roots)))


def is_read(local: t.Symbol, *roots: t.Node) -> bool:
    """Is its value used? To assign it is no use."""
    uses = 0
    for node in t.walk(*roots):
        uses += t.is_name(node, "local") and node.symbol == local
        if isinstance(node, t.Assign) and node.op == "=":
            uses -= t.is_name(node.target, "local") and node.target.symbol == local
    return uses > 0


class Statements(Expressions, ABC):
    @abstractmethod
    def alarm(self, action: t.Action, scope: LocalNames) -> list[str]:
        """A statement that sets or cancels alarms, or starts or wakes a process."""

    def declare(self, scope: LocalNames, binder: t.Binder, block: Sequence[t.Stmt]) -> tuple[LocalNames, str]:
        """A local that nothing reads is still evaluated, since that may draw or fault."""
        return self.bind(scope, binder) if is_read(binder.symbol, *block) else (scope.bound(binder.symbol, "_"), "_")

    def block(self, block: t.Block, scope: LocalNames) -> list[str]:
        lines = []
        for at, stmt in enumerate(block):
            lines += comments_of(stmt)
            if isinstance(stmt, t.Let):
                self.purpose = stmt.name
                value = self._stored(stmt.value, scope)
                scope, name = self.declare(scope, stmt, block[at + 1 :])
                lines += self._let(name, value, stmt.value)
            else:
                lines += self.statement(stmt, scope)
            lines += self.after(block, at)
        return lines

    def after(self, block: t.Block, at: int) -> list[str]:
        """What a target adds after a statement."""
        return []

    def joins(self, stmt: t.If) -> bool:
        """May it be joined with the `if` around it?"""
        return True

    def _let(self, name: str, value: str, written: t.Expr) -> list[str]:
        return [f"{name} = {value}"] * (name != "_" or self.checks.must_evaluate(written))

    def discarded(self, exprs: Sequence[t.Expr], scope: LocalNames) -> list[str]:
        return [line for expr in exprs for line in self._let("_", self.text(expr, scope), expr)]

    def once(self, expr: t.Expr, wanted: str, scope: LocalNames, lines: list[str]) -> tuple[LocalNames, str]:
        """Text that can be repeated. If the expression draws, a line is added that keeps its value."""
        text = self.text(expr, scope)
        if not draws(expr):
            return scope, text
        scope, name = self.spare(scope, wanted)
        lines.append(f"{name} = {text}")
        return scope, name

    def _stored(self, expr: t.Expr, scope: LocalNames) -> str:
        return f"deque({self.text(expr, scope)})" if isinstance(expr.type, t.QueueType) else self.text(expr, scope)

    def statement(self, stmt: t.Stmt, scope: LocalNames) -> list[str]:
        match stmt := t.core_statement(stmt):
            case t.Assign():
                self.purpose = subject(stmt).id
                return self._assign(stmt, scope)
            case t.If():
                self.purpose = "choice"
                return self._if(stmt, scope)
            case t.For():
                self.purpose = stmt.variable.name
                domain = self.domain(stmt.domain, scope)
                inner, name = self.declare(scope, stmt.variable, stmt.body)
                head = f"for {name} in {f'list({domain})' if isinstance(stmt.domain, t.ItemsOf) else domain}:"
                return [head, *indented(self.block(stmt.body, inner))]
            case t.While():
                self.purpose = "choice"
                return [f"while {self.text(stmt.test, scope)}:", *indented(self.block(stmt.body, scope))]
            case t.Action():
                return self._action(stmt, scope)
            case t.Let():
                return self.block((stmt,), scope)
            case t.Stop():
                return [STOP]
            case _:
                assert_never(stmt)

    def _action(self, action: t.Action, scope: LocalNames) -> list[str]:
        effect = None if ACTIONS[action.verb].subject == "process" else effect_of(action)
        self.purpose = "check" if effect == "assert" else subject(action).id
        match effect:
            case "assert":
                [test] = action.args
                return [f"check({self.text(test, scope)}, {string(f'{show(test)} is false')})"]
            case "observe":
                return self._observe(action, scope)
            case "insert" | "remove":
                return self.queue_action(action, scope)
            case "set" | "cancel" | None:
                return self.alarm(action, scope)
            case _:
                assert_never(effect)

    def _assign(self, stmt: t.Assign, scope: LocalNames) -> list[str]:
        lines: list[str] = []
        if isinstance(target := stmt.target, t.Index) and draws(target):
            # Python would evaluate the value before the index.
            indices = []
            for index in target.indices:
                scope, text = self.once(index, "index", scope, lines)
                indices.append(text)
            place = location = self.element(target.array.id, indices)
        else:
            place = self.location(target, scope, stored=stmt.op == "=")
            location = self.location(target, scope)
        self.old = self.read(target, location)
        value = self._stored(stmt.value, scope)
        if place == "_":
            return self._let(place, value, stmt.value)
        match t.bare(stmt.value):
            case t.Sum(signs=(_, sign), terms=(first, second)) if value.startswith(f"{place} {sign} "):
                if self.text(first, scope) == place:
                    return [*lines, f"{place} {sign}= {self.text(second, scope)}"]
        return lines + [f"{place} = {value}"] * (place != value or self.checks.must_evaluate(stmt.value))

    def _if(self, stmt: t.If, scope: LocalNames) -> list[str]:
        cases: list[tuple[t.Expr, list[str]]] = []
        while True:
            stmt = self._merged(stmt)
            self.purpose = "choice"
            self.text(stmt.test, scope)  # names the streams in the order of the text
            body = self.block(stmt.then, scope)
            if cases and cases[-1][1] == body:
                cases[-1] = (t.join_tests("or", (cases[-1][0], stmt.test)), body)
            else:
                cases.append((stmt.test, body))
            chained = stmt.otherwise[0] if len(stmt.otherwise) == 1 else None
            if not isinstance(chained, t.If) or comments_of(chained) or not self.joins(chained):
                break
            stmt = chained
        otherwise = self.block(stmt.otherwise, scope)
        if len(cases) == 1 and (short := self._in_one_line(*cases[0], otherwise, scope)):
            return short
        lines: list[str] = []
        for test, body in cases:
            word = "elif" if (lines and lines[-1] != indented([STOP])[0]) or any(map(_is_elif, lines)) else "if"
            lines += [f"{word} {self.text(test, scope)}:", *indented(body)]
        if all(body[-1:] == [STOP] for _, body in cases):
            return lines + otherwise
        return lines + (["else:", *indented(otherwise)] if otherwise else [])

    def _merged(self, stmt: t.If) -> t.If:
        """Without an empty first block, and with one test for two that are nested."""
        if not stmt.then and stmt.otherwise:
            stmt = replace(stmt, test=t.negation(stmt.test), then=stmt.otherwise, otherwise=())
        match stmt:
            case t.If(then=(t.If() as inner,), otherwise=()) if self.joins(inner) and not comments_of(inner):
                if not (inner := self._merged(inner)).otherwise:
                    return replace(stmt, test=t.join_tests("and", (stmt.test, inner.test)), then=inner.then)
        return stmt

    def _in_one_line(self, test: t.Expr, then: list[str], otherwise: list[str], scope: LocalNames) -> list[str] | None:
        if len(then) != 1 or otherwise[1:] or draws(test):
            return None
        place, sign, value = then[0].partition(" = ")
        if not sign or place.startswith("#") or " " in place.replace(", ", ""):
            return None
        if not otherwise:
            extreme = self.extreme(test, value, place, scope)
            return [f"{place} = {extreme}"] if extreme else None
        other_place, _, other = otherwise[0].partition(" = ")
        if other_place != place or " if " in value + other or value == other:
            return None
        if {value, other} == {"True", "False"}:
            return [f"{place} = {(self.code if value == 'True' else self.negated)(test, scope).text}"]
        choice = self.extreme(test, value, other, scope) or f"{value} if {self.text(test, scope, OR)} else {other}"
        return [f"{place} = {choice}"]

    def _observe(self, action: t.Action, scope: LocalNames) -> list[str]:
        name = self.tally = subject(action).id
        value = self.text(action.args[1], scope)
        self.tally = ""
        return [f"{self.member('tally', name)}.observe({f'int({value})' if action.args[1].type == t.BOOL else value})"]

    def queue_action(self, action: t.Action, scope: LocalNames) -> list[str]:
        """The first item of a queue or a stack is at the left."""
        queue, *item = [self.text(action.args[0], scope, ATOM), *self.texts(action.args[1:], scope)]
        type_ = action.args[0].type
        assert isinstance(type_, t.QueueType)
        if action.verb == "remove":
            return [f"{queue}.{'remove' if item else 'popleft'}({listed(item)})"]
        return [self.inserted(queue, type_, item[0])]

    def inserted(self, queue: str, type_: t.QueueType, item: str) -> str:
        if type_.key is None:
            return f"{queue}.{'appendleft' if type_.stack else 'append'}({item})"
        assert isinstance(type_.item, t.RecordType)
        field = next(field for field in type_.item.fields if field.name == type_.key)
        key = self.ranked(Code(f"item.{self.fields(type_.item)[field.name]}"), field.type)
        return f"bisect.insort({queue}, {item}, key=lambda item: {key.text})"


def _is_elif(line: str) -> bool:
    return line.startswith("elif ")

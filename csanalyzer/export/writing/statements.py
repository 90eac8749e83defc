"""Writes checked statements as the Python that a person would write."""

from collections.abc import Sequence
from dataclasses import replace
from typing import assert_never

from csanalyzer.export.writing.code import ATOM, OR, Code, listed
from csanalyzer.export.writing.expressions import Expressions
from csanalyzer.export.writing.layout import CalendarVerb
from csanalyzer.export.writing.names import comment, comments_of, string
from csanalyzer.export.writing.scopes import LocalNames, field_names
from csanalyzer.export.writing.wrapping import indented
from csanalyzer.model.core import is_draw, subject
from csanalyzer.model.primitives import ACTIONS, effect_of
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show

STOP = "raise Stop"


def _draws(*roots: t.Node) -> bool:
    return any(map(is_draw, t.walk(*roots)))


def is_read(local: t.Symbol, *roots: t.Node) -> bool:
    """Is the value of the local used anywhere in the nodes? To assign to it with `=` is not a use."""
    uses = 0
    for node in t.walk(*roots):
        uses += t.is_name(node, "local") and node.symbol == local
        if isinstance(node, t.Assign) and node.op == "=":
            uses -= t.is_name(node.target, "local") and node.target.symbol == local
    return uses > 0


def discarded(expressions: Expressions, exprs: Sequence[t.Expr], scope: LocalNames) -> list[str]:
    """Write `_ = value` for each of the expressions that may draw or fault, though nothing needs its value."""
    values = zip(exprs, expressions.texts(exprs, scope), strict=True)
    return [f"_ = {value}" for expr, value in values if expressions.checks.must_evaluate(expr)]


class Statements:
    """Writes the statements of the core model as lines of Python.

    A target that has further kinds of statement overrides `statement`, `alarm`, `after` or `joins`.
    """

    def __init__(self, expressions: Expressions) -> None:
        self.expressions = expressions
        self.model = expressions.model
        self.names = expressions.names
        self.layout = expressions.layout
        self.checks = expressions.checks
        self.streams = expressions.streams

    def _declare(self, scope: LocalNames, binder: t.Binder, block: Sequence[t.Stmt]) -> tuple[LocalNames, str]:
        """Bind a local, and return the new scope and the local's Python name, which is `_` if `block` never reads it.

        The caller must still evaluate its value if that may draw or fault.
        """
        return (
            self.names.bind(scope, binder) if is_read(binder.symbol, *block) else (scope.bound(binder.symbol, "_"), "_")
        )

    def block(self, block: t.Block, scope: LocalNames) -> list[str]:
        lines = []
        for at, stmt in enumerate(block):
            lines += comments_of(stmt)
            if isinstance(stmt, t.Let):
                self.streams.purpose = stmt.name
                value = self._stored(stmt.value, scope)
                scope, name = self._declare(scope, stmt, block[at + 1 :])
                lines += self._let(name, value, stmt.value)
            else:
                lines += self.statement(stmt, scope)
            lines += self.after(block, at)
        return lines

    def after(self, block: t.Block, at: int) -> list[str]:
        """Return the lines that a target adds after the statement `block[at]`."""
        return []

    def joins(self, stmt: t.If) -> bool:
        """May this `if` be joined with the one around it, as an `elif` or by `and`?"""
        return True

    def _let(self, name: str, value: str, written: t.Expr) -> list[str]:
        return [f"{name} = {value}"] * (name != "_" or self.checks.must_evaluate(written))

    def _once(self, expr: t.Expr, wanted: str, scope: LocalNames, lines: list[str]) -> tuple[LocalNames, str]:
        """Return the new scope, and text for the expression that can be repeated without drawing again.

        If the expression draws, the text is a new variable, and its assignment is appended to `lines`.
        """
        text = self.expressions.text(expr, scope)
        if not _draws(expr):
            return scope, text
        scope, name = self.names.spare(scope, wanted)
        lines.append(f"{name} = {text}")
        return scope, name

    def _stored(self, expr: t.Expr, scope: LocalNames) -> str:
        return (
            f"deque({self.expressions.text(expr, scope)})"
            if isinstance(expr.type, t.QueueType)
            else self.expressions.text(expr, scope)
        )

    def statement(self, stmt: t.Stmt, scope: LocalNames) -> list[str]:
        match stmt := t.core_statement(stmt):
            case t.Assign():
                self.streams.purpose = subject(stmt).id
                return self._assign(stmt, scope)
            case t.If():
                self.streams.purpose = "choice"
                return self._if(stmt, scope)
            case t.For():
                self.streams.purpose = stmt.variable.name
                domain = self.expressions.domain(stmt.domain, scope)
                inner, name = self._declare(scope, stmt.variable, stmt.body)
                head = f"for {name} in {f'list({domain})' if isinstance(stmt.domain, t.ItemsOf) else domain}:"
                return [head, *indented(self.block(stmt.body, inner))]
            case t.While():
                self.streams.purpose = "choice"
                return [f"while {self.expressions.text(stmt.test, scope)}:", *indented(self.block(stmt.body, scope))]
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
        self.streams.purpose = "check" if effect == "assert" else subject(action).id
        match effect:
            case "assert":
                [test] = action.args
                return [f"check({self.expressions.text(test, scope)}, {string(f'{show(test)} is false')})"]
            case "observe":
                return self._observe(action, scope)
            case "insert" | "remove":
                return self._queue_action(action, scope)
            case "set" | "cancel" | None:
                return self.alarm(action, scope)
            case _:
                assert_never(effect)

    def _assign(self, stmt: t.Assign, scope: LocalNames) -> list[str]:
        lines: list[str] = []
        if isinstance(target := stmt.target, t.Index) and _draws(target):
            # An index that draws is evaluated first, since Python would evaluate the assigned value before it.
            indices = []
            for index in target.indices:
                scope, text = self._once(index, "index", scope, lines)
                indices.append(text)
            place = location = self.layout.element(target.array.id, indices)
        else:
            place = self.expressions.location(target, scope, stored=stmt.op == "=")
            location = self.expressions.location(target, scope)
        scope = scope._replace(old=self.expressions.read(target, location))
        value = self._stored(stmt.value, scope)
        if place == "_":
            return self._let(place, value, stmt.value)
        match t.bare(stmt.value):
            case t.Sum(signs=(_, sign), terms=(first, second)) if value.startswith(f"{place} {sign} "):
                if self.expressions.text(first, scope) == place:
                    return [*lines, f"{place} {sign}= {self.expressions.text(second, scope)}"]
        return lines + [f"{place} = {value}"] * (place != value or self.checks.must_evaluate(stmt.value))

    def _if(self, stmt: t.If, scope: LocalNames) -> list[str]:
        cases: list[tuple[t.Expr, list[str]]] = []
        while True:
            stmt = self._merged(stmt)
            self.streams.purpose = "choice"
            # Writing the test before the block names the random streams in the order of the text.
            self.expressions.text(stmt.test, scope)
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
            lines += [f"{word} {self.expressions.text(test, scope)}:", *indented(body)]
        if all(body[-1:] == [STOP] for _, body in cases):
            return lines + otherwise
        return lines + (["else:", *indented(otherwise)] if otherwise else [])

    def _merged(self, stmt: t.If) -> t.If:
        """Return an equivalent `if` whose first block is not empty, with directly nested tests joined by `and`."""
        if not stmt.then and stmt.otherwise:
            stmt = replace(stmt, test=t.negation(stmt.test), then=stmt.otherwise, otherwise=())
        match stmt:
            case t.If(then=(t.If() as inner,), otherwise=()) if self.joins(inner) and not comments_of(inner):
                if not (inner := self._merged(inner)).otherwise:
                    return replace(stmt, test=t.join_tests("and", (stmt.test, inner.test)), then=inner.then)
        return stmt

    def _in_one_line(self, test: t.Expr, then: list[str], otherwise: list[str], scope: LocalNames) -> list[str] | None:
        """Write an `if` that only chooses a value for one place as a single assignment, or return None."""
        if len(then) != 1 or otherwise[1:] or _draws(test):
            return None
        place, sign, value = then[0].partition(" = ")
        if not sign or place.startswith("#") or " " in place.replace(", ", ""):
            return None
        operators = self.expressions.operators
        if not otherwise:
            extreme = operators.extreme(test, value, place, scope)
            return [f"{place} = {extreme}"] if extreme else None
        other_place, _, other = otherwise[0].partition(" = ")
        if other_place != place or " if " in value + other or value == other:
            return None
        if {value, other} == {"True", "False"}:
            truth = self.expressions.code(test, scope) if value == "True" else operators.negated(test, scope)
            return [f"{place} = {truth.text}"]
        if extreme := operators.extreme(test, value, other, scope):
            return [f"{place} = {extreme}"]
        return [f"{place} = {value} if {self.expressions.text(test, scope, OR)} else {other}"]

    def alarm(self, action: t.Action, scope: LocalNames) -> list[str]:
        """Write a statement that sets or cancels alarms, with one call for each cluster that waits for the signal."""
        waiters, written = self.model.waiters[subject(action).id], action.args[1:]
        verb: CalendarVerb = "cancel" if action.verb == "cancel" else "schedule"
        if not waiters:
            delays = self.expressions.texts(written[: verb == "schedule"], scope)
            return [
                comment(f"Nothing waits for {subject(action).id}."),
                *(f"{self.layout.env}.clock.due({delay})" for delay in delays),  # a bad delay must still fault
                *discarded(self.expressions, written[len(delays) :], scope),
            ]
        lines: list[str] = []
        args = self.expressions.texts(written, scope)
        for at, expr in enumerate(written if waiters[1:] else ()):
            scope, args[at] = self._once(expr, "argument" if at or verb == "cancel" else "delay", scope, lines)
        return lines + [self.layout.calendar(verb, waiter, args) for waiter in waiters]

    def _observe(self, action: t.Action, scope: LocalNames) -> list[str]:
        name = self.streams.tally = subject(action).id
        value = self.expressions.text(action.args[1], scope)
        self.streams.tally = ""
        number = f"int({value})" if action.args[1].type == t.BOOL else value
        return [f"{self.layout.member('tally', name)}.observe({number})"]

    def _queue_action(self, action: t.Action, scope: LocalNames) -> list[str]:
        """Write an `insert` or a `remove`. The first item of a queue or a stack is at the left of its `deque`."""
        queue, *item = [
            self.expressions.text(action.args[0], scope, ATOM),
            *self.expressions.texts(action.args[1:], scope),
        ]
        type_ = action.args[0].type
        assert isinstance(type_, t.QueueType)
        if action.verb == "remove":
            return [f"{queue}.{'remove' if item else 'popleft'}({listed(item)})"]
        return [self._inserted(queue, type_, item[0])]

    def _inserted(self, queue: str, type_: t.QueueType, item: str) -> str:
        if type_.key is None:
            return f"{queue}.{'appendleft' if type_.stack else 'append'}({item})"
        assert isinstance(type_.item, t.RecordType)
        field = next(field for field in type_.item.fields if field.name == type_.key)
        key = self.expressions.ranked(Code(f"item.{field_names(type_.item)[field.name]}"), field.type)
        return f"bisect.insort({queue}, {item}, key=lambda item: {key.text})"


def _is_elif(line: str) -> bool:
    return line.startswith("elif ")

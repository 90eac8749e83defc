"""Parses statements."""

from collections.abc import Callable
from dataclasses import replace
from typing import get_args

from csanalyzer.diagnostics import Span, did_you_mean
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.cursor import Cursor, Unparsable
from csanalyzer.syntax.expressions import MAX_CASES, ExpressionParser
from csanalyzer.syntax.lexer import Token
from csanalyzer.syntax.sequences import OUTSIDE_OBJECTS, SequenceParser

ASSIGNMENTS = ("=", ":=", "+=", "-=")
_VERBS: dict[str, t.Verb] = {verb: verb for verb in get_args(t.Verb)}
_TRAP_VERBS = ("proceed", "postpone")
# A word followed by one of these is a variable, even if it is spelled like a keyword.
_AFTER_A_VARIABLE = (*ASSIGNMENTS, "[", ".")


class StatementParser:
    """Parses blocks. A statement is an assignment, an action such as `cancel(s)`, or has a keyword in `_forms`.

    Most keywords are not reserved: `hold = 1` assigns to a variable.
    """

    def __init__(self, cursor: Cursor, expressions: ExpressionParser, sequences: SequenceParser) -> None:
        self._cursor, self._expressions, self._sequences = cursor, expressions, sequences
        # Each is called with its keyword, which has been taken, and reads the rest of the statement.
        self._forms: dict[str, Callable[[Token], t.Stmt]] = {
            "let": self._let,
            "if": self._if,
            "for": self._for,
            "while": self._while,
            "stop": lambda start: t.Stop(span=start.span),
            "proceed": self._proceed,
            "after": self._after,
            "loop": lambda start: t.Loop(self.block(), span=start.span),
            "hold": lambda start: self._single_wait(
                start, t.Way("hold", self._expressions.expression(), self._step_name())
            ),
            "passivate": lambda start: self._single_wait(start, t.Way("passivate", None, self._step_name())),
            "wait": self._wait,
        }

    def block(self) -> t.Block:
        with self._cursor.nested():
            opener = self._cursor.expect("{", "actions stand between `{` and `}`")
            return self._sequences.sequence(self._statement, opener, self._sequences.keywords)

    def _statement(self) -> t.Stmt:
        cursor = self._cursor
        start, second = cursor.peek(), cursor.peek(1)
        if start.key in self._forms and (start.kind == "reserved" or second.key not in _AFTER_A_VARIABLE):
            return self._forms[start.key](cursor.take())
        if start.kind != "name":
            raise cursor.unexpected("a statement", "such as `x = 1`, `setalarm(...)`, `if`, `for` or `stop`")
        return self._action(cursor.take()) if second.key == "(" else self._assignment()

    def _assignment(self) -> t.Stmt:
        cursor = self._cursor
        start, target = cursor.peek(), self._expressions.postfix()
        if not (sign := cursor.accept(*ASSIGNMENTS)):
            hint = "`==` compares: assign with `=`" if cursor.sees("==") else "write `x = e`, `x += e` or `x -= e`"
            raise cursor.unexpected("`=`, `+=` or `-=`", hint)
        return t.Assign(target, sign.key.lstrip(":"), self._expressions.expression(), span=cursor.since(start))

    def _action(self, start: Token) -> t.Stmt:
        if start.key not in _VERBS:
            usual = (verb for verb in _VERBS if verb not in _TRAP_VERBS)
            hint = did_you_mean(start.text, _VERBS) or f"the actions are {', '.join(usual)}"
            raise Unparsable(f"`{start.text}` is not an action", start.span, hint)
        self._cursor.take()
        return t.Action(
            _VERBS[start.key], self._cursor.listed(self._expressions.expression, ")"), span=self._cursor.since(start)
        )

    def _let(self, start: Token) -> t.Stmt:
        return t.Let(self._cursor.name("a name").text, self._expressions.value(), span=self._cursor.since(start))

    def _if(self, first: Token) -> t.Stmt:
        cases: list[tuple[t.Expr, Span, t.Block]] = []
        otherwise: t.Block = ()
        else_span = None
        start: Token | None = first
        while start:
            if len(cases) == MAX_CASES:
                raise Unparsable(f"more than {MAX_CASES} cases in a row", start.span, "use an array")
            test = self._expressions.expression()
            cases.append((test, self._cursor.since(start), self.block()))
            if not (word := self._cursor.accept("else")):
                break
            if not (start := self._cursor.accept("if")):
                otherwise, else_span = self.block(), word.span
        for test, span, then in reversed(cases):
            otherwise, else_span = (t.If(test, then, otherwise, else_span, span=span),), None
        return otherwise[0]

    def _for(self, start: Token) -> t.Stmt:
        (variable, domain), span = self._expressions.binder(), self._cursor.since(start)
        return t.For(variable, domain, self.block(), span=span)

    def _while(self, start: Token) -> t.Stmt:
        test, span = self._expressions.expression(), self._cursor.since(start)
        return t.While(test, self.block(), span=span)

    def _proceed(self, start: Token) -> t.Stmt:
        return self._action(start) if self._cursor.sees("(") else t.Action("proceed", (), span=start.span)

    # Statements that wait

    def _after(self, start: Token) -> t.Stmt:
        delay, name, span = self._expressions.expression(), self._step_name(), self._cursor.since(start)
        return t.After(delay, name, self.block(), span=span)

    def _wait(self, start: Token) -> t.Stmt:
        if not self._cursor.sees("{"):
            self._cursor.expect("until", "write `wait until CONDITION`, or `hold DELAY` to let time pass")
            return self._single_wait(start, t.Way("until", self._expressions.expression(), self._step_name()))
        with self._cursor.nested():
            ways = self._sequences.sequence(self._way, self._cursor.take(), OUTSIDE_OBJECTS)
        if not ways or sum(way.kind == "hold" for way in ways) > 1:
            hint = "list `until CONDITION { ... }` for each way to go on, and `after DELAY { ... }` for a time-out"
            raise Unparsable("a `wait` needs a way to end, and has at most one `after`", start.span, hint)
        return t.Wait(ways, span=start.span)

    def _single_wait(self, start: Token, way: t.Way) -> t.Stmt:
        span = self._cursor.since(start)
        return t.Wait((replace(way, span=span),), span=span)

    def _way(self) -> t.Way:
        """Parse one alternative of a `wait { ... }`."""
        if not (start := self._cursor.accept("until", "after")):
            raise self._cursor.unexpected(
                "`until` or `after`", "write `until CONDITION { ... }` or `after DELAY { ... }`"
            )
        value, name, span = self._expressions.expression(), self._step_name(), self._cursor.since(start)
        return t.Way("until" if start.key == "until" else "hold", value, name, self.block(), span=span)

    def _step_name(self) -> str | None:
        """Parse `as NAME`, if that comes next."""
        if self._cursor.sees("as") and self._cursor.peek(1).key not in _AFTER_A_VARIABLE:
            self._cursor.take()
            return self._cursor.name("the step's name").text
        return None

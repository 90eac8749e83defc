"""The grammar of statements."""

from dataclasses import replace
from typing import get_args

from csanalyzer.diagnostics import Span, did_you_mean
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.cursor import Unparsable
from csanalyzer.syntax.expressions import MAX_CASES
from csanalyzer.syntax.sequences import OUTSIDE_OBJECTS, SequenceParser

ASSIGNMENTS = ("=", ":=", "+=", "-=")
_VERBS: dict[str, t.Verb] = {verb: verb for verb in get_args(t.Verb)}
_TRAP_VERBS = ("proceed", "postpone")
_STEPS = ("after", "loop", "hold", "wait", "passivate")


class StatementParser(SequenceParser):
    def _value(self) -> t.Expr:
        if not self.accept(":="):
            self.expect("=")
        return self.expression()

    def _block(self) -> t.Block:
        with self.nested():
            return self._sequence(self._statement, self.expect("{", "actions stand between `{` and `}`"), self.forms)

    def _statement(self) -> t.Stmt:
        start = self.peek()
        if self.accept("stop"):
            return t.Stop(span=start.span)
        if self.accept("let"):
            return t.Let(self.name("a name").text, self._value(), span=self.since(start))
        if self.sees("if"):
            return self._if()
        if self.accept("for"):
            variable, domain = self.binder()
            span = self.since(start)
            return t.For(variable, domain, self._block(), span=span)
        if start.kind != "name":
            raise self.unexpected("a statement", "such as `x = 1`, `setalarm(...)`, `if`, `for` or `stop`")
        if start.key == "while" and self.peek(1).key not in (*ASSIGNMENTS, "[", "."):
            self.take()
            test = self.expression()
            span = self.since(start)
            return t.While(test, self._block(), span=span)
        if start.key in _STEPS and self.peek(1).key not in (*ASSIGNMENTS, "[", "."):
            return self._step()
        if self.peek(1).key == "(":
            return self._action()
        if start.key == "proceed" and self.peek(1).key not in (*ASSIGNMENTS, "[", "."):
            return t.Action("proceed", (), span=self.take().span)
        target = self.postfix()
        if not (sign := self.accept(*ASSIGNMENTS)):
            hint = "`==` compares: assign with `=`" if self.sees("==") else "write `x = e`, `x += e` or `x -= e`"
            raise self.unexpected("`=`, `+=` or `-=`", hint)
        return t.Assign(target, sign.key.lstrip(":"), self.expression(), span=self.since(start))

    def _step(self) -> t.Stmt:
        start = self.take()
        if start.key == "loop":
            return t.Loop(self._block(), span=start.span)
        if start.key == "after":
            delay, name, span = self.expression(), self._step_name(), self.since(start)
            return t.After(delay, name, self._block(), span=span)
        if start.key == "wait" and self.sees("{"):
            with self.nested():
                ways = self._sequence(self._way, self.take(), OUTSIDE_OBJECTS)
            if not ways or sum(way.kind == "hold" for way in ways) > 1:
                hint = "list `until CONDITION { ... }` for each way to go on, and `after DELAY { ... }` for a time-out"
                raise Unparsable("a `wait` needs a way to end, and has at most one `after`", start.span, hint)
            return t.Wait(ways, span=start.span)
        if start.key == "passivate":
            way = t.Way("passivate", None, self._step_name())
        elif start.key == "hold":
            way = t.Way("hold", self.expression(), self._step_name())
        else:
            self.expect("until", "write `wait until CONDITION`, or `hold DELAY` to let time pass")
            way = t.Way("until", self.expression(), self._step_name())
        return t.Wait((replace(way, span=self.since(start)),), span=self.since(start))

    def _way(self) -> t.Way:
        if not (start := self.accept("until", "after")):
            raise self.unexpected("`until` or `after`", "write `until CONDITION { ... }` or `after DELAY { ... }`")
        value, name, span = self.expression(), self._step_name(), self.since(start)
        return t.Way("until" if start.key == "until" else "hold", value, name, self._block(), span=span)

    def _step_name(self) -> str | None:
        if self.sees("as") and self.peek(1).key not in (*ASSIGNMENTS, "[", "."):
            self.take()
            return self.name("the step's name").text
        return None

    def _action(self) -> t.Stmt:
        start = self.take()
        if start.key not in _VERBS:
            usual = (verb for verb in _VERBS if verb not in _TRAP_VERBS)
            hint = did_you_mean(start.text, _VERBS) or f"the actions are {', '.join(usual)}"
            raise Unparsable(f"`{start.text}` is not an action", start.span, hint)
        self.take()
        return t.Action(_VERBS[start.key], self.listed(self.expression, ")"), span=self.since(start))

    def _if(self) -> t.Stmt:
        cases: list[tuple[t.Expr, Span, t.Block]] = []
        otherwise: t.Block = ()
        else_span = None
        while start := self.accept("if"):
            if len(cases) == MAX_CASES:
                raise Unparsable(f"more than {MAX_CASES} cases in a row", start.span, "use an array")
            test = self.expression()
            cases.append((test, self.since(start), self._block()))
            if not (word := self.accept("else")):
                break
            if not self.sees("if"):
                otherwise, else_span = self._block(), word.span
                break
        for test, span, then in reversed(cases):
            otherwise, else_span = (t.If(test, then, otherwise, else_span, span=span),), None
        return otherwise[0]

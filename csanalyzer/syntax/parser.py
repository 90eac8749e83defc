"""The grammar of statements and declarations. After an error it goes on at the next line."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from csanalyzer.diagnostics import Diagnostic, Span, did_you_mean
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.cursor import Unparsable
from csanalyzer.syntax.expressions import MAX_CASES, ExpressionParser
from csanalyzer.syntax.lexer import Token

C = TypeVar("C", bound=t.Commented)
VERBS = ("setalarm", "schedule", "cancel", "insert", "remove", "observe", "assert", "activate", "start")
_ASSIGNMENTS = ("=", ":=", "+=", "-=")
_STEPS = ("after", "loop", "hold", "wait", "passivate")
_NOT_YET = ("module", "import", "flow")
_TOP_LEVEL = ("cluster", "event", "activity", "object", "function", "report")
_MAX_ERRORS = 100


def parse(text: str) -> tuple[t.File, list[Diagnostic]]:
    """All that could be read, and the syntax errors."""
    parser = _Parser(text)
    return parser.file(), parser.errors


def parse_expression(text: str) -> t.Expr | None:
    parser = ExpressionParser(text)
    try:
        expr = parser.expression()
    except Unparsable:
        return None
    return expr if parser.peek().kind == "end" else None


class _Parser(ExpressionParser):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.errors: list[Diagnostic] = []
        self.unread: set[str] = set()
        self.forms: dict[str, Callable[[], t.Decl]] = {
            "input": self._input,
            "assume": lambda: t.Assume(self.expression()),
            "const": self._const,
            "type": self._type_declaration,
            "record": self._record,
            "object": self._object,
            "function": self._function,
            "cluster": self._cluster,
            "event": lambda: self._event(False),
            "activity": self._activity,
            "process": lambda: t.Process(self.name("the process's name").text, self._parameters(), self._block()),
            "multi": self._multi_event,
            "priority": self._priority,
            "invariant": self._invariant,
            "live": self._live,
            "report": self._report,
            "shares": lambda: t.Shares(self._names(",", "an attribute's name")),
        }

    def file(self) -> t.File:
        start, name = self.peek(), "model"
        try:
            self.expect("model", "a file starts with `model NAME`")
            name = self.name("the model's name").text
        except Unparsable as error:
            self.errors.append(error.diagnostic)
            while not self.peek().starts_line:
                self.take()
        header = self._commented(t.File(name, (), span=self.since(start)), 0)
        declarations = self._sequence(self._declaration, None)
        return replace(header, declarations=declarations, closing=self.peek().comments, unread=frozenset(self.unread))

    # Sequences, comments and recovery

    def _sequence(self, item: Callable[[], C], opener: Token | None) -> tuple[C, ...]:
        items: list[C] = []
        while not (opener and self.accept("}")):
            if self.accept(";"):
                continue
            if self.peek().kind == "end" or (opener and self._has_left_block(item == self._statement)):
                if opener:
                    self.errors.append(Unparsable("this `{` is never closed", opener.span, "add a `}`").diagnostic)
                break
            first = self.at
            try:
                items.append(self._commented(item(), first))
            except Unparsable as error:
                self.errors.append(error.diagnostic)
                self._recover(first, opener is not None)
        return tuple(items)

    def _has_left_block(self, statements: bool) -> bool:
        words = self.forms if statements else _TOP_LEVEL
        return self.peek().key in words and self.peek(1).kind == "name" and not self.peek(1).starts_line

    def _recover(self, first: int, in_block: bool) -> None:
        failed, self.at, depth = self.at, first, 0
        unopened = not in_block and self.tokens[first].key in ("cluster", "event", "multi")
        give_up = len(self.errors) >= _MAX_ERRORS
        while (token := self.peek()).kind != "end":
            if self.at > first and self.at >= failed and not give_up:
                if depth <= 0 and in_block and token.key in ("}", ";"):
                    break
                resumes = token.kind == "name" or token.key in ("if", "for", "let", "stop")
                if unopened:  # its `{` may be missing, so its statements are no declarations
                    resumes = self._has_left_block(True) or (
                        self.starts_attribute() and self.tokens[self.at - 1].key == "}"
                    )
                if token.starts_line and resumes and (depth <= 0 or self._has_left_block(False)):
                    break
            depth += {"{": 1, "}": -1}.get(token.key, 0)
            self.unread.add(self.take().text)

    def _commented(self, node: C, first: int) -> C:
        """Give the node the comments among its tokens that no inner node has taken."""
        comments: list[str] = []
        remark = None
        for token in self.tokens[first : self.at]:
            comments += token.comments
            if token.remark and remark is None:
                remark = token.remark
            elif token.remark:
                comments.append(token.remark)
            token.comments, token.remark = (), None
        return replace(node, comments=tuple(comments), remark=remark) if comments or remark else node

    # Declarations

    def _declaration(self) -> t.Decl:
        start = self.peek()
        if self.starts_attribute():
            return self._attribute()
        if start.key in self.forms:
            self.take()
            name = self.peek(start.key == "multi")
            declaration = self.forms[start.key]()
            if isinstance(declaration, t.Assume | t.Priority | t.Live | t.Shares):
                return replace(declaration, span=self.since(start))
            end = name.span.column + name.span.length if name.span.line == start.span.line else 0
            return replace(declaration, span=start.span._replace(length=max(end - start.span.column, 1)))
        if start.key in _NOT_YET:
            raise Unparsable(
                f"this version does not read `{start.key}` declarations",
                start.span,
                "write clusters, events, activities or processes",
            )
        if start.kind == "reserved" and self.peek(1).key in (":", "["):
            self.name("a declaration")
        hint = did_you_mean(start.text, self.forms) if start.kind == "name" else None
        if start.kind == "name" and self.peek(1).key in _ASSIGNMENTS:
            hint = f"an attribute needs a type, as in `{start.text}: int = 0`; actions belong in a cluster"
        raise self.unexpected("a declaration", hint or "such as `name: type`, `input`, `cluster` or `report`")

    def _attribute(self) -> t.Decl:
        name = self.take()
        if self.accept("("):
            params = self.listed(self._signal_parameter, ")")
            self.expect(":")
            multi = bool(self.accept("multi"))
            self.expect("signal", "only a signal has `(...)`: an array is written `name[1..n]: type`")
            return t.Signal(name.text, params, multi, span=name.span)
        indices = self._indices()
        self.expect(":")
        return t.Attribute(name.text, indices, self.type(), self._optional_value(), span=name.span)

    def _signal_parameter(self) -> t.Type:
        return self._parameter().type if self.peek(1).key == ":" else self.type()

    def _indices(self) -> tuple[t.Type, ...]:
        indices: tuple[t.Type, ...] = ()
        while self.accept("["):
            if self.sees("]"):
                raise self.unexpected("the type of the index", "write `name[1..n]`")
            indices += self.listed(self.type, "]")
        return indices

    def _optional_value(self) -> t.Expr | None:
        return self.expression() if self.accept("=", ":=") else None

    def _value(self) -> t.Expr:
        if not self.accept(":="):
            self.expect("=")
        return self.expression()

    def _parameter(self) -> t.Param:
        name = self.name("a name")
        self.expect(":", f"give it a type, as in `{name.text}: 1..n`")
        return t.Param(name.text, self.type(), span=name.span)

    def _parameters(self) -> tuple[t.Param, ...]:
        return self.listed(self._parameter, ")") if self.accept("(") else ()

    def _names(self, separator: str, what: str) -> tuple[t.Name, ...]:
        names = [self.name(what)]
        while self.accept(separator):
            names.append(self.name(what))
        return tuple(t.Name(name.text, span=name.span) for name in names)

    def _input(self) -> t.Decl:
        param = self._parameter()
        return t.Input(param.name, param.type, self._optional_value())

    def _const(self) -> t.Decl:
        name = self.name("the constant's name").text
        return t.Const(name, self.type() if self.accept(":") else None, self._value())

    def _type_declaration(self) -> t.Decl:
        name = self.name("the type's name").text
        self.expect("=")
        return t.TypeDecl(name, self.type())

    def _record(self) -> t.Decl:
        name = self.name("the record's name").text
        self.expect("{")
        fields = []
        while not self.accept("}"):
            fields.append(self._parameter())
            self.accept(",", ";")
        return t.Record(name, tuple(fields))

    def _object(self) -> t.Decl:
        name, indices = self.name("the object's name").text, self._indices()
        with self.nested():
            return t.Object(name, indices, self._sequence(self._declaration, self.expect("{")))

    def _function(self) -> t.Decl:
        name, params = self.name("the function's name").text, self._parameters()
        self.expect(":", "give the result's type, as in `function f(x: int): real = ...`")
        return t.Function(name, params, self.type(), self._optional_value())

    def _cluster(self) -> t.Decl:
        name, params = self.name("the cluster's name").text, self._parameters()
        self.expect("when", f"write `cluster {name} when CONDITION {{ ... }}`")
        return t.ClusterDecl(name, params, self.expression(), self._block())

    def _activity(self) -> t.Decl:
        name, params = self.name("the activity's name"), self._parameters()
        if name.key == "initialization" and self.sees("{"):
            return t.Activity(name.text, params, t.Name(name.key, span=name.span), self._block())
        self.expect("when", f"write `activity {name.text} when CONDITION {{ ... }}`")
        return t.Activity(name.text, params, self.expression(), self._block())

    def _multi_event(self) -> t.Decl:
        self.expect("event")
        return self._event(True)

    def _event(self, multi: bool) -> t.Decl:
        return t.Event(self.name("the event's name").text, self._parameters(), multi, self._block())

    def _priority(self) -> t.Decl:
        names = self._names(">", "a cluster's name")
        if len(names) > 1:
            return t.Priority(names)
        if not self.accept("by"):
            raise self.unexpected("`>` or `by`", "write `priority a > b` or `priority a by KEY`")
        return t.Priority(names, self.expression())

    def _invariant(self) -> t.Decl:
        name = self.name("the invariant's name").text
        self.expect(":", "write `invariant NAME: CONDITION`")
        return t.Invariant(name, self.expression())

    def _live(self) -> t.Decl:
        name = self.name("a cluster's name")
        condition = self.expression() if self.accept_keyword("while") else None
        return t.Live(t.Name(name.text, span=name.span), condition)

    def _report(self) -> t.Decl:
        return t.Report(self.name("the report's name").text, self._value())

    # Statements

    def _block(self) -> t.Block:
        with self.nested():
            return self._sequence(self._statement, self.expect("{", "actions stand between `{` and `}`"))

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
        if start.key == "while" and self.peek(1).key not in (*_ASSIGNMENTS, "[", "."):
            self.take()
            test = self.expression()
            span = self.since(start)
            return t.While(test, self._block(), span=span)
        if start.key in _STEPS and self.peek(1).key not in (*_ASSIGNMENTS, "[", "."):
            return self._step()
        if self.peek(1).key == "(":
            return self._action()
        target = self.postfix()
        if not (sign := self.accept(*_ASSIGNMENTS)):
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
                ways = self._sequence(self._way, self.take())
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
        if self.sees("as") and self.peek(1).key not in (*_ASSIGNMENTS, "[", "."):
            self.take()
            return self.name("the step's name").text
        return None

    def _action(self) -> t.Stmt:
        start = self.take()
        if start.key not in VERBS:
            hint = did_you_mean(start.text, VERBS) or f"the actions are {', '.join(VERBS)}"
            raise Unparsable(f"`{start.text}` is not an action", start.span, hint)
        self.take()
        return t.Action(start.key, self.listed(self.expression, ")"), span=self.since(start))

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

"""The grammar of the declarations of a flat model."""

from dataclasses import replace

from csanalyzer.diagnostics import did_you_mean
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.sequences import OUTSIDE_OBJECTS
from csanalyzer.syntax.statements import ASSIGNMENTS, StatementParser

# Findings point at the whole of these, and at the keyword and name of the others.
_NAMELESS = (t.Assume, t.Priority, t.Live, t.Shares, t.Couple)


class DeclarationParser(StatementParser):
    def __init__(self, text: str, path: str) -> None:
        super().__init__(text, path)
        self.forms |= {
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
            "flow": self._flow,
            "shares": self._shares,
        }

    def _declaration(self) -> t.Decl:
        start = self.peek()
        if self.starts_attribute():
            return self._attribute()
        if start.key in self.forms and not (start.kind == "reserved" and self.peek(1).key in (":", "[")):
            self.take()
            name = self.peek(start.key == "multi")
            declaration = self.forms[start.key]()
            if isinstance(declaration, _NAMELESS):
                return replace(declaration, span=self.since(start))
            if isinstance(declaration, t.Trap):
                return declaration
            end = name.span.column + name.span.length if name.span.line == start.span.line else 0
            return replace(declaration, span=start.span._replace(length=max(end - start.span.column, 1)))
        if start.kind == "reserved" and self.peek(1).key in (":", "["):
            self.name("a declaration")
        hint = did_you_mean(start.text, self.forms) if start.kind == "name" else None
        if start.kind == "name" and self.peek(1).key in ASSIGNMENTS:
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

    def _parameter(self) -> t.Param:
        name = self.name("a name")
        self.expect(":", f"give it a type, as in `{name.text}: 1..n`")
        return t.Param(name.text, self.type(), span=name.span)

    def _parameters(self) -> tuple[t.Param, ...]:
        return self.listed(self._parameter, ")") if self.accept("(") else ()

    def _shares(self) -> t.Decl:
        names = [self.name("an attribute's name")]
        while self.accept(","):
            names.append(self.name("an attribute's name"))
        return t.Shares(tuple(t.Name(name.text, span=name.span) for name in names))

    def _input(self) -> t.Decl:
        param = self._parameter()
        return t.Input(param.name, param.type, self._optional_value())

    def _const(self) -> t.Decl:
        name, indices = self.name("the constant's name").text, self._indices()
        type_ = self.type() if self.accept(":") else None
        if not indices and self.peek(1).key != "[":
            return t.Const(name, type_, self._value())
        if not self.accept(":="):
            self.expect("=")
        return t.Table(name, indices, type_, self.row())

    def _flow(self) -> t.Decl:
        name, primed = self.name("an attribute's name").text, self.accept("'")
        params: tuple[t.Param, ...] = ()
        while opener := self.accept("[", "("):
            params += self.listed(self._variable, "]" if opener.key == "[" else ")")
        if not primed:
            self.expect("'", f"write `flow {name}' = RATE`")
        return t.Flow(name, params, self._value())

    def _variable(self) -> t.Param:
        """A name, and its type unless the place tells it."""
        name = self.name("a variable's name")
        return t.Param(name.text, self.type() if self.accept(":", "in") else t.UNKNOWN, span=name.span)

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
            return t.Object(name, indices, self._sequence(self._declaration, self.expect("{"), OUTSIDE_OBJECTS))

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

    def _reference(self, what: str) -> t.Expr:
        """A name, which may go through components: `shop.station[k].finish`."""
        if self.peek().kind == "name" and self.peek(1).key in (".", "["):
            return self.postfix(calls=False)
        name = self.name(what)
        return t.Name(name.text, span=name.span)

    def _cluster_name(self) -> t.Name:
        reference = self._reference("a cluster's name")
        if isinstance(reference, t.Name):
            return reference
        return t.Dotted(_without_indices(reference), reference=reference, span=reference.span)

    def _priority(self) -> t.Decl:
        names: tuple[t.Name, ...] = (self._cluster_name(),)
        while self.accept(">"):
            names += (self._cluster_name(),)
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
        return t.Live(self._cluster_name(), self.expression() if self.accept_keyword("while") else None)

    def _report(self) -> t.Decl:
        return t.Report(self.name("the report's name").text, self._value())


def _without_indices(reference: t.Expr) -> str:
    match reference:
        case t.Field(record=owner) | t.Member(owner=owner):
            return f"{_without_indices(owner)}.{reference.name}"
        case t.Index():
            return reference.array.id
    return reference.id if isinstance(reference, t.Name) else ""

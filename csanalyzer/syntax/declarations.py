"""Parses the declarations of a flat model."""

from collections.abc import Callable, Collection

from csanalyzer.syntax import tree as t
from csanalyzer.syntax.clauses import ClauseParser
from csanalyzer.syntax.cursor import Cursor
from csanalyzer.syntax.expressions import ExpressionParser
from csanalyzer.syntax.sequences import OUTSIDE_OBJECTS
from csanalyzer.syntax.statements import StatementParser

# How to read each declaration that starts with a keyword, once the keyword has been taken.
DeclarationForms = dict[str, Callable[[], t.Decl]]
# A function that parses `{ declarations }`. Its argument has the keywords that cannot stand inside the braces: meeting
# one of them shows that the `}` is missing.
Members = Callable[[Collection[str]], tuple[t.Decl, ...]]


class DeclarationParser:
    """Parses the declarations of a flat model.

    `forms` maps each keyword to a function that parses the rest of the declaration. The caller sets its span.
    """

    def __init__(
        self,
        cursor: Cursor,
        expressions: ExpressionParser,
        clauses: ClauseParser,
        statements: StatementParser,
        members: Members,
    ) -> None:
        self._cursor, self._expressions, self._clauses = cursor, expressions, clauses
        self._statements, self._members = statements, members
        self.forms: DeclarationForms = {
            "input": self._input,
            "assume": lambda: t.Assume(self._expressions.expression()),
            "const": self._const,
            "type": self._type_declaration,
            "record": self._record,
            "object": self._object,
            "function": self._function,
            "cluster": self._cluster,
            "event": lambda: self._event(False),
            "activity": self._activity,
            "process": self._process,
            "multi": self._multi_event,
            "priority": self._priority,
            "invariant": self._invariant,
            "live": self._live,
            "report": self._report,
            "flow": self._flow,
            "shares": self._shares,
        }

    def attribute(self) -> t.Decl:
        """Parse an attribute or a signal, which are the declarations without a keyword."""
        cursor = self._cursor
        name = cursor.take()
        if cursor.accept("("):
            params = cursor.listed(self._clauses.argument_type, ")")
            cursor.expect(":")
            multi = bool(cursor.accept("multi"))
            cursor.expect("signal", "only a signal has `(...)`: an array is written `name[1..n]: type`")
            return t.Signal(name.text, params, multi, span=name.span)
        indices = self._clauses.indices()
        cursor.expect(":")
        return t.Attribute(name.text, indices, self._expressions.type(), self._optional_value(), span=name.span)

    def _optional_value(self) -> t.Expr | None:
        return self._expressions.expression() if self._cursor.accept("=", ":=") else None

    def _shares(self) -> t.Decl:
        names = [self._cursor.name("an attribute's name")]
        while self._cursor.accept(","):
            names.append(self._cursor.name("an attribute's name"))
        return t.Shares(tuple(t.Name(name.text, span=name.span) for name in names))

    def _input(self) -> t.Decl:
        param = self._clauses.parameter()
        return t.Input(param.name, param.type, self._optional_value())

    def _const(self) -> t.Decl:
        cursor = self._cursor
        name, indices = cursor.name("the constant's name").text, self._clauses.indices()
        type_ = self._expressions.type() if cursor.accept(":") else None
        if not indices and cursor.peek(1).key != "[":
            return t.Const(name, type_, self._expressions.value())
        if not cursor.accept(":="):
            cursor.expect("=")
        return t.Table(name, indices, type_, self._expressions.row())

    def _flow(self) -> t.Decl:
        cursor = self._cursor
        name, primed = cursor.name("an attribute's name").text, cursor.accept("'")
        params: tuple[t.Param, ...] = ()
        while opener := cursor.accept("[", "("):
            params += cursor.listed(self._clauses.variable, "]" if opener.key == "[" else ")")
        if not primed:
            cursor.expect("'", f"write `flow {name}' = RATE`")
        return t.Flow(name, params, self._expressions.value())

    def _type_declaration(self) -> t.Decl:
        name = self._cursor.name("the type's name").text
        self._cursor.expect("=")
        return t.TypeDecl(name, self._expressions.type())

    def _record(self) -> t.Decl:
        name = self._cursor.name("the record's name").text
        self._cursor.expect("{")
        fields = []
        while not self._cursor.accept("}"):
            fields.append(self._clauses.parameter())
            self._cursor.accept(",", ";")
        return t.Record(name, tuple(fields))

    def _object(self) -> t.Decl:
        name, indices = self._cursor.name("the object's name").text, self._clauses.indices()
        return t.Object(name, indices, self._members(OUTSIDE_OBJECTS))

    def _function(self) -> t.Decl:
        name, params = self._cursor.name("the function's name").text, self._clauses.parameters()
        self._cursor.expect(":", "give the result's type, as in `function f(x: int): real = ...`")
        return t.Function(name, params, self._expressions.type(), self._optional_value())

    def _cluster(self) -> t.Decl:
        name, params = self._cursor.name("the cluster's name").text, self._clauses.parameters()
        self._cursor.expect("when", f"write `cluster {name} when CONDITION {{ ... }}`")
        return t.ClusterDecl(name, params, self._expressions.expression(), self._statements.block())

    def _activity(self) -> t.Decl:
        name, params = self._cursor.name("the activity's name"), self._clauses.parameters()
        if name.key == "initialization" and self._cursor.sees("{"):
            return t.Activity(name.text, params, t.Name(name.key, span=name.span), self._statements.block())
        self._cursor.expect("when", f"write `activity {name.text} when CONDITION {{ ... }}`")
        return t.Activity(name.text, params, self._expressions.expression(), self._statements.block())

    def _process(self) -> t.Decl:
        return t.Process(
            self._cursor.name("the process's name").text, self._clauses.parameters(), self._statements.block()
        )

    def _multi_event(self) -> t.Decl:
        self._cursor.expect("event")
        return self._event(True)

    def _event(self, multi: bool) -> t.Decl:
        return t.Event(
            self._cursor.name("the event's name").text, self._clauses.parameters(), multi, self._statements.block()
        )

    def _cluster_name(self) -> t.Name:
        reference = self._clauses.reference("a cluster's name")
        if isinstance(reference, t.Name):
            return reference
        return t.Dotted(_without_indices(reference), reference=reference, span=reference.span)

    def _priority(self) -> t.Decl:
        names: tuple[t.Name, ...] = (self._cluster_name(),)
        while self._cursor.accept(">"):
            names += (self._cluster_name(),)
        if len(names) > 1:
            return t.Priority(names)
        if not self._cursor.accept("by"):
            raise self._cursor.unexpected("`>` or `by`", "write `priority a > b` or `priority a by KEY`")
        return t.Priority(names, self._expressions.expression())

    def _invariant(self) -> t.Decl:
        name = self._cursor.name("the invariant's name").text
        self._cursor.expect(":", "write `invariant NAME: CONDITION`")
        return t.Invariant(name, self._expressions.expression())

    def _live(self) -> t.Decl:
        return t.Live(
            self._cluster_name(), self._expressions.expression() if self._cursor.accept_keyword("while") else None
        )

    def _report(self) -> t.Decl:
        return t.Report(self._cursor.name("the report's name").text, self._expressions.value())


def _without_indices(reference: t.Expr) -> str:
    match reference:
        case t.Field(record=owner) | t.Member(owner=owner):
            return f"{_without_indices(owner)}.{reference.name}"
        case t.Index():
            return reference.array.id
    return reference.id if isinstance(reference, t.Name) else ""

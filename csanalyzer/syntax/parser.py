"""Parses a file. After a syntax error it goes on at the next statement or declaration, to report all at once."""

from collections.abc import Collection
from dataclasses import replace

from csanalyzer.diagnostics import Diagnostic, did_you_mean
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.clauses import ClauseParser
from csanalyzer.syntax.cursor import Cursor, Unparsable
from csanalyzer.syntax.declarations import DeclarationForms, DeclarationParser
from csanalyzer.syntax.expressions import ExpressionParser
from csanalyzer.syntax.modules import ModuleParser
from csanalyzer.syntax.sequences import SequenceParser
from csanalyzer.syntax.statements import ASSIGNMENTS, StatementParser

# What a file without a `model` line may hold.
_LIBRARY = (t.Import, t.Module, t.TypeDecl, t.Record, t.Function, t.Const, t.Table)
_LIBRARY_WORDS = ("import", "module", "type", "record", "function", "const")
# The span of these declarations is their whole first line. That of most others is their keyword and name.
_NAMELESS = (t.Assume, t.Priority, t.Live, t.Shares, t.Couple)


def parse(text: str, path: str = "") -> tuple[t.File, list[Diagnostic]]:
    """The tree of all that could be read, and the syntax errors. `path` goes into the spans of an imported file."""
    return _FileParser(Cursor(text, path)).file()


def parse_expression(text: str) -> t.Expr | None:
    """The tree of the text, or None unless all of it is one expression."""
    cursor = Cursor(text)
    try:
        expr = ExpressionParser(cursor).expression()
    except Unparsable:
        return None
    return expr if cursor.peek().kind == "end" else None


class _FileParser:
    """Puts the parts of the parser together, and hands each declaration to the part that knows its keyword."""

    def __init__(self, cursor: Cursor) -> None:
        self._cursor = cursor
        self._forms: DeclarationForms = {}
        # `keys()` is a live view, so the sequence parser also sees the keywords that are added below.
        self._sequences = SequenceParser(cursor, self._forms.keys())
        expressions = ExpressionParser(cursor)
        clauses = ClauseParser(cursor, expressions)
        statements = StatementParser(cursor, expressions, self._sequences)
        self._flat = DeclarationParser(cursor, expressions, clauses, statements, self._members)
        self._forms |= self._flat.forms | ModuleParser(cursor, expressions, clauses, statements, self._members).forms

    def file(self) -> tuple[t.File, list[Diagnostic]]:
        start = self._cursor.peek()
        nameless = self._cursor.unexpected("`model`", "a file starts with `model NAME`")
        header = t.File("", (), span=start.span) if self._cursor.sees(*_LIBRARY_WORDS) else self._header()
        declarations = self._sequences.sequence(self._declaration, None)
        if not header.name and not all(isinstance(decl, _LIBRARY) for decl in declarations):
            self._sequences.errors.append(nameless.diagnostic)
        closing, unread = self._cursor.peek().comments, frozenset(self._sequences.unread)
        return replace(header, declarations=declarations, closing=closing, unread=unread), self._sequences.errors

    def _header(self) -> t.File:
        cursor = self._cursor
        start, name = cursor.peek(), "model"
        try:
            cursor.expect("model", "a file starts with `model NAME`")
            name = cursor.name("the model's name").text
        except Unparsable as error:
            self._sequences.errors.append(error.diagnostic)
            while not cursor.peek().starts_line:
                cursor.take()
        return self._sequences.commented(t.File(name, (), span=cursor.since(start)), 0)

    def _members(self, foreign: Collection[str]) -> tuple[t.Decl, ...]:
        with self._cursor.nested():
            return self._sequences.sequence(self._declaration, self._cursor.expect("{"), foreign)

    def _declaration(self) -> t.Decl:
        cursor = self._cursor
        start = cursor.peek()
        if cursor.starts_attribute():
            return self._flat.attribute()
        if start.key in self._forms and not (start.kind == "reserved" and cursor.peek(1).key in (":", "[")):
            cursor.take()
            name = cursor.peek(start.key == "multi")
            declaration = self._forms[start.key]()
            if isinstance(declaration, _NAMELESS):
                return replace(declaration, span=cursor.since(start))
            if isinstance(declaration, t.Trap):
                return declaration
            end = name.span.column + name.span.length if name.span.line == start.span.line else 0
            return replace(declaration, span=start.span._replace(length=max(end - start.span.column, 1)))
        if start.kind == "reserved" and cursor.peek(1).key in (":", "["):
            cursor.name("a declaration")
        hint = did_you_mean(start.text, self._forms) if start.kind == "name" else None
        if start.kind == "name" and cursor.peek(1).key in ASSIGNMENTS:
            hint = f"an attribute needs a type, as in `{start.text}: int = 0`; actions belong in a cluster"
        raise cursor.unexpected("a declaration", hint or "such as `name: type`, `input`, `cluster` or `report`")

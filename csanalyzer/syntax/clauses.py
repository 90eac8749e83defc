"""Parses the clauses that several kinds of declaration share: parameters, indices and references."""

from csanalyzer.syntax import tree as t
from csanalyzer.syntax.cursor import Cursor
from csanalyzer.syntax.expressions import ExpressionParser


class ClauseParser:
    """Parses the parts of a declaration that stand between its keyword and its body."""

    def __init__(self, cursor: Cursor, expressions: ExpressionParser) -> None:
        self._cursor, self._expressions = cursor, expressions

    def parameter(self) -> t.Param:
        name = self._cursor.name("a name")
        self._cursor.expect(":", f"give it a type, as in `{name.text}: 1..n`")
        return t.Param(name.text, self._expressions.type(), span=name.span)

    def parameters(self) -> tuple[t.Param, ...]:
        """Parse `(a: T, b: U)`, if a `(` comes next."""
        return self._cursor.listed(self.parameter, ")") if self._cursor.accept("(") else ()

    def argument_type(self) -> t.Type:
        """Parse the type of an argument of a signal or a port. A name before it is allowed, and dropped."""
        return self.parameter().type if self._cursor.peek(1).key == ":" else self._expressions.type()

    def variable(self) -> t.Param:
        """Parse a name with an optional type. If the type is left out, it is `UNKNOWN`."""
        name = self._cursor.name("a variable's name")
        return t.Param(
            name.text, self._expressions.type() if self._cursor.accept(":", "in") else t.UNKNOWN, span=name.span
        )

    def indices(self) -> tuple[t.Type, ...]:
        """Parse any number of `[T, U]`, and return all their types."""
        indices: tuple[t.Type, ...] = ()
        while self._cursor.accept("["):
            if self._cursor.sees("]"):
                raise self._cursor.unexpected("the type of the index", "write `name[1..n]`")
            indices += self._cursor.listed(self._expressions.type, "]")
        return indices

    def reference(self, what: str) -> t.Expr:
        """Parse a name, which may go through components: `shop.station[k].finish`."""
        if self._cursor.peek().kind == "name" and self._cursor.peek(1).key in (".", "["):
            return self._expressions.postfix(calls=False)
        name = self._cursor.name(what)
        return t.Name(name.text, span=name.span)

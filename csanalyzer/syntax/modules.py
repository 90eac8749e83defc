"""Parses the declarations that compose a model from modules."""

from dataclasses import replace
from typing import Literal

from csanalyzer.syntax import tree as t
from csanalyzer.syntax.clauses import ClauseParser
from csanalyzer.syntax.cursor import Cursor, Unparsable
from csanalyzer.syntax.declarations import DeclarationForms, Members
from csanalyzer.syntax.expressions import ExpressionParser
from csanalyzer.syntax.statements import StatementParser


class ModuleParser:
    """Parses imports, modules, ports, components, couplings and traps. `forms` maps each keyword to its parser."""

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
            "import": self._import,
            "module": self._module,
            "in": lambda: self._port("in"),
            "out": lambda: self._port("out"),
            "component": self._component,
            "couple": self._couple,
            "trap": self._trap,
        }

    def _import(self) -> t.Decl:
        if self._cursor.peek().kind != "string":
            found = self._cursor.unexpected("a file's name in double quotes").diagnostic
            raise Unparsable(found.message, found.span, 'write `import "parts.cspec"`')
        return t.Import(self._cursor.take().text[1:-1])

    def _module(self) -> t.Decl:
        name, params = self._cursor.name("the module's name").text, self._clauses.parameters()
        return t.Module(name, params, self._members(("module",)))

    def _port(self, direction: Literal["in", "out"]) -> t.Decl:
        cursor = self._cursor
        name = cursor.name("the port's name").text
        if cursor.sees(":", "["):
            hint = f"write `{direction} {name}(T)`; where there would be an array of ports, send the index along"
            raise cursor.unexpected("`(`", hint)
        return t.Port(direction, name, cursor.listed(self._clauses.argument_type, ")") if cursor.accept("(") else ())

    def _component(self) -> t.Decl:
        cursor = self._cursor
        name = cursor.name("the component's name").text
        indices: tuple[t.Param, ...] = ()
        while cursor.accept("["):
            indices += cursor.listed(self._dimension, "]")
        cursor.expect(":", f"write `component {name}: MODULE(arguments)`")
        module = cursor.name("a module's name")
        args = cursor.listed(self._expressions.expression, ")") if cursor.accept("(") else ()
        return t.Component(name, indices, t.Name(module.text, span=module.span), args)

    def _dimension(self) -> t.Param:
        start = self._cursor.peek()
        return (
            self._clauses.variable()
            if self._cursor.peek(1).key in (":", "in")
            else t.Param("", self._expressions.type(), span=start.span)
        )

    def _couple(self) -> t.Decl:
        sources = self._ports()
        self._cursor.expect("->", "write `couple a.send -> b.put`; the arguments go along by themselves")
        targets = self._ports()
        binders: list[t.Param] = []
        while self._cursor.accept("for", *("," if binders else ())):
            variable, domain = self._expressions.binder()
            binders.append(replace(variable, type=domain))
        return t.Couple(
            sources,
            targets,
            tuple(binders),
            self._expressions.expression() if self._cursor.accept_keyword("where") else None,
        )

    def _ports(self) -> tuple[t.Expr, ...]:
        ports = [self._clauses.reference("a port")]
        while self._cursor.accept(","):
            ports.append(self._clauses.reference("a port"))
        return tuple(ports)

    def _trap(self) -> t.Decl:
        cursor = self._cursor
        keyword = cursor.tokens[cursor.at - 1]
        target = self._clauses.reference("a component's cluster")
        span = cursor.since(keyword)
        params = cursor.listed(self._clauses.variable, ")") if cursor.accept("(") else ()
        return t.Trap(target, params, self._statements.block(), span=span)

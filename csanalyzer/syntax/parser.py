"""The grammar of files and modules. After an error the parser goes on at the next line."""

from dataclasses import replace
from typing import Literal

from csanalyzer.diagnostics import Diagnostic
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.cursor import Unparsable
from csanalyzer.syntax.declarations import DeclarationParser
from csanalyzer.syntax.expressions import ExpressionParser

# What a file without a `model` line may hold.
_LIBRARY = (t.Import, t.Module, t.TypeDecl, t.Record, t.Function, t.Const, t.Table)
_LIBRARY_WORDS = ("import", "module", "type", "record", "function", "const")


def parse(text: str, path: str = "") -> tuple[t.File, list[Diagnostic]]:
    """All that could be read, and the syntax errors. `path` goes into the spans of an imported file."""
    parser = _Parser(text, path)
    return parser.file(), parser.errors


def parse_expression(text: str) -> t.Expr | None:
    parser = ExpressionParser(text)
    try:
        expr = parser.expression()
    except Unparsable:
        return None
    return expr if parser.peek().kind == "end" else None


class _Parser(DeclarationParser):
    def __init__(self, text: str, path: str) -> None:
        super().__init__(text, path)
        self.forms |= {
            "import": self._import,
            "module": self._module,
            "in": lambda: self._port("in"),
            "out": lambda: self._port("out"),
            "component": self._component,
            "couple": self._couple,
            "trap": self._trap,
        }

    def file(self) -> t.File:
        start = self.peek()
        nameless = self.unexpected("`model`", "a file starts with `model NAME`")
        header = t.File("", (), span=start.span) if self.sees(*_LIBRARY_WORDS) else self._header()
        declarations = self._sequence(self._declaration, None)
        if not header.name and not all(isinstance(decl, _LIBRARY) for decl in declarations):
            self.errors.append(nameless.diagnostic)
        return replace(header, declarations=declarations, closing=self.peek().comments, unread=frozenset(self.unread))

    def _header(self) -> t.File:
        start, name = self.peek(), "model"
        try:
            self.expect("model", "a file starts with `model NAME`")
            name = self.name("the model's name").text
        except Unparsable as error:
            self.errors.append(error.diagnostic)
            while not self.peek().starts_line:
                self.take()
        return self._commented(t.File(name, (), span=self.since(start)), 0)

    def _import(self) -> t.Decl:
        if self.peek().kind != "string":
            found = self.unexpected("a file's name in double quotes").diagnostic
            raise Unparsable(found.message, found.span, 'write `import "parts.cspec"`')
        return t.Import(self.take().text[1:-1])

    def _module(self) -> t.Decl:
        name, params = self.name("the module's name").text, self._parameters()
        with self.nested():
            return t.Module(name, params, self._sequence(self._declaration, self.expect("{"), ("module",)))

    def _port(self, direction: Literal["in", "out"]) -> t.Decl:
        name = self.name("the port's name").text
        if self.sees(":", "["):
            hint = f"write `{direction} {name}(T)`; where there would be an array of ports, send the index along"
            raise self.unexpected("`(`", hint)
        return t.Port(direction, name, self.listed(self._signal_parameter, ")") if self.accept("(") else ())

    def _component(self) -> t.Decl:
        name = self.name("the component's name").text
        indices: tuple[t.Param, ...] = ()
        while self.accept("["):
            indices += self.listed(self._dimension, "]")
        self.expect(":", f"write `component {name}: MODULE(arguments)`")
        module = self.name("a module's name")
        args = self.listed(self.expression, ")") if self.accept("(") else ()
        return t.Component(name, indices, t.Name(module.text, span=module.span), args)

    def _dimension(self) -> t.Param:
        start = self.peek()
        return self._variable() if self.peek(1).key in (":", "in") else t.Param("", self.type(), span=start.span)

    def _couple(self) -> t.Decl:
        sources = self._ports()
        self.expect("->", "write `couple a.send -> b.put`; the arguments go along by themselves")
        targets = self._ports()
        binders: list[t.Param] = []
        while self.accept("for", *("," if binders else ())):
            variable, domain = self.binder()
            binders.append(replace(variable, type=domain))
        return t.Couple(sources, targets, tuple(binders), self.expression() if self.accept_keyword("where") else None)

    def _ports(self) -> tuple[t.Expr, ...]:
        ports = [self._reference("a port")]
        while self.accept(","):
            ports.append(self._reference("a port"))
        return tuple(ports)

    def _trap(self) -> t.Decl:
        keyword = self.tokens[self.at - 1]
        target = self._reference("a component's cluster")
        span = self.since(keyword)
        params = self.listed(self._variable, ")") if self.accept("(") else ()
        return t.Trap(target, params, self._block(), span=span)

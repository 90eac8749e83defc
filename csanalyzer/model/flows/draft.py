"""The declarations that stand for flows, written as text with holes for the user's expressions."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from csanalyzer.diagnostics import Span
from csanalyzer.model.scope import Scope
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import Fresh, words
from csanalyzer.syntax.parser import parse
from csanalyzer.syntax.printer import show_type

AVERAGES_FROM = "averages_from"  # the constant that `run --warmup` sets
_BUILT_IN = ("abs", "exp", "ln", "max", "min", "sqrt", "timeavg", "bool", "real")


class Draft:
    """What it writes points at a line of the user's, and holds no `if` that a rule would look at."""

    def __init__(self, scope: Scope) -> None:
        self.names = Fresh(words(scope.file))
        self.declarations: list[t.Decl] = []
        self._taken = {*scope.functions, *scope.types, *scope.signals}
        self._named: dict[object, str] = {}
        self._holes: dict[str, t.Expr] = {}
        self._comments: tuple[str, ...] = ()

    def __getitem__(self, wanted: str) -> str:
        """A name that the model does not use; the same one each time."""
        return self.named(wanted, None)

    def named(self, wanted: str, purpose: object) -> str:
        """As by `[]`, but another one for each purpose."""
        if (wanted, purpose) not in self._named:
            self._named[wanted, purpose] = self.names.fresh(wanted)
        return self._named[wanted, purpose]

    def __call__(self, expr: t.Expr) -> str:
        """Text that stands for the expression, which keeps its own place in the file."""
        name = self.names.fresh(f"hole{len(self._holes)}_")
        self._holes[name] = expr
        return name

    def say(self, *lines: str) -> None:
        """A comment above the next declaration."""
        self._comments += tuple(f"# {line}" for line in lines)

    def add(self, decl: t.Decl) -> None:
        self.declarations.append(replace(decl, comments=self._comments))
        self._comments = ()

    def has(self, function: str) -> bool:
        return any(isinstance(decl, t.Function) and decl.name == function for decl in self.declarations)

    def once(self, function: t.Function) -> None:
        if not self.has(function.name):
            self.add(function)

    def declare(self, text: str, span: Span) -> None:
        self.add(self.declaration(text, span))

    def function(self, name: str, params: Iterable[t.Param | str], result: str, body: str, span: Span) -> None:
        """A parameter that is only named is a real."""
        typed = (f"{p}: real" if isinstance(p, str) else f"{p.name}: {show_type(p.type)}" for p in params)
        self.declare(f"function {name}({', '.join(typed)}): {result} = {body}", span)

    def declaration(self, text: str, span: Span) -> t.Decl:
        file, errors = parse(f"model draft\n{text}")
        assert not errors, text
        return t.rewrite(file.declarations[0], lambda node: self._finished(node, span))

    def statements(self, text: str, span: Span) -> t.Block:
        event = self.declaration(f"event draft {{ {text} }}", span)
        assert isinstance(event, t.Event)
        return event.body

    def expression(self, text: str, span: Span) -> t.Expr:
        report = self.declaration(f"report draft = {text}", span)
        assert isinstance(report, t.Report)
        return report.value

    def _finished(self, node: t.Node, span: Span) -> t.Node:
        if isinstance(node, t.Name) and node.id in self._holes:
            return t.rewrite(self._holes[node.id], lambda one: replace(one, span=span) if one.span == Span() else one)
        if isinstance(node, t.If):
            node = replace(node, written=False, else_span=None)
        elif isinstance(node, t.Call | t.TypeName) and node.name in _BUILT_IN:
            # Built-ins match in any letter case, and the model may have taken one spelling.
            spellings = (node.name, node.name.title())
            node = replace(node, name=next((one for one in spellings if one not in self._taken), node.name.upper()))
        return replace(node, span=span)


def subscript(parts: Iterable[str]) -> str:
    inside = ", ".join(parts)
    return f"[{inside}]" if inside else ""


def for_each(params: Sequence[t.Param], statements: str) -> str:
    for param in reversed(params if statements else ()):
        statements = f"for {param.name} in {show_type(param.type)} {{ {statements} }}"
    return statements

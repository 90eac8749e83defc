"""Generated code, written as text with holes for trees.

    code = Template(BUILT_IN_CALLS)
    code.statements(f"if length({code(queue)}) > 0 {{ let {code(item.symbol)} = {code(value)} }}")

What fills a hole is never printed, so it keeps its symbols, its places and its grouping. In the text itself a
built-in's name is that built-in, whatever the model declares, and any other name is a declared one.
"""

from collections.abc import Container
from dataclasses import replace

from csanalyzer.diagnostics import Span
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.parser import parse

_TYPES = {"bool": t.BOOL, "int": t.INT, "real": t.REAL}
# The start of each hole's text. The odd character is a letter, so that a hole parses as a name.
_HOLE = "hole\N{LATIN LETTER RETROFLEX CLICK}"


class Template:
    """Parses generated text into trees. The text may contain *holes*, which stand for existing parts of a tree."""

    def __init__(self, built_in: Container[str]) -> None:
        self._built_in = built_in
        self._holes: dict[str, t.Expr | t.Type | t.Symbol] = {}

    def __call__(self, part: t.Expr | t.Type | t.Symbol) -> str:
        """Return a hole: text that stands for `part` until it is parsed.

        The hole of a symbol can be written as a name, as the name that a binder declares, or as the name in a call.
        """
        self._holes[hole := f"{_HOLE}{len(self._holes)}"] = part
        return hole

    def declarations(self, text: str, span: Span = Span()) -> tuple[t.Decl, ...]:  # noqa: B008
        """Parse the text and fill its holes. Each node that has no span of its own gets `span`."""
        file, errors = parse(f"model template\n{text}")
        assert not errors, (text, errors)
        return t.rewrite(file, lambda node: self._filled(replace(node, span=span), span)).declarations

    def statements(self, text: str, span: Span = Span()) -> t.Block:  # noqa: B008
        [event] = self.declarations(f"event template {{\n{text}\n}}", span)
        assert isinstance(event, t.Event)
        return event.body

    def expression(self, text: str, span: Span = Span()) -> t.Expr:  # noqa: B008
        [report] = self.declarations(f"report template = {text}", span)
        assert isinstance(report, t.Report)
        return report.value

    def _filled(self, node: t.Node, span: Span) -> t.Node:
        match node:
            case t.Name() if node.id in self._holes:
                return self._part(node.id, span)
            case t.TypeName() if node.name in self._holes:
                part = self._part(node.name, span)
                return t.ItemsOf(part, span=span) if isinstance(part, t.Expr) else part
            case t.TypeName() if node.name in _TYPES:
                return replace(_TYPES[node.name], span=span)
            case t.Binder() if isinstance(symbol := self._holes.get(node.name), t.Symbol):
                return replace(node, name=symbol.name, serial=symbol.serial)
            case t.Call() if isinstance(symbol := self._holes.get(node.name), t.Symbol):
                return replace(node, name=symbol.name)
            case t.Call(kind="unresolved") if node.name in self._built_in:
                return replace(node, kind="builtin")
        return node

    def _part(self, hole: str, span: Span) -> t.Node:
        part = self._holes[hole]
        if isinstance(part, t.Symbol):
            return replace(part.use() if part.serial else t.Name(part.name), span=span)
        return t.rewrite(part, lambda one: replace(one, span=span) if one.span == Span() else one)

"""Collects the declarations that stand for flows. They are written as text, with holes for the user's expressions."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.model.primitives import BUILT_IN_CALLS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import Fresh, words
from csanalyzer.syntax.templates import Template


class Draft:
    """Collects the declarations that are generated for flows, and helps to write them as text.

    `draft["level_trend"]` gives a generated name. `draft(expr)` gives a *hole*: a string that stands for one of the
    user's expressions, types or locals until the text is parsed. Apart from these the text may use only built-ins, so
    that no name is captured. Generated nodes point at a line of the user's, and their `if`s are marked for rules to
    skip.
    """

    def __init__(self, file: t.File) -> None:
        self.names = Fresh(words(file))
        self.serials = count(1 + max((node.serial for node in t.walk(file) if isinstance(node, t.Binder)), default=0))
        self.declarations: list[t.Decl] = []
        self._code = Template(BUILT_IN_CALLS)
        self._named: dict[object, str] = {}
        self._comments: tuple[str, ...] = ()

    def __getitem__(self, wanted: str) -> str:
        """Returns a name like `wanted` that the model does not use; the same one each time."""
        return self.named(wanted, None)

    def named(self, wanted: str, purpose: object) -> str:
        """Like `draft[wanted]`, but the same `wanted` gives a different name for each `purpose`."""
        if (wanted, purpose) not in self._named:
            self._named[wanted, purpose] = self.names.fresh(wanted)
        return self._named[wanted, purpose]

    def __call__(self, part: t.Expr | t.Type | t.Symbol) -> str:
        """Returns a hole: text that stands for the part, which keeps its own span."""
        return self._code(part)

    def local(self, name: str, type_: t.Type) -> t.Param:
        """Returns a new local variable, whose symbol differs from every other in the file."""
        return t.Param(name, type_, serial=next(self.serials))

    def uses(self, params: Iterable[t.Param]) -> list[str]:
        """Returns a hole for each of the parameters."""
        return [self(param.symbol) for param in params]

    def typed(self, params: Iterable[t.Param | str]) -> str:
        """Returns the text of a list of parameters. One that is given as a string is a real of that name."""
        return ", ".join(f"{p}: real" if isinstance(p, str) else f"{self(p.symbol)}: {self(p.type)}" for p in params)

    def among(self, param: t.Param) -> str:
        """Returns the text `NAME in TYPE` for the parameter, as the head of a loop or a quantifier."""
        return f"{self(param.symbol)} in {self(param.type)}"

    def for_each(self, params: Sequence[t.Param], statements: str) -> str:
        """Returns the text of the statements inside a loop for each parameter."""
        for param in reversed(params if statements else ()):
            statements = f"for {self.among(param)} {{ {statements} }}"
        return statements

    def say(self, *lines: str) -> None:
        """Puts a comment above the next declaration."""
        self._comments += tuple(f"# {line}" for line in lines)

    def add(self, decl: t.Decl) -> None:
        self.declarations.append(replace(decl, comments=self._comments))
        self._comments = ()

    def has(self, function: str) -> bool:
        return any(isinstance(decl, t.Function) and decl.name == function for decl in self.declarations)

    def once(self, function: t.Function) -> None:
        """Adds the function, unless one with the same name has been added already."""
        if not self.has(function.name):
            self.add(function)

    def declare(self, text: str, span: Span) -> None:
        self.add(self.declaration(text, span))

    def function(self, name: str, params: Iterable[t.Param | str], result: str, body: str, span: Span) -> None:
        self.declare(f"function {name}({self.typed(params)}): {result} = {body}", span)

    def declaration(self, text: str, span: Span) -> t.Decl:
        [decl] = self._code.declarations(text, span)
        return t.rewrite(decl, _unwritten)

    def statements(self, text: str, span: Span) -> t.Block:
        return tuple(t.rewrite(stmt, _unwritten) for stmt in self._code.statements(text, span))

    def expression(self, text: str, span: Span) -> t.Expr:
        return self._code.expression(text, span)

    def also_setting(self, assign: t.Assign, attribute: str, value: t.Expr) -> t.Block:
        """Returns the assignment, followed by one that stores `value` in `attribute` at the same indices.

        Each index is evaluated only once.
        """
        target, other = assign.target, t.Name(attribute)
        lets = []
        if isinstance(target, t.Index):
            indices = list(target.indices)
            for at, index in enumerate(indices):
                if not isinstance(index, t.Name | t.Literal):
                    lets.append(t.Let(self.names.fresh("index"), index))
                    indices[at] = t.Name(lets[-1].name, span=index.span)
            target = replace(target, indices=tuple(indices))
        second = t.Assign(replace(target, array=other) if isinstance(target, t.Index) else other, "=", value)
        return tuple(placed(stmt, assign.span) for stmt in (*lets, replace(assign, target=target), second))


def _unwritten(node: t.Node) -> t.Node:
    return replace(node, written=False, else_span=None) if isinstance(node, t.If) else node


def subscript(parts: Iterable[str]) -> str:
    """Returns the text `[a, b]` for the parts, or "" if there are none."""
    inside = ", ".join(parts)
    return f"[{inside}]" if inside else ""

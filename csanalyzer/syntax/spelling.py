"""Picks names with which a file, once printed and read again, means what its tree does."""

from collections.abc import Collection
from dataclasses import replace
from itertools import chain, product

from csanalyzer.diagnostics import Error
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import Fresh, words
from csanalyzer.syntax.printer import show_type
from csanalyzer.syntax.scopes import InScope, ScopedVisitor, declarations_in, renamed


def spelled(file: t.File) -> t.File:
    """The file with names that are safe to print.

    A local that would capture a name is renamed. A built-in whose name the model has declared is written in another
    letter case.
    """
    declared = list(declarations_in(file.declarations))
    types = {decl.name for decl in declared if isinstance(decl, t.TypeDecl | t.Record)}
    called = {name for decl in declared if (name := _called(decl))}
    steps = (node for node in t.walk(file) if isinstance(node, t.After | t.Way))
    called |= {step.name for step in steps if step.name}  # named steps count too, since lowering makes events of them
    captures = _Captures(types)
    captures.visit(file, {})
    for decl in declared:
        # Two parameters of one list may not have one name, even if the first is never used.
        params = decl.params if isinstance(decl, t.ClusterDecl | t.Event | t.Activity | t.Process | t.Function) else ()
        first = {param.name: param for param in reversed(params)}
        captures.found.update((param.symbol, None) for param in params if param is not first[param.name])
    if captures.found:
        fresh = Fresh(words(file))
        names = {symbol: fresh.fresh(symbol.name) for symbol in captures.found}
        file = renamed(file, lambda binder, _: names.get(binder.symbol, binder.name))
    # After `in`, an attribute or a local hides a built-in type too.
    hiding = types | {node.name for node in t.walk(file) if isinstance(node, t.Attribute | t.Binder)}

    def respelled(node: t.Node) -> t.Node:
        match node:
            case t.Call(kind="builtin" | "draw" | "statistic" | "pending") if node.name in called - {"discrete"}:
                return replace(node, name=other_case(node.name, called))
            case t.BoolType(alias=None) if "bool" in hiding:
                return t.TypeName(other_case("bool", hiding), span=node.span)
            case t.NumberType(alias=None) if show_type(node) in types:
                return t.TypeName(other_case(show_type(node), types), span=node.span)
            case t.Signal(params=(), multi=False) if "signal" in types:
                signal = t.Attribute(node.name, (), t.TypeName(other_case("signal", types)), None, span=node.span)
                return replace(signal, comments=node.comments, remark=node.remark)
        return node

    return t.rewrite(file, respelled)


def _called(decl: t.Decl) -> str | None:
    """Return the declaration's name if it would hide a built-in function of that name, and otherwise None."""
    if isinstance(decl, t.Attribute):  # `done: signal` parses as an attribute
        return decl.name if show_type(decl.type).lower() in ("signal", "multi signal") else None
    return decl.name if isinstance(decl, t.Function | t.Table | t.TypeDecl | t.Record | t.Signal | t.Event) else None


def other_case(word: str, taken: Collection[str]) -> str:
    """A spelling of a built-in's name that is not taken. Built-ins match in any letter case."""
    mixed = map("".join, product(*zip(word.lower(), word.upper(), strict=True)))
    for spelling in chain((word.title(), word.upper()), mixed):
        if spelling not in taken:
            return spelling
    raise Error(f"the model declares `{word}` in every letter case, and the built-in is needed", "rename one of them")


class _Captures(ScopedVisitor):
    """Finds the locals that, once printed, would capture a use of something else with the same name."""

    def __init__(self, types: Collection[str]) -> None:
        super().__init__()
        self.types = types
        self.found: dict[t.Symbol, None] = {}

    def _look_up(self, symbol: t.Symbol, scope: InScope) -> None:
        for local in reversed(list(scope)):
            if local == symbol:
                break
            if local.name == symbol.name:
                self.found[local] = None

    def free(self, name: t.Name, scope: InScope) -> t.Expr:
        self._look_up(name.symbol, scope)
        return name

    def bound(self, name: t.Name, scope: InScope) -> t.Expr:
        return self.free(name, scope)

    def call(self, call: t.Call, scope: InScope) -> t.Expr:
        if isinstance(call, t.Lookup):
            self._look_up(t.Symbol(call.measured or call.name), scope)
        return super().call(call, scope)

    def domain(self, domain: t.Type, scope: InScope) -> t.Type:
        match domain:
            case t.TypeName() if domain.name not in self.types:
                self._look_up(t.Symbol(domain.name), scope)
            case t.ItemsOf(queue=t.Name() as queue) if queue.symbol in scope and queue.id in self.types:
                self.found[queue.symbol] = None  # after `in`, a type comes before a queue of the same name
        return super().domain(domain, scope)

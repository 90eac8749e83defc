"""Which declarations a piece of a model refers to. One name may be a value's, a function's and a type's at once."""

from typing import Literal, NamedTuple

from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import InScope, ScopedVisitor


class Use(NamedTuple):
    """A name in one of the name spaces."""

    space: Literal["value", "call", "type", "module"]
    name: str


def provided_by(decl: t.Node) -> set[Use]:
    """Returns the name that the declaration declares, once for each name space in which it can be used."""
    match decl:
        case t.Param() | t.Input() | t.Const() | t.Attribute() | t.Component():
            return {Use("value", decl.name)}
        case t.Table() | t.Port() | t.Signal():
            return {Use("value", decl.name), Use("call", decl.name)}
        case t.Function() | t.Event():
            return {Use("call", decl.name)}
        case t.Record():
            return {Use("type", decl.name), Use("call", decl.name)}
        case t.TypeDecl():
            return {Use("type", decl.name)}
        case t.Module():
            return {Use("module", decl.name)}
        case _:
            return set()


def uses_in(*roots: t.Node) -> set[Use]:
    """Returns the names that the roots use, locals aside. The free indices of a coupling or a trap count as values."""
    visitor = _Uses()
    for root in roots:
        visitor.visit(root, {})
    return visitor.found


class _Uses(ScopedVisitor):
    def __init__(self) -> None:
        super().__init__()
        self.found: set[Use] = set()

    def free(self, name: t.Name, scope: InScope) -> t.Expr:
        if name.kind != "local":
            self.found.add(Use("value", name.id))
        return name

    def domain(self, domain: t.Type, scope: InScope) -> t.Type:
        if isinstance(domain, t.TypeName) and t.Symbol(domain.name) not in scope:
            self.found.add(Use("value", domain.name))  # a queue parses as a type here
        return super().domain(domain, scope)

    def visit(self, node: t.N, scope: InScope) -> t.N:
        match node:
            case t.TypeName():
                self.found.add(Use("type", node.name))
            case t.Call(kind="unresolved"):
                self.found.add(Use("call", node.name))
            case t.Component():
                self.found.add(Use("module", node.module.id))
                self.block(node.indices, scope)
                self.block(node.args, {**scope, **{index.symbol: index.use() for index in node.indices}})
            case t.Module() | t.Couple() | t.Trap() | t.Priority(key=t.Expr()) | t.Live():
                self.block(t.children(node), scope)
        return super().visit(node, scope)

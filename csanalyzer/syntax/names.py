"""Local names: which are free in a block, and how to change them without capture."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from csanalyzer.syntax import tree as t

# The first argument of these is not a value, and lives in a name space of its own.
_NAMING = ("setalarm", "schedule", "cancel", "observe", "activate", "start", "emit")
Rename = Callable[[str, Mapping[str, t.Expr]], str]


class Fresh:
    """Hands out names that are not taken."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.taken = set(taken)
        self._tried: dict[str, int] = {}

    def fresh(self, wanted: str) -> str:
        at = self._tried.get(wanted, 1)
        while (name := f"{wanted}{at if at > 1 else ''}") in self.taken:
            at += 1
        self._tried[wanted] = at
        self.taken.add(name)
        return name


def words(*roots: t.Node) -> set[str]:
    """Every name that stands anywhere in the trees."""
    parts = (getattr(node, field) for node in t.walk(*roots) for field in node.__match_args__)  # type: ignore[var-annotated]
    return {one for part in parts for one in (part if type(part) is tuple else (part,)) if isinstance(one, str)}


class _Substitution:
    def __init__(self, rename: Rename) -> None:
        self.rename = rename
        self.free: list[str] = []

    def block(self, block: t.Block, scope: Mapping[str, t.Expr]) -> t.Block:
        done: list[t.Stmt] = []
        for stmt in block:
            stmt = self.node(stmt, scope)
            if isinstance(stmt, t.Let):
                name = self.rename(stmt.name, scope)
                scope, stmt = {**scope, stmt.name: t.Name(name, "local")}, replace(stmt, name=name, serial=0)
            done.append(stmt)
        return tuple(done)

    def node(self, node: t.N, scope: Mapping[str, t.Expr]) -> t.N:
        return self._node(node, scope)  # type: ignore[return-value]

    def _node(self, node: t.Node, scope: Mapping[str, t.Expr]) -> t.Node:
        match node:
            case t.Name() if node.id in scope:
                value = scope[node.id]
                return replace(value, span=node.span, type=node.type) if isinstance(value, t.Name) else value
            case t.Name():
                self.free.append(node.id)
                return node
            case t.Action() if node.verb in _NAMING:
                return replace(node, args=(*node.args[:1], *(self.node(arg, scope) for arg in node.args[1:])))
            case t.For() | t.Aggregate():
                return self._binder(node, scope)
            case t.If():
                then, otherwise = self.block(node.then, scope), self.block(node.otherwise, scope)
                return replace(node, test=self.node(node.test, scope), then=then, otherwise=otherwise)
            case t.While() | t.Loop() | t.After() | t.Way():
                head = t.with_children(replace(node, body=()), lambda child: self.node(child, scope))
                return replace(head, body=self.block(node.body, scope))
        return t.with_children(node, lambda child: self.node(child, scope))

    def _binder(self, node: t.For | t.Aggregate, scope: Mapping[str, t.Expr]) -> t.Node:
        domain = self.node(node.domain, scope)
        # A plain name after `in` parses as a type, even where it is a local queue.
        if isinstance(domain, t.TypeName) and isinstance(queue := scope.get(domain.name), t.Name):
            domain = replace(domain, name=queue.id)
        variable = replace(node.variable, name=self.rename(node.variable.name, scope), serial=0)
        inner = {**scope, node.variable.name: t.Name(variable.name, "local")}
        if isinstance(node, t.For):
            return replace(node, variable=variable, domain=domain, body=self.block(node.body, inner))
        where = node.where and self.node(node.where, inner)
        return replace(node, variable=variable, domain=domain, where=where, body=self.node(node.body, inner))


def free_names(*block: t.Stmt | t.Expr) -> list[str]:
    """Each use of a name that the block does not bind itself."""
    visit = _Substitution(lambda name, _: name)
    visit.block(block, {})  # type: ignore[arg-type]
    return visit.free


def rebound(block: t.Block, values: Mapping[str, t.Expr], rename: Rename) -> t.Block:
    """With free names replaced, and each bound one named by `rename`, which is told what is in scope."""
    return _Substitution(rename).block(block, values)


def bound_to(node: t.N, values: Mapping[str, t.Expr], names: Fresh) -> t.N:
    """With free names replaced. A bound name that would capture a part of a value gives way."""
    used = set(free_names(*values.values()))
    return _Substitution(lambda name, _: names.fresh(name) if name in used else name).node(node, values)

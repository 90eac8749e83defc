"""Which binder each name refers to, and the changes to a tree that must respect that.

`resolved` is the only place where a local is found by its text. In

    cluster c(n: 1..2, j: 1..n) when not done[n, j] { ... }

it gives the parameter `n` and the `n` of `done[n, j]` one serial, say 7. The `n` of `1..n` is an input and keeps
serial 0. From then on a tree can be moved under any binder without being captured, and `syntax.spelling` finds
names that say the same in text.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count
from typing import TypeVar, assert_never, cast

from csanalyzer.syntax import tree as t

B = TypeVar("B", bound=t.Binder)
InScope = Mapping[t.Symbol, t.Expr]  # what stands for each local, outermost first
# The first argument of these actions is not a value: it names a signal, a tally, a process or a port.
_NAMING = ("setalarm", "schedule", "cancel", "observe", "activate", "start", "emit")


class ScopedVisitor:
    """Rebuilds a tree, knowing at each place which locals are in scope.

    By itself it changes nothing. A subclass overrides some of `bind`, `free`, `bound`, `call` and `domain`.
    """

    def __init__(self) -> None:
        # The locals in scope at each cluster or named step, which the key of its `priority` can use.
        self._at_step: dict[str, InScope] = {}

    def bind(self, binder: t.Binder, scope: InScope) -> t.Symbol:
        """Return the symbol that the binder has in the rebuilt tree."""
        return binder.symbol

    def free(self, name: t.Name, scope: InScope) -> t.Expr:
        """Return the replacement for a name that is not a local in scope."""
        return name

    def bound(self, name: t.Name, scope: InScope) -> t.Expr:
        """Return the replacement for a use of a local that is in scope."""
        value = scope[name.symbol]
        return replace(value, span=name.span, type=name.type) if isinstance(value, t.Name) else value

    def call(self, call: t.Call, scope: InScope) -> t.Expr:
        return self._children(call, scope)

    def domain(self, domain: t.Type, scope: InScope) -> t.Type:
        """Visit what follows the `in` of a loop or quantifier."""
        return self.visit(domain, scope)

    def visit(self, node: t.N, scope: InScope) -> t.N:
        return cast(t.N, self._visit(t.any_node(node), scope))

    def block(self, block: Iterable[t.N], scope: InScope) -> tuple[t.N, ...]:
        """Visit the nodes in turn. A `let` is in scope for all that follow it."""
        done: list[t.Node] = []
        for node in block:
            if isinstance(node, t.Let):
                [let], scope = self._declare([replace(node, value=self.visit(node.value, scope))], scope)
                done.append(let)
            else:
                done.append(self.visit(node, scope))
        return cast(tuple[t.N, ...], tuple(done))

    def _declare(self, binders: Iterable[B], scope: InScope) -> tuple[tuple[B, ...], InScope]:
        done, inner = [], dict(scope)
        for binder in binders:
            symbol = self.bind(binder, inner)
            inner.pop(binder.symbol, None)
            inner[binder.symbol] = symbol.use()
            done.append(replace(binder, name=symbol.name, serial=symbol.serial))
        return tuple(done), inner

    def _parameters(self, params: Iterable[t.Param], scope: InScope) -> tuple[tuple[t.Param, ...], InScope]:
        """Return the visited parameters, and the scope with them in it. A parameter's type sees no other parameter."""
        return self._declare([self._children(param, scope) for param in params], scope)

    def _optional(self, expr: t.Expr | None, scope: InScope) -> t.Expr | None:
        return expr and self.visit(expr, scope)

    def _children(self, node: t.N, scope: InScope) -> t.N:
        return t.with_children(node, lambda child: self.visit(child, scope))

    def _visit(self, node: t.AnyNode, scope: InScope) -> t.Node:
        match node:
            case t.Name():
                return self.bound(node, scope) if node.symbol in scope else self.free(node, scope)
            case t.Call():
                return self.call(node, scope)
            case t.Aggregate():
                domain = self.domain(node.domain, scope)
                [variable], inner = self._parameters([node.variable], scope)
                where, body = self._optional(node.where, inner), self.visit(node.body, inner)
                return replace(node, variable=variable, domain=domain, where=where, body=body)
            case t.Literal() | t.Now() | t.Old():
                return node
            case t.Index() | t.Field() | t.Member() | t.Row() | t.Fit() | t.Conditional() | t.Param():
                return self._children(node, scope)
            case t.Unary() | t.Sum() | t.Product() | t.Compare() | t.Logic() | t.ExprPlaceholder():
                return self._children(node, scope)
            case t.RangeType() | t.EnumType() | t.RecordType() | t.QueueType() | t.ItemsOf():
                return self._children(node, scope)
            case t.UnknownType() | t.TypeName() | t.BoolType() | t.NumberType() | t.SignalType():
                return node
            case t.Stmt():
                return self._statement(node, scope)
            case t.Decl():
                return self._declaration(node, scope)
            case t.File():
                return replace(node, declarations=self._members(node.declarations, scope))
            case _:
                assert_never(node)

    def _statement(self, stmt: t.AnyStmt, scope: InScope) -> t.Stmt:
        match stmt:
            case t.Let():
                return self.block([stmt], scope)[0]
            case t.Action():
                named = stmt.verb in _NAMING and any(isinstance(arg, t.Name) for arg in stmt.args[:1])
                return replace(stmt, args=stmt.args[:named] + self.block(stmt.args[named:], scope))
            case t.For():
                domain = self.domain(stmt.domain, scope)
                [variable], inner = self._parameters([stmt.variable], scope)
                return replace(stmt, variable=variable, domain=domain, body=self.block(stmt.body, inner))
            case t.If():
                test, then = self.visit(stmt.test, scope), self.block(stmt.then, scope)
                return replace(stmt, test=test, then=then, otherwise=self.block(stmt.otherwise, scope))
            case t.While() | t.Loop() | t.After() | t.Way():
                if isinstance(stmt, t.After | t.Way) and stmt.name:
                    self._at_step.setdefault(stmt.name, scope)
                return replace(self._children(replace(stmt, body=()), scope), body=self.block(stmt.body, scope))
            case t.Assign() | t.Stop() | t.Wait() | t.StmtPlaceholder():
                return self._children(stmt, scope)
            case _:
                assert_never(stmt)

    def _declaration(self, decl: t.AnyDecl, scope: InScope) -> t.Decl:
        match decl:
            case t.ClusterDecl() | t.Activity() | t.Event() | t.Process():
                params, inner = self._parameters(decl.params, scope)
                self._at_step.setdefault(decl.name, inner)
                head = self._children(replace(decl, params=(), body=()), inner)
                return replace(head, params=params, body=self.block(decl.body, inner))
            case t.Function():
                params, inner = self._parameters(decl.params, scope)
                result = self.visit(decl.result, scope)
                return replace(decl, params=params, result=result, body=self._optional(decl.body, inner))
            case t.Flow():
                params, inner = self._parameters(decl.params, scope)
                return replace(decl, params=params, rate=self.visit(decl.rate, inner))
            case t.Live():
                return replace(decl, condition=self._optional(decl.condition, scope))
            case t.Object():
                members = tuple(self.visit(member, scope) for member in decl.members)
                return replace(decl, indices=self.block(decl.indices, scope), members=members)
            case t.Input() | t.Assume() | t.Const() | t.Table() | t.TypeDecl() | t.Record() | t.Attribute():
                return self._children(decl, scope)
            case t.Signal() | t.Invariant() | t.Report() | t.Port():
                return self._children(decl, scope)
            case t.Priority() | t.Shares() | t.Import():
                return decl  # `_members` visits the key of a `priority` later
            case t.Module() | t.Component() | t.Couple() | t.Trap():
                return decl  # flattening resolves the locals in these
            case _:
                assert_never(decl)

    def _members(self, declarations: tuple[t.Decl, ...], scope: InScope) -> tuple[t.Decl, ...]:
        """Visit the declarations, and then the keys of the priorities among them.

        A key can use the locals of its cluster, which may be declared after it.
        """

        def keyed(decl: t.Decl) -> t.Decl:
            if isinstance(decl, t.Priority) and decl.key:
                return replace(decl, key=self.visit(decl.key, self._at_step.get(decl.names[0].id, scope)))
            return replace(decl, members=tuple(map(keyed, decl.members))) if isinstance(decl, t.Object) else decl

        return tuple(map(keyed, self.block(declarations, scope)))


class _Resolver(ScopedVisitor):
    def __init__(self, types: Collection[str], takes_a_name: Callable[[t.Call], bool]) -> None:
        super().__init__()
        self.types = types
        self.takes_a_name = takes_a_name
        self.serials = count(1)

    def bind(self, binder: t.Binder, scope: InScope) -> t.Symbol:
        return t.Symbol(binder.name, next(self.serials))

    def call(self, call: t.Call, scope: InScope) -> t.Expr:
        named = self.takes_a_name(call) and any(isinstance(arg, t.Name) for arg in call.args[:1])
        return replace(call, args=call.args[:named] + self.block(call.args[named:], scope))

    def domain(self, domain: t.Type, scope: InScope) -> t.Type:
        # A plain name after `in` parses as a type, even where it is a local queue.
        if isinstance(domain, t.TypeName) and domain.name not in self.types and t.Symbol(domain.name) in scope:
            domain = t.ItemsOf(t.Name(domain.name, span=domain.span), span=domain.span)
        return self.visit(domain, scope)


def resolved(file: t.File, takes_a_name: Callable[[t.Call], bool]) -> t.File:
    """Return the file with a distinct serial for each local, set on its binder and on each of its uses.

    Names resolved before keep their meaning. `takes_a_name` says whether a call's first argument names a signal or a
    tally, and so is never a local.
    """
    types = {decl.name for decl in declarations_in(file.declarations) if isinstance(decl, t.TypeDecl | t.Record)}
    return _Resolver(types, takes_a_name).visit(file, {})


def declarations_in(declarations: Iterable[t.Decl]) -> Iterable[t.Decl]:
    """The declarations, and the members of the objects among them, which share the file's name spaces."""
    for decl in declarations:
        yield decl
        if isinstance(decl, t.Object):
            yield from declarations_in(decl.members)


class _Free(ScopedVisitor):
    def __init__(self) -> None:
        super().__init__()
        self.found: list[t.Name] = []

    def free(self, name: t.Name, scope: InScope) -> t.Expr:
        self.found.append(name)
        return name


def free_uses(*block: t.Node | None) -> list[t.Name]:
    """Each use of a name, declared or local, that the block does not bind itself."""
    visitor = _Free()
    visitor.block(filter(None, block), {})
    return visitor.found


def free_locals(*block: t.Node | None) -> dict[t.Symbol, t.Name]:
    """The locals that the block uses and does not bind itself, each with one of its uses."""
    if not any(isinstance(node, t.Name) and node.kind == "local" for node in t.walk(*block)):
        return {}
    return {name.symbol: name for name in free_uses(*block) if name.kind == "local"}


class _Rebinder(ScopedVisitor):
    def __init__(self, choose: Callable[[t.Binder, InScope], t.Symbol]) -> None:
        super().__init__()
        self.choose = choose

    def bind(self, binder: t.Binder, scope: InScope) -> t.Symbol:
        return self.choose(binder, scope)


def renamed(node: t.N, rename: Callable[[t.Binder, InScope], str]) -> t.N:
    """Return the tree with each local that it binds renamed by `rename`. Every use keeps its binder."""
    return _Rebinder(lambda binder, scope: t.Symbol(rename(binder, scope), binder.serial)).visit(node, {})


def substituted_in(block: Iterable[t.N], values: InScope) -> tuple[t.N, ...]:
    """The block with `values` in place of the free uses of their symbols. No binder captures a name in a value."""
    block = tuple(block)
    # A binder may have the same symbol as a name in a value, because copies of one block share their symbols and one
    # copy may end up inside another. Such a binder gets a new serial.
    used = {name.symbol for name in free_uses(*values.values())}
    nodes = t.walk(*block, *values.values()) if used else ()
    serials = count(1 + max((node.serial for node in nodes if isinstance(node, t.Name | t.Binder)), default=0))

    def apart(binder: t.Binder, _: InScope) -> t.Symbol:
        return t.Symbol(binder.name, next(serials)) if binder.symbol in used else binder.symbol

    return _Rebinder(apart).block(block, values)


def substituted(node: t.N, values: InScope) -> t.N:
    return substituted_in([node], values)[0]


def renumbered(node: t.N, serials: Iterator[int]) -> t.N:
    """Return a copy of the tree in which each local that it binds has a new serial, taken from `serials`."""
    return _Rebinder(lambda binder, _: t.Symbol(binder.name, next(serials))).visit(node, {})


def numbered(node: t.N) -> t.N:
    """A canonical form: trees that differ only in the names of the locals that they bind give equal results."""
    serials = count(1)
    return _Rebinder(lambda *_: t.Symbol("", next(serials))).visit(node, {})

"""Rewrites the types and expressions of one instance with flat names.

This is where the names of a modular file are resolved: each local gets a symbol, and each member its flat name. What
comes out can be moved into any other instance's cluster, as a trap or a delivery is, and nothing there captures it.
"""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import TypeVar, assert_never

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.modules.layout import IN_ERROR, Instance
from csanalyzer.frontend.modules.members import symbols_in
from csanalyzer.frontend.modules.paths import Locals, PathFollower, PathSegment, Reached, Shared, either, last_part
from csanalyzer.frontend.modules.uses import Use, uses_in
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show
from csanalyzer.syntax.scopes import renumbered

B = TypeVar("B", bound=t.Binder)


def indexed(name: str, indices: tuple[t.Expr, ...], span: Span) -> t.Expr:
    return t.Index(t.Name(name, span=span), indices, span=span) if indices else t.Name(name, span=span)


def ranks(node: t.Node) -> bool:
    """Does it put values in order?"""
    if isinstance(node, t.Compare):
        return node.op not in ("==", "!=")
    return isinstance(node, t.Aggregate) and node.op in ("argmin", "argmax")


class ExpressionTranslator(PathFollower):
    """What it cannot make sense of, it leaves for the checker."""

    def __init__(self, instance: Instance, shared: Shared) -> None:
        super().__init__(instance, shared)
        self._types: dict[str, str] = {}
        self.in_draw = False
        self.is_ranked = False  # the order of a type may matter here, which an argument does not bring along

    @abstractmethod
    def call(self, call: t.Call, local: Locals) -> t.Expr: ...

    def peer(self, instance: Instance) -> "ExpressionTranslator":
        peer = self.shared.of[instance]
        assert isinstance(peer, ExpressionTranslator)
        return peer

    def bind(self, binder: B, local: Locals, type_: t.Type = t.UNKNOWN) -> tuple[B, Locals]:
        """The binder with a symbol of its own, and the scope under it. `type_` is its flat type, if that is known."""
        flat = replace(binder, serial=self.layout.symbol(binder.name).serial)
        return flat, {**local, binder.name: replace(flat.use(), type=type_)}

    # The parameters of the module

    @cached_property
    def varying(self) -> set[Use]:
        """The parameters, constants and functions that differ within an array, and so take its indices."""
        if not (self.instance.variables and (group := self.instance.group)):
            return set()
        indices = {Use("value", index.name) for index in group.decl.indices}
        outer = (self.peer(group.owner).varying - indices) | (set() if group.unrolled else indices)
        pairs = zip(self.members.module.params, group.decl.args, strict=False)
        differing = {Use("value", param.name) for param, arg in pairs if outer & uses_in(arg)}
        return self.members.depending_on(self.members.state | differing)

    def argument(self, name: str) -> t.Expr:
        group = self.instance.group
        assert group
        own = self.shared.indices_of(self.instance, Span())
        local = {index.name: value for index, value in zip(group.decl.indices, own, strict=True)}
        given = dict(zip((param.name for param in self.members.module.params), group.decl.args, strict=False))
        if name not in given:
            return t.Name(IN_ERROR, span=group.decl.span)
        outer = self.peer(group.owner)
        outer.in_draw, before = self.in_draw, outer.in_draw
        value = outer.expr(given[name], local)
        outer.in_draw = before
        return value

    # Types

    def declared(self, type_: t.Type) -> t.Type:
        """Equal texts give equal types, also with a quantifier in a bound."""
        return renumbered(self.must_be_common(self.type(type_, {})), count(1))

    def type(self, type_: t.Type, local: Locals) -> t.Type:
        match type_:
            case t.TypeName() if type_.name in self.members.types:
                return replace(type_, name=self.type_name(type_.name))
            case t.TypeName() if type_.name not in self.layout.root.members.types and self.is_outside(type_.name):
                return t.TypeName(self.outside(type_.name, type_.span).id, span=type_.span)
            case t.ItemsOf(queue=t.Field(record=owner, name=name)) if group := self.group_of(owner, local):
                if name in group.members.types:
                    return t.TypeName(self.peer(group.instances[0]).type_name(name), span=type_.span)

        return self._parts(type_, local)

    def _parts(self, node: t.N, local: Locals) -> t.N:
        def translated(part: t.Node) -> t.Node:
            assert isinstance(part, t.Expr | t.Type)
            return self.expr(part, local) if isinstance(part, t.Expr) else self.type(part, local)

        return t.with_children(node, translated)

    def domain(self, type_: t.Type, local: Locals) -> t.Type:
        """A plain name after `in` parses as a type, even where it is a queue."""
        name = type_.name if isinstance(type_, t.TypeName) else ""
        is_type = name in self.members.types or name in self.layout.root.members.types
        if not is_type and (name in local or name in self.members.values):
            type_ = t.ItemsOf(t.Name(name, span=type_.span), span=type_.span)
        return self.type(type_, local)

    def type_name(self, name: str) -> str:
        """Instances share a type where it comes out the same, so that they can send each other its values."""
        if self.instance is self.layout.root:
            return name
        if name not in self._types:
            self._types[name] = ""
            decl = self.members.types[name]
            if isinstance(decl, t.Record):
                decl = replace(decl, fields=tuple(replace(one, type=self.declared(one.type)) for one in decl.fields))
            else:
                decl = replace(decl, type=self.declared(decl.type))
            key = (self.members.module.name, decl)
            if key not in self.shared.helpers:
                flat = self.layout.fresh(self.layout.root, f"{self.members.module.name}_{name}", name)
                self.shared.helpers[key] = replace(decl, name=flat)
            self._types[name] = self.shared.helpers[key].name
        if not self._types[name]:
            self.layout.error(
                "name-error", f"`{name}` is defined by itself", self.members.types[name].span, "break the cycle"
            )
        return self._types[name] or IN_ERROR

    # Expressions

    def exprs(self, exprs: tuple[t.Expr, ...], local: Locals) -> tuple[t.Expr, ...]:
        return tuple(self.expr(one, local) for one in exprs)

    def expr(self, expr: t.Expr, local: Locals) -> t.Expr:
        self.layout.spend(5 * self.in_draw, expr.span)
        self.is_ranked, before = self.is_ranked or ranks(expr), self.is_ranked
        flat = self._expr(expr, local)
        self.is_ranked = before
        return flat

    def _expr(self, expr: t.Expr, local: Locals) -> t.Expr:
        match expr := t.any_expression(expr):
            case t.Aggregate():
                domain = self.domain(expr.domain, local)
                variable, inner = self.bind(expr.variable, local, domain)
                where = expr.where and self.expr(expr.where, inner)
                return replace(expr, variable=variable, domain=domain, where=where, body=self.expr(expr.body, inner))
            case t.Call():
                return self.call(expr, local)
            case t.Name() | t.Index() | t.Field() | t.Member():
                return self._reference(expr, local)
            case t.Unary() | t.Sum() | t.Product() | t.Compare() | t.Logic() | t.Conditional() | t.Row():
                return self._parts(expr, local)
            case t.Literal() | t.Now():
                return expr
            case t.Old() | t.Fit() | t.ExprPlaceholder():
                raise AssertionError(f"no text parses as {expr}")
            case _:
                assert_never(expr)

    def _reference(self, expr: t.Expr, local: Locals) -> t.Expr:
        part = last_part(expr)
        assert part
        if self.group_of(expr, local):
            return self.layout.error(
                "type-error", f"`{show(expr)}` is a component, not a value", expr.span, "read one of its attributes"
            )
        if not (owner := part.owner):
            return self._name(part, local)
        if not self.group_of(owner, local):
            return self._parts(expr, local)
        self.shared.steering.add(self.instance)
        part = part._replace(indices=self.exprs(part.indices, local), args=part.args and self.exprs(part.args, local))
        cases = [(one.tests, self.peer(one.instance).addressed(part, one)) for one in self.reach(owner, local)]
        return placed(either(cases, part.span), part.span)

    def addressed(self, part: PathSegment, reached: Reached) -> t.Expr:
        """A member that a composite reads. What all of an array share has no index in the flat model."""
        value = self.member(part, reached.indices)
        kept = {id(node) for node in t.walk(value)}
        dropped = {at: reached.indices[at] for at in reached.doubtful if id(reached.indices[at]) not in kept}
        return self.shared.after_indices(value, self.instance, dropped)

    def member(self, part: PathSegment, at: tuple[t.Expr, ...]) -> t.Expr:
        """One of this instance's values or functions. `at` says of which component; all parts are flat already."""
        name, span, members = part.name, part.span, self.members
        if (passed := self.instance.passed(name)) and (parent := self.instance.parent) and part.args is None:
            return self.peer(parent).member(part._replace(name=passed), at[: len(parent.variables)])
        at = at if Use("value" if part.args is None else "call", name) in self.varying else ()
        if part.args is not None and name in members.types and name not in members.functions:
            return t.Call(self.type_name(name), part.args, span=span)
        if part.args is not None and (name in members.functions or isinstance(members.values.get(name), t.Table)):
            return t.Call(self.layout.flat(self.instance, name), at + part.args, span=span)
        if part.args is None and name in members.values:
            flat = self.layout.value(self.instance, name)
            if isinstance(members.values[name], t.Attribute):
                return indexed(flat, at + part.indices, span)
            return t.Call(flat, at + part.indices, span=span) if at else indexed(flat, part.indices, span)
        if name in members.ports:
            hint = f"wait on it, as in `cluster NAME(x: T) when {name}(x)`, joined to the rest by `and`"
            return self.layout.error("type-error", f"`{name}` is a port, not a value", span, hint)
        if name in self.instance.groups:
            return self.layout.error(
                "type-error", f"`{name}` is a component, not a value", span, "read one of its attributes"
            )
        if name in members.components:
            return t.Name(IN_ERROR, span=span)  # its module is unknown
        if name in members.names or name in members.tallies:
            flat = self.layout.flat(self.instance, name)
            return t.Name(flat, span=span) if part.args is None else t.Call(flat, part.args, span=span)
        return self.layout.unknown(
            "attribute" if part.args is None else "port or function",
            name,
            span,
            members.names,
            f"`{members.module.name}` has no such member",
        )

    def _name(self, part: PathSegment, local: Locals) -> t.Expr:
        name, span, indices = part.name, part.span, self.exprs(part.indices, local)
        if name in local:
            value = placed(replace(local[name], span=span), span)
            if indices and not isinstance(value, t.Name):
                return self.layout.error("type-error", f"`{name}` is not an array", span, "drop the index")
            if self.is_ranked and not t.is_name(value, "local") and self.shared.is_listed(value.type):
                return self.shared.fitted(value, value.type, self.instance, name)
            return t.Index(value, indices, span=span) if indices and isinstance(value, t.Name) else value
        if self.in_draw and isinstance(param := self.members.values.get(name), t.Param) and not indices:
            # The text of a draw names its stream, which should not change when a part is renamed or moved.
            if self.is_ranked and self.shared.is_listed(self.declared(param.type)):
                return self.member(part, self.here(span))
            return self.argument(name)
        # A function, a type or a tally of the module hides no value. It is only what the error speaks of.
        is_value = Use("value", name) in self.members.provided or name in self.members.signals
        is_known = Use("value", name) in self.layout.root.members.offered and not is_value
        if name in self.members.values or (self.is_own(name) and not (is_known or name in self.layout.symbols)):
            return self.member(part._replace(indices=indices), self.here(span))
        if name in self.layout.renamed and Use("value", name) in self.layout.root.members.offered:
            # It is a symbol only to the modules that have it in a type, and to their composites.
            own = symbols_in(*(one.members.module for one in self.instance.walk()))
            return indexed(name if name in own else self.layout.renamed[name], indices, span)
        if name in self.layout.symbols or self.instance is self.layout.root:
            return indexed(name, indices, span)
        if self.is_outside(name):
            return self.outside(name, span)
        if name not in self.layout.root.members.names and (
            hint := self.layout.close_to(name, [*local, *self.members.names])
        ):
            return self.layout.unknown("name", name, span, (), hint)
        return indexed(self.layout.value(self.layout.root, name), indices, span)

    def is_own(self, name: str) -> bool:
        return name in self.members.names or name in self.members.tallies

    def is_outside(self, name: str) -> bool:
        """The types, constants and pure functions of a file are there for its modules too."""
        top = self.layout.root.members
        if self.instance is self.layout.root or name in top.types:
            return False
        if Use("value", name) in top.offered or Use("call", name) in top.offered:
            return False
        return name in self.layout.top.outside or any(
            name in one.members.names for one in self.instance.lineage() if one is not self.instance
        )

    def outside(self, name: str, span: Span) -> t.Name:
        message = f"module `{self.members.module.name}` reaches outside itself for `{name}`"
        hint = (
            "a component knows nothing outside itself: pass a fixed value as a parameter, and the rest through a port"
        )
        return self.layout.error("name-error", message, span, hint)

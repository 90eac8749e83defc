"""Rewrites the names of ports, and the conditions that wait on them or on signals."""

from collections.abc import Container
from dataclasses import replace
from typing import NamedTuple

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.modules.calls import CallTranslator
from csanalyzer.frontend.modules.inboxes import Inboxes, PortView
from csanalyzer.frontend.modules.layout import IN_ERROR, ComponentGroup, Instance
from csanalyzer.frontend.modules.paths import Address, Locals, PathSegment, Shared, equal, last_part
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show
from csanalyzer.syntax.scopes import free_uses


class Receipt(NamedTuple):
    """A condition that may wait on a port, and how to take the message."""

    condition: t.Expr
    taking: t.Block
    contents: Locals  # the locals that the message gives, as they can be read while it still waits
    after: Locals  # the scope once it is taken


class PortTranslator(CallTranslator):
    def __init__(self, instance: Instance, shared: Shared, inboxes: Inboxes) -> None:
        super().__init__(instance, shared)
        self.inboxes = inboxes

    def port_at(self, expr: t.Expr, local: Locals) -> tuple[PortView, PathSegment] | None:
        """The port that an expression names: one of this instance, or of a component."""
        part = last_part(expr)
        if not part or part.indices or (part.owner is None and part.args is None and part.name in local):
            return None
        group = self.group_of(part.owner, local)
        port = (group.members if group else self.members).ports.get(part.name)
        if not port or (part.owner and not group):
            return None
        if group and group.owner is not self.instance:
            hint = f"give `{group.owner.members.module.name}` a port of its own, and couple the two"
            self.layout.error("name-error", f"`{show(expr)}` is a port inside a component", part.span, hint)
        return PortView(group.owner if group else self.instance, group, port), part

    def is_usable(self, place: PortView, span: Span, *, sending: bool) -> bool:
        """Inside a composite, messages come from its `in` ports and its components' `out` ports."""
        if place.is_source == sending:
            whose = f"`{place.group.decl.name}`" if place.group else "this module"
            message = f"`{place.port.name}` is an `{place.port.direction}` port of {whose}, so no message "
            hint = "messages go from a module's `in` ports and its components' `out` ports to the others"
            self.layout.error(
                "type-error", message + ("can be sent to it here" if sending else "comes from it"), span, hint
            )
        return place.is_source != sending and place.owner is self.instance

    def own_indices(self, group: ComponentGroup | None, part: PathSegment, local: Locals) -> tuple[t.Expr, ...] | None:
        """Of the component whose port the part names."""
        if not (group and part.owner and (owner := last_part(part.owner))):
            return ()
        if not self.has_indices(group, owner, optional=False):
            return None
        self.shared.steering.add(self.instance)
        self.shared.addresses.append(Address(group, indices := self.exprs(owner.indices, local), owner.span))
        return indices

    def condition(self, condition: t.Expr, local: Locals, params: tuple[t.Param, ...] | None) -> Receipt:
        """Without `params` it is that of a `wait until`, where a message gives new locals."""
        parts = t.conjuncts(condition)
        ports = [part for part in parts if self.port_at(part, local)]
        signals = [part for part in parts if params is not None and self._is_signal(part, local)]
        if not ports:
            tests = (
                self._alarm(part, local, params or ()) if part in signals else self.expr(part, local) for part in parts
            )
            return Receipt(t.join_tests("and", tests), (), {}, local)
        for extra in [*ports[1:], *signals]:
            hint = "let one cluster note its message or alarm in an attribute, and test that here"
            self.layout.error("type-error", "a condition names at most one port or signal", extra.span, hint)
        rest = [part for part in parts if part not in ports and part not in signals]
        first, taking, contents, after = self._receipt(ports[0], local, params, guarded=bool(rest))
        tests = (self.expr(part, {**local, **contents}) for part in rest)
        return Receipt(t.join_tests("and", (*t.conjuncts(first), *tests)), taking, contents, after)

    def _is_signal(self, part: t.Expr, local: Locals) -> bool:
        if isinstance(part, t.Name):
            return part.id in self.members.signals and part.id not in local and part.id not in self.members.values
        return (
            isinstance(part, t.Call) and part.name in self.members.signals and part.name not in self.members.functions
        )

    def _alarm(self, part: t.Expr, local: Locals, params: tuple[t.Param, ...]) -> t.Expr:
        name, args = (part.name, part.args) if isinstance(part, t.Call) else (show(part), ())
        flat = self.layout.flat(self.instance, name)
        if isinstance(part, t.Name) and not self.indices:
            return replace(part, id=flat)
        args = args if isinstance(part, t.Call) else tuple(t.Name(param.name, span=part.span) for param in params)
        return t.Call(flat, (*self.here(part.span), *self.exprs(args, local)), span=part.span)

    def _receipt(self, expr: t.Expr, local: Locals, params: tuple[t.Param, ...] | None, *, guarded: bool) -> Receipt:
        found = self.port_at(expr, local)
        assert found
        place, part = found
        declared = {param.name: param for param in params or ()}
        used = {name.id for name in free_uses(part.owner)}
        implied = tuple(t.Name(name, span=param.span) for name, param in declared.items() if name not in used)
        args = part.args if part.args is not None else implied if len(implied) == len(place.port.params) else ()
        own = self.own_indices(place.group, part, local)
        if (
            not self.is_usable(place, expr.span, sending=False)
            or own is None
            or (args and not self.takes(place, args, expr.span))
        ):
            lost = {arg.id: t.Name(IN_ERROR, span=arg.span) for arg in args if isinstance(arg, t.Name)}
            lets, after = self._given(lost, local, declared)
            return Receipt(t.Name(IN_ERROR, span=expr.span), lets, lost, after)
        names: dict[int, str] = {}
        for at, arg in enumerate(args):
            if isinstance(arg, t.Name) and arg.id not in {*used, *names.values()}:
                names |= (
                    {at: arg.id} if (arg.id in declared if params is not None else self.is_free(arg, local)) else {}
                )
        competes = (
            guarded or params is None or len(names) < len(args) or bool(declared.keys() - used - {*names.values()})
        )
        by_index = {_symbol(local[name]): self.declared(param.type) for name, param in declared.items()}
        inbox = self.inboxes.open(place, own, by_index, competes=competes)
        at_hand = (*self.here(expr.span), *own)
        contents = {name: inbox.argument(at, at_hand) for at, name in names.items()}
        seen = {
            name: self._as_parameter(contents[name], inbox.types[at], declared.get(name)) for at, name in names.items()
        }
        given = {at: self.expr(arg, {**local, **seen}) for at, arg in enumerate(args) if at not in names}
        tests = (inbox.is_filled(at_hand), *equal([inbox.argument(at, at_hand) for at in given], list(given.values())))
        values = {}
        for at, name in names.items():
            value = placed(contents[name], args[at].span)
            if name in declared and (wanted := self.declared(declared[name].type)) != inbox.types[at]:
                value = self.shared.fitted(value, wanted, self.instance, name)
            values[name] = value
        lets, after = self._given(values, local, declared)
        taking = (*lets, placed(inbox.take(at_hand), expr.span))
        return Receipt(placed(t.join_tests("and", tests), expr.span), taking, seen, after)

    def _given(self, values: Locals, local: Locals, params: Container[str]) -> tuple[t.Block, Locals]:
        """A `let` for each part of a message, and the scope after them. A parameter keeps its symbol."""
        lets = []
        for name, value in values.items():
            let = t.Let(name, value, span=value.span)
            if name in params:
                let = replace(let, serial=_symbol(local[name]).serial)
            else:
                let, local = self.bind(let, local)
            lets.append(let)
        return tuple(lets), local

    def _as_parameter(self, value: t.Expr, sent: t.Type, param: t.Param | None) -> t.Expr:
        """A part of a waiting message, in the order of its parameter's type. Only taking it can be a misfit."""
        if not param:
            return value
        wanted, have = self.shared.expanded(self.declared(param.type)), self.shared.expanded(sent)
        if not isinstance(wanted, t.EnumType) or not isinstance(have, t.EnumType | t.RangeType) or wanted == have:
            return value
        members = (*wanted.members, *(have.members if isinstance(have, t.EnumType) else [have]))
        return self.shared.fitted(
            value, replace(wanted, members=tuple(dict.fromkeys(members))), self.instance, param.name
        )

    def takes(self, place: PortView, args: tuple[t.Expr, ...], span: Span) -> bool:
        if len(args) != (wanted := len(place.port.params)):
            message = f"a message of `{place.port.name}` has {wanted} argument{'s' * (wanted != 1)}, not {len(args)}"
            self.layout.error(
                "type-error", message, span, "add what is missing" if len(args) < wanted else "remove what is too much"
            )
        return len(args) == wanted

    def no_port(self, expr: t.Expr, local: Locals) -> None:
        part = last_part(expr)
        if not part or part.args is not None or part.indices:
            self.layout.error(
                "type-error",
                f"`{show(expr)}` is not the name of a port",
                expr.span,
                "arguments follow it: `emit(send, part)`",
            )
        elif group := self.group_of(part.owner, local):
            ports = group.members.ports
            self.layout.unknown(
                "port",
                part.name,
                part.span,
                ports,
                f"the ports of `{group.decl.module.id}` are {', '.join(ports) or 'none'}",
            )
        elif self.is_lost(expr):
            return
        elif part.owner is None:
            self.layout.unknown("port", part.name, part.span, self.members.ports, f"declare it: `out {part.name}(T)`")
        else:
            known = self.members.components
            self.layout.unknown("component", show(part.owner), part.owner.span, known, "declare it with `component`")

    def is_lost(self, reference: t.Expr) -> bool:
        """Does it begin with a name that lies outside, which is an error now, or with one that has had its error?"""
        head = last_part(spine(reference)[-1])
        if head and head.name not in self.members.names and self.is_outside(head.name):
            return bool(self.outside(head.name, head.span))
        broken = self.members.components.keys() - self.instance.groups.keys()
        return head is not None and (head.name in broken or head.name in self.layout.top.unread)


def _symbol(param: t.Expr) -> t.Symbol:
    assert isinstance(param, t.Name)
    return param.symbol


def spine(expr: t.Expr) -> list[t.Expr]:
    """`a.b.c`, `a.b` and `a`."""
    part = last_part(expr)
    return [expr, *(spine(part.owner) if part and part.owner else ())]

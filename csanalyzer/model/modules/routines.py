"""Rewrites the clusters, events, activities and processes of one instance."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from csanalyzer.diagnostics import Span
from csanalyzer.model.core import INITIALIZATION
from csanalyzer.model.modules.expressions import ExpressionTranslator
from csanalyzer.model.modules.inboxes import Inboxes, Place
from csanalyzer.model.modules.layout import Group, Instance
from csanalyzer.model.modules.paths import Address, Locals, Part, Shared, equal, last_part
from csanalyzer.model.steps import Routine, placed
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show


@dataclass(frozen=True)
class Emit(t.Stmt):
    """Stands for the deliveries, until all couplings and receivers are known."""

    indices: tuple[t.Expr, ...]
    args: tuple[t.Expr, ...]
    place: Place = field(kw_only=True)


class Receipt(NamedTuple):
    """A condition that may wait on a port, and how to take the message."""

    condition: t.Expr
    taking: t.Block
    contents: Locals  # the locals that the message gives, as they can be read while it still waits


class RoutineTranslator(ExpressionTranslator):
    def __init__(self, instance: Instance, shared: Shared, inboxes: Inboxes) -> None:
        super().__init__(instance, shared)
        self.inboxes = inboxes
        self.scopes: dict[str, Locals] = {}  # what the key of each cluster or step can read

    def parameters(self, params: tuple[t.Param, ...], local: Locals) -> tuple[tuple[t.Param, ...], Locals]:
        flat = []
        for param in params:
            name, local = self.bind(param.name, local)
            flat.append(replace(param, name=name, type=self.declared(param.type)))
        return tuple(flat), local

    def routine(self, decl: Routine) -> Routine:
        self.bound = {}
        params, local = self.parameters(decl.params, {})
        body = self.block(decl.body, local)
        for step in t.walk(*decl.body):
            if isinstance(step, t.After | t.Way) and step.name:
                self.scopes[step.name] = dict(self.bound)
        self.scopes[decl.name] = local
        flat = replace(decl, name=self.layout.flat(self.instance, decl.name), params=self.indices + params, body=body)
        if isinstance(flat, t.Event | t.Process):
            return flat
        condition, taking, contents = self._condition(flat.condition, local, decl.params)
        self.scopes[decl.name] = {**local, **contents}
        kept = tuple(new for old, new in zip(decl.params, params, strict=True) if old.name not in contents)
        return replace(flat, params=self.indices + kept, condition=condition, body=taking + body)

    # Waiting on signals and ports

    def port_at(self, expr: t.Expr, local: Locals) -> tuple[Place, Part] | None:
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
        return Place(group.owner if group else self.instance, group, port), part

    def is_usable(self, place: Place, span: Span, *, sending: bool) -> bool:
        """Inside a composite, messages come from its `in` ports and its components' `out` ports."""
        if place.is_source == sending:
            whose = f"`{place.group.decl.name}`" if place.group else "this module"
            message = f"`{place.port.name}` is an `{place.port.direction}` port of {whose}, so no message "
            hint = "messages go from a module's `in` ports and its components' `out` ports to the others"
            self.layout.error(
                "type-error", message + ("can be sent to it here" if sending else "comes from it"), span, hint
            )
        return place.is_source != sending and place.owner is self.instance

    def own_indices(self, group: Group | None, part: Part, local: Locals) -> tuple[t.Expr, ...] | None:
        """Of the component whose port the part names."""
        if not (group and part.owner and (owner := last_part(part.owner))):
            return ()
        if not self.has_indices(group, owner, optional=False):
            return None
        self.shared.steering.add(self.instance)
        self.shared.addresses.append(Address(group, indices := self.exprs(owner.indices, local), owner.span))
        return indices

    def _condition(self, condition: t.Expr, local: Locals, params: tuple[t.Param, ...] | None) -> Receipt:
        """Without `params` it is that of a `wait until`, where a message gives new locals."""
        parts = t.conjuncts(condition)
        ports = [part for part in parts if self.port_at(part, local)]
        signals = [part for part in parts if params is not None and self._is_signal(part, local)]
        if not ports:
            tests = (
                self._alarm(part, local, params or ()) if part in signals else self.expr(part, local) for part in parts
            )
            return Receipt(t.join_tests("and", tests), (), {})
        for extra in [*ports[1:], *signals]:
            hint = "let one cluster note its message or alarm in an attribute, and test that here"
            self.layout.error("type-error", "a condition names at most one port or signal", extra.span, hint)
        rest = [part for part in parts if part not in ports and part not in signals]
        first, taking, contents = self._receipt(ports[0], local, params, guarded=bool(rest))
        tests = (self.expr(part, {**local, **contents}) for part in rest)
        return Receipt(t.join_tests("and", (*t.conjuncts(first), *tests)), taking, contents)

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
        place, part = self.port_at(expr, local)  # type: ignore[misc]
        declared = {param.name: param for param in params or ()}
        used = {node.id for node in t.walk(part.owner) if isinstance(node, t.Name)}
        implied = tuple(t.Name(name, span=param.span) for name, param in declared.items() if name not in used)
        args = part.args if part.args is not None else implied if len(implied) == len(place.port.params) else ()
        own = self.own_indices(place.group, part, local)
        if (
            not self.is_usable(place, expr.span, sending=False)
            or own is None
            or (args and not self.takes(place, args, expr.span))
        ):
            lost = {arg.id: t.Name("?", span=arg.span) for arg in args if isinstance(arg, t.Name)}
            return Receipt(
                t.Name("?", span=expr.span),
                tuple(t.Let(self.bind(name, {})[0], one, span=one.span) for name, one in lost.items()),
                lost,
            )
        names: dict[int, str] = {}
        for at, arg in enumerate(args):
            if isinstance(arg, t.Name) and arg.id not in {*used, *names.values()}:
                names |= (
                    {at: arg.id} if (arg.id in declared if params is not None else self.is_free(arg, local)) else {}
                )
        competes = (
            guarded or params is None or len(names) < len(args) or bool(declared.keys() - used - {*names.values()})
        )
        by_index = {self.bind(name, {})[0]: self.declared(param.type) for name, param in declared.items()}
        inbox = self.inboxes.open(place, own, by_index, competes=competes)
        at_hand = (*self.here(expr.span), *own)
        contents = {name: inbox.argument(at, at_hand) for at, name in names.items()}
        given = {at: self.expr(arg, {**local, **contents}) for at, arg in enumerate(args) if at not in names}
        tests = (inbox.is_filled(at_hand), *equal([inbox.argument(at, at_hand) for at in given], list(given.values())))
        lets = []
        for at, name in names.items():
            value, span = placed(contents[name], args[at].span), args[at].span
            if name in declared and (wanted := self.declared(declared[name].type)) != inbox.types[at]:
                value = self.shared.fitted(value, wanted, self.instance, name)
            lets.append(t.Let(self.bind(name, {})[0], value, span=span))
        taking = (*lets, placed(inbox.take(at_hand), expr.span))
        return Receipt(placed(t.join_tests("and", tests), expr.span), taking, contents)

    def takes(self, place: Place, args: tuple[t.Expr, ...], span: Span) -> bool:
        if len(args) != (wanted := len(place.port.params)):
            message = f"a message of `{place.port.name}` has {wanted} argument{'s' * (wanted != 1)}, not {len(args)}"
            self.layout.error(
                "type-error", message, span, "add what is missing" if len(args) < wanted else "remove what is too much"
            )
        return len(args) == wanted

    # Statements

    def block(self, block: t.Block, local: Locals) -> t.Block:
        done: list[t.Stmt] = []
        for stmt in block:
            if isinstance(stmt, t.Let):
                value = self.expr(stmt.value, local)
                name, local = self.bind(stmt.name, local)
                done.append(replace(stmt, name=name, value=value))
            elif isinstance(stmt, t.Wait):
                ways = [self._way(way, local) for way in stmt.ways]
                if ways[1:] or stmt.ways[0].body:
                    done.append(
                        replace(stmt, ways=tuple(replace(way, body=taking + way.body) for way, taking, _ in ways))
                    )
                else:
                    [(way, taking, local)] = ways
                    done += [replace(stmt, ways=(way,)), *taking]
            elif isinstance(stmt, t.Action):
                done += self._action(stmt, local)
            else:
                done.append(self._statement(stmt, local))
        return tuple(done)

    def _step(self, name: str | None) -> str | None:
        return name and self.layout.flat(self.instance, name)

    def _way(self, way: t.Way, local: Locals) -> tuple[t.Way, t.Block, Locals]:
        value, taking = way.value, ()
        if value and way.kind == "until":
            value, taking, contents = self._condition(value, local, None)  # type: ignore[assignment]
            for name in contents:
                local = self.bind(name, local)[1]
        elif value:
            value = self.expr(value, local)
        return replace(way, value=value, name=self._step(way.name), body=self.block(way.body, local)), taking, local

    def _statement(self, stmt: t.Stmt, local: Locals) -> t.Stmt:
        match stmt:
            case t.Assign():
                return replace(stmt, target=self._target(stmt.target, local), value=self.expr(stmt.value, local))
            case t.If():
                then, otherwise = self.block(stmt.then, local), self.block(stmt.otherwise, local)
                return replace(stmt, test=self.expr(stmt.test, local), then=then, otherwise=otherwise)
            case t.For():
                name, inner = self.bind(stmt.variable.name, local)
                variable, domain = replace(stmt.variable, name=name), self.domain(stmt.domain, local)
                return replace(stmt, variable=variable, domain=domain, body=self.block(stmt.body, inner))
            case t.While():
                return replace(stmt, test=self.expr(stmt.test, local), body=self.block(stmt.body, local))
            case t.Loop():
                return replace(stmt, body=self.block(stmt.body, local))
            case t.After():
                delay = self.expr(stmt.delay, local)
                return replace(stmt, delay=delay, name=self._step(stmt.name), body=self.block(stmt.body, local))
        return stmt

    def _is_foreign(self, target: t.Expr, local: Locals) -> bool:
        foreign = any(isinstance(node, t.Expr) and self.group_of(node, local) for node in _spine(target))
        if foreign:
            hint = "send it a message with `emit`, or `trap` its cluster"
            self.layout.error(
                "type-error", f"`{show(target)}` belongs to a component, which alone can change it", target.span, hint
            )
        return foreign

    def _target(self, target: t.Expr, local: Locals) -> t.Expr:
        return t.Name("?", span=target.span) if self._is_foreign(target, local) else self.expr(target, local)

    def _action(self, action: t.Action, local: Locals) -> t.Block:
        if not action.args or action.verb in ("assert", "proceed", "postpone"):
            return (replace(action, args=self.exprs(action.args, local)),)
        first, rest = action.args[0], self.exprs(action.args[1:], local)
        if action.verb == "emit":
            return self._emit(action, rest, local)
        if action.verb in ("insert", "remove"):
            return (replace(action, args=(self._target(first, local), *rest)),)
        if self._is_foreign(first, local):
            return ()
        if action.verb == "observe":
            tally = replace(first, id=self.layout.flat(self.instance, first.id)) if isinstance(first, t.Name) else first
            return (replace(action, args=(tally, *rest)),)
        delays = 1 if action.verb in ("setalarm", "schedule") else 0
        return tuple(
            replace(action, args=(name, *rest[:delays], *(here if len(rest) >= delays else ()), *rest[delays:]))
            for _, (name, *here) in self.signal(first, local)
        )

    def _emit(self, action: t.Action, args: tuple[t.Expr, ...], local: Locals) -> t.Block:
        found = self.port_at(
            action.args[0], {name: value for name, value in local.items() if name not in self.members.ports}
        )
        if not found or found[1].args is not None:
            self.no_port(action.args[0], local)
            return ()
        place, part = found
        own = self.own_indices(place.group, part, local)
        self.inboxes.mention(place, own)
        if not (self.is_usable(place, part.span, sending=True) and self.takes(place, args, action.span)) or own is None:
            return ()
        return (Emit(own, args, place=place, span=action.span, comments=action.comments, remark=action.remark),)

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
        head = last_part(_spine(reference)[-1])
        if head and head.name not in self.members.names and self._is_outside(head.name):
            return bool(self.outside(head.name, head.span))
        broken = self.members.components.keys() - self.instance.groups.keys()
        return head is not None and (head.name in broken or head.name in self.layout.top.unread)


def _spine(expr: t.Expr) -> list[t.Expr]:
    """`a.b.c`, `a.b` and `a`."""
    part = last_part(expr)
    return [expr, *(_spine(part.owner) if part and part.owner else ())]


def starts_run(decl: t.Node) -> bool:
    if isinstance(decl, t.ClusterDecl | t.Activity):
        return isinstance(decl.condition, t.Name) and decl.condition.id.lower() == INITIALIZATION
    return isinstance(decl, t.Event | t.Process) and decl.name.lower() == INITIALIZATION

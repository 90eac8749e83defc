"""Rewrites the clusters, events, activities and processes of one instance."""

from dataclasses import dataclass, field, replace
from typing import assert_never

from csanalyzer.frontend.modules.inboxes import Inboxes, PortView
from csanalyzer.frontend.modules.layout import IN_ERROR, Instance
from csanalyzer.frontend.modules.paths import Locals, Shared
from csanalyzer.frontend.modules.ports import PortTranslator, spine
from csanalyzer.frontend.processes.steps import Routine
from csanalyzer.model.primitives import ACTIONS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show


@dataclass(frozen=True)
class Emit(t.StmtPlaceholder):
    """Stands for the deliveries, until all couplings and receivers are known."""

    indices: tuple[t.Expr, ...]
    args: tuple[t.Expr, ...]
    place: PortView = field(kw_only=True)


class RoutineTranslator(PortTranslator):
    def __init__(self, instance: Instance, shared: Shared, inboxes: Inboxes) -> None:
        super().__init__(instance, shared, inboxes)
        self.scopes: dict[str, Locals] = {}  # what the key of each cluster or step can read

    def parameters(self, params: tuple[t.Param, ...], local: Locals) -> tuple[tuple[t.Param, ...], Locals]:
        flat = []
        for param in params:
            bound, local = self.bind(param, local, type_ := self.declared(param.type))
            flat.append(replace(bound, type=type_))
        return tuple(flat), local

    def routine(self, decl: Routine) -> Routine:
        params, local = self.parameters(decl.params, {})
        body = self.block(decl.body, local)
        flat = replace(decl, name=self.layout.flat(self.instance, decl.name), params=self.indices + params, body=body)
        if isinstance(flat, t.Event | t.Process):
            self.scopes.setdefault(decl.name, local)
            return flat
        condition, taking, contents, _ = self.condition(flat.condition, local, decl.params)
        self.scopes.setdefault(decl.name, {**local, **contents})
        kept = tuple(new for old, new in zip(decl.params, params, strict=True) if old.name not in contents)
        self._note_order(decl, list(contents))
        return replace(flat, params=self.indices + kept, condition=condition, body=taking + body)

    def _note_order(self, decl: Routine, received: list[str]) -> None:
        """What a message gives becomes a `let`, which follows the other parameters. A step needs them as written."""
        written = [param.name for param in decl.params]
        flat = [*(name for name in written if name not in received), *received]
        if flat != written and sorted(flat) == sorted(written):
            size = len(self.indices)
            order = (*range(size), *(size + flat.index(name) for name in written))
            for step in t.walk(*decl.body):
                if isinstance(step, t.After) and step.name:
                    self.shared.orders.setdefault(self.layout.flat(self.instance, step.name), {})[step.span] = order

    def block(self, block: t.Block, local: Locals) -> t.Block:
        done: list[t.Stmt] = []
        for stmt in block:
            if isinstance(stmt, t.Let):
                value = self.expr(stmt.value, local)
                let, local = self.bind(stmt, local)
                done.append(replace(let, value=value))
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

    def _step(self, name: str | None, local: Locals) -> str | None:
        if name:
            self.scopes.setdefault(name, local)
        return name and self.layout.flat(self.instance, name)

    def _way(self, way: t.Way, local: Locals) -> tuple[t.Way, t.Block, Locals]:
        name = self._step(way.name, local)
        taking: t.Block = ()
        if way.value and way.kind == "until":
            condition, taking, _, local = self.condition(way.value, local, None)
            way = replace(way, value=condition)
        elif way.value:
            way = replace(way, value=self.expr(way.value, local))
        return replace(way, name=name, body=self.block(way.body, local)), taking, local

    def _statement(self, stmt: t.Stmt, local: Locals) -> t.Stmt:
        match stmt := t.any_statement(stmt):
            case t.Assign():
                return replace(stmt, target=self._target(stmt.target, local), value=self.expr(stmt.value, local))
            case t.If():
                then, otherwise = self.block(stmt.then, local), self.block(stmt.otherwise, local)
                return replace(stmt, test=self.expr(stmt.test, local), then=then, otherwise=otherwise)
            case t.For():
                domain = self.domain(stmt.domain, local)
                variable, inner = self.bind(stmt.variable, local, domain)
                return replace(stmt, variable=variable, domain=domain, body=self.block(stmt.body, inner))
            case t.While():
                return replace(stmt, test=self.expr(stmt.test, local), body=self.block(stmt.body, local))
            case t.Loop():
                return replace(stmt, body=self.block(stmt.body, local))
            case t.After():
                delay = self.expr(stmt.delay, local)
                return replace(stmt, delay=delay, name=self._step(stmt.name, local), body=self.block(stmt.body, local))
            case t.Stop():
                return stmt
            case t.Let() | t.Wait() | t.Way() | t.Action() | t.StmtPlaceholder():
                raise AssertionError(f"`block` deals with {stmt}")
            case _:
                assert_never(stmt)

    def _is_foreign(self, target: t.Expr, local: Locals) -> bool:
        foreign = any(isinstance(node, t.Expr) and self.group_of(node, local) for node in spine(target))
        if foreign:
            hint = "send it a message with `emit`, or `trap` its cluster"
            self.layout.error(
                "type-error", f"`{show(target)}` belongs to a component, which alone can change it", target.span, hint
            )
        return foreign

    def _target(self, target: t.Expr, local: Locals) -> t.Expr:
        return t.Name(IN_ERROR, span=target.span) if self._is_foreign(target, local) else self.expr(target, local)

    def _action(self, action: t.Action, local: Locals) -> t.Block:
        subject = ACTIONS[action.verb].subject
        if not action.args or subject == "test" or subject == "arguments":
            return (replace(action, args=self.exprs(action.args, local)),)
        first, rest = action.args[0], self.exprs(action.args[1:], local)
        match subject:
            case "port":
                return self._emit(action, rest, local)
            case "queue":
                return (replace(action, args=(self._target(first, local), *rest)),)
            case _ if self._is_foreign(first, local):
                return ()
            case "tally":
                if isinstance(first, t.Name):
                    first = replace(first, id=self.layout.flat(self.instance, first.id))
                return (replace(action, args=(first, *rest)),)
            case "signal" | "process":
                delays = int(ACTIONS[action.verb].effect == "set")
                return tuple(
                    replace(action, args=(name, *rest[:delays], *(here if len(rest) >= delays else ()), *rest[delays:]))
                    for _, (name, *here) in self.signal(first, local)
                )
            case _:
                assert_never(subject)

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

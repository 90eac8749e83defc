"""Rewrites the clusters, events, activities and processes of one instance."""

from dataclasses import replace
from typing import assert_never

from csanalyzer.frontend.modules.structure.layout import IN_ERROR
from csanalyzer.frontend.modules.translation.conditions import ConditionTranslator
from csanalyzer.frontend.modules.translation.expressions import ExpressionTranslator
from csanalyzer.frontend.modules.translation.inboxes import Inboxes
from csanalyzer.frontend.modules.translation.lookup import NameLookup
from csanalyzer.frontend.modules.translation.output import Emit, TranslationNotes
from csanalyzer.frontend.modules.translation.ports import PortResolver
from csanalyzer.frontend.modules.translation.terms import Locals, spine
from csanalyzer.frontend.modules.translation.types import FlatTypes
from csanalyzer.frontend.processes.steps import Routine
from csanalyzer.model.primitives import ACTIONS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show


class RoutineTranslator:
    """Translates the routines and the statements of one instance."""

    def __init__(
        self,
        names: NameLookup,
        types: FlatTypes,
        expressions: ExpressionTranslator,
        ports: PortResolver,
        inboxes: Inboxes,
        notes: TranslationNotes,
    ) -> None:
        self.instance, self.members, self.layout = names.instance, names.members, names.layout
        self.names, self.types, self.expressions, self.ports = names, types, expressions, ports
        self.inboxes, self.notes = inboxes, notes
        self.conditions = ConditionTranslator(names, types, expressions, ports, inboxes)

    def routine(self, decl: Routine) -> Routine:
        """Returns the flat routine.

        The indices of the instance become its first parameters. A parameter that is bound by a message becomes a `let`
        at the head of the body instead.
        """
        params, local = self.expressions.parameters(decl.params, {})
        body = self.block(decl.body, local)
        name, indices = self.layout.flat(self.instance, decl.name), self.types.indices(self.instance)
        flat = replace(decl, name=name, params=indices + params, body=body)
        if isinstance(flat, t.Event | t.Process):
            self.notes.key_scopes.setdefault((self.instance, decl.name), local)
            return flat
        condition, taking, contents, _ = self.conditions.condition(flat.condition, local, decl.params)
        self.notes.key_scopes.setdefault((self.instance, decl.name), {**local, **contents})
        kept = tuple(new for old, new in zip(decl.params, params, strict=True) if old.name not in contents)
        self._note_order(decl, list(contents))
        return replace(flat, params=indices + kept, condition=condition, body=taking + body)

    def _note_order(self, decl: Routine, received: list[str]) -> None:
        """Notes the written order of the routine's parameters for each named `after` in it, if flattening changes it.

        A parameter in `received`, which a message binds, becomes a `let` and so follows the others. But `cancel` and
        `pending` tell steps apart by the parameters in their written order.
        """
        written = [param.name for param in decl.params]
        flat = [*(name for name in written if name not in received), *received]
        if flat != written and sorted(flat) == sorted(written):
            size = len(self.types.indices(self.instance))
            order = (*range(size), *(size + flat.index(name) for name in written))
            for step in t.walk(*decl.body):
                if isinstance(step, t.After) and step.name:
                    self.notes.orders.setdefault(self.layout.flat(self.instance, step.name), {})[step.span] = order

    def block(self, block: t.Block, local: Locals) -> t.Block:
        done: list[t.Stmt] = []
        for stmt in block:
            if isinstance(stmt, t.Let):
                value = self.expressions.expr(stmt.value, local)
                let, local = self.names.bind(stmt, local)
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
        """Returns the flat name of a step, and notes the locals that its `priority` key can read."""
        if name:
            self.notes.key_scopes.setdefault((self.instance, name), local)
        return name and self.layout.flat(self.instance, name)

    def _way(self, way: t.Way, local: Locals) -> tuple[t.Way, t.Block, Locals]:
        """Returns one way of a `wait`, the actions that take its message, and the scope after those."""
        name = self._step(way.name, local)
        taking: t.Block = ()
        if way.value and way.kind == "until":
            condition, taking, _, local = self.conditions.condition(way.value, local, None)
            way = replace(way, value=condition)
        elif way.value:
            way = replace(way, value=self.expressions.expr(way.value, local))
        return replace(way, name=name, body=self.block(way.body, local)), taking, local

    def _statement(self, stmt: t.Stmt, local: Locals) -> t.Stmt:
        match stmt := t.any_statement(stmt):
            case t.Assign():
                return replace(
                    stmt, target=self._target(stmt.target, local), value=self.expressions.expr(stmt.value, local)
                )
            case t.If():
                then, otherwise = self.block(stmt.then, local), self.block(stmt.otherwise, local)
                return replace(stmt, test=self.expressions.expr(stmt.test, local), then=then, otherwise=otherwise)
            case t.For():
                domain = self.expressions.domain(stmt.domain, local)
                variable, inner = self.names.bind(stmt.variable, local, domain)
                return replace(stmt, variable=variable, domain=domain, body=self.block(stmt.body, inner))
            case t.While():
                return replace(stmt, test=self.expressions.expr(stmt.test, local), body=self.block(stmt.body, local))
            case t.Loop():
                return replace(stmt, body=self.block(stmt.body, local))
            case t.After():
                delay = self.expressions.expr(stmt.delay, local)
                return replace(stmt, delay=delay, name=self._step(stmt.name, local), body=self.block(stmt.body, local))
            case t.Stop():
                return stmt
            case t.Let() | t.Wait() | t.Way() | t.Action() | t.StmtPlaceholder():
                raise AssertionError(f"`block` deals with {stmt}")
            case _:
                assert_never(stmt)

    def _is_foreign(self, target: t.Expr, local: Locals) -> bool:
        """Does the target belong to a component? Reports an error if so."""
        foreign = any(isinstance(node, t.Expr) and self.names.group_of(node, local) for node in spine(target))
        if foreign:
            hint = "send it a message with `emit`, or `trap` its cluster"
            self.layout.error(
                "type-error", f"`{show(target)}` belongs to a component, which alone can change it", target.span, hint
            )
        return foreign

    def _target(self, target: t.Expr, local: Locals) -> t.Expr:
        return (
            t.Name(IN_ERROR, span=target.span)
            if self._is_foreign(target, local)
            else self.expressions.expr(target, local)
        )

    def _action(self, action: t.Action, local: Locals) -> t.Block:
        subject = ACTIONS[action.verb].subject
        if not action.args or subject == "test" or subject == "arguments":
            return (replace(action, args=self.expressions.exprs(action.args, local)),)
        first, rest = action.args[0], self.expressions.exprs(action.args[1:], local)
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
                    for _, (name, *here) in self.expressions.subjects.signal(first, local)
                )
            case _:
                assert_never(subject)

    def _emit(self, action: t.Action, args: tuple[t.Expr, ...], local: Locals) -> t.Block:
        found = self.ports.port_at(
            action.args[0], {name: value for name, value in local.items() if name not in self.members.ports}
        )
        if not found or found[1].args is not None:
            self.ports.no_port(action.args[0], local)
            return ()
        place, part = found
        own = self.ports.component_indices(place.group, part, local)
        self.inboxes.mention(place, own)
        if (
            not (self.ports.is_usable(place, part.span, sending=True) and self.ports.takes(place, args, action.span))
            or own is None
        ):
            return ()
        return (Emit(own, args, place=place, span=action.span, comments=action.comments, remark=action.remark),)

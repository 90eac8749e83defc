"""Lowers activities, processes and `after` to clusters and events. Every node keeps the user's place."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import assert_never

from csanalyzer.diagnostics import Diagnostic, Span, did_you_mean
from csanalyzer.frontend.checking.calls import with_symbols
from csanalyzer.frontend.processes.cutting import Entities
from csanalyzer.frontend.processes.entities import PermanentEntities, TemporaryEntities
from csanalyzer.frontend.processes.steps import Locals, Routine, Steps, assignable, placed, uses
from csanalyzer.model.core import INITIALIZATION
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals, numbered


def lowered(
    file: t.File, addressed: Mapping[str, int] | None = None, orders: Mapping[Span, Sequence[int]] | None = None
) -> tuple[t.File, list[Diagnostic]]:
    """`addressed` has the steps that must take along so many of their first locals, used or not.

    `orders` has those that take their first locals in another order, as the positions in which these are declared.
    """
    if not any(map(_needs_lowering, t.walk(file))):
        return file, []
    lowering = _ProcessLowering(with_symbols(file), addressed or {}, orders or {})
    return lowering.file, lowering.steps.errors


def _needs_lowering(node: t.Node) -> bool:
    return isinstance(node, t.Activity | t.Process | t.After | t.Wait | t.Loop) or _addresses_process(node)


def _addresses_process(node: t.Node) -> bool:
    return isinstance(node, t.Action) and node.verb in ("start", "activate")


def _process_named(action: t.Action) -> str:
    return action.args[0].id if action.args and isinstance(action.args[0], t.Name) else ""


class _ProcessLowering:
    def __init__(self, file: t.File, addressed: Mapping[str, int], orders: Mapping[Span, Sequence[int]]) -> None:
        self.orders = orders
        self.steps = Steps(file, addressed)
        self.lives: dict[str, Entities] = {}
        self.phases: dict[str, t.Event] = {}
        self.temporary = {
            _process_named(node) for node in t.walk(file) if isinstance(node, t.Action) and node.verb == "start"
        }
        file = self._with_starts(t.rewrite(self.steps.file, self._routine))
        self.file = self._with_state(t.rewrite(file, self._reference))

    def _starts_run(self, node: t.Node) -> bool:
        if isinstance(node, t.ClusterDecl | t.Activity):
            return self.steps.checker.declared.waits_on(node.condition) == INITIALIZATION
        return isinstance(node, t.Event | t.Process) and node.name.lower() == INITIALIZATION

    def _routine(self, node: t.Node) -> t.Node | tuple[t.Node, ...]:
        if isinstance(node, t.Object):  # a process may stand in its object, but its clusters cannot
            others = tuple(member for member in node.members if not isinstance(member, Routine))
            return (replace(node, members=others), *(one for one in node.members if isinstance(one, Routine)))
        if not isinstance(node, Routine):
            return node
        known = len(self.phases)
        scope = {param.symbol: param.type for param in node.params}
        self.steps.note_types(node)
        body = self._block(node.body, scope, node, isinstance(node, t.Process))
        phases = tuple(self.phases.values())[known:][::-1]
        if isinstance(node, t.Process):
            return (*self._process(replace(node, body=body)), *phases)
        if isinstance(node, t.Activity):
            cluster = t.ClusterDecl(node.name, node.params, node.condition, body, span=node.span)
            return (replace(cluster, comments=node.comments, remark=node.remark), *phases)
        return (replace(node, body=body), *phases)

    def _process(self, process: t.Process) -> tuple[t.Decl, ...]:
        if earlier := self.lives.get(process.name):
            hint = f"the first is in line {earlier.process.span.line}: rename one of them"
            self.steps.error(f"`{process.name}` is declared twice", process.span, hint, "name-error")
            return ()
        temporary = process.name in self.temporary and not self._starts_run(process)
        life = self.lives[process.name] = (TemporaryEntities if temporary else PermanentEntities)(process, self.steps)
        life.lower()
        if self._starts_run(process):
            opening = t.Event(process.name, process.params, False, life.opening, span=process.span)
            return (replace(opening, comments=process.comments, remark=process.remark), *life.routines)
        if not life.routines:
            return ()
        first, *rest = life.routines
        comments = (*process.comments, *filter(None, [process.remark]), *first.comments)
        return (replace(first, comments=comments), *rest)

    # `after`

    def _block(self, block: t.Block, scope: Locals, owner: Routine, may_wait: bool) -> t.Block:
        done: list[t.Stmt] = []
        for stmt in block:
            if isinstance(stmt, t.Wait | t.Loop) and not may_wait:
                hint = "write `after DELAY { ... }` for what happens later, or move this into a `process`"
                self.steps.error("only a process can wait or `loop`, outside any `after`", stmt.span, hint)
                continue
            if done and isinstance(done[-1], t.Loop):
                self.steps.error("this follows a `loop`, which never ends", stmt.span, "write `while CONDITION`")
            done.append(self._statement(stmt, scope, owner, may_wait))
            if isinstance(stmt, t.Let):
                scope = {**scope, stmt.symbol: self.steps.type_of(stmt)}
        return tuple(done)

    def _statement(self, stmt: t.Stmt, scope: Locals, owner: Routine, may_wait: bool) -> t.Stmt:
        def inner(block: t.Block, visible: Locals = scope) -> t.Block:
            return self._block(block, visible, owner, may_wait)

        match stmt := t.any_statement(stmt):
            case t.After():
                return self._after(stmt, scope, owner)
            case t.If():
                return replace(stmt, then=inner(stmt.then), otherwise=inner(stmt.otherwise))
            case t.For():
                return replace(stmt, body=inner(stmt.body, {**scope, stmt.variable.symbol: self.steps.type_of(stmt)}))
            case t.While() | t.Loop():
                return replace(stmt, body=inner(stmt.body))
            case t.Wait():
                self.steps.visible[stmt.span] = scope
                return replace(stmt, ways=tuple(replace(way, body=inner(way.body)) for way in stmt.ways))
            case t.Assign() | t.Let() | t.Action() | t.Stop() | t.Way() | t.StmtPlaceholder():
                return stmt
            case _:
                assert_never(stmt)

    def _after(self, after: t.After, scope: Locals, owner: Routine) -> t.Stmt:
        name = after.name or self.steps.names.fresh(f"{owner.name}_after")
        body = self._block(after.body, scope, owner, False)
        declared = list(scope.items())
        scope = dict([*(declared[at] for at in self.orders.get(after.span, ())), *declared])
        params = self.steps.carried(after, scope, [*free_locals(*body), *self.steps.addressed_by(name, scope)])
        lets = (param for param in params if all(param.symbol != own.symbol for own in owner.params))
        event = placed(t.Event(name, params, True, assignable(lets, body)), after.span)
        if numbered(self.phases.setdefault(name, event)) != numbered(event):
            hint = f"the first is in line {self.phases[name].span.line}: rename one, or give both the same block"
            self.steps.error(f"two different steps are named `{name}`", after.span, hint, "name-error")
        action = t.Action("schedule", (t.Name(name), after.delay, *uses(params)))
        return placed(replace(action, comments=after.comments, remark=after.remark), after.span)

    # Processes in the rest of the file

    def _with_starts(self, file: t.File) -> t.File:
        """Each lasting process runs up to its first wait at the end of initialization."""
        lasting = [life for life in self.lives.values() if isinstance(life, PermanentEntities)]
        starts = tuple(stmt for life in lasting if not self._starts_run(life.process) for stmt in life.started())
        if lasting and not any(map(self._starts_run, t.walk(file))):
            at = next((at for at, decl in enumerate(file.declarations) if isinstance(decl, Routine)), 0)
            first = t.Event(INITIALIZATION, (), False, (), span=file.span)
            file = replace(file, declarations=(*file.declarations[:at], first, *file.declarations[at:]))

        def extended(node: t.Node) -> t.Node:
            if isinstance(node, Routine) and self._starts_run(node):
                return replace(node, body=node.body + starts)
            return node

        return t.rewrite(file, extended)

    def _with_state(self, file: t.File) -> t.File:
        """What a process keeps goes into the object of its name."""
        members = {name: tuple(_members(life)) for name, life in self.lives.items()}

        def change(node: t.Node) -> t.Node:
            if isinstance(node, t.Object):
                return replace(node, members=node.members + members.pop(node.name, ()))
            return node

        declarations = t.rewrite(file, change).declarations
        added = (t.Object(name, (), own, span=self.lives[name].process.span) for name, own in members.items() if own)
        functions = (function for life in self.lives.values() for function in life.functions)
        at = next((at for at, decl in enumerate(declarations) if isinstance(decl, Routine)), 0)
        return replace(file, declarations=(*declarations[:at], *added, *functions, *declarations[at:]))

    def _reference(self, node: t.Node) -> t.Node | tuple[t.Node, ...]:
        if isinstance(node, t.Priority) and node.key:
            life = next((life for life in self.lives.values() if node.names[0].id in life.keys), None)
            key = life.keys[node.names[0].id] if life else node.key
            return placed(replace(node, key=key), node.span) if key else ()
        if not (isinstance(node, t.Action) and _addresses_process(node)):
            return node
        name = _process_named(node)
        if name not in self.lives or self._starts_run(self.lives[name].process):
            hint = did_you_mean(name, self.lives.keys() - {name}) or f"write `{node.verb}(PROCESS, arguments...)`"
            if name not in self.steps.checker.file.unread:
                self.steps.error(f"`{node.verb}` needs the name of a process", node.span, hint, "name-error")
            return ()
        life = self.lives[name]
        wanted, args = len(life.process.params), node.args[1:]
        if len(args) > wanted or (len(args) < wanted and (node.verb == "start" or isinstance(life, PermanentEntities))):
            message = f"process `{name}` takes {wanted} argument{'s' * (wanted != 1)}, not {len(args)}"
            self.steps.error(message, node.span, "give one for each of its parameters")
            return ()
        first, *rest = (
            life.start(args) if node.verb == "start" and isinstance(life, TemporaryEntities) else life.activate(args)
        )
        first = replace(first, comments=node.comments + first.comments, remark=node.remark)
        return tuple(placed(stmt, node.span) for stmt in (first, *rest))


def _members(life: Entities) -> Iterator[t.Decl]:
    yield from life.state
    if events := tuple(t.Name(one.name, span=one.span) for one in life.routines if isinstance(one, t.Event)):
        yield t.Shares(events, span=life.process.span)

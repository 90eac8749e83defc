"""Lowers the activities, processes and `after` blocks of a file to clusters and events.

Each process is cut up by `cutting`, and this module fits the pieces into the file. The code of a permanent entity up to
its first wait goes to the end of `initialization`, its state into the object of its name, and `start` and `activate`
become the statements that its `Entities` give for them. An `after` becomes an event of its own.

Why it is sound: `after d { B }` means that B runs atomically, d later, with the values that its locals have at present.
That is what an event does whose arguments are those locals. It is a `multi` event, since equal ones may be pending.
Locals are symbols, so moving B captures no name. Each node keeps its span in the user's text.

Example:

    activity a when n == 0 { let k = 2; after 1 as later { n = k } }

becomes

    cluster a when n == 0 { let k = 2; schedule(later, 1, k) }
    multi event later(k: int) { n = k }
"""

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
    """Returns the file with only clusters and events, and the errors in its use of processes and `after`.

    `addressed` maps a step's name to how many of the first locals in scope it must keep as parameters, even unused
    ones. `orders` maps the span of an `after` to the locals that must come first among its event's parameters. Each is
    given by its position among the locals in scope.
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
        self.processes: dict[str, Entities] = {}
        self.delayed: dict[str, t.Event] = {}  # the event of each `after`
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
        """What replaces a routine in the file: its clusters and events, followed by the events of its `after`s."""
        if isinstance(node, t.Object):  # a process may stand in its object, but its clusters cannot
            others = tuple(member for member in node.members if not isinstance(member, Routine))
            return (replace(node, members=others), *(one for one in node.members if isinstance(one, Routine)))
        if not isinstance(node, Routine):
            return node
        known = len(self.delayed)
        scope = {param.symbol: param.type for param in node.params}
        self.steps.note_types(node)
        body = self._block(node.body, scope, node, isinstance(node, t.Process))
        delayed = tuple(self.delayed.values())[known:][::-1]
        if isinstance(node, t.Process):
            return (*self._process(replace(node, body=body)), *delayed)
        if isinstance(node, t.Activity):
            cluster = t.ClusterDecl(node.name, node.params, node.condition, body, span=node.span)
            return (replace(cluster, comments=node.comments, remark=node.remark), *delayed)
        return (replace(node, body=body), *delayed)

    def _process(self, process: t.Process) -> tuple[t.Decl, ...]:
        if earlier := self.processes.get(process.name):
            hint = f"the first is in line {earlier.process.span.line}: rename one of them"
            self.steps.error(f"`{process.name}` is declared twice", process.span, hint, "name-error")
            return ()
        temporary = process.name in self.temporary and not self._starts_run(process)
        entities = self.processes[process.name] = (TemporaryEntities if temporary else PermanentEntities)(
            process, self.steps
        )
        entities.lower()
        if self._starts_run(process):
            opening = t.Event(process.name, process.params, False, entities.opening, span=process.span)
            return (replace(opening, comments=process.comments, remark=process.remark), *entities.routines)
        if not entities.routines:
            return ()
        first, *rest = entities.routines
        comments = (*process.comments, *filter(None, [process.remark]), *first.comments)
        return (replace(first, comments=comments), *rest)

    # `after`

    def _block(self, block: t.Block, scope: Locals, owner: Routine, may_wait: bool) -> t.Block:
        """The block with each `after` lowered. On the way it notes the locals in scope at each wait."""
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
        """Declare the event for an `after`, and return the statement that schedules it."""
        name = after.name or self.steps.names.fresh(f"{owner.name}_after")
        body = self._block(after.body, scope, owner, False)
        declared = list(scope.items())
        scope = dict([*(declared[at] for at in self.orders.get(after.span, ())), *declared])
        params = self.steps.carried(after, scope, [*free_locals(*body), *self.steps.addressed_by(name, scope)])
        lets = (param for param in params if all(param.symbol != own.symbol for own in owner.params))
        event = placed(t.Event(name, params, True, assignable(lets, body)), after.span)
        if numbered(self.delayed.setdefault(name, event)) != numbered(event):
            hint = f"the first is in line {self.delayed[name].span.line}: rename one, or give both the same block"
            self.steps.error(f"two different steps are named `{name}`", after.span, hint, "name-error")
        action = t.Action("schedule", (t.Name(name), after.delay, *uses(params)))
        return placed(replace(action, comments=after.comments, remark=after.remark), after.span)

    # Processes in the rest of the file

    def _with_starts(self, file: t.File) -> t.File:
        """Returns the file with the code of each permanent entity, up to its first wait, added to initialization."""
        permanent = [entities for entities in self.processes.values() if isinstance(entities, PermanentEntities)]
        starts = tuple(
            stmt for entities in permanent if not self._starts_run(entities.process) for stmt in entities.started()
        )
        if permanent and not any(map(self._starts_run, t.walk(file))):
            at = next((at for at, decl in enumerate(file.declarations) if isinstance(decl, Routine)), 0)
            first = t.Event(INITIALIZATION, (), False, (), span=file.span)
            file = replace(file, declarations=(*file.declarations[:at], first, *file.declarations[at:]))

        def extended(node: t.Node) -> t.Node:
            if isinstance(node, Routine) and self._starts_run(node):
                return replace(node, body=node.body + starts)
            return node

        return t.rewrite(file, extended)

    def _with_state(self, file: t.File) -> t.File:
        """The file with the attributes and events of each process as members of the object of its name."""
        members = {name: tuple(_members(entities)) for name, entities in self.processes.items()}

        def change(node: t.Node) -> t.Node:
            if isinstance(node, t.Object):
                return replace(node, members=node.members + members.pop(node.name, ()))
            return node

        declarations = t.rewrite(file, change).declarations
        added = (
            t.Object(name, (), own, span=self.processes[name].process.span) for name, own in members.items() if own
        )
        functions = (function for entities in self.processes.values() for function in entities.functions)
        at = next((at for at, decl in enumerate(declarations) if isinstance(decl, Routine)), 0)
        return replace(file, declarations=(*declarations[:at], *added, *functions, *declarations[at:]))

    def _reference(self, node: t.Node) -> t.Node | tuple[t.Node, ...]:
        """Lower what refers to a process from outside: `start`, `activate`, and the key of a step's `priority`."""
        if isinstance(node, t.Priority) and node.key:
            entities = next(
                (entities for entities in self.processes.values() if node.names[0].id in entities.keys), None
            )
            key = entities.keys[node.names[0].id] if entities else node.key
            return placed(replace(node, key=key), node.span) if key else ()
        if not (isinstance(node, t.Action) and _addresses_process(node)):
            return node
        name = _process_named(node)
        if name not in self.processes or self._starts_run(self.processes[name].process):
            hint = did_you_mean(name, self.processes.keys() - {name}) or f"write `{node.verb}(PROCESS, arguments...)`"
            if name not in self.steps.checker.file.unread:
                self.steps.error(f"`{node.verb}` needs the name of a process", node.span, hint, "name-error")
            return ()
        entities = self.processes[name]
        wanted, args = len(entities.process.params), node.args[1:]
        if len(args) > wanted or (
            len(args) < wanted and (node.verb == "start" or isinstance(entities, PermanentEntities))
        ):
            message = f"process `{name}` takes {wanted} argument{'s' * (wanted != 1)}, not {len(args)}"
            self.steps.error(message, node.span, "give one for each of its parameters")
            return ()
        first, *rest = (
            entities.start(args)
            if node.verb == "start" and isinstance(entities, TemporaryEntities)
            else entities.activate(args)
        )
        first = replace(first, comments=node.comments + first.comments, remark=node.remark)
        return tuple(placed(stmt, node.span) for stmt in (first, *rest))


def _members(entities: Entities) -> Iterator[t.Decl]:
    yield from entities.state
    if events := tuple(t.Name(one.name, span=one.span) for one in entities.routines if isinstance(one, t.Event)):
        yield t.Shares(events, span=entities.process.span)

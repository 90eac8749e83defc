"""Flattens a model with components into plain declarations."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from csanalyzer.diagnostics import Diagnostic
from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.frontend.modules import starts, wiring
from csanalyzer.frontend.modules.bench import Bench
from csanalyzer.frontend.modules.calls import Backlog
from csanalyzer.frontend.modules.constants import Constant, Constants, literal
from csanalyzer.frontend.modules.couplings import Link, is_sound, relay
from csanalyzer.frontend.modules.declarations import InstanceTranslator
from csanalyzer.frontend.modules.deliveries import Deliveries
from csanalyzer.frontend.modules.inboxes import Inboxes
from csanalyzer.frontend.modules.layout import IN_ERROR, Instance, Layout, TooLargeToFlatten
from csanalyzer.frontend.modules.paths import MOST_CHECKED, Shared
from csanalyzer.frontend.modules.results import Results
from csanalyzer.frontend.modules.routines import Emit
from csanalyzer.frontend.modules.steps import with_steps_lowered
from csanalyzer.frontend.modules.traps import Trapping
from csanalyzer.frontend.processes.steps import Routine, as_written, placed
from csanalyzer.model import types
from csanalyzer.model.hierarchy import Hierarchy
from csanalyzer.model.primitives import ACTIONS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show
from csanalyzer.syntax.scopes import declarations_in

MAX_UNROLLED = 100
Deliverer = Callable[[Inboxes, Iterable[Link], TypeChecker], Deliveries]


class Flat(NamedTuple):
    file: t.File
    errors: list[Diagnostic]
    hierarchy: Hierarchy = Hierarchy()
    needs_sizes: bool = False  # it is in error only for want of a constant size
    doubts: Sequence[Diagnostic] = ()

    def worded(self, errors: Sequence[Diagnostic]) -> list[Diagnostic]:
        """With names as they are written at the place of each error."""

        def local(text: str, error: Diagnostic) -> str:
            part = self.hierarchy.parts.get(error.span.instance, self.hierarchy.root)
            return self.hierarchy.spoken(text).replace(part.spelling.general, "")

        return [replace(one, message=local(one.message, one), hint=one.hint and local(one.hint, one)) for one in errors]


def flattened(
    top: t.File,
    modules: Mapping[str, t.Module],
    alone: str = "",
    deliver: Deliverer = Deliveries,
    *,
    sealed: bool = True,
) -> Flat:
    """If `alone` is set, `top` has one component, which is put on a test bench."""
    unrolled: dict[str, list[tuple[Constant, ...]]] = {}
    constants = None
    try:
        while True:
            attempt = _Attempt(Layout(top, modules, unrolled, alone, sealed), constants)
            constants, before = attempt.layout.constants, len(unrolled)
            for group in attempt.layout.wanted:
                dimensions = attempt.shared.of[group.owner].dimensions(group)
                outer = any(one.group in attempt.layout.wanted for one in group.owner.lineage())
                if not outer and (each := constants.combinations((one.type for one in dimensions), MAX_UNROLLED)):
                    unrolled[group.path] = each
            if len(unrolled) == before:
                break
        if wanted := list(attempt.layout.wanted.values()):
            return Flat(
                replace(top, declarations=()), attempt.layout.errors + wanted, needs_sizes=not attempt.layout.errors
            )
        return attempt.finished(deliver)
    except TooLargeToFlatten as error:
        return Flat(replace(top, declarations=()), [error.diagnostic])
    except RecursionError:
        message = "definitions depend on each other in too long a chain"
        return Flat(replace(top, declarations=()), [Diagnostic("name-error", message, top.span, hint="shorten it")])


class _Attempt:
    """Translating shows which arrays have to be unrolled. If none is left, `finished` does the rest."""

    def __init__(self, layout: Layout, constants: Constants | None) -> None:
        self.layout, self.shared = layout, Shared(layout)
        layout.constants = constants or layout.constants
        self.inboxes = Inboxes(self.shared)
        self._objects = {
            layout.top.name,
            *(one.name for one in layout.root.members.declarations if isinstance(one, t.Object)),
        }
        self.scopes = {
            instance: InstanceTranslator(instance, self.shared, self.inboxes) for instance in layout.instances
        }
        for scope in self.scopes.values():
            scope.translate()
        # With what is declared so far, constants can pick from unrolled arrays, and types can be compared.
        layout.constants = Constants(self._definitions(), layout.symbols)
        for scope in self.scopes.values():
            scope.translate_orders()
            for group in scope.instance.groups.values():
                scope.dimensions(group)
            scope.port_types = [scope.declared(one) for port in scope.members.ports.values() for one in port.params]
        layout.constants = Constants(self._definitions(), layout.symbols)

    def _definitions(self) -> tuple[t.Decl, ...]:
        own = (decl for scope in self.scopes.values() for decl in scope.output)
        kept = (t.Input, t.Const, t.Table, t.TypeDecl, t.Record, t.Attribute, t.Function)
        return (*self.shared.helpers.values(), *(decl for decl in declarations_in(own) if isinstance(decl, kept)))

    def finished(self, deliver: Deliverer) -> Flat:
        layout, root = self.layout, self.scopes[self.layout.root]
        unread = layout.top.unread | {IN_ERROR}
        checker = TypeChecker(replace(layout.top, declarations=self._definitions(), unread=unread))
        checker.declared.symbols |= dict.fromkeys(layout.symbols, layout.top.span)
        self._check_types(checker)
        self._check_addresses()
        links = {
            one: [link for link in scope.links if is_sound(link, self.inboxes, checker)]
            for one, scope in self.scopes.items()
        }
        every = [link for found in links.values() for link in found]
        for link in every:
            if link.passes_through:
                scope = self.scopes[link.source.owner]
                scope.output.append(scope.routine(relay(link, layout)))
        deliveries = deliver(self.inboxes, (link for link in every if not link.passes_through), checker)
        results = Results(self.shared, checker)
        declarations, head = starts.with_late_values(
            list(self._laid_out(layout.root, results, checker)), list(self.scopes.values()), layout
        )
        head = (
            *starts.argument_checks(self.scopes.values(), checker),
            *starts.pick_checks(self.shared, checker),
            *head,
        )
        declarations += starts.bound_checks(self.scopes.values(), checker)
        tail: t.Block = ()
        if layout.alone and layout.root.groups:
            bench = Bench(layout.root.groups[layout.alone], deliveries)
            environment, tail = bench.environment()
            declarations = [
                one for decl in declarations for one in (bench.inputs(decl) if isinstance(decl, t.Input) else [decl])
            ]
            declarations += environment
        declarations = starts.with_start(declarations, head + starts.opening(root), tail, root)
        file = self._trapped(replace(layout.top, declarations=tuple(declarations), unread=unread), deliveries, results)
        file = replace(file, declarations=self._with_helpers(file.declarations))
        outline = Hierarchy(
            wiring.recorded(layout.root, links, self.inboxes, checker),
            layout.spellings,
            wiring=tuple(wiring.loose_ends(self.inboxes)),
        )
        return Flat(file, layout.errors, outline, doubts=layout.doubts)

    def _check_types(self, checker: TypeChecker) -> None:
        """Those that the flat model may not mention, and what must be fixed though it became a function."""
        for scope in self.scopes.values():
            for type_ in scope.port_types:
                checker.definitions.refuse_queue(checker.definitions.type(type_), type_.span, "a message")
            for group in scope.instance.groups.values():
                for index in scope.dimensions(group):
                    checker.definitions.finite(checker.definitions.type(index.type), index.type.span, "an index")
            for function in scope.fixed_functions:
                assert function.body
                checker.expression(
                    function.body, Context("fixed value").bind_all(checker.definitions.parameters(function.params))
                )
        self.layout.errors += checker.errors

    def _check_addresses(self) -> None:
        constants = self.layout.constants
        for group, indices, span in self.shared.addresses:
            dimensions = self.shared.of[group.owner].dimensions(group)
            for value, dimension in zip(map(constants.value, indices), dimensions, strict=True):
                each = constants.combinations([dimension.type], MOST_CHECKED) if value is not None else None
                if value is not None and each is not None and (value,) not in each:
                    message = f"`{group.decl.name}` has no component {show(literal(value))}"
                    self.layout.error("type-error", message, span, "use an index that its `component` line allows")

    def _laid_out(self, instance: Instance, results: Results, checker: TypeChecker) -> Iterator[t.Decl]:
        """The state of a component is an object, which makes it a process in that view."""
        scope = self.scopes[instance]
        boxes = [
            decl
            for (owner, _, _), found in self.inboxes.at.items()
            if owner is instance
            for one in found
            for decl in one.declarations()
        ]
        output = scope.output
        if instance.group:
            state = [decl for decl in output if isinstance(decl, t.Attribute | t.Signal)] + [
                box for box in boxes if isinstance(box, t.Attribute)
            ]
            events = tuple(t.Name(decl.name, span=decl.span) for decl in output if isinstance(decl, t.Event))
            members = (*state, *([t.Shares(events, span=events[0].span)] if events else ()))
            name = self._object_name(instance)
            span = instance.members.module.span
            holder = (
                [t.Object(name, tuple(index.type for index in scope.indices), members, span=span)] if members else []
            )
            boxes = [*(box for box in boxes if isinstance(box, t.Record)), *holder]
            output = [decl for decl in output if not isinstance(decl, t.Attribute | t.Signal)]
        at = next(
            (
                at
                for at, decl in enumerate(output)
                if isinstance(decl, Routine | t.Component | t.Invariant | t.Report | t.Flow)
            ),
            len(output),
        )
        for decl in (*output[:at], *boxes, *output[at:]):
            if isinstance(decl, t.Component):
                for inner in instance.groups[decl.name].instances if decl.name in instance.groups else ():
                    yield from self._laid_out(inner, results, checker)
            elif isinstance(decl, t.Report):
                yield from results.reports(decl, instance)
            elif isinstance(decl, t.Function) and decl.result == t.UNKNOWN and decl.body:
                value = checker.expression(
                    decl.body, Context("function").bind_all(checker.definitions.parameters(decl.params))
                )
                type_ = value.type if types.is_finite(value.type) else types.widen(value.type)
                yield replace(decl, result=placed(as_written(type_), decl.span))
            else:
                yield decl

    def _object_name(self, instance: Instance) -> str:
        layout = self.layout
        bare = instance.parent is layout.root and instance.prefix == f"{instance.path}_"
        if bare and instance.path not in self._objects:
            return instance.path
        return layout.fresh(
            layout.root,
            instance.prefix[:-1] or f"{instance.path}_state",
            instance.spelling.general[:-1] or instance.path,
        )

    def _trapped(self, file: t.File, deliveries: Deliveries, results: Results) -> t.File:
        """With the traps in place, and nothing left that stands for something else."""

        def expanded(node: t.Node) -> t.Node | tuple[t.Node, ...]:
            if isinstance(node, Backlog):
                return placed(self.inboxes.backlog(node, results.instances[node.instance]), node.span)
            if isinstance(node, t.Action) and ACTIONS[node.verb].subject == "tally" and node.args:
                return results.observed(node)
            return deliveries.expanded(node) if isinstance(node, Emit) else node

        traps = [
            trap._replace(decl=results.resolved(trap.decl)) for scope in self.scopes.values() for trap in scope.traps
        ]
        file = t.rewrite(results.resolved(file), expanded)
        traps = [trap._replace(decl=t.rewrite(trap.decl, expanded)) for trap in traps]
        file, traps = with_steps_lowered(file, traps, self.shared, self._with_helpers)
        trapping = Trapping(file.declarations, self.shared)
        for trap in traps:
            trapping.apply(trap)
        return replace(file, declarations=tuple(trapping.declarations))

    def _with_helpers(self, declarations: Sequence[t.Decl]) -> tuple[t.Decl, ...]:
        """With the types of modules, and those functions that check a value and are in use."""
        present = {decl.name for decl in declarations if isinstance(decl, t.Function | t.TypeDecl | t.Record)}
        called = {node.name for node in t.walk(*declarations) if isinstance(node, t.Call)}
        missing = (decl for decl in self.shared.helpers.values() if decl.name not in present)
        helpers = [decl for decl in missing if decl.name in called or not isinstance(decl, t.Function)]
        at = next(
            (
                at
                for at, decl in enumerate(declarations)
                if not isinstance(decl, t.Input | t.Const | t.Table | t.Assume | t.TypeDecl | t.Record)
            ),
            0,
        )
        return (*declarations[:at], *helpers, *declarations[at:])

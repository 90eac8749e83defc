"""Puts the flat file together from the translated instances."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.frontend.modules.linking import starts, wiring
from csanalyzer.frontend.modules.linking.bench import Bench
from csanalyzer.frontend.modules.linking.deliveries import Deliveries
from csanalyzer.frontend.modules.linking.links import is_well_formed, relay
from csanalyzer.frontend.modules.linking.results import Results
from csanalyzer.frontend.modules.linking.steps import with_steps_lowered
from csanalyzer.frontend.modules.linking.traps import Trapping
from csanalyzer.frontend.modules.structure.constants import literal
from csanalyzer.frontend.modules.structure.instances import Instance
from csanalyzer.frontend.modules.structure.layout import IN_ERROR
from csanalyzer.frontend.modules.translation.inboxes import Inboxes
from csanalyzer.frontend.modules.translation.output import Backlog, Emit, Link
from csanalyzer.frontend.modules.translation.passes import Translation
from csanalyzer.frontend.modules.translation.paths import MOST_CHECKED
from csanalyzer.frontend.processes.steps import Routine, as_written, placed
from csanalyzer.model import types
from csanalyzer.model.hierarchy import Hierarchy
from csanalyzer.model.primitives import ACTIONS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show

Deliverer = Callable[[Inboxes, Iterable[Link], TypeChecker], Deliveries]


class Linker:
    """Links a translation in which no array is left to unroll. Call `linked` once. Errors go to the layout."""

    def __init__(self, translation: Translation) -> None:
        self.translation, self.layout, self.instances = translation, translation.layout, translation.instances
        self.types, self.inboxes, self.notes = translation.types, translation.inboxes, translation.notes
        own = (one.name for one in self.layout.root.members.declarations if isinstance(one, t.Object))
        self._objects = {self.layout.top.name, *own}

    def linked(self, deliver: Deliverer) -> tuple[t.File, Hierarchy]:
        """Returns the flat file, and the hierarchy for `wiring.completed` to fill in once that file is lowered."""
        layout, instances = self.layout, self.instances
        unread = layout.top.unread | {IN_ERROR}
        checker = TypeChecker(replace(layout.top, declarations=self.translation.definitions(), unread=unread))
        checker.declared.symbols |= dict.fromkeys(layout.symbols, layout.top.span)
        self._check_types(checker)
        self._check_addresses()
        links = {
            one: [link for link in done.links if is_well_formed(link, self.inboxes, checker)]
            for one, done in self.instances.items()
        }
        every = [link for found in links.values() for link in found]
        for link in every:
            if link.passes_through:
                self.translation.add_routine(link.source.owner, relay(link, layout))
        deliveries = deliver(self.inboxes, (link for link in every if not link.passes_through), checker)
        results = Results(self.types, checker)
        declarations, head = starts.with_late_values(list(self._laid_out(layout.root, results, checker)), self.types)
        head = (
            *starts.argument_checks(instances.values(), layout, checker),
            *starts.pick_checks(self.notes.picks, self.types, checker),
            *head,
        )
        declarations += starts.bound_checks(instances.values(), self.types, checker)
        tail: t.Block = ()
        if layout.alone and layout.root.groups:
            bench = Bench(layout.root.groups[layout.alone], deliveries)
            environment, tail = bench.environment()
            declarations = [
                one for decl in declarations for one in (bench.inputs(decl) if isinstance(decl, t.Input) else [decl])
            ]
            declarations += environment
        head += starts.opening(layout.root, instances, self.types)
        declarations = starts.with_start(declarations, head, tail, instances[layout.root].start, layout)
        file = self._trapped(replace(layout.top, declarations=tuple(declarations), unread=unread), deliveries, results)
        file = replace(file, declarations=self._with_helpers(file.declarations))
        outline = Hierarchy(
            wiring.recorded(layout.root, links, self.translation, checker),
            layout.spellings,
            wiring=tuple(wiring.loose_ends(self.inboxes)),
        )
        return file, outline

    def _check_types(self, checker: TypeChecker) -> None:
        """Type-checks the parts of the modules that flattening drops or changes, so that their errors are not missed.

        These are the types of ports and of arrays' indices, and that a constant which became a function is a fixed
        value.
        """
        for done in self.instances.values():
            for type_ in done.port_types:
                checker.definitions.refuse_queue(checker.definitions.type(type_), type_.span, "a message")
            for group in done.instance.groups.values():
                for index in self.types.dimensions(group):
                    checker.definitions.finite(checker.definitions.type(index.type), index.type.span, "an index")
            for function in done.fixed_functions:
                assert function.body
                checker.expression(
                    function.body, Context("fixed value").bind_all(checker.definitions.parameters(function.params))
                )
        self.layout.errors += checker.errors

    def _check_addresses(self) -> None:
        """Reports each constant index that lies outside an array of constant size."""
        constants = self.layout.constants
        for group, indices, span in self.notes.addresses:
            dimensions = self.types.dimensions(group)
            for value, dimension in zip(map(constants.value, indices), dimensions, strict=True):
                each = constants.combinations([dimension.type], MOST_CHECKED) if value is not None else None
                if value is not None and each is not None and (value,) not in each:
                    message = f"`{group.decl.name}` has no component {show(literal(value))}"
                    self.layout.error("type-error", message, span, "use an index that its `component` line allows")

    def _laid_out(self, instance: Instance, results: Results, checker: TypeChecker) -> Iterator[t.Decl]:
        """Yields the declarations of an instance, with each `component` line replaced by those of its instances.

        The state of a component is gathered in an `object`, which makes the component a process in the process view.
        """
        boxes = [
            decl
            for (owner, _, _), found in self.inboxes.at.items()
            if owner is instance
            for one in found
            for decl in one.declarations()
        ]
        output = self.instances[instance].declarations
        if instance.group:
            state = [decl for decl in output if isinstance(decl, t.Attribute | t.Signal)] + [
                box for box in boxes if isinstance(box, t.Attribute)
            ]
            events = tuple(t.Name(decl.name, span=decl.span) for decl in output if isinstance(decl, t.Event))
            members = (*state, *([t.Shares(events, span=events[0].span)] if events else ()))
            name = self._object_name(instance)
            span = instance.members.module.span
            holder = (
                [t.Object(name, tuple(index.type for index in self.types.indices(instance)), members, span=span)]
                if members
                else []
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
        """Returns the file with every placeholder replaced, and then with the traps in their clusters."""

        def expanded(node: t.Node) -> t.Node | tuple[t.Node, ...]:
            if isinstance(node, Backlog):
                return placed(self.inboxes.backlog(node, results.instances[node.instance]), node.span)
            if isinstance(node, t.Action) and ACTIONS[node.verb].subject == "tally" and node.args:
                return results.observed(node)
            return deliveries.expanded(node) if isinstance(node, Emit) else node

        traps = [
            trap._replace(decl=results.resolved(trap.decl)) for done in self.instances.values() for trap in done.traps
        ]
        file = t.rewrite(results.resolved(file), expanded)
        traps = [trap._replace(decl=t.rewrite(trap.decl, expanded)) for trap in traps]
        file, traps = with_steps_lowered(file, traps, self.layout, self.notes, self._with_helpers)
        trapping = Trapping(file.declarations, self.types)
        for trap in traps:
            trapping.apply(trap)
        return replace(file, declarations=tuple(trapping.declarations))

    def _with_helpers(self, declarations: Sequence[t.Decl]) -> tuple[t.Decl, ...]:
        """Adds the generated declarations: the types of modules, and those generated functions that are called."""
        present = {decl.name for decl in declarations if isinstance(decl, t.Function | t.TypeDecl | t.Record)}
        called = {node.name for node in t.walk(*declarations) if isinstance(node, t.Call)}
        missing = (decl for decl in self.translation.helpers.values() if decl.name not in present)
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

"""Gathers the `initialization`s of all instances into one, components first.

Before them come the checks and initial values that the flat declarations can no longer express.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from csanalyzer.diagnostics import Diagnostic
from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.frontend.modules.structure.instances import Instance
from csanalyzer.frontend.modules.structure.layout import Layout, parameter
from csanalyzer.frontend.modules.structure.uses import Use, uses_in
from csanalyzer.frontend.modules.translation.output import Pick, TranslatedInstance
from csanalyzer.frontend.modules.translation.terms import indexed
from csanalyzer.frontend.modules.translation.types import FlatTypes
from csanalyzer.frontend.processes.steps import Routine, placed, uses
from csanalyzer.model.core import INITIALIZATION
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show, show_type
from csanalyzer.syntax.scopes import declarations_in, free_locals


def looped(indices: Sequence[t.Param], block: t.Block) -> t.Block:
    """Returns the block inside a `for` loop for each index."""
    for index in reversed(indices if block else ()):
        block = (t.For(replace(index, type=t.UNKNOWN), index.type, block, span=index.span),)
    return block


def opening(composite: Instance, instances: Mapping[Instance, TranslatedInstance], types: FlatTypes) -> t.Block:
    """Returns the `initialization` actions of all components in a composite, each after those of its own components."""
    block: t.Block = ()
    for group in composite.groups.values():
        for instance in group.instances:
            start, indices = instances[instance].start, types.indices(instance)[len(composite.variables) :]
            own = opening(instance, instances, types) + (start.body if start else ())
            if any(isinstance(stmt, t.Let) for stmt in own) and not indices:
                # An `after` or a wait can carry the locals declared before it, so hide these in a block of their own.
                own = (placed(t.If(t.truth(True), own, written=False), group.decl.span),)
            block += looped(indices, own)
    return block


def argument_checks(instances: Iterable[TranslatedInstance], layout: Layout, checker: TypeChecker) -> Iterator[t.Stmt]:
    """Yields statements that evaluate, for all indices, each fixed value that became a function and can fault.

    A constant faults at the start even if nothing reads it, but a function would fault only if it were called.
    """
    for done in instances:
        for function in done.fixed_functions:
            context = Context("fixed value").bind_all(checker.definitions.parameters(function.params))
            assert function.body
            value = checker.fitter.expect(
                function.body, checker.definitions.type(function.result), context, "an argument"
            )
            if checker.definitions.may_fault(value):
                let = layout.let("argument", t.Call(function.name, uses(function.params)))
                yield from (placed(stmt, function.span) for stmt in looped(function.params, (let,)))


def pick_checks(picks: Iterable[Pick], types: FlatTypes, checker: TypeChecker) -> Iterator[t.Stmt]:
    """Yields statements that fault at the start if a fixed index, as in `trap a[n].go`, names no component.

    Such a trap would never fire, and nothing would show it. An index whose type does not fit the array gets an
    undecided diagnostic instead.
    """
    for instance, group, dimension, index in picks:
        indices, known = types.indices(instance), len(checker.errors)
        context = Context("fixed value").bind_all(checker.definitions.parameters(indices))
        value = checker.expression(index, context)
        if checker.errors[known:] or any(
            t.is_name(n, "unresolved") or t.is_call(n, "unresolved") for n in t.walk(value)
        ):
            continue
        value = checker.fitter.expect(index, checker.definitions.type(dimension), context, "an index")
        if checker.errors[known:]:
            message = f"`{show(index)}` has another type than an index of `{group.decl.name}`, so it may pick none"
            hint = f"give it the type `{show_type(dimension)}`"
            types.layout.doubts.append(Diagnostic("out-of-range", message, index.span, "undecided", hint=hint))
        elif checker.definitions.may_fault(value):
            let = types.layout.let("picked", types.fitted(index, dimension, group.owner, group.decl.name))
            yield from (placed(stmt, index.span) for stmt in looped(indices, (let,)))


def bound_checks(
    instances: Iterable[TranslatedInstance], types: FlatTypes, checker: TypeChecker
) -> Iterator[t.TypeDecl]:
    """Yields a `type` declaration for each type of a port or an array whose bounds may fault.

    The bounds of a declared type are evaluated at the start, even if no attribute has that type.
    """
    for done in instances:
        groups = done.instance.groups.values()
        for type_ in (*(index.type for group in groups for index in types.dimensions(group)), *done.port_types):
            if not isinstance(type_, t.TypeName) and checker.definitions.may_fault(checker.definitions.type(type_)):
                yield t.TypeDecl(types.layout.names.fresh("Bounds"), type_, span=type_.span)


def with_late_values(declarations: Sequence[t.Decl], types: FlatTypes) -> tuple[list[t.Decl], t.Block]:
    """Moves the initial values that differ within an array out of the declarations, into a block of assignments.

    An array attribute has one initial value for all elements. An initial value that reads a moved one moves too, and is
    assigned after it.
    """
    layout = types.layout
    indices = {instance.path: types.indices(instance) for instance in layout.instances}
    flat = list(declarations_in(declarations))
    attributes = {decl.name: decl for decl in flat if isinstance(decl, t.Attribute) and decl.initial}
    defined: dict[Use, t.Decl] = {Use("call", decl.name): decl for decl in flat if isinstance(decl, t.Function)}
    defined |= {Use("value", name): decl for name, decl in attributes.items()}
    late: dict[Use, bool] = {}
    block: list[t.Stmt] = []

    def is_late(used: Use) -> bool:
        if used not in late and (decl := defined.get(used)):
            late[used] = False
            needs = sorted(uses_in(decl), key=lambda one: (one.name, one.space))
            late[used] = any([is_late(one) for one in needs])  # noqa: C419
            if isinstance(decl, t.Attribute) and (late[used] or free_locals(decl.initial)):
                late[used] = True
                block.extend(_assigned(decl, indices[decl.span.instance], layout))
        return late.get(used, False)

    moved = {name for name in attributes if is_late(Use("value", name))}

    def unset(decl: t.Decl) -> t.Decl:
        if isinstance(decl, t.Object):
            return replace(decl, members=tuple(map(unset, decl.members)))
        return replace(decl, initial=None) if isinstance(decl, t.Attribute) and decl.name in moved else decl

    return list(map(unset, declarations)), tuple(block)


def _assigned(decl: t.Attribute, indices: tuple[t.Param, ...], layout: Layout) -> Iterator[t.Stmt]:
    assert decl.initial
    params = (
        *indices,
        *(
            parameter(layout.symbol(layout.names.fresh("i")), type_, type_.span)
            for type_ in decl.indices[len(indices) :]
        ),
    )
    assign = t.Assign(indexed(decl.name, uses(params), decl.span), "=", decl.initial)
    return (placed(stmt, decl.span) for stmt in looped(params, (assign,)))


def with_start(
    declarations: Sequence[t.Decl], head: t.Block, tail: t.Block, start: Routine | None, layout: Layout
) -> list[t.Decl]:
    """Returns the declarations with `head` and `tail` around the body of `start`, the model's `initialization`.

    If the model has none, one is added.
    """
    found = list(declarations)
    if not start:
        routines = {at: decl.name for at, decl in enumerate(found) if isinstance(decl, Routine)}
        name = layout.names.fresh(INITIALIZATION) if INITIALIZATION in routines.values() else INITIALIZATION
        start = placed(t.ClusterDecl(name, (), t.Name(INITIALIZATION), ()), layout.top.span)
        found.insert(min(routines, default=len(found)), start)
    return [replace(start, body=head + start.body + tail) if decl is start else decl for decl in found]

"""Checks the links that `couple` lines gave, once the types of all ports are known."""

from dataclasses import replace

from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.frontend.modules.structure.instances import PortView
from csanalyzer.frontend.modules.structure.layout import Layout
from csanalyzer.frontend.modules.translation.inboxes import Inboxes
from csanalyzer.frontend.modules.translation.output import Link
from csanalyzer.frontend.modules.translation.types import FlatTypes
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.model import types
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show_type


def relay(link: Link, layout: Layout) -> t.ClusterDecl:
    """Returns the cluster, still to be translated, for a link from a module's own `in` port to its own `out` port.

    It is a cluster so that a ring of such links is a zero-time loop like any other.
    """
    source, target = link.source.port, link.target.port
    params = tuple(t.Param(layout.unused(f"x{at}"), type_) for at, type_ in enumerate(source.params, 1))
    args = tuple(t.Name(param.name, span=link.span._replace(length=at)) for at, param in enumerate(params, 1))
    body = (t.Action("emit", (t.Name(target.name), *args)),)
    name = f"{source.name}_to_{target.name}"
    name = layout.names.fresh(name) if name in link.source.owner.members.words else name
    return placed(t.ClusterDecl(name, params, t.Call(source.name, args), body), link.span)


def is_well_formed(link: Link, inboxes: Inboxes, checker: TypeChecker) -> bool:
    """Do the types of the two ports match, and are the indices and `where` fixed values? Reports an error if not."""
    layout = inboxes.layout
    sent, taken = (
        [checker.definitions.type(type_) for type_ in inboxes.message_types(place)]
        for place in (link.source, link.target)
    )
    if len(sent) != len(taken) or not all(map(_fits, sent, taken)):
        source, target = _signature(link.source, sent), _signature(link.target, taken)
        hint = "give both ports the same types, or let a cluster wait on the one and `emit` to the other"
        layout.error(
            "type-error", f"the types of these ports do not match: {source} is coupled to {target}", link.span, hint
        )
        return False
    before = len(checker.errors)
    checked(link, inboxes.types, checker)
    layout.errors += checker.errors[before:]
    return len(checker.errors) == before


def checked(link: Link, flat_types: FlatTypes, checker: TypeChecker) -> Link:
    """Returns the link with its variables, indices and `where` type-checked. Errors go to the checker."""
    context = Context("fixed value").bind_all(checker.definitions.parameters(flat_types.indices(link.source.owner)))
    variables = []
    for variable in link.variables:
        variables.append(
            replace(
                variable,
                type=checker.definitions.finite(
                    checker.definitions.type(variable.type, context), variable.span, "`for`"
                ),
            )
        )
        context = context.bind(variable, variables[-1].type)

    def indices(place: PortView, given: tuple[t.Expr, ...]) -> tuple[t.Expr, ...]:
        pairs = zip(given, flat_types.dimensions(place.group) if place.group else (), strict=True)
        return tuple(
            t.bare(
                checker.fitter.expect(index, checker.definitions.type(one.type), context, "the index of a component")
            )
            for index, one in pairs
        )

    return link._replace(
        source_indices=indices(link.source, link.source_indices),
        target_indices=indices(link.target, link.target_indices),
        variables=tuple(variables),
        where=link.where and checker.fitter.test(link.where, context, "`where`"),
    )


def _signature(place: PortView, kinds: list[t.Type]) -> str:
    owner = f"{place.group.decl.name}." if place.group else ""
    return f"`{owner}{place.port.name}({', '.join(map(show_type, kinds))})`"


def _fits(sent: t.Type, taken: t.Type) -> bool:
    """Can a port of type `taken` accept some value of type `sent`? A real is never accepted as an integer."""
    return types.share_a_value(sent, taken) and not (
        types.shape(sent) == "real" and types.shape(taken) in ("int", "mixed")
    )

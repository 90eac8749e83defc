"""Reads `couple` lines as links, each from one port to another."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.frontend.modules.inboxes import Inboxes, PortView
from csanalyzer.frontend.modules.layout import Layout, parameter
from csanalyzer.frontend.modules.paths import Address, Locals, PathSegment, last_part, use
from csanalyzer.frontend.modules.routines import RoutineTranslator
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.model import types
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show, show_type


class Link(NamedTuple):
    """One for each value of `variables` for which `where` holds."""

    source: PortView
    source_indices: tuple[t.Expr, ...]
    target: PortView
    target_indices: tuple[t.Expr, ...]
    variables: tuple[t.Param, ...]
    where: t.Expr | None
    open_ended: bool  # a variable has no `for`, so there is a link only where both ends exist
    decl: t.Couple

    @property
    def span(self) -> Span:
        return self.decl.span

    @property
    def passes_through(self) -> bool:
        return not self.source.group and not self.target.group


def links(decl: t.Couple, scope: RoutineTranslator) -> Iterator[Link]:
    for source in decl.sources:
        for target in decl.targets:
            ends = [scope.port_at(end, {}) for end in (source, target)]
            for written, found in zip((source, target), ends, strict=True):
                if not found:
                    scope.no_port(written, {})
            if ends[0] and ends[1] and (link := _Reader(decl, scope).link(ends[0], ends[1])):
                yield link


class _Reader:
    def __init__(self, decl: t.Couple, scope: RoutineTranslator) -> None:
        self.decl, self.scope, self.layout = decl, scope, scope.layout
        self.variables: list[t.Param] = []
        self.local: Locals = {}
        for binder in decl.binders:
            self._bind(binder.name, scope.type(binder.type, self.local), binder.span)

    def _bind(self, written: str, type_: t.Type, span: Span) -> t.Expr:
        symbol = self.layout.symbol(self.layout.fresh(self.layout.root, written or "k", written or "k"))
        self.variables.append(parameter(symbol, type_, span))
        self.local = {**self.local, written: replace(symbol.use(), type=type_)}
        return use(symbol, span)

    def _dimensions(self, place: PortView) -> tuple[t.Param, ...]:
        return self.scope.dimensions(place.group) if place.group and place.owner is self.scope.instance else ()

    def link(self, *ends: tuple[PortView, PathSegment]) -> Link | None:
        scope = self.scope
        (source, _), (target, _) = ends
        usable = [scope.is_usable(place, part.span, sending=place is target) for place, part in ends]
        owners = [last_part(part.owner) if part.owner else None for _, part in ends]
        for (place, _), owner in zip(ends, owners, strict=True):
            usable.append(not (place.group and owner) or scope.has_indices(place.group, owner, optional=True))
            for index, dimension in zip(owner.indices if owner else (), self._dimensions(place), strict=False):
                if scope.is_free(index, self.local):
                    self._bind(show(index), dimension.type, index.span)
        open_ended = len(self.variables) > len(self.decl.binders)
        indices = [scope.exprs(owner.indices, self.local) if owner else () for owner in owners]
        for (place, part), own in zip(ends, indices, strict=True):
            scope.inboxes.mention(place, own or None)
            scope.shared.addresses += (
                [Address(place.group, own, part.span)] if place.group and own and all(usable) else []
            )
        if not (all(usable) and self._fill_in(source, target, indices)):
            return None
        where = self.decl.where and scope.expr(self.decl.where, self.local)
        return Link(source, indices[0], target, indices[1], tuple(self.variables), where, open_ended, self.decl)

    def _fill_in(self, source: PortView, target: PortView, indices: list[tuple[t.Expr, ...]]) -> bool:
        """An array without an index stands for all of its components. Two such arrays are coupled in pairs."""
        missing = [
            () if given else self._dimensions(place) for place, given in zip((source, target), indices, strict=True)
        ]
        for at, dimensions in enumerate(missing):
            if dimensions and not (at and missing[0]):
                indices[at] = tuple(self._bind("", dimension.type, self.decl.span) for dimension in dimensions)
        if all(missing):
            indices[1] = indices[0]
            first, second = ([self.layout.constants.expanded(one.type) for one in side] for side in missing)
            if first != second:
                hint = "write `a[k].send -> b[k].put` for pairs, or `a[i].send -> b[j].put` for each to each"
                self.layout.error(
                    "type-error", "these arrays have different indices, so they cannot be paired", self.decl.span, hint
                )
                return False
        return True


def relay(link: Link, layout: Layout) -> t.ClusterDecl:
    """A coupling from a module's own `in` to its own `out` is a cluster, so that a ring of them is a loop like any."""
    source, target = link.source.port, link.target.port
    params = tuple(t.Param(layout.unused(f"x{at}"), type_) for at, type_ in enumerate(source.params, 1))
    args = tuple(t.Name(param.name, span=link.span._replace(length=at)) for at, param in enumerate(params, 1))
    body = (t.Action("emit", (t.Name(target.name), *args)),)
    name = f"{source.name}_to_{target.name}"
    name = layout.names.fresh(name) if name in link.source.owner.members.words else name
    return placed(t.ClusterDecl(name, params, t.Call(source.name, args), body), link.span)


def is_sound(link: Link, inboxes: Inboxes, checker: TypeChecker) -> bool:
    """Report a link whose ports do not match, or that is not fixed."""
    layout = inboxes.layout
    sent, taken = (
        [checker.definitions.type(type_) for type_ in inboxes.types(place)] for place in (link.source, link.target)
    )
    if len(sent) != len(taken) or not all(map(_fits, sent, taken)):
        source, target = _signature(link.source, sent), _signature(link.target, taken)
        hint = "give both ports the same types, or let a cluster wait on the one and `emit` to the other"
        layout.error(
            "type-error", f"the types of these ports do not match: {source} is coupled to {target}", link.span, hint
        )
        return False
    before = len(checker.errors)
    checked(link, inboxes, checker)
    layout.errors += checker.errors[before:]
    return len(checker.errors) == before


def checked(link: Link, inboxes: Inboxes, checker: TypeChecker) -> Link:
    follower = inboxes.shared.of[link.source.owner]
    context = Context("fixed value").bind_all(checker.definitions.parameters(follower.indices))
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
        pairs = zip(given, follower.dimensions(place.group) if place.group else (), strict=True)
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
    return types.share_a_value(sent, taken) and not (
        types.shape(sent) == "real" and types.shape(taken) in ("int", "mixed")
    )

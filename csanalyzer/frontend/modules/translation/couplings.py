"""Translates `couple` lines into links, each from one port to another."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.modules.structure.instances import PortView
from csanalyzer.frontend.modules.structure.layout import parameter
from csanalyzer.frontend.modules.translation.expressions import ExpressionTranslator
from csanalyzer.frontend.modules.translation.inboxes import Inboxes
from csanalyzer.frontend.modules.translation.lookup import NameLookup
from csanalyzer.frontend.modules.translation.output import Address, Link, TranslationNotes
from csanalyzer.frontend.modules.translation.ports import PortResolver
from csanalyzer.frontend.modules.translation.terms import PathSegment, last_part, use
from csanalyzer.frontend.modules.translation.types import FlatTypes
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show


@dataclass
class _CoupledIndices:
    """The index variables of one link. `local` maps the written name of each to its flat expression."""

    variables: list[t.Param] = field(default_factory=list)
    local: dict[str, t.Expr] = field(default_factory=dict)


class CouplingTranslator:
    """Translates the `couple` lines of one instance."""

    def __init__(
        self,
        names: NameLookup,
        types: FlatTypes,
        expressions: ExpressionTranslator,
        ports: PortResolver,
        inboxes: Inboxes,
        notes: TranslationNotes,
    ) -> None:
        self.instance, self.layout = names.instance, names.layout
        self.names, self.types, self.expressions, self.ports = names, types, expressions, ports
        self.inboxes, self.notes = inboxes, notes

    def links(self, decl: t.Couple) -> Iterator[Link]:
        """Yields a link from each source of the line to each target, except where it reports an error."""
        for source in decl.sources:
            for target in decl.targets:
                ends = [self.ports.port_at(end, {}) for end in (source, target)]
                for written, found in zip((source, target), ends, strict=True):
                    if not found:
                        self.ports.no_port(written, {})
                if ends[0] and ends[1] and (link := self._link(decl, ends[0], ends[1])):
                    yield link

    def _link(self, decl: t.Couple, *ends: tuple[PortView, PathSegment]) -> Link | None:
        bound = _CoupledIndices()
        for binder in decl.binders:
            self._bind(bound, binder.name, self.expressions.type(binder.type, bound.local), binder.span)
        (source, _), (target, _) = ends
        usable = [self.ports.is_usable(place, part.span, sending=place is target) for place, part in ends]
        owners = [last_part(part.owner) if part.owner else None for _, part in ends]
        for (place, _), owner in zip(ends, owners, strict=True):
            usable.append(not (place.group and owner) or self.names.has_indices(place.group, owner, optional=True))
            for index, dimension in zip(owner.indices if owner else (), self._dimensions(place), strict=False):
                if self.names.is_free(index, bound.local):
                    self._bind(bound, show(index), dimension.type, index.span)
        open_ended = len(bound.variables) > len(decl.binders)
        indices = [self.expressions.exprs(owner.indices, bound.local) if owner else () for owner in owners]
        for (place, part), own in zip(ends, indices, strict=True):
            self.inboxes.mention(place, own or None)
            self.notes.addresses += (
                [Address(place.group, own, part.span)] if place.group and own and all(usable) else []
            )
        if not (all(usable) and self._fill_in(decl, bound, source, target, indices)):
            return None
        where = decl.where and self.expressions.expr(decl.where, bound.local)
        return Link(source, indices[0], target, indices[1], tuple(bound.variables), where, open_ended, decl)

    def _fill_in(
        self,
        decl: t.Couple,
        bound: _CoupledIndices,
        source: PortView,
        target: PortView,
        indices: list[tuple[t.Expr, ...]],
    ) -> bool:
        """Fills in `indices` for each end that names an array without any.

        Returns False after reporting an error. Such an array stands for all of its components. Two such arrays are
        coupled in pairs.
        """
        missing = [
            () if given else self._dimensions(place) for place, given in zip((source, target), indices, strict=True)
        ]
        for at, dimensions in enumerate(missing):
            if dimensions and not (at and missing[0]):
                indices[at] = tuple(self._bind(bound, "", dimension.type, decl.span) for dimension in dimensions)
        if all(missing):
            indices[1] = indices[0]
            first, second = ([self.layout.constants.expanded(one.type) for one in side] for side in missing)
            if first != second:
                hint = "write `a[k].send -> b[k].put` for pairs, or `a[i].send -> b[j].put` for each to each"
                self.layout.error(
                    "type-error", "these arrays have different indices, so they cannot be paired", decl.span, hint
                )
                return False
        return True

    def _bind(self, bound: _CoupledIndices, written: str, type_: t.Type, span: Span) -> t.Expr:
        symbol = self.layout.symbol(self.layout.fresh(self.layout.root, written or "k", written or "k"))
        bound.variables.append(parameter(symbol, type_, span))
        bound.local = {**bound.local, written: replace(symbol.use(), type=type_)}
        return use(symbol, span)

    def _dimensions(self, place: PortView) -> tuple[t.Param, ...]:
        return self.types.dimensions(place.group) if place.group and place.owner is self.instance else ()

"""Follows a dotted name, such as `shop.station[k].finish`, to the instances that it can mean."""

from collections.abc import Callable
from types import MappingProxyType
from typing import NamedTuple

from csanalyzer.frontend.modules.structure.instances import ComponentGroup, Instance
from csanalyzer.frontend.modules.translation.lookup import NameLookup
from csanalyzer.frontend.modules.translation.output import Address, Pick, TranslationNotes
from csanalyzer.frontend.modules.translation.terms import Locals, PathSegment, all_tested, draws, equal, last_part
from csanalyzer.frontend.modules.translation.types import FlatTypes
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show

MOST_CHECKED = 10_000  # the largest array whose constant indices are checked on loading


class Reached(NamedTuple):
    """An instance that a dotted name can mean, with a value for each of its variables. It is meant if `tests` hold."""

    instance: Instance
    indices: tuple[t.Expr, ...]
    tests: tuple[t.Expr, ...] = ()
    bound: Locals = MappingProxyType({})  # what the free indices of a pattern stand for
    singled: tuple[ComponentGroup, ...] = ()  # the arrays of which a pattern names only some components
    doubtful: tuple[int, ...] = ()  # the positions of the indices that may draw, fault or lie outside their array


class PathResolver:
    """Resolves the dotted names in one instance's text. `translated` gives the flat form of an index."""

    def __init__(
        self,
        names: NameLookup,
        types: FlatTypes,
        notes: TranslationNotes,
        translated: Callable[[t.Expr, Locals], t.Expr],
    ) -> None:
        self.instance, self.members, self.layout = names.instance, names.members, names.layout
        self.names, self.types, self.notes = names, types, notes
        self._translated = translated

    def reach(self, expr: t.Expr, local: Locals, *, pattern: bool = False) -> list[Reached]:
        """Returns the instances that `expr` can mean. It must name a component, as `NameLookup.group_of` tells.

        There are several only if an array is unrolled. In a pattern, as of a trap or a `priority`, an index that is
        missing or free stands for any.
        """
        part = last_part(expr)
        assert part
        owners = [Reached(self.instance, self.instance.here(part.span))]
        found = []
        for owner in self.reach(part.owner, local, pattern=pattern) if part.owner else owners:
            group = owner.instance.groups[part.name]
            if self.names.has_indices(group, part, optional=pattern):
                found += (self._match if pattern else self._choose)(owner, group, part, local)
        self.layout.spend(len(found), part.span)
        return found

    def _choose(self, owner: Reached, group: ComponentGroup, part: PathSegment, local: Locals) -> list[Reached]:
        """Follows one part of a name whose indices are all given."""
        indices = tuple(self._translated(index, local) for index in part.indices)
        if group.unrolled and draws(*indices):
            self.layout.error(
                "type-error", "this index would be drawn more than once", part.span, "draw into a `let` first"
            )
        self.notes.addresses.append(Address(group, indices, part.span))
        dimensions = () if group.unrolled else self.types.dimensions(group)
        doubtful = owner.doubtful + tuple(
            len(owner.indices) + at
            for at, dimension in enumerate(dimensions)
            if not self._is_within(part.indices[at], indices[at], dimension.type, local)
        )
        found = selected(self.types, group, owner.indices, indices)
        return [one._replace(tests=owner.tests + one.tests, doubtful=doubtful) for one in found]

    def _is_within(self, written: t.Expr, flat: t.Expr, dimension: t.Type, local: Locals) -> bool:
        """Is it plain that the index lies within the array, so that it needs no check at run time?

        A constant index into an array of constant size counts as within, because loading reports it if it is not.
        """
        constants = self.layout.constants
        if (value := constants.value(flat)) is not None:
            return constants.combinations([dimension], MOST_CHECKED) is not None or constants.holds(dimension, value)
        declared = (
            self.members.values.get(written.id) if isinstance(written, t.Name) and written.id not in local else None
        )
        if t.is_name(flat, "local"):
            return constants.expanded(flat.type) == constants.expanded(dimension)
        is_set = isinstance(declared, t.Input) or (isinstance(declared, t.Attribute) and declared.initial is not None)
        if is_set and self.instance is self.layout.root and isinstance(declared, t.Input | t.Attribute):
            return constants.expanded(declared.type) == constants.expanded(dimension)
        return False

    def _match(self, owner: Reached, group: ComponentGroup, part: PathSegment, local: Locals) -> list[Reached]:
        """Follows one part of a pattern, and binds its free indices."""
        found = []
        given = {
            at: self._translated(index, local)
            for at, index in enumerate(part.indices)
            if not self.names.is_free(index, local)
        }
        if len(given) == len(group.variables):
            self.notes.addresses.append(Address(group, tuple(given.values()), part.span))
        for at, index in given.items():
            dimension = self.types.dimensions(group)[at].type
            if not self._is_within(part.indices[at], index, dimension, local):
                self.notes.picks.append(Pick(self.instance, group, dimension, index))
        for instance in group.instances:
            own = self.types.own_indices(instance, part.span)
            bound, pairs = dict(owner.bound), [(own[at], index) for at, index in given.items()]
            for at, index in enumerate(part.indices):
                if at not in given and (earlier := bound.setdefault(show(index), own[at])) is not own[at]:
                    pairs.append((own[at], earlier))
            values = [self.layout.constants.values(pair) for pair in pairs]
            if all(pair is None or pair[0] == pair[1] for pair in values):
                left = [pair for pair, known in zip(pairs, values, strict=True) if known is None]
                tests = owner.tests + equal([a for a, _ in left], [b for _, b in left])
                indices = owner.indices + (() if group.unrolled else own)
                found.append(Reached(instance, indices, tests, bound, owner.singled + (group,) * bool(left)))
        return found


def selected(
    types: FlatTypes, group: ComponentGroup, outer: tuple[t.Expr, ...], indices: tuple[t.Expr, ...]
) -> list[Reached]:
    """Returns the instances of a group that flat `indices` can mean. `outer` are the indices of the group's owner.

    In an unrolled array, indices that are not constant give every instance, each with the tests that pick it.
    """
    if not group.unrolled:
        return [Reached(group.instances[0], outer + indices)]
    constants = types.layout.constants
    known = constants.values(indices)
    if named := [Reached(one, outer) for one in group.instances if constants.values(one.pinned) == known]:
        return named
    dimensions = types.dimensions(group)
    checked = [
        types.fitted(index, param.type, group.owner, group.decl.name)
        for index, param in zip(indices, dimensions, strict=True)
    ]
    return all_tested([Reached(one, outer, equal(checked, one.pinned)) for one in group.instances], len(checked))

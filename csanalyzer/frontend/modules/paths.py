"""Follows a dotted name, such as `shop.station[k].finish`, to the instances that it can mean."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple, TypeVar

from csanalyzer.diagnostics import Diagnostic, Span
from csanalyzer.frontend.modules.layout import IN_ERROR, ComponentGroup, Instance, Layout, parameter
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.model.hierarchy import Spelling
from csanalyzer.model.primitives import DRAWS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show
from csanalyzer.syntax.scopes import free_locals

Locals = Mapping[str, t.Expr]  # for each local in scope, by its written name, what stands for it in the flat model
C = TypeVar("C")
MOST_CHECKED = 10_000  # the largest array whose constant indices are checked on loading


def use(local: t.Symbol | t.Binder, span: Span) -> t.Name:
    return replace(local.use(), span=span)


class PathSegment(NamedTuple):
    """One part of a dotted name. The first has no owner."""

    owner: t.Expr | None
    name: str
    indices: tuple[t.Expr, ...]
    args: tuple[t.Expr, ...] | None
    span: Span


def last_part(expr: t.Expr) -> PathSegment | None:
    match expr:
        case t.Name():
            return PathSegment(None, expr.id, (), None, expr.span)
        case t.Index():
            return PathSegment(None, expr.array.id, expr.indices, None, expr.span)
        case t.Call():
            return PathSegment(None, expr.name, (), expr.args, expr.span)
        case t.Field():
            return PathSegment(expr.record, expr.name, (), None, expr.span)
        case t.Member():
            return PathSegment(expr.owner, expr.name, expr.indices, expr.args, expr.span)
    return None


class Reached(NamedTuple):
    """An instance, with a value for each of its variables. It is the one that is meant if `tests` hold."""

    instance: Instance
    indices: tuple[t.Expr, ...]
    tests: tuple[t.Expr, ...] = ()
    bound: Locals = MappingProxyType({})  # what the free indices of a pattern stand for
    singled: tuple[ComponentGroup, ...] = ()  # the arrays of which a pattern names only some components
    doubtful: tuple[int, ...] = ()  # the positions of the indices that may draw, fault or lie outside their array


class Address(NamedTuple):
    group: ComponentGroup
    indices: tuple[t.Expr, ...]
    span: Span


class Pick(NamedTuple):
    """An index by which a pattern in `instance` names one component, and which may lie outside the array."""

    instance: Instance
    group: ComponentGroup
    dimension: t.Type
    value: t.Expr


@dataclass
class Shared:
    """What the translators of all instances have in common."""

    layout: Layout
    of: dict[Instance, "PathFollower"] = field(default_factory=dict)
    addresses: list[Address] = field(default_factory=list)
    picks: list[Pick] = field(default_factory=list)
    steering: set[Instance] = field(default_factory=set)
    # For steps, at each of their places: the positions among the flat locals of the parameters as written.
    orders: dict[str, dict[Span, tuple[int, ...]]] = field(default_factory=dict)
    helpers: dict[object, t.Function | t.TypeDecl | t.Record] = field(
        default_factory=dict
    )  # declarations that flattening adds, by their purpose

    def fitted(self, value: t.Expr, type_: t.Type, instance: Instance, name: str) -> t.Expr:
        """The value, checked against a type. In plain text that takes a function, which is spoken as `name`."""
        key = ("fitted", instance, name, type_)
        if key not in self.helpers:
            called = self.layout.names.fresh(f"to_{instance.prefix}{name}")
            self.layout.spellings[called] = Spelling(instance.spelling.general + name)
            span = type_.span
            param = parameter(self.layout.symbol(self.layout.unused("x")), type_, span)
            self.helpers[key] = t.Function(called, (param,), type_, use(param, span), span=span)
        return t.Call(self.helpers[key].name, (value,), span=value.span)

    def expanded(self, type_: t.Type) -> t.Type:
        """What the name of a flat type stands for, also while the modules are being translated."""
        declared = (*self.layout.root.members.types.values(), *self.helpers.values())
        aliases = {decl.name: decl for decl in declared if isinstance(decl, t.TypeDecl)}
        while isinstance(type_, t.TypeName) and (decl := aliases.pop(type_.name, None)):
            is_flat = decl.name not in self.layout.root.members.types
            type_ = decl.type if is_flat else self.of[self.layout.root].declared(decl.type)
        return type_

    def is_listed(self, type_: t.Type) -> bool:
        """Does the type give its values an order of its own?"""
        return isinstance(self.expanded(type_), t.EnumType)

    def indices_of(self, instance: Instance, span: Span) -> tuple[t.Expr, ...]:
        """Within its own array, each with its type."""
        assert instance.group
        dimensions = self.of[instance.group.owner].dimensions(instance.group)
        values = instance.pinned or [use(one, span) for one in dimensions]
        return tuple(replace(value, type=one.type) for value, one in zip(values, dimensions, strict=True))

    def after_indices(self, value: t.Expr, instance: Instance, indices: Mapping[int, t.Expr]) -> t.Expr:
        """A value that does not depend on these indices of the instance. They are still worked out and checked."""
        tests = []
        for at, index in indices.items():
            dimension = self.of[instance].indices[at]
            if (key := ("exists", instance, at)) not in self.helpers:
                called, span = self.layout.names.fresh(f"{instance.prefix}exists"), dimension.span
                self.layout.spellings[called] = Spelling(instance.spelling.general.removesuffix("."))
                self.helpers[key] = placed(t.Function(called, (dimension,), t.BOOL, t.truth(True)), span)
            tests.append(t.Call(self.helpers[key].name, (index,), span=index.span))
        return t.Conditional(t.join_tests("and", tests), value, value, span=value.span) if tests else value


def draws(*roots: t.Node) -> bool:
    """Of flat expressions, in which the calls of built-ins are marked."""
    return any(t.is_call(node, "builtin", "draw") and node.name.lower() in DRAWS for node in t.walk(*roots))


def either(cases: Sequence[tuple[tuple[t.Expr, ...], t.Expr]], span: Span) -> t.Expr:
    """The value of the first case whose tests hold. One of them always does."""
    result = cases[-1][1] if cases else t.Name(IN_ERROR, span=span)
    for tests, value in reversed(cases[:-1]):
        result = t.Conditional(t.join_tests("and", tests), value, result, span=span)
    return result


def all_tested(cases: list[C], dimensions: int) -> list[C]:
    """`either` leaves out the tests of the last case. It is repeated if those of the others may skip an index."""
    return cases if cases[1:] and dimensions < 2 else cases + cases[-1:]


class PathFollower(ABC):
    def __init__(self, instance: Instance, shared: Shared) -> None:
        self.instance, self.members = instance, instance.members
        self.shared, self.layout = shared, shared.layout
        self._dimensions: dict[ComponentGroup, tuple[t.Param, ...]] = {}
        shared.of[instance] = self

    @abstractmethod
    def expr(self, expr: t.Expr, local: Locals) -> t.Expr: ...

    @abstractmethod
    def declared(self, type_: t.Type) -> t.Type: ...

    def dimensions(self, group: ComponentGroup) -> tuple[t.Param, ...]:
        """The indices of one of this instance's arrays."""
        if group not in self._dimensions:
            pairs = list(zip(group.variables, group.decl.indices, strict=True))
            self._dimensions[group] = tuple(parameter(symbol, t.UNKNOWN) for symbol, _ in pairs)  # ends a cycle
            self._dimensions[group] = tuple(
                parameter(symbol, self.declared(one.type), one.span) for symbol, one in pairs
            )
        return self._dimensions[group]

    @cached_property
    def indices(self) -> tuple[t.Param, ...]:
        if not (group := self.instance.group):
            return ()
        outer = self.shared.of[group.owner]
        return outer.indices + (() if group.unrolled else outer.dimensions(group))

    def here(self, span: Span) -> tuple[t.Expr, ...]:
        return tuple(use(symbol, span) for symbol in self.instance.variables)

    def must_be_common(self, node: t.N) -> t.N:
        """What the core model declares once for an array cannot depend on its index."""
        used = set(free_locals(node)) if self.instance.variables else set()
        for instance in self.instance.lineage():
            if (group := instance.group) and not group.unrolled and used.intersection(group.variables):
                self.want_unrolled(group, "its components differ in a type, a table or a default", group.decl.span)
        return node

    def want_unrolled(self, group: ComponentGroup, why: str, span: Span) -> None:
        message = f"the size of `{group.decl.name}` must be a small constant, because {why}"
        hint = "make the size a `const`, or treat all of the components alike"
        self.layout.wanted.setdefault(group, Diagnostic("type-error", message, span, hint=hint))

    def is_free(self, index: t.Expr, local: Locals) -> bool:
        """Does a pattern bind this name?"""
        if not isinstance(index, t.Name) or index.id in local or index.id in self.members.values:
            return False
        layout, is_imported = self.layout, self.layout.sealed and bool(self.members.module.span.path)
        constant = layout.root.members.values.get(index.id)
        # A library means the same whatever imports it.
        if isinstance(constant, t.Const | t.Table) and (constant.span.path or not is_imported):
            return False
        return index.id not in (layout.imported_symbols if is_imported else layout.symbols)

    def group_of(self, expr: t.Expr | None, local: Locals) -> ComponentGroup | None:
        """The component that the expression names, if it names one."""
        part = last_part(expr) if expr else None
        if not part or part.args is not None:
            return None
        if part.owner is None:
            return None if part.name in local else self.instance.groups.get(part.name)
        outer = self.group_of(part.owner, local)
        return outer and outer.instances[0].groups.get(part.name)

    def reach(self, expr: t.Expr, local: Locals, *, pattern: bool = False) -> list[Reached]:
        """`expr` names a component. In a pattern, an index that is missing or free stands for any."""
        part = last_part(expr)
        assert part
        owners = [Reached(self.instance, self.here(part.span))]
        found = []
        for owner in self.reach(part.owner, local, pattern=pattern) if part.owner else owners:
            group = owner.instance.groups[part.name]
            if self.has_indices(group, part, optional=pattern):
                found += (self._match if pattern else self._choose)(owner, group, part, local)
        self.layout.spend(len(found), part.span)
        return found

    def has_indices(self, group: ComponentGroup, part: PathSegment, *, optional: bool) -> bool:
        wanted = len(group.variables)
        if len(part.indices) == wanted or (optional and not part.indices):
            return True
        message = f"`{part.name}` is {'an array of components' if wanted else 'one component, not an array'}"
        self.layout.error(
            "type-error", message, part.span, "give one index for each dimension" if wanted else "drop the index"
        )
        return False

    def _choose(self, owner: Reached, group: ComponentGroup, part: PathSegment, local: Locals) -> list[Reached]:
        indices = tuple(self.expr(index, local) for index in part.indices)
        if group.unrolled and draws(*indices):
            self.layout.error(
                "type-error", "this index would be drawn more than once", part.span, "draw into a `let` first"
            )
        self.shared.addresses.append(Address(group, indices, part.span))
        dimensions = () if group.unrolled else self.shared.of[group.owner].dimensions(group)
        doubtful = owner.doubtful + tuple(
            len(owner.indices) + at
            for at, dimension in enumerate(dimensions)
            if not self._is_within(part.indices[at], indices[at], dimension.type, local)
        )
        found = self.select(group, owner.indices, indices)
        return [one._replace(tests=owner.tests + one.tests, doubtful=doubtful) for one in found]

    def _is_within(self, written: t.Expr, flat: t.Expr, dimension: t.Type, local: Locals) -> bool:
        """Is the index plainly one of the array's? A constant in an array of constant size is checked on loading."""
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

    def select(self, group: ComponentGroup, outer: tuple[t.Expr, ...], indices: tuple[t.Expr, ...]) -> list[Reached]:
        """The instances that the indices can mean."""
        if not group.unrolled:
            return [Reached(group.instances[0], outer + indices)]
        constants = self.layout.constants
        known = constants.values(indices)
        if named := [Reached(one, outer) for one in group.instances if constants.values(one.pinned) == known]:
            return named
        dimensions = self.shared.of[group.owner].dimensions(group)
        checked = [
            self.shared.fitted(index, param.type, group.owner, group.decl.name)
            for index, param in zip(indices, dimensions, strict=True)
        ]
        return all_tested([Reached(one, outer, equal(checked, one.pinned)) for one in group.instances], len(checked))

    def _match(self, owner: Reached, group: ComponentGroup, part: PathSegment, local: Locals) -> list[Reached]:
        found = []
        given = {at: self.expr(index, local) for at, index in enumerate(part.indices) if not self.is_free(index, local)}
        if len(given) == len(group.variables):
            self.shared.addresses.append(Address(group, tuple(given.values()), part.span))
        for at, index in given.items():
            dimension = self.shared.of[group.owner].dimensions(group)[at].type
            if not self._is_within(part.indices[at], index, dimension, local):
                self.shared.picks.append(Pick(self.instance, group, dimension, index))
        for instance in group.instances:
            own = self.shared.indices_of(instance, part.span)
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


def equal(these: Sequence[t.Expr], those: Sequence[t.Expr]) -> tuple[t.Expr, ...]:
    return tuple(t.Compare("==", a, b) for a, b in zip(these, those, strict=True))

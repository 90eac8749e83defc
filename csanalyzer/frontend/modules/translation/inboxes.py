"""The queues in which messages wait. Only a port that something waits on has one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.modules.structure.instances import Instance, PortKey, PortView
from csanalyzer.frontend.modules.structure.layout import names_of
from csanalyzer.frontend.modules.translation.output import Backlog, Helpers
from csanalyzer.frontend.modules.translation.terms import indexed
from csanalyzer.frontend.modules.translation.types import FlatTypes
from csanalyzer.frontend.processes.steps import placed, uses
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals

_ZERO, _ONE = t.Literal(0, "0"), t.Literal(1, "1")


@dataclass
class InboxLayout:
    """The attribute that holds the waiting messages of a port, and the flat code that uses it.

    It is a queue of values, a queue of records for messages with several arguments, or a counter for those with none.
    """

    place: PortView
    name: str
    record: str
    indices: tuple[t.Param, ...]
    types: tuple[t.Type, ...]
    # This has a tuple for each receiver, which says what components it listens to. For each index of the array that is
    # one value, or a type of values, or None for any.
    interests: list[tuple[t.Expr | t.Type | None, ...]] = field(default_factory=list)

    def declarations(self) -> tuple[t.Decl, ...]:
        span = self.place.port.span._replace(instance=self.place.owner.path)
        item = t.TypeName(self.record) if self.record else self.types[0] if self.types else None
        type_, initial = (t.QueueType(item), None) if item else (t.NumberType(True, "nonneg"), _ZERO)
        fields = tuple(t.Param(f"arg{at}", one) for at, one in enumerate(self.types, 1))
        record = (t.Record(self.record, fields),) if self.record else ()
        queue = t.Attribute(self.name, tuple(index.type for index in self.indices), type_, initial)
        return tuple(placed(decl, span) for decl in (*record, queue))

    def _at(self, indices: tuple[t.Expr, ...]) -> t.Expr:
        return indexed(self.name, indices, Span())

    def length(self, indices: tuple[t.Expr, ...]) -> t.Expr:
        return t.builtin("length", self._at(indices)) if self.types else self._at(indices)

    def is_filled(self, indices: tuple[t.Expr, ...]) -> t.Expr:
        return t.Compare(">", self.length(indices), _ZERO)

    def argument(self, at: int, indices: tuple[t.Expr, ...]) -> t.Expr:
        """Returns one argument of the first message."""
        first = t.builtin("first", self._at(indices))
        return t.Field(first, f"arg{at + 1}") if self.record else first

    def take(self, indices: tuple[t.Expr, ...]) -> t.Stmt:
        return t.Action("remove", (self._at(indices),)) if self.types else t.Assign(self._at(indices), "-=", _ONE)

    def put(self, indices: tuple[t.Expr, ...], args: tuple[t.Expr, ...]) -> t.Stmt:
        if not self.types:
            return t.Assign(self._at(indices), "+=", _ONE)
        return t.Action("insert", (self._at(indices), t.Call(self.record, args) if self.record else args[0]))


class Inboxes:
    """The inboxes of all ports, which are made as the conditions that wait on them are translated.

    A cluster that takes every message gets an inbox of its own, and so a copy of each, as with a signal. Those that
    pick among the messages compete for them in one inbox.
    """

    def __init__(self, types: FlatTypes, helpers: Helpers) -> None:
        self.layout, self.types, self.helpers = types.layout, types, helpers
        self.at: dict[PortKey, list[InboxLayout]] = {}
        self.mentions: dict[PortKey, list[tuple[t.Expr, ...] | None]] = {}
        self._contested: dict[PortKey, InboxLayout] = {}

    def mention(self, place: PortView, indices: tuple[t.Expr, ...] | None) -> None:
        """Note that the port is connected, for the component with these indices or for any."""
        self.mentions.setdefault(place.key, []).append(indices)

    def message_types(self, place: PortView) -> tuple[t.Type, ...]:
        """Returns the flat types of the arguments of a port's messages.

        Where the components of an unrolled array differ in a type, the result holds the values of them all.
        """
        owners = place.group.instances if place.group else [place.owner]
        each = [
            [self.types.declared(one, type_) for type_ in one.members.ports[place.port.name].params] for one in owners
        ]
        return tuple(self._joined(types) for types in zip(*each, strict=True))

    def _joined(self, types: Sequence[t.Type]) -> t.Type:
        """Returns a type that holds the values of all the types.

        They come from one text, so they differ only in their bounds. Different records are a type error.
        """
        if len(set(types)) == 1:
            return types[0]
        expanded = [self.types.expanded(type_) for type_ in types]
        if isinstance(expanded[0], t.RangeType):
            return t.INT
        enums = [type_.members for type_ in expanded if isinstance(type_, t.EnumType)]
        return t.EnumType(tuple(map(self._widest, zip(*enums, strict=True)))) if enums else types[0]

    def _widest(self, members: Sequence[str | t.RangeType | t.NumberType]) -> str | t.RangeType | t.NumberType:
        def extreme(name: str, bounds: Iterable[t.Expr]) -> t.Expr:
            first, *others = dict.fromkeys(bounds)
            return t.builtin(name, first, *others) if others else first

        if not (ranges := [member for member in members if isinstance(member, t.RangeType)]):
            return members[0]
        return t.RangeType(extreme("min", (one.low for one in ranges)), extreme("max", (one.high for one in ranges)))

    def open(
        self, place: PortView, own: tuple[t.Expr, ...], params: Mapping[t.Symbol, t.Type], *, competes: bool
    ) -> InboxLayout:
        """Returns the inbox for one more receiver on a port, and notes which components it listens to.

        `own` has the indices of the component whose port it is, which may be among `params`, the receiver's parameters.
        All receivers with `competes` share one inbox, and any other gets its own.
        """
        self.mention(place, own)
        inbox = self._contested.get(place.key) if competes else None
        if inbox is None:
            inbox = self._new(place)
            self.at.setdefault(place.key, []).append(inbox)
        if competes:
            self._contested[place.key] = inbox

        def listened_to(index: t.Expr) -> t.Expr | t.Type | None:
            if isinstance(index, t.Name) and index.symbol in params:
                return params[index.symbol]
            return index if free_locals(index).keys() <= set(place.owner.variables) else None

        inbox.interests.append(tuple(map(listened_to, own)))
        return inbox

    def backlog(self, asked: Backlog, instance: Instance) -> t.Expr:
        """Returns what a `Backlog` stands for: the length of the longest inbox of the port."""
        found = self.at.get((instance, None, asked.port), [])
        pinned: tuple[t.Expr, ...] = ()
        if not found and asked.outside and (group := instance.group):
            found, pinned = self.at.get((group.owner, group, asked.port), []), instance.pinned

        def longest(indices: tuple[t.Expr, ...]) -> t.Expr:
            lengths = tuple(one.length(indices + pinned) for one in found) or (_ZERO,)
            return t.builtin("max", *lengths) if lengths[1:] else lengths[0]

        if len(found) == 1 or not asked.doubtful:
            return longest(asked.indices)
        # With no inbox or several, an index would be evaluated never or repeatedly. As an argument it is evaluated
        # once.
        if (key := ("backlog", instance, asked.port)) not in self.helpers:
            name = self.layout.fresh(instance, f"{instance.prefix}{asked.port}_length", asked.port)
            params = self.types.indices(instance)
            function = t.Function(name, params, t.NumberType(True, "nonneg"), longest(uses(params)))
            self.helpers[key] = placed(function, asked.span)
        return t.Call(self.helpers[key].name, asked.indices)

    def _new(self, place: PortView) -> InboxLayout:
        owner, group, port = place
        layout = self.layout
        dimensions = self.types.dimensions(group) if group else ()
        if group:
            holes = f"[{', '.join(['{}'] * len(dimensions))}]" if dimensions else ""
            name = layout.fresh(
                owner, f"{owner.prefix}{group.decl.name}_{port.name}", f"{group.decl.name}{holes}.{port.name}"
            )
            layout.spellings[name] = layout.spellings[name]._replace(
                variables=names_of(owner.variables + group.variables)
            )
        else:
            name = (
                layout.flat(owner, port.name)
                if place.key not in self.at
                else layout.fresh(owner, owner.prefix + port.name, port.name)
            )
        record = layout.fresh(layout.root, f"{name}_message", port.name) if port.params[1:] else ""
        return InboxLayout(place, name, record, self.types.indices(owner) + dimensions, self.message_types(place))

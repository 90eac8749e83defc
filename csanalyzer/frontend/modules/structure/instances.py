"""The nodes of the tree of components: instances, the `component` lines that make them, and their ports."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.modules.structure.members import Members
from csanalyzer.frontend.modules.structure.uses import Use, uses_in
from csanalyzer.model.hierarchy import Spelling
from csanalyzer.syntax import tree as t


@dataclass(eq=False)
class ComponentGroup:
    """A `component` line in one instance of its composite.

    One instance stands for a whole array, unless the array is unrolled: then there is one for each index.
    """

    decl: t.Component
    owner: Instance
    path: str
    variables: tuple[t.Symbol, ...]
    unrolled: bool
    instances: list[Instance] = field(default_factory=list)

    @property
    def members(self) -> Members:
        return self.instances[0].members


@dataclass(eq=False)
class Instance:
    """A module at one place in the tree, or the model itself at the root.

    It may stand for many components: one for each value of its `variables`. `path` is empty for the root, and otherwise
    like `shop.station`, with the indices of unrolled arrays in it.
    """

    members: Members
    path: str = ""
    prefix: str = ""  # what its flat names start with
    spelling: Spelling = field(default=Spelling(""))  # what findings put before a member's name
    group: ComponentGroup | None = None
    pinned: tuple[t.Expr, ...] = ()  # its indices, in an unrolled array
    groups: dict[str, ComponentGroup] = field(default_factory=dict)

    @property
    def parent(self) -> Instance | None:
        return self.group.owner if self.group else None

    @property
    def variables(self) -> tuple[t.Symbol, ...]:
        """The index variables of the arrays that it is part of, from the outside in. An unrolled array has none."""
        if not self.group:
            return ()
        return self.group.owner.variables + (() if self.group.unrolled else self.group.variables)

    def walk(self) -> Iterator[Instance]:
        """Yields the instances in this one, and itself. Components come before their composite."""
        for group in self.groups.values():
            for instance in group.instances:
                yield from instance.walk()
        yield self

    def passed(self, parameter: str) -> str | None:
        """Returns the name of the composite's input or parameter that can simply stand in for this parameter, or None.

        One can if the argument on the `component` line is just that name, and both have the same number type.
        """
        if self.group:
            outer, indices = self.group.owner.members, [index.name for index in self.group.decl.indices]
            for param, arg in zip(self.members.module.params, self.group.decl.args, strict=False):
                if param.name == parameter and isinstance(arg, t.Name) and arg.id not in indices:
                    given = outer.values.get(arg.id)
                    if (
                        isinstance(given, t.Input | t.Param)
                        and isinstance(param.type, t.NumberType)
                        and given.type == param.type
                    ):
                        return arg.id
        return None

    def lineage(self) -> Iterator[Instance]:
        """Yields this instance, and then the composites around it from the inside out."""
        yield self
        if self.parent:
            yield from self.parent.lineage()

    def here(self, span: Span) -> tuple[t.Expr, ...]:
        """Returns its `variables` as expressions: the indices of the component that runs its code."""
        return tuple(replace(symbol.use(), span=span) for symbol in self.variables)

    @cached_property
    def varying(self) -> set[Use]:
        """The members that may differ among the instance's components, and so get its indices in the flat model.

        They are its state, the parameters whose arguments depend on an index, and the constants and functions that use
        those.
        """
        if not (self.variables and (group := self.group)):
            return set()
        indices = {Use("value", index.name) for index in group.decl.indices}
        outer = (group.owner.varying - indices) | (set() if group.unrolled else indices)
        pairs = zip(self.members.module.params, group.decl.args, strict=False)
        differing = {Use("value", param.name) for param, arg in pairs if outer & uses_in(arg)}
        return self.members.depending_on(self.members.state | differing)


PortKey = tuple[Instance, ComponentGroup | None, str]


class PortView(NamedTuple):
    """A port as `owner` sees it: its own, or that of one of its components."""

    owner: Instance
    group: ComponentGroup | None
    port: t.Port

    @property
    def is_source(self) -> bool:
        """Can `owner` receive messages from this port?

        It can from its own `in` ports, and from its components' `out` ports.
        """
        return (self.port.direction == "in") == (self.group is None)

    @property
    def key(self) -> PortKey:
        return self.owner, self.group, self.port.name

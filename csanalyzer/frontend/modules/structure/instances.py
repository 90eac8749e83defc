"""."""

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
    members: Members
    path: str = ""
    prefix: str = ""  # of its flat names
    spelling: Spelling = field(default=Spelling(""))  # of what stands before a member's name
    group: ComponentGroup | None = None
    pinned: tuple[t.Expr, ...] = ()  # its indices, in an unrolled array
    groups: dict[str, ComponentGroup] = field(default_factory=dict)

    @property
    def parent(self) -> Instance | None:
        return self.group.owner if self.group else None

    @property
    def variables(self) -> tuple[t.Symbol, ...]:
        """Of the arrays that it is part of, from the outside in."""
        if not self.group:
            return ()
        return self.group.owner.variables + (() if self.group.unrolled else self.group.variables)

    def walk(self) -> Iterator[Instance]:
        """Components come before their composite."""
        for group in self.groups.values():
            for instance in group.instances:
                yield from instance.walk()
        yield self

    def passed(self, parameter: str) -> str | None:
        """The composite's input or parameter that this one merely stands for, since it has the same plain type."""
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
        yield self
        if self.parent:
            yield from self.parent.lineage()

    def here(self, span: Span) -> tuple[t.Expr, ...]:
        return tuple(replace(symbol.use(), span=span) for symbol in self.variables)

    @cached_property
    def varying(self) -> set[Use]:
        """The parameters, constants and functions that differ within an array, and so take its indices."""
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
        return (self.port.direction == "in") == (self.group is None)

    @property
    def key(self) -> PortKey:
        return self.owner, self.group, self.port.name

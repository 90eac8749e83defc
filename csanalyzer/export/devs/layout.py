"""Finds the component that owns each attribute, cluster and function, and writes the path to it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from csanalyzer.export.devs.units import DevsUnit, Inseparable
from csanalyzer.export.writing.code import listed
from csanalyzer.export.writing.layout import CalendarVerb, ProgramLayout, Signature
from csanalyzer.export.writing.names import class_name
from csanalyzer.export.writing.scopes import LocalNames, ProgramNames
from csanalyzer.model.core import Cluster, Model
from csanalyzer.model.effects import effects
from csanalyzer.model.hazards import Hazards
from csanalyzer.syntax import tree as t


class ComponentLayout(ProgramLayout):
    """A layout in which each component has its own state, alarms and methods.

    In the flat model, the attributes, clusters and functions of an array of components have the component's indices in
    front of their own. Here those leading indices select the component.
    """

    def __init__(self, model: Model, names: ProgramNames, units: Mapping[str, DevsUnit]) -> None:
        super().__init__(model, names)
        self.units = units
        self._here: DevsUnit | None = None  # the unit whose atomic model is being written
        self._owners: dict[tuple[str, str], DevsUnit] = {}
        for unit in self.units.values():
            self._owners |= {("value", name): unit for name in unit.part.attributes}
            self._owners |= {("cluster", name): unit for name in unit.part.clusters}
        for name, attribute in model.attributes.items():
            # A component sets its initial values while it is built, before there is a path to any other.
            owner = self._owners["value", name]
            if owner.parent and any(
                self._owners["value", one] is not owner for one in effects(model, attribute.initial).reads
            ):
                raise Inseparable(f"the initial value of `{model.hierarchy.spoken(name)}` reads a component")
        for name, decl in model.functions.items():
            unit = self.units[decl.span.instance]
            leading = [param.name for param in decl.params[: len(unit.indices)]]
            if Hazards(model).reads_state(decl.body) and leading == [index.name for index in unit.indices]:
                self._owners["function", name] = unit

    @contextmanager
    def inside(self, unit: DevsUnit) -> Iterator[LocalNames]:
        """Within this context, write references as seen from the unit's atomic model.

        It yields a scope in which each index of the unit is a member of that model.
        """
        before = self._here, self.top
        self._here, self.top = unit, "self.top"
        yield self._indexed(unit)
        self._here, self.top = before

    @contextmanager
    def constructing(self) -> Iterator[None]:
        """Within this context, write references as seen from a composite's constructor, where `top` is a parameter."""
        before, self.top = self.top, "top"
        yield
        self.top = before

    def _indexed(self, unit: DevsUnit) -> LocalNames:
        return LocalNames({index.symbol: f"self.{unit.atomic.of(index.symbol, index.name)}" for index in unit.indices})

    def with_indices(self, unit: DevsUnit, binders: Sequence[t.Param]) -> LocalNames:
        """Return a scope that maps those `binders` that are indices of the unit to the members that hold them.

        They are recognised by name: each cluster, function and loop of a unit binds the indices anew, under names that
        nothing else in the unit has.
        """
        members = dict(zip((index.name for index in unit.indices), self._indexed(unit).names.values(), strict=True))
        return LocalNames({binder.symbol: members[binder.name] for binder in binders if binder.name in members})

    def class_for(self, unit: DevsUnit, *, atomic: bool) -> str:
        """Return the name of the class of a unit's atomic model, or of its coupled one."""
        if not (unit.parent or atomic):
            return self.names.model_class
        twins = sum(one.part.module == unit.part.module for one in self.units.values()) > 1
        wanted = class_name(unit.part.path if twins else unit.part.module)
        control = atomic and unit.is_composite
        return self.names.globals.of((unit, control), wanted + "Control" * control)

    # Where things are

    def _path(self, unit: DevsUnit, indices: Sequence[str]) -> str:
        if not unit.parent:
            return self.top
        outer = len(unit.parent.indices)
        key = unit.pinned_key or indices[outer:]
        member = unit.parent.held(unit.group)
        return f"{self._path(unit.parent, indices[:outer])}.{member}" + (f"[{listed(key)}]" if key else "")

    def holder(self, unit: DevsUnit, indices: Sequence[str]) -> str:
        """Write a reference to the atomic model of `unit`, or in an array to the one that has these indices.

        If it is referred to from another atomic model, both units are marked as sharing state.
        """
        if unit is self._here and all(one in self._indexed(unit).names.values() for one in indices):
            return "self"
        if len(indices) != len(unit.indices):
            raise Inseparable(f"something concerns all of `{unit.part.path}` at once")
        if self._here:
            self._here.shares_state = unit.shares_state = True
        return self._path(unit, indices) + ".control" * unit.is_composite

    def _split(self, unit: DevsUnit, params: Sequence[t.Param], args: Sequence[str]) -> tuple[str, list[str]]:
        """Return the atomic model that a call goes to, and those arguments that are not the unit's indices."""
        names = self.with_indices(unit, params).names
        pairs = list(zip(params, args, strict=False))
        indices = [arg for param, arg in pairs if param.symbol in names]
        if unit is not self._here and len(indices) < len(unit.indices):
            raise Inseparable(f"something concerns all of `{unit.part.path}` at once")
        return self.holder(unit, indices), [arg for param, arg in pairs if param.symbol not in names]

    def element(self, name: str, indices: Sequence[str]) -> str:
        if not (unit := self._owners.get(("value", name))):
            return super().element(name, indices)
        own = indices[len(unit.indices) :]
        member = f"{self.holder(unit, indices[: len(unit.indices)])}.{unit.own_name('value', name)}"
        return member + (f"[{listed(own)}]" if own else "")

    def signature(self, kind: str, name: str, params: Sequence[t.Param], suffix: str = "") -> Signature:
        if not (unit := self._owners.get((kind, name))):
            return super().signature(kind, name, params, suffix)
        scope = self.with_indices(unit, params)
        scope, names = self.names.bind_all(scope, [param for param in params if param.symbol not in scope.names])
        return Signature(unit.own_name(kind, name, suffix), names, scope)

    def function_call(self, name: str, args: Sequence[str]) -> str:
        if not (unit := self._owners.get(("function", name))):
            return super().function_call(name, args)
        holder, rest = self._split(unit, self.model.functions[name].params, args)
        return f"{holder}.{unit.own_name('function', name)}({listed(rest)})"

    def calendar(self, verb: CalendarVerb, cluster: Cluster, args: Sequence[str]) -> str:
        delay = args[: verb == "schedule"]
        holder, rest = self._split(self._owners["cluster", cluster.name], cluster.params, args[len(delay) :])
        return f"{holder}.{verb}({listed([f'{holder}.{self.method_name(cluster)}', *delay, *rest])})"

    def class_of(self, cluster: Cluster) -> str:
        return self.class_for(self._owners["cluster", cluster.name], atomic=True)

    def functions_of(self, unit: DevsUnit | None) -> list[str]:
        """Return the functions that are methods of a unit's atomic model, or for None those of the model's class."""
        return [name for name in self.model.functions if self._owners.get(("function", name)) is unit]

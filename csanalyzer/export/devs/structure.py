"""Writes the coupled model of a composite: its ports, its components and the couplings between them."""

from collections.abc import Iterator, Sequence

from csanalyzer.export.devs.addresses import ends_with_its_array, is_within, listed_type
from csanalyzer.export.devs.layout import ComponentLayout
from csanalyzer.export.devs.units import DevsUnit, Inseparable
from csanalyzer.export.writing.code import as_tuple, listed, method, paragraphs
from csanalyzer.export.writing.expressions import Expressions
from csanalyzer.export.writing.names import string
from csanalyzer.export.writing.scopes import LocalNames
from csanalyzer.export.writing.wrapping import indented
from csanalyzer.model.hierarchy import Coupling, End
from csanalyzer.syntax import tree as t


class CoupledClasses:
    """Writes the classes of coupled models. It raises `Inseparable` if a coupling may fault."""

    def __init__(self, layout: ComponentLayout, expressions: Expressions) -> None:
        self._layout = layout
        self._expressions = expressions
        self._names = expressions.names
        self._checks = expressions.checks

    def definition(self, unit: DevsUnit) -> list[str]:
        """Write the class of a composite other than the model itself."""
        scope, indices = self._names.bind_all(LocalNames(visible=("top", "name", "index", "port")), unit.indices)
        with self._layout.constructing():
            body = paragraphs(["super().__init__(name)"], self.structure(unit, scope, "top"))
        members = method("__init__", ["env", "top", "name", *indices], body)
        return [f"class {self._layout.class_for(unit, atomic=False)}(xdevs.models.Coupled):", *indented(members[1:])]

    def structure(self, unit: DevsUnit, scope: LocalNames, top: str) -> list[str]:
        """Write the lines of a constructor that make ports, components and couplings. `top` is the whole model."""
        ports = [
            f"self.{unit.outer_port(port.name)} = {port.direction}_port(self, {string(port.name)})"
            for port in unit.part.ports
        ]
        groups = dict.fromkeys(one.group for one in unit.children)
        components = [line for group in groups for line in self._components(unit, group, scope, top)]
        couplings = [line for coupling in unit.part.couplings for line in self._coupling(unit, coupling, scope)]
        if unit.acts:
            whole = ["self"] * unit.has_port_arrays
            args = listed(["env", top, '"control"', *scope.names.values(), *whole])
            components.append(f"self.control = component(self, {self._layout.class_for(unit, atomic=True)}({args}))")
            couplings += self._control_couplings(unit)
        return paragraphs(ports, components, couplings)

    def _components(self, unit: DevsUnit, group: str, scope: LocalNames, top: str) -> Iterator[str]:
        held, members = f"self.{unit.held(group)}", unit.members_of(group)
        if unit.is_array(group):
            yield f"{held} = {{}}"
        for one in members:
            inner, names = self._names.bind_all(scope, one.part.indices)
            key = one.pinned_key or names
            label = f'f"{unit.held(group)}[{listed(f"{{{name}}}" for name in names)}]"'
            args = listed(["env", top, label if names else string(one.part.name), *inner.names.values()])
            made = f"component(self, {self._layout.class_for(one, atomic=not one.is_composite)}({args}))"
            yield from self._looped(one.part.indices, inner, [f"{held}{f'[{listed(key)}]' if key else ''} = {made}"])

    def _looped(self, variables: Sequence[t.Param], scope: LocalNames, lines: list[str]) -> list[str]:
        return self._expressions.looped([scope.names[one.symbol] for one in variables], variables, scope, lines)

    def _outer(self, unit: DevsUnit, end: End, key: Sequence[str]) -> str:
        """Refer to a port of the composite, or of its component with the indices `key`."""
        if not end.part:
            return f"self.{unit.outer_port(end.port)}"
        port = unit.members_of(end.part)[0].outer_port(end.port)
        return f"self.{unit.held(end.part)}{f'[{listed(key)}]' if key else ''}.{port}"

    def _coupling(self, unit: DevsUnit, coupling: Coupling, scope: LocalNames) -> list[str]:
        if not (coupling.source.part or coupling.target.part):  # flattening has turned such a coupling into a cluster
            return []
        self._refuse_faults(unit, coupling)
        scope, _ = self._names.bind_all(scope, coupling.variables)
        ends = [(end, self._expressions.texts(end.indices, scope)) for end in (coupling.source, coupling.target)]
        # A chain such as `a[k].out -> a[k + 1].in` has a link only where both components exist.
        tests = [self._expressions.text(test, scope) for test in t.conjuncts(coupling.where)]
        tests += (
            f"{as_tuple(key) if key[1:] else key[0]} in self.{unit.held(end.part)}"
            for end, key in ends
            if self._unproved_indices(unit, end)
            or (coupling.variables and key and not self._covers(unit, end, coupling.variables))
        )
        ports = listed(self._outer(unit, end, key) for end, key in ends)
        lines = [f"self.add_coupling({ports})" if _is_single(coupling, unit) else f"couple(self, {ports})"]
        if tests:
            lines = [
                f"if {' and '.join(f'({one})' if ' or ' in one or ' if ' in one else one for one in tests)}:",
                *indented(lines),
            ]
        return self._looped(coupling.variables, scope, lines)

    def _unproved_indices(self, unit: DevsUnit, end: End) -> list[t.Expr]:
        """Return those indices of one end of a coupling that may name no component."""
        if not end.indices:
            return []
        members = unit.members_of(end.part)
        pinned = zip(*(one.pinned for one in members), strict=True)
        dimensions = [index.type for index in members[0].part.indices] or list(map(listed_type, pinned))
        return [index for index, type_ in zip(end.indices, dimensions, strict=True) if not is_within(index, type_)]

    def _refuse_faults(self, unit: DevsUnit, coupling: Coupling) -> None:
        """Raise `Inseparable` if the coupling may fault.

        The program would find such a fault when it is built, and the model only when a message comes.
        """
        source, target, variables, where = coupling
        beyond = any(not ends_with_its_array(coupling, index) for index in self._unproved_indices(unit, target))
        if (beyond and self._checks.any_misfit) or self._checks.must_evaluate(
            *source.indices, *target.indices, *variables, where
        ):
            raise Inseparable(f"a coupling to `{'.'.join(filter(None, [target.part, target.port]))}` may fault")

    def _covers(self, unit: DevsUnit, end: End, variables: Sequence[t.Param]) -> bool:
        """Is each index of the end one of `variables`, with exactly the index type of the array, and so within it?"""
        wanted = [index.type for index in unit.members_of(end.part)[0].part.indices]
        ranges = {variable.use(): variable.type for variable in variables}
        return [ranges.get(index) if isinstance(index, t.Name) else None for index in end.indices] == wanted

    def _control_couplings(self, unit: DevsUnit) -> Iterator[str]:
        for end, direction in unit.ends.items():
            own, array = f"self.control.{unit.port(end)}", unit.is_array(end.part)
            pair = [self._outer(unit, end, ["index"] * array), "port" if array else own]
            line = f"self.add_coupling({listed(pair if direction == 'in' else pair[::-1])})"
            yield from [f"for index, port in {own}.items():", *indented([line])] if array else [line]


def _is_single(coupling: Coupling, unit: DevsUnit) -> bool:
    """Is each link of the coupling sure to be the only one between its two ports?"""
    indices = [t.bare(index) for end in (coupling.source, coupling.target) for index in end.indices]
    told_apart = all(variable.use() in indices for variable in coupling.variables)
    return told_apart and sum(_ports(one) == _ports(coupling) for one in unit.part.couplings) == 1


def _ports(coupling: Coupling) -> list[tuple[str, str]]:
    return [(end.part, end.port) for end in (coupling.source, coupling.target)]

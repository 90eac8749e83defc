"""A model with components as coupled DEVS models, whose messages go through the ports and couplings of xdevs."""

from collections.abc import Iterator, Sequence

from csanalyzer.export.addresses import ends_with_its_array, is_within, listed_type
from csanalyzer.export.classes import method, paragraphs
from csanalyzer.export.components import Components
from csanalyzer.export.names import comment, comments_of, string
from csanalyzer.export.operators import LocalNames, as_tuple, listed
from csanalyzer.export.units import DevsUnit, Entangled
from csanalyzer.export.wrapping import indented
from csanalyzer.model.effects import effects
from csanalyzer.model.hierarchy import Coupling, End, Inbox
from csanalyzer.syntax import tree as t


class CoupledProgram(Components):
    summary = "coupled DEVS models, on xdevs."

    def classes(self) -> list[str]:
        start = self.model.initialization
        opening = method("initialization", [], self.opening(start.body, LocalNames()), comments_of(start.source))
        for unit in self.units.values():
            own = [self.model.clusters[name] for name in unit.part.clusters if name != start.name]
            with self.inside(unit):
                behaviour = self.clusters(own) + self.functions(self._functions_of(unit))
            unit.methods += behaviour
        results = self.results(self._functions_of(None))
        lines = []
        for unit in reversed(self.units.values()):
            lines += [*self._atomic(unit), "", ""] if unit.acts else []
            lines += [*self._coupled(unit), "", ""] if unit.is_composite and unit.parent else []
        first = [f"super().__init__({string(self.model.name)})", "self.env = env"]
        constructor = self.constructor(
            first, self._structure(self.units[""], LocalNames(visible=tuple(self.parameters.values())), "self")
        )
        return lines + self.class_of(f"{self.name}(xdevs.models.Coupled)", [*constructor, *opening, *results])

    def _functions_of(self, unit: DevsUnit | None) -> list[str]:
        return [name for name in self.model.functions if self.owners.get(("function", name)) is unit]

    def rules(self) -> list[str]:
        order = "# The steps that wait for a condition, in the order in which they go."
        return [*super().rules(), order, f"CONDITIONS = [{listed(self.kinds(self.model.guarded))}]"]

    # Atomic models

    def _atomic(self, unit: DevsUnit) -> list[str]:
        _, indices = self.bind_all(LocalNames(visible=("top", "name", "whole")), unit.indices)
        with self.inside(unit) as scope:
            kept = (f"{member} = {index}" for member, index in zip(scope.names.values(), indices, strict=True))
            first = ["super().__init__(env, name)", "self.top = top", *kept]
            declared = (self.model.attributes[name] for name in unit.part.attributes)
            state = [
                line
                for one in declared
                for line in self.attribute(one, one.indices[len(indices) :], f"self.{unit.own_name('value', one.name)}")
            ]
            receiving = [line for inbox in unit.part.inboxes for line in self._received(unit, inbox)]
        ports = [self._port(unit, end, direction) for end, direction in self._ends(unit).items()]
        params = [
            "env",
            "top",
            "name",
            *indices,
            *["whole"] * any(self._is_array(unit, end) for end in self._ends(unit)),
        ]
        members = method("__init__", params, paragraphs(first, ports, state))
        members += method("receive", [], receiving) if receiving else []
        base = "Overseer" if unit.shares_state and (unit.is_composite or self._is_steered(unit)) else "Atomic"
        about = [comment(f"What {unit.part.module} does by itself.")] * unit.is_composite
        return [*about, f"class {self.class_for(unit, atomic=True)}({base}):", *indented([*members[1:], *unit.methods])]

    def _is_steered(self, unit: DevsUnit) -> bool:
        """Can a step of another unit change when this one has something to do?"""
        own = [self.model.clusters[name] for name in unit.part.clusters]
        others = (one for one in self.model.clusters.values() if one not in own and not one.initial)
        done = effects(self.model, *(stmt for one in others for stmt in one.body))
        tested = effects(self.model, *(one.guard for one in own)).reads
        return bool(done.writes & tested) or any(one.signal in done.sets | done.cancels for one in own)

    def _ends(self, unit: DevsUnit) -> dict[End, str]:
        """The ports of its atomic model, and which way they go."""
        if not unit.is_composite:
            return {End("", port.name): port.direction for port in unit.part.ports}
        return {**{inbox.port: "in" for inbox in unit.part.inboxes}, **dict.fromkeys(unit.sends, "out")}

    def _members_of(self, unit: DevsUnit, group: str) -> list[DevsUnit]:
        return [one for one in self.units.values() if one.parent is unit and one.group == group]

    def _is_array(self, unit: DevsUnit, end: End) -> bool:
        return any(one.part.indices or self.pinned_key(one) for one in self._members_of(unit, end.part))

    def _port(self, unit: DevsUnit, end: End, direction: str) -> str:
        name = string(".".join(filter(None, [end.part, end.port])))
        if self._is_array(unit, end):
            return f"self.{unit.port(end)} = ports({direction}_port, self, {name}, whole.{self._held(unit, end.part)})"
        return f"self.{unit.port(end)} = {direction}_port(self, {name})"

    def _held(self, unit: DevsUnit, group: str) -> str:
        return unit.coupled.of(("component", group), group)

    def _received(self, unit: DevsUnit, inbox: Inbox) -> list[str]:
        type_ = self.model.attributes[inbox.attribute].type
        queue, port = f"self.{unit.own_name('value', inbox.attribute)}", f"self.{unit.port(inbox.port)}"
        loop = []
        if self._is_array(unit, inbox.port):
            loop, queue, port = [f"for index, port in {port}.items():"], f"{queue}[index]", "port"
        if not isinstance(type_, t.QueueType):
            line = f"{queue} += len({port})"
        else:
            item, part = type_.item, (self._members_of(unit, inbox.port.part) or [unit])[0].part
            packed = next(len(one.params) > 1 for one in part.ports if one.name == inbox.port.port)
            if packed and isinstance(item, t.RecordType):
                line = f"{queue}.extend({self.record(item)}(*message) for message in {port}.values)"
            else:
                line = f"{queue}.extend({port}.values)"
        return [*loop, *indented([line])] if loop else [line]

    # Coupled models

    def _coupled(self, unit: DevsUnit) -> list[str]:
        scope, indices = self.bind_all(LocalNames(visible=("top", "name", "index", "port")), unit.indices)
        self.top = "top"
        body = paragraphs(["super().__init__(name)"], self._structure(unit, scope, "top"))
        self.top = "self"
        members = method("__init__", ["env", "top", "name", *indices], body)
        return [f"class {self.class_for(unit, atomic=False)}(xdevs.models.Coupled):", *indented(members[1:])]

    def _structure(self, unit: DevsUnit, scope: LocalNames, top: str) -> list[str]:
        ports = [
            f"self.{unit.outer_port(port.name)} = {port.direction}_port(self, {string(port.name)})"
            for port in unit.part.ports
        ]
        groups = dict.fromkeys(one.group for one in self.units.values() if one.parent is unit)
        components = [line for group in groups for line in self._components(unit, group, scope, top)]
        couplings = [line for coupling in unit.part.couplings for line in self._coupling(unit, coupling, scope)]
        if unit.acts:
            whole = ["self"] * any(self._is_array(unit, end) for end in self._ends(unit))
            args = listed(["env", top, '"control"', *scope.names.values(), *whole])
            components.append(f"self.control = component(self, {self.class_for(unit, atomic=True)}({args}))")
            couplings += self._control_couplings(unit)
        return paragraphs(ports, components, couplings)

    def _components(self, unit: DevsUnit, group: str, scope: LocalNames, top: str) -> Iterator[str]:
        held, members = f"self.{self._held(unit, group)}", self._members_of(unit, group)
        if self._is_array(unit, End(group, "")):
            yield f"{held} = {{}}"
        for one in members:
            inner, names = self.bind_all(scope, one.part.indices)
            key = self.pinned_key(one) or names
            label = f'f"{self._held(unit, group)}[{listed(f"{{{name}}}" for name in names)}]"'
            args = listed(["env", top, label if names else string(one.part.name), *inner.names.values()])
            made = f"component(self, {self.class_for(one, atomic=not one.is_composite)}({args}))"
            yield from self._looped(one.part.indices, inner, [f"{held}{f'[{listed(key)}]' if key else ''} = {made}"])

    def _looped(self, variables: Sequence[t.Param], scope: LocalNames, lines: list[str]) -> list[str]:
        for variable in reversed(variables):
            lines = [f"for {scope.names[variable.symbol]} in {self.domain(variable.type, scope)}:", *indented(lines)]
        return lines

    def _outer(self, unit: DevsUnit, end: End, key: Sequence[str]) -> str:
        if not end.part:
            return f"self.{unit.outer_port(end.port)}"
        port = self._members_of(unit, end.part)[0].outer_port(end.port)
        return f"self.{self._held(unit, end.part)}{f'[{listed(key)}]' if key else ''}.{port}"

    def _coupling(self, unit: DevsUnit, coupling: Coupling, scope: LocalNames) -> list[str]:
        if not (coupling.source.part or coupling.target.part):  # flattening has made a cluster of it
            return []
        self._refuse_faults(unit, coupling)
        scope, _ = self.bind_all(scope, coupling.variables)
        ends = [(end, self.texts(end.indices, scope)) for end in (coupling.source, coupling.target)]
        # A chain ends where its array does.
        tests = [self.text(test, scope) for test in t.conjuncts(coupling.where)]
        tests += (
            f"{as_tuple(key) if key[1:] else key[0]} in self.{self._held(unit, end.part)}"
            for end, key in ends
            if self._doubted_indices(unit, end)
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

    def _doubted_indices(self, unit: DevsUnit, end: End) -> list[t.Expr]:
        if not end.indices:
            return []
        members = self._members_of(unit, end.part)
        pinned = zip(*(self.pinned.get(one.part.path, ()) for one in members), strict=True)
        dimensions = [index.type for index in members[0].part.indices] or list(map(listed_type, pinned))
        return [index for index, type_ in zip(end.indices, dimensions, strict=True) if not is_within(index, type_)]

    def _refuse_faults(self, unit: DevsUnit, coupling: Coupling) -> None:
        """The program would find such a fault when it is built, and the model only when a message comes."""
        source, target, variables, where = coupling
        beyond = any(not ends_with_its_array(coupling, index) for index in self._doubted_indices(unit, target))
        if (beyond and self.checks.any_misfit) or self.checks.must_evaluate(
            *source.indices, *target.indices, *variables, where
        ):
            raise Entangled(f"a coupling to `{'.'.join(filter(None, [target.part, target.port]))}` may fault")

    def _covers(self, unit: DevsUnit, end: End, variables: Sequence[t.Param]) -> bool:
        wanted = [index.type for index in self._members_of(unit, end.part)[0].part.indices]
        ranges = {variable.use(): variable.type for variable in variables}
        return [ranges.get(index) if isinstance(index, t.Name) else None for index in end.indices] == wanted

    def _control_couplings(self, unit: DevsUnit) -> Iterator[str]:
        for end, direction in self._ends(unit).items():
            own, array = f"self.control.{unit.port(end)}", self._is_array(unit, end)
            pair = [self._outer(unit, end, ["index"] * array), "port" if array else own]
            line = f"self.add_coupling({listed(pair if direction == 'in' else pair[::-1])})"
            yield from [f"for index, port in {own}.items():", *indented([line])] if array else [line]


def _is_single(coupling: Coupling, unit: DevsUnit) -> bool:
    """Is each of its links sure to be the only one between its two ports?"""
    indices = [t.bare(index) for end in (coupling.source, coupling.target) for index in end.indices]
    told_apart = all(variable.use() in indices for variable in coupling.variables)
    return told_apart and sum(_ports(one) == _ports(coupling) for one in unit.part.couplings) == 1


def _ports(coupling: Coupling) -> list[tuple[str, str]]:
    return [(end.part, end.port) for end in (coupling.source, coupling.target)]

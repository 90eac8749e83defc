"""The actions of a model with components, each in the class of the component that owns it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby

from csanalyzer.export.checks import Checks
from csanalyzer.export.classes import method
from csanalyzer.export.devs import INHERITED, AtomicProgram
from csanalyzer.export.names import class_name, string
from csanalyzer.export.operators import LocalNames, Signature, as_tuple, listed
from csanalyzer.export.transit import port_types, seen_in_transit
from csanalyzer.export.units import DevsUnit, Entangled, Sending, posted, units_of
from csanalyzer.export.wrapping import indented
from csanalyzer.model import types
from csanalyzer.model.core import Cluster, Model
from csanalyzer.model.effects import effects
from csanalyzer.model.hazards import Hazards
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show


class Components(AtomicProgram):
    """`here` is the unit whose atomic model is being written, or None for the model's own coupled class."""

    taken = (*INHERITED, "top", "control")

    def __init__(self, model: Model, checks: Checks) -> None:
        if reason := next(seen_in_transit(model, checks), None):
            raise Entangled(reason)
        # Flattening puts a test or a loop where an `emit` may reach no cluster. Its values are then not checked.
        self._unsure = {node.span for node in model.nodes() if isinstance(node, t.If | t.For)}
        model, self.sendings, self.pinned = posted(model)
        super().__init__(model, checks)
        self.features["coupled"] = True
        self.units = units_of(model, ("env", *self.taken))
        self.units[""].coupled = self.members
        self.here: DevsUnit | None = None
        self.owners: dict[tuple[str, str], DevsUnit] = {}
        for unit in self.units.values():
            self.owners |= {("value", name): unit for name in unit.part.attributes}
            self.owners |= {("cluster", name): unit for name in unit.part.clusters}
        for name, attribute in model.attributes.items():
            # A component is built before the model can reach it.
            owner = self.owners["value", name]
            if owner.parent and any(
                self.owners["value", one] is not owner for one in effects(model, attribute.initial).reads
            ):
                raise Entangled(f"the initial value of `{model.hierarchy.spoken(name)}` reads a component")
        for name, decl in model.functions.items():
            unit = self.units[decl.span.instance]
            leading = [param.name for param in decl.params[: len(unit.indices)]]
            if Hazards(model).reads_state(decl.body) and leading == [index.name for index in unit.indices]:
                self.owners["function", name] = unit

    @contextmanager
    def inside(self, unit: DevsUnit) -> Iterator[LocalNames]:
        before = self.here, self.top
        self.here, self.top = unit, "self.top"
        yield self.indexed(unit)
        self.here, self.top = before

    def indexed(self, unit: DevsUnit) -> LocalNames:
        return LocalNames({index.symbol: f"self.{unit.atomic.of(index.symbol, index.name)}" for index in unit.indices})

    def _with_indices(self, unit: DevsUnit, binders: Sequence[t.Param]) -> LocalNames:
        """Each cluster, function and loop of a unit binds its indices anew, by names that nothing else in it has."""
        members = dict(zip((index.name for index in unit.indices), self.indexed(unit).names.values(), strict=True))
        return LocalNames({binder.symbol: members[binder.name] for binder in binders if binder.name in members})

    def class_for(self, unit: DevsUnit, *, atomic: bool) -> str:
        if not (unit.parent or atomic):
            return self.name
        twins = sum(one.part.module == unit.part.module for one in self.units.values()) > 1
        wanted = class_name(unit.part.path if twins else unit.part.module)
        control = atomic and unit.is_composite
        return self.globals.of((unit, control), wanted + "Control" * control)

    # Where things are

    def pinned_key(self, unit: DevsUnit) -> list[str]:
        values = self.pinned.get(unit.part.path, ())
        return [string(one.id) if isinstance(one, t.Name) else show(one).capitalize() for one in values]

    def _path(self, unit: DevsUnit, indices: Sequence[str]) -> str:
        if not unit.parent:
            return self.top
        outer = len(unit.parent.indices)
        key = self.pinned_key(unit) or indices[outer:]
        member = unit.parent.coupled.of(("component", unit.group), unit.group)
        return f"{self._path(unit.parent, indices[:outer])}.{member}" + (f"[{listed(key)}]" if key else "")

    def holder(self, unit: DevsUnit, indices: Sequence[str]) -> str:
        """The atomic model of the unit that has these indices."""
        if unit is self.here and all(one in self.indexed(unit).names.values() for one in indices):
            return "self"
        if len(indices) != len(unit.indices):
            raise Entangled(f"something concerns all of `{unit.part.path}` at once")
        if self.here:
            self.here.shares_state = unit.shares_state = True
        return self._path(unit, indices) + ".control" * unit.is_composite

    def _split(self, unit: DevsUnit, params: Sequence[t.Param], args: Sequence[str]) -> tuple[str, list[str]]:
        """The holder, and those arguments that are not its indices."""
        names = self._with_indices(unit, params).names
        pairs = list(zip(params, args, strict=False))
        indices = [arg for param, arg in pairs if param.symbol in names]
        if unit is not self.here and len(indices) < len(unit.indices):
            raise Entangled(f"something concerns all of `{unit.part.path}` at once")
        return self.holder(unit, indices), [arg for param, arg in pairs if param.symbol not in names]

    def element(self, name: str, indices: Sequence[str]) -> str:
        if not (unit := self.owners.get(("value", name))):
            return super().element(name, indices)
        own = indices[len(unit.indices) :]
        member = f"{self.holder(unit, indices[: len(unit.indices)])}.{unit.own_name('value', name)}"
        return member + (f"[{listed(own)}]" if own else "")

    def signature(self, kind: str, name: str, params: Sequence[t.Param], suffix: str = "") -> Signature:
        if not (unit := self.owners.get((kind, name))):
            return super().signature(kind, name, params, suffix)
        scope = self._with_indices(unit, params)
        scope, names = self.bind_all(scope, [param for param in params if param.symbol not in scope.names])
        return Signature(unit.own_name(kind, name, suffix), names, scope)

    def function_call(self, name: str, args: Sequence[str]) -> str:
        if not (unit := self.owners.get(("function", name))):
            return super().function_call(name, args)
        holder, rest = self._split(unit, self.model.functions[name].params, args)
        return f"{holder}.{unit.own_name('function', name)}({listed(rest)})"

    def calendar(self, verb: str, cluster: Cluster, args: Sequence[str]) -> str:
        delay = args[: verb == "schedule"]
        holder, rest = self._split(self.owners["cluster", cluster.name], cluster.params, args[len(delay) :])
        return f"{holder}.{verb}({listed([f'{holder}.{self.method_name(cluster)}', *delay, *rest])})"

    def kind(self, cluster: Cluster, name: str) -> str:
        return f"{self.class_for(self.owners['cluster', cluster.name], atomic=True)}.{name}"

    # Messages

    def _sending(self, stmt: t.Stmt) -> Sending | None:
        marks = isinstance(stmt, t.If) and not stmt.written and stmt.test == t.truth(True)
        return self.sendings.get(stmt.span) if marks else None

    def joins(self, stmt: t.If) -> bool:
        return not self._sending(stmt)

    def statement(self, stmt: t.Stmt, scope: LocalNames) -> list[str]:
        if not (isinstance(stmt, t.If) and (sending := self._sending(stmt))):
            return super().statement(stmt, scope)
        unit, end, own, addressed = self.units[sending.path], *sending[1:]
        self.purpose = end.port
        unit.sends[end] = None
        values = [let.value for let in stmt.then if isinstance(let, t.Let)]
        holder, index = self.holder(unit, self.texts(values[:own], scope)), values[own : own + addressed]
        port = f"{holder}.{unit.port(end)}" + (f"[{listed(self.texts(index, scope))}]" if index else "")
        wanted, *others = port_types(unit.part, end)
        fits = [
            t.Fit(value, not types.contains(type_, value.type), type=type_, span=value.span)
            for value, type_ in zip(values[own + addressed :], wanted, strict=True)
        ]
        differ = self.checks.any_misfit and any(other != wanted for other in others)
        if differ or (stmt.span in self._unsure and any(map(self.checks.may_misfit, fits))):
            raise Entangled(f"a message may not fit the port `{end.port}`")
        message = self.texts(fits, scope)
        return [f"{holder}.emit({listed([port, *([as_tuple(message)] if message[1:] else message)])})"]

    # Initialization

    def opening(self, block: t.Block, scope: LocalNames, loops: tuple[t.Param, ...] = ()) -> list[str]:
        """The one initialization of the flat model, as calls of each component's own."""
        lines = []
        for unit, statements in groupby(block, key=self._starter):
            own = tuple(statements)
            if unit:
                name = unit.atomic.of(("start", len(unit.methods)), "start")
                indices = self._with_indices(unit, loops)
                with self.inside(unit):
                    body = self.block(own, indices)
                unit.methods += method(name, [], body)
                lines.append(f"{self.holder(unit, [scope.names[index] for index in indices.names])}.{name}()")
                continue
            for stmt in own:
                if isinstance(stmt, t.For):
                    inner, name = self.bind(scope, stmt.variable)
                    body = self.opening(stmt.body, inner, (*loops, stmt.variable))
                    lines += [f"for {name} in {self.domain(stmt.domain, scope)}:", *indented(body)]
                elif isinstance(stmt, t.If):
                    lines += self.opening(stmt.then, scope, loops)
        return lines

    def _starter(self, stmt: t.Stmt) -> DevsUnit | None:
        """None for what flattening has put around the statements of components."""
        if isinstance(stmt, t.For):
            inner = (self.units[node.span.instance] for node in t.walk(*stmt.body))
            if any(stmt.variable.name == index.name for unit in inner for index in unit.indices):
                return None
        if isinstance(stmt, t.If) and any(stmt.span == unit.part.span for unit in self.units.values()):
            return None
        return self.units[stmt.span.instance]

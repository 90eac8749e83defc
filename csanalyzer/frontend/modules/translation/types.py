"""The flat types of all instances, and the generated functions that hold a value to a type at run time."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.modules.structure.instances import ComponentGroup, Instance
from csanalyzer.frontend.modules.structure.layout import IN_ERROR, Layout, parameter
from csanalyzer.frontend.modules.translation.output import Helpers
from csanalyzer.frontend.modules.translation.terms import use
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.model.hierarchy import Spelling
from csanalyzer.syntax import tree as t


class FlatTypes:
    """Works out each named type and each array's indices once, when it is first needed.

    `declared(instance, type)` translates a type as it is written in that instance. It is passed in because the bounds
    of a type are expressions. The declarations that are generated here go into `helpers`.
    """

    def __init__(self, layout: Layout, helpers: Helpers, declared: Callable[[Instance, t.Type], t.Type]) -> None:
        self.layout, self.declared = layout, declared
        self._helpers = helpers
        self._names: dict[tuple[Instance, str], str] = {}
        self._dimensions: dict[ComponentGroup, tuple[t.Param, ...]] = {}
        self._indices: dict[Instance, tuple[t.Param, ...]] = {}

    # Named types

    def type_name(self, instance: Instance, name: str) -> str:
        """Returns the flat name of a type or record that the instance declares.

        Instances of a module share a type where it comes out the same, so that they can send each other its values.
        """
        if instance is self.layout.root:
            return name
        if (instance, name) not in self._names:
            self._names[instance, name] = ""  # marked as in progress, so that a cycle is noticed below
            decl = instance.members.types[name]
            if isinstance(decl, t.Record):
                decl = replace(
                    decl, fields=tuple(replace(one, type=self.declared(instance, one.type)) for one in decl.fields)
                )
            else:
                decl = replace(decl, type=self.declared(instance, decl.type))
            key = (instance.members.module.name, decl)
            if key not in self._helpers:
                flat = self.layout.fresh(self.layout.root, f"{instance.members.module.name}_{name}", name)
                self._helpers[key] = replace(decl, name=flat)
            self._names[instance, name] = self._helpers[key].name
        if not self._names[instance, name]:
            self.layout.error(
                "name-error", f"`{name}` is defined by itself", instance.members.types[name].span, "break the cycle"
            )
        return self._names[instance, name] or IN_ERROR

    def expanded(self, type_: t.Type) -> t.Type:
        """Returns what the name of a flat type stands for. It works while the modules are still being translated."""
        declared = (*self.layout.root.members.types.values(), *self._helpers.values())
        aliases = {decl.name: decl for decl in declared if isinstance(decl, t.TypeDecl)}
        while isinstance(type_, t.TypeName) and (decl := aliases.pop(type_.name, None)):
            is_flat = decl.name not in self.layout.root.members.types
            type_ = decl.type if is_flat else self.declared(self.layout.root, decl.type)
        return type_

    def is_listed(self, type_: t.Type) -> bool:
        """Is it a listed type, such as `{low, high}`, which gives its values an order of its own?"""
        return isinstance(self.expanded(type_), t.EnumType)

    # The indices of arrays of components

    def dimensions(self, group: ComponentGroup) -> tuple[t.Param, ...]:
        """Returns the index variables of one array of components, with their flat types."""
        if group not in self._dimensions:
            pairs = list(zip(group.variables, group.decl.indices, strict=True))
            # The unknown types stand in while the real ones are translated, so that a cycle ends.
            self._dimensions[group] = tuple(parameter(symbol, t.UNKNOWN) for symbol, _ in pairs)
            self._dimensions[group] = tuple(
                parameter(symbol, self.declared(group.owner, one.type), one.span) for symbol, one in pairs
            )
        return self._dimensions[group]

    def indices(self, instance: Instance) -> tuple[t.Param, ...]:
        """Returns `instance.variables` with their flat types: the first parameters of each of its clusters."""
        if not (group := instance.group):
            return ()
        if instance not in self._indices:
            self._indices[instance] = self.indices(group.owner) + (() if group.unrolled else self.dimensions(group))
        return self._indices[instance]

    def own_indices(self, instance: Instance, span: Span) -> tuple[t.Expr, ...]:
        """Returns the indices of the instance within its own array, each with its type.

        They are constants if that is unrolled.
        """
        assert instance.group
        dimensions = self.dimensions(instance.group)
        values = instance.pinned or [use(one, span) for one in dimensions]
        return tuple(replace(value, type=one.type) for value, one in zip(values, dimensions, strict=True))

    # Checks at run time

    def fitted(self, value: t.Expr, type_: t.Type, instance: Instance, name: str) -> t.Expr:
        """Returns an expression that gives the value, and faults if it is outside the type.

        The language has no cast, so this calls an identity function of that type. Findings call the function `name`.
        """
        key = ("fitted", instance, name, type_)
        if key not in self._helpers:
            called = self.layout.names.fresh(f"to_{instance.prefix}{name}")
            self.layout.spellings[called] = Spelling(instance.spelling.general + name)
            span = type_.span
            param = parameter(self.layout.symbol(self.layout.unused("x")), type_, span)
            self._helpers[key] = t.Function(called, (param,), type_, use(param, span), span=span)
        return t.Call(self._helpers[key].name, (value,), span=value.span)

    def after_indices(self, value: t.Expr, instance: Instance, indices: Mapping[int, t.Expr]) -> t.Expr:
        """Returns `value`, under a test that evaluates `indices` and faults if one is outside its array.

        It is for a value that does not use these indices, whose draws and faults would otherwise be lost. The keys of
        `indices` are positions among the instance's indices.
        """
        tests = []
        for at, index in indices.items():
            dimension = self.indices(instance)[at]
            if (key := ("exists", instance, at)) not in self._helpers:
                called, span = self.layout.names.fresh(f"{instance.prefix}exists"), dimension.span
                self.layout.spellings[called] = Spelling(instance.spelling.general.removesuffix("."))
                self._helpers[key] = placed(t.Function(called, (dimension,), t.BOOL, t.truth(True)), span)
            tests.append(t.Call(self._helpers[key].name, (index,), span=index.span))
        return t.Conditional(t.join_tests("and", tests), value, value, span=value.span) if tests else value

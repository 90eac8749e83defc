"""The names that a module, or a file, declares."""

from collections.abc import Container, Iterable, Iterator
from functools import cached_property

from csanalyzer.diagnostics import Diagnostic
from csanalyzer.model.core import INITIALIZATION
from csanalyzer.model.scope import as_signal, first_is
from csanalyzer.model.steps import Routine
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import words

Value = t.Param | t.Input | t.Const | t.Table | t.Attribute


def nested(declarations: Iterable[t.Decl]) -> Iterator[t.Decl]:
    """With the members of objects."""
    for decl in declarations:
        yield decl
        if isinstance(decl, t.Object):
            yield from nested(decl.members)


def symbols_in(*roots: t.Node) -> set[str]:
    enums = (node for node in t.walk(*roots) if isinstance(node, t.EnumType))
    return {member for enum in enums for member in enum.members if isinstance(member, str)}


class Members:
    """A name that is declared twice is left to the checker, unless flattening would hide that."""

    def __init__(self, module: t.Module, outer_types: Container[str] = ()) -> None:
        self.module = module
        self.declarations = list(nested(module.members))
        self.errors: list[Diagnostic] = []
        self.types = {decl.name: decl for decl in self.declarations if isinstance(decl, t.TypeDecl | t.Record)}
        self.values: dict[str, Value] = {param.name: param for param in module.params}
        self.signals: dict[str, t.Node] = {}  # and events, and named steps
        self.functions: dict[str, t.Function] = {}
        self.ports: dict[str, t.Port] = {}
        self.components: dict[str, t.Component] = {}
        self.clusters: dict[str, t.Node] = {}
        self.processes: dict[str, t.Process] = {}
        self.tallies: dict[str, None] = {}
        self._type_names = {name for name in words(module) if name in self.types or name in outer_types}
        for decl in self.declarations:
            self._collect(decl)
        for node in t.walk(*module.members):
            if isinstance(node, t.After | t.Way) and node.name:
                self.clusters.setdefault(node.name, node)
                if isinstance(node, t.After) or node.kind == "hold":
                    self.signals.setdefault(node.name, node)
            elif isinstance(node, t.Action) and node.verb == "observe" and node.args:
                self.tallies[getattr(node.args[0], "id", "")] = None
        self._refuse_doubles()

    def signal(self, decl: t.Decl) -> t.Signal | None:
        return as_signal(decl, self._type_names)

    def _collect(self, decl: t.Decl) -> None:
        if signal := self.signal(decl):
            self.signals.setdefault(signal.name, decl)
        elif isinstance(decl, Value):
            self.values.setdefault(decl.name, decl)
        elif isinstance(decl, t.Function):
            self.functions.setdefault(decl.name, decl)
        elif isinstance(decl, t.Port):
            self.ports.setdefault(decl.name, decl)
        elif isinstance(decl, t.Component):
            self.components.setdefault(decl.name, decl)
        elif isinstance(decl, t.Process):
            self.processes.setdefault(decl.name, decl)
        elif isinstance(decl, Routine):
            self.clusters.setdefault(decl.name, decl)
            if isinstance(decl, t.Event) and decl.name.lower() != INITIALIZATION:
                self.signals.setdefault(decl.name, decl)

    def _refuse_doubles(self) -> None:
        for decl in self.declarations:
            if isinstance(decl, t.Port | t.Component):
                tables = (self.values, self.signals, self.ports, self.components)
                other = next((table[decl.name] for table in tables if table.get(decl.name, decl) is not decl), None)
            elif isinstance(decl, Value):
                other = next((param for param in self.module.params if param.name == decl.name), None)
            else:
                other = self.types.get(decl.name) if isinstance(decl, t.TypeDecl | t.Record) else None
            if other and other is not decl:
                first, second = sorted((decl.span, other.span), key=lambda span: (not span.path, span))
                message = f"`{decl.name}` is declared twice"  # type: ignore[attr-defined]
                self.errors.append(Diagnostic("name-error", message, second, hint=first_is(first, second)))

    @cached_property
    def words(self) -> set[str]:
        return words(self.module)

    @cached_property
    def names(self) -> set[str]:
        """All that a statement or an expression can name."""
        tables = (self.values, self.signals, self.functions, self.ports, self.components, self.processes, self.types)
        return {name for table in tables for name in table}

    @cached_property
    def state(self) -> set[str]:
        """The attributes and components, and the functions that read them."""
        attributes = (name for name, decl in self.values.items() if isinstance(decl, t.Attribute))
        return self.depending_on({*attributes, *self.components, *self.ports})

    def depending_on(self, seeds: set[str]) -> set[str]:
        """The seeds, and the constants and functions that use them."""
        found, left = set(seeds), dict(self._uses)
        while more := [name for name, used in left.items() if not used.isdisjoint(found)]:
            found.update(more)
            left = {name: used for name, used in left.items() if name not in found}
        return found

    @cached_property
    def _uses(self) -> dict[str, set[str]]:
        found = {decl.name: words(decl.value) for decl in self.values.values() if isinstance(decl, t.Const)}
        for function in self.functions.values():
            if function.body:
                found[function.name] = set(used_names(function.body)) - {param.name for param in function.params}
        return found


def used_names(*roots: t.Node) -> Iterator[str]:
    """The values, functions and types that are named, locals among them."""
    for node in t.walk(*roots):
        if isinstance(node, t.Name):
            yield node.id
        elif isinstance(node, t.Call | t.TypeName):
            yield node.name

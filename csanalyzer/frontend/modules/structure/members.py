"""The names that a module, or a file, declares."""

from collections.abc import Container
from dataclasses import replace
from functools import cached_property

from csanalyzer.diagnostics import Diagnostic
from csanalyzer.frontend.checking.errors import first_is
from csanalyzer.frontend.checking.scope import as_signal
from csanalyzer.frontend.modules.structure.uses import Use, provided_by, uses_in
from csanalyzer.frontend.processes.steps import Routine
from csanalyzer.model.core import INITIALIZATION
from csanalyzer.model.primitives import ACTIONS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import words
from csanalyzer.syntax.scopes import declarations_in

Value = t.Param | t.Input | t.Const | t.Table | t.Attribute


def symbols_in(*roots: t.Node) -> set[str]:
    """Returns the symbols that the listed types under the roots declare, as `idle` and `busy` of `{idle, busy}`."""
    enums = (node for node in t.walk(*roots) if isinstance(node, t.EnumType))
    return {member for enum in enums for member in enum.members if isinstance(member, str)}


class Members:
    """The declarations of one module, by kind and name.

    A file is treated as a module without parameters. `errors` reports a name that is declared twice only if flattening
    would hide the clash from the checker.
    """

    def __init__(self, module: t.Module, outer_types: Container[str] = ()) -> None:
        self.module = module
        self.declarations = list(declarations_in(module.members))
        self.errors: list[Diagnostic] = []
        self.types = {decl.name: decl for decl in self.declarations if isinstance(decl, t.TypeDecl | t.Record)}
        self.values: dict[str, Value] = {param.name: param for param in module.params}
        self.signals: dict[str, t.Node] = {}  # this includes events, named `after`s and named holds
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
            elif isinstance(node, t.Action) and ACTIONS[node.verb].subject == "tally":
                self.tallies.update((tally.id, None) for tally in node.args[:1] if isinstance(tally, t.Name))
        self._refuse_doubles()

    def signal(self, decl: t.Decl) -> t.Signal | None:
        """Returns the signal that a declaration stands for, if it does. One may have been parsed as an attribute."""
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
            elif isinstance(decl, t.TypeDecl | t.Record):
                other = self.types[decl.name]
            else:
                continue
            if other and other is not decl:
                first, second = sorted((decl.span, other.span), key=lambda span: (not span.path, span))
                message = f"`{decl.name}` is declared twice"
                self.errors.append(Diagnostic("name-error", message, second, hint=first_is(first, second)))

    @cached_property
    def words(self) -> set[str]:
        return words(self.module)

    @cached_property
    def names(self) -> set[str]:
        """The names of the members that a statement or an expression can refer to."""
        tables = (self.values, self.signals, self.functions, self.ports, self.components, self.processes, self.types)
        return {name for table in tables for name in table}

    @cached_property
    def provided(self) -> set[Use]:
        """The names that the module declares, each with its name space.

        They hide what the file or the language has under the same name.
        """
        found = {one for decl in (*self.module.params, *self.declarations) for one in provided_by(decl)}
        return found | {Use("call", name) for name in self.signals}

    @cached_property
    def offered(self) -> set[Use]:
        """The names that a file's modules may use: its types, constants, tables, and functions that read no state."""
        shared = (t.TypeDecl, t.Record, t.Const, t.Table, t.Function)
        return {one for decl in self.declarations if isinstance(decl, shared) for one in provided_by(decl)} - {
            one for one in self.state if one.space == "call" and one.name in self.functions
        }

    @cached_property
    def state(self) -> set[Use]:
        """The attributes, components and ports, and the constants and functions that read them."""
        attributes = (name for name, decl in self.values.items() if isinstance(decl, t.Attribute))
        return self.depending_on({Use("value", name) for name in (*attributes, *self.components, *self.ports)})

    def depending_on(self, seeds: set[Use]) -> set[Use]:
        """Returns the seeds, and the constants and functions that use them, directly or not."""
        found, left = set(seeds), dict(self._uses)
        while more := [one for one, used in left.items() if not used.isdisjoint(found)]:
            found.update(more)
            left = {one: used for one, used in left.items() if one not in found}
        return found

    @cached_property
    def _uses(self) -> dict[Use, set[Use]]:
        found = {
            Use("value", name): uses_in(one.value) for name, one in self.values.items() if isinstance(one, t.Const)
        }
        for name, function in self.functions.items():
            # Types are ignored, since a type cannot take a component's index as a function or constant can.
            plain = tuple(replace(param, type=t.UNKNOWN) for param in function.params)
            found[Use("call", name)] = uses_in(replace(function, params=plain, result=t.UNKNOWN))
        return found

    def starts_run(self, decl: t.Node) -> bool:
        """Is it the module's `initialization`, by its name or by the condition that it waits on?"""
        if not isinstance(decl, t.ClusterDecl | t.Activity):
            return isinstance(decl, t.Event | t.Process) and decl.name.lower() == INITIALIZATION
        match decl.condition:
            case t.Name(id=name):
                hiding = {*self.values, *(param.name for param in decl.params)}
            case t.Call(name=name, args=()):
                hiding = set(self.functions)
            case _:
                return False
        is_taken = name in hiding or name in self.ports or (name in self.signals and name != INITIALIZATION)
        return name.lower() == INITIALIZATION and not is_taken

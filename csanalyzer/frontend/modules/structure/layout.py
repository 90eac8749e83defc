"""Builds the tree of instances, and hands out the names that their members get in the flat model."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import count

from csanalyzer.diagnostics import Diagnostic, Span, did_you_mean
from csanalyzer.frontend.checking.errors import MOST_SUGGESTIONS
from csanalyzer.frontend.modules.structure.constants import Constant, Constants, literal
from csanalyzer.frontend.modules.structure.instances import ComponentGroup, Instance
from csanalyzer.frontend.modules.structure.members import Members, symbols_in
from csanalyzer.model.hierarchy import Spelling
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import Fresh, words
from csanalyzer.syntax.printer import show
from csanalyzer.syntax.scopes import free_locals

MAX_COMPONENTS = 2_000
MAX_DEPTH = 20
MAX_NODES = 1_000_000
IN_ERROR = "?"  # replaces a name whose error has been reported; the checker reports nothing more about it


def names_of(symbols: Iterable[t.Symbol]) -> tuple[str, ...]:
    return tuple(symbol.name for symbol in symbols)


def parameter(symbol: t.Symbol, type_: t.Type, span: Span = Span()) -> t.Param:  # noqa: B008
    return t.Param(symbol.name, type_, serial=symbol.serial, span=span)


class TooLargeToFlatten(Exception):
    """Ends flattening at one of the limits on components, nesting and size."""

    def __init__(self, message: str, span: Span) -> None:
        hint = "an array of components counts once, whatever its size"
        self.diagnostic = Diagnostic("type-error", message, span, hint=hint)


class Layout:
    """The instances of one attempt at flattening, the flat names given out so far, and the errors found so far.

    `unrolled` has, by its path, the index values of each array that is to be unrolled. `alone` names the component that
    is on a test bench, if any. `spellings` tells for each flat name how findings write it.
    """

    def __init__(
        self,
        top: t.File,
        modules: Mapping[str, t.Module],
        unrolled: Mapping[str, list[tuple[Constant, ...]]],
        alone: str = "",
        sealed: bool = True,  # if so, an importer's names give no value to a free index in a library
    ) -> None:
        self.sealed = sealed
        self.top, self.modules, self.unrolled, self.alone = top, modules, unrolled, alone
        self.errors: list[Diagnostic] = []
        self.doubts: list[Diagnostic] = []
        self.names = Fresh(words(top, *modules.values()))
        self.spellings: dict[str, Spelling] = {}
        # The arrays that turned out to need unrolling, each with the error to give if its size is not a constant.
        self.wanted: dict[ComponentGroup, Diagnostic] = {}
        self.root = Instance(Members(t.Module(top.name, (), top.declarations, span=top.span)))
        self.errors += self.root.members.errors
        self._flat: dict[tuple[Instance, str], str] = {}
        self._components = self._nodes = self._suggestions = 0
        self.serials = count(1)
        self._all_symbols = symbols_in(top, *modules.values())
        self._fill(self.root)
        self.instances = list(self.root.walk())
        self.symbols = symbols_in(*(instance.members.module for instance in self.instances))
        written = (*top.declarations, *(instance.members.module for instance in self.instances))
        self.imported_symbols = symbols_in(*(decl for decl in written if decl.span.path))
        # An attribute or constant of the model may have the name of a module's symbol. If so, it is renamed.
        own = symbols_in(*(decl for decl in top.declarations if not decl.span.path))
        values = self.root.members.values
        clashing = sorted(name for name in values.keys() & self.symbols - own if not isinstance(values[name], t.Input))
        self.renamed = {name: self.fresh(self.root, name, name) for name in clashing}
        # Until the components are translated, only the model's own constants are known.
        self.constants = Constants(() if self.renamed else top.declarations, self.symbols)
        self._unused: dict[str, str] = {}

    def error(self, rule: str, message: str, span: Span, hint: str) -> t.Name:
        """Records an error, and returns an expression to stand for the faulty one, which causes no further error."""
        self.errors.append(Diagnostic(rule, message, span, hint=hint))
        return t.Name(IN_ERROR, span=span)

    def unknown(self, what: str, name: str, span: Span, known: Iterable[str], hint: str) -> t.Name:
        """Like `error`, for an unknown name. It is silent if a syntax error may have hidden the declaration."""
        if name not in self.top.unread:
            self.error("name-error", f"unknown {what} `{name}`", span, self.close_to(name, known) or hint)
        return t.Name(IN_ERROR, span=span)

    def close_to(self, name: str, known: Iterable[str]) -> str | None:
        """Returns a hint with a similar name. Only the first few calls look for one, since that is slow."""
        self._suggestions += 1
        return did_you_mean(name, known) if self._suggestions <= MOST_SUGGESTIONS else None

    def spend(self, nodes: int, span: Span) -> None:
        """Counts generated nodes, and raises `TooLargeToFlatten` when there are too many."""
        self._nodes += nodes
        if self._nodes > MAX_NODES:
            raise TooLargeToFlatten(
                f"flattened, this model has more than {MAX_NODES:,} names, numbers and operators", span
            )

    # Unrolling

    def must_be_common(self, instance: Instance, node: t.N) -> t.N:
        """Returns the flat node unchanged, and asks to unroll each array on whose index the node depends.

        It is for what the core model declares once for a whole array: a type, a table or the default of an input.
        """
        used = set(free_locals(node)) if instance.variables else set()
        for outer in instance.lineage():
            if (group := outer.group) and not group.unrolled and used.intersection(group.variables):
                self.want_unrolled(group, "its components differ in a type, a table or a default", group.decl.span)
        return node

    def want_unrolled(self, group: ComponentGroup, why: str, span: Span) -> None:
        """Asks for another attempt, with the array unrolled. `why` ends the error that is given if it cannot be."""
        message = f"the size of `{group.decl.name}` must be a small constant, because {why}"
        hint = "make the size a `const`, or treat all of the components alike"
        self.wanted.setdefault(group, Diagnostic("type-error", message, span, hint=hint))

    # Names

    def flat(self, instance: Instance, name: str) -> str:
        """Returns the flat name of a member; the same one each time.

        One flat name serves all name spaces, so that the checker sees the clashes that the module has.
        """
        if instance is self.root:
            return name
        if (instance, name) not in self._flat:
            keeps = not instance.prefix and name not in self.root.members.names
            self._flat[instance, name] = name if keeps else self.fresh(instance, instance.prefix + name, name)
        return self._flat[instance, name]

    def value(self, instance: Instance, name: str) -> str:
        """Like `flat`, for the name of a value, which must also differ from the symbols of other modules."""
        if instance is self.root:
            return self.renamed.get(name, name)
        if not instance.prefix and name in self.symbols and name not in symbols_in(instance.members.module):
            return self.unused(name)
        return self.flat(instance, name)

    def fresh(self, instance: Instance, wanted: str, spoken: str) -> str:
        """Returns a new name like `wanted`, which findings write as the member `spoken` of the instance."""
        name = self.names.fresh(wanted)
        self.spellings[name] = instance.spelling._replace(pattern=instance.spelling.pattern + spoken)
        return name

    def unused(self, name: str) -> str:
        """Returns a name like this one that the model does not use; the same one each time."""
        if name not in self._unused:
            self._unused[name] = self.fresh(self.root, name, name)
        return self._unused[name]

    def symbol(self, name: str) -> t.Symbol:
        """Returns the symbol for a new local, written or generated. No other binder in any instance has it."""
        return t.Symbol(name, next(self.serials))

    def let(self, wanted: str, value: t.Expr) -> t.Let:
        """Returns a `let` of the value, with a new name like `wanted`."""
        symbol = self.symbol(self.names.fresh(wanted))
        return t.Let(symbol.name, value, serial=symbol.serial, span=value.span)

    # Components

    def _fill(self, owner: Instance) -> None:
        for decl in owner.members.components.values():
            name = decl.module.id
            around = [one.members.module.name for one in owner.lineage() if one is not self.root]
            if name not in self.modules:
                self.unknown("module", name, decl.module.span, self.modules, "declare it with `module`, or import it")
            elif name in around:
                cycle = " -> ".join([*reversed(around[: around.index(name) + 1]), name])
                hint = "a module cannot be its own component: use an array, such as `component stage[1..n]: Stage`"
                self.error("name-error", f"`{name}` contains itself: {cycle}", decl.module.span, hint)
            elif len(around) >= MAX_DEPTH:
                raise TooLargeToFlatten(f"components are nested more than {MAX_DEPTH} deep", decl.span)
            elif group := self._group(decl, owner, self.modules[name]):
                owner.groups[decl.name] = group

    def _group(self, decl: t.Component, owner: Instance, module: t.Module) -> ComponentGroup | None:
        path = f"{owner.path}.{decl.name}".lstrip(".")
        group = ComponentGroup(decl, owner, path, self._variables(decl, owner, module), path in self.unrolled)
        for values in self.unrolled.get(path, [()]):
            self._components += 1
            if self._components > MAX_COMPONENTS:
                raise TooLargeToFlatten(f"this model has more than {MAX_COMPONENTS:,} components", decl.span)
            pinned = tuple(map(literal, values))
            shown = [show(value) for value in pinned] or ["{}"] * len(group.variables)
            suffix = f"[{', '.join(shown)}]" if shown else ""
            instance_path = path + suffix * group.unrolled
            members = Members(self._copy(module, instance_path), self.root.members.types)
            instance = Instance(members, instance_path, group=group, pinned=pinned)
            if not (self.alone and owner is self.root):
                instance.prefix = owner.prefix + "_".join([decl.name, *map(str, values), ""]).replace("-", "minus")
                variables = names_of(instance.variables)
                instance.spelling = Spelling(f"{owner.spelling.pattern}{decl.name}{suffix}.", variables)
            self.errors += members.errors
            group.instances.append(instance)
            self._fill(instance)
        return group if group.instances else None

    def _variables(self, decl: t.Component, owner: Instance, module: t.Module) -> tuple[t.Symbol, ...]:
        """Returns the index variables of an array.

        Findings speak of them, so they get names that mean nothing else in the module or its components.
        """
        if not decl.indices:
            return ()
        inside, left = {module.name: module}, [module]
        while left:
            used = {node.module.id for node in t.walk(left.pop()) if isinstance(node, t.Component)}
            more = {name: self.modules[name] for name in used - inside.keys() if name in self.modules}
            inside |= more
            left += more.values()
        names = Fresh([*words(*inside.values()), *names_of(owner.variables)])
        unprefixed = [one.members.names for one in owner.lineage() if not one.prefix]
        tables = (*unprefixed, self._all_symbols)

        def free(wanted: str) -> str:
            name = names.fresh(wanted)
            return free(wanted) if any(name in table for table in tables) else name

        variables = tuple(free(index.name or "k") for index in decl.indices)
        self.names.taken.update(variables)
        return tuple(map(self.symbol, variables))

    def _copy(self, module: t.Module, path: str) -> t.Module:
        """Returns the module with the instance's path in every span, since the analysis tells places apart by span."""

        def stamp(node: t.Node) -> t.Node:
            self.spend(1, module.span)
            if isinstance(node, t.If) and node.else_span:
                node = replace(node, else_span=node.else_span._replace(instance=path))
            return replace(node, span=node.span._replace(instance=path))

        return t.rewrite(module, stamp)

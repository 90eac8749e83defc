"""What a file and its imports define, and the flat models that come of that.

Besides the model itself, each module that it does not use is flattened on a test bench, so that its errors are found.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from csanalyzer.diagnostics import Diagnostic
from csanalyzer.frontend.checking.errors import first_is
from csanalyzer.frontend.modules.flattening import Flat, flattened
from csanalyzer.frontend.modules.imports import Imports, captures, definitions, needed
from csanalyzer.frontend.modules.linking.bench import with_inputs
from csanalyzer.frontend.modules.structure.members import Members
from csanalyzer.syntax import tree as t

_DEFINING = (t.Import, t.Module, t.TypeDecl, t.Record, t.Function, t.Const, t.Table, t.Input, t.Assume)


def bench_of(defined: Sequence[t.Decl], name: str, around: t.File, *, sealed: bool = True) -> Flat:
    """Flattens the module `name` on its test bench: with any parameters, and against any messages.

    `defined` has the definitions that it may use. `around` is the file that it stands in, whose own declarations are
    left out.
    """
    modules = modules_in(defined)
    used = needed(defined, [modules[name]])
    span = modules[name].span
    component = t.Component(name, (), t.Name(name, span=span), (), span=span)
    top = replace(
        around,
        name=name,
        span=span,
        declarations=(*(decl for decl in used if not isinstance(decl, t.Module)), component),
    )
    return flattened(top, {**modules_in(used), name: with_inputs(modules[name])}, name, sealed=sealed)


def modules_in(declarations: Sequence[t.Decl]) -> dict[str, t.Module]:
    """Returns the modules by name. Of two with one name, the first counts."""
    return {decl.name: decl for decl in reversed(declarations) if isinstance(decl, t.Module)}


class Library:
    """A file together with the definitions that it imports.

    `top` is the file without its modules and imports, and with the imported definitions that it needs. If `sealed`, a
    name that an importer declares neither hides a built-in in an imported file, nor gives a value to a free index
    there, such as the `k` of `couple a[k].send -> b[k].put`.
    """

    def __init__(self, file: t.File, path: str, *, sealed: bool = True) -> None:
        self.imports, self.sealed = Imports(file, path, sealed=sealed), sealed
        self.errors = list(self.imports.errors)
        own = tuple(decl for decl in file.declarations if not isinstance(decl, t.Import | t.Module))
        self.members = Members(t.Module(file.name, (), own))
        fixed = {name for name, decl in self.members.values.items() if not isinstance(decl, t.Attribute)}
        imported = [decl for decl in self.imports.definitions if not (isinstance(decl, t.Input) and decl.name in fixed)]
        self.definitions = (*imported, *definitions(file))
        self.modules = modules_in(self.definitions)
        self.is_library = all(isinstance(decl, _DEFINING) for decl in file.declarations)
        used = needed(self.definitions, own, self.members)
        taken = set(map(id, used))
        self._unused = [decl for decl in imported if not isinstance(decl, t.Module) and id(decl) not in taken]
        brought = tuple(decl for decl in used if decl.span.path and not isinstance(decl, t.Module))
        self.doubts = list(captures(imported, brought, self.members))
        self.top = replace(
            file,
            declarations=brought + own,
            unread=frozenset(self.imports.unread),
            outside=frozenset(self.members.names),
        )
        for decl in self.definitions:
            if isinstance(decl, t.Module) and (first := self.modules[decl.name]) is not decl:
                hint = first_is(first.span, decl.span)
                self.errors.append(Diagnostic("name-error", f"`{decl.name}` is declared twice", decl.span, hint=hint))

    def _instantiated(self, roots: Sequence[t.Node]) -> set[str]:
        """Returns the names of the modules that the roots make components of, at any depth."""
        found: set[str] = set()
        while names := {node.module.id for node in t.walk(*roots) if isinstance(node, t.Component)} - found:
            found |= names
            roots = [self.modules[name] for name in names if name in self.modules]
        return found

    @property
    def untried(self) -> tuple[str, ...]:
        """The file's own modules that no `component` line in it names."""
        own = [decl for decl in self.definitions if isinstance(decl, t.Module) and not decl.span.path]
        named = {node.module.id for node in t.walk(self.top, *own) if isinstance(node, t.Component)}
        return tuple(module.name for module in own if module.name not in named)

    def model(self) -> Flat:
        return flattened(self.top, self.modules, sealed=self.sealed)

    def unused(self) -> Iterator[Flat]:
        """Yields flat models of the modules and imported definitions that are unused, to find their errors too."""
        covered = self._instantiated(self.top.declarations)
        named = {node.module.id for node in t.walk(*self.modules.values()) if isinstance(node, t.Component)}
        for name in sorted(self.modules, key=named.__contains__):
            if name not in covered:
                yield (flat := bench_of(self.definitions, name, self.top, sealed=self.sealed))
                covered |= set() if flat.needs_sizes else {name, *self._instantiated([self.modules[name]])}
        if self._unused:
            kept = {id(decl) for decl in (*self._unused, *needed(self.definitions, self._unused))}
            yield flattened(
                replace(self.top, declarations=tuple(decl for decl in self.definitions if id(decl) in kept)), {}
            )

    def alone(self, errors: Sequence[Diagnostic]) -> Iterator[Flat]:
        """Yields each module in which one of the errors lies, flattened on its test bench."""
        places = {error.span._replace(instance="") for error in errors}
        for name, module in self.modules.items():
            if any(node.span in places for node in t.walk(module)):
                yield bench_of(self.definitions, name, self.top)


def merged(errors: Sequence[Diagnostic], plainer: Sequence[Diagnostic]) -> list[Diagnostic]:
    """Returns one of `errors` for each rule and place, however many instances have it.

    Where `plainer` has an error for the same rule and place, that one is returned instead.
    """

    def place(error: Diagnostic) -> object:
        return error.rule, error.span._replace(instance="")

    wanted = {place(error) for error in errors}
    return list({place(error): error for error in reversed([*plainer, *errors]) if place(error) in wanted}.values())

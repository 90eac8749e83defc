"""Reads the files that a file imports, and picks those of their definitions that it needs."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from csanalyzer.diagnostics import Diagnostic, Error, Span
from csanalyzer.frontend.modules.structure.members import Members, symbols_in
from csanalyzer.frontend.modules.structure.uses import Use, provided_by, uses_in
from csanalyzer.model.primitives import BUILT_IN_CALLS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.parser import parse
from csanalyzer.syntax.scopes import declarations_in
from csanalyzer.syntax.source import normalise, read_text

MAX_IMPORTS = 200
_TYPES: dict[str, t.Type] = {"bool": t.BOOL, "int": t.INT, "real": t.REAL}
_DEFINITIONS = (t.Module, t.TypeDecl, t.Record, t.Function, t.Const, t.Table, t.Input, t.Assume)


def definitions(file: t.File) -> list[t.Decl]:
    """Returns what a file offers to its modules and its importers: all definitions but the functions that read state.

    Its inputs and assumptions are among them, but `needed` takes those only where another definition depends on them.
    """
    state = Members(t.Module("", (), tuple(decl for decl in file.declarations if not isinstance(decl, t.Module)))).state
    return [
        decl
        for decl in declarations_in(file.declarations)
        if isinstance(decl, _DEFINITIONS) and not (isinstance(decl, t.Function) and Use("call", decl.name) in state)
    ]


def needed(offered: Iterable[t.Decl], users: Iterable[t.Node], importer: Members | None = None) -> list[t.Decl]:
    """Returns the definitions in `offered` that `users` depend on, directly or not, in their order in `offered`.

    An input brings along the assumptions on it. An input or a symbol is not taken if `importer` declares a value with
    the same name.
    """
    offered, declared = list(offered), importer.values if importer else {}
    providers: dict[Use, list[t.Decl]] = {}
    for decl in offered:
        symbols = symbols_in(decl) - declared.keys() if isinstance(decl, t.TypeDecl | t.Record) else ()
        for one in (*provided_by(decl), *(Use("value", symbol) for symbol in symbols)):
            providers.setdefault(one, []).append(decl)
    assumptions = [decl for decl in offered if isinstance(decl, t.Assume)]
    taken: set[int] = set()
    stack = list(users)
    while stack:
        user = stack.pop()
        used = uses_in(user) - (Members(user).provided if isinstance(user, t.Module) else set())
        found = [decl for one in used for decl in providers.get(one, ())]
        found = [decl for decl in found if not (isinstance(decl, t.Input) and decl.name in declared)]
        if isinstance(user, t.Input) and id(user) in taken:
            found += [decl for decl in assumptions if Use("value", user.name) in uses_in(decl)]
        for decl in found:
            stack += [] if id(decl) in taken else [decl]
            taken.add(id(decl))
    return [decl for decl in offered if id(decl) in taken]


def captures(imported: Iterable[t.Decl], users: Iterable[t.Decl], importer: Members) -> Iterator[Diagnostic]:
    """Yields an undecided diagnostic for each attribute of the importer that replaces an imported input.

    Only the inputs that `users` read count.
    """
    inputs = {decl.name: decl for decl in imported if isinstance(decl, t.Input)}
    read = uses_in(*users)
    for name, own in importer.values.items():
        if isinstance(own, t.Attribute) and name in inputs and Use("value", name) in read:
            message = f"`{name}` takes the place of an input of {inputs[name].span.path}, which may not be meant"
            hint = "rename this attribute, or declare it as an input or a constant"
            yield Diagnostic("name-error", message, own.span, "undecided", hint=hint)


def _with_built_ins(decl: t.Decl, unseen: set[Use]) -> t.Decl:
    """Returns the definition with its uses of built-ins marked as such, where a name in `unseen` would hide them.

    `unseen` has the names that are declared only in files which the definition's own file does not import.
    """
    hidden = {one for one in unseen if one.name.lower() in BUILT_IN_CALLS or one.name.lower() in _TYPES}
    hidden -= Members(decl).provided if hidden and isinstance(decl, t.Module) else set()

    def kept(node: t.Node) -> t.Node:
        if t.is_call(node, "unresolved") and Use("call", node.name) in hidden and node.name.lower() in BUILT_IN_CALLS:
            return replace(node, kind="builtin")
        if isinstance(node, t.TypeName) and Use("type", node.name) in hidden and node.name.lower() in _TYPES:
            return replace(_TYPES[node.name.lower()], span=node.span)
        return node

    return t.rewrite(decl, kept) if hidden else decl


class Imports:
    """The files that a file imports, directly or not. Each is read once, however many ways lead to it.

    In `definitions`, those of a file follow those that it imports. `texts` has the text of each file by its path.
    `complete` is false if an import was refused.
    """

    def __init__(self, file: t.File, path: str, *, sealed: bool) -> None:
        self._files: list[tuple[str, list[t.Decl]]] = []  # each imported file's real path, and its definitions
        self._visible: dict[str, set[Use]] = {}  # by real path, the names that a file and its imports declare
        self.texts: dict[str, str] = {}
        self.errors: list[Diagnostic] = []
        self.unread = set(file.unread)
        self.complete = True
        self._seen: set[str] = set()
        declared = self._follow(file, {os.path.realpath(path): path})
        self.definitions = [
            _with_built_ins(decl, declared - self._visible[real]) if sealed else decl
            for real, offered in self._files
            for decl in offered
        ]

    def _follow(self, file: t.File, chain: dict[str, str]) -> set[Use]:
        """Reads the file's imports, and returns the names that it and they declare.

        `chain` maps the real path of each file that is being read to its path for messages. This file is the last.
        """
        visible = {one for decl in declarations_in(file.declarations) for one in provided_by(decl)}
        folder = os.path.dirname(list(chain.values())[-1])
        for decl in file.declarations:
            if not isinstance(decl, t.Import):
                continue
            path = os.path.normpath(os.path.join(folder, decl.path))
            real = path if "\0" in path else os.path.realpath(path)
            if real in chain:
                cycle = " -> ".join([*list(chain.values())[list(chain).index(real) :], chain[real]])
                self._refuse(f"imports form a cycle: {cycle}", decl.span, "move what both need into a third file")
            elif real not in self._seen and (imported := self._read(path, real, decl.span)):
                self._visible[real] = self._follow(imported, {**chain, real: path})
                self._files.append((real, definitions(imported)))
            visible |= self._visible.get(real, set())
        return visible

    def _read(self, path: str, real: str, span: Span) -> t.File | None:
        try:
            if len(self._seen) >= MAX_IMPORTS:
                raise Error(f"a model can import at most {MAX_IMPORTS} files", "merge some of them")
            # Error messages quote the imported file, so a model must not be able to import a file of any other kind.
            if (
                "\0" in real
                or not real.lower().endswith(".cspec")
                or (os.path.exists(real) and not os.path.isfile(real))
            ):
                raise Error(f"cannot import {path}: it is not a .cspec file", "name the file with its ending")
            self.texts[path] = normalise(read_text(Path(path)))
        except Error as error:
            self._refuse(error.message, span, error.hint or "the path is relative to the file that imports")
            return None
        self._seen.add(real)
        file, errors = parse(self.texts[path], path)
        self.errors += errors
        self.unread |= file.unread
        return file

    def _refuse(self, message: str, span: Span, hint: str) -> None:
        self.errors.append(Diagnostic("name-error", message, span, hint=hint))
        self.complete = False

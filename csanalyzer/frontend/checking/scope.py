"""The declarations of a file by name, and the context in which an expression is checked."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.checking.errors import ErrorLog, first_is
from csanalyzer.model.core import INITIALIZATION
from csanalyzer.syntax import tree as t

Place = Literal[
    "fixed value", "initial value", "function", "condition", "priority key", "action", "invariant", "report", "timeavg"
]


class Local(NamedTuple):
    type: t.Type
    let: t.Let | None = None  # the `let` that declares it, if one does; only such a local can be assigned


@dataclass(frozen=True)
class Context:
    """Where an expression stands: the kind of place, which decides what it may use, and the locals in scope."""

    place: Place
    locals: Mapping[t.Symbol, Local] = field(default_factory=dict)

    def bind(self, binder: t.Binder, type_: t.Type) -> "Context":
        let = binder if isinstance(binder, t.Let) else None
        return replace(self, locals={**self.locals, binder.symbol: Local(type_, let)})

    def bind_all(self, params: Iterable[t.Param]) -> "Context":
        return replace(self, locals={**self.locals, **{param.symbol: Local(param.type) for param in params}})


FIXED = Context("fixed value")


def as_signal(decl: t.Decl, type_names: Container[str]) -> t.Signal | None:
    """The signal that a declaration declares, or None if it declares something else.

    `done: signal` parses as an attribute, because `signal` may be the name of a declared type.
    """
    if not isinstance(decl, t.Attribute):
        return decl if isinstance(decl, t.Signal) else None
    type_ = decl.type
    if isinstance(type_, t.TypeName) and type_.name.lower() == "signal" and type_.name not in type_names:
        type_ = t.SignalType()
    if not isinstance(type_, t.SignalType):
        return None
    return t.Signal(decl.name, decl.indices, type_.multi, span=decl.span, comments=decl.comments, remark=decl.remark)


class Declarations:
    """The declarations of one file as written, in a table for each name space. `all` has the members of objects too.

    Names that are declared twice go into `errors`, the log to which the other parts of the checker add.
    """

    def __init__(self, file: t.File) -> None:
        self.file = file
        self.errors = ErrorLog(file.unread)
        self.types: dict[str, t.TypeDecl | t.Record] = {}
        self.values: dict[str, t.Input | t.Const | t.Attribute] = {}
        self.signals: dict[str, t.Signal] = {}
        self.functions: dict[str, t.Function] = {}
        self.tables: dict[str, t.Table] = {}  # each has an entry in `functions` too
        self.clusters: dict[str, t.ClusterDecl | t.Event] = {}
        self.objects: dict[str, t.Object] = {}
        self.symbols: dict[str, Span] = {}
        self.tallies: dict[str, None] = {}
        self.all = list(self._flatten(file.declarations, None))
        named: dict[type, dict[str, t.Decl]] = {t.Invariant: {}, t.Report: {}}
        for decl in self.all:
            if isinstance(decl, t.TypeDecl | t.Record):
                self._declare(self.types, decl)
        for decl in self.all:
            self._collect(decl, named)
        for name, table in self.tables.items():
            self._declare({}, table, {name: self.values[name]} if name in self.values else self.signals)
        self._collect_symbols_and_tallies()

    def _flatten(self, declarations: Iterable[t.Decl], owner: t.Object | None) -> Iterable[t.Decl]:
        for decl in declarations:
            if isinstance(decl, t.Shares) and owner is None:
                self.errors.add(
                    "syntax-error", "`shares` stands outside an object", decl.span, "move it into an `object`"
                )
            yield decl
            if isinstance(decl, t.Object):
                yield from self._flatten(decl.members, decl)

    def as_signal(self, decl: t.Decl) -> t.Signal | None:
        return as_signal(decl, self.types)

    def _collect(self, decl: t.Decl, named: dict[type, dict[str, t.Decl]]) -> None:
        if signal := self.as_signal(decl):
            if isinstance(decl, t.Attribute) and (decl.initial or decl.indices):
                hint = f"write `{decl.name}(T): signal` for arguments, and set it with `setalarm`"
                self.errors.add("type-error", "a signal has no index and no initial value", decl.span, hint)
            self._declare(self.signals, signal, self.values)
            return
        match decl:
            case t.Input() | t.Const() | t.Attribute():
                self._declare(self.values, decl, self.signals if decl.name not in self.clusters else {})
            case t.Function():
                self._declare(self.functions, decl)
            case t.Table():
                if self._declare(self.functions, t.Function(decl.name, (), t.UNKNOWN, None, span=decl.span)):
                    self.tables[decl.name] = decl
            case t.Object():
                self._declare(self.objects, decl)
            case t.ClusterDecl():
                self._declare(self.clusters, decl)
            case t.Event():
                fresh = self._declare(self.clusters, decl)
                if fresh and not self.starts_run(decl):
                    types = tuple(param.type for param in decl.params)
                    self._declare(self.signals, t.Signal(decl.name, types, decl.multi, span=decl.span))
            case t.Invariant() | t.Report():
                self._declare(named[type(decl)], decl)

    def starts_run(self, event: t.Event) -> bool:
        return event.name.lower() == INITIALIZATION

    def waits_on(self, part: t.Expr) -> str | None:
        """The signal that a conjunct of a cluster's condition names, or None if it is an ordinary test."""
        if isinstance(part, t.Name) and part.kind != "local" and part.id not in self.values:
            name = part.id
        elif isinstance(part, t.Call) and part.kind == "unresolved" and part.name not in self.functions:
            name = part.name
        else:
            return None
        if name.lower() == INITIALIZATION and (name == INITIALIZATION or name not in self.signals):
            return INITIALIZATION
        return name if name in self.signals else None

    def misused(self, name: str, span: Span) -> bool:
        """If the name is a signal, function, tally or type, report that it is not a value, and return True."""
        if name in self.signals or name.lower() == "initialization":
            what, hint = "a signal", "a condition can wait on one signal, joined to the rest by `and`"
        elif name in self.functions:
            what, hint = "a function", f"call it: `{name}(...)`"
        elif name in self.tallies:
            what, hint = "a tally", f"a report can ask for `mean({name})`"
        elif name in self.types:
            what, hint = "a type", f"write one of its values, or `for some x in {name}: ...`"
        else:
            return False
        self.errors.mistyped(f"`{name}` is {what}, not a value", span, hint)
        return True

    def _declare(self, table: dict, decl: t.Decl, also: Mapping[str, t.Decl] | None = None) -> bool:  # type: ignore[type-arg]
        """Enter the declaration in `table`, and return whether its name was free both there and in `also`."""
        name: str = decl.name  # type: ignore[attr-defined]
        earlier = table.get(name) or (also or {}).get(name)
        if earlier:
            self.errors.add("name-error", f"`{name}` is declared twice", decl.span, first_is(earlier.span, decl.span))
        table.setdefault(name, decl)
        return not earlier

    def _collect_symbols_and_tallies(self) -> None:
        for node in t.walk(*self.file.declarations):
            if isinstance(node, t.EnumType):
                for member in node.members:
                    if isinstance(member, str):
                        self.symbols.setdefault(member, node.span)
            elif isinstance(node, t.Action) and node.verb == "observe":
                self.tallies.update((name.id, None) for name in node.args[:1] if isinstance(name, t.Name))
        for name in filter(self.values.__contains__, self.symbols):
            line = self.values[name].span.line
            hint = (
                f"rename the symbol or the declaration in line {line}; a number in a `{{...}}` type is `{name}..{name}`"
            )
            self.errors.add("name-error", f"`{name}` is both a symbol and a declared value", self.symbols[name], hint)

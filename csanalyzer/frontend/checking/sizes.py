"""Refuses records and functions whose expanded size is huge, as when each definition uses the one before it twice.

Later passes lay records out flat and follow calls one by one, so they would take exponential time on these.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

from csanalyzer.diagnostics import Diagnostic
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import declarations_in

MAX_FIELDS = 10_000
MAX_CALLS = 10_000


def oversized(file: t.File) -> list[Diagnostic]:
    """An error for the first record with too many fields, and one for the first function with too many calls."""
    declarations = list(declarations_in(file.declarations))
    types = {decl.name: decl for decl in declarations if isinstance(decl, t.TypeDecl | t.Record)}
    functions = {decl.name: decl for decl in declarations if isinstance(decl, t.Function)}
    errors = []
    if name := _first_over(
        MAX_FIELDS, types, t.TypeName, lambda decl: len(decl.fields) if isinstance(decl, t.Record) else 0
    ):
        message = f"`{name}` has more than {MAX_FIELDS:,} fields, with those of the records in it"
        errors.append(Diagnostic("type-error", message, types[name].span, hint="keep such data in arrays"))
    if name := _first_over(MAX_CALLS, functions, t.Call, lambda _: 1):
        message = f"one call of `{name}` leads to more than {MAX_CALLS:,} others"
        hint = "work out a value that is needed twice in a `let`, and pass it as an argument"
        errors.append(Diagnostic("type-error", message, functions[name].span, hint=hint))
    return errors


def _first_over(
    limit: int, named: Mapping[str, t.Decl], use: type[t.TypeName | t.Call], own: Callable[[t.Decl], int]
) -> str | None:
    """Returns the name of the first definition whose expanded size is over `limit`, or None.

    That size is `own(definition)`, plus the size of the definition named by each node of the class `use` in it.
    """
    uses = {
        name: [node.name for node in t.walk(decl) if isinstance(node, use) and node.name in named]
        for name, decl in named.items()
    }
    sorter, sizes = TopologicalSorter(uses), dict[str, int]()
    # The checker reports a cycle. After one, the sorter still gives every definition that does not depend on it.
    with suppress(CycleError):
        sorter.prepare()
    while ready := sorter.get_ready():
        for name in ready:
            sizes[name] = own(named[name]) + sum(sizes[used] for used in uses[name])
            if sizes[name] > limit:
                return name
        sorter.done(*ready)
    return None

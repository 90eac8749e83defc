"""Finds the constant tables that a program can hold as nested dictionaries. Any other stays a function."""

from collections.abc import Iterator
from dataclasses import replace

from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.checking.scope import FIXED
from csanalyzer.model import types
from csanalyzer.model.core import Model
from csanalyzer.model.hazards import Hazards
from csanalyzer.syntax import tree as t


def plain_tables(model: Model) -> Iterator[t.Table]:
    """Yield the tables that can be dictionaries, with their entries type-checked.

    A dictionary evaluates all entries at once, so none may fault. It holds only the entries that its index type
    reaches, so a table whose `length` is used must have constant upper bounds.
    """
    tables = [node for node in t.walk(model.file) if isinstance(node, t.Table)]
    if not tables:
        return
    checker, hazards = TypeChecker(model.file), Hazards(model)
    measured = {node.measured for node in model.nodes() if isinstance(node, t.Lookup)}
    for table in tables:
        function = model.functions[table.name]
        rows = _checked(table.rows, function.result, checker)
        ranges = [types.numbers(param.type) for param in function.params]
        ends = (one.high for found in ranges for one in found if isinstance(one, t.RangeType))
        may_be_cut = table.name in measured and any(types.integer_value(end) is None for end in ends)
        if not (may_be_cut or any(found[1:] for found in ranges) or hazards.may_fault(*_entries(rows))):
            yield replace(table, rows=rows)


def _checked(row: t.Row, entry: t.Type, checker: TypeChecker) -> t.Row:
    items = (
        _checked(item, entry, checker)
        if isinstance(item, t.Row)
        else checker.fitter.expect(item, entry, FIXED, "an entry")
        for item in row.items
    )
    return replace(row, items=tuple(items))


def _entries(row: t.Expr) -> list[t.Expr]:
    return [entry for item in row.items for entry in _entries(item)] if isinstance(row, t.Row) else [row]

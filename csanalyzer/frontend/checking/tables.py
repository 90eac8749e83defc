"""Checks constant tables, and turns each into a function of its indices, so that later passes need not know tables.

    const cost = [5, 7, 9]
    function cost(i: 1..3): int = if i == 1 then 5 else if i == 2 then 7 else 9

Rows may differ in length. Reading past the end of one is then a fault, and `length` of a row calls a second function.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

from csanalyzer.frontend.checking.definitions import Definitions
from csanalyzer.frontend.checking.errors import ErrorLog
from csanalyzer.frontend.checking.fitting import Fitter
from csanalyzer.frontend.checking.scope import FIXED, Context, Declarations
from csanalyzer.model import types
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import Fresh
from csanalyzer.syntax.printer import show_type

_LONGEST_CHAIN = 8  # the most cases in one `else if` chain; more are split in halves, to keep the tree shallow


class TableChecker:
    """Supplies `Definitions` with the function for each table, and checks the expressions that read tables."""

    def __init__(self, declared: Declarations, definitions: Definitions, fitter: Fitter, errors: ErrorLog) -> None:
        self._declared, self._definitions, self._fitter, self._errors = declared, definitions, fitter, errors
        self._measures: dict[str, tuple[t.Table, int]] = {}  # the functions that give the lengths of rows
        self._names = Fresh([*declared.functions, *declared.types, *declared.signals, *declared.values])
        for table in declared.tables.values():
            definitions.generate(table.name, partial(self._as_function, table))
            for depth, rows in enumerate(_levels(table.rows)):
                if _is_ragged(rows):
                    self._measure(table, depth)

    def _measure(self, table: t.Table, depth: int) -> str:
        """Returns the name of the function that gives the length of the row picked by `depth` indices.

        The function is declared on first use.
        """
        if not (name := next((name for name, one in self._measures.items() if one == (table, depth)), "")):
            self._measures[name := self._names.fresh(f"{table.name}_length")] = (table, depth)
            self._declared.functions[name] = t.Function(name, (), t.INT, None, span=table.span)
            self._definitions.generate(name, partial(self._as_measure, name, table, depth))
        return name

    def read(self, expr: t.Expr, context: Context) -> t.Expr | None:
        """The checked expression if it reads an entry of a table or the length of a row, and otherwise None."""
        if isinstance(expr, t.Call):
            return self._call(expr, context)
        found = self._lookup_in(expr, context)
        return self._entry(*found, expr, context) if found else None

    def _call(self, call: t.Call, context: Context) -> t.Expr | None:
        if isinstance(call, t.Lookup) and call.measured:
            return self._length(self._declared.tables[call.measured], call.args, call, context)
        built_in = call.kind not in ("unresolved", "function")
        if call.name in self._declared.tables and not built_in:
            return self._entry(self._declared.tables[call.name], call.args, call, context)
        measures = (
            call.name.lower() == "length"
            and (built_in or call.name not in self._declared.functions)
            and len(call.args) == 1
        )
        if measures and (found := self._lookup_in(call.args[0], context)):
            return self._length(*found, call, context)
        return None

    def _lookup_in(self, expr: t.Expr, context: Context) -> tuple[t.Table, tuple[t.Expr, ...]] | None:
        name, indices = (expr.array, expr.indices) if isinstance(expr, t.Index) else (expr, ())
        if isinstance(name, t.Name) and name.id in self._declared.tables and name.symbol not in context.locals:
            return self._declared.tables[name.id], indices
        return None

    def _entry(self, table: t.Table, indices: tuple[t.Expr, ...], use: t.Expr, context: Context) -> t.Expr:
        function = self._definitions.function(table.name, use.span)
        if function and function.params and len(indices) != len(function.params):
            wanted = f"{table.name}[{', '.join(show_type(param.type) for param in function.params)}]"
            hint = "give one index for each dimension, or ask for the `length` of a row"
            self._errors.mistyped(f"`{table.name}` is a table, read as `{wanted}`", use.span, hint)
        elif function and function.params:
            args = self._indices(table, function, indices, context)
            return t.Lookup(table.name, args, "function", type=function.result, span=use.span)
        return t.Name(table.name, span=use.span)

    def _indices(
        self, table: t.Table, function: t.Function, indices: tuple[t.Expr, ...], context: Context
    ) -> tuple[t.Expr, ...]:
        pairs = zip(indices, function.params, strict=False)
        return tuple(
            self._fitter.expect(index, param.type, context, f"the index of `{table.name}`") for index, param in pairs
        )

    def _length(self, table: t.Table, indices: tuple[t.Expr, ...], call: t.Call, context: Context) -> t.Expr:
        """Checks the `length` of a row.

        The result is a literal if all rows are equally long and the indices cannot fault, and otherwise a call.
        """
        function, levels = self._definitions.function(table.name, call.span), list(_levels(table.rows))
        if len(indices) >= len(levels):
            self._errors.mistyped(f"this is an entry of `{table.name}`, not a row", call.span, "drop the last index")
        if not (function and function.params) or len(indices) >= len(levels):
            return t.Name(table.name, span=call.span)
        args = self._indices(table, function, indices, context)
        rows, above = levels[len(indices)], levels[: len(indices)]
        # `may_fault` overlooks unset attributes, so an index that reads an attribute or calls a function may fault too.
        reads = any(t.is_name(node, "attribute") or t.is_call(node, "function") for node in t.walk(*args))
        if not (
            _is_ragged(rows)
            or reads
            or self._definitions.may_fault(*args)
            or any(map(_lacks_items, above, function.params))
        ):
            return replace(_integer(len(rows[0].items)), span=call.span)
        name, positive = self._measure(table, len(indices)), t.NumberType(True, "pos")
        known = None if _is_ragged(rows) else len(rows[0].items)
        return t.Lookup(name, args, "function", measured=table.name, known=known, type=positive, span=call.span)

    def _as_function(self, table: t.Table) -> t.Function:
        """Returns the function that stands for the table. If the table's shape is in error, it has no parameters."""
        levels = list(_levels(table.rows))
        indices = [
            self._definitions.finite(self._definitions.type(index), index.span, "an index") for index in table.indices
        ]
        indices += [
            t.RangeType(_integer(1), _integer(max(len(r.items) for r in rows))) for rows in levels[len(indices) :]
        ]
        if not self._has_shape(table, levels, indices):
            return t.Function(table.name, (), t.UNKNOWN, None, span=table.span)
        entries = [self._fitter.infer(entry, FIXED) for row in levels[-1] for entry in row.items]
        if table.type:
            result = self._definitions.type(table.type)
            entries = [self._fitter.fit(entry, result, f"an entry of `{table.name}`") for entry in entries]
        else:
            result, entries = self._fitter.unify(entries, table.span)
        names = Fresh([*self._declared.values, *self._declared.symbols])
        params = tuple(t.Param(names.fresh("i"), index, span=table.span) for index in indices)
        body = self._choice(table, table.rows, params, iter(entries))
        return t.Function(table.name, params, result, body, span=table.span)

    def _has_shape(self, table: t.Table, levels: list[list[t.Row]], indices: list[t.Type]) -> bool:
        def refuse(message: str, node: t.Node, hint: str) -> bool:
            self._errors.mistyped(message, node.span, hint)
            return False

        if len(indices) > len(levels):
            return refuse(f"`{table.name}` has {len(indices)} indices", table.rows, "nest one `[...]` for each")
        for rows, index in zip(levels, indices, strict=True):
            if types.shape(index) == "unknown":
                return False
            most = max(len(row.items) for row in rows)
            places = len(list(islice(_places(index), most + 2)))
            for row in rows:
                if not row.items:
                    return refuse("this row is empty", row, "give it a value")
                if any(isinstance(item, t.Row) != (rows is not levels[-1]) for item in row.items):
                    return refuse("this row is not as deep as the others", row, "nest all entries equally deep")
                complete = index == t.BOOL or (row is table.rows and _has_known_size(index))
                if len(row.items) > places or (complete and len(row.items) < places):
                    message = f"this row has {len(row.items)} items, which does not fit `{show_type(index)}`"
                    return refuse(message, row, "give one for each value of the index, in their order")
        return True

    def _as_measure(self, name: str, table: t.Table, depth: int) -> t.Function:
        function = self._definitions.function(table.name, table.span)
        params = function.params[:depth] if function else ()
        lengths = (_integer(len(row.items)) for row in list(_levels(table.rows))[depth])
        body = self._choice(table, table.rows, params, lengths) if params else None
        return t.Function(name, params, t.NumberType(True, "pos"), body, span=table.span)

    def _choice(self, table: t.Table, row: t.Expr, params: Sequence[t.Param], entries: Iterator[t.Expr]) -> t.Expr:
        """The conditional that picks an entry of `row` by the indices. It takes `entries` in the order of the text."""
        if not params:
            return next(entries)
        assert isinstance(row, t.Row)
        param, cases = params[0], [self._choice(table, item, params[1:], entries) for item in row.items]
        *places, last = islice(_places(param.type), len(cases))
        index: t.Expr = t.Name(param.name, "local", type=param.type, span=table.span)
        if len(list(islice(_places(param.type), len(cases) + 1))) > len(cases):
            index = self._within(table, index, [*places, last])
            places = places or [last]  # a row of one item still has to test its index
            cases = cases if cases[1:] else cases * 2
        return self._cases(index, places, cases)

    def _within(self, table: t.Table, index: t.Expr, places: list[t.Expr]) -> t.Expr:
        """Returns the index in a `Fit` that faults past the end of a row, which has items only at `places`."""
        members = (place.id if isinstance(place, t.Name) else t.RangeType(place, place) for place in places)
        ranged = isinstance(index.type, t.RangeType)
        short = t.RangeType(places[0], places[-1]) if ranged else t.EnumType(tuple(members))
        complaint = f"`{table.name}` is read past the end of a row of {len(places)}"
        return t.Fit(index, True, type=short, span=table.span, complaint=complaint)

    def _cases(self, index: t.Expr, places: list[t.Expr], cases: list[t.Expr]) -> t.Expr:
        """The conditional that picks one of `cases`. `places` has the value of the index for each but the last."""
        if not places:
            return cases[0]
        size = len(cases) // 2 if len(cases) > _LONGEST_CHAIN and isinstance(index.type, t.RangeType) else 1
        _, (left, right) = self._fitter.unify([index, places[size - 1]], index.span)
        test = t.Compare("==" if size == 1 else "<=", left, right, type=t.BOOL, span=index.span)
        halves = [self._cases(index, places[: size - 1], cases[:size]), self._cases(index, places[size:], cases[size:])]
        type_, (then, otherwise) = self._fitter.unify(halves, index.span)
        return t.Conditional(test, then, otherwise, type=type_, span=index.span)


def with_known_lengths(domain: t.Type) -> t.Type:
    """Returns the domain with each `length` of a table's row replaced by a number, if all those rows have one length.

    The type of a loop's variable then does not depend on the row's index. The loop keeps the domain as written, which
    still checks that index.
    """

    def known(node: t.Node) -> t.Node:
        return replace(_integer(node.known), span=node.span) if isinstance(node, t.Lookup) and node.known else node

    measures = any(isinstance(node, t.Lookup) and node.measured for node in t.walk(domain))
    return t.rewrite(domain, known) if measures else domain


def _levels(row: t.Row) -> Iterator[list[t.Row]]:
    """The rows at each depth of nesting, outermost first."""
    rows = [row]
    while rows:
        yield rows
        rows = [item for one in rows for item in one.items if isinstance(item, t.Row)]


def _is_ragged(rows: list[t.Row]) -> bool:
    return len({len(row.items) for row in rows}) > 1


def _lacks_items(rows: list[t.Row], index: t.Param) -> bool:
    """Can an index of that type lie past the end of one of the rows?"""
    shortest = min(len(row.items) for row in rows)
    return len(list(islice(_places(index.type), shortest + 1))) > shortest


def _integer(value: int) -> t.Expr:
    literal = t.Literal(abs(value), str(abs(value)), type=t.INT)
    return literal if value >= 0 else t.Unary("-", literal, type=t.INT)


def _has_known_size(index: t.Type) -> bool:
    return all(
        types.integer_value(part.high) is not None for part in types.numbers(index) if isinstance(part, t.RangeType)
    )


def _places(index: t.Type) -> Iterator[t.Expr]:
    """Yields the values of an index type in their order, without end if the upper bound is not a known constant."""
    if index == t.BOOL:
        yield from map(t.truth, (False, True))
    for member in types.members(index):
        if isinstance(member, str):
            yield t.Name(member, "symbol", type=t.EnumType((member,)))
        elif isinstance(member, t.RangeType) and (at := types.integer_value(member.low)) is not None:
            high = types.integer_value(member.high)
            while high is None or at <= high:
                yield _integer(at)
                at += 1
        else:
            return

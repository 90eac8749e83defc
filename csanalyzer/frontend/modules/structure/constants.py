"""Evaluates what is the same for all inputs, as far as flattening needs it: sizes and indices."""

import operator
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from math import prod

from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import declarations_in

Constant = int | str | bool  # a string is a symbol
_OPERATORS: dict[str, Callable[[int, int], int]] = {"*": operator.mul, "div": operator.floordiv, "mod": operator.mod}
_LARGEST = 10**18


class _Unknown(Exception):
    pass


def literal(value: Constant) -> t.Expr:
    if isinstance(value, bool):
        return t.truth(value)
    if isinstance(value, str):
        return t.Name(value)
    return t.Literal(value, str(value)) if value >= 0 else t.Unary("-", literal(-value))


class Constants:
    """Evaluates flat expressions to whole numbers, truth values and symbols. None means that a value is not known.

    The declarations are not checked yet, so it must survive any mistake in them.
    """

    def __init__(self, declarations: Iterable[t.Decl], symbols: set[str]) -> None:
        declarations = list(declarations_in(declarations))
        self.symbols = symbols
        self.fixed = {decl.name: decl for decl in declarations if isinstance(decl, t.Const | t.Table)}
        self.types = {decl.name: decl.type for decl in declarations if isinstance(decl, t.TypeDecl)}
        self._inputs = {decl.name: decl.type for decl in declarations if isinstance(decl, t.Input)}
        self._known: dict[str | t.Index, Constant | None] = {}

    def value(self, expr: t.Expr) -> Constant | None:
        try:
            return self._value(expr)
        except _Unknown:
            return None

    def values(self, exprs: Iterable[t.Expr]) -> tuple[Constant, ...] | None:
        try:
            return tuple(map(self._value, exprs))
        except _Unknown:
            return None

    def combinations(self, types: Iterable[t.Type], most: int) -> list[tuple[Constant, ...]] | None:
        """Returns all tuples of values of the types, or None if they are not known or are more than `most`."""
        try:
            domains = [self._domain(type_, most) for type_ in types]
        except _Unknown:
            return None
        return list(product(*domains)) if prod(map(len, domains)) <= most else None

    def holds(self, type_: t.Type, value: Constant) -> bool:
        """Is the value in the type for all inputs? Only one case is recognised: 1 in `1..n`, for `input n: pos int`."""
        match self.expanded(type_):
            case t.RangeType(low=low, high=t.Name(id=size)) if size in self._inputs:
                return self.value(low) == value == 1 and self._inputs[size] == t.NumberType(True, "pos")
        return False

    def expanded(self, type_: t.Type) -> t.Type:
        """Returns the type that a type name stands for."""
        for _ in self.types:
            if not (isinstance(type_, t.TypeName) and type_.name in self.types):
                break
            type_ = self.types[type_.name]
        return type_

    def _domain(self, type_: t.Type, most: int) -> Sequence[Constant]:
        match self.expanded(type_):
            case t.RangeType(low=low, high=high) if self._integer(high) - self._integer(low) < most:
                return range(self._integer(low), self._integer(high) + 1)
            case t.EnumType(members=members):
                return [one for m in members for one in ([m] if isinstance(m, str) else self._domain(m, most))]
            case t.TypeName(name=name) if name.lower() == "bool":
                return (False, True)
        raise _Unknown

    def _integer(self, expr: t.Expr) -> int:
        value = self._value(expr)
        if type(value) is not int or abs(value) > _LARGEST:
            raise _Unknown
        return value

    def _value(self, expr: t.Expr) -> Constant:
        match expr:
            case t.Name(kind="local"):
                pass
            case t.Literal(value=int(value)):
                return value
            case t.Name() if isinstance(const := self.fixed.get(expr.id), t.Const):
                if expr.id not in self._known:
                    self._known[expr.id] = None  # marked as unknown while it is evaluated, so that a cycle ends
                    self._known[expr.id] = self.value(const.value)
                if (known := self._known[expr.id]) is not None:
                    return known
            case t.Name() if expr.id in self.symbols:
                return expr.id
            case t.Conditional() if expr.then == expr.otherwise:
                return self._value(expr.then)
            case t.Unary(op="-"):
                return -self._integer(expr.operand)
            case t.Sum():
                terms = zip(expr.signs, map(self._integer, expr.terms), strict=True)
                return sum(term if sign == "+" else -term for sign, term in terms)
            case t.Product() if expr.op in _OPERATORS and (right := self._integer(expr.right)):
                return _OPERATORS[expr.op](self._integer(expr.left), right)
            case t.Call(kind="builtin", args=(row,)) if expr.name.lower() == "length" and isinstance(
                items := self._item(row), t.Row
            ):
                return len(items.items)
            case t.Index() if expr not in self._known or self._known[expr] is not None:
                self._known[expr] = None
                self._known[expr] = entry = self._value(self._item(expr))
                return entry
        raise _Unknown

    def _item(self, expr: t.Expr) -> t.Expr:
        """Returns the row or the entry of a table that the expression names."""
        name, indices = (expr.array, expr.indices) if isinstance(expr, t.Index) else (expr, ())
        table = self.fixed.get(name.id) if t.is_name(name, "unresolved") else None
        if not isinstance(table, t.Table):
            raise _Unknown
        item: t.Expr = table.rows
        for at, index in enumerate(indices):
            items = item.items if isinstance(item, t.Row) else ()
            places = self._domain(table.indices[at], 10**6) if table.indices[at:] else range(1, len(items) + 1)
            if (value := self._value(index)) not in places[: len(items)]:
                raise _Unknown
            item = items[places.index(value)]
        return item

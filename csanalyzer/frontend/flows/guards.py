"""Derives the tests under which an expression cannot fault.

They guard a threshold in place of the tests that are written before it, where a prediction cannot evaluate those.
"""

from csanalyzer.frontend.flows.algebra import ZERO
from csanalyzer.frontend.flows.reading import FlowReader, name_of
from csanalyzer.frontend.processes.steps import as_written, placed
from csanalyzer.model import types
from csanalyzer.syntax import tree as t


class NoGuard(Exception):
    """Raised if no test can be written that tells whether an expression faults, as for a read of an unset attribute."""


def guards_of(expr: t.Expr, reader: FlowReader) -> list[t.Expr]:
    """Returns tests that all hold exactly if the expression can be evaluated without a fault, or raises `NoGuard`.

    None of them can fault if they are evaluated in their order.
    """
    if reader.is_safe(expr):
        return []
    tests = _of_parts(expr, reader)
    if fit := reader.doubtful.get(expr.span):
        tests += _fitting(expr, fit, reader)
    return [placed(test, expr.span) for test in tests]


def _of_parts(expr: t.Expr, reader: FlowReader) -> list[t.Expr]:
    def of(*parts: t.Node) -> list[t.Expr]:
        return [test for part in parts if isinstance(part, t.Expr) for test in guards_of(part, reader)]

    match expr:
        case t.Name() if name_of(expr) not in reader.model.attributes or not reader.model.may_be_unset(expr.id):
            return []
        case t.Product() if expr.op != "*" and not reader.sign(expr.right):
            return [*of(expr.left, expr.right), t.Compare("!=", expr.right, ZERO)]
        case t.Literal() | t.Unary() | t.Sum() | t.Product() | t.Field():
            return of(*t.children(expr))
        case t.Index() if name_of(expr) in reader.model.attributes:
            pairs = zip(expr.indices, reader.dimensions(name_of(expr)), strict=True)
            inside = (test for index, type_ in pairs for test in (*of(index), _among(index, type_, reader)))
            return [*of(expr.array), *inside]
        case t.Call() if reader.built_in(expr) == "first":
            return [*of(*expr.args), t.Compare(">", t.builtin("length", *expr.args), ZERO)]
        case _:
            raise NoGuard


def _fitting(expr: t.Expr, fit: t.Fit, reader: FlowReader) -> list[t.Expr]:
    if types.is_finite(fit.type):
        return [_among(expr, fit.type, reader)]
    if not isinstance(fit.type, t.NumberType) or fit.type.sign:
        raise NoGuard
    return [t.Compare("!=", expr, t.Name(symbol)) for symbol in sorted(types.symbols(fit.value.type))]


def _among(value: t.Expr, type_: t.Type, reader: FlowReader) -> t.Expr:
    member = reader.draft.local(reader.draft["member"], t.UNKNOWN)
    return t.Aggregate("some", member, as_written(type_), None, t.Compare("==", member.use(), value))

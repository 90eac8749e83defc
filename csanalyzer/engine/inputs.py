"""Reads the values of inputs, as the command line, JSON or a Python caller gives them."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from csanalyzer.diagnostics import Error, did_you_mean
from csanalyzer.model import types
from csanalyzer.model.core import Model
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.parser import parse_expression
from csanalyzer.syntax.printer import show_type


def read_inputs(model: Model, given: Mapping[str, Any] | None) -> dict[str, Any]:
    """Returns the given inputs as exact values. Raises `Error` for an unknown name or a value of the wrong shape.

    Bounds may depend on other inputs, so they are left to `Namespace.configure`.
    """
    values = {}
    for name, written in (given or {}).items():
        if name not in model.inputs:
            hint = f"its inputs are {', '.join(model.inputs)}" if model.inputs else "it has none"
            raise Error(f"model `{model.name}` has no input `{name}`", did_you_mean(name, model.inputs) or hint)
        type_ = model.inputs[name].type
        if (value := read_value(written, type_)) is None:
            hint = f"its type is `{show_type(type_, expand=True)}`"
            raise Error(f"`{written}` is not a value for input `{name}`", hint, model.inputs[name].span)
        values[name] = value
    return values


def read_value(written: Any, type_: t.Type) -> Any:
    """Returns the value of the type that text or JSON stands for, or None if there is none.

    A float is read as the decimal that it prints as, so 0.1 is exactly 1/10.
    """
    if isinstance(type_, t.RecordType):
        if not isinstance(written, list | tuple) or len(written) != len(type_.fields):
            return None
        fields = tuple(read_value(part, field.type) for part, field in zip(written, type_.fields, strict=True))
        return None if None in fields else fields
    value = _parse(str(written)) if isinstance(written, str | float) else written
    if isinstance(value, str):
        return value if value in types.symbols(type_) else None
    if isinstance(value, bool) or type_ == t.BOOL:
        return value if isinstance(value, bool) and type_ == t.BOOL else None
    if not isinstance(value, int | Fraction) or not types.numbers(type_):
        return None
    return int(value) if value.denominator == 1 else value if types.shape(type_) == "real" else None


def _parse(text: str) -> Any:
    match parse_expression(text):
        case t.Literal(value=value):
            return value
        case t.Unary(op="-", operand=t.Literal(value=value)) if not isinstance(value, bool):
            return -value
        case t.Name(id=symbol):
            return symbol
    return None

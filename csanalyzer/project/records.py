"""Turns results into JSON values and back, without loss. Only the types listed here are ever built."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from fractions import Fraction
from typing import Any

from csanalyzer.diagnostics import Diagnostic, Span, Step
from csanalyzer.output.checked import Accepted, Checked, Narrated, RulePage, Timeline, TimelineRow

_TYPES: Mapping[str, Any] = {
    kind.__name__: kind
    for kind in (Accepted, Checked, Diagnostic, Fraction, Narrated, TimelineRow, RulePage, Span, Step, Timeline)
}


class Unsupported(ValueError):
    """A value that cannot be stored, or data that `encode` did not write."""


def _field_names(kind: Any) -> tuple[str, ...]:
    if kind is Fraction:
        return ("numerator", "denominator")
    return tuple(field.name for field in fields(kind)) if is_dataclass(kind) else kind._fields


_FIELDS = {name: _field_names(kind) for name, kind in _TYPES.items()}


def encode(value: Any) -> Any:
    """Returns the value as JSON data. Raises `Unsupported` for one that `decode` could not give back."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {"dict": [[key, encode(item)] for key, item in value.items()]}
    name = type(value).__name__
    if _TYPES.get(name) is type(value):
        return {name: {field: encode(getattr(value, field)) for field in _FIELDS[name]}}
    if isinstance(value, tuple | list):
        return [encode(item) for item in value]
    raise Unsupported(name)


def decode(data: Any) -> Any:
    """Undoes `encode`, with tuples for lists. Raises `Unsupported` for all but a listed type with just its fields."""
    if isinstance(data, list):
        return tuple(map(decode, data))
    if not isinstance(data, dict):
        return data
    match list(data.items()):
        case [("dict", list(pairs))]:
            return dict(map(_pair, pairs))
        case [("Fraction", {"numerator": int(numerator), "denominator": int(denominator)})] if denominator:
            return Fraction(numerator, denominator)
        case [(name, dict(parts))] if name != "Fraction" and tuple(parts) == _FIELDS.get(name):
            return _TYPES[name](**{key: decode(part) for key, part in parts.items()})
        case _:
            raise Unsupported(", ".join(data))


def _pair(data: Any) -> tuple[str, Any]:
    match data:
        case [str(key), item]:
            return key, decode(item)
        case _:
            raise Unsupported("an entry of a mapping")

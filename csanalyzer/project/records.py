"""Results as JSON values and back, without loss. Only the types listed here are ever built."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from fractions import Fraction
from typing import Any

from csanalyzer.diagnostics import Diagnostic, Span, Step
from csanalyzer.output.checked import Accepted, Checked, Narrated, Row, RulePage, Timeline

_TYPES: Mapping[str, Any] = {
    kind.__name__: kind
    for kind in (Accepted, Checked, Diagnostic, Fraction, Narrated, Row, RulePage, Span, Step, Timeline)
}


def encode(value: Any) -> Any:
    """Raises `TypeError` for a value that `decode` could not give back."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    name = type(value).__name__
    if _TYPES.get(name) is not type(value):
        if not isinstance(value, tuple | list):
            raise TypeError(name)
        return [encode(item) for item in value]
    if is_dataclass(value):
        return {name: {field.name: encode(getattr(value, field.name)) for field in fields(value)}}
    parts = {"numerator": value.numerator, "denominator": value.denominator} if name == "Fraction" else value._asdict()
    return {name: {key: encode(part) for key, part in parts.items()}}


def decode(data: Any) -> Any:
    if isinstance(data, list):
        return tuple(map(decode, data))
    if not isinstance(data, dict):
        return data
    [(name, parts)] = data.items()
    if name == "dict":
        return dict(decode(parts))
    return _TYPES[name](**{key: decode(part) for key, part in parts.items()})

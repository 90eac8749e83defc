"""The one diagnostic type, the runs that back it, and the errors of the API."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, Literal, NamedTuple

Status = Literal["proved", "witnessed", "undecided"]
Severity = Literal["error", "warning", "note"]


class Span(NamedTuple):
    """A stretch of source text. Lines and columns count from 1."""

    line: int = 1
    column: int = 1
    length: int = 0
    path: str = ""  # an imported file, or empty for the model's own
    instance: str = ""  # the component that this copy of a module's text belongs to


def json_value(value: Any) -> Any:
    """Returns a model's value as JSON holds it: fractions become numbers, and records lists."""
    if isinstance(value, Fraction):
        return int(value) if value.denominator == 1 else float(value)
    if isinstance(value, tuple | list):
        return [json_value(item) for item in value]
    return value


class Step(NamedTuple):
    """One step of a run: a cluster instance that ran with these `draws`, or with `raises`, whose alarm was raised."""

    time: Fraction | int | float
    cluster: str
    args: tuple[Any, ...] = ()
    draws: tuple[Any, ...] = ()
    raises: bool = False

    def to_json(self) -> dict[str, Any]:
        data = {
            "time": json_value(self.time),
            "cluster": self.cluster,
            "args": json_value(self.args),
            "draws": json_value(self.draws),
        }
        return {**data, "raise": True} if self.raises else data


@dataclass(frozen=True)
class Witness:
    """One or two runs from initialization that show a finding. Two show orders that end differently.

    The steps from the index `loop` on can repeat for ever. If `module` is set, they are runs of that module alone, on
    its test bench.
    """

    inputs: Mapping[str, Any]
    runs: tuple[tuple[Step, ...], ...]
    loop: int | None = None
    module: str = ""

    def to_json(self) -> dict[str, Any]:
        data: dict[str, Any] = {
            "inputs": {name: json_value(value) for name, value in self.inputs.items()},
            "runs": [[step.to_json() for step in run] for run in self.runs],
        }
        if self.module:
            data["module"] = self.module
        return data if self.loop is None else {**data, "loop": self.loop}


@dataclass(frozen=True)
class Diagnostic:
    """A finding, or a question that stayed open if `status` is "undecided"."""

    rule: str
    message: str
    span: Span = field(default_factory=Span)
    status: Status = "proved"
    severity: Severity = "error"
    clusters: tuple[str, ...] = ()
    hint: str | None = None
    notes: tuple[str, ...] = ()
    witness: Witness | None = None
    caused_by: tuple[str, ...] = ()  # clusters with a finding of their own, from which this one follows

    @property
    def line(self) -> int:
        return self.span.line

    @property
    def column(self) -> int:
        return self.span.column

    def to_json(self) -> dict[str, Any]:
        data: dict[str, Any] = {
            "rule": self.rule,
            "severity": self.severity,
            "status": self.status,
            "message": self.message,
            "line": self.line,
            "column": self.column,
            "clusters": list(self.clusters),
        }
        if self.span.path:
            data["path"] = self.span.path
        if self.hint:
            data["hint"] = self.hint
        if self.notes:
            data["notes"] = list(self.notes)
        if self.caused_by:
            data["caused_by"] = list(self.caused_by)
        if self.witness:
            data["witness"] = self.witness.to_json()
        return data


class Error(Exception):
    """The request cannot be carried out: an unreadable file, a bad input value, a limit."""

    def __init__(self, message: str, hint: str | None = None, span: Span | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.hint = hint
        self.span = span


class InvalidModel(Error):
    """The text is not a model. `diagnostics` holds every error in it, and `imports` the text of imported files."""

    def __init__(
        self,
        diagnostics: Iterable[Diagnostic],
        text: str = "",
        path: str = "<text>",
        imports: Mapping[str, str] | None = None,
    ) -> None:
        self.diagnostics = tuple(sorted(dict.fromkeys(diagnostics), key=lambda found: (found.span.path, found.span)))
        self.text = text
        self.path = path
        self.imports = dict(imports or {})
        lines = (f"{d.span.path or path}:{d.line}:{d.column}: {d.rule}: {d.message}" for d in self.diagnostics)
        super().__init__("\n".join(lines))


def did_you_mean(word: str, known: Iterable[str]) -> str | None:
    """Returns a hint that names the known word closest to this one, or None if none is close."""
    if len(word) > 100:
        return None
    folded = {name.lower(): name for name in sorted(known)}
    close = get_close_matches(word.lower(), folded, n=1, cutoff=0.65)
    return f"did you mean `{folded[close[0]]}`?" if close else None

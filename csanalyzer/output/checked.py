"""What checking a file gives, as plain data: every format is written from this, without the model or the engine."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from csanalyzer.diagnostics import Diagnostic, Error, Span, Witness

if TYPE_CHECKING:
    from csanalyzer.analysis.costs import Cost
    from csanalyzer.model.core import Model

INVALID = frozenset(("syntax-error", "name-error", "type-error"))  # no setting or comment turns these rules off
MOST_STEPS = 16


class TimelineRow(NamedTuple):
    """A step of a run, in words."""

    number: int  # from 0
    time: str
    step: str
    changed: str
    span: Span  # of its cluster


class Timeline(NamedTuple):
    """A witness in words. A long run lacks rows in the middle."""

    inputs: str
    shared: Sequence[TimelineRow]  # the run, or what two runs have in common
    loop: int | None  # the number of the first step that repeats
    orders: Sequence[Sequence[TimelineRow]]  # none, or how each of two runs goes on
    differences: Sequence[Sequence[str]]  # what differs in the end, and its value after each order


@dataclass(frozen=True, kw_only=True)
class Narrated(Witness):
    """A witness that carries its own description in words, so that it can be shown without the model."""

    timeline: Timeline


class RulePage(NamedTuple):
    """A rule's manual page."""

    name: str
    summary: str
    explanation: str
    bad: str
    good: str
    severity: str


class Accepted(NamedTuple):
    """A finding or question that a comment, the settings or the baseline accepts. It is hidden, and fails no check."""

    by: Literal["comment", "settings", "baseline"]
    found: Diagnostic


@dataclass(frozen=True)
class Checked:
    """The result for one file. A witness can be shown if it is `Narrated`, or if `model` is there to replay it."""

    path: str
    text: str
    model: "Model | None"
    findings: Sequence[Diagnostic]
    imports: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    error: Error | None = None  # why it could not be checked
    rules: Sequence[str] = ()  # those that were applied
    rules_off: Sequence[str] = ()  # those that were left out because of the kind of file
    inputs: Sequence[str] | None = None  # unknown if the text is not a model
    pinned: Mapping[str, str] = field(default_factory=dict)
    accepted: Sequence[Accepted] = ()
    costs: Sequence["Cost"] = ()  # of the strategies, unless the result came from the cache

    @cached_property
    def _lines(self) -> Mapping[str, list[str]]:
        imports = self.model.imports if self.model else self.imports
        return {path: text.split("\n") for path, text in {**imports, "": self.text}.items()}

    def line(self, span: Span) -> str:
        """The line on which the span starts, here or in an imported file."""
        lines = self._lines.get(span.path, ())
        return lines[span.line - 1] if 0 < span.line <= len(lines) else ""

    def place(self, span: Span) -> str:
        return f"{span.path or self.path}:{span.line}:{span.column}"

    def message(self, found: Diagnostic) -> str:
        """Returns the finding's message. One in an imported file also names this model, as several may import it."""
        return f"{found.message} (as imported by {self.path})" if found.span.path else found.message


def as_json(files: Sequence[Checked], *, stats: bool = False) -> str:
    def entry(file: Checked) -> dict[str, Any]:
        data = {"path": file.path, "findings": [found.to_json() for found in file.findings]}
        if stats:
            data["stats"] = [{**cost._asdict(), "seconds": round(cost.seconds, 3)} for cost in file.costs]
        accepted = [{**one.found.to_json(), "by": one.by} for one in file.accepted]
        return {**data, "accepted": accepted} if accepted else data

    # A file without findings reads as proved, so one that was not checked is listed apart.
    data = {"version": 1, "files": [entry(file) for file in files if not file.error]}
    errors = [{"path": file.path, "message": file.error.message} for file in files if file.error]
    return json.dumps({**data, "errors": errors} if errors else data, indent=2)


def label(found: Diagnostic) -> str:
    return "undecided" if found.status == "undecided" else found.severity


def fails(found: Diagnostic, *, strict: bool) -> bool:
    """Does this finding make the check fail? A note never does, and an undecided question only if `strict`."""
    return found.severity in ("error", "warning") and (strict or found.status != "undecided")


def printable(text: str) -> str:
    """Returns the text with each unprintable character replaced, so that a file cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(" " if char.isspace() else char if char.isprintable() else "?" for char in text)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def elided(rows: Sequence[TimelineRow], most: int | None = MOST_STEPS) -> Iterator[TimelineRow | str]:
    """Yields at most `most` rows, from the start and the end, and a remark wherever steps are left out."""
    if most and len(rows) > most:
        rows = [*rows[: most // 4], *rows[most // 4 + 1 - most :]]
    for before, row in zip([*rows[:1], *rows], rows, strict=False):
        if row.number > before.number + 1:
            yield f"... {row.number - before.number - 1} more steps"
        yield row


def details(found: Diagnostic) -> list[str]:
    """Returns the lines that follow a finding's message in formats of plain text: its witness, notes and hint."""
    lines = []
    if isinstance(found.witness, Narrated):
        timeline = found.witness.timeline
        lines += [f"with {timeline.inputs}"] * bool(timeline.inputs) + _steps(timeline.shared, timeline.loop)
        for rows in timeline.orders:
            lines += [f"{rows[0].step} first:", *(f"  {line}" for line in _steps(rows, None))]
        lines += [f"ends with {name}: {left}, or {right}" for name, left, right in timeline.differences[:MOST_STEPS]]
    return [printable(line) for line in (*lines, *found.notes, *([f"help: {found.hint}"] if found.hint else ()))]


def show_row(row: TimelineRow) -> str:
    return f"at {row.time}, {row.step}{f': {row.changed}' if row.changed else ''}"


def _steps(rows: Sequence[TimelineRow], loop: int | None) -> list[str]:
    lines = []
    for row in elided(rows):
        if isinstance(row, TimelineRow) and row.number == loop:
            lines.append("and then, again and again:")
        lines.append(show_row(row) if isinstance(row, TimelineRow) else row)
    return lines

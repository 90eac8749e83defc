"""Findings as text. Everything is `Text`, because markup would swallow the `[i]` of `queue[i]`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rich.cells import cell_len
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.text import Text

from csanalyzer.diagnostics import Diagnostic, Span
from csanalyzer.model.core import Model

_WIDEST = 150


@dataclass(frozen=True)
class Checked:
    """One file's findings. There is no model if the text has errors."""

    path: str
    text: str
    model: Model | None
    findings: Sequence[Diagnostic]


def printable(text: str) -> str:
    """A file must not be able to steer the terminal."""
    return "".join(" " if char.isspace() else char if char.isprintable() else "?" for char in text)


def excerpt(path: str, text: str, span: Span, style: str) -> Iterator[Text]:
    lines = text.split("\n")
    line = printable(lines[span.line - 1]) if span.line <= len(lines) else ""
    start = max(0, span.column - 1 - _WIDEST // 2) if len(line) > _WIDEST else 0
    before, marked = (
        line[start : span.column - 1],
        line[span.column - 1 : span.column - 1 + span.length][: _WIDEST // 2],
    )
    gutter = " " * len(str(span.line))
    yield Text.assemble((f"{gutter}--> ", "blue"), f"{path}:{span.line}:{span.column}")
    yield Text.assemble((f"{span.line} | ", "blue"), line[start : start + _WIDEST].rstrip())
    yield Text.assemble((f"{gutter} | ", "blue"), " " * cell_len(before), ("^" * max(cell_len(marked), 1), style))


def _label(found: Diagnostic) -> tuple[str, str]:
    if found.status == "undecided":
        return "undecided", "bold magenta"
    return found.severity, "bold red" if found.severity == "error" else "bold yellow"


def full(file: Checked, found: Diagnostic) -> Iterator[RenderableType]:
    label, style = _label(found)
    yield Text.assemble((f"{label}[{found.rule}]", style), (f": {printable(found.message)}", "bold"))
    yield from excerpt(file.path, file.text, found.span, style)
    if found.witness and file.model:
        from csanalyzer.output.timelines import show_witness

        yield Padding(Group(*show_witness(file.model, found.witness)), (0, 0, 0, 2), expand=False)
    yield from (Text(f"  {note}") for note in found.notes)
    if found.hint:
        yield Text.assemble(("help: ", "bold cyan"), found.hint)
    yield Text()


def concise(file: Checked, found: Diagnostic) -> Text:
    label, style = _label(found)
    return Text.assemble(
        f"{file.path}:{found.line}:{found.column}: ", (f"{label}[{found.rule}]", style), f" {printable(found.message)}"
    )


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def summary(files: Sequence[Checked], *, listed: bool, pinned: Sequence[str], all_rules: bool) -> Iterator[Text]:
    """`listed` says that the undecided questions have been shown one by one."""
    found = [one for file in files for one in file.findings]
    undecided = Counter(one.rule for one in found if one.status == "undecided")
    severities = Counter(one.severity for one in found if one.status != "undecided")
    where = counted(len(files), "file")
    if severities:
        yield Text(f"Found {' and '.join(counted(severities[s], s) for s in sorted(severities))} in {where}.", "bold")
    elif undecided:
        yield Text(f"No findings in {where}, but not everything is proved.", "bold")
    else:
        which, given = "All" if all_rules else "The selected", f" with {', '.join(pinned)}" * bool(pinned)
        yield Text(f"{which} checks passed in {where}: proved for all inputs{given}.", "bold green")
    if undecided:
        rules = ", ".join(f"{count} for {rule}" for rule, count in sorted(undecided.items()))
        yield Text(
            f"{counted(undecided.total(), 'question')} undecided ({rules}){'' if listed else '; --strict lists them'}.",
            "magenta",
        )

"""Findings as the workflow commands that GitHub Actions turns into annotations."""

from collections.abc import Iterator
from pathlib import Path

from csanalyzer.diagnostics import Span
from csanalyzer.output.checked import Checked, details, printable
from csanalyzer.output.identity import relative

_LEVELS = {"error": "error", "warning": "warning", "note": "notice"}


def annotations(file: Checked, root: Path, *, strict: bool) -> Iterator[str]:
    """Yields a workflow command for each finding, with paths relative to `root`; for undecided ones only if `strict`.

    GitHub's log shows only the message of a command, so the message repeats the place.
    """
    if file.error:
        yield _command("error", file, file.error.span, root, "csanalyzer", [printable(file.error.message)])
    for found in file.findings:
        undecided = found.status == "undecided"
        if strict or not undecided:
            heading = printable(f"{file.place(found.span)}: {file.message(found)}")
            title = f"csanalyzer ({found.rule}{', undecided' * undecided})"
            level = "warning" if undecided else _LEVELS[found.severity]
            yield _command(level, file, found.span, root, title, [heading, *details(found)])


def _command(level: str, file: Checked, span: Span | None, root: Path, title: str, lines: list[str]) -> str:
    properties: dict[str, object] = {
        "title": title,
        "file": printable(relative((span and span.path) or file.path, root)),
    }
    if span:
        properties |= {"line": span.line, "col": span.column, "endColumn": span.column + span.length}
    listed = ",".join(
        f"{name}={_escaped(str(value)).replace(':', '%3A').replace(',', '%2C')}" for name, value in properties.items()
    )
    return f"::{level} {listed}::{'%0A'.join(map(_escaped, lines))}"


def _escaped(line: str) -> str:
    return line.replace("%", "%25")

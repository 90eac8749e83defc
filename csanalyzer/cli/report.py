"""`csanalyzer report`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, assert_never

import typer

from csanalyzer.cli import terminal
from csanalyzer.cli.terminal import Effort, Settings
from csanalyzer.diagnostics import Error
from csanalyzer.output.checked import Checked, counted, fails, printable

if TYPE_CHECKING:
    from csanalyzer.report.pages import Page


class ReportFormat(StrEnum):
    html = "html"
    markdown = "markdown"


def report(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write the pages to.")],
    paths: Annotated[
        list[Path] | None,
        typer.Argument(help="Files, and folders to search. By default the working folder.", metavar="[PATH]..."),
    ] = None,
    format_: Annotated[ReportFormat, typer.Option("--format", help="What kind of page to write.")] = ReportFormat.html,
    set_: Settings = None,
    effort: Annotated[
        Effort | None, typer.Option(help="How much work to spend before a question stays undecided.  [default: normal]")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", min=1, metavar="N", help="Files at a time.  [default: one per core]")
    ] = None,
) -> None:
    """Write a page for each model, with its findings, graphs, invariants and views, and an index."""
    from csanalyzer.output.summary import summary
    from csanalyzer.project.checker import Checker
    from csanalyzer.project.workers import cores, spread
    from csanalyzer.report.pages import Job, common_folder, make_index, make_page, targets

    paths, suffix = paths or [Path()], _suffix(format_)
    models, base = terminal.model_files(paths), common_folder(paths)
    checker = Checker(effort=effort and effort.value, pins=terminal.settings(set_))
    plans = [checker.plan(model) for model in models]
    _make_folder(output)
    with terminal.progress("Checking", len(models)) as advance:
        files = list(checker.check(models, jobs, advance))
    places = zip(files, plans, targets(models, base, suffix), strict=True)
    work = [Job(file, plan, checker.rules, base, target) for file, plan, target in places]
    read = [Path(path) for file in files for path in (file.path, *file.imports)]
    pages = {}
    with terminal.progress("Writing", len(work)) as advance:
        for at, result in spread(make_page, work, jobs or cores()):
            pages[at] = make_page(work[at], result) if isinstance(result, Error) else result
            _make_folder(output / work[at].target.parent)
            terminal.write_file(output / work[at].target, pages[at].text, *read)
            advance(1)
    index = output / f"index{suffix}"
    terminal.write_file(index, make_index([pages[at].entry for at in sorted(pages)], suffix), *read)
    _warn(files, [pages[at] for at in sorted(pages)])
    for line, colour in summary(files, checker.rules, listed=True):
        terminal.announce(line, colour)
    terminal.announce(f"Wrote {counted(len(pages), 'page')} and {printable(str(index))}.")
    if any(file.error for file in files) or any(page.broke for page in pages.values()):
        raise typer.Exit(terminal.COULD_NOT_RUN)
    if any(fails(found, strict=False) for file in files for found in file.findings):
        raise typer.Exit(terminal.FINDINGS)


def _warn(files: list[Checked], pages: "list[Page]") -> None:
    """Says what could not be checked or shown. Each reason comes once, as a missing extra affects every page."""
    where: dict[str, dict[str, None]] = {}
    for file, page in zip(files, pages, strict=True):
        if file.error:
            terminal.complain(file.error, file)
        for reason in page.gaps:
            where.setdefault(reason, {})[file.path] = None
    for reason, (first, *others) in where.items():
        more = f" and {counted(len(others), 'other file')}" * bool(others)
        terminal.warn(f"a part of the report is missing for {first}{more}: {reason}")


def _suffix(format_: ReportFormat) -> str:
    match format_:
        case ReportFormat.html:
            return ".html"
        case ReportFormat.markdown:
            return ".md"
        case _:
            assert_never(format_)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Error(f"cannot make the folder {folder}: {error.strerror}", "`-o` names a folder") from None

"""`csanalyzer check`."""

import os
from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import Annotated, assert_never

import typer

from csanalyzer.cli import terminal
from csanalyzer.cli.rule import rule_names
from csanalyzer.cli.terminal import Effort, ForceExclude, Settings
from csanalyzer.diagnostics import Error
from csanalyzer.output.checked import Checked, as_json, counted, fails
from csanalyzer.output.summary import summary
from csanalyzer.project.cache import Cache, cache_folder, distrust
from csanalyzer.project.checker import Checker
from csanalyzer.project.discovery import find_models
from csanalyzer.project.pins import idle_pins
from csanalyzer.project.settings import SettingsFinder, repository


class CheckFormat(StrEnum):
    text = "text"
    concise = "concise"
    json = "json"
    sarif = "sarif"
    junit = "junit"
    github = "github"


_DOCUMENTS = (CheckFormat.json, CheckFormat.sarif, CheckFormat.junit)


def check(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(help="Files, and folders to search. By default the working folder.", metavar="[PATH]..."),
    ] = None,
    format_: Annotated[CheckFormat, typer.Option("--format", help="How to print the result.")] = CheckFormat.text,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the JSON, SARIF or JUnit here, and print text."),
    ] = None,
    select: Annotated[
        list[str] | None,
        typer.Option(metavar="RULES", help="Only these rules, separated by commas.", autocompletion=rule_names),
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="RULES", help="Not these rules.", autocompletion=rule_names)
    ] = None,
    set_: Settings = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="List undecided questions, and exit with 3 if that is all.")
    ] = False,
    effort: Annotated[
        Effort | None, typer.Option(help="How much work to spend before a question stays undecided.  [default: normal]")
    ] = None,
    baseline: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Fail only on findings that are not in this file.")
    ] = None,
    update_baseline: Annotated[
        bool, typer.Option("--update-baseline", help="Accept today's findings: write them to the baseline.")
    ] = False,
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="Use these settings for all files.")] = None,
    force_exclude: ForceExclude = False,
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", min=1, metavar="N", help="Files at a time.  [default: one per core]")
    ] = None,
    no_cache: Annotated[bool, typer.Option("--no-cache", help="Neither read nor write the cache.")] = False,
    stats: Annotated[
        bool, typer.Option("--stats", help="Show what each strategy settled, and its time. Implies --no-cache.")
    ] = False,
) -> None:
    """Lint models. What is not reported is proved absent, for all inputs."""
    if output and format_ not in _DOCUMENTS:
        raise Error(f"`--output` does not take the format `{format_}`", "add `--format json`, `sarif` or `junit`")
    paths, lookup = paths or [Path()], SettingsFinder(config)
    models = find_models(paths, lookup, terminal.warn, force_exclude=force_exclude)
    # In CI a baseline that is missing was misspelt or not committed, and writing it would accept anything.
    update_baseline |= bool(baseline and not os.path.exists(baseline) and not os.environ.get("CI"))
    checker = Checker(
        lookup,
        None if no_cache or stats else _cache(models),
        _names(select) if select else None,
        _names(ignore),
        effort and effort.value,
        terminal.settings(set_),
        baseline,
        update_baseline,
    )
    if update_baseline and not (baseline or any(lookup.near(model).baseline for model in models)):
        raise Error("there is no baseline to update", "name one with `--baseline FILE`, or in the settings")
    root = repository(Path()) or Path.cwd()
    shown = CheckFormat.text if output else format_
    files = []
    with terminal.progress("Checking", len(models)) as advance:
        for file in checker.check(models, jobs, advance):
            files.append(file)
            _show(file, shown, root, strict)
            advance(0)
    if shown not in _DOCUMENTS:
        for line, colour in summary(files, checker.rules, listed=strict):
            terminal.announce(line, colour)
    if stats:
        _show_costs(files, stderr=shown not in (CheckFormat.text, CheckFormat.concise))
    _settle_baselines(checker)
    if document := _document(files, format_, checker, root, strict=strict, stats=stats):
        read = [Path(path) for file in files for path in (file.path, *file.imports)]
        terminal.deliver(document, output, *read, *checker.baselines)
    raise typer.Exit(_status(files, strict) if _pins_apply(lookup, files, paths) else terminal.COULD_NOT_RUN)


def _names(written: list[str] | None) -> list[str]:
    return [name.strip() for names in written or () for name in names.split(",")]


def _cache(models: Sequence[Path]) -> Cache | None:
    folder = cache_folder()
    if folder and (reason := distrust(folder, models)):
        terminal.warn(f"the cache {folder} is not used: {reason}; set CSANALYZER_CACHE_DIR to another folder")
        return None
    return Cache(folder) if folder else None


def _show(file: Checked, format_: CheckFormat, root: Path, strict: bool) -> None:
    for warning in file.warnings:
        terminal.warn(warning if file.path in warning else f"{file.path}: {warning}")
    if file.error:
        terminal.complain(file.error, file)
    listed = [found for found in file.findings if strict or found.status != "undecided"]
    match format_:
        case CheckFormat.github:
            from csanalyzer.output.github import annotations

            for line in annotations(file, root, strict=strict):
                terminal.say(line)
        case CheckFormat.text | CheckFormat.concise:
            if listed:
                from csanalyzer.output.findings import concise, full

                if format_ == CheckFormat.concise:
                    terminal.show(concise(file, found) for found in listed)
                else:
                    terminal.show(part for found in listed for part in full(file, found))
        case CheckFormat.json | CheckFormat.sarif | CheckFormat.junit:
            pass  # one document for all files follows
        case _:
            assert_never(format_)


def _show_costs(files: Sequence[Checked], *, stderr: bool) -> None:
    from rich.text import Text

    from csanalyzer.analysis.portfolio import PORTFOLIO
    from csanalyzer.output.costs import cost_table

    lines = list(cost_table(files, [strategy.name for strategy in PORTFOLIO]))
    terminal.show(map(Text, ["", *lines] if lines else []), stderr=stderr)


def _document(
    files: Sequence[Checked], format_: CheckFormat, checker: Checker, root: Path, *, strict: bool, stats: bool
) -> str | None:
    """Returns the one document for all files in this format, or None for a format that is printed file by file."""
    match format_:
        case CheckFormat.json:
            return as_json(files, stats=stats)
        case CheckFormat.sarif:
            from csanalyzer.output.sarif import as_sarif

            return as_sarif(files, checker.rules, root, strict=strict)
        case CheckFormat.junit:
            from csanalyzer.output.junit import as_junit

            return as_junit(files, strict=strict)
        case CheckFormat.text | CheckFormat.concise | CheckFormat.github:
            return None
        case _:
            assert_never(format_)


def _settle_baselines(checker: Checker) -> None:
    for baseline in checker.baselines.values():
        if checker.update_baseline:
            baseline.save()
            terminal.announce(f"Wrote {counted(len(baseline), 'finding')} to {baseline.path}.", stderr=True)
        elif baseline.gone and not checker.pins:
            gone = f"{counted(baseline.gone, 'finding')} of {baseline.path} no longer found"
            terminal.announce(f"{gone}; --update-baseline keeps it from coming back.", stderr=True)


def _pins_apply(lookup: SettingsFinder, files: Sequence[Checked], paths: Sequence[Path]) -> bool:
    idle = list(idle_pins(lookup, files, paths))
    for error, sure in idle:
        if sure:
            terminal.complain(error)
        else:
            terminal.warn(f"{error.message}; {error.hint}")
    return not any(sure for _, sure in idle)


def _status(files: Sequence[Checked], strict: bool) -> int:
    if any(file.error for file in files):
        return terminal.COULD_NOT_RUN
    failing = {found.status for file in files for found in file.findings if fails(found, strict=strict)}
    return terminal.FINDINGS if failing - {"undecided"} else terminal.UNDECIDED if failing else 0

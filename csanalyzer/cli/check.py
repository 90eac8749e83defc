"""`csanalyzer check`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from csanalyzer import api
from csanalyzer.cli import terminal
from csanalyzer.cli.terminal import Effort, EffortOption, Settings
from csanalyzer.diagnostics import Error, InvalidModel
from csanalyzer.engine.inputs import read_inputs
from csanalyzer.model.core import Model
from csanalyzer.model.loader import deep_stack
from csanalyzer.output import findings
from csanalyzer.output.findings import Checked


class Format(StrEnum):
    text = "text"
    concise = "concise"
    json = "json"


def check(
    paths: Annotated[list[Path], typer.Argument(help="Files, and folders to search for .cspec files.", metavar="PATH")],
    format_: Annotated[Format, typer.Option("--format", help="How to print the result.")] = Format.text,
    select: Annotated[
        list[str] | None, typer.Option(metavar="RULES", help="Only these rules, separated by commas.")
    ] = None,
    ignore: Annotated[list[str] | None, typer.Option(metavar="RULES", help="Not these rules.")] = None,
    set_: Settings = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="List undecided questions, and exit with 3 if that is all.")
    ] = False,
    effort: EffortOption = Effort.normal,
) -> None:
    """Lint models. What is not reported is proved absent, for all inputs."""
    from csanalyzer.rules.registry import choose_rules

    rules = [rule.name for rule in choose_rules(_names(select) if select else None, _names(ignore))]
    given, failed = terminal.settings(set_), False
    loaded: list[Model | InvalidModel] = []
    for path in terminal.model_files(paths):
        try:
            loaded.append(api.load(path))
        except InvalidModel as invalid:
            loaded.append(invalid)
        except Error as error:
            terminal.complain(error)
            failed = True
    # A setting applies to the models that have that input, and must apply to one.
    models = [model for model in loaded if isinstance(model, Model)]
    if models and len(models) == len(loaded):
        read_inputs(
            models[0], {name: value for name, value in given.items() if all(name not in m.inputs for m in models)}
        )
    for warning in (warning for model in models for warning in model.warnings):
        terminal.warn(warning)
    files = []
    for model in loaded:
        try:
            files.append(_check(model, rules, given, effort))
            _show(files[-1], format_, strict)
        except Error as error:
            terminal.complain(error, model if isinstance(model, Model) else None)
            failed = True
    if format_ == Format.json:
        results = [api.CheckResult(file.path, tuple(file.findings)).to_json() for file in files]
        terminal.say(json.dumps({"version": 1, "files": results}, indent=2))
    elif files:
        terminal.show(
            findings.summary(
                files,
                listed=strict,
                pinned=[f"{name} = {value}" for name, value in given.items()],
                all_rules=not (select or ignore),
            )
        )
    statuses = {found.status for file in files for found in file.findings}
    if failed or statuses - {"undecided"}:
        raise typer.Exit(terminal.COULD_NOT_RUN if failed else terminal.FINDINGS)
    raise typer.Exit(terminal.UNDECIDED if statuses and strict else 0)


def _names(written: list[str] | None) -> list[str]:
    return [name.strip() for names in written or () for name in names.split(",")]


def _check(model: Model | InvalidModel, rules: list[str], given: dict[str, str], effort: Effort) -> Checked:
    if isinstance(model, Model):
        inputs = {name: value for name, value in given.items() if name in model.inputs}
        try:
            return Checked(
                model.path, model.text, model, api.check(model, select=rules, inputs=inputs, effort=effort).findings
            )
        except InvalidModel as invalid:
            model = invalid
    return Checked(model.path, model.text, None, model.diagnostics)


def _show(file: Checked, format_: Format, strict: bool) -> None:
    shown = [found for found in file.findings if strict or found.status != "undecided"]
    with deep_stack():
        if format_ == Format.text:
            terminal.show(part for found in shown for part in findings.full(file, found))
        elif format_ == Format.concise:
            terminal.show(findings.concise(file, found) for found in shown)

"""`csanalyzer info`."""

import json
from enum import StrEnum
from typing import Annotated, assert_never

import typer

from csanalyzer.cli import terminal
from csanalyzer.cli.terminal import Effort, EffortOption, File, Output, Settings


class InfoFormat(StrEnum):
    text = "text"
    json = "json"


def info(
    file: File,
    format_: Annotated[InfoFormat, typer.Option("--format", help="How to print the result.")] = InfoFormat.text,
    set_: Settings = None,
    effort: EffortOption = Effort.normal,
    output: Output = None,
) -> None:
    """Say what kind of model this is."""
    from csanalyzer.analysis.budget import budget_for
    from csanalyzer.analysis.info.profile import profile_of
    from csanalyzer.analysis.state import Analysis
    from csanalyzer.engine.inputs import read_inputs
    from csanalyzer.output.profiles import as_text, rows

    with terminal.opened(file) as model:
        model.refuse_library("describe")
        profile = profile_of(Analysis(model, read_inputs(model, terminal.settings(set_)), budget_for(effort)))
        match format_:
            case InfoFormat.json:
                text = json.dumps(profile.to_json(), indent=2, ensure_ascii=False)
            case InfoFormat.text:
                text = as_text(model.name, ((heading, model.hierarchy.spoken(text)) for heading, text in rows(profile)))
            case _:
                assert_never(format_)
        terminal.deliver(text, output, model)

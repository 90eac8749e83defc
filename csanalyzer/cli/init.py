"""`csanalyzer init`."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from csanalyzer.cli import terminal
from csanalyzer.diagnostics import Error
from csanalyzer.project.settings import NAME, settings_in


def init(
    folder: Annotated[
        Path, typer.Argument(help="By default the working folder.", metavar="[FOLDER]", show_default=False)
    ] = Path(),
) -> None:
    """Write a starter model and settings. Files that are there are kept."""
    from importlib.resources import files

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Error(f"cannot make the folder {folder}: {error.strerror}") from None
    model, settings = folder / "model.cspec", settings_in(folder)
    for path in (model, (settings and settings.path) or folder / NAME):
        if os.path.lexists(path):
            terminal.say(f"Kept {path}, which is there already.")
        else:
            terminal.write_file(path, files("csanalyzer.project").joinpath("starter", path.name).read_bytes())
            terminal.say(f"Wrote {path}.")
    terminal.say("Now try:")
    for command in ("check", "run"):
        terminal.say(f"  csanalyzer {command} {shlex.quote(str(model))}")

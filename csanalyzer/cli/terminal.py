"""Printing, and the options that several commands share."""

import os
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console, RenderableType
from rich.text import Text

from csanalyzer.api import load
from csanalyzer.diagnostics import Error, InvalidModel
from csanalyzer.model.core import Model
from csanalyzer.model.loader import deep_stack
from csanalyzer.output.findings import Checked, excerpt, full, printable

FINDINGS, COULD_NOT_RUN, UNDECIDED = 1, 2, 3


class Effort(StrEnum):
    quick = "quick"
    normal = "normal"
    thorough = "thorough"


File = Annotated[Path, typer.Argument(help="A .cspec file.", metavar="FILE", show_default=False)]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Give an input a value. May be repeated.")
]
Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here instead of printing.")]
EffortOption = Annotated[Effort, typer.Option(help="How much work to spend before a question stays undecided.")]


def show(parts: Iterable[RenderableType], *, stderr: bool = False) -> None:
    """Lines are never wrapped, so that they can be searched. Tables are."""
    console = Console(stderr=stderr, highlight=False)
    if not console.is_terminal and "COLUMNS" not in os.environ:
        console.width = 120
    for part in parts:
        if isinstance(part, Text):
            console.print(part, soft_wrap=True)
            continue
        with console.capture() as capture:
            console.print(part)
        console.file.write("".join(f"{line.rstrip()}\n" for line in capture.get().splitlines()))


def say(text: str) -> None:
    sys.stdout.write(f"{text}\n")


def warn(message: str) -> None:
    show([Text.assemble(("warning: ", "bold yellow"), message)], stderr=True)


def complain(error: Error, model: Model | None = None) -> None:
    if isinstance(error, InvalidModel):
        file = Checked(error.path, error.text, None, error.diagnostics)
        return show((part for found in error.diagnostics for part in full(file, found)), stderr=True)
    parts = [Text.assemble(("error: ", "bold red"), (printable(error.message), "bold"))]
    if model and error.span:
        parts += excerpt(model.path, model.text, error.span, "bold red")
    if error.hint:
        parts.append(Text.assemble(("help: ", "bold cyan"), error.hint))
    return show(parts, stderr=True)


@contextmanager
def opened(path: Path) -> Iterator[Model]:
    """The model, for a command whose errors should end it with the right status."""
    model = None
    try:
        with deep_stack():
            yield (model := load(path))
    except Error as error:
        complain(error, model)
        raise typer.Exit(FINDINGS if isinstance(error, InvalidModel) else COULD_NOT_RUN) from None


def settings(written: list[str] | None) -> dict[str, str]:
    pairs = [setting.partition("=") for setting in written or ()]
    for name, sign, value in pairs:
        if not (name.strip() and value.strip()):
            raise Error(f"`--set {name}{sign}{value}` lacks a name or a value", "write `--set NAME=VALUE`")
    return {name.strip(): value.strip() for name, _, value in pairs}


def write_file(path: Path, text: str, source: Path) -> None:
    """Replaces the file in one step, so that a failure loses nothing."""
    if path.exists() and path.samefile(source):
        raise Error(f"{path} is the input, and would be lost", "choose another name")
    try:
        if path.exists() and not path.is_file():
            path.write_text(text, encoding="utf-8")  # a device or a pipe cannot be replaced
            return
        target = path.resolve()
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".csanalyzer-") as folder:
            draft = Path(folder, target.name)
            draft.write_text(text, encoding="utf-8")
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
    except OSError as error:
        raise Error(f"cannot write {path}: {error.strerror}") from None


def deliver(text: str, output: Path | None, source: Path) -> None:
    if output:
        write_file(output, f"{text}\n", source)
    else:
        say(text)

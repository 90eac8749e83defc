"""Printing, and the options that several commands share.

Every command imports this, so it imports Rich and the model's packages only where they are used.
"""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from csanalyzer.diagnostics import Error, InvalidModel

if TYPE_CHECKING:
    from rich.console import RenderableType

    from csanalyzer.model.core import Model
    from csanalyzer.output.checked import Checked

FINDINGS, COULD_NOT_RUN, UNDECIDED = 1, 2, 3
_BAR_WIDTH = 24
_ERASE = "\x1b[K"


class Effort(StrEnum):
    quick = "quick"
    normal = "normal"
    thorough = "thorough"


File = Annotated[Path, typer.Argument(help="A .cspec file.", metavar="FILE", show_default=False)]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Give an input a value. May be repeated.")
]
Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here instead of printing.")]
ForceExclude = Annotated[
    bool, typer.Option("--force-exclude", help="Apply the setting `exclude` to the files that are named too.")
]
EffortOption = Annotated[Effort, typer.Option(help="How much work to spend before a question stays undecided.")]


def show(parts: Iterable["RenderableType"], *, stderr: bool = False) -> None:
    """Prints Rich's renderables. Lines of text are never wrapped, so that they can be searched, but tables are."""
    from rich.console import Console
    from rich.text import Text

    _erase_bar()
    console = Console(stderr=stderr, highlight=False)
    if not console.is_terminal and "COLUMNS" not in os.environ:
        console.width = 120
    for part in parts:
        if isinstance(part, Text) and console.color_system is None:
            console.file.write(f"{part.plain}\n")  # far quicker, and a net can have thousands of findings
        elif isinstance(part, Text):
            console.print(part, soft_wrap=True)
        else:
            with console.capture() as capture:
                console.print(part)
            console.file.write("".join(f"{line.rstrip()}\n" for line in capture.get().splitlines()))
    console.file.flush()


def say(text: str) -> None:
    """Prints a plain line to standard output."""
    _erase_bar()
    sys.stdout.write(f"{text}\n")


def warn(message: str) -> None:
    from rich.text import Text

    from csanalyzer.output.checked import printable

    show([Text.assemble(("warning: ", "bold yellow"), printable(message))], stderr=True)


def announce(line: str, colour: str = "", *, stderr: bool = False) -> None:
    """Prints a bold line, without the time that Rich takes to import."""
    _erase_bar()
    plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    wanted = False if plain else True if os.environ.get("FORCE_COLOR") else None
    typer.secho(line, fg=colour or None, bold=True, err=stderr, color=wanted)


def complain(error: Error, source: "Model | Checked | None" = None) -> None:
    """Prints an error to standard error, with its line of `source` if it has a place."""
    from rich.text import Text

    from csanalyzer.output.findings import Checked, excerpt, full, printable
    from csanalyzer.syntax.source import misreadings

    if isinstance(error, InvalidModel):
        for warning in misreadings(error):
            warn(warning)
        file = Checked(error.path, error.text, None, error.diagnostics, error.imports)
        return show((part for found in error.diagnostics for part in full(file, found)), stderr=True)
    parts = [Text.assemble(("error: ", "bold red"), (printable(error.message), "bold"))]
    if source and error.span:
        parts += excerpt(Checked(source.path, source.text, None, (), source.imports), error.span, "bold red")
    if error.hint:
        parts.append(Text.assemble(("help: ", "bold cyan"), printable(error.hint)))
    return show(parts, stderr=True)


@contextmanager
def opened(path: Path) -> Iterator["Model"]:
    """Loads a model for a block. An `Error` in either is printed, and ends the command with the right status."""
    from csanalyzer.frontend.files import load_file
    from csanalyzer.syntax.stack import deep_stack

    model = None
    try:
        with deep_stack():
            model = load_file(path)
            for warning in model.warnings:
                warn(warning)
            yield model
    except Error as error:
        complain(error, model)
        raise typer.Exit(FINDINGS if isinstance(error, InvalidModel) else COULD_NOT_RUN) from None


def settings(written: list[str] | None) -> dict[str, str]:
    """Returns the text that each `--set NAME=VALUE` gives, by name."""
    pairs = [setting.partition("=") for setting in written or ()]
    for name, sign, value in pairs:
        if not (name.strip() and value.strip()):
            raise Error(f"`--set {name}{sign}{value}` lacks a name or a value", "write `--set NAME=VALUE`")
    return {name.strip(): value.strip() for name, _, value in pairs}


def model_files(paths: Sequence[Path], *, nets: bool = True, force_exclude: bool = False) -> list[Path]:
    """Returns the files named, and the models under the folders named, in a stable order."""
    from csanalyzer.project.discovery import SUFFIXES, find_models
    from csanalyzer.project.settings import SettingsFinder

    return find_models(paths, SettingsFinder(), warn, SUFFIXES if nets else SUFFIXES[:1], force_exclude=force_exclude)


def refuse_input(path: Path, *inputs: "Model | Path") -> None:
    """Raises `Error` if the path is one of the inputs, or a file that one of them imports."""
    for source in inputs:
        own, imported = (source, ()) if isinstance(source, Path) else (source.path, source.imports)
        for kept in (own, *imported):
            if os.path.exists(path) and os.path.exists(kept) and path.samefile(kept):
                role = "the input" if kept == own else f"imported by {own}"
                raise Error(f"{path} is {role}, and would be lost", "choose another name")


def write_file(path: Path, content: str | bytes, *inputs: "Model | Path") -> None:
    """Replaces the file in one step, unless that would lose an input."""
    from csanalyzer.project.storage import replace_file

    refuse_input(path, *inputs)
    replace_file(path, content.encode(errors="backslashreplace") if isinstance(content, str) else content)


def deliver(content: str | bytes, output: Path | None, *inputs: "Model | Path") -> None:
    """Writes a result to `output` if that is given, else to standard output. Text gets a last line break."""
    if output:
        write_file(output, f"{content}\n" if isinstance(content, str) else content, *inputs)
    elif isinstance(content, str):
        say(content)
    elif sys.stdout.isatty():
        raise Error("this format is not text", "write it to a file with `-o FILE`")
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(content)


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields `advance(count)`. The bar shows on standard error if that is a terminal, and leaves no trace.

    It has no thread, so workers may be forked under it, and it never hides the cursor, so Ctrl-C need not clean up.
    Printing erases it; `advance(0)` brings it back.
    """
    done, drawn, started = 0, 0.0, time.monotonic()

    def advance(count: int) -> None:
        nonlocal done, drawn
        done += count
        if _has_bar() and ((now := time.monotonic()) - drawn > 0.05 or not count):
            drawn, filled = now, _BAR_WIDTH * min(done, total) // max(total, 1)
            bar = f"{'█' * filled:░<{_BAR_WIDTH}}"
            sys.stdout.flush()
            sys.stderr.write(f"{_ERASE}{label} {bar} {done}/{total} {now - started:.0f}s\r")
            sys.stderr.flush()

    advance(0)
    try:
        yield advance
    finally:
        _erase_bar()


def _has_bar() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _erase_bar() -> None:
    if _has_bar():
        sys.stdout.flush()
        sys.stderr.write(_ERASE)
        sys.stderr.flush()

"""The `csanalyzer` command. It imports only the subcommand that is called, so that each starts fast."""

import gc
import io
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from csanalyzer.version import VERSION

# Each command is the function of its name, in the module of its name in this package.
COMMANDS = ("check", "fmt", "run", "graph", "convert", "equiv", "report", "info", "rule", "init")


def _version(wanted: bool) -> None:
    if wanted:
        sys.stdout.write(f"csanalyzer {VERSION}\n")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Lint, prove and convert discrete-event simulation models."""


def application(arguments: Sequence[str] = ()) -> typer.Typer:
    """Returns the Typer application, with only the commands that these arguments can reach.

    That is all of them for help, for completion and after a misspelling.
    """
    first = arguments[0] if arguments else ""
    names = () if first == "--version" else (first,) if first in COMMANDS else COMMANDS
    app = typer.Typer(
        add_completion=len(names) > 1, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_options)
    for name in names:
        app.command(name)(getattr(import_module(f"{__package__}.{name}"), name))
    return app


def execute(arguments: Sequence[str]) -> None:
    """Runs a command line, and always ends with `SystemExit`. An exception becomes a message and the status 2."""
    try:
        application(arguments)(arguments, prog_name="csanalyzer")
    except Exception as error:
        from csanalyzer.cli import terminal
        from csanalyzer.diagnostics import Error
        from csanalyzer.project.workers import internal_error

        terminal.complain(error if isinstance(error, Error) else internal_error(error))
        sys.exit(terminal.COULD_NOT_RUN)


def main() -> None:
    """The entry point: sets up the process, and runs its command line."""
    # Python would see Ctrl-C only after Z3 returns. A closed pipe, as with `head`, is no error either.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if sys.platform != "win32":
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    sys.set_int_max_str_digits(0)  # the engine has its own limit
    # Imports and the analysis build many long-lived objects and few cycles: full collections cost a fifth of a check.
    gc.set_threshold(100_000, 20, 100)
    try:
        execute(sys.argv[1:])
    finally:
        gc.freeze()  # spares the collection of everything at exit

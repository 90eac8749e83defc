"""The `csanalyzer` command."""

import io
import signal
import sys
from typing import Annotated

import typer

from csanalyzer.cli import terminal
from csanalyzer.cli.check import check
from csanalyzer.cli.convert import convert
from csanalyzer.cli.equiv import equiv
from csanalyzer.cli.graph import graph
from csanalyzer.cli.rule import rule
from csanalyzer.cli.run import run
from csanalyzer.diagnostics import Error

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (check, graph, convert, run, equiv, rule):
    app.command()(command)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        terminal.say(f"csanalyzer {version('csanalyzer')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Lint, prove and convert discrete-event simulation models."""


def main() -> None:
    # Python would see Ctrl-C only after Z3 returns. A closed pipe, as with `head`, is no error either.
    for name in ("SIGINT", "SIGPIPE"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_DFL)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    sys.set_int_max_str_digits(0)  # the engine has its own limit
    try:
        app(prog_name="csanalyzer")
    except Error as error:
        terminal.complain(error)
        sys.exit(terminal.COULD_NOT_RUN)
    except Exception as error:
        hint = "this is a fault in csanalyzer: please report it with the model; the Python API gives the traceback"
        terminal.complain(Error(f"internal error: {type(error).__name__}: {error}", hint))
        sys.exit(terminal.COULD_NOT_RUN)

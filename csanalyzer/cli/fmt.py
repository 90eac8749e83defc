"""`csanalyzer fmt`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from csanalyzer.cli import terminal
from csanalyzer.diagnostics import Error, InvalidModel
from csanalyzer.output.checked import counted, printable

_STANDARD_INPUT = Path("-")


def fmt(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            help="Files, folders to search for .cspec files, or - for standard input. The default is this folder.",
            metavar="[PATH]...",
            show_default=False,
        ),
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Change nothing, and exit with 1 if a file would.")] = False,
    diff: Annotated[bool, typer.Option("--diff", help="As --check, and print the changes.")] = False,
    force_exclude: terminal.ForceExclude = False,
) -> None:
    """Give models the one layout. Comments and meaning stay."""
    paths = paths or [Path()]
    piped = paths == [_STANDARD_INPUT]
    changed = unchanged = status = 0
    files = paths if piped else terminal.model_files(paths, nets=False, force_exclude=force_exclude)
    for path in files:
        try:
            if path.suffix.lower() == ".pnml":
                terminal.warn(f"{path} is left as it is: a net has no layout here")
            elif _format(path, piped=piped, check=check, diff=diff):
                changed += 1
            else:
                unchanged += 1
        except Error as error:
            terminal.complain(error)
            status = max(status, terminal.FINDINGS if isinstance(error, InvalidModel) else terminal.COULD_NOT_RUN)
    if not piped and changed + unchanged:
        # With --diff, standard output is a patch and nothing else.
        terminal.announce(_summary(changed, unchanged, dry=check or diff), stderr=diff)
    raise typer.Exit(status or (terminal.FINDINGS if changed and (check or diff) else 0))


def _format(path: Path, *, piped: bool, check: bool, diff: bool) -> bool:
    """Formats one file, or only reports on it. Returns whether its layout differs."""
    from csanalyzer.formatter.files import difference, format_bytes
    from csanalyzer.syntax.source import MAX_BYTES, read_bytes

    name = "<stdin>" if piped else path.as_posix()
    before = sys.stdin.buffer.read(MAX_BYTES + 1) if piped else read_bytes(path)
    if len(before) > MAX_BYTES:
        raise Error(f"cannot read {name}: it is larger than {MAX_BYTES // 2**20} MiB")
    after = format_bytes(before, name)
    if piped and not (check or diff):
        sys.stdout.buffer.write(after)
    elif after == before:
        return False
    elif diff:
        _show_difference(difference(before, after, name))
    elif check:
        terminal.say(f"Would reformat: {printable(name)}")
    else:
        terminal.write_file(path, after)
    return after != before


def _show_difference(lines: list[str]) -> None:
    if not sys.stdout.isatty():
        return terminal.say("\n".join(lines))
    from rich.text import Text

    styles = {"+": "green", "-": "red", "@": "cyan"}
    return terminal.show(Text(printable(line), styles.get(line[:1], "")) for line in lines)


def _summary(changed: int, unchanged: int, *, dry: bool) -> str:
    outcomes = ("would be reformatted", "already formatted") if dry else ("reformatted", "left unchanged")
    counts = zip((changed, unchanged), outcomes, strict=True)
    return ", ".join(f"{counted(count, 'file')} {outcome}" for count, outcome in counts if count) + "."

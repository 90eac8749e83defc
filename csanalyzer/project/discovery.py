"""Finds the models under folders."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from csanalyzer.diagnostics import Error
from csanalyzer.project.patterns import Patterns
from csanalyzer.project.settings import SettingsFinder, repository
from csanalyzer.syntax.source import normalise, read_text

SUFFIXES = (".cspec", ".pnml")
_Ignores = list[tuple[Path, Patterns]]  # the ignore files that apply, each with its folder, the nearest first


def find_models(
    paths: Sequence[Path],
    lookup: SettingsFinder,
    warn: Callable[[str], None],
    suffixes: tuple[str, ...] = SUFFIXES,
    *,
    force_exclude: bool = False,
) -> list[Path]:
    """Returns the files that are named and the models under the folders that are named, each once.

    A search passes over what .gitignore or the setting `exclude` lists. A named file is taken whatever it is, unless
    `force_exclude` holds it to that setting. Without `force_exclude`, finding nothing raises `Error`.
    """
    search = _FolderSearch(lookup, warn, suffixes)
    found: dict[tuple[str, str], Path] = {}
    for path in paths:
        if force_exclude and lookup.near(path).excludes(path, is_folder=os.path.isdir(path)):
            continue
        for one in search.under(path) if os.path.isdir(path) else [path]:
            found.setdefault((os.path.realpath(one.parent), one.name), one)
    if not found and not force_exclude:
        hint = "name a model's file, or a folder that holds some"
        if search.skipped:
            hint = f"{search.skipped[0]} is left out by .gitignore or `exclude`: name it to have it all the same"
        raise Error(f"no {' file or '.join(suffixes)} file in {', '.join(map(str, paths))}", hint)
    return list(found.values())


class _FolderSearch:
    def __init__(self, lookup: SettingsFinder, warn: Callable[[str], None], suffixes: tuple[str, ...]) -> None:
        self.lookup = lookup
        self.warn = warn
        self.suffixes = suffixes
        self.skipped: list[Path] = []

    def under(self, top: Path) -> Iterator[Path]:
        """Yields the models in the order of their names. An unreadable folder is yielded too, so it is reported."""
        real = Path(os.path.realpath(top))
        wanted = self.lookup.near(top).excludes(top, is_folder=True)  # whoever names it wants what is inside
        stack: list[tuple[Path, Path, _Ignores | None]] = [(top, real, _ignores_above(real))]
        while stack:
            path, real, ignores = stack.pop()
            try:
                entries = [] if ignores is None else sorted(os.scandir(path), key=lambda one: one.name, reverse=True)
            except OSError:
                ignores = None
            if ignores is None:
                yield path
                continue
            names = {entry.name for entry in entries}
            if path != top and "pyvenv.cfg" in names:
                continue
            ignores = _ignores_in(real, ignores) if names & {".git", ".gitignore"} else ignores
            settings = self.lookup.inside(path)
            for entry in entries:
                is_folder, one = entry.is_dir(follow_symlinks=False), path / entry.name
                if entry.name.startswith(".") or not (is_folder or entry.name.lower().endswith(self.suffixes)):
                    continue
                if _is_ignored(real / entry.name, is_folder, ignores) or (
                    not wanted and settings.excludes(one, is_folder=is_folder)
                ):
                    self.skipped += [one] * (entry.name != "__pycache__")
                elif is_folder or self._is_safe(one):
                    stack.append((one, real / entry.name, ignores if is_folder else None))

    def _is_safe(self, path: Path) -> bool:
        """May a search of folders take this file? Warns if not.

        Errors quote a file's text, so a committed link must not lead to a secret. A pipe is refused too, since reading
        it would never end.
        """
        if os.path.isfile(path) and os.path.realpath(path).lower().endswith(SUFFIXES):
            return True
        if not os.path.exists(path):
            return True  # the attempt to read the file will report what is wrong
        self.warn(f"{path} is left out: it is neither a plain file nor a link to a model")
        return False


def _ignores_above(folder: Path) -> _Ignores:
    """Returns the ignore files above the folder, up to its repository or else the working folder.

    None count if they ignore the folder itself.
    """
    top = repository(folder) or Path.cwd()
    ignores: _Ignores = []
    chain = [one for one in (*reversed(folder.parents), folder) if one.is_relative_to(top)]
    for parent, child in zip(chain, chain[1:], strict=False):  # noqa: RUF007
        ignores = _ignores_in(parent, ignores)
        ignores = [] if _is_ignored(child, True, ignores) else ignores
    return ignores


def _ignores_in(folder: Path, outer: _Ignores) -> _Ignores:
    """Adds a folder's own ignore files to those from outside it, which do not reach into another repository."""
    ignores = [] if os.path.exists(folder / ".git") else outer
    for file in (folder / ".git/info/exclude", folder / ".gitignore"):
        if os.path.isfile(file) and not file.is_symlink():
            with suppress(Error):
                ignores = [(folder, Patterns(normalise(read_text(file)).split("\n"))), *ignores]
    return ignores


def _is_ignored(path: Path, is_folder: bool, ignores: _Ignores) -> bool:
    verdicts = (patterns.verdict(path.relative_to(top).as_posix(), is_folder=is_folder) for top, patterns in ignores)
    return next((verdict for verdict in verdicts if verdict is not None), False)

"""Finds the models under folders."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from csanalyzer.diagnostics import Error

SUFFIXES = (".cspec", ".pnml")


def find_models(paths: Sequence[Path], suffixes: tuple[str, ...] = SUFFIXES) -> list[Path]:
    found = [one for path in paths for one in (_search(path, suffixes) if path.is_dir() else [path])]
    if not found:
        raise Error(
            f"no .cspec file in {', '.join(map(str, paths))}", "name a model's file, or a folder that holds some"
        )
    return list(dict.fromkeys(found))


def _search(folder: Path, suffixes: tuple[str, ...]) -> Iterator[Path]:
    for entry in sorted(os.scandir(folder), key=lambda one: one.name):
        if entry.name.startswith("."):
            continue
        if entry.is_dir(follow_symlinks=False):
            yield from _search(folder / entry.name, suffixes)
        elif entry.name.lower().endswith(suffixes) and entry.is_file():
            yield folder / entry.name

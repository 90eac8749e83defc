"""Matches paths against patterns as .gitignore has them.

The package pathspec is not used: it lets a folder's pattern decide for the files in it, so that `*` with `!*/` hides
what Git shows.
"""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import NamedTuple


class _Pattern(NamedTuple):
    parts: list[str]  # for `fnmatch`, or `**` for any number of folders
    words: list[str]  # a matching path contains these, and testing that first spares compiling most patterns
    negated: bool
    only_folders: bool

    def matches(self, path: str, is_folder: bool) -> bool:
        if (self.only_folders and not is_folder) or not all(word in path for word in self.words):
            return False
        names, taken = path.split("/"), {0}
        for part in self.parts:
            if part == "**":
                taken = set(range(min(taken), len(names) + 1))
            elif not (taken := {at + 1 for at in taken if at < len(names) and fnmatchcase(names[at], part)}):
                return False
        return len(names) in taken


class Patterns:
    """The lines of one ignore file. The last that matches a path decides. Paths are relative, with `/`."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._last_first = [_pattern(line) for line in lines if line.strip() and not line.startswith("#")][::-1]

    def verdict(self, path: str, *, is_folder: bool) -> bool | None:
        """Returns True if the path itself is listed, False if `!` takes it back, and None if no line matches."""
        return next((not one.negated for one in self._last_first if one.matches(path, is_folder)), None)

    def cover(self, path: str, *, is_folder: bool = False) -> bool:
        """Is the path listed, or a folder on the way to it?"""
        folders = (path[: slash.start()] for slash in re.finditer("/", path))
        return any(self.verdict(one, is_folder=True) for one in folders) or bool(
            self.verdict(path, is_folder=is_folder)
        )


def _pattern(line: str) -> _Pattern:
    text = line.removeprefix("!")
    text = text.rstrip(" ") + " " * (text.endswith(" ") and text.rstrip(" ").endswith("\\"))
    only_folders, text = text.endswith("/"), text.removesuffix("/")
    parts = text.removeprefix("/").split("/") if "/" in text else ["**", text]
    if parts[-1] == "**":
        parts.append("*")
    parts = [re.sub(r"\\(.)|\[\^", _for_fnmatch, part) for part in parts]
    return _Pattern(parts, re.findall(r"[\w.-]+", text.partition("[")[0]), line.startswith("!"), only_folders)


def _for_fnmatch(match: re.Match[str]) -> str:
    return "[!" if match[1] is None else f"[{match[1]}]" if match[1] in "*?[" else match[1]

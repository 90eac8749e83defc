"""Patterns as .gitignore has them."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pathspec import GitIgnoreSpec


class Patterns:
    """Most patterns lack a word that the path has. Setting those aside mostly spares the import of the matcher."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = [
            (line, re.findall(r"[\w.-]+", line.partition("[")[0]))
            for line in lines
            if line.strip() and not line.startswith("#")
        ]

    def match(self, path: str) -> bool | None:
        """True if the path is listed, False if `!` takes it back, else None. A folder's path ends in `/`."""
        likely = tuple(line for line, words in self._lines if all(word in path for word in words))
        return _matcher(likely).check_file(path).include if likely else None


@lru_cache(256)
def _matcher(lines: tuple[str, ...]) -> "GitIgnoreSpec":
    from pathspec import GitIgnoreSpec

    return GitIgnoreSpec.from_lines(filter(is_pattern, lines))


def is_pattern(line: str) -> bool:
    """Git passes over a line that is none."""
    from pathspec import GitIgnoreSpec

    try:
        GitIgnoreSpec.from_lines([line])
    except (ValueError, re.error):
        return False
    return True

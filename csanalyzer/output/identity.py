"""What makes a finding the same one after the file has changed. Baselines store this, so it must never change."""

import os
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from csanalyzer.diagnostics import Diagnostic
from csanalyzer.output.checked import Checked

# Findings of these rules are about whole clusters, or the whole model, so the code that they mark is no part of their
# identity.
_OF_CLUSTERS = frozenset(("order-dependent", "stuck", "unreachable-cluster", "zero-time-loop"))
_OF_THE_MODEL = frozenset(("stall",))
_LONGEST = 400


class Identity(NamedTuple):
    """The fingerprint of a finding. No line, column, message or witness is part of it, nor layout or letter case."""

    path: str  # of the model
    rule: str
    clusters: tuple[str, ...] = ()
    words: str = ""  # the names and numbers of the code that is marked


def identity(file: Checked, found: Diagnostic, root: Path) -> Identity:
    path, span = relative(file.path, root), found.span
    if found.rule in _OF_THE_MODEL:
        return Identity(path, found.rule)
    words = []
    if found.rule not in _OF_CLUSTERS:
        marked = file.line(span)[span.column - 1 : span.column - 1 + min(span.length, _LONGEST)]
        words = re.findall(r"\w+", unicodedata.normalize("NFKC", marked.partition("{")[0]).casefold())
    return Identity(path, found.rule, tuple(sorted(found.clusters)), " ".join(words))


def relative(path: str | Path, root: Path) -> str:
    """Returns the path from `root` with `/`, the same on every system and from whatever folder it was given."""
    folder, name = os.path.split(os.path.abspath(path))
    real = Path(os.path.realpath(folder), name)
    try:
        return Path(os.path.relpath(real, os.path.realpath(root))).as_posix()
    except ValueError:  # on another drive
        return real.as_posix()

"""Stores the results of earlier checks on disk.

An entry is JSON behind a checksum, in a file of its own that appears in one step. One that is damaged is a miss, and a
cache that cannot be written only costs time.
"""

import hashlib
import json
import os
import re
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from csanalyzer.diagnostics import Error
from csanalyzer.project import records
from csanalyzer.project.settings import repository
from csanalyzer.project.storage import replace_file
from csanalyzer.version import VERSION

_DAY = 24 * 3600
_KEPT = 30 * _DAY  # an entry is removed once it has not been used for this long


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def cache_folder() -> Path | None:
    """Returns CSANALYZER_CACHE_DIR or else the system's usual place, or None for a user without a home."""
    if chosen := os.environ.get("CSANALYZER_CACHE_DIR"):
        return Path(chosen)
    usual = {"darwin": "~/Library/Caches", "win32": os.environ.get("LOCALAPPDATA", "")}.get(sys.platform)
    bases = (os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser(usual or "~/.cache"))
    return next((Path(base, "csanalyzer") for base in bases if os.path.isabs(base)), None)


def distrust(folder: Path, models: Iterable[Path]) -> str | None:
    """Returns a reason to fear that the folder's entries are forged, or None if there is none.

    This matters because whoever can write an entry decides what `check` says.
    """
    places = {Path(), *(model.parent for model in models)}
    roots = {repository(Path(resolve(place))) for place in places for resolve in (os.path.abspath, os.path.realpath)}
    for root in filter(None, roots):
        if any(Path(resolve(folder)).is_relative_to(root) for resolve in (os.path.abspath, os.path.realpath)):
            return f"it lies in the repository {root}, where a commit could forge it"
    if os.name == "posix" and os.path.isdir(folder) and folder.stat().st_mode & 0o002:
        return "everybody may write to it"
    return None


class Cache:
    """A store of values by keys that JSON can hold. Entries that other code or another Z3 wrote are never found."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._tool = digest(b"\0".join(_tool()))

    def get(self, key: Any) -> Any:
        """Returns the value for the key, or None if its entry is missing or damaged."""
        path = self._path(key)
        try:
            if not path.is_file():
                return None
            checksum, _, payload = path.read_bytes().partition(b"\n")
            if checksum.decode() != digest(path.name.encode() + payload):
                return None
            value = records.decode(json.loads(payload))
        except (OSError, ValueError, RecursionError):
            return None
        with suppress(OSError):
            os.utime(path)
        return value

    def put(self, key: Any, value: Any) -> None:
        """Stores a value that `records` can encode. A failure is passed over."""
        path = self._path(key)
        with suppress(OSError, Error, records.Unsupported):
            payload = json.dumps(records.encode(value), separators=(",", ":")).encode()
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
            if not path.is_file() or path.is_symlink():
                path.unlink(missing_ok=True)  # writing would follow a link, or wait on a pipe
            replace_file(path, f"{digest(path.name.encode() + payload)}\n".encode() + payload, durable=False)

    def sweep(self) -> None:
        """Removes the entries that have not been used for 30 days, and no other file."""
        with suppress(OSError):
            for entry in os.scandir(self.folder):
                if re.fullmatch(r"[0-9a-f]{64}\.check|\.csanalyzer-[0-9a-f]{16}", entry.name):
                    with suppress(OSError):
                        if entry.stat(follow_symlinks=False).st_mtime < time.time() - _KEPT:
                            os.unlink(entry)

    def _path(self, key: Any) -> Path:
        return self.folder / f"{digest(json.dumps([self._tool, key]).encode())}.check"


def _tool() -> Iterator[bytes]:
    """Yields all of the tool that a verdict depends on: the versions, its source, and the release of Z3.

    Two commits can share a version, so this takes the code itself.
    """
    yield f"{VERSION} {sys.version_info[:2]}".encode()
    for folder, inner, names in os.walk(Path(__file__).parent.parent):
        inner[:] = sorted(name for name in inner if name != "__pycache__")
        for name in sorted(name for name in names if name.endswith(".py")):
            with open(os.path.join(folder, name), "rb", buffering=0) as file:
                yield file.read()
    if (z3 := find_spec("z3")) and z3.origin:
        site = os.path.dirname(os.path.dirname(z3.origin))
        releases = sorted(name for name in os.listdir(site) if name.lower().startswith(("z3_solver", "z3-solver")))
        yield str(releases or os.path.getmtime(z3.origin)).encode()

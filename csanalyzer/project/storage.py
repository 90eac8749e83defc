"""Writes files so that a failure loses nothing."""

import os
from pathlib import Path

from csanalyzer.diagnostics import Error


def replace_file(path: Path, data: bytes, *, durable: bool = True) -> None:
    """Writes a file atomically: a reader sees the old content or the new, never a part.

    Permissions stay, and so does a symbolic link to the file. With `durable`, the data is on the disk before it
    replaces the old. Raises `Error` on a failure.
    """
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a device or a pipe cannot be replaced
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".csanalyzer-{os.urandom(8).hex()}")
        try:
            with draft.open("xb") as file:
                if target.exists():
                    draft.chmod(target.stat().st_mode)
                file.write(data)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise Error(f"cannot write {path}: {error.strerror}") from None

"""Formats a file's bytes, and keeps the encoding and the line ends that it was saved with."""

import re
from difflib import unified_diff

from csanalyzer.diagnostics import Error
from csanalyzer.formatter.layout import format_text
from csanalyzer.syntax.source import decode

_MARK = "\ufeff"


def format_bytes(data: bytes, path: str) -> bytes:
    """Returns a file's content formatted, in the same encoding. Raises `Error` if that encoding cannot be kept."""
    text, codec = decode(data)
    if "\0" in text or text.encode(codec, errors="replace") != data:
        raise Error(f"cannot format {path}: not all of it is text in one encoding", "save it as UTF-8")
    line_end = re.search(r"\r\n?|\n", text)
    result = _MARK * text.startswith(_MARK) + format_text(text, path).replace("\n", line_end[0] if line_end else "\n")
    if decode(result.encode(codec))[0] != result:
        raise Error(f"cannot format {path}: it would no longer be read as {codec}", "save it as UTF-8")
    return result.encode(codec)


def difference(before: bytes, after: bytes, path: str) -> list[str]:
    """The lines of a unified diff, as `patch` takes it."""
    old, new = (re.findall(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", decode(data)[0]) for data in (before, after))
    lines = []
    for line in unified_diff(old, new, path, path):
        lines.append(line.removesuffix("\n"))
        lines += ["\\ No newline at end of file"] * (not line.endswith(("\n", "\r")))
    return lines

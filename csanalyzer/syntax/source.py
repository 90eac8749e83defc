"""Bytes to text, as editors save them."""

import codecs
from pathlib import Path

from csanalyzer.diagnostics import Error

MAX_BYTES = 16 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise Error(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise Error(f"cannot read {path}: it is larger than {MAX_BYTES // 2**20} MiB")
    text = _decode(data)
    if "\0" in text:
        raise Error(f"cannot read {path}: it is not text", "save it as UTF-8")
    return text


def _decode(data: bytes) -> str:
    # Guessing garbles short files, so go by the mark, then UTF-8, then cp1252.
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def normalise(text: str) -> str:
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")

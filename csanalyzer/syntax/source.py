"""Reads files, and decodes them in whichever encoding an editor saved them."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from csanalyzer.diagnostics import Error, InvalidModel

MAX_BYTES = 16 * 2**20
MAX_SPECIFICATION = 2 * 2**20  # the lower limit for a .cspec file, in which every byte can become a token
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Without a byte-order mark, the zero bytes around the first character tell a wide encoding, since a model starts with
# an ASCII character. Here `x` is any byte but zero.
_ZEROS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0": "utf-16-le", "0x": "utf-16-be"}
_NOT_TEXT = {
    b"%PDF-": ("a PDF", "copy the model's text into a plain text file"),
    b"{\\rtf": ("rich text (RTF)", "save it as plain text"),
    b"PK\x03\x04": ("a zip archive or an office document", "unpack it, or save it as plain text"),
    b"\x1f\x8b": ("compressed with gzip", "unpack it"),
    b"version https://git-lfs": ("a pointer of Git LFS", "fetch its content with `git lfs pull`"),
}


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The content of a file. Raises `Error` if it is unreadable, too large, or of a known kind that is not text."""
    limit = min(limit, MAX_SPECIFICATION) if path.suffix.lower() == ".cspec" else limit
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise Error(f"cannot read {path}: {error.strerror}") from None
    except ValueError:
        raise Error(f"cannot read {path}: that is not the name of a file") from None
    if len(data) > limit:
        raise Error(f"cannot read {path}: it is larger than {limit // 2**20} MiB", "is it the right file?")
    for start, (what, hint) in _NOT_TEXT.items():
        if data.startswith(start):
            raise Error(f"cannot read {path}: it is {what}", hint)
    return data


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    text, _ = decode(read_bytes(path, limit))
    if "\0" in text:
        raise Error(f"cannot read {path}: it is not text", "save it as UTF-8")
    return text.removeprefix("\ufeff")


def decode(data: bytes) -> tuple[str, str]:
    """Return the text, with its byte-order mark if it has one, and the name of the codec.

    A byte-order mark or zero bytes select UTF-16 or UTF-32. Otherwise it is UTF-8 if that is valid, and else cp1252.
    Nothing else is guessed, since guessing garbles short files.
    """
    shape = "".join("x" if byte else "0" for byte in data[:4])
    wide = [codec for mark, codec in _MARKS if data.startswith(mark)]
    wide += [codec for zeros, codec in _ZEROS.items() if shape.startswith(zeros)]
    if wide:
        try:
            return data.decode(wide[0]), wide[0]
        except UnicodeDecodeError:
            if data.startswith(tuple(mark for mark, _ in _MARKS)):
                return data.decode(wide[0], errors="replace"), wide[0]
    try:
        return data.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        # Two editors may have saved it in two encodings, so each run of non-ASCII bytes is decoded on its own.
        return re.sub(r"[\x80-\xff]+", _mended, data.decode("latin-1")), "cp1252"


def misreadings(invalid: InvalidModel) -> Iterator[str]:
    """A warning for each file that was read as Windows-1252 and has an error in a line that is not ASCII.

    The bytes do not tell one code page from another, so the error may come from reading them in the wrong one.
    """
    lines = {path: text.split("\n") for path, text in {"": invalid.text, **invalid.imports}.items()}
    spans = (found.span for found in invalid.diagnostics if found.span.path in lines)
    for path in {span.path: 0 for span in spans if not "".join(lines[span.path][span.line - 1 : span.line]).isascii()}:
        with suppress(Error):
            if (file := Path(path or invalid.path)).is_file() and decode(read_bytes(file))[1] == "cp1252":
                yield f"{file} is not UTF-8, and was read as Windows-1252: if its letters look wrong, save it as UTF-8"


def _mended(match: re.Match[str]) -> str:
    data = match[0].encode("latin-1")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def normalise(text: str) -> str:
    """The text without a byte-order mark or DOS's end-of-file mark, and with a line feed for each line break."""
    text = text.removeprefix("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    # NEL and the Unicode separators count as line breaks only in a text that has no others. In any other text, editors
    # and code reviews show them within a line.
    return text if "\n" in text else re.sub("[\x85\u2028\u2029]", "\n", text)

"""Loads a file with the front end for its format."""

import re
from contextlib import suppress
from pathlib import Path

from csanalyzer.frontend.loader import load_text
from csanalyzer.model.core import Model
from csanalyzer.syntax.source import read_bytes, read_text


def load_file(path: Path) -> Model:
    """Returns the core model of a specification, or of a Petri net if the file is XML or ends in `.pnml`."""
    text = read_text(path)
    if is_xml(text) or path.suffix.lower() == ".pnml":
        text = _as_declared(path, text)
        from csanalyzer.frontend.nets.translation import load_net

        return load_net(text, str(path))
    return load_text(text, str(path))


def is_xml(text: str) -> bool:
    """Does the text start like XML? No specification does."""
    return bool(re.match(r"[\s\ufeff]*<[?!a-zA-Z]", text))


def _as_declared(path: Path, text: str) -> str:
    """Returns the text of an XML file, decoded with the encoding that it declares.

    The declaration counts only if the bytes are not UTF-8, since it is often wrong.
    """
    declared = re.match(r"""<\?xml[^>]*encoding=["']([\w.-]+)""", text)
    if declared and not text.isascii() and not declared[1].lower().startswith("utf"):
        with suppress(LookupError, ValueError):
            data = read_bytes(path)
            if data.startswith(b"<?xml") and data != text.encode():
                return data.decode(declared[1])
    return text

"""A file to the core model, whatever its format."""

from pathlib import Path

from csanalyzer.model.core import Model
from csanalyzer.model.loader import load_text
from csanalyzer.syntax.source import read_text


def load_file(path: Path) -> Model:
    return load_text(read_text(path), str(path))

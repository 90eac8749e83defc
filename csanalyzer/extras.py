"""Imports optional dependencies."""

from importlib import import_module
from typing import Any

from csanalyzer.diagnostics import Error


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Returns the module, or raises an `Error` that says what needs it and how to install its extra."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        cause = "is not installed" if error.name == package else f"cannot be imported: {error}"
        hint = f'in a clone of csanalyzer, run: pip install ".[{extra}]"'
        raise Error(f"{purpose} needs {package}, which {cause}", hint) from None

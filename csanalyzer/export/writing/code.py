"""Builds small pieces of Python text: expressions that know their precedence, displays and methods."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from csanalyzer.export.writing.wrapping import indented

# Python's levels of precedence, the loosest first.
OPEN, OR, AND, NOT, COMPARE, SUM, PRODUCT, UNARY, POWER, ATOM = range(10)


class Code(NamedTuple):
    """A Python expression, with the precedence of its outermost operator."""

    text: str
    binding: int = ATOM

    def within(self, binding: int) -> str:
        """Return the text for a place that demands the precedence `binding`, in brackets if its own is looser."""
        return f"({self.text})" if self.binding < binding else self.text


def listed(items: Iterable[str]) -> str:
    return ", ".join(items)


def as_tuple(items: Sequence[str]) -> str:
    return f"({listed(items)}{',' * (len(items) == 1)})"


def dictionary(entries: Iterable[tuple[str, str]]) -> str:
    return "{" + listed(f"{key}: {value}" for key, value in entries) + "}"


def as_set(items: Iterable[str]) -> str:
    return f"{{{text}}}" if (text := listed(items)) else "set()"


def method(name: str, params: Sequence[str], body: Iterable[str], comments: Sequence[str] = ()) -> list[str]:
    """Return the lines of a method, with a blank line before them."""
    return ["", *comments, f"def {name}({listed(['self', *params])}):", *indented(body)]


def paragraphs(*groups: Sequence[str]) -> list[str]:
    """Join the groups of lines that are not empty, with a blank line between them."""
    return [line for group in groups if group for line in ("", *group)][1:]

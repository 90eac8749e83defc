"""Breaks the long lines of generated Python, much as Black would."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from itertools import groupby

WIDTH = 88
INDENT = "    "
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[(\[{]|[)\]}]| [^\s"(\[{)\]},]+(?= )|, |.', re.DOTALL)
_HEAD = re.compile(r"(?:el)?if |while |return |yield ")
# The tokens at which an expression is broken, best first. A break comes after a comma, but before any other token.
_LEVELS = (
    (" for", " if"),
    (", ",),
    (" if", " else"),
    (" or",),
    (" and",),
    (" ==", " !=", " <", " <=", " >", " >="),
    (" +", " -"),
    (" *", " /", " //", " %"),
)


def indented(lines: Iterable[str]) -> list[str]:
    """Indent lines as a block, and add `pass` if they hold no statement."""
    listed = [INDENT + line if line else "" for line in lines]
    return listed + [f"{INDENT}pass"] * all(line.lstrip().startswith("#") or not line for line in listed)


def wrapped(lines: Iterable[str]) -> Iterator[str]:
    """Yield the lines, with those longer than `WIDTH` broken where that is possible."""
    for start, group in groupby(lines, key=_comment_start):
        listed = list(group)
        if all(len(line) <= WIDTH for line in listed):
            yield from listed
        elif start:
            # A long comment is wrapped again as a paragraph, except that each item of a list begins a line.
            for item in re.split(r"\n(?=- )", "\n".join(line[len(start) :] for line in listed)):
                yield from (start + part for part in textwrap.wrap(item, max(20, WIDTH - len(start))))
        else:
            for line in listed:
                text = line.lstrip(" ")
                yield from [line] if len(line) <= WIDTH else _statement(line[: len(line) - len(text)], text)


def _comment_start(line: str) -> str:
    return found[0] if (found := re.match(" *# ", line)) else ""


def _outermost(text: str) -> Iterator[re.Match[str]]:
    """Yield the tokens that no bracket encloses, and the outermost brackets themselves."""
    depth = 0
    for token in _TOKEN.finditer(text):
        depth -= token[0] in (")", "]", "}")
        if not depth:
            yield token
        depth += token[0] in ("(", "[", "{")


def _statement(margin: str, text: str) -> list[str]:
    keyword = _HEAD.match(text)
    signs = (" in",) if text.startswith("for ") else (" =", " +=", " -=")
    start = keyword.end() if keyword else next((one.end() + 1 for one in _outermost(text) if one[0] in signs), 0)
    end = len(text) - text.endswith(":")
    head, value, tail = text[:start], text[start:end], text[end:]
    if not head or (len(_pieces(value)) == 1 and _opening(margin + head, value)):
        return _bracketed(margin, text)
    return [f"{margin}{head}(", *_expression(margin + INDENT, value), f"{margin}){tail}"]


def _pieces(text: str) -> list[str]:
    """Split an expression at its loosest operators or commas outside all brackets."""
    tokens = list(_outermost(text))
    loop = next((token.start() for token in tokens if token[0] == " for"), None)
    for level in _LEVELS:
        cuts = [token.end() if token[0] == ", " else token.start() for token in tokens if token[0] in level]
        if " for" in level:
            cuts = [cut for cut in cuts if loop is not None and cut >= loop]
        elif ", " in level and text.startswith(("for ", "lambda ")):
            cuts = []
        if cuts:
            return [text[start:end].strip() for start, end in zip((0, *cuts), (*cuts, len(text)), strict=True)]
    return [text]


def _expression(margin: str, text: str, *, listed: bool = False) -> list[str]:
    """Return the lines of an expression that stands inside brackets.

    With `listed`, a list that is broken at its commas gets a comma after its last item too.
    """
    if len(margin + text) <= WIDTH:
        return [margin + text]
    pieces = _pieces(text)
    if listed and pieces[0].endswith(",") and not text.endswith(","):
        pieces[-1] += ","
    if len(pieces) == 1:
        return _bracketed(margin, text)
    return [line for piece in pieces for line in _item(margin, piece)]


def _item(margin: str, text: str) -> list[str]:
    """Return the lines of one result of `_pieces`.

    An argument that is broken at its operators gets brackets, which show where it ends.
    """
    value = text.removesuffix(",")
    if len(margin + text) <= WIDTH or value == text or len(_pieces(value)) == 1:
        return _expression(margin, text)
    start = next((one.end() + 1 for one in reversed(list(_outermost(value))) if one[0].endswith(":")), 0)
    return [f"{margin}{value[:start]}(", *_expression(margin + INDENT, value[start:]), f"{margin}),"]


def _opening(margin: str, text: str) -> tuple[int, int] | None:
    """Return the positions of the brackets at which to break the text, or None if there are none.

    They are the longest outermost pair that is not empty and opens within the width of a line.
    """
    brackets = [token.start() for token in _outermost(text) if token[0] in ("(", "[", "{", ")", "]", "}")]
    pairs = zip(brackets[::2], brackets[1::2], strict=True)
    usable = [(start, end) for start, end in pairs if end > start + 1 and len(margin) + start < WIDTH]
    return max(usable, key=lambda pair: pair[1] - pair[0], default=None)


def _bracketed(margin: str, text: str) -> list[str]:
    if len(margin + text) <= WIDTH:
        return [margin + text]
    if not (found := _opening(margin, text)):
        return _string(margin, text)
    start, end = found
    inside = _expression(margin + INDENT, text[start + 1 : end], listed=True)
    if not re.search(r"[\w\])]$", text[:start]) and (items := _pieces(text[start + 1 : end]))[0].endswith(","):
        # A list, tuple, set or dictionary gets a line for each item, whereas arguments may share one.
        inside = [line for item in items for line in _item(margin + INDENT, item.removesuffix(",") + ",")]
    return [margin + text[: start + 1], *inside, *_bracketed(margin, text[end:])]


def _string(margin: str, text: str) -> list[str]:
    if not (found := re.fullmatch(r'"((?:[^"\\]|\\.)* (?:[^"\\]|\\.)*)"(,?)', text)):
        return [margin + text]
    width = max(20, WIDTH - len(margin + INDENT) - 2)
    parts = textwrap.wrap(found[1], width, drop_whitespace=False, break_long_words=False, break_on_hyphens=False)
    return [f"{margin}(", *(f'{margin}{INDENT}"{part}"' for part in parts), f"{margin}){found[2]}"]

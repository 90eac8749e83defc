"""The words of a text, each with its comments, and with the spelling and spacing that the printer gives it.

The text decides which words there are, so nothing that the tree leaves out is lost. The printer says what
each word is: a keyword or a name, a block's brace or a type's, the start of a statement or its middle.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

from csanalyzer.syntax.lexer import Token, tokenize

INDENT = 2
OPENERS = ("(", "[", "{")
CLOSERS = (")", "]", "}")
_AS_WRITTEN = ("(", ")", "[", "]", ",", "'")
_RESPELLINGS = {"=": ("==",), ":=": ("=",), "in": (":",)}
# A directive, such as an ignore comment, applies to one line. That line must hold the same words after formatting.
_DIRECTIVE = re.compile(r"csanalyzer\s*:", re.IGNORECASE)


@dataclass(slots=True)
class Word:
    """A token of the text, with what the formatter has decided about its place."""

    text: str
    key: str
    gap: bool = True  # a space stands before it
    # If the word starts a line at any page width, this is the number of blocks around it.
    depth: int | None = None
    block: bool = False  # True for a brace of a block, as opposed to one of a type
    above: list[str] = field(default_factory=list)  # comment lines, and "" for blank ones
    remark: str | None = None
    pinned: int = 0  # the number of its line in the text if a directive applies to that line, and otherwise 0
    forced: bool = False  # a comment makes it start a line
    indent: int | None = None  # set by the layout: the word's indent if it starts a line


def read_words(text: str, printed: str) -> list[Word]:
    """Returns the words of `text`, with the spelling and spacing that they have in `printed`, the printer's text.

    The last word is empty, and holds the comments at the end of the file.
    """
    tokens, lines = tokenize(text), text.split("\n")
    models = list(_printed_words(printed))
    above = [_above(lines, tokens, at) for at in range(len(tokens))]
    pinned = {
        token.span.line
        for token, comments in zip(tokens[:-1], above, strict=False)
        if any(_DIRECTIVE.search(comment) for comment in (*comments, token.remark or ""))
    }
    words: list[Word] = []
    at = 0
    for token, following, comments in zip(tokens, tokens[1:], above, strict=False):
        # The printer drops the name of a signal's argument. In `s(T: T)` the name must not be matched with the printed
        # type.
        is_label = following.key == ":" and bool(words) and words[-1].key in ("(", ",") and token.kind == "name"
        as_label = token.text == models[at].text and models[at + 1].key == ":"
        if as_label if is_label else _is_same(token, models[at]):
            word, at = models[at], at + 1
        else:
            word = _unprinted(token, following, models[at])
        if words and word.depth is None:
            word.gap = _gap(words[-1], word)
        word.above, word.remark = comments, token.remark
        word.pinned = token.span.line if token.span.line in pinned else 0
        words.append(word)
    if models[at].key:
        raise AssertionError(f"the printer wrote `{models[at].text}`, which the text lacks")
    return [*words, replace(models[at], above=above[-1])]


def _above(lines: list[str], tokens: list[Token], at: int) -> list[str]:
    if not tokens[at].starts_line:
        return []
    between = lines[tokens[at - 1].span.line if at else 0 : tokens[at].span.line - 1 if tokens[at].key else None]
    return [line[line.index("#") :].rstrip() if "#" in line else "" for line in between]


def _printed_words(printed: str) -> Iterator[Word]:
    """Yields the words of the printer's text, except round and square brackets, commas and primes.

    Those are taken from the user's text alone.
    """
    tokens = tokenize(printed)
    gaps = [True, *(a.span.column + a.span.length != b.span.column for a, b in pairwise(tokens))]
    blocks: list[bool] = []
    for at, token in enumerate(tokens):
        if token.key in _AS_WRITTEN:
            continue
        first = at
        while first and tokens[first - 1].key in ("(", "["):
            first -= 1
        if token.key == "{":
            blocks.append(tokens[at + 1].starts_line or (tokens[at + 1].key == "}" and gaps[at + 1]))
        block = blocks[-1] if token.key == "{" else token.key == "}" and blocks.pop()
        depth = (token.span.column - 1) // INDENT * bool(token.key) if token.starts_line else None
        yield Word(token.text, token.key, gaps[first] or token.starts_line, depth, block)


def _is_same(token: Token, model: Word) -> bool:
    return model.text in (token.text, token.key, *_RESPELLINGS.get(token.key, ()))


def _unprinted(token: Token, following: Token, model: Word) -> Word:
    """Returns the word for a token that the printer does not write. `model` is the printer's next word."""
    if token.key in ("(", "["):
        return Word(token.key, token.key, model.gap and following.key not in CLOSERS)
    text = token.text if token.kind in ("name", "number") else token.key
    return Word(text, token.key, token.key not in (*_AS_WRITTEN, ":", ";", ".."))


def _gap(previous: Word, word: Word) -> bool:
    if previous.key in ("(", "[", "..") or (previous.key in (")", "]", "'") and word.key in ("(", "[")):
        return False
    return word.gap or (previous.key in (",", ":", "=") and word.key not in CLOSERS)


def partners(words: list[Word]) -> dict[int, int]:
    """Maps the index of each opening bracket to that of its closing one. The braces of blocks are left out."""
    found, open_ = {}, []
    for at, word in enumerate(words):
        if word.key in OPENERS and not word.block:
            open_.append(at)
        elif word.key in CLOSERS and not word.block:
            found[open_.pop()] = at
    return found

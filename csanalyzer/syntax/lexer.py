"""Text to tokens."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from csanalyzer.diagnostics import Span

RESERVED = frozenset(
    ("and", "or", "not", "if", "then", "else", "for", "in", "when", "let", "stop", "true", "false", "now", "div", "mod")
)
_SPELLINGS = {"\u2260": "!=", "<>": "!=", "\u2264": "<=", "\u2265": ">=", "\u2212": "-", "\u2212=": "-="}
_SPELLINGS |= {"\u2192": "->", "\u2032": "'", "\u2019": "'", "\u2217": "*"}
# Text pasted from a PDF has ligatures and soft hyphens in its names.
_TYPESET = {0xAD: "", **{code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFB00, 0xFB07)}}
_PLAIN = re.compile("[A-Za-z0-9_]+")
_TOKEN = re.compile(
    r"""(?P<space>[\s\u200b\ufeff]+)
      | (?P<comment>\#.*)
      | (?P<number>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<string>"[^"]*")
      | (?P<sign>->|['\u2192\u2032\u2019]|\.\.|[:+=!<>\u2212-]=|<>|[-+*/=<>(){}\[\],:;.\u2260\u2264\u2265\u2212\u2217])
      | (?P<other>&&|\|\||.)""",
    re.VERBOSE,
)


@dataclass(slots=True)
class Token:
    """A word, number or sign of the text, with the comments around it.

    `key` is what the grammar matches: a word in lower case, or a sign in its plain spelling.
    """

    kind: Literal["name", "reserved", "number", "string", "sign", "other", "end"]
    text: str
    key: str
    span: Span
    starts_line: bool
    comments: tuple[str, ...] = ()  # whole lines before the token
    remark: str | None = None  # the comment that follows it on its line


def tokenize(text: str, path: str = "") -> list[Token]:
    """The tokens of the text, and a last one of kind "end". It never fails: a stray character is of kind "other"."""
    tokens: list[Token] = []
    comments: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        before, at = len(tokens), 0
        if comments and comments[-1] and not line.strip():
            comments.append("")
        while at < len(line):
            group, end = _scan(line, at)
            if group == "string" and not (tokens and tokens[-1].key == "import"):
                group, end = "other", at + 1  # the language has strings only after `import`
            word = line[at:end]
            if group == "comment" and len(tokens) > before:
                tokens[-1].remark = word.rstrip()
            elif group == "comment":
                comments.append(word.rstrip())
            elif group != "space":
                token = _token(group, word, Span(number, at + 1, end - at, path), len(tokens) == before)
                token.comments, comments = tuple(comments), []
                tokens.append(token)
            at = end
    last = tokens[-1].span if tokens else Span(path=path)
    tokens.append(Token("end", "", "", Span(last.line, last.column + last.length, 1, path), True, tuple(comments)))
    return tokens


def _scan(line: str, at: int) -> tuple[str, int]:
    if line[at].isidentifier():
        plain = _PLAIN.match(line, at + 1)
        end = plain.end() if plain else at + 1
        # Unlike \w, this takes the combining marks that many alphabets need.
        while end < len(line) and (("a" + line[end]).isidentifier() or line[end] == "\u00ad"):
            end += 1
        return "name", end
    match = _TOKEN.match(line, at)
    assert match and match.lastgroup
    return match.lastgroup, match.end()


def _token(group: str, word: str, span: Span, starts_line: bool) -> Token:
    if group == "name":
        word = word if word.isascii() else unicodedata.normalize("NFC", word.translate(_TYPESET))
        key = word.lower()
        return Token("reserved" if key in RESERVED else "name", word, key, span, starts_line)
    if group == "string":
        return Token("string", word, word, span, starts_line)
    if group == "number":
        return Token("number", word, word, span, starts_line)
    return Token("sign" if group == "sign" else "other", word, _SPELLINGS.get(word, word), span, starts_line)

"""Breaks a statement that is too wide: at the operators that bind most loosely first, and inside brackets last."""

from dataclasses import dataclass, field
from enum import IntEnum, auto
from itertools import accumulate, pairwise

from csanalyzer.formatter.words import CLOSERS, INDENT, OPENERS, Word, partners

# The indent of a continued line. It is deeper than a block's, so that a condition stands out from the actions.
_CONTINUATION = 4
_SHORT_INDEX = 24


class _Break(IntEnum):
    """The kinds of place at which a line can break, the one that binds most loosely first."""

    CLAUSE = auto()
    COMMA = auto()
    VALUE = auto()
    ELSE = auto()
    THEN = auto()
    BODY = auto()
    WHERE = auto()
    OR = auto()
    AND = auto()
    COMPARISON = auto()
    SUM = auto()
    PRODUCT = auto()


# A line can break before each of these words.
_OPERATORS = {
    **dict.fromkeys(("when", "->"), _Break.CLAUSE),
    "else": _Break.ELSE,
    "then": _Break.THEN,
    "or": _Break.OR,
    "and": _Break.AND,
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), _Break.COMPARISON),
    **dict.fromkeys(("+", "-"), _Break.SUM),
    **dict.fromkeys(("*", "/", "div", "mod"), _Break.PRODUCT),
}
_CLAUSES = {"live": ("while",), "priority": ("by",), "couple": ("for", "where")}
# At these kinds of break, short items are packed onto as few lines as possible, not one to a line.
_FILLED = (_Break.COMMA, _Break.OR, _Break.AND, _Break.COMPARISON, _Break.SUM, _Break.PRODUCT)


def is_operator(word: Word, following: Word) -> bool:
    """Is the word a binary operator or a keyword before which a line can break?"""
    return word.key in _OPERATORS and following.gap and not following.block


@dataclass
class _Nesting:
    """The constructs that are open within one pair of brackets, while a statement is scanned.

    `level` counts the open conditionals and quantifiers, which bind like brackets. `conditionals` has the level of each
    `if` that still lacks its `else`. `binds` is true where a `:` or `where` would start the body or filter of a
    quantifier.
    """

    level: int = 0
    conditionals: list[int] = field(default_factory=list)
    binds: bool = False


def _break_points(words: list[Word]) -> dict[int, tuple[int, _Break]]:
    """Maps the index of each word that may start a line to its nesting level and its kind of break.

    A statement breaks first at the lowest level, and there at the kind that binds most loosely.
    """
    found: dict[int, tuple[int, _Break]] = {}
    head = next((at for at, word in enumerate(words) if word.key not in ("}", "else")), len(words))
    first = words[head].key if head < len(words) else ""
    nestings = [_Nesting(binds=first == "invariant")]
    for at in range(head + 1, len(words) - 1):
        key, nesting = words[at].key, nestings[-1]
        if key in OPENERS:
            nestings.append(_Nesting())
        elif key in CLOSERS:
            nestings.pop()
        elif key in _CLAUSES.get(first, ()) and at > 1 and len(nestings) == 1 and not nesting.level:
            found[at] = 0, _Break.CLAUSE
        elif key in (",", "=", "+=", "-="):
            nestings[-1] = _Nesting()
            found[at + 1] = 0, _Break.COMMA if key == "," else _Break.VALUE
        elif key in ("if", "for"):
            nesting.level += words[at - 1].key != "else" or key == "for"
            nesting.conditionals += [nesting.level] * (key == "if")
        elif key == "in":
            nesting.binds = True
        elif nesting.binds and key in (":", "where"):
            found[at + (key == ":")] = nesting.level, _Break.BODY if key == ":" else _Break.WHERE
            nesting.level += first == "invariant" and at == 2
        elif is_operator(words[at], words[at + 1]):
            if key in ("then", "else"):
                nesting.level = nesting.conditionals.pop() if key == "else" else nesting.conditionals[-1]
            found[at] = nesting.level, _OPERATORS[key]
    return found


def break_line(words: list[Word], indent: int, width: int) -> None:
    """Break one statement to fit `width`, by setting `indent` on each word that starts a line."""
    _Line(words, indent, width).lay(0, len(words), indent + _CONTINUATION)


class _Line:
    """Lays out the words of one statement from left to right. Ranges of them run from `low` up to `high`."""

    def __init__(self, words: list[Word], indent: int, width: int) -> None:
        self.words = words
        self.width = width
        self.break_points = _break_points(words)
        self.partners = partners(words)
        # `spread` has the closing brackets whose items get a line each: after a trailing comma, and in a table of rows.
        self.spread = {
            last
            for first, last in self.partners.items()
            if words[last - 1].key == ","
            or (words[first].key == words[first + 1].key == "[" and self.partners[first + 1] < last - 1)
        }
        self.widths = [0, *accumulate(len(word.text) + word.gap for word in words)]
        self.forced_breaks = [0, *accumulate(word.forced or at in self.spread for at, word in enumerate(words))]
        self._start(0, indent)

    def _start(self, at: int, indent: int) -> None:
        self.words[at].indent = self.indent = indent
        self.origin = self.widths[at] + self.words[at].gap - indent

    def _is_whole(self, low: int, high: int) -> bool:
        """Can these words stay on one line, because no comment and no bracket in `spread` forces a break?"""
        return self.forced_breaks[high] == self.forced_breaks[low + 1]

    def _fits(self, high: int) -> bool:
        """Does the current line have room for all words before `high`?"""
        return self.widths[high] - self.origin <= self.width

    def _loosest(self, low: int, high: int) -> list[int]:
        """The break points of the least level and kind among these words, outside their brackets."""
        points, at = [], low
        while (at := self.partners.get(at, at) + 1) < high:
            points += [at] * (at in self.break_points)
        least = min((self.break_points[at] for at in points), default=None)
        return [at for at in points if self.break_points[at] == least]

    def lay(self, low: int, high: int, indent: int, *, spread: bool = False) -> None:
        """Lay out the words, with `indent` for the lines after the first. With `spread`, break even if they fit."""
        if not spread and self._is_whole(low, high) and self._fits(high):
            return
        points = self._loosest(low, high)
        kind = self.break_points[points[0]][1] if points else None
        if kind is None or (kind is _Break.VALUE and self._hugs(points[0], high, indent)):
            self._open_brackets(low, high, indent)
            return
        parts = list(pairwise([low, *points, high]))
        short = all(last - first <= 3 for first, last in parts)
        filled = short and kind in _FILLED and not spread and self._is_whole(low, high)
        if kind is _Break.BODY and indent == self.indent:
            indent += INDENT
        for first, last in parts:
            if first > low and not (filled and self._fits(last)):
                self._start(first, indent)
            flush = first > low and kind in (_Break.CLAUSE, _Break.VALUE, _Break.BODY)
            self.lay(first, last, indent if flush else indent + INDENT)

    def _hugs(self, low: int, high: int, indent: int) -> bool:
        """Should this value's opening bracket stay on the line of the `=` before it?

        It should if the value is a list, or a call that would not fit on the next line either.
        """
        if self.words[high - 1].key not in CLOSERS or self._loosest(low, high):
            return False
        fits_below = self._is_whole(low, high) and indent + self.widths[high] - self.widths[low] - 1 <= self.width
        return self.words[low].key in OPENERS or not fits_below

    def _open_brackets(self, low: int, high: int, indent: int) -> None:
        at = low
        while at < high:
            if at > low and self.words[at].forced:
                self._start(at, indent)
            last = self.partners.get(at, at)
            if last > at and not self._stays_closed(at, last, high):
                outer = self.indent
                if last > at + 1:
                    self._start(at + 1, outer + INDENT)
                    self.lay(at + 1, last, outer + INDENT, spread=last in self.spread)
                self._start(last, outer)
            at = last + 1

    def _stays_closed(self, first: int, last: int, high: int) -> bool:
        """Do the brackets at `first` and `last` stay on one line with their content?

        They do if nothing forces a break, and either they are too short to split, or the line has room up to the next
        bracket that can be split.
        """
        if not self._is_whole(first, last + 1):
            return False
        later = (at + 1 for at in range(last, high) if self._may_open(at))
        return not self._may_open(first) or self._fits(next(later, high))

    def _may_open(self, first: int) -> bool:
        last = self.partners.get(first, first)
        is_index = self.words[first].key == "[" and not self.words[first].gap
        return last > first + 2 and not (is_index and self.widths[last] - self.widths[first] <= _SHORT_INDEX)

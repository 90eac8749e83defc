"""Breaks a statement that is too wide: at its loosest joints first, and inside brackets last."""

from dataclasses import dataclass, field
from enum import IntEnum, auto
from itertools import accumulate, pairwise

from csanalyzer.formatter.words import CLOSERS, INDENT, OPENERS, Word, partners

_CONTINUATION = 4  # deeper than a block, so that a condition stands out from the actions below it
_SHORT_INDEX = 24


class _Joint(IntEnum):
    """Loosest first."""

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


# A line breaks before these.
_OPERATORS = {
    **dict.fromkeys(("when", "->"), _Joint.CLAUSE),
    "else": _Joint.ELSE,
    "then": _Joint.THEN,
    "or": _Joint.OR,
    "and": _Joint.AND,
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), _Joint.COMPARISON),
    **dict.fromkeys(("+", "-"), _Joint.SUM),
    **dict.fromkeys(("*", "/", "div", "mod"), _Joint.PRODUCT),
}
_CLAUSES = {"live": ("while",), "priority": ("by",), "couple": ("for", "where")}
_FILLED = (_Joint.COMMA, _Joint.OR, _Joint.AND, _Joint.COMPARISON, _Joint.SUM, _Joint.PRODUCT)


def is_operator(word: Word, following: Word) -> bool:
    return word.key in _OPERATORS and following.gap and not following.block


@dataclass
class _Reach:
    """Within one pair of brackets. `level` counts the open conditionals and quantifiers, which bind like brackets."""

    level: int = 0
    conditionals: list[int] = field(default_factory=list)
    binds: bool = False


def _joints(words: list[Word]) -> dict[int, tuple[int, _Joint]]:
    """The words that may start a line. The least goes first."""
    found: dict[int, tuple[int, _Joint]] = {}
    head = next((at for at, word in enumerate(words) if word.key not in ("}", "else")), len(words))
    first = words[head].key if head < len(words) else ""
    reaches = [_Reach(binds=first == "invariant")]
    for at in range(head + 1, len(words) - 1):
        key, reach = words[at].key, reaches[-1]
        if key in OPENERS:
            reaches.append(_Reach())
        elif key in CLOSERS:
            reaches.pop()
        elif key in _CLAUSES.get(first, ()) and at > 1 and len(reaches) == 1 and not reach.level:
            found[at] = 0, _Joint.CLAUSE
        elif key in (",", "=", "+=", "-="):
            reaches[-1] = _Reach()
            found[at + 1] = 0, _Joint.COMMA if key == "," else _Joint.VALUE
        elif key in ("if", "for"):
            reach.level += words[at - 1].key != "else" or key == "for"
            reach.conditionals += [reach.level] * (key == "if")
        elif key == "in":
            reach.binds = True
        elif reach.binds and key in (":", "where"):
            found[at + (key == ":")] = reach.level, _Joint.BODY if key == ":" else _Joint.WHERE
            reach.level += first == "invariant" and at == 2
        elif is_operator(words[at], words[at + 1]):
            if key in ("then", "else"):
                reach.level = reach.conditionals.pop() if key == "else" else reach.conditionals[-1]
            found[at] = reach.level, _OPERATORS[key]
    return found


def break_line(words: list[Word], indent: int, width: int) -> None:
    """Sets `indent` on each word that starts a line."""
    _Line(words, indent, width).lay(0, len(words), indent + _CONTINUATION)


class _Line:
    def __init__(self, words: list[Word], indent: int, width: int) -> None:
        self.words = words
        self.width = width
        self.joints = _joints(words)
        self.partners = partners(words)
        # A last comma asks for one item on each line, and a table has one row on each.
        self.spread = {
            last
            for first, last in self.partners.items()
            if words[last - 1].key == ","
            or (words[first].key == words[first + 1].key == "[" and self.partners[first + 1] < last - 1)
        }
        self.widths = [0, *accumulate(len(word.text) + word.gap for word in words)]
        self.breaks = [0, *accumulate(word.forced or at in self.spread for at, word in enumerate(words))]
        self._start(0, indent)

    def _start(self, at: int, indent: int) -> None:
        self.words[at].indent = self.indent = indent
        self.origin = self.widths[at] + self.words[at].gap - indent

    def _is_whole(self, low: int, high: int) -> bool:
        return self.breaks[high] == self.breaks[low + 1]

    def _fits(self, high: int) -> bool:
        """Does the line in hand have room for all words before `high`?"""
        return self.widths[high] - self.origin <= self.width

    def _loosest(self, low: int, high: int) -> list[int]:
        joints, at = [], low
        while (at := self.partners.get(at, at) + 1) < high:
            joints += [at] * (at in self.joints)
        least = min((self.joints[at] for at in joints), default=None)
        return [at for at in joints if self.joints[at] == least]

    def lay(self, low: int, high: int, indent: int, *, spread: bool = False) -> None:
        """`indent` is for the lines after the first."""
        if not spread and self._is_whole(low, high) and self._fits(high):
            return
        joints = self._loosest(low, high)
        kind = self.joints[joints[0]][1] if joints else None
        if kind is None or (kind is _Joint.VALUE and self._hugs(joints[0], high, indent)):
            self._open_brackets(low, high, indent)
            return
        parts = list(pairwise([low, *joints, high]))
        short = all(last - first <= 3 for first, last in parts)
        filled = short and kind in _FILLED and not spread and self._is_whole(low, high)
        if kind is _Joint.BODY and indent == self.indent:
            indent += INDENT
        for first, last in parts:
            if first > low and not (filled and self._fits(last)):
                self._start(first, indent)
            flush = first > low and kind in (_Joint.CLAUSE, _Joint.VALUE, _Joint.BODY)
            self.lay(first, last, indent if flush else indent + INDENT)

    def _hugs(self, low: int, high: int, indent: int) -> bool:
        """A list, or a call that no line can hold, opens on the line of its `=`."""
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
        """It does if the line fits as far as the next bracket that could open."""
        if not self._is_whole(first, last + 1):
            return False
        later = (at + 1 for at in range(last, high) if self._may_open(at))
        return not self._may_open(first) or self._fits(next(later, high))

    def _may_open(self, first: int) -> bool:
        last = self.partners.get(first, first)
        is_index = self.words[first].key == "[" and not self.words[first].gap
        return last > first + 2 and not (is_index and self.widths[last] - self.widths[first] <= _SHORT_INDEX)

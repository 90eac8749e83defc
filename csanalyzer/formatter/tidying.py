"""Drops the punctuation that says nothing, and moves comments to where a line can break."""

from itertools import pairwise

from csanalyzer.formatter.breaks import is_operator
from csanalyzer.formatter.words import Word, partners

_BEFORE_VALUE = ("=", "+=", "-=", ",", "if", "when", "while", "until", "hold", "after", "assume")


def without_noise(words: list[Word]) -> list[Word]:
    """The words without semicolons, and without parentheses around a whole value.

    Parentheses inside a value may help the reader, and stay.
    """
    noise = {at for at, word in enumerate(words) if word.key == ";" and not word.pinned}
    for first, last in partners(words).items():
        if words[first].key == "(" and not (words[first].pinned or words[last].pinned) and _is_idle(words, first, last):
            noise |= {first, last}
    kept: list[Word] = []
    carried: list[str] = []
    for at, word in enumerate(words):
        if at not in noise:
            word.above, carried = carried + word.above, []
            kept.append(word)
            continue
        carried += word.above
        if word.remark and (kept[-1].remark or any(carried)):
            carried.append(word.remark)
        elif word.remark:
            kept[-1].remark = word.remark
        if word.key == "(":
            words[at + 1].gap = word.gap
    return kept


def _is_idle(words: list[Word], first: int, last: int) -> bool:
    """Do these parentheses enclose a whole value, or an empty list of parameters that may be left out?"""
    before, after = words[first - 1], words[last + 1]
    if last == first + 1:
        return words[first - 2].key in ("cluster", "event", "activity", "process")
    starts = before.key in ("(", "[") or (before.key in _BEFORE_VALUE and words[first].gap)
    return starts and (after.key in (")", "]", ",", ";") or after.block or after.depth is not None)


def with_commas(words: list[Word]) -> list[Word]:
    """The words with a comma between each two fields of a record, where the grammar lets it be left out."""
    ends: set[int] = set()
    brackets = partners(words)
    for first, last in brackets.items():
        if words[first].key == "{" and words[first - 2].key == "record" and words[first - 2].depth is not None:
            at = first
            while (at := at + 1) < last:
                if words[at].key == ":" and words[at - 2].key not in ("{", ",", ";"):
                    ends.add(at - 2)
                at = brackets.get(at, at)
    found = []
    for at, word in enumerate(words):
        found.append(word)
        if at in ends:
            found.append(Word(",", ",", gap=False, remark=word.remark, pinned=word.pinned))
            word.remark = None
    return found


def place_comments(words: list[Word]) -> None:
    """Move comments, in their order, to where a line can break: after a comma or a `{`, and before an operator."""
    for word, following in pairwise(words):
        ends_line = following.key == "," or (following.block and following.key == "{")
        if ends_line and not (word.pinned or following.pinned or following.remark or any(following.above)):
            word.remark, following.remark = None, word.remark
    for before, word, following in zip(words, words[1:], words[2:], strict=False):
        if not is_operator(word, following) or before.pinned or word.pinned or following.pinned:
            continue
        if word.remark and (before.remark or any(word.above) or before.block):
            word.above.append(word.remark)
        elif word.remark:
            before.remark = word.remark
        word.above, word.remark, following.above = word.above + following.above, None, []
    for before, word in pairwise(words):
        word.forced = bool(before.remark) or any(word.above) or before.pinned != word.pinned

"""Formats the text of a model, and checks that this has changed nothing but its layout."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise

from csanalyzer.diagnostics import Error, InvalidModel
from csanalyzer.formatter.breaks import break_line
from csanalyzer.formatter.tidying import place_comments, with_commas, without_noise
from csanalyzer.formatter.words import CLOSERS, INDENT, OPENERS, Word, read_words
from csanalyzer.model.core import INITIALIZATION
from csanalyzer.model.primitives import BUILT_IN_CALLS
from csanalyzer.syntax import names
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.lexer import tokenize
from csanalyzer.syntax.parser import parse
from csanalyzer.syntax.printer import show_file
from csanalyzer.syntax.source import normalise
from csanalyzer.syntax.stack import deep_stack

WIDTH = 120
_BUILT_IN_TYPES = ("bool", "int", "real", "signal")
_BUILT_IN = frozenset((*BUILT_IN_CALLS, *_BUILT_IN_TYPES, INITIALIZATION))
_USES = (t.Call, t.TypeName, t.Name)


def format_text(text: str, path: str = "<text>", width: int = WIDTH) -> str:
    """The formatted text, which is checked to have the same tree and comments.

    Raises `InvalidModel` if the text has syntax errors.
    """
    text = normalise(text)
    with deep_stack():
        written, errors = parse(text)
        if errors:
            raise InvalidModel(errors, text, path)
        file = _built_ins_in_lower_case(written)
        printed = show_file(t.rewrite(file, _keep_braces) if "wait" in text.lower() else file)
        # If dropping semicolons fails, keep them: one may be all that parts two words, as in `x: queue; of: int`.
        for tidy in (without_noise, list):
            result = _laid_out(with_commas(tidy(read_words(text, printed))), width)
            if result == text or (parse(result) == (file, []) and comments(result) == comments(text)):
                return result
    raise Error(f"cannot format {path} without changing it", "this is a fault in csanalyzer: please report it")


def comments(text: str) -> list[str]:
    return [comment for token in tokenize(text) for comment in (*token.comments, token.remark) if comment]


def _built_ins_in_lower_case(file: t.File) -> t.File:
    """Returns the file with the names of built-ins in lower case.

    A declared name hides a built-in, so a word stays as it is if the file declares it as written or in lower case. A
    file with an import stays as it is, since the import might declare any name.
    """
    nodes = list(t.walk(file))
    if any(isinstance(node, t.Import) for node in nodes):
        return file
    uses = (node.id if isinstance(node, t.Name) else node.name for node in nodes if isinstance(node, _USES))
    if all(word.islower() or word.lower() not in _BUILT_IN for word in uses):
        return file
    declaring = (node for node in nodes if not isinstance(node, (*_USES, t.ClusterDecl)))
    declared = {word for node in declaring for word in names.words(t.with_children(node, lambda _: ()))}

    def spelled(word: str, built_in: bool) -> str:
        return word.lower() if built_in and declared.isdisjoint((word, word.lower())) else word

    def respell(node: t.Node) -> t.Node:
        match node:
            case t.Call():
                return replace(node, name=spelled(node.name, node.name.lower() in BUILT_IN_CALLS))
            case t.TypeName():
                return replace(node, name=spelled(node.name, node.name.lower() in _BUILT_IN_TYPES))
            case t.ClusterDecl(condition=t.Name() as name):
                return replace(node, condition=replace(name, id=spelled(name.id, name.id.lower() == INITIALIZATION)))
            case _:  # no other node holds a built-in name
                return node

    return t.rewrite(file, respell)


def _keep_braces(node: t.Node) -> t.Node:
    """Gives each way of a `wait { ... }` a dummy comment, so that the printer keeps the braces.

    Without one it would shorten `wait { after d { } }` to `hold d`.
    """
    if isinstance(node, t.Wait) and node.ways[0].span != node.span:
        return replace(node, ways=tuple(replace(way, comments=("#",)) for way in node.ways))
    return node


def _laid_out(words: list[Word], width: int) -> str:
    place_comments(words)
    _space_out(words)
    for line in _statements(words):
        break_line(line, INDENT * (line[0].depth or 0), width)
    text: list[str] = []
    for before, word in zip([None, *words], words, strict=False):
        if word.indent is None or (before and word.pinned and word.pinned == before.pinned):
            text.append(" " * word.gap + word.text)
        else:
            margin = " " * (word.indent + INDENT * (word.key in CLOSERS))
            text += [f"\n{margin}{line}" if line else "\n" for line in _above(before, word)]
            text.append(f"\n{' ' * word.indent}{word.text}")
        if word.remark:
            text.append(f"  {word.remark}")
    return "".join(text)[1:]


def _statements(words: list[Word]) -> Iterator[list[Word]]:
    """Yields the words in groups, each of which would be one line if there were no limit on the width."""
    line = words[:1]
    for word, following in zip(words[1:], [*words[2:], words[-1]], strict=True):
        beside_block = word.block or (line[-1].block and word.key == "else")
        if word.depth is None and beside_block and (word.forced or following.key == "else"):
            word.depth = line[0].depth
        if word.depth is not None:
            yield line
            line = []
        line.append(word)
    yield line


def _space_out(words: list[Word]) -> None:
    """Add a blank line after the header, and around each declaration that has a block."""
    starts = [at for at, word in enumerate(words) if word.depth is not None]
    holds_declarations = [True]
    for first, following in pairwise(starts):
        apart = first == 0 and words[first].key == "model"
        for word in words[first:following]:
            if word.block and word.key == "{":
                words[first].above[:0] = [""] * holds_declarations[-1]
                holds_declarations.append(words[first].key == "module")
            elif word.block:
                holds_declarations.pop()
                apart = holds_declarations[-1]
        words[following].above[:0] = [""] * apart


def _above(before: Word | None, word: Word) -> list[str]:
    """Returns the comments and blank lines to write above a word.

    Several blank lines become one, and those at the start or end of a block are dropped.
    """
    if word.depth is None or word.key in ("{", "else"):
        return list(filter(None, word.above))
    lines = [line for blank, run in groupby(word.above, key=lambda one: not one) for line in ([""] if blank else run)]
    if lines[:1] == [""] and (before is None or before.key in OPENERS):
        del lines[0]
    if lines[-1:] == [""] and word.key in ("}", ""):
        del lines[-1]
    return lines

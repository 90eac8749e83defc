"""Parses sequences of statements or declarations, attaches comments to them, and recovers from syntax errors."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import TypeVar

from csanalyzer.diagnostics import Diagnostic
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.cursor import Cursor, Unparsable
from csanalyzer.syntax.lexer import Token

C = TypeVar("C", bound=t.Commented)
OUTSIDE_OBJECTS = ("cluster", "event", "activity", "object", "function", "report", "module")
_MAX_ERRORS = 100


class SequenceParser:
    """Parses sequences of statements or declarations, and recovers from the syntax errors in them.

    It collects those in `errors`, and in `unread` the words that it skipped. `keywords` are the words that start a
    declaration.
    """

    def __init__(self, cursor: Cursor, keywords: Collection[str]) -> None:
        self._cursor = cursor
        self.keywords = keywords
        self.errors: list[Diagnostic] = []
        self.unread: set[str] = set()

    def sequence(self, item: Callable[[], C], opener: Token | None, foreign: Collection[str] = ()) -> tuple[C, ...]:
        """Parse items up to the `}` that closes `opener`, or with no opener to the end of the file.

        An item with a syntax error is left out. A declaration with a `foreign` keyword cannot stand in this block, and
        so shows that the block was not closed.
        """
        items: list[C] = []
        while not (opener and self._cursor.accept("}")):
            if self._cursor.accept(";"):
                continue
            if self._cursor.peek().kind == "end" or self._declares(foreign):
                if opener:
                    self.errors.append(Unparsable("this `{` is never closed", opener.span, "add a `}`").diagnostic)
                break
            first = self._cursor.at
            try:
                items.append(self.commented(item(), first))
            except Unparsable as error:
                self.errors.append(error.diagnostic)
                self._recover(first, opener is not None)
        return tuple(items)

    def _declares(self, words: Collection[str]) -> bool:
        """Does one of the keywords come next, with a name after it on the same line?"""
        return (
            self._cursor.peek().key in words
            and self._cursor.peek(1).kind == "name"
            and not self._cursor.peek(1).starts_line
        )

    def _recover(self, first: int, in_block: bool) -> None:
        """Skip the item that starts at token `first`, up to where the next one is likely to start."""
        cursor = self._cursor
        failed, cursor.at, depth = cursor.at, first, 0
        unopened = not in_block and cursor.tokens[first].key in ("cluster", "event", "multi")
        foreign = ("module",) if cursor.tokens[first].key == "module" else OUTSIDE_OBJECTS
        give_up = len(self.errors) >= _MAX_ERRORS
        while (token := cursor.peek()).kind != "end":
            if cursor.at > first and cursor.at >= failed and not give_up:
                if depth <= 0 and in_block and token.key in ("}", ";"):
                    break
                resumes = token.kind == "name" or token.key in ("if", "for", "let", "stop", "in")
                # The item's `{` may be missing, so `depth` cannot be trusted: resume only at what is plainly a
                # declaration.
                if unopened:
                    resumes = self._declares(self.keywords) or (
                        cursor.starts_attribute() and cursor.tokens[cursor.at - 1].key == "}"
                    )
                if token.starts_line and resumes and (depth <= 0 or self._declares(foreign)):
                    break
            depth += {"{": 1, "}": -1}.get(token.key, 0)
            self.unread.add(cursor.take().text)

    def commented(self, node: C, first: int) -> C:
        """Return the node with the comments attached that stand on its tokens, which start at index `first`.

        The comments are removed from the tokens, so each goes to the innermost node only.
        """
        comments: list[str] = []
        remark = None
        for token in self._cursor.tokens[first : self._cursor.at]:
            comments += token.comments
            if token.remark and remark is None:
                remark = token.remark
            elif token.remark:
                comments.append(token.remark)
            token.comments, token.remark = (), None
        return replace(node, comments=tuple(comments), remark=remark) if comments or remark else node

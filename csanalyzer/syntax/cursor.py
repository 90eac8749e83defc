"""The parser's position in the tokens, and its messages for a token that it did not expect."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from csanalyzer.diagnostics import Diagnostic, Span
from csanalyzer.syntax.lexer import Token, tokenize

MAX_NESTING = 60
T = TypeVar("T")
_FOREIGN = {
    "&&": "write `and`",
    "&": "write `and`",
    "||": "write `or`",
    "|": "write `or`",
    "!": "write `not`",
    "%": "write `mod`",
    "^": "write `pow(a, b)`",
    "\u00d7": "write `*`",
    "\u2013": "this is a dash: write `-`",
    "\u2014": "this is a dash: write `-`",
    '"': "the language has no strings: use a symbol of a type such as `{idle, busy}`",
}


class Unparsable(Exception):
    """A syntax error. `SequenceParser` catches it, and goes on at the next statement or declaration."""

    def __init__(self, message: str, span: Span, hint: str | None = None) -> None:
        self.diagnostic = Diagnostic("syntax-error", message, span, hint=hint)


class Cursor:
    """The tokens of a text, and the index `at` of the next one. Tokens are matched by `Token.key`."""

    def __init__(self, text: str, path: str = "") -> None:
        self.tokens = tokenize(text, path)
        self.at = 0
        self.depth = 0

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.at + ahead, len(self.tokens) - 1)]

    def sees(self, *keys: str) -> bool:
        return self.tokens[self.at].key in keys

    def take(self) -> Token:
        """Consume and return the next token. At the end of the text it keeps returning the "end" token."""
        token = self.tokens[self.at]
        self.at += token.kind != "end"
        return token

    def accept(self, *keys: str) -> Token | None:
        """Consume the next token if it has one of the keys."""
        return self.take() if self.sees(*keys) else None

    def accept_keyword(self, key: str) -> bool:
        """Consume the keyword if it comes next, unless the word starts the declaration of an attribute or signal."""
        return self.sees(key) and not self.starts_attribute() and bool(self.take())

    def expect(self, key: str, hint: str | None = None) -> Token:
        if not self.sees(key):
            raise self.unexpected(f"`{key}`", hint)
        return self.take()

    def name(self, what: str) -> Token:
        """Consume a name. `what` describes it in the error if something else stands there."""
        token = self.peek()
        if token.kind == "reserved":
            raise self.unexpected(what, f"`{token.key}` is a reserved word: choose another name")
        if token.kind != "name":
            raise self.unexpected(what)
        return self.take()

    def unexpected(self, wanted: str, hint: str | None = None) -> Unparsable:
        """The error to raise because the next token is not `wanted`."""
        token = self.peek()
        found = "the end of the file" if token.kind == "end" else f"`{token.text}`"
        if token.key == "/" and self.peek(1).key in ("/", "*"):
            hint = "`#` starts a comment"
        if token.kind == "other":
            hint = _FOREIGN.get(token.text, hint)
            if not token.text.isprintable():
                found = f"the character U+{ord(token.text[0]):04X}"
        return Unparsable(f"expected {wanted}, found {found}", token.span, hint or f"write {wanted} here")

    def since(self, start: Token) -> Span:
        """The span from `start` to the last token consumed on its line."""
        line, column, length = start.span[:3]
        at = self.at - 1
        while at > 0 and self.tokens[at].span.line > line:
            at -= 1
        last = self.tokens[at].span
        return start.span._replace(length=max(length, last.column + last.length - column))

    def listed(self, item: Callable[[], T], closer: str) -> tuple[T, ...]:
        """Parse items with commas between them, and consume `closer`. A comma may follow the last."""
        items = []
        while not self.accept(closer):
            items.append(item())
            if not self.accept(",") and not self.sees(closer):
                raise self.unexpected(f"`,` or `{closer}`")
        return tuple(items)

    def starts_attribute(self) -> bool:
        """Does an attribute or a signal start here: a name followed by `:` or `[`, or by `(...)` and then `:`?"""
        if self.peek().kind != "name":
            return False
        if self.peek(1).key != "(":
            return self.peek(1).key in (":", "[")
        ahead, depth = 2, 1
        while depth and self.peek(ahead).kind != "end" and ahead < 1000:
            depth += {"(": 1, ")": -1}.get(self.peek(ahead).key, 0)
            ahead += 1
        return self.peek(ahead).key == ":"

    def deepen(self, by: int) -> None:
        """Raise if `by` more levels would nest the tree too deeply."""
        if self.depth + by > MAX_NESTING:
            raise Unparsable(
                f"this is nested more than {MAX_NESTING} deep",
                self.peek().span,
                "move a part into a `function` or a `let`",
            )

    @contextmanager
    def nested(self) -> Iterator[None]:
        """Count one more level of nesting for what is parsed inside."""
        self.deepen(1)
        self.depth += 1
        try:
            yield
        finally:
            self.depth -= 1

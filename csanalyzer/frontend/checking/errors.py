"""The errors that checking finds, and phrases that several of them share."""

from collections.abc import Container, Iterable

from csanalyzer.diagnostics import Diagnostic, Span, did_you_mean
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show_type

MOST_SUGGESTIONS = 100  # only this many errors get a "did you mean", since each searches all names


class ErrorLog(list[Diagnostic]):
    """The errors found in one file, in the order in which they were found.

    `unread` holds the words in text that the parser skipped after a syntax error.
    """

    def __init__(self, unread: Container[str]) -> None:
        super().__init__()
        self._unread = unread

    def add(self, rule: str, message: str, span: Span, hint: str | None) -> None:
        self.append(Diagnostic(rule, message, span, hint=hint))

    def mistyped(self, message: str, span: Span, hint: str) -> None:
        self.add("type-error", message, span, hint)

    def unknown(self, what: str, name: str, span: Span, known: Iterable[str], hint: str) -> None:
        """Report a name that is not declared. The hint suggests a similar one of `known`, or else is `hint`."""
        # A name in text that did not parse may well be declared there.
        if name not in self._unread:
            close = len(self) < MOST_SUGGESTIONS and did_you_mean(name, known)
            self.add("name-error", f"unknown {what} `{name}`", span, close or hint)


def first_is(earlier: Span, later: Span) -> str:
    """The hint for a name that is declared twice."""
    where = "" if earlier.path == later.path else f" of {earlier.path or 'the importing file'}"
    return f"the first is in line {earlier.line}{where}: rename one of them"


def describe(expr: t.Expr) -> str:
    """What a checked expression is, as a message puts it after "`x` is"."""
    if isinstance(expr, t.Name) and expr.kind == "symbol":
        return "a symbol of another type"
    return f"of type `{show_type(expr.type)}`"


def a(noun: str) -> str:
    """The noun with its indefinite article."""
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"

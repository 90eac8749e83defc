"""Fits expressions to the types that their places need."""

from collections.abc import Callable, Sequence

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.checking.errors import ErrorLog, describe
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.model import types
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show, show_type


class Fitter:
    """Checks that expressions have the types that their places need, and inserts the conversions.

    `infer` gives a written expression its type. Methods with a `context` take written expressions and infer first; the
    others take checked ones. A `place` is the phrase by which messages name the spot, such as "a delay".
    """

    def __init__(self, infer: Callable[[t.Expr, Context], t.Expr], errors: ErrorLog) -> None:
        self.infer, self._errors = infer, errors

    def fit(self, expr: t.Expr, wanted: t.Type, place: str) -> t.Expr:
        """Returns the checked expression as a value of type `wanted`.

        It is wrapped in a `Fit` if it needs a conversion or a test at run time. It is an error if the two types share
        no value, or if a real stands for an integer.
        """
        have, want = types.shape(expr.type), types.shape(wanted)
        if "unknown" in (have, want):
            return expr
        if have == "real" and want in ("int", "mixed"):
            message = f"`{show(expr) or place}` is a real, but {place} needs an integer"
            self._errors.mistyped(message, expr.span, "round it with `floor` or `ceil`, or divide with `div`")
        elif not types.share_a_value(expr.type, wanted):
            message = f"{place} needs `{show_type(wanted)}`, but `{show(expr)}` is {describe(expr)}"
            self._errors.mistyped(message, expr.span, _misfit_hint(expr, wanted))
        value = types.integer_value(expr)
        exact = expr.type if value is None else t.RangeType(expr, expr)
        checked = not types.contains(wanted, exact)
        if not checked and have == want:
            return expr
        return t.Fit(expr, checked, place, type=wanted, span=expr.span)

    def as_number(self, expr: t.Expr, place: str) -> t.Expr:
        """Fits the checked expression to `int` if all the numbers in its type are integers, and otherwise to `real`."""
        return self.fit(expr, t.INT if types.shape(expr.type) in ("int", "mixed") else t.REAL, place)

    def unify(self, choices: list[t.Expr], span: Span) -> tuple[t.Type, list[t.Expr]]:
        """A type that holds all the checked alternatives of a choice, and each of them fitted to it."""
        if any(types.shape(choice.type) == "real" for choice in choices):
            choices = [self.as_number(choice, "a choice among reals") for choice in choices]
        type_ = choices[0].type
        for choice in choices[1:]:
            joined = types.join(type_, choice.type)
            if joined is None:
                message = f"`{show(choices[0])}` and `{show(choice)}` have no type in common"
                self._errors.mistyped(message, span, "give every case the same type")
            type_ = joined or t.UNKNOWN
        return type_, [self.fit(choice, type_, "a choice") for choice in choices]

    def expect(self, expr: t.Expr, wanted: t.Type, context: Context, place: str) -> t.Expr:
        return self.fit(self.infer(expr, context), wanted, place)

    def test(self, expr: t.Expr, context: Context, place: str) -> t.Expr:
        return self.expect(expr, t.BOOL, context, place)

    def number(self, expr: t.Expr, context: Context, place: str) -> t.Expr:
        return self.as_number(self.infer(expr, context), place)

    def ranking(self, expr: t.Expr, context: Context, place: str) -> t.Expr:
        """Check a key by which things are ranked, so it must have an order."""
        key = self.infer(expr, context)
        if types.shape(key.type) in ("record", "queue"):
            self._errors.mistyped(f"{place} needs something that has an order", key.span, "use a number or a symbol")
        return key

    def measure(self, expr: t.Expr, context: Context, place: str) -> t.Expr:
        """Check a value that goes into a statistic: a number, or a bool that counts as 0 or 1."""
        value = self.infer(expr, context)
        return value if value.type == t.BOOL else self.as_number(value, place)

    def queue(self, expr: t.Expr, context: Context, user: str) -> t.Expr:
        queue = self.infer(expr, context)
        if types.shape(queue.type) not in ("queue", "unknown"):
            message = f"`{user}` needs a queue, but `{show(queue)}` is {describe(queue)}"
            self._errors.mistyped(message, queue.span, "declare it as `queue of T` or `stack of T`")
        return queue

    def arguments(
        self, name: str, args: Sequence[t.Expr], wanted: Sequence[t.Type], context: Context, span: Span
    ) -> tuple[t.Expr, ...]:
        self.takes(name, len(wanted), args, span)
        padded = [*wanted, *[t.UNKNOWN] * len(args)]
        return tuple(
            self.expect(arg, type_, context, f"argument {at} of `{name}`")
            for at, (arg, type_) in enumerate(zip(args, padded, strict=False), 1)
        )

    def takes(self, name: str, wanted: int, args: Sequence[t.Expr], span: Span) -> bool:
        """Does the call of `name` have `wanted` arguments? If not, that is reported."""
        if len(args) != wanted:
            message = f"`{name}` takes {wanted} argument{'s' * (wanted != 1)}, not {len(args)}"
            self._errors.mistyped(
                message, span, "add what is missing" if len(args) < wanted else "remove what is too much"
            )
        return len(args) == wanted


def _misfit_hint(expr: t.Expr, wanted: t.Type) -> str:
    if wanted == t.BOOL:
        return f"compare it with something, as in `{show(expr)} > 0`" if types.numbers(expr.type) else "write a test"
    if expr.type == t.BOOL and types.numbers(wanted):
        return f"write `if {show(expr)} then 1 else 0`"
    if types.symbols(wanted):
        return f"its values are {show_type(wanted, expand=True)}"
    return "the two types share no value"

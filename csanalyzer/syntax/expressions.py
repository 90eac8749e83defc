"""Parses expressions and types."""

from dataclasses import replace
from fractions import Fraction
from typing import cast

from csanalyzer.syntax import tree as t
from csanalyzer.syntax.cursor import Cursor, Unparsable
from csanalyzer.syntax.lexer import Token

MAX_CASES = 200
_COMPARISONS = ("==", "=", "!=", "<", "<=", ">", ">=")
_AGGREGATES = ("count", "sum", "argmin", "argmax")


class ExpressionParser:
    """Parses expressions by recursive descent, with a method for each level of precedence.

    It parses types too, because their bounds are expressions.
    """

    def __init__(self, cursor: Cursor) -> None:
        self._cursor = cursor

    def expression(self) -> t.Expr:
        with self._cursor.nested():
            return self._logic("or")

    def value(self) -> t.Expr:
        """Parse `= expression`, or `:= expression`."""
        if not self._cursor.accept(":="):
            self._cursor.expect("=")
        return self.expression()

    def _logic(self, op: str) -> t.Expr:
        start = self._cursor.peek()
        operands = []
        while True:
            operands.append(self._logic("and") if op == "or" else self._negation())
            if not self._cursor.accept(op):
                break
        return t.Logic(op, tuple(operands), span=self._cursor.since(start)) if operands[1:] else operands[0]

    def _negation(self) -> t.Expr:
        cursor = self._cursor
        start = cursor.peek()
        if cursor.accept("not"):
            with cursor.nested():
                return t.Unary("not", self._negation(), span=cursor.since(start))
        left = self._sum()
        if not (sign := cursor.accept(*_COMPARISONS)):
            return left
        right = self._sum()
        if cursor.sees(*_COMPARISONS):
            raise Unparsable("comparisons do not chain", cursor.peek().span, "write `a < b and b < c`")
        return t.Compare("==" if sign.key == "=" else sign.key, left, right, span=cursor.since(start))

    def _sum(self) -> t.Expr:
        start = self._cursor.peek()
        signs, terms = ["+"], [self._product()]
        while sign := self._cursor.accept("+", "-"):
            signs.append(sign.key)
            terms.append(self._product())
        return t.Sum(tuple(signs), tuple(terms), span=self._cursor.since(start)) if terms[1:] else terms[0]

    def _product(self) -> t.Expr:
        cursor = self._cursor
        start = cursor.peek()
        left, factors = self._unary(), 0
        while sign := cursor.accept("*", "/", "div", "mod"):
            if cursor.sees("*", "/") and cursor.peek().key == sign.key:
                hint = "write `pow(a, b)`" if sign.key == "*" else "`div` divides integers, and `#` starts a comment"
                raise cursor.unexpected("a value", hint)
            cursor.deepen(factors := factors + 1)
            left = t.Product(cast(t.ProductOp, sign.key), left, self._unary(), span=cursor.since(start))
        return left

    def _unary(self) -> t.Expr:
        start = self._cursor.peek()
        if self._cursor.accept("-"):
            with self._cursor.nested():
                return t.Unary("-", self._unary(), span=self._cursor.since(start))
        return self.postfix()

    def postfix(self, *, calls: bool = True) -> t.Expr:
        """Parse an operand with the indices and fields after it.

        Unless `calls`, a `(` after a field is not consumed.
        """
        cursor = self._cursor
        start = cursor.peek()
        expr, fields = self._primary(), 0
        if isinstance(expr, t.Name) and cursor.sees("["):
            expr = t.Index(expr, self._subscripts(), span=cursor.since(start))
        while cursor.accept("."):
            cursor.deepen(fields := fields + 1)
            name, indices = cursor.name("a field's name").text, self._subscripts()
            args = cursor.listed(self.expression, ")") if calls and cursor.accept("(") else None
            expr = t.Member(expr, name, indices, args) if indices or args is not None else t.Field(expr, name)
            expr = replace(expr, span=cursor.since(start))
        return expr

    def _subscripts(self) -> tuple[t.Expr, ...]:
        indices: list[t.Expr] = []
        while self._cursor.accept("["):
            indices += self._cursor.listed(self.expression, "]")
        return tuple(indices)

    def row(self) -> t.Row:
        """Parse `[a, b, c]` in a constant table."""
        cursor = self._cursor
        start = cursor.expect("[", "a table lists its values, as in `[3, 2, 4]`")
        with cursor.nested():
            items = cursor.listed(lambda: self.row() if cursor.sees("[") else self.expression(), "]")
        return t.Row(items, span=cursor.since(start))

    def _primary(self) -> t.Expr:
        cursor = self._cursor
        token = cursor.peek()
        if token.kind == "number":
            return _number(cursor.take())
        if token.kind == "name":
            cursor.take()
            return self._call(token) if cursor.accept("(") else t.Name(token.text, span=token.span)
        if cursor.accept("true", "false"):
            return t.Literal(token.key == "true", token.key, span=token.span)
        if cursor.accept("now"):
            return t.Now(span=token.span)
        if cursor.accept("("):
            inner = self.expression()
            cursor.expect(")", f"the `(` in line {token.span.line} is still open")
            return inner
        if cursor.sees("if"):
            return self._conditional()
        if cursor.accept("for"):
            if not (word := cursor.accept("all", "some")):
                raise cursor.unexpected("`all` or `some`", "write `for all i in T: ...` or `for some i in T: ...`")
            return self._aggregate(word.key, token)
        if cursor.sees("["):
            raise cursor.unexpected("a value", "only a constant can be a table: `const name = [3, 2, 4]`")
        raise cursor.unexpected("a value", "write a number, a name or an expression in parentheses")

    def _conditional(self) -> t.Expr:
        cases: list[tuple[Token, t.Expr, t.Expr]] = []
        while start := self._cursor.accept("if"):
            if len(cases) == MAX_CASES:
                raise Unparsable(f"more than {MAX_CASES} cases in a row", start.span, "use an array")
            test = self.expression()
            self._cursor.expect("then", "a value is chosen by `if c then a else b`")
            cases.append((start, test, self.expression()))
            self._cursor.expect("else", "a value is chosen by `if c then a else b`")
        result = self.expression()
        for start, test, then in reversed(cases):
            result = t.Conditional(test, then, result, span=self._cursor.since(start))
        return result

    def _call(self, name: Token) -> t.Expr:
        cursor = self._cursor
        if name.key in _AGGREGATES and cursor.peek(1).key == "in":
            aggregate = self._aggregate(name.key, name)
            cursor.expect(")")
            return replace(aggregate, span=cursor.since(name))
        groups = cursor.listed(lambda: self._argument(name.key == "discrete"), ")")
        if len({len(group) for group in groups}) > 1:
            raise Unparsable("a value has no weight", cursor.since(name), "write `discrete(value: weight, ...)`")
        args = tuple(arg for group in groups for arg in group)
        if groups and len(groups[0]) == 2:
            return t.Call("discrete", args, "draw", span=cursor.since(name))
        return t.Call(name.text, args, span=cursor.since(name))

    def _argument(self, weighted: bool) -> tuple[t.Expr, ...]:
        value = self.expression()
        return (value, self.expression()) if weighted and self._cursor.accept(":") else (value,)

    def _aggregate(self, op: str, start: Token) -> t.Aggregate:
        variable, domain = self.binder()
        where = self.expression() if self._cursor.accept("where") else None
        self._cursor.expect(":")
        return t.Aggregate(
            cast(t.AggregateOp, op), variable, domain, where, self.expression(), span=self._cursor.since(start)
        )

    def binder(self) -> tuple[t.Param, t.Type]:
        """Parse `i in T`, and return the variable, as yet without a type, and the domain."""
        name = self._cursor.name("a variable's name")
        self._cursor.expect("in", "write `i in 1..n`")
        return t.Param(name.text, t.UNKNOWN, span=name.span), self.type()

    def type(self) -> t.Type:
        with self._cursor.nested():
            return self._type()

    def _type(self) -> t.Type:
        cursor = self._cursor
        start, second = cursor.peek(), cursor.peek(1)
        if cursor.accept("{"):
            return t.EnumType(cursor.listed(self._member, "}"), span=cursor.since(start))
        two_words = (
            (start.key in ("pos", "nonneg") and second.key in ("int", "real"))
            or (start.key, second.key) == ("multi", "signal")
            or (start.key in ("queue", "stack") and second.key == "of")
        )
        if two_words:
            cursor.at += 2
            if start.key == "multi":
                return t.SignalType(True, span=cursor.since(start))
            if second.key != "of":
                sign = "pos" if start.key == "pos" else "nonneg"
                return t.NumberType(second.key == "int", sign, span=cursor.since(start))  # type: ignore[arg-type]
            item = self.type()
            key = cursor.name("a field's name").text if cursor.accept_keyword("by") else None
            return t.QueueType(item, start.key == "stack", key, span=cursor.since(start))
        if start.kind not in ("name", "number") and not cursor.sees("-", "("):
            raise cursor.unexpected("a type", "such as `bool`, `nonneg int`, `1..n`, `{idle, busy}` or `queue of T`")
        low = self._sum()
        if cursor.accept(".."):
            return t.RangeType(low, self._sum(), span=cursor.since(start))
        if isinstance(low, t.Name):
            return t.TypeName(low.id, span=low.span)
        if isinstance(low, t.Index | t.Field | t.Member):
            return t.ItemsOf(low, span=low.span)
        raise Unparsable("a value is not a type", low.span, "write a range with both ends, such as `1..n`")

    def _member(self) -> str | t.RangeType:
        start = self._cursor.peek()
        if start.kind == "reserved":
            self._cursor.name("a symbol")
        low = self._sum()
        if self._cursor.accept(".."):
            return t.RangeType(low, self._sum(), span=self._cursor.since(start))
        return low.id if isinstance(low, t.Name) else t.RangeType(low, low, span=low.span)


def _number(token: Token) -> t.Literal:
    digits, _, exponent = token.text.lower().partition("e")
    if len(token.text) > 300 or len(digits) + abs(int(exponent or 0)) > 305:
        raise Unparsable("this number is out of reach", token.span, "numbers go from 1e-300 to 1e300")
    value = int(token.text) if token.text.isdigit() else Fraction(token.text)
    return t.Literal(value, token.text, span=token.span)

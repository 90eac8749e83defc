"""The grammar of expressions and types."""

from dataclasses import replace
from fractions import Fraction
from typing import cast

from csanalyzer.syntax import tree as t
from csanalyzer.syntax.cursor import Cursor, Unparsable
from csanalyzer.syntax.lexer import Token

MAX_CASES = 200
_COMPARISONS = ("==", "=", "!=", "<", "<=", ">", ">=")
_AGGREGATES = ("count", "sum", "argmin", "argmax")


class ExpressionParser(Cursor):
    def expression(self) -> t.Expr:
        with self.nested():
            return self._logic("or")

    def _logic(self, op: str) -> t.Expr:
        start = self.peek()
        operands = []
        while True:
            operands.append(self._logic("and") if op == "or" else self._negation())
            if not self.accept(op):
                break
        return t.Logic(op, tuple(operands), span=self.since(start)) if operands[1:] else operands[0]

    def _negation(self) -> t.Expr:
        start = self.peek()
        if self.accept("not"):
            with self.nested():
                return t.Unary("not", self._negation(), span=self.since(start))
        left = self._sum()
        if not (sign := self.accept(*_COMPARISONS)):
            return left
        right = self._sum()
        if self.sees(*_COMPARISONS):
            raise Unparsable("comparisons do not chain", self.peek().span, "write `a < b and b < c`")
        return t.Compare("==" if sign.key == "=" else sign.key, left, right, span=self.since(start))

    def _sum(self) -> t.Expr:
        start = self.peek()
        signs, terms = ["+"], [self._product()]
        while sign := self.accept("+", "-"):
            signs.append(sign.key)
            terms.append(self._product())
        return t.Sum(tuple(signs), tuple(terms), span=self.since(start)) if terms[1:] else terms[0]

    def _product(self) -> t.Expr:
        start = self.peek()
        left, factors = self._unary(), 0
        while sign := self.accept("*", "/", "div", "mod"):
            if self.sees("*", "/") and self.peek().key == sign.key:
                hint = "write `pow(a, b)`" if sign.key == "*" else "`div` divides integers, and `#` starts a comment"
                raise self.unexpected("a value", hint)
            self.deepen(factors := factors + 1)
            left = t.Product(cast(t.ProductOp, sign.key), left, self._unary(), span=self.since(start))
        return left

    def _unary(self) -> t.Expr:
        start = self.peek()
        if self.accept("-"):
            with self.nested():
                return t.Unary("-", self._unary(), span=self.since(start))
        return self.postfix()

    def postfix(self, *, calls: bool = True) -> t.Expr:
        start = self.peek()
        expr, fields = self._primary(), 0
        if isinstance(expr, t.Name) and self.sees("["):
            expr = t.Index(expr, self._subscripts(), span=self.since(start))
        while self.accept("."):
            self.deepen(fields := fields + 1)
            name, indices = self.name("a field's name").text, self._subscripts()
            args = self.listed(self.expression, ")") if calls and self.accept("(") else None
            expr = t.Member(expr, name, indices, args) if indices or args is not None else t.Field(expr, name)
            expr = replace(expr, span=self.since(start))
        return expr

    def _subscripts(self) -> tuple[t.Expr, ...]:
        indices: list[t.Expr] = []
        while self.accept("["):
            indices += self.listed(self.expression, "]")
        return tuple(indices)

    def row(self) -> t.Row:
        start = self.expect("[", "a table lists its values, as in `[3, 2, 4]`")
        with self.nested():
            items = self.listed(lambda: self.row() if self.sees("[") else self.expression(), "]")
        return t.Row(items, span=self.since(start))

    def _primary(self) -> t.Expr:
        token = self.peek()
        if token.kind == "number":
            return _number(self.take())
        if token.kind == "name":
            self.take()
            return self._call(token) if self.accept("(") else t.Name(token.text, span=token.span)
        if self.accept("true", "false"):
            return t.Literal(token.key == "true", token.key, span=token.span)
        if self.accept("now"):
            return t.Now(span=token.span)
        if self.accept("("):
            inner = self.expression()
            self.expect(")", f"the `(` in line {token.span.line} is still open")
            return inner
        if self.sees("if"):
            return self._conditional()
        if self.accept("for"):
            if not (word := self.accept("all", "some")):
                raise self.unexpected("`all` or `some`", "write `for all i in T: ...` or `for some i in T: ...`")
            return self._aggregate(word.key, token)
        if self.sees("["):
            raise self.unexpected("a value", "only a constant can be a table: `const name = [3, 2, 4]`")
        raise self.unexpected("a value", "write a number, a name or an expression in parentheses")

    def _conditional(self) -> t.Expr:
        cases: list[tuple[Token, t.Expr, t.Expr]] = []
        while start := self.accept("if"):
            if len(cases) == MAX_CASES:
                raise Unparsable(f"more than {MAX_CASES} cases in a row", start.span, "use an array")
            test = self.expression()
            self.expect("then", "a value is chosen by `if c then a else b`")
            cases.append((start, test, self.expression()))
            self.expect("else", "a value is chosen by `if c then a else b`")
        result = self.expression()
        for start, test, then in reversed(cases):
            result = t.Conditional(test, then, result, span=self.since(start))
        return result

    def _call(self, name: Token) -> t.Expr:
        if name.key in _AGGREGATES and self.peek(1).key == "in":
            aggregate = self._aggregate(name.key, name)
            self.expect(")")
            return replace(aggregate, span=self.since(name))
        groups = self.listed(lambda: self._argument(name.key == "discrete"), ")")
        if len({len(group) for group in groups}) > 1:
            raise Unparsable("a value has no weight", self.since(name), "write `discrete(value: weight, ...)`")
        args = tuple(arg for group in groups for arg in group)
        if groups and len(groups[0]) == 2:
            return t.Call("discrete", args, "draw", span=self.since(name))
        return t.Call(name.text, args, span=self.since(name))

    def _argument(self, weighted: bool) -> tuple[t.Expr, ...]:
        value = self.expression()
        return (value, self.expression()) if weighted and self.accept(":") else (value,)

    def _aggregate(self, op: str, start: Token) -> t.Aggregate:
        variable, domain = self.binder()
        where = self.expression() if self.accept("where") else None
        self.expect(":")
        return t.Aggregate(cast(t.AggregateOp, op), variable, domain, where, self.expression(), span=self.since(start))

    def binder(self) -> tuple[t.Param, t.Type]:
        name = self.name("a variable's name")
        self.expect("in", "write `i in 1..n`")
        return t.Param(name.text, t.UNKNOWN, span=name.span), self.type()

    def type(self) -> t.Type:
        with self.nested():
            return self._type()

    def _type(self) -> t.Type:
        start, second = self.peek(), self.peek(1)
        if self.accept("{"):
            return t.EnumType(self.listed(self._member, "}"), span=self.since(start))
        two_words = (
            (start.key in ("pos", "nonneg") and second.key in ("int", "real"))
            or (start.key, second.key) == ("multi", "signal")
            or (start.key in ("queue", "stack") and second.key == "of")
        )
        if two_words:
            self.at += 2
            if start.key == "multi":
                return t.SignalType(True, span=self.since(start))
            if second.key != "of":
                sign = "pos" if start.key == "pos" else "nonneg"
                return t.NumberType(second.key == "int", sign, span=self.since(start))  # type: ignore[arg-type]
            item = self.type()
            key = self.name("a field's name").text if self.accept_keyword("by") else None
            return t.QueueType(item, start.key == "stack", key, span=self.since(start))
        if start.kind not in ("name", "number") and not self.sees("-", "("):
            raise self.unexpected("a type", "such as `bool`, `nonneg int`, `1..n`, `{idle, busy}` or `queue of T`")
        low = self._sum()
        if self.accept(".."):
            return t.RangeType(low, self._sum(), span=self.since(start))
        if isinstance(low, t.Name):
            return t.TypeName(low.id, span=low.span)
        if isinstance(low, t.Index | t.Field | t.Member):
            return t.ItemsOf(low, span=low.span)
        raise Unparsable("a value is not a type", low.span, "write a range with both ends, such as `1..n`")

    def _member(self) -> str | t.RangeType:
        start = self.peek()
        if start.kind == "reserved":
            self.name("a symbol")
        low = self._sum()
        if self.accept(".."):
            return t.RangeType(low, self._sum(), span=self.since(start))
        return low.id if isinstance(low, t.Name) else t.RangeType(low, low, span=low.span)


def _number(token: Token) -> t.Literal:
    digits, _, exponent = token.text.lower().partition("e")
    if len(token.text) > 300 or len(digits) + abs(int(exponent or 0)) > 305:
        raise Unparsable("this number is out of reach", token.span, "numbers go from 1e-300 to 1e300")
    value = int(token.text) if token.text.isdigit() else Fraction(token.text)
    return t.Literal(value, token.text, span=token.span)

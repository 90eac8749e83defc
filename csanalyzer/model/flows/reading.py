"""How an expression depends on the flowing attributes."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import reduce

from csanalyzer.diagnostics import Diagnostic, Span
from csanalyzer.model.core import DRAWS
from csanalyzer.model.flows.algebra import ONE, ZERO, Linear, chosen, negated, over, plus, times
from csanalyzer.model.flows.draft import Draft
from csanalyzer.model.statements import StatementChecker
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import bound_to
from csanalyzer.syntax.printer import show

_MAX_NODES = 20_000
_MAX_CASES = 5


class Refusal(Exception):
    """A use of a flow whose true value cannot be given."""

    def __init__(self, message: str, span: Span, hint: str) -> None:
        super().__init__(message)
        self.diagnostic = Diagnostic("type-error", message, span, hint=hint)


class NotLinear(Exception):
    def __init__(self, expr: t.Expr) -> None:
        super().__init__(show(expr))
        self.expr = expr


def name_of(place: t.Expr) -> str:
    return getattr(place.array if isinstance(place, t.Index) else place, "id", "")


class Reader:
    """For a file in which no local hides a declared name. `checked` holds the places where a value may not fit."""

    def __init__(self, checker: StatementChecker, flows: set[str], checked: Collection[Span]) -> None:
        self.checker = checker
        self.flows = flows
        self.draft = Draft(checker)
        self._checked = checked
        self._functions: dict[str, frozenset[str]] = {}
        self._checks: set[str] = set()

    def reads(self, *roots: t.Node) -> frozenset[str]:
        """The attributes under the roots, and in the functions that they call."""
        found: set[str] = set()
        for node in t.walk(*roots):
            name = node.id if isinstance(node, t.Name) else node.name if isinstance(node, t.TypeName) else ""
            if isinstance(self.checker.values.get(name), t.Attribute):
                found.add(name)
            elif isinstance(node, t.Call) and (function := self.checker.functions.get(node.name)) and function.body:
                if node.name not in self._functions:
                    self._functions[node.name] = self.reads(function.body)
                found |= self._functions[node.name]
        return frozenset(found)

    def touches(self, *roots: t.Node) -> bool:
        return not self.reads(*roots).isdisjoint(self.flows)

    def is_flow(self, node: t.Node) -> bool:
        return isinstance(node, t.Name | t.Index) and name_of(node) in self.flows

    def built_in(self, node: t.Node) -> str:
        declared = (self.checker.functions, self.checker.types, self.checker.signals)
        return node.name.lower() if isinstance(node, t.Call) and all(node.name not in one for one in declared) else ""

    def draws(self, root: t.Node) -> bool:
        return any(self.built_in(node) in DRAWS for node in t.walk(root))

    def moving(self, node: t.Node) -> Iterator[t.Expr]:
        """The flowing attributes whose value it takes on. A comparison only changes at a crossing."""
        if isinstance(node, t.Expr) and self.is_flow(node):
            yield node
            for index in getattr(node, "indices", ()):
                yield from self.moving(index)
        elif not isinstance(node, t.Compare):
            for child in t.children(node):
                yield from self.moving(child)

    def moves(self, *roots: t.Node) -> bool:
        return any(True for root in roots for _ in self.moving(root))

    def with_values(self, node: t.N, value: Callable[[t.Expr], t.Expr], *, in_tests: bool) -> t.N:
        """With something else in the place of each flowing attribute."""
        if isinstance(node, t.Compare) and not in_tests:
            return node
        if isinstance(node, t.Index):
            indices = tuple(self.with_values(index, value, in_tests=in_tests) for index in node.indices)
            node = replace(node, indices=indices)
        elif not isinstance(node, t.Name):
            node = t.with_children(node, lambda child: self.with_values(child, value, in_tests=in_tests))
        return value(node) if isinstance(node, t.Expr) and self.is_flow(node) else node  # type: ignore[return-value]

    # Bringing the flows into the open

    def inlined(self, expr: t.Expr) -> t.Expr:
        """With no function that reads a flow, or is given one."""

        def change(node: t.Node) -> t.Node:
            function = self.checker.functions.get(node.name) if isinstance(node, t.Call) else None
            if not (isinstance(node, t.Call) and function and function.body):
                return node
            if not (self.touches(function.body) or self.moves(*node.args)):
                return node
            values = {
                param.name: self._fitted(arg, param.type, f"{function.name}_{param.name}")
                for param, arg in zip(function.params, node.args, strict=True)
            }
            body = self.inlined(bound_to(function.body, values, self.draft.names))
            return self.bounded(self._fitted(body, function.result, f"{function.name}_result", function.body.span))

        return t.rewrite(expr, change)

    def _fitted(self, value: t.Expr, type_: t.Type, wanted: str, span: Span | None = None) -> t.Expr:
        """A function's types are still checked once it is written out."""
        if (span or value.span) not in self._checked or self.moves(value):
            return value
        name, local = self.draft[wanted], self.draft["value"]
        if name not in self._checks:
            self._checks.add(name)
            self.draft.add(t.Function(name, (t.Param(local, type_),), type_, t.Name(local), span=value.span))
        return t.Call(name, (value,), span=value.span)

    def expanded(self, expr: t.Expr) -> t.Expr:
        """Inlined, and with `abs`, `min` and `max` of a flow as the cases that they are."""

        def cases(node: t.Node) -> t.Node:
            name = self.built_in(node)
            if not (isinstance(node, t.Call) and name in ("abs", "min", "max") and self.moves(*node.args)):
                return node
            args, op = (node.args, "<=" if name == "min" else ">=")
            if name == "abs":
                return self.bounded(_either(op, args[0], ZERO, negated(args[0]), node.span))
            return reduce(lambda a, b: self.bounded(_either(op, a, b, b, node.span)), args)

        return t.rewrite(self.inlined(expr), cases)

    def bounded(self, expr: t.Expr) -> t.Expr:
        if any(at == _MAX_NODES for at, _ in enumerate(t.walk(expr))):
            raise Refusal("this has too many cases to predict", expr.span, "keep a part of it in an attribute")
        return expr

    def by_cases(self, node: t.N) -> t.N:
        """With each attribute that only ever holds a few numbers as a choice among those, for linear proofs."""
        if isinstance(node, t.Name | t.Index) and (numbers := self._numbers(name_of(node))):
            choice = numbers[0]
            for number in numbers[1:]:
                choice = t.Conditional(t.Compare("==", node, number), number, choice)
            return choice  # type: ignore[return-value]
        return node if isinstance(node, t.Compare | t.Index) else t.with_children(node, self.by_cases)

    def _numbers(self, name: str) -> list[t.Expr]:
        declared = self.checker.values.get(name)
        if not isinstance(declared, t.Attribute) or name in self.flows:
            return []
        stores = [n for n in t.walk(self.checker.file) if isinstance(n, t.Assign) and name_of(n.target) == name]
        values = list(dict.fromkeys((*filter(None, [declared.initial]), *(store.value for store in stores))))
        plain = all(store.op == "=" for store in stores) and all(map(self._is_number, values))
        return values if plain and 2 <= len(values) <= _MAX_CASES else []

    def _is_number(self, expr: t.Expr) -> bool:
        if isinstance(expr, t.Name):
            declared = self.checker.values.get(expr.id)
            return isinstance(declared, t.Const) and self._is_number(declared.value)
        if isinstance(expr, t.Unary):
            return expr.op == "-" and self._is_number(expr.operand)
        return isinstance(expr, t.Literal) and not isinstance(expr.value, bool)

    # Linear forms

    def linear(self, expr: t.Expr) -> Linear:
        """Of an expanded expression."""
        if not self.moves(expr):
            return Linear(expr)
        match expr:
            case t.Name() | t.Index() if self.is_flow(expr) and not self.moves(*getattr(expr, "indices", ())):
                return Linear(ZERO, {expr: ONE})
            case t.Unary(op="-"):
                return self.linear(expr.operand).mapped(negated)
            case t.Sum():
                terms = zip(expr.signs, map(self.linear, expr.terms), strict=True)
                parts = (term if sign == "+" else term.mapped(negated) for sign, term in terms)
                return reduce(lambda a, b: a.joined(b, plus), parts)
            case t.Product(op="*" | "/", right=by) if not self.moves(by):
                return self.linear(expr.left).mapped(lambda part: (times if expr.op == "*" else over)(part, by))
            case t.Product(op="*", left=by) if not self.moves(by):
                return self.linear(expr.right).mapped(lambda part: times(by, part))
            case t.Conditional(test=test) if not self.moves(test):
                return self.linear(expr.then).joined(self.linear(expr.otherwise), lambda a, b: chosen(test, a, b))
        raise NotLinear(expr)

    def sign(self, expr: t.Expr) -> int:
        """1 or -1 where its form tells, and otherwise 0."""
        match expr:
            case t.Literal():
                return int(expr.value > 0)
            case t.Unary(op="-"):
                return -self.sign(expr.operand)
            case t.Product(op="*" | "/"):
                return self.sign(expr.left) * self.sign(expr.right)
            case t.Name() if declared := self.checker.values.get(expr.id):
                if isinstance(declared, t.Const):
                    return self.sign(declared.value)
                return int(getattr(self.checker.type(declared.type), "sign", "") == "pos")
        return 0

    def is_safe(self, expr: t.Expr) -> bool:
        """Can it be evaluated in any state?"""
        match expr:
            case t.Name():
                declared = self.checker.values.get(expr.id)
                return not isinstance(declared, t.Attribute) or declared.initial is not None
            case t.Product() if expr.op != "*" and not self.sign(expr.right):
                return False
            case t.Literal() | t.Unary() | t.Sum() | t.Product() | t.Field():
                return all(self.is_safe(child) for child in t.children(expr) if isinstance(child, t.Expr))
        return False


def _either(op: str, a: t.Expr, b: t.Expr, otherwise: t.Expr, span: Span) -> t.Expr:
    return t.Conditional(t.Compare(op, a, b, span=span), a, otherwise, span=span)

"""Tells how an expression depends on the flowing attributes, what its sign is, and whether it can fault.

An expression *touches* a flow if it reads one at all. It *moves* if its value changes along with a flow: `2 * level`
moves, but `level > 5` does not, since it changes only at a crossing.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import reduce
from typing import Literal

from csanalyzer.diagnostics import Diagnostic, Span
from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.flows.algebra import ONE, ZERO, Linear, chosen, negated, over, plus, times
from csanalyzer.frontend.flows.draft import Draft
from csanalyzer.model.core import Model
from csanalyzer.model.primitives import DRAWS, FUNCTIONS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show

_MAX_CASES = 5
Sign = Literal["", "nonneg", "pos"]
_SIGNS = ("", "nonneg", "pos")


class Refusal(Exception):
    """Raised for a use of a flow that cannot be lowered exactly. It becomes a type error."""

    def __init__(self, message: str, span: Span, hint: str) -> None:
        super().__init__(message)
        self.diagnostic = Diagnostic("type-error", message, span, hint=hint)


class NotLinear(Exception):
    """Raised with the part of an expression that is not linear in the flows."""

    def __init__(self, expr: t.Expr) -> None:
        super().__init__(show(expr))
        self.expr = expr


def name_of(place: t.Node) -> str:
    """Returns the name of the declared value that a name or an element refers to, or "" for any other node."""
    name = place.array if isinstance(place, t.Index) else place
    return name.id if t.is_name(name, "unresolved", "attribute", "input", "const") else ""


def as_expr(node: t.Node) -> t.Expr:
    assert isinstance(node, t.Expr)
    return node


def orders_symbols(checked: t.Node) -> bool:
    """Does the checked expression depend on the order in which a type lists its values?"""
    ranked = [node.left for node in t.walk(checked) if isinstance(node, t.Compare) and node.op not in ("==", "!=")]
    ranked += [node.body for node in t.walk(checked) if isinstance(node, t.Aggregate) and node.op.startswith("arg")]
    return any(isinstance(value.type, t.EnumType) for value in ranked)


class FlowReader:
    """Answers questions about the unchecked expressions of one file, and holds the `Draft` of its lowering.

    The file is that of `checker`, with its locals resolved and its built-ins marked. `model` and `rates` are the same
    file, checked. `flows` has the names of the flowing attributes.
    """

    def __init__(self, checker: TypeChecker, flows: set[str], model: Model, rates: Iterable[t.Expr]) -> None:
        self.checker, self.flows, self.model = checker, flows, model
        self.draft = Draft(checker.file)
        self._functions: dict[str, frozenset[str]] = {}
        nodes = (*model.nodes(), *t.walk(*rates))
        # `doubtful` has, by span, the values that may not fit their types at run time. `doubtful_args` has those that
        # are arguments, each as the span and name of the call and the argument's position.
        self.doubtful = {node.span: node for node in nodes if isinstance(node, t.Fit) and node.checked}
        self.doubtful_args = {
            (call.span, call.name, at)
            for call in nodes
            if isinstance(call, t.Call)
            for at, arg in enumerate(call.args)
            if isinstance(arg, t.Fit) and arg.checked
        }

    def function(self, call: t.Call) -> t.Function | None:
        """Returns the model's own function that is called, or None for a built-in, a record or a table."""
        is_own = call.name in self.model.functions and call.name not in self.checker.declared.tables
        return self.checker.declared.functions.get(call.name) if is_own and not self.built_in(call) else None

    def dimensions(self, attribute: str) -> tuple[t.Type, ...]:
        declared = self.checker.definitions.value(attribute, Span())
        assert isinstance(declared, t.Attribute)
        return declared.indices

    def reads(self, *roots: t.Node) -> frozenset[str]:
        """Returns the attributes under the roots, and in the functions that they call."""
        found: set[str] = set()
        for node in t.walk(*roots):
            name = node.name if isinstance(node, t.TypeName) else name_of(node)  # a queue parses as a type
            if isinstance(self.checker.declared.values.get(name), t.Attribute):
                found.add(name)
            elif isinstance(node, t.Call) and (function := self.function(node)) and function.body:
                if node.name not in self._functions:
                    self._functions[node.name] = self.reads(function.body)
                found |= self._functions[node.name]
        return frozenset(found)

    def touches(self, *roots: t.Node) -> bool:
        """Is a flow read under the roots, or in a function that they call?"""
        return not self.reads(*roots).isdisjoint(self.flows)

    def is_flow(self, node: t.Node) -> bool:
        return name_of(node) in self.flows

    def built_in(self, node: t.Node) -> str:
        """Returns the name of the built-in that the node calls, in lower case, or ""."""
        return node.name.lower() if t.is_call(node, "builtin", "draw", "statistic", "pending") else ""

    def is_piecewise(self, node: t.Node) -> bool:
        """Is the node a call of `abs`, `min` or `max`, which can be written as an `if`?"""
        return self.built_in(node) in ("abs", "min", "max")

    def draws(self, root: t.Node) -> bool:
        return any(self.built_in(node) in DRAWS for node in t.walk(root))

    def moving(self, node: t.Node) -> Iterator[t.Expr]:
        """Yields the flows that the node reads outside comparisons, and with which its value therefore changes.

        The calls in the node must have been inlined.
        """
        if isinstance(node, t.Expr) and self.is_flow(node):
            yield node
            for index in t.indices(node):
                yield from self.moving(index)
        elif not isinstance(node, t.Compare):
            for child in t.children(node):
                yield from self.moving(child)

    def moves(self, *roots: t.Node) -> bool:
        """Does the value of any root change along with a flow? A flow inside a comparison does not count."""
        return any(True for root in roots for _ in self.moving(root))

    def with_values(self, expr: t.Expr, value: Callable[[t.Expr], t.Expr], *, in_tests: bool) -> t.Expr:
        """Returns the expression with each flow replaced by `value(flow)`.

        Comparisons are skipped unless `in_tests`.
        """

        def change(node: t.Node) -> t.Node:
            if isinstance(node, t.Name | t.Index):
                place = replace(node, indices=tuple(map(inner, node.indices))) if isinstance(node, t.Index) else node
                return value(place) if self.is_flow(place) else place
            return node if isinstance(node, t.Compare) and not in_tests else t.with_children(node, change)

        def inner(part: t.Expr) -> t.Expr:
            return as_expr(change(part))

        return inner(expr)

    def places(self, *roots: t.Node) -> list[t.Expr]:
        """Returns each flowing attribute or element that is named under the roots, in comparisons too."""
        nodes = [node for node in t.walk(*roots) if isinstance(node, t.Name | t.Index) and self.is_flow(node)]
        arrays = {id(node.array) for node in nodes if isinstance(node, t.Index)}
        return [node for node in nodes if id(node) not in arrays]

    def by_cases(self, node: t.Node) -> t.Node:
        """Rewrites each attribute that only ever holds a few constant numbers as an `if` that chooses among those.

        A rate times a time is then linear in each case, which the prover needs.
        """
        if isinstance(node, t.Name | t.Index) and (numbers := self._numbers(name_of(node))):
            choice = numbers[0]
            for number in numbers[1:]:
                choice = t.Conditional(t.Compare("==", node, number), number, choice)
            return choice
        return node if isinstance(node, t.Compare | t.Index) else t.with_children(node, self.by_cases)

    def _numbers(self, name: str) -> list[t.Expr]:
        """Returns the constant numbers that an attribute can hold, if it is only ever given a few.

        Otherwise the list is empty, as it is if there is only one.
        """
        declared = self.checker.declared.values.get(name)
        if not isinstance(declared, t.Attribute) or name in self.flows:
            return []
        stores = [n for n in t.walk(self.checker.file) if isinstance(n, t.Assign) and name_of(n.target) == name]
        values = list(dict.fromkeys((*filter(None, [declared.initial]), *(store.value for store in stores))))
        plain = all(store.op == "=" for store in stores) and all(map(self._is_number, values))
        return values if plain and 2 <= len(values) <= _MAX_CASES else []

    def _is_number(self, expr: t.Expr) -> bool:
        if isinstance(expr, t.Name):
            declared = self.checker.declared.values.get(name_of(expr))
            return isinstance(declared, t.Const) and self._is_number(declared.value)
        if isinstance(expr, t.Unary):
            return expr.op == "-" and self._is_number(expr.operand)
        return isinstance(expr, t.Literal) and not isinstance(expr.value, bool)

    # Linear forms

    def linear(self, expr: t.Expr) -> Linear:
        """Returns the linear form of an expression that `Inliner.expanded` gave, or raises `NotLinear`."""
        if not self.moves(expr):
            return Linear(expr)
        match expr:
            case t.Name() | t.Index() if self.is_flow(expr) and not self.moves(*t.indices(expr)):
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
            case _:
                raise NotLinear(expr)

    def sign(self, expr: t.Expr) -> int:
        """Returns 1 or -1 if the form of the expression shows that it is positive or negative, and otherwise 0."""
        match expr:
            case t.Literal():
                return int(expr.value > 0)
            case t.Unary(op="-"):
                return -self.sign(expr.operand)
            case t.Product(op="*" | "/"):
                return self.sign(expr.left) * self.sign(expr.right)
            case t.Name() if declared := self.checker.declared.values.get(name_of(expr)):
                if isinstance(declared, t.Const):
                    return self.sign(declared.value)
                return int(self.least_sign(expr) == "pos")
            case _:
                return 0

    def least_sign(self, expr: t.Expr) -> Sign:
        """Returns "pos" or "nonneg" if the expression's form and declared types show it to be so, and else ""."""
        match expr:
            case t.Literal():
                return "pos" if expr.value > 0 else "nonneg"
            case t.Name() | t.Index() if declared := self.checker.declared.values.get(name_of(expr)):
                if isinstance(declared, t.Const) and (sign := self.least_sign(declared.value)):
                    return sign
                type_ = declared.type and self.checker.definitions.type(declared.type)
                return type_.sign if isinstance(type_, t.NumberType) else ""
            case t.Sum() if "-" not in expr.signs:
                return self._weakest(*expr.terms)
            case t.Product(op="*" | "/"):
                return self._weakest(expr.left, expr.right)
            case t.Conditional():
                return self._weakest(expr.then, expr.otherwise)
            case t.Aggregate(op="sum") if self.least_sign(expr.body):
                return "nonneg"
            case t.Call() if self.built_in(expr) == "min":
                return self._weakest(*expr.args)
            case t.Call() if self.built_in(expr) == "max":
                return max(map(self.least_sign, expr.args), key=_SIGNS.index)
            case t.Call() if self.built_in(expr) == "abs":
                return "nonneg"
            case _:
                return ""

    def _weakest(self, *exprs: t.Expr) -> Sign:
        return min(map(self.least_sign, exprs), key=_SIGNS.index)

    # Faults

    def is_safe(self, expr: t.Expr) -> bool:
        """Is it plain that the expression can be evaluated in any state without a fault?"""
        if expr.span in self.doubtful:
            return False
        match expr:
            case t.Name():
                declared = self.model.attributes.get(name_of(expr))
                return not declared or not self.model.may_be_unset(declared.name)
            case t.Index():
                is_array = isinstance(self.checker.declared.values.get(name_of(expr)), t.Attribute)
                # An index that is a name still has the span at which the checker saw it fit. Any other may have been
                # put in by inlining, with another span, so `doubtful` says nothing about it.
                indices = (isinstance(index, t.Name) and self.is_safe(index) for index in expr.indices)
                return is_array and self.is_safe(expr.array) and all(indices)
            case t.Call() if (function := self.function(expr)) and function.body:
                plain = (isinstance(arg, t.Name) and self.is_safe(arg) for arg in expr.args)
                return all(plain) and self.is_safe(function.body)
            case t.Call() if (built_in := FUNCTIONS.get(self.built_in(expr))) and built_in.course != "curved":
                return built_in.domain is None and all(map(self.is_safe, expr.args))
            case t.Product() if expr.op != "*" and not self.sign(expr.right):
                return False
            case (
                t.Literal() | t.Unary() | t.Sum() | t.Product() | t.Field() | t.Compare() | t.Logic() | t.Conditional()
            ):
                return all(self.is_safe(child) for child in t.children(expr) if isinstance(child, t.Expr))
            case _:
                return False

    def hazards(self, expr: t.Expr) -> Iterator[tuple[t.Expr, t.Type]]:
        """Yields the parts of a numeric expression that may fault, each with the type that it must fit.

        If the expression is linear in the flows, none of the parts changes between crossings.
        """
        match expr:
            case _ if self.is_safe(expr):
                pass
            case t.Name() | t.Index() if self.is_flow(expr):
                pairs = zip(t.indices(expr), self.dimensions(name_of(expr)), strict=True)
                yield from ((index, type_) for index, type_ in pairs if not self.is_safe(index))
            case t.Product(op="/") if not self.sign(expr.right):
                yield from self.hazards(expr.left)
                yield t.Product("/", ONE, expr.right, span=expr.span), t.REAL
            case t.Unary() | t.Sum() | t.Product(op="*" | "/"):
                yield from (one for part in t.children(expr) if isinstance(part, t.Expr) for one in self.hazards(part))
            case t.Call() if self.is_piecewise(expr):
                yield from (one for arg in expr.args for one in self.hazards(arg))
            case t.Conditional() if self.moves(expr):
                yield expr.test, t.BOOL
                for test, branch in ((expr.test, expr.then), (t.negation(expr.test), expr.otherwise)):
                    yield from ((t.Logic("and", (test, _is_itself(one))), t.BOOL) for one, _ in self.hazards(branch))
            case t.Aggregate(op="sum") if self.moves(expr.body):
                tests = (_is_itself(one) for one, _ in self.hazards(expr.body))
                yield replace(expr, op="all", body=t.join_tests("and", tests)), t.BOOL
            case _:
                yield expr, t.REAL


def _is_itself(value: t.Expr) -> t.Expr:
    """Returns a test that evaluates the value, and is true unless that faults."""
    return t.Compare("==", value, value, span=value.span)

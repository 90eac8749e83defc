"""Rewrites the comparisons of flowing attributes, and collects the thresholds whose crossings must be predicted.

Why it is sound: between events an attribute keeps the value of its last update. Each comparison is solved for one flow,
and its other side is watched as a threshold. So the stored value lies between the same two thresholds as the true one,
or on the threshold that it has just left. There its *trend*, which is rising, falling or steady, says which side
counts. A threshold too many only adds a crossing at which nothing happens.

Example: the condition `level >= 10` adds the threshold 10, and becomes

    level >= 10 and (level > 10 or level_trend != falling)

A condition such as `level > 10` becomes true by *leaving* a threshold, so the prediction itself enables its cluster.
That cluster withdraws the prediction, which resets the trend. Such a flow therefore also keeps a *side*: a copy of the
trend that lasts until time has passed or the flow is assigned. Conditions and actions test that.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, cast

from csanalyzer.diagnostics import Diagnostic
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.frontend.flows.algebra import ONE, ZERO, negated, over, plus
from csanalyzer.frontend.flows.combinations import Combinations
from csanalyzer.frontend.flows.guards import NoGuard, guards_of
from csanalyzer.frontend.flows.inlining import Inliner
from csanalyzer.frontend.flows.reading import NotLinear, Refusal, name_of
from csanalyzer.frontend.processes.steps import as_written, placed
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show
from csanalyzer.syntax.scopes import free_locals, numbered, substituted

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_COMPARE_HINT = "compare a sum of multiples of flows with something that only clusters change"


class EnclosingBinder(NamedTuple):
    """The variable of a quantifier around an expression, or a parameter, with what it ranges over."""

    variable: t.Param
    domain: t.Type


class Threshold(NamedTuple):
    """A value that a flow is compared with.

    `steps` has the binders and tests around the comparison, outermost first. There is one threshold for each value of
    the binders that passes the tests.
    """

    steps: tuple[EnclosingBinder | t.Expr, ...]
    value: t.Expr

    def nodes(self) -> list[t.Node]:
        return [self.value, *(step.domain if isinstance(step, EnclosingBinder) else step for step in self.steps)]

    def shape(self) -> t.Expr:
        """Returns a key that is equal for thresholds which differ only in the symbols that they bind."""
        shape = self.value
        for step in reversed(self.steps):
            if isinstance(step, EnclosingBinder):
                shape = t.Aggregate("some", step.variable, step.domain, None, shape)
            else:
                shape = t.Logic("and", (step, shape))
        return numbered(shape)


@dataclass(frozen=True)
class Position:
    """The context in which an expression stands.

    `kind` is "condition" in a cluster's condition, "moment" in what applies at every moment (an invariant, a rate), or
    "action". `steps` has the binders and tests around the expression. `polarity` is 1 if its being true can only help
    to make the whole true, -1 if that can only hinder, as under `not`, and otherwise 0.
    """

    kind: Literal["condition", "moment", "action"]
    steps: tuple[EnclosingBinder | t.Expr, ...] = ()
    polarity: int = 1
    noted: bool = True  # False if the thresholds met here need not be recorded, because they are elsewhere

    def within(self, *steps: EnclosingBinder | t.Expr) -> "Position":
        return replace(self, steps=(*self.steps, *steps))

    def turned(self, by: int) -> "Position":
        """Returns the position with its polarity multiplied by `by`."""
        return replace(self, polarity=self.polarity * by)

    def for_all(self, params: Collection[t.Param]) -> "Position":
        return self.within(*(EnclosingBinder(param, param.type) for param in params))


class Watch:
    """Rewrites comparisons of flows, and collects the `thresholds` of each flow as it does.

    `strict` has the flows that can make a condition true by leaving a threshold, as in `level > 10`. Those keep a
    *side*, which the docstring of this module explains.
    """

    def __init__(self, reader: Inliner, flows: dict[str, t.Flow]) -> None:
        self.reader = reader
        self.draft = reader.draft
        self.flows = flows
        self.combinations = Combinations(reader, flows)
        # Each threshold maps to the comparison or declaration that it comes from, for errors to point at.
        self.thresholds: dict[str, dict[Threshold, t.Node]] = defaultdict(dict)
        self._shapes: set[tuple[str, t.Expr]] = set()
        self.strict: set[str] = set()
        self.openings = 0  # how many comparisons so far can make a condition true by leaving a threshold
        self.doubts: dict[Diagnostic, None] = {}

    def test(self, expr: t.Expr, place: Position) -> t.Expr:
        """Returns the expression with its comparisons of flows rewritten.

        Its value may change only at crossings. So this raises `Refusal` if it uses a flow outside a comparison.
        """
        if not self.reader.touches(expr):
            return expr
        result = self.sided(self.reader.expanded(expr), place)
        for flow in self.reader.moving(result):
            raise Refusal(f"`{show(flow)}` flows, so here it can only be compared", flow.span, _COMPARE_HINT)
        return result

    def sided(self, node: t.N, place: Position) -> t.N:
        """Returns the node with each comparison of a flow rewritten to test, on the threshold, which way the flow goes.

        The node must come from `Inliner.expanded`.
        """
        return cast(t.N, self._sided(node, place)) if self.reader.touches(node) else node

    def _sided(self, node: t.Node, place: Position) -> t.Node:
        match node:
            case t.Compare() if self.reader.moves(node.left, node.right):
                try:
                    return self._compare(node, place)
                except Refusal:
                    if place.kind != "action":
                        raise
            case t.Unary(op="not"):
                return replace(node, operand=self.sided(node.operand, place.turned(-1)))
            case t.Logic():
                operands = []
                for operand in node.operands:
                    operands.append(self.sided(operand, place))
                    place = self.given(place, operand, holds=node.op == "and")
                return replace(node, operands=tuple(operands))
            case t.Conditional():
                then = self.sided(node.then, self.given(place, node.test))
                otherwise = self.sided(node.otherwise, self.given(place, node.test, holds=False))
                return replace(node, test=self.sided(node.test, place.turned(0)), then=then, otherwise=otherwise)
            case t.Aggregate():
                inner = place.within(self.binder(node, place)).turned(node.op in ("all", "some"))
                where = node.where and self.sided(node.where, inner.turned(-1 if node.op == "all" else 1))
                body = self.sided(node.body, self.given(inner, node.where) if node.where else inner)
                return replace(node, domain=self.sided(node.domain, place.turned(0)), where=where, body=body)
        # Any other node evaluates all its parts, so none guards another, and their polarity is not known.
        return t.with_children(node, lambda child: self.sided(child, place.turned(0)))

    def binder(self, aggregate: t.Aggregate, place: Position) -> EnclosingBinder:
        """Returns the variable of an aggregate, with the type that the checker gives it."""
        checker = self.reader.checker
        # The domain may use other locals. Their types do not matter, only that they make its bounds not fixed.
        others = [t.Param(one.name, t.UNKNOWN, serial=one.serial) for one in free_locals(aggregate.domain)]
        outer = checker.definitions.parameters(
            tuple(step.variable for step in place.steps if isinstance(step, EnclosingBinder))
        )
        context = Context("invariant").bind_all((*others, *outer))
        variable, _ = checker.expressions.binder(aggregate.variable, aggregate.domain, context)
        return EnclosingBinder(as_written(variable), aggregate.domain)

    def given(self, place: Position, test: t.Expr, *, holds: bool = True) -> Position:
        """Returns the position for what is evaluated only if `test` has the value `holds`.

        The test is kept because it may be what makes a threshold safe to evaluate.
        """
        if isinstance(test, t.Logic) and (test.op == "and") == holds:
            for operand in test.operands:
                place = self.given(place, operand, holds=holds)
            return place
        return place.within(test if holds else t.negation(test))

    def _counts_alarms(self, expr: t.Node) -> bool:
        return any(self.reader.built_in(node) == "pending" for node in t.walk(expr))

    # One comparison

    def _compare(self, test: t.Compare, place: Position) -> t.Expr:
        """Solves a comparison for one flow, and rewrites it.

        It splits into cases at an `if` and at a factor of unknown sign.
        """
        reader = self.reader
        if case := self._first_case(test.left) or self._first_case(test.right):
            then, otherwise = (_swapped(test, case, branch) for branch in (case.then, case.otherwise))
            return reader.bounded(self.sided(t.Conditional(case.test, then, otherwise, span=test.span), place))
        try:
            form = reader.linear(test.left).joined(reader.linear(test.right).mapped(negated), plus)
        except NotLinear as error:
            message = f"cannot predict when `{show(test)}` changes: `{error}` is not linear in the flows"
            raise Refusal(message, error.expr.span, _COMPARE_HINT) from None
        if not form.factors or self._counts_alarms(test):
            raise Refusal(f"`{show(test)}` does not compare a flow with a threshold", test.span, _COMPARE_HINT)
        (flow, factor), *others = form.factors.items()
        if others and place.kind == "action" and not self.combinations.known(form.factors):
            return test
        if others:
            factors = {one: self._where_defined(by, place) for one, by in form.factors.items()}
            flow, factor = placed(self.combinations.flow_of(factors, test), test.span), ONE
        value = placed(over(negated(form.rest), factor), test.span)
        if test.left == flow and not reader.moves(test.right):
            return self._at(replace(test, right=self.sided(test.right, place.turned(0))), place)
        if test.right == flow and not reader.moves(test.left):
            value = test.left
        # Solve for the flow, so that rounding cannot make the test miss the exact value that a crossing assigns.
        solved = {1: replace(test, left=flow, right=value)}
        solved[-1] = replace(solved[1], op=_MIRRORED[test.op])
        sign = reader.sign(factor)
        kept = (*form.factors, value, *(form.factors.values() if others or not sign else ()))
        lost = reader.evaluated(_lost([*reader.hazards(test.left), *reader.hazards(test.right)], kept))
        if sign and not lost:
            return self._compare(solved[sign], place)
        below = t.Conditional(t.Compare("<", factor, ZERO), solved[-1], t.Compare(test.op, form.rest, ZERO))
        cases = solved[sign] if sign else t.Conditional(t.Compare(">", factor, ZERO), solved[1], below)
        return self.sided(placed(t.join_tests("and", (*lost, cases)), test.span), place)

    def _where_defined(self, factor: t.Expr, place: Position) -> t.Expr:
        """Returns a factor in a sum of flows, changed to give 0 if the fixed tests that guard its comparison fail.

        The sum is computed from the start of the run, even for inputs with which the comparison is never reached and
        the factor would fault.
        """
        tests = [step for step in place.steps if isinstance(step, t.Expr)]
        fixed = [one for one in tests if not (self.reader.reads(one) or free_locals(one) or self._counts_alarms(one))]
        if not fixed or place.kind == "action" or self.reader.is_safe(factor):
            return factor
        return t.Conditional(t.join_tests("and", fixed), factor, ZERO)

    def _first_case(self, expr: t.Node) -> t.Conditional | None:
        if isinstance(expr, t.Conditional) and self.reader.moves(expr.then, expr.otherwise):
            return expr
        parts = t.children(expr) if isinstance(expr, t.Sum | t.Product | t.Unary) else ()
        return next(filter(None, map(self._first_case, parts)), None)

    def _at(self, test: t.Compare, place: Position) -> t.Expr:
        """Rewrites a comparison with a flow on the left and a threshold on the right, and notes the threshold."""
        name, strict = name_of(test.left), test.op in ("<", ">", "!=")
        flow = t.with_children(test.left, lambda part: self.sided(part, place.turned(0)))
        test, indices = replace(test, left=flow), t.indices(flow)
        if place.kind == "condition" and place.polarity != (-1 if strict else 1):
            self.strict.add(name)
            self.openings += 1
        keeps_side = place.kind != "moment" and name in self.strict
        if place.kind == "action" and not keeps_side:
            return test
        if place.kind != "action" and place.noted:
            self.add(name, indices, test.right, place, test)
        side = t.Name(self.draft[f"{name}_side" if keeps_side else f"{name}_trend"])

        def is_(op: str, trend: str) -> t.Expr:
            return t.Compare(op, t.Index(side, indices) if indices else side, t.Name(self.draft[trend]))

        if test.op in ("==", "!="):
            return placed(t.Logic("or" if strict else "and", (test, is_(test.op, "steady"))), test.span)
        towards, away = ("rising", "falling") if test.op[0] == ">" else ("falling", "rising")
        beyond = t.Logic("or", (replace(test, op=test.op[0]), is_("==", towards) if strict else is_("!=", away)))
        return placed(t.Logic("and", (replace(test, op=f"{test.op[0]}="), beyond)), test.span)

    # Thresholds

    def add(self, name: str, indices: tuple[t.Expr, ...], value: t.Expr, place: Position, cause: t.Node) -> None:
        """Records `value` as a threshold of the flow `name` at `indices`, or of every element if there are no indices.

        The threshold is restated in terms of the flow's own index variables. It keeps the tests of `place` only if it
        could fault without them, and otherwise only the binders that it uses. `cause` is where an error about it
        points.
        """
        checker, own = self.reader.checker, self.flows[name].params
        binders = {step.variable.symbol: step for step in place.steps if isinstance(step, EnclosingBinder)}
        bounds = (bound for binder in binders.values() for bound in bounds_of(binder.domain))
        safe = all(map(self.reader.is_safe, (value, *indices, *bounds)))
        if not safe and any(map(self._counts_alarms, Threshold(place.steps, value).nodes())):
            place = self._without_counts(place, (*indices, value), cause)
        values: dict[t.Symbol, t.Expr] = {}
        tests = []
        for index, param in zip(indices, own, strict=False):
            binder = binders.get(index.symbol) if isinstance(index, t.Name) else None
            is_fixed = binder and binder.domain == binder.variable.type
            if binder and is_fixed and checker.definitions.type(binder.domain) == checker.definitions.type(param.type):
                values[binder.variable.symbol] = param.use()
                del binders[binder.variable.symbol]
            else:
                tests.append((index, param))
        # The remaining variables become parameters next to the flow's own index variables. They need new symbols and
        # distinct names, since in a comparison in the flow's rate they can be those very variables.
        others: dict[t.Symbol, t.Param] = {}
        for symbol, binder in binders.items():
            wanted = symbol.name
            while any(param.name == wanted for param in (*own, *others.values())):
                wanted = self.draft[f"other_{wanted}"]
            others[symbol] = self.draft.local(wanted, binder.variable.type)
            values[symbol] = others[symbol].use()
        steps: list[EnclosingBinder | t.Expr] = [
            t.Compare("==", substituted(index, values), one.use()) for index, one in tests
        ]
        value = substituted(value, values)
        for step in reversed(self._between_crossings(place.steps, guarded=not safe)):
            if not isinstance(step, EnclosingBinder):
                steps.insert(0, substituted(step, values))
            elif (variable := others.get(step.variable.symbol)) and (
                not safe or variable.symbol in free_locals(*Threshold(tuple(steps), value).nodes())
            ):
                steps.insert(0, EnclosingBinder(variable, substituted(step.domain, values)))
        threshold = Threshold(tuple(steps), value)
        if (key := (name, threshold.shape())) not in self._shapes:
            self._shapes.add(key)
            self.thresholds[name][threshold] = cause

    def _without_counts(self, place: Position, values: Collection[t.Expr], cause: t.Node) -> Position:
        """Returns the position with its tests replaced by ones that only tell whether `values` can be evaluated.

        A prediction cannot test `pending`, so it watches every threshold that has a value: one too many is harmless. If
        no such tests can be written, the tests are dropped and an undecided diagnostic goes into `doubts`.
        """
        binders: list[EnclosingBinder] = []
        for step in reversed(place.steps):
            needed = free_locals(*values, *(binder.domain for binder in binders))
            if isinstance(step, EnclosingBinder) and step.variable.symbol in needed:
                binders.insert(0, step)

        def guards(exprs: Iterable[t.Expr]) -> list[t.Expr]:
            return [test for expr in exprs for test in guards_of(expr, self.reader)]

        try:
            steps: list[EnclosingBinder | t.Expr] = []
            for binder in binders:
                steps += [*guards(bounds_of(binder.domain)), binder]
            return replace(place, steps=(*steps, *guards(values)))
        except NoGuard:
            message = "this threshold is worked out whatever `pending` gives, so it may fault where the text does not"
            hint = "keep the count of the alarms in an attribute, and test that"
            self.doubts[Diagnostic("type-error", message, cause.span, "undecided", hint=hint)] = None
            return replace(place, steps=tuple(binders))

    def _between_crossings(
        self, steps: Iterable[EnclosingBinder | t.Expr], *, guarded: bool
    ) -> list[EnclosingBinder | t.Expr]:
        """Returns the binders among `steps`, and the tests too if `guarded`, with their comparisons of flows rewritten.

        The rewritten form stays right while time passes between events.
        """
        place = Position("moment", noted=False)
        for step in steps:
            if isinstance(step, EnclosingBinder):
                place = place.within(step._replace(domain=self.sided(step.domain, place)))
            elif guarded:
                place = place.within(self.sided(step, place))
        return list(place.steps)


def bounds_of(type_: t.Node) -> list[t.Expr]:
    """Returns the expressions in a type, such as the bounds of a range."""
    parts = t.children(type_)
    return [one for part in parts for one in ([part] if isinstance(part, t.Expr) else bounds_of(part))]


def _lost(hazards: Iterable[tuple[t.Expr, t.Type]], kept: Iterable[t.Expr]) -> list[tuple[t.Expr, t.Type]]:
    """Returns the parts that may fault and are missing from `kept`, which is what remains of a solved comparison.

    Solving can cancel such a part out, as it does `1 / k` in `level * (1 / k) * 0`.
    """
    nodes = set(t.walk(*kept))
    nodes |= {t.Product("/", ONE, node.right) for node in nodes if isinstance(node, t.Product) and node.op == "/"}
    return [(value, type_) for value, type_ in hazards if value not in nodes]


def _swapped(node: t.N, old: t.Node, new: t.Node) -> t.N:
    return t.with_children(node, lambda child: new if child is old else _swapped(child, old, new))

"""The symbolic meaning of expressions: a term for the value, and a hazard for each way that evaluating it can fault.

Functions with a body are inlined. `and`, `or`, `if` and the quantifiers evaluate a part only where the engine would.

Why it is sound: a term is either exact or an unknown of which only true facts are stated. That is so for draws,
statistics, functions without a body, and the winner of `argmin` over a symbolic range. One assumption comes from the
language: a real that varies with a continuous draw is never exactly equal to what it is compared with.

Example: `total / n + uniform(0, 2)` gives `total / n + d` for a new unknown `d`, the fact `0 < d < 2`, and a hazard
where `n == 0`.
"""

from collections.abc import Sequence
from functools import reduce
from typing import assert_never

from csanalyzer.model import types
from csanalyzer.model.core import named_by
from csanalyzer.model.primitives import DRAWS, STATISTICS
from csanalyzer.proof.encoding import slopes
from csanalyzer.proof.encoding.calendar import matching
from csanalyzer.proof.encoding.cells import NOW, Cells, plain
from csanalyzer.proof.encoding.domains import Domains, Piece
from csanalyzer.proof.encoding.draws import Drawn, Pairing, prefix_of
from csanalyzer.proof.encoding.evaluation import Evaluation, Fixed, Locals
from csanalyzer.proof.smt import binders, terms, values
from csanalyzer.proof.smt.primitives import DRAW_ENCODINGS, FUNCTION_ENCODINGS
from csanalyzer.proof.smt.terms import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Term,
    Uninterpreted,
    const,
    eq,
    implies,
    ite,
    le,
    linear,
    lt,
)
from csanalyzer.proof.smt.values import Value
from csanalyzer.syntax import tree as t

OLD = t.Symbol("old value")  # the local that holds the target's value while `+=` or the like is evaluated


class Evaluator:
    """Evaluates expressions in the store of `here`, to which it adds their facts and hazards.

    `fixed` holds the values of the inputs and constants. Each draw is listed in `draws`, and is a new unknown unless a
    `pairing` gives it a value.
    """

    def __init__(self, here: Evaluation, cells: Cells, fixed: Fixed, pairing: Pairing | None = None) -> None:
        self.here = here
        self.cells = cells
        self.pairing = pairing
        self.domains = Domains(here, cells, self.value)
        self.draws: list[Drawn] = []
        self.lets: dict[t.Symbol, tuple[tuple[Uninterpreted, ...], t.Type]] = {}  # the cells and type of each `let`
        # While the inputs are being set up, these hold the condition under which each constant faults, and the
        # conditions under which a constant that has faulted is read.
        self.faulted: dict[str, Term] = {}
        self.faulted_reads: list[Term] = []
        self._fixed = fixed

    def term(self, expr: t.Expr, local: Locals) -> Term:
        """The value of an expression that is a single number or truth value."""
        return self.value(expr, local)[0]

    def value(self, expr: t.Expr, local: Locals) -> Value:
        """The value of an expression, given those of the parameters and bound variables in `local`."""
        if isinstance(expr, t.Name) and expr.kind == "local" and expr.symbol not in local:
            return tuple(self.here.store.read(cell) for cell in self.lets[expr.symbol][0])
        self.here.spend()
        match expr := t.core_expression(expr):
            case t.Literal():
                return (const(expr.value),)
            case t.Now():
                return (self.here.store.read(NOW),)
            case t.Old():
                return local[OLD]
            case t.Name():
                return self._name(expr, local)
            case t.Index():
                return self.read(expr, self.index(expr, local))
            case t.Field():
                record = expr.record.type
                return values.fields(self.value(expr.record, local), record)[types.field_index(record, expr.name)]
            case t.Fit():
                inner = self.value(expr.value, local)
                if expr.checked:
                    self.here.require(self.domains.member(inner, expr.value.type, expr.type), expr.span)
                return values.convert(inner, expr.value.type, expr.type)
            case t.Unary():
                operand = self.term(expr.operand, local)
                return (~operand if expr.op == "not" else -operand,)
            case t.Sum():
                signed = zip(expr.signs, expr.terms, strict=True)
                return (linear([(1 if sign == "+" else -1, self.term(term, local)) for sign, term in signed]),)
            case t.Product():
                return (self._product(expr, local),)
            case t.Compare():
                return (self._compare(expr, local),)
            case t.Logic():
                return (self._logic(expr, local),)
            case t.Conditional():
                test = self.term(expr.test, local)
                with self.here.provided(test):
                    then = self.value(expr.then, local)
                with self.here.provided(~test):
                    return values.choose(test, then, self.value(expr.otherwise, local))
            case t.Aggregate():
                return self._best(expr, local) if expr.op in ("argmin", "argmax") else (self._aggregate(expr, local),)
            case t.Call():
                return self._call(expr, local)
            case _:
                assert_never(expr)

    def _name(self, name: t.Name, local: Locals) -> Value:
        match name.kind:
            case "local":
                return local[name.symbol]
            case "symbol":
                return (const(self.cells.tags[name.id]),)
            case "input" | "const":
                if name.id in self.faulted:
                    self.faulted_reads.append(self.here.reach & self.faulted[name.id])
                return self._fixed[name.id]
            case "attribute":
                return self.read(name, ())
            case "unresolved" | "signal" | "tally":
                raise AssertionError(f"`{name.id}` is no value")
            case _:
                assert_never(name.kind)

    def index(self, target: t.Expr, local: Locals) -> Value:
        """The values of the indices of an array element, in a row; none for any other target."""
        return values.flat([self.value(index, local) for index in t.indices(target)])

    def read(self, target: t.Expr, index: Value) -> Value:
        """The value of an attribute, or of its element at `index`, with a hazard where it is unset."""
        name = target.array if isinstance(target, t.Index) else target
        assert isinstance(name, t.Name)
        attribute = self.cells.attributes[name.id]
        if attribute.is_set:
            self.here.require(self.here.store.read(attribute.is_set, index), target.span, "uninitialized-read")
        return tuple(self.here.store.read(leaf, index) for leaf in attribute.leaves)

    def _no_coincidence(self, difference: Term) -> None:
        """Assume that a real is not 0 wherever it varies with a continuous draw."""
        if draws := slopes.draws_in(difference):
            self.here.assume(implies(slopes.varies(difference, draws, self.cells.names), ~eq(difference, ZERO)))

    def _product(self, expr: t.Product, local: Locals) -> Term:
        left, right = self.term(expr.left, local), self.term(expr.right, local)
        if expr.op == "*":
            return terms.multiply(left, right)
        self._no_coincidence(right)
        self.here.require(~eq(right, ZERO), expr.span)
        match expr.op:
            case "/":
                return terms.divide(left, right)
            case "div":
                return terms.floor(terms.divide(left, right))
            case "mod":
                return terms.modulo(left, right)
            case _:
                assert_never(expr.op)

    def _compare(self, expr: t.Compare, local: Locals) -> Term:
        left, right = self.value(expr.left, local), self.value(expr.right, local)
        if types.shape(expr.left.type) == "real":
            self._no_coincidence(left[0] - right[0])
        if expr.op in ("==", "!="):
            return values.equal(left, right) if expr.op == "==" else ~values.equal(left, right)
        left, right = self.domains.rank(left, expr.left.type), self.domains.rank(right, expr.left.type)
        below = values.less(left, right) if expr.op in ("<", ">=") else values.less(right, left)
        return below if expr.op in ("<", ">") else ~below

    def _logic(self, expr: t.Logic, local: Locals) -> Term:
        going_on = TRUE
        for operand in expr.operands:
            with self.here.provided(going_on):
                test = self.term(operand, local)
            going_on &= test if expr.op == "and" else ~test
        return going_on if expr.op == "and" else ~going_on

    def _element(self, expr: t.Aggregate, piece: Piece, local: Locals) -> tuple[Term, Value]:
        """Returns the aggregate's `where` test and its body, both evaluated with its variable at the piece's value."""
        inner = {**local, expr.variable.symbol: piece.value}
        self.here.aggregating += 1
        chosen = self.term(expr.where, inner) if expr.where else TRUE
        with self.here.provided(chosen):
            body = self.value(expr.body, inner)
        self.here.aggregating -= 1
        return chosen, body

    def _aggregate(self, expr: t.Aggregate, local: Locals) -> Term:
        here = self.here
        pieces = self.domains.pieces(expr.domain, local)
        total, going_on = ZERO, TRUE
        for piece in pieces:
            first = len(here.hazards)
            with here.provided(going_on), self.domains.over(piece, len(pieces)):
                chosen, (body,) = self._element(expr, piece, local)
            if expr.op in ("count", "sum"):
                total += piece.total(ite(chosen, body if expr.op == "sum" else terms.indicator(body), ZERO))
                continue
            goes_on = implies(chosen, body if expr.op == "all" else ~body)
            if piece.index is not None and len(here.hazards) > first:
                # A quantifier can fault at an index only if no earlier index has decided its result.
                other = terms.variable(here.new_name("index "))
                earlier = values.at((implies(piece.present, goes_on),), piece.index, other)[0]
                so_far = binders.forall(other, piece.low, piece.index - 1, earlier, piece.kind, "always")
                here.hazards[first:] = [hazard._replace(when=hazard.when & so_far) for hazard in here.hazards[first:]]
            going_on &= piece.every(goes_on)
        match expr.op:
            case "all" | "some":
                return going_on if expr.op == "all" else ~going_on
            case "count" | "sum":
                return total
            case "argmin" | "argmax":
                raise AssertionError("`_best` chooses")
            case _:
                assert_never(expr.op)

    def _best(self, expr: t.Aggregate, local: Locals) -> Value:
        """The value of `argmin` or `argmax`: the first value that none beats. It is a fault if there is none."""
        here = self.here

        def beats(a: Value, b: Value) -> Term:
            return values.less(a, b) if expr.op == "argmin" else values.less(b, a)

        pieces = self.domains.pieces(expr.domain, local)
        found, best, best_key = FALSE, here.any_value(expr.type), None
        for piece in pieces:
            with self.domains.over(piece, len(pieces)):
                chosen, key = self._element(expr, piece, local)
            key, value, exists = self.domains.rank(key, expr.body.type), piece.value, ~piece.every(~chosen)
            if piece.index is not None:
                winner = here.unknown("int")
                winning = values.at(key, piece.index, winner)
                unbeaten = ite(lt(piece.index, winner), beats(winning, key), ~beats(key, winning))
                eligible = values.at((piece.inside & chosen,), piece.index, winner)[0]
                here.assume(implies(exists, eligible & piece.every(implies(chosen, unbeaten), "always")))
                here.assume(binders.is_index(winner, piece.kind))
                key, value = winning, values.at(value, piece.index, winner)
            better = TRUE if best_key is None else exists & (~found | beats(key, best_key))
            best, best_key = values.choose(better, value, best), values.choose(better, key, best_key or key)
            found |= exists
        here.require(found, expr.span)
        return best

    def _call(self, call: t.Call, local: Locals) -> Value:
        def evaluated(args: Sequence[t.Expr]) -> list[Value]:
            return [self.value(arg, local) for arg in args]

        match call.kind:
            case "statistic":
                return (self._statistic(call),)
            case "pending":
                prefix = evaluated(call.args[1:])
                counts = [matching(self.domains, channel, prefix) for channel in self.cells.of_signal(named_by(call))]
                return (reduce(terms.maximum, counts) if counts else ZERO,)
            case "record":
                return values.flat(evaluated(call.args))
            case "function":
                return self._function(self.cells.model.functions[call.name], evaluated(call.args))
            case "draw":
                return self._draw(call, evaluated(call.args))
            case "builtin":
                return self._built_in(call, evaluated(call.args))
            case "unresolved":
                raise AssertionError(f"`{call.name}` has not been checked")
            case _:
                assert_never(call.kind)

    def _function(self, function: t.Function, args: list[Value]) -> Value:
        """Inline a function. One without a body is any function into its result type, and faults if that is empty."""
        if function.body:
            return self.value(
                function.body, {param.symbol: arg for param, arg in zip(function.params, args, strict=True)}
            )
        for ranges in types.needed_ranges(function.result):
            self.here.require(terms.or_(*(le(*self.domains.bounds(one)) for one in ranges)), function.span)
        domain = plain(kind for param in function.params for kind in values.kinds(param.type))
        result = tuple(
            Uninterpreted(f"{slopes.FUNCTION}{function.name} {at}", terms.sort_of(kind), domain)(*values.flat(args))
            for at, kind in enumerate(values.kinds(function.result))
        )
        self.here.assume(self.domains.member(result, function.result))
        return result

    def _built_in(self, call: t.Call, given: list[Value]) -> Value:
        encoding, pairs = FUNCTION_ENCODINGS[call.name], zip(call.args, given, strict=True)
        args = [value if isinstance(arg.type, t.QueueType) else value[0] for arg, value in pairs]
        if encoding.edge:
            self._no_coincidence(encoding.edge(*args))
        if encoding.domain:
            self.here.require(encoding.domain(*args), call.span)
        if (result := encoding.value(*args) if encoding.value else None) is not None:
            return (result,) if isinstance(result, Term) else result
        if len(kinds := values.kinds(call.type)) > 1 or any(isinstance(arg, tuple) for arg in args):
            return self.here.any_value(call.type)  # a function term takes only numbers, and gives one
        return (terms.function(call.name, terms.sort_of(kinds[0]), *values.flat(given)),)

    def _statistic(self, call: t.Call) -> Term:
        """The value of a statistic, of which little more than the sign is known.

        A statistic of nothing makes its report null, so evaluation ends there without a fault.
        """
        here = self.here
        result = here.unknown("real")
        if call.name == "timeavg":
            here.reach &= lt(ZERO, here.store.read(NOW))
            averaged = call.args[0]
            if averaged.type == t.BOOL:
                here.assume(terms.between(ZERO, result, ONE))
            elif types.never_negative(averaged):
                here.assume(le(ZERO, result))
            return result
        statistic, count = STATISTICS[call.name], here.store.read(self.cells.tallies[named_by(call)])
        if call.name == "count":
            return count
        here.reach &= le(const(statistic.needs), count)
        here.assume(le(ZERO, result) if statistic.never_negative else TRUE)
        return result

    def _draw(self, call: t.Call, args: list[Value]) -> Value:
        """Any value that the distribution can give, with a hazard where the arguments are outside its domain."""
        here = self.here
        result, encoding = here.any_value(call.type, prefix_of(call)), DRAW_ENCODINGS[call.name]
        if self.pairing:
            result = self.pairing.value(here, call, args, result)
        self.draws.append(Drawn(call, here.reach, result, here.depth))
        drawn, *given = [result, *args] if DRAWS[call.name].weighted else values.flat([result, *args])
        spread = encoding.spread(*given)
        here.require(encoding.domain(*given), call.span)
        here.assume(implies(spread, encoding.support(drawn, *given)))
        return values.choose(spread, result, args[0])

"""The symbolic meaning of expressions."""

from collections.abc import Sequence
from functools import reduce

from csanalyzer.model import types
from csanalyzer.proof import binders, slopes, terms, values
from csanalyzer.proof.cells import NOW, Channel, plain
from csanalyzer.proof.evaluation import Evaluation, Locals, Piece
from csanalyzer.proof.terms import FALSE, ONE, TRUE, ZERO, Symbol, Term, and_, const, eq, implies, ite, le, linear, lt
from csanalyzer.proof.values import Value
from csanalyzer.syntax import tree as t

OLD = t.Symbol("old value")


class Evaluator(Evaluation):
    def term(self, expr: t.Expr, local: Locals) -> Term:
        return self.value(expr, local)[0]

    def value(self, expr: t.Expr, local: Locals) -> Value:
        self.spend()
        match expr:
            case t.Literal():
                return (const(expr.value),)
            case t.Now():
                return (self.store.read(NOW),)
            case t.Old():
                return local[OLD]
            case t.Name(kind="local"):
                return local[expr.symbol]
            case t.Name(kind="symbol"):
                return (const(self.cells.tags[expr.id]),)
            case t.Name(kind="input" | "const"):
                return self.fixed[expr.id]
            case t.Name() | t.Index():
                return self.read(expr, self.index(expr, local))
            case t.Field():
                record = expr.record.type
                return values.fields(self.value(expr.record, local), record)[types.field_index(record, expr.name)]
            case t.Fit():
                inner = self.value(expr.value, local)
                if expr.checked:
                    self.require(self.member(inner, expr.value.type, expr.type), expr.span)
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
                with self.provided(test):
                    then = self.value(expr.then, local)
                with self.provided(~test):
                    return values.choose(test, then, self.value(expr.otherwise, local))
            case t.Aggregate(op="argmin" | "argmax"):
                return self._best(expr, local)
            case t.Aggregate():
                return (self._aggregate(expr, local),)
            case t.Call():
                return self._call(expr, local)
        raise AssertionError(expr)

    def index(self, target: t.Expr, local: Locals) -> Value:
        return values.flat([self.value(index, local) for index in t.indices(target)])

    def read(self, target: t.Expr, index: Value) -> Value:
        attribute = self.cells.attributes[target.array.id if isinstance(target, t.Index) else target.id]  # type: ignore[attr-defined]
        if attribute.is_set:
            self.require(self.store.read(attribute.is_set, index), target.span, "uninitialized-read")
        return tuple(self.store.read(leaf, index) for leaf in attribute.leaves)

    def _no_coincidence(self, difference: Term) -> None:
        if draws := slopes.draws_in(difference):
            self.assume(implies(slopes.varies(difference, draws, self.cells.names), ~eq(difference, ZERO)))

    def _product(self, expr: t.Product, local: Locals) -> Term:
        left, right = self.term(expr.left, local), self.term(expr.right, local)
        if expr.op == "*":
            return terms.multiply(left, right)
        self._no_coincidence(right)
        self.require(~eq(right, ZERO), expr.span)
        if expr.op == "mod":
            return terms.modulo(left, right)
        return terms.divide(left, right) if expr.op == "/" else terms.floor(terms.divide(left, right))

    def _compare(self, expr: t.Compare, local: Locals) -> Term:
        left, right = self.value(expr.left, local), self.value(expr.right, local)
        if types.shape(expr.left.type) == "real":
            self._no_coincidence(left[0] - right[0])
        if expr.op in ("==", "!="):
            return values.equal(left, right) if expr.op == "==" else ~values.equal(left, right)
        left, right = self.rank(left, expr.left.type), self.rank(right, expr.left.type)
        below = values.less(left, right) if expr.op in ("<", ">=") else values.less(right, left)
        return below if expr.op in ("<", ">") else ~below

    def _logic(self, expr: t.Logic, local: Locals) -> Term:
        going_on = TRUE
        for operand in expr.operands:
            with self.provided(going_on):
                test = self.term(operand, local)
            going_on &= test if expr.op == "and" else ~test
        return going_on if expr.op == "and" else ~going_on

    def _element(self, expr: t.Aggregate, piece: Piece, local: Locals) -> tuple[Term, Value]:
        inner = {**local, expr.variable.symbol: piece.value}
        chosen = self.term(expr.where, inner) if expr.where else TRUE
        with self.provided(chosen):
            return chosen, self.value(expr.body, inner)

    def _aggregate(self, expr: t.Aggregate, local: Locals) -> Term:
        pieces = self.pieces(expr.domain, local)
        total, going_on = ZERO, TRUE
        for piece in pieces:
            first = len(self.hazards)
            with self.provided(going_on), self.over(piece, len(pieces)):
                chosen, (body,) = self._element(expr, piece, local)
            if expr.op in ("count", "sum"):
                total += piece.total(ite(chosen, body if expr.op == "sum" else terms.indicator(body), ZERO))
                continue
            goes_on = implies(chosen, body if expr.op == "all" else ~body)
            if piece.index is not None and len(self.hazards) > first:
                # A quantifier ends at the first index that decides it.
                other = terms.variable(self.new_name("index "))
                earlier = values.at((implies(piece.present, goes_on),), piece.index, other)[0]
                so_far = binders.forall(other, piece.low, piece.index - 1, earlier, piece.kind, "always")
                self.hazards[first:] = [hazard._replace(when=hazard.when & so_far) for hazard in self.hazards[first:]]
            going_on &= piece.every(goes_on)
        return {"all": going_on, "some": ~going_on}.get(expr.op, total)

    def _best(self, expr: t.Aggregate, local: Locals) -> Value:
        def beats(a: Value, b: Value) -> Term:
            return values.less(a, b) if expr.op == "argmin" else values.less(b, a)

        pieces = self.pieces(expr.domain, local)
        found, best, best_key = FALSE, self.any_value(expr.type), None
        for piece in pieces:
            with self.over(piece, len(pieces)):
                chosen, key = self._element(expr, piece, local)
            key, value, exists = self.rank(key, expr.body.type), piece.value, ~piece.every(~chosen)
            if piece.index is not None:
                winner = self.unknown("int")
                winning = values.at(key, piece.index, winner)
                unbeaten = ite(lt(piece.index, winner), beats(winning, key), ~beats(key, winning))
                eligible = values.at((piece.inside & chosen,), piece.index, winner)[0]
                self.assume(implies(exists, eligible & piece.every(implies(chosen, unbeaten), "always")))
                self.assume(binders.is_index(winner, piece.kind))
                key, value = winning, values.at(value, piece.index, winner)
            better = TRUE if best_key is None else exists & (~found | beats(key, best_key))
            best, best_key = values.choose(better, value, best), values.choose(better, key, best_key or key)
            found |= exists
        self.require(found, expr.span)
        return best

    def _call(self, call: t.Call, local: Locals) -> Value:
        if call.kind == "statistic":
            return (self._statistic(call),)
        if call.kind == "pending":
            prefix = [self.value(arg, local) for arg in call.args[1:]]
            counts = [self.matching(channel, prefix) for channel in self.cells.of_signal(call.args[0].id)]  # type: ignore[attr-defined]
            return (reduce(terms.maximum, counts) if counts else ZERO,)
        args = [self.value(arg, local) for arg in call.args]
        if call.kind == "record":
            return values.flat(args)
        if call.kind == "function":
            return self._function(self.model.functions[call.name], args)
        if call.kind == "draw":
            return self._draw(call, args)
        if call.name == "first":
            self.require(lt(ZERO, args[0][0]), call.span)
            return values.item(args[0], ZERO)
        return (self._built_in(call, [arg[0] for arg in args]),)

    def _function(self, function: t.Function, args: list[Value]) -> Value:
        if function.body:
            return self.value(
                function.body, {param.symbol: arg for param, arg in zip(function.params, args, strict=True)}
            )
        domain = plain(kind for param in function.params for kind in values.kinds(param.type))
        result = tuple(
            Symbol(f"{slopes.FUNCTION}{function.name} {at}", terms.sort_of(kind), domain)(*values.flat(args))
            for at, kind in enumerate(values.kinds(function.result))
        )
        self.assume(self.member(result, function.result))
        return result

    def _built_in(self, call: t.Call, args: list[Term]) -> Term:
        x = args[0]
        match call.name:
            case "length":
                return x
            case "abs":
                return terms.maximum(x, -x)
            case "min" | "max":
                return reduce(terms.minimum if call.name == "min" else terms.maximum, args)
            case "floor":
                return terms.floor(x)
            case "ceil":
                return -terms.floor(-x)
            case "sqrt" | "ln":
                self._no_coincidence(x)
                self.require((le if call.name == "sqrt" else lt)(ZERO, x), call.span)
            case "pow":
                whole = eq(terms.floor(args[1]), args[1])
                self.require(~(eq(x, ZERO) & lt(args[1], ZERO)) & (le(ZERO, x) | whole), call.span)
        return terms.function(call.name, "int" if types.shape(call.type) == "int" else "real", *args)

    def _statistic(self, call: t.Call) -> Term:
        """A statistic of nothing ends its report, which is then null."""
        result = self.unknown("real")
        if call.name == "timeavg":
            self.reach &= lt(ZERO, self.store.read(NOW))
            averaged = call.args[0]
            if averaged.type == t.BOOL:
                self.assume(terms.between(ZERO, result, ONE))
            elif types.never_negative(averaged):
                self.assume(le(ZERO, result))
            return result
        count = self.store.read(self.cells.tallies[call.args[0].id])  # type: ignore[attr-defined]
        if call.name == "count":
            return count
        self.reach &= le(const(2 if call.name == "stdev" else 1), count)
        if call.name == "stdev":
            self.assume(le(ZERO, result))
        return result

    def matching(self, channel: Channel, prefix: Sequence[Value], cell: Symbol | None = None) -> Term:
        """How many pending alarms have arguments that start so; or how many of those that `cell` counts."""
        cell, given = cell or channel.count, channel.key(prefix)
        if not given and cell == channel.count:
            most = self.store.read(channel.total)
        else:
            rest = channel.key_types[sum(channel.keyed[: len(prefix)]) :]
            most = self.each(rest, lambda more: self.store.read(cell, given + values.flat(more)), "sum")
        if all(channel.keyed[: len(prefix)]):
            return most
        count = self.unknown("int")
        self.assume(terms.between(ZERO, count, most))
        for summary in channel.summaries:
            if summary.least and summary.most and summary.at < len(prefix):
                low, (number,), high = self.store.read(summary.least), prefix[summary.at], self.store.read(summary.most)
                self.assume(terms.between(low, number, high) | eq(count, ZERO))
                if sum(not keyed for keyed in channel.keyed[: len(prefix)]) == 1:
                    self.assume(implies(eq(low, number) & eq(high, number), eq(count, most)))
        return count

    def drawn(self, call: t.Call, args: list[Value]) -> Value:
        """The unknown that a draw gives."""
        return self.any_value(call.type, slopes.DRAW if call.name != "discrete" else "")

    def _draw(self, call: t.Call, args: list[Value]) -> Value:
        result = self.drawn(call, args)
        x, a, b = result[0], args[0][0], args[-1][0]
        spread, support = TRUE, lt(ZERO, x) if x.sort == "real" else TRUE
        match call.name:
            case "discrete":
                weights = [weight for (weight,) in args[1::2]]
                valid = and_(*(le(ZERO, w) for w in weights)) & terms.or_(*(lt(ZERO, w) for w in weights))
                options = zip(args[::2], weights, strict=True)
                support = terms.or_(*(values.equal(result, value) & lt(ZERO, w) for value, w in options))
            case "bernoulli":
                valid, support = terms.between(ZERO, a, ONE), ite(x, lt(ZERO, a), lt(a, ONE))
            case "randint":
                valid, support = le(a, b), terms.between(a, x, b)
            case "uniform" | "triangular":
                valid, spread, support = terms.between(a, args[1][0], b), lt(a, b), lt(a, x) & lt(x, b)
            case "normal":
                valid, spread, support = le(ZERO, b), lt(ZERO, b), TRUE
            case "lognormal":
                valid = lt(ZERO, b)
            case _:
                valid = lt(ZERO, a) & lt(ZERO, b)
        self.require(valid, call.span)
        self.assume(implies(spread, support))
        return result if spread is TRUE else (ite(spread, x, a),)

"""Types and expressions. Values are bools, ints, Fractions, symbols (str) and tuples (records, queues)."""

import math
import operator
from collections import Counter
from fractions import Fraction
from functools import partial

from .faults import TooLong, require, together

LARGEST_TYPE = 2000
ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": Fraction,
    "div": operator.floordiv,
    "mod": operator.mod,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
BUILT_INS = {"min": min, "max": max, "abs": abs, "floor": math.floor, "ceil": math.ceil, "length": len}


class Evaluator:
    """Evaluates in one state. `attrs` maps (name, index or None) to a value; unset ones are absent."""

    def __init__(self, model, inputs, attrs=None, alarms=(), now=0):
        self.model, self.inputs = model, inputs
        self.attrs, self.alarms, self.now = attrs or {}, alarms, now

    def members(self, kind):
        match kind:
            case ("flag",):
                return [False, True]
            case ("symbol", name):
                return [name]
            case ("range", low, high):
                values = range(self.value(low, {}), self.value(high, {}) + 1)
                if values[LARGEST_TYPE:]:
                    raise TooLong
                return values
            case ("enum", items):
                return [value for item in items for value in self.members(item)]
            case ("named", name):
                return self.members(self.model.types[name])
        raise ValueError(f"{kind} is not finite")

    def fits(self, value, kind):
        numeric = not isinstance(value, bool | str | tuple)
        match kind:
            case ("flag",):
                return isinstance(value, bool)
            case ("symbol", name):
                return value == name
            case ("range", low, high):
                return numeric and value % 1 == 0 and self.value(low, {}) <= value <= self.value(high, {})
            case ("number", sign, base):
                if not numeric or (base == "int" and value % 1 != 0):
                    return False
                return sign is None or value > 0 or (sign == "nonneg" and value == 0)
            case ("enum", items):
                return any(self.fits(value, item) for item in items)
            case ("named", name) if name in self.model.types:
                return self.fits(value, self.model.types[name])
        # The parts of records and queues were checked on the way in.
        return isinstance(value, tuple)

    def typed(self, node, kind, scope):
        value = self.value(node, scope)
        require(self.fits(value, kind))
        return value

    def all_typed(self, nodes, kinds, scope):
        pairs = zip(nodes, kinds, strict=True)
        return tuple(together(partial(self.typed, node, kind, scope) for node, kind in pairs))

    def number(self, node, scope):
        value = self.value(node, scope)
        require(not isinstance(value, str))
        return value

    def place(self, node, scope):
        if node[0] == "name":
            return node[1], None
        return node[1], self.typed(node[2], self.model.attributes[node[1]].index, scope)

    def load(self, place):
        require(place in self.attrs, "uninitialized-read")
        return self.attrs[place]

    def value(self, node, scope):
        match node:
            case ("num", value) | ("bool", value):
                return value
            case ("name", name):
                return self.named(name, scope)
            case ("op", "and", left, right):
                return self.value(left, scope) and self.value(right, scope)
            case ("op", "or", left, right):
                return self.value(left, scope) or self.value(right, scope)
            case ("op", "==" | "!=" as op, left, right):
                return (self.value(left, scope) == self.value(right, scope)) == (op == "==")
            case ("op", op, left, right):
                a, b = self.number(left, scope), self.number(right, scope)
                require(b != 0 or op not in ("/", "div", "mod"))
                return ARITHMETIC[op](a, b)
            case ("not", inner):
                return not self.value(inner, scope)
            case ("neg", inner):
                return -self.number(inner, scope)
            case ("index", _, _):
                return self.load(self.place(node, scope))
            case ("field", record, name):
                return dict(self.value(record, scope))[name]
            case ("choose", condition, then, other):
                return self.value(then if self.value(condition, scope) else other, scope)
            case ("over", kind, name, domain, where, body):
                scopes = (scope | {name: member} for member in self.members(domain))
                chosen = (inner for inner in scopes if where is None or self.value(where, inner))
                return _fold(kind, ((inner[name], self.value(body, inner)) for inner in chosen))
            case ("call", name, args):
                return self.call(name, args, scope)
            case ("draw", kind, args, site):
                return self.drawn(kind, [self.value(arg, scope) for arg in args], site)
            case ("now",):
                return self.now
        raise ValueError(node)

    def named(self, name, scope):
        if name in scope:
            return scope[name]
        if name in self.model.attributes:
            return self.load((name, None))
        if name in self.model.constants:
            return self.value(self.model.constants[name], {})
        return self.inputs.get(name, name)

    def call(self, name, args, scope):
        if name in self.model.functions:
            params, result, body = self.model.functions[name]
            return self.typed(body, result, dict(self.bound(params, args, scope)))
        if name in self.model.records:
            return self.bound(self.model.records[name], args, scope)
        if name == "pending":
            copies = Counter(alarm.cluster for alarm in self.matching(args, scope))
            return max(copies.values(), default=0)
        values = [self.value(arg, scope) for arg in args]
        if name == "first":
            require(values[0])
            return values[0][0]
        return BUILT_INS[name](*values)

    def bound(self, params, args, scope):
        values = self.all_typed(args, [kind for _, kind in params], scope)
        return tuple(zip([name for name, _ in params], values, strict=True))

    def matching(self, args, scope):
        """The alarms that `cancel` or `pending` means by these arguments."""
        signal, prefix = args[0][1], tuple(self.value(arg, scope) for arg in args[1:])
        return [
            alarm
            for alarm in self.alarms
            if self.model.clusters[alarm.cluster].signal == signal and alarm.args[: len(prefix)] == prefix
        ]

    def drawn(self, kind, args, site):
        raise ValueError("a draw outside an action")


def _fold(kind, pairs):
    # `pairs` is lazy, which makes the quantifiers short-circuit.
    if kind in ("argmin", "argmax"):
        pairs = list(pairs)
        require(pairs)
        return (min if kind == "argmin" else max)(pairs, key=lambda pair: pair[1])[0]
    return {"all": all, "some": any, "count": sum, "sum": sum}[kind](value for _, value in pairs)


class Reporter(Evaluator):
    """Also knows the statistics, which only reports may use."""

    def __init__(self, model, inputs, state):
        super().__init__(model, inputs, state.attrs, state.alarms, state.now)
        self.state = state

    def call(self, name, args, scope):
        if name == "timeavg":
            return Fraction(self.state.areas[args[0]], self.now) if self.now else None
        if name not in ("mean", "min", "max", "count") or len(args) > 1:
            return super().call(name, args, scope)
        values = [value for tally, value in self.state.observed if tally == args[0][1]]
        if name == "count":
            return len(values)
        if not values:
            return None
        return Fraction(sum(values), len(values)) if name == "mean" else BUILT_INS[name](values)

"""Expressions for the loop: checks stand in line, or are left out where they cannot fail."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from csanalyzer.engine.codegen import Locals
from csanalyzer.engine.compiler import ModelWriter
from csanalyzer.engine.representations import Representations, first_match, sought
from csanalyzer.engine.streams import stream_name
from csanalyzer.model import types
from csanalyzer.model.core import Model
from csanalyzer.model.hazards import Hazards, is_nonzero, is_positive, may_misfit
from csanalyzer.syntax import tree as t

_DEEPEST = 8  # Python allows 200 open brackets, and a check in line takes three
_FIRST = {"deque": "{}[0]", "list": "{}[-1]", "heap": "{}[0][2]", "indexed": "{}.first()"}
_ITEMS = {"deque": "{}", "list": "reversed({})", "heap": "in_order({})", "indexed": "{}.ordered()"}


class InlineExpressions(ModelWriter):
    """Attributes are locals of the loop. `hoisted` holds what is worked out once, before the run starts."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, exact=False)
        self.slots = {name: f"a{at}" for at, name in enumerate(model.attributes)}
        self.hazards = Hazards(model)
        self.forms = Representations(model)
        self.hoisted: dict[str, str] = {}
        self.may_hoist = False
        self.streams: list[str] = []  # of each draw
        self.tally = ""
        self._depth = 0

    def hoist(self, source: str) -> str:
        return self.hoisted.get(source) or self.hoisted.setdefault(source, self.fresh("h"))

    @contextmanager
    def _deeper(self, levels: int = 1) -> Iterator[None]:
        self._depth += levels
        yield
        self._depth -= levels

    def using(self, expr: t.Expr, local: Locals, write: Callable[[str, str], str]) -> str:
        """`write` gets the value twice: for the use that is evaluated first, and for all others."""
        with self._deeper():
            value = self.expression(expr, local)
        return self._using(value, write)

    def _using(self, value: str, write: Callable[[str, str], str]) -> str:
        if value.isidentifier():
            return f"({write(value, value)})"
        name = self.fresh("v")
        if self._depth < _DEEPEST:
            return f"({write(f'({name} := {value})', name)})"
        return f"(lambda {name}: {write(name, name)})({value})"

    def expression(self, expr: t.Expr, local: Locals) -> str:
        if not isinstance(expr, t.Fit):
            return super().expression(expr, local)
        if not may_misfit(expr):
            return self.expression(expr.value, local)
        site = self.misfit(expr)
        return self.using(
            expr.value, local, lambda first, v: f"{v} if {self.fits(expr, first, v)} else fail({site}, {v})"
        )

    def fits(self, fit: t.Fit, first: str, again: str) -> str:
        match types.members(fit.type):
            case (t.RangeType() as bounds,) if not types.symbols(fit.value.type):
                return f"{self.expression(bounds.low, {})} <= {first} <= {self.expression(bounds.high, {})}"
            case (t.NumberType(sign="pos" | "nonneg" as sign),) if not types.symbols(fit.value.type):
                return f"{first} {'>' if sign == 'pos' else '>='} 0"
        return self.member(again, fit.type).replace(f" if type({again})", f" if type({first})", 1)

    def read(self, target: t.Expr, location: str) -> str:
        name = target.array if isinstance(target, t.Index) else target
        assert isinstance(name, t.Name)
        if name.kind == "local" or name.id not in self.hazards.unset:
            return location
        site = self.unset(target)
        if location.isidentifier():
            return f"({location} if {location} is not None else fail({site}))"
        return f"is_set({location}, {site})"

    def _product(self, expr: t.Product, local: Locals) -> str:
        whole = types.shape(expr.left.type) == types.shape(expr.right.type) == "int"
        if expr.op == "*":
            plain = _is_float(expr.left) or _is_float(expr.right)
        else:
            plain = is_nonzero(expr.right) and (expr.op == "/" or whole)
        if not plain:
            return super()._product(expr, local)
        sign = {"div": "//", "mod": "%"}.get(expr.op, expr.op)
        return f"({self.expression(expr.left, local)} {sign} {self.expression(expr.right, local)})"

    def domain(self, type_: t.Type, local: Locals) -> str:
        # Python allows no `:=` in what a comprehension goes through.
        with self._deeper(_DEEPEST):
            if isinstance(type_, t.ItemsOf):
                return _ITEMS[self.forms.of(type_.queue)].format(self.expression(type_.queue, local))
            source = super().domain(type_, local)
        plain = self.may_hoist and self.hazards.is_fixed(type_) and not self.hazards.may_fault(type_)
        return self.hoist(f"listed(lambda: {source})") if plain else source

    def _aggregate(self, expr: t.Aggregate, local: Locals) -> str:
        if (value := sought(expr)) and isinstance(expr.domain, t.ItemsOf):
            wanted = self.expression(value, local)
            return self.using(
                expr.domain.queue, local, lambda first, queue: f"len({first}) > 0 and {wanted} in {queue}.places"
            )
        if not first_match(expr) or self.hazards.may_fault(expr.where):
            return super()._aggregate(expr, local)
        variable = self.fresh("v")
        where = f" if {self.expression(expr.where, {**local, expr.variable.symbol: variable})}" if expr.where else ""
        return (
            f"any_of(({variable} for {variable} in {self.domain(expr.domain, local)}{where}), {self.no_choice(expr)})"
        )

    def _built_in(self, call: t.Call, local: Locals) -> str:
        """The commonest stand in line. Any other gets each queue as a list."""
        argument, site = call.args[0], self.undefined(call)
        if call.name == "length":
            queue = self.expression(argument, local)
            return queue if self.forms.of(argument) == "counter" else f"len({queue})"
        if call.name == "first":
            item = _FIRST[self.forms.of(argument)]
            return self.using(argument, local, lambda first, q: f"{item.format(q)} if {first} else fail({site})")
        if quick := {"ln": "log", "sqrt": "root"}.get(call.name):
            general = f"call_{call.name}"
            return self.using(
                argument, local, lambda first, v: f"{quick}({v}) if {first} > 0 else {general}({site}, {v})"
            )
        if not any(isinstance(arg.type, t.QueueType) for arg in call.args):
            return super()._built_in(call, local)
        args = (
            f"[*{self.domain(t.ItemsOf(arg), local)}]"
            if isinstance(arg.type, t.QueueType)
            else self.expression(arg, local)
            for arg in call.args
        )
        return f"call_{call.name}({site}, {', '.join(args)})"

    def _draw(self, call: t.Call, local: Locals) -> str:
        with self._deeper():
            args = [self.expression(arg, local) for arg in call.args]
        at = self.drawn(call)
        self.streams.append(stream_name(call, self.tally))
        fixed = self.hazards.is_fixed(*call.args) and not self.hazards.may_fault(*call.args)
        if is_exponential(call):
            if is_positive(call.args[0]):
                negated = f"-1.0 * {args[0]}"
                return f"({self.hoist(negated) if fixed else negated} * log(1.0 - r{at}()))"
            return self._using(args[0], lambda first, v: f"-{v} * log(1.0 - r{at}()) if {first} > 0 else d{at}({v})")
        if fixed:
            # Where the arguments are outside the domain, what comes back faults when it is called.
            listed = "".join(f"{arg}, " for arg in args)
            return f"{self.hoist(f'prepared({at}, {listed})')}()"
        return f"d{at}({', '.join(args)})"


def _is_float(expr: t.Expr) -> bool:
    """A real may well be held as an integer, and a product of those has to be kept from growing without end."""
    match bare := t.bare(expr):
        case t.Now() | t.Product(op="/"):
            return True
        case t.Unary():
            return _is_float(bare.operand)
        case t.Sum():
            return any(map(_is_float, bare.terms))
    return is_exponential(bare)


def is_exponential(expr: t.Expr) -> bool:
    """Such a draw is written in line, and always gives a double of at least 0."""
    return t.is_call(expr, "draw") and expr.name == "negexp"

"""Writes expressions for the loop: checks stand in line, or are left out where they cannot fail."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from csanalyzer.engine import sites
from csanalyzer.engine.expressions import ExpressionWriter
from csanalyzer.engine.fast.alarms import CalendarWriter
from csanalyzer.engine.fast.mode import Mode
from csanalyzer.engine.listing import Listing, Locals
from csanalyzer.engine.representations import Representations, first_match, sought
from csanalyzer.engine.streams import stream_name
from csanalyzer.model import types
from csanalyzer.model.core import Cluster, Model, named_by
from csanalyzer.model.hazards import Hazards, is_nonzero, is_positive, may_misfit
from csanalyzer.model.primitives import STATISTICS
from csanalyzer.syntax import tree as t

_DEEPEST = 8  # the deepest nesting of checks in line: Python allows 200 open brackets, and each takes three
_FIRST = {"deque": "{}[0]", "list": "{}[-1]", "heap": "{}[0][2]", "indexed": "{}.first()"}
_ITEMS = {"deque": "{}", "list": "reversed({})", "heap": "in_order({})", "indexed": "{}.ordered()"}


class InlineExpressionWriter(ExpressionWriter):
    """An expression writer for doubles that avoids calls. Attributes are local variables of the loop.

    An expression that stays the same for a whole run is *hoisted*: `hoisted` maps its source to a variable, which the
    loop must assign before it starts. Ranges are hoisted only once `may_hoist` is set, since the top-level functions
    that are written before then cannot see such a variable.
    """

    def __init__(
        self, model: Model, mode: Mode, forms: Representations, hazards: Hazards, calendar: CalendarWriter
    ) -> None:
        super().__init__(model, Listing(exact=False))
        self.slots = {name: f"a{at}" for at, name in enumerate(model.attributes)}
        self.forms, self.hazards = forms, hazards
        self.hoisted: dict[str, str] = {}
        self.may_hoist = False
        self.streams: list[str] = []  # the name of the random stream of each draw
        self._mode, self._calendar = mode, calendar
        self._tally = ""
        self._depth = 0

    def _hoist(self, source: str) -> str:
        return self.hoisted.get(source) or self.hoisted.setdefault(source, self.listing.fresh("h"))

    @contextmanager
    def _deeper(self, levels: int = 1) -> Iterator[None]:
        self._depth += levels
        yield
        self._depth -= levels

    def _using(self, expr: t.Expr, local: Locals, write: Callable[[str, str], str]) -> str:
        """Writes an expression that uses the value of `expr` more than once, but evaluates it only once.

        `write` builds it from two texts for the value: one for the use that is evaluated first, and one for all others.
        """
        with self._deeper():
            value = self.expression(expr, local)
        return self._twice(value, write)

    def _twice(self, value: str, write: Callable[[str, str], str]) -> str:
        if value.isidentifier():
            return f"({write(value, value)})"
        name = self.listing.fresh("v")
        if self._depth < _DEEPEST:
            return f"({write(f'({name} := {value})', name)})"
        return f"(lambda {name}: {write(name, name)})({value})"

    def expression(self, expr: t.Expr, local: Locals) -> str:
        if not isinstance(expr, t.Fit):
            return super().expression(expr, local)
        if not may_misfit(expr):
            return self.expression(expr.value, local)
        site = self.listing.constant(sites.misfit(expr))
        return self._using(
            expr.value, local, lambda first, v: f"{v} if {self.fits(expr, first, v)} else fail({site}, {v})"
        )

    def test(self, expr: t.Expr, local: Locals) -> str:
        """Writes a Boolean expression for use as a test. Its value has the right truth, but need not be a bool."""
        match expr:
            case t.Logic():
                return "(" + f" {expr.op} ".join(self.test(operand, local) for operand in expr.operands) + ")"
            case t.Compare(op=">" | "!=", left=t.Call(kind="builtin", name="length") as size, right=t.Literal(value=0)):
                return self.expression(size.args[0], local)
        return self.expression(expr, local)

    def key_function(self, cluster: Cluster) -> str:
        """Writes a lambda from the arguments of a cluster to its key, or the text `None` if it has no key."""
        local = self.listing.bind(cluster.params)
        return f"lambda {', '.join(local.values())}: {self.key(cluster, local)}" if cluster.key else "None"

    def observed(self, tally: str, expr: t.Expr, local: Locals) -> str:
        """Writes the value of an `observe`, whose draws come from streams of that tally's own."""
        self._tally = tally
        value = self.expression(expr, local)
        self._tally = ""
        return value

    def fits(self, fit: t.Fit, first: str, again: str) -> str:
        """Writes a test that a value lies in the type of `fit`.

        `first` is the text for the use of the value that is evaluated first, and `again` that for all others.
        """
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
        site = self.listing.constant(sites.unset(target))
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
        # Python allows no `:=` in the iterable of a comprehension. At this depth, `_twice` writes a lambda instead.
        with self._deeper(_DEEPEST):
            if isinstance(type_, t.ItemsOf):
                return _ITEMS[self.forms.of(type_.queue)].format(self.expression(type_.queue, local))
            source = super().domain(type_, local)
        plain = self.may_hoist and self.hazards.is_fixed(type_) and not self.hazards.may_fault(type_)
        return self._hoist(f"listed(lambda: {source})") if plain else source

    def _aggregate(self, expr: t.Aggregate, local: Locals) -> str:
        if (value := sought(expr)) and isinstance(expr.domain, t.ItemsOf):
            wanted = self.expression(value, local)
            return self._using(
                expr.domain.queue, local, lambda first, queue: f"len({first}) > 0 and {wanted} in {queue}.places"
            )
        if not first_match(expr) or self.hazards.may_fault(expr.where):
            return super()._aggregate(expr, local)
        variable = self.listing.fresh("v")
        where = f" if {self.expression(expr.where, {**local, expr.variable.symbol: variable})}" if expr.where else ""
        matches = f"({variable} for {variable} in {self.domain(expr.domain, local)}{where})"
        return f"any_of({matches}, {self.listing.constant(sites.no_choice(expr))})"

    def _built_in(self, call: t.Call, local: Locals) -> str:
        """Writes a call of a built-in function, in line for the commonest. Any other is passed its queues as lists."""
        argument, site = call.args[0], self.listing.constant(sites.undefined(call))
        if call.name == "length":
            queue = self.expression(argument, local)
            return queue if self.forms.of(argument) == "counter" else f"len({queue})"
        if call.name == "first":
            item = _FIRST[self.forms.of(argument)]
            return self._using(argument, local, lambda first, q: f"{item.format(q)} if {first} else fail({site})")
        if quick := {"ln": "log", "sqrt": "root"}.get(call.name):
            general = f"call_{call.name}"
            return self._using(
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
        source = self._drawing(call, local)
        return f"drew({source})" if self._mode.steps else source

    def _drawing(self, call: t.Call, local: Locals) -> str:
        with self._deeper():
            args = [self.expression(arg, local) for arg in call.args]
        at = self.listing.add_draw(call)
        self.streams.append(stream_name(call, self._tally))
        fixed = self.hazards.is_fixed(*call.args) and not self.hazards.may_fault(*call.args)
        if is_exponential(call):
            if is_positive(call.args[0]):
                negated = f"-1.0 * {args[0]}"
                return f"({self._hoist(negated) if fixed else negated} * log(1.0 - r{at}()))"
            return self._twice(args[0], lambda first, v: f"-{v} * log(1.0 - r{at}()) if {first} > 0 else d{at}({v})")
        if fixed:
            # If the arguments are outside the domain, the prepared function faults only when the draw is made.
            listed = "".join(f"{arg}, " for arg in args)
            return f"{self._hoist(f'prepared({at}, {listed})')}()"
        return f"d{at}({', '.join(args)})"

    def _pending(self, signal: str, prefix: tuple[t.Expr, ...], local: Locals) -> str:
        return self._calendar.pending(signal, lambda: f"({self.listed(prefix, local)})")

    def _statistic(self, call: t.Call, local: Locals) -> str:
        if call.name in STATISTICS:
            at = list(self.model.tallies).index(named_by(call))
            return f"tally{at}.statistic({self.listing.constant(call.name)}, arithmetic)"
        at, average = next(found for found in enumerate(self.model.averages) if found[1].call is call)
        key = "".join(f"{local[param.symbol]}, " for param in average.binders)
        return f"average({f'areas{at}.get(({key}))' if key else f'areas{at}'}, duration)"


def _is_float(expr: t.Expr) -> bool:
    """Is the value sure to be a Python float?

    A real may also be held as an integer. A product of two such needs a check, as it could grow without end.
    """
    match bare := t.bare(expr):
        case t.Now() | t.Product(op="/"):
            return True
        case t.Unary():
            return _is_float(bare.operand)
        case t.Sum():
            return any(map(_is_float, bare.terms))
    return is_exponential(bare)


def is_exponential(expr: t.Expr) -> bool:
    """Is the expression a `negexp` draw? Such a draw is written in line, and always gives a double of at least 0."""
    return t.is_call(expr, "draw") and expr.name == "negexp"

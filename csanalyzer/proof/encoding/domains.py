"""Types as sets of symbolic values: membership, order, and quantification over them.

A finite type or a queue is split into *pieces*. A symbol, a truth value or a number of a short range is listed as a
piece of its own. Any other range is one piece with a symbolic index, so that its size can stay unknown.

Why it is sound: the pieces hold each value of the domain exactly once and in order, so nothing is approximated here.

Example: `{idle, 1..n}` has the pieces `idle` and "`i` from 1 to `n`". "All values meet `p`" becomes `p(idle)` and a
quantifier over `i`. For `{idle, 1..2}` it is `p(idle) and p(1) and p(2)`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from csanalyzer.model import types
from csanalyzer.proof.encoding.cells import Cells
from csanalyzer.proof.encoding.evaluation import Evaluation, Locals
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.binders import forall, summation
from csanalyzer.proof.smt.terms import (
    FALSE,
    TRUE,
    ZERO,
    Kind,
    Op,
    Term,
    and_,
    between,
    const,
    eq,
    implies,
    indicator,
    ite,
    le,
    linear,
    lt,
    or_,
    variable,
)
from csanalyzer.proof.smt.values import Value
from csanalyzer.syntax import tree as t

MAX_LISTED = 4  # a range this short is taken value by value, which is exact but repeats the body for each
# The most copies of a body that nested listed ranges may make. A range that would exceed it gets a symbolic index.
_MAX_COPIES = 150


@dataclass(frozen=True)
class Piece:
    """A part of a domain: either the single `value`, or `value` as a term over `index`, from `low` to `high`.

    A value belongs to the piece only where `present` holds.
    """

    value: Value
    present: Term = TRUE
    index: Term | None = None
    low: Term = ZERO
    high: Term = ZERO
    kind: Kind = "int"

    @property
    def inside(self) -> Term:
        """The condition that the index, which stays free, names a value of the piece."""
        return self.present if self.index is None else between(self.low, self.index, self.high) & self.present

    def every(self, body: Term, op: Op = "forall") -> Term:
        """The formula that `body` holds for all values of the piece. For `op`, see `binders.forall`."""
        body = implies(self.present, body)
        return body if self.index is None else forall(self.index, self.low, self.high, body, self.kind, op)

    def total(self, body: Term) -> Term:
        """The sum of `body` over the values of the piece."""
        body = ite(self.present, body, ZERO)
        return body if self.index is None else summation(self.index, self.low, self.high, body, self.kind)


class Domains:
    """Builds formulas about types within the evaluation `here`. `evaluate` gives the bounds of ranges their values."""

    def __init__(self, here: Evaluation, cells: Cells, evaluate: Callable[[t.Expr, Locals], Value]) -> None:
        self.here = here
        self._cells = cells
        self._evaluate = evaluate
        self._copies = 1  # how often the code at hand is repeated by the listed ranges around it

    def bounds(self, type_: t.RangeType) -> tuple[Term, Term]:
        """The ends of a range in a declaration. Their faults belong to initialization, and are not recorded here."""
        with self.here.unchecked():
            return self._evaluate(type_.low, {})[0], self._evaluate(type_.high, {})[0]

    def member(self, value: Value, layout: t.Type, type_: t.Type | None = None) -> Term:
        """The condition that a value, laid out for the type `layout`, belongs to `type_`, by default that same type."""
        type_ = type_ or layout
        if isinstance(type_, t.RecordType):
            parts = zip(values.fields(value, type_), type_.fields, strict=True)
            return and_(*(self.member(part, field.type) for part, field in parts))
        if not types.members(type_):
            return TRUE
        tag, number = values.tag_and_number(value, layout)
        symbolic = or_(*(eq(tag, const(self._cells.tags[symbol])) for symbol in types.symbols(type_)))
        numeric = or_(*(self._within(number, part) for part in types.numbers(type_)))
        return symbolic & eq(number, ZERO) | numeric & (FALSE if types.shape(layout) == "symbol" else eq(tag, ZERO))

    def _within(self, number: Term, part: types.Numeric) -> Term:
        if isinstance(part, t.RangeType):
            low, high = self.bounds(part)
            return between(low, number, high)
        return {"pos": lt(ZERO, number), "nonneg": le(ZERO, number), "": TRUE}[part.sign]

    def rank(self, value: Value, type_: t.Type) -> Value:
        """Map a value to terms whose lexicographic order is the order of its type."""
        if not types.symbols(type_):
            return (indicator(value[0]),) if type_ == t.BOOL else value
        tag, number = values.tag_and_number(value, type_)
        members = list(enumerate(types.members(type_)))
        numeric = [(at, member) for at, member in members if not isinstance(member, str)]
        place = const(numeric[0][0]) if numeric else ZERO
        for at, part in reversed(numeric[1:]):
            place = ite(self._within(number, part), const(at), place)
        for at, member in members:
            if isinstance(member, str):
                place = ite(eq(tag, const(self._cells.tags[member])), const(at), place)
        return place, number

    def pieces(self, domain: t.Type, local: Locals, *, fixed: bool = False, listed: int = MAX_LISTED) -> list[Piece]:
        """Split a domain into pieces, in its order. A range of at most `listed` values is listed.

        With `fixed` the domain is a declared type, whose bounds cannot fault here.
        """
        if isinstance(domain, t.BoolType):
            return [Piece((FALSE,)), Piece((TRUE,))]
        if isinstance(domain, t.ItemsOf):
            queue = self._evaluate(domain.queue, local)
            return self._range(ZERO, queue[0] - 1, "position", listed, lambda at: (values.item(queue, at), TRUE))
        found: list[Piece] = []
        earlier: list[tuple[Term, Term]] = []

        def number(index: Term) -> tuple[Value, Term]:
            new = and_(*(~between(low, index, high) for low, high in earlier))
            return values.convert((index,), t.INT, domain), new

        for member in types.members(domain):
            if isinstance(member, str):
                found.append(Piece(values.constant(member, domain, self._cells.tags)))
                continue
            assert isinstance(member, t.RangeType)
            low, high = (
                self.bounds(member)
                if fixed
                else (self._evaluate(member.low, local)[0], self._evaluate(member.high, local)[0])
            )
            found += self._range(low, high, "int", listed, number)
            earlier.append((low, high))
        return found

    def _range(
        self, low: Term, high: Term, kind: Kind, listed: int, at: Callable[[Term], tuple[Value, Term]]
    ) -> list[Piece]:
        size = self._cells.ceilings.get(high, high) - low + 1
        if size.op == "const" and size.value <= listed and size.value * self._copies <= _MAX_COPIES:
            found = [(*at(low + step), le(low + step, high)) for step in range(size.value)]
            return [Piece(value, new & inside) for value, new, inside in found]
        index = variable(self.here.new_name("index "))
        return [Piece(*at(index), index, low, high, kind)]

    @contextmanager
    def over(self, piece: Piece, among: int = 1) -> Iterator[None]:
        """Makes the body of the `with` an evaluation for every value of the piece. The domain has `among` pieces.

        In a hazard recorded there the index stays free, and so means "for some index". Each fact recorded there is also
        stated for all indices.
        """
        here = self.here
        self._copies *= among
        if piece.index is None:
            with here.provided(piece.present):
                yield
        else:
            reach, first = here.reach, len(here.facts)
            here.scope.append(piece.index)
            here.reach &= piece.inside
            yield
            here.scope.pop()
            here.reach = reach
            here.facts += [piece.every(fact, "always") for fact in here.facts[first:]]
        self._copies //= among

    def each(self, domains: list[t.Type], body: Callable[[list[Value]], Term], op: Op = "forall") -> Term:
        """The formula that `body` holds for all values of the declared types; with `op` "sum", its sum over them."""
        self.here.spend()
        if not domains:
            return body([])
        pieces = self.pieces(domains[0], {}, fixed=True)
        parts = []
        for piece in pieces:
            with self.over(piece, len(pieces)):
                inner = self.each(domains[1:], lambda rest, first=piece.value: body([first, *rest]), op)  # type: ignore[misc]
            parts.append(piece.total(inner) if op == "sum" else piece.every(inner, op))
        return linear((1, part) for part in parts) if op == "sum" else and_(*parts)

    def some(self, domains: list[t.Type], body: Callable[[list[Value]], Term]) -> Term:
        """The formula that `body` holds for some values of the declared types."""
        return ~self.each(domains, lambda args: ~body(args))

"""What evaluating something symbolically has gathered so far, and the domains it ranges over."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from csanalyzer.diagnostics import Span
from csanalyzer.proof.encoding.cells import Store
from csanalyzer.proof.errors import TooLarge
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.binders import formals
from csanalyzer.proof.smt.terms import (
    FALSE,
    TRUE,
    Kind,
    Sort,
    Term,
    Uninterpreted,
    implies,
    sort_of,
)
from csanalyzer.proof.smt.values import Value
from csanalyzer.syntax import tree as t

Locals = Mapping[t.Symbol, Value]
Fixed = Mapping[str, Value]  # inputs and constants
_FUEL = 100_000


class Hazard(NamedTuple):
    """`when` holds wherever the problem really happens, and perhaps elsewhere."""

    rule: str
    span: Span
    when: Term


class Evaluation:
    """`reach` is the condition of getting this far. `facts` describe the unknowns made on the way.

    The facts can be met by every real execution, so they never hide one.
    """

    def __init__(self, store: Store, tag: str) -> None:
        self.store = store
        self.tag = tag
        self.reach = TRUE
        self.evaluated = TRUE  # the tests within an expression under which this part of it is evaluated
        self.facts: list[Term] = []
        self.hazards: list[Hazard] = []
        self.scope: list[Term] = []  # the symbolic indices of the open quantifiers and `for` loops
        self.repeating = 0  # how many `while` loops are open
        self.aggregating = 0  # how many quantifiers and sums are open, listed or not
        self.spent = 0
        self._names = 0

    @property
    def depth(self) -> int:
        return len(self.scope) + self.repeating

    def spend(self) -> None:
        self.spent += 1
        if self.spent > _FUEL:
            raise TooLarge

    def new_name(self, prefix: str = "") -> str:
        self._names += 1
        return f"{prefix}{self.tag} {self._names}"

    def unknown(self, sort: Sort, prefix: str = "") -> Term:
        """Under a quantifier or in a loop it may differ from index to index."""
        return Uninterpreted(self.new_name(prefix), sort, self._scope_kinds)(*self.scope)

    @property
    def _scope_kinds(self) -> tuple[Kind, ...]:
        return tuple("int" for _ in self.scope)

    def any_value(self, type_: t.Type, prefix: str = "") -> Value:
        return tuple(self.unknown(sort_of(kind), prefix) for kind in values.kinds(type_))

    def forget(self, cell: Uninterpreted) -> Term:
        """A new unknown for the whole of a cell."""
        domain = self._scope_kinds + cell.domain
        return Uninterpreted(self.new_name(), cell.sort, domain, cell.natural)(*self.scope, *formals(cell))

    def assume(self, fact: Term) -> None:
        if (fact := implies(self.reach, fact)) is not TRUE:
            self.facts.append(fact)

    def flag(self, rule: str, span: Span, when: Term) -> None:
        if (when := self.reach & when) is not FALSE:
            self.hazards.append(Hazard(rule, span, when))

    def require(self, holds: Term, span: Span, rule: str = "out-of-range") -> None:
        self.flag(rule, span, ~holds)
        self.reach &= holds

    @contextmanager
    def provided(self, test: Term) -> Iterator[None]:
        """Evaluate only where the test holds."""
        before, evaluated = self.reach, self.evaluated
        self.reach = entered = before & test
        self.evaluated &= test
        yield
        self.evaluated = evaluated
        self.reach = before if self.reach is entered else (before & ~test) | self.reach

    @contextmanager
    def unchecked(self) -> Iterator[None]:
        """Evaluate for the value alone."""
        reach, hazards = self.reach, len(self.hazards)
        yield
        self.reach = reach
        del self.hazards[hazards:]

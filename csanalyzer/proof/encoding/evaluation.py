"""The state of one symbolic execution: the store, the path condition, and the facts and hazards gathered so far.

Branches are not followed one by one. Both are executed and their stores merged, so a step is one formula.

Why it is sound: a check that may fail is recorded as a hazard before the path condition assumes that it passed. A fact
only describes new unknowns, and every real execution has values for them that meet it, so facts hide none.

Example: evaluating `n > 0 and total / n > 2` reaches the division only where `n > 0`. It would record the hazard
`n > 0 and n == 0`, which the solver refutes at once.
"""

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
Fixed = Mapping[str, Value]  # the values of the inputs and constants, by name
_FUEL = 100_000  # nodes that one evaluation may visit; inlined functions and nested loops can grow exponentially


class Hazard(NamedTuple):
    """A place where a rule may be broken. `when` holds wherever that really happens, and perhaps elsewhere."""

    rule: str
    span: Span
    when: Term


class Evaluation:
    """Where a symbolic execution stands, and the source of its new unknowns.

    `reach` is the path condition: that of getting this far without a fault or a stop. Whoever uses a term that was
    built here must also assume `facts`. `tag` goes into the name of each new unknown, so two evaluations whose formulas
    meet need different tags.
    """

    def __init__(self, store: Store, tag: str) -> None:
        self.store = store
        self.tag = tag
        self.reach = TRUE
        self.evaluated = TRUE  # the condition under which `and`, `or`, `if` and the like evaluate the current part
        self.facts: list[Term] = []
        self.hazards: list[Hazard] = []
        self.scope: list[Term] = []  # the symbolic indices of the open quantifiers and `for` loops
        self.repeating = 0  # how many `while` loops are open
        self.aggregating = 0  # how many quantifiers and sums are open, including those taken value by value
        self.spent = 0
        self._names = 0

    @property
    def depth(self) -> int:
        """How many loops and quantifiers are open whose body is encoded once for all rounds."""
        return len(self.scope) + self.repeating

    def spend(self) -> None:
        """Count one node of work, and raise `TooLarge` if there have been too many."""
        self.spent += 1
        if self.spent > _FUEL:
            raise TooLarge

    def new_name(self, prefix: str = "") -> str:
        self._names += 1
        return f"{prefix}{self.tag} {self._names}"

    def unknown(self, sort: Sort, prefix: str = "") -> Term:
        """A new unknown. Under a quantifier or in a `for` loop it may differ from index to index."""
        return Uninterpreted(self.new_name(prefix), sort, self._scope_kinds)(*self.scope)

    @property
    def _scope_kinds(self) -> tuple[Kind, ...]:
        return tuple("int" for _ in self.scope)

    def any_value(self, type_: t.Type, prefix: str = "") -> Value:
        """New unknowns in the layout of a type. Nothing says that they belong to it."""
        return tuple(self.unknown(sort_of(kind), prefix) for kind in values.kinds(type_))

    def forget(self, cell: Uninterpreted) -> Term:
        """Returns a new unknown to replace a cell's value at all arguments, as a term over its formal arguments."""
        domain = self._scope_kinds + cell.domain
        return Uninterpreted(self.new_name(), cell.sort, domain, cell.natural)(*self.scope, *formals(cell))

    def assume(self, fact: Term) -> None:
        """Add a fact that holds wherever execution gets this far."""
        if (fact := implies(self.reach, fact)) is not TRUE:
            self.facts.append(fact)

    def flag(self, rule: str, span: Span, when: Term) -> None:
        """Record a hazard after which execution goes on."""
        if (when := self.reach & when) is not FALSE:
            self.hazards.append(Hazard(rule, span, when))

    def require(self, holds: Term, span: Span, rule: str = "out-of-range") -> None:
        """Record a fault where `holds` is false, and go on only where it is true."""
        self.flag(rule, span, ~holds)
        self.reach &= holds

    @contextmanager
    def provided(self, test: Term) -> Iterator[None]:
        """Evaluate the body of the `with` only where the test holds. Elsewhere execution passes it by."""
        before, evaluated = self.reach, self.evaluated
        self.reach = entered = before & test
        self.evaluated &= test
        yield
        self.evaluated = evaluated
        self.reach = before if self.reach is entered else (before & ~test) | self.reach

    @contextmanager
    def unchecked(self) -> Iterator[None]:
        """Evaluate for the value alone: hazards and changes to the path condition are discarded."""
        reach, hazards = self.reach, len(self.hazards)
        yield
        self.reach = reach
        del self.hazards[hazards:]

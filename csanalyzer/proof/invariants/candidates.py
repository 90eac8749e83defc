"""The kinds of candidate invariant. Each is a guess, and one that fails may leave weaker ones behind.

A single test gives way to the clauses of two tests that contain it. A bound such as `x <= 1` gives way to the next
limit that allows the value reached. Conservation laws that fail together give way to the sums of them that still hold.
Weakening on demand keeps the set that the solver works on small. All of them must pass Houdini, so nothing here needs
to be right.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import gcd, lcm
from typing import Any

from csanalyzer.engine.faults import show_value
from csanalyzer.proof.invariants.vocabulary import Atom, IndexGroup, Quantity
from csanalyzer.proof.smt.terms import TRUE, ZERO, Number, Term, and_, const, eq, implies, le, linear, lt

# A function that gives a term's value in the state that refuted a guess.
Counterexample = Callable[[Term], Any]
# Maps quantities to coefficients, such that the weighted sum is 0. The key None stands for the constant 1.
Equation = dict[Quantity | None, Number]
# The most limits that a bound tries in turn as it is weakened. A quantity that has no bound costs a query for each.
_LIMITS_KEPT = 5


@dataclass(eq=False)
class Candidate:
    """A guess that `body` holds in every reachable state, at each index of its group. `words` say it for a reader."""

    group: IndexGroup
    body: Term
    words: str

    @property
    def text(self) -> str:
        """The candidate for a reader, with its quantifier."""
        return self.group.prefix + self.words

    @cached_property
    def claim(self) -> Term:
        """The form to prove: the body at the group's index, which stays free."""
        return implies(and_(*(piece.inside for piece in (self.group.outer, self.group.over) if piece)), self.body)

    @cached_property
    def fact(self) -> Term:
        """The form to assume: the body at every index."""
        fact = self.body
        for piece in filter(None, (self.group.over, self.group.outer)):
            fact = piece.every(fact, "always")
        return fact

    def weaker(self, state: Counterexample) -> Iterable["Candidate"]:
        """The candidates to try in place of this one, which `state` has refuted."""
        return ()


def clause(group: IndexGroup, first: Atom, second: Atom) -> Candidate:
    """The candidate that one of two tests holds."""
    return Candidate(group, first.term | second.term, f"if {first.negated} then {second.text}")


@dataclass(eq=False)
class UnitClause(Candidate):
    """A candidate that is one test. It implies the `clauses` that contain it, so they are tried only if it fails."""

    clauses: Callable[[], Iterable[Candidate]]

    def weaker(self, state: Counterexample) -> Iterable[Candidate]:
        return self.clauses()


@dataclass(eq=False)
class Bound(Candidate):
    """The candidate that `sign * quantity` is within the first of `limits` wherever `guard` holds.

    If it fails, the later limits are tried.
    """

    quantity: Quantity
    sign: int
    limits: Sequence[tuple[Number, bool]]
    guard: Atom | None

    def weaker(self, state: Counterexample) -> Iterable[Candidate]:
        reached = self.sign * state(self.quantity.term)
        return bound(self.group, self.quantity, self.sign, reached, self.limits[1:], self.guard)


def bound(
    group: IndexGroup,
    quantity: Quantity,
    sign: int,
    reached: Number,
    limits: Sequence[tuple[Number, bool]],
    guard: Atom | None,
) -> list[Candidate]:
    """The candidate with the tightest of the limits that allows the value `reached`, or none if no limit does.

    The limits are in ascending order, each a number and whether it is strict.
    """
    limits = [(limit, strict) for limit, strict in limits if limit > reached or (limit == reached and not strict)]
    if not limits:
        return []
    limit, strict = limits[0]
    body = (lt if strict else le)(linear([(sign, quantity.term)]), const(limit))
    words = f"{quantity.text} {'<' if sign > 0 else '>'}{'' if strict else '='} {show_value(sign * limit)}"
    words = f"if {guard.text} then {words}" if guard else words
    return [
        Bound(group, implies(guard.term if guard else TRUE, body), words, quantity, sign, limits[:_LIMITS_KEPT], guard)
    ]


@dataclass(eq=False)
class ConservationLaw(Candidate):
    """A candidate that is a linear equation. Laws that fail together may still have sums that hold."""

    equation: Equation

    @cached_property
    def by_cell(self) -> dict[str, list[Quantity]]:
        """The quantities of the equation, by the name of each cell that they mention."""
        found: dict[str, list[Quantity]] = {}
        for quantity in filter(None, self.equation):
            for name in quantity.term.free:
                found.setdefault(name, []).append(quantity)
        return found


def law(group: IndexGroup, equation: Equation) -> ConservationLaw:
    """The candidate for an equation, worded with positive coefficients on both sides."""

    def side(sign: int) -> str:
        parts = [
            show_value(abs(factor))
            if quantity is None
            else quantity.text
            if abs(factor) == 1
            else f"{abs(factor)} * {quantity.text}"
            for quantity, factor in equation.items()
            if factor * sign > 0
        ]
        return " + ".join(parts) or "0"

    total = linear((factor, quantity.term if quantity else const(1)) for quantity, factor in equation.items())
    left, right = sorted((side(1), side(-1)), key=len, reverse=True)
    return ConservationLaw(group, eq(total, ZERO), f"{left} == {right}", equation)


def eliminate(missed: list[tuple[Equation, Number]]) -> list[Equation]:
    """Returns a basis of the combinations of the equations that hold in a state where each alone fails.

    Each equation comes with the amount by which that state misses it.
    """
    pivot, pivot_miss = min(missed, key=lambda pair: len(pair[0]))
    combined = []
    for equation, miss in missed:
        if equation is not pivot:
            sums = {key: equation.get(key, 0) * pivot_miss - pivot.get(key, 0) * miss for key in {**equation, **pivot}}
            combined.append(whole_numbers(sums))
    return combined


def whole_numbers(equation: Equation) -> Equation:
    """The same equation, scaled to the smallest whole coefficients, and without those that are 0."""
    scale = lcm(*(Fraction(factor).denominator for factor in equation.values()))
    scaled = {key: int(factor * scale) for key, factor in equation.items() if factor}
    common = gcd(*scaled.values())
    return {key: factor // common for key, factor in scaled.items()}

"""Proposes the candidate invariants, time aside, that no sampled state contradicts.

They are built from the words of a `Vocabulary`, in three forms: clauses of one or two tests; linear equations between
quantities, found by elimination over the samples; and bounds on a quantity or a difference, with limits near the
numbers that the model mentions.

Why it is sound: these are only guesses, which Houdini must prove. Too few samples cost queries, but no truth.

Example: if the samples of `(idle, busy)` are `(3, 0)`, `(2, 1)` and `(0, 3)`, the candidates include
`idle + busy == 3`, `busy >= 0`, `busy <= 3` and "if `idle <= 0` then `busy > 0`".
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from csanalyzer.proof.encoding.transitions import SymbolicTransition
from csanalyzer.proof.invariants.candidates import (
    Candidate,
    Equation,
    UnitClause,
    bound,
    clause,
    eliminate,
    law,
    whole_numbers,
)
from csanalyzer.proof.invariants.samples import Sample, at_index, reader
from csanalyzer.proof.invariants.vocabulary import Atom, IndexGroup, Quantity, Vocabulary
from csanalyzer.proof.smt.terms import Number, Term
from csanalyzer.syntax import tree as t

# With more tests than this, two are paired only if some step touches both, as the pairs grow with the square.
_ALL_PAIRS = 70
# The most rows in the table of a group with an index. More rows drop more false guesses, but every test and quantity is
# evaluated in each.
_MAX_ROWS = 600
# Only this many indices of a range give rows for a state, so that a long range does not crowd out other states.
_INDICES_SAMPLED = 6
# The limits of a bound come from the numbers in the model. This many that lie below the sampled extreme are included,
# because one of them plus 1 may be high enough.
_NUMBERS_BELOW = 3
# The most numbers of the model considered for one bound. It uses only the next few, and a large model has very many.
_NUMBERS_TRIED = 30
# An integer's sampled extreme is itself tried as a limit if it is nearer to 0 than this. A larger one is likely an
# accident of the runs.
_SMALL_EXTREME = 10
# If neither of two numbers takes more values than this, their difference gets no bound. They act as flags, which the
# clauses already relate.
_FLAG_VALUES = 2
_Pairs = Callable[[Atom], Iterator[Candidate]]


class SampleTable:
    """The values of terms in the sampled states. A row is a state, with an index if the group has one."""

    def __init__(self, group: IndexGroup, samples: Sequence[Sample]) -> None:
        self.rows = list(samples)
        if group.over and group.over.index:
            low, high, name = reader(group.over.low), reader(group.over.high), group.over.index.value.name
            self.rows = [
                at_index(row, name, at) for row in samples for at in range(low(row), high(row) + 1)[:_INDICES_SAMPLED]
            ]
            self.rows = self.rows[:: len(self.rows) // _MAX_ROWS + 1]
        self.all = (1 << len(self.rows)) - 1
        self._columns: dict[Term, list[Any]] = {}
        self._masks: dict[Term, int] = {}

    def column(self, term: Term) -> list[Any]:
        """The term's value in each row."""
        if term not in self._columns:
            self._columns[term] = list(map(reader(term), self.rows))
        return self._columns[term]

    def mask(self, test: Term) -> int:
        """An integer with one bit set for each row in which the test holds."""
        if test not in self._masks:
            self._masks[test] = (
                self.all ^ self.mask(test.args[0])
                if test.op == "not"
                else sum(1 << at for at, holds in enumerate(self.column(test)) if holds)
            )
        return self._masks[test]

    def where(self, guard: Atom | None, term: Term) -> list[Any]:
        """The term's values in the rows where the guard holds."""
        if guard is None:
            return self.column(term)
        read, mask = reader(term), self.mask(guard.term)
        return [read(row) for at, row in enumerate(self.rows) if mask >> at & 1]


class Miner:
    """Proposes candidates from a vocabulary and sampled states. `transitions` must start with initialization."""

    def __init__(self, words: Vocabulary, transitions: Sequence[SymbolicTransition], samples: Sequence[Sample]) -> None:
        self.words = words
        self.tables = [(group, SampleTable(group, samples)) for group in words.groups.values()]
        self.touching: dict[str, set[int]] = {}
        for at, transition in enumerate(transitions[1:]):
            for name in transition.footprint:
                self.touching.setdefault(name, set()).add(at)
        numbers = {node.value for node in words.model.nodes() if isinstance(node, t.Literal) and node.type != t.BOOL}
        numbers |= {leaf.value for value in words.system.fixed.values() for leaf in value if leaf.op == "const"}
        self.numbers: list[Number] = sorted({sign * number for number in {0, 1, *numbers} for sign in (1, -1)})

    def neighbours(self, term: Term) -> frozenset[int]:
        """Returns the positions, not counting initialization, of the transitions that touch a cell of the term."""
        return frozenset(at for name in term.free for at in self.touching.get(name, ()))

    def conservation_laws(self) -> Iterator[Candidate]:
        """Yields only the candidates that are linear equations, for every group."""
        return (one for group, table in self.tables for one in self.laws(group, table))

    def untimed(self) -> Iterator[Candidate]:
        """Yield all candidates that leave time aside: the declared invariants, clauses, equations and bounds."""
        yield from (Candidate(self.words.whole, atom.term, atom.text) for atom in self.words.closed)
        fallen: set[Term] = set()
        followers: list[_Pairs] = []
        for group, table in self.tables:
            yield from self._clauses(group, table, fallen, followers)
            yield from self.laws(group, table)
            yield from self._bounds(group, table)

    def literals(self, group: IndexGroup) -> list[Atom]:
        """Each test of the group, and its negation."""
        return [literal for atom in group.atoms.values() for literal in (atom, atom.opposite())]

    def partners(self, literals: list[Atom]) -> Mapping[Term, Sequence[int]]:
        """For each literal, the positions in the list of those that it may form a clause with."""
        if len(literals) <= 2 * _ALL_PAIRS:
            return {atom.term: range(len(literals)) for atom in literals}
        return self._sharing_a_step([atom.term for atom in literals])

    def _sharing_a_step(self, terms: list[Term]) -> dict[Term, list[int]]:
        """For each term, the positions of the terms that some step touches together with it."""
        near = {term: self.neighbours(term) for term in terms}
        by_step: dict[int, list[int]] = {}
        for at, term in enumerate(terms):
            for step in near[term]:
                by_step.setdefault(step, []).append(at)
        return {term: sorted({at for step in near[term] for at in by_step[step]}) for term in terms}

    def _clauses(
        self, group: IndexGroup, table: SampleTable, fallen: set[Term], followers: list[_Pairs]
    ) -> Iterator[Candidate]:
        """Yields the clauses of one or two tests that hold in every row.

        A test that holds in every row is proposed alone. It is paired with others only once Houdini has refuted it,
        which adds it to `fallen`. A group with an index appends to `followers` a function that pairs its own tests with
        such a refuted test of the whole state.
        """
        own = self.literals(group)
        literals = own if group.over is None else own + self.literals(self.words.whole)
        partners = self.partners(literals)
        masks = {atom.term: table.mask(atom.term) for atom in literals}
        always = {atom.term for atom in own if masks[atom.term] == table.all}
        whole = self.tables[0][1]
        always |= {atom.term for atom in literals[len(own) :] if whole.mask(atom.term) == whole.all}
        fixed = self.words.system.cells.fixed

        def pairs(first: Atom, start: int = 0, end: int = len(literals)) -> Iterator[Candidate]:
            for second in (literals[at] for at in partners[first.term] if start <= at < end):
                standing = second.term in always and second.term not in fallen
                if masks[first.term] | masks[second.term] != table.all or standing:
                    continue
                plain = first.term.free == second.term.free and len(first.term.free) <= 1 + bool(group.over)
                if not plain and not (first.term.free | second.term.free) <= fixed:
                    yield clause(group, first, second)

        def after_fall(atom: Atom) -> Iterator[Candidate]:
            fallen.add(atom.term)
            yield from pairs(atom)
            yield from (one for follower in followers if group.over is None for one in follower(atom))

        if group.over:
            followers.append(partial(pairs, end=len(own)))
        for at, atom in enumerate(own):
            if atom.term in always:
                yield UnitClause(group, atom.term, atom.text, partial(after_fall, atom))
            else:
                yield from pairs(atom, at + 1)

    def laws(self, group: IndexGroup, table: SampleTable) -> Iterator[Candidate]:
        """Propose a basis of the linear equations between the group's quantities that hold in every row."""
        quantities = list(group.quantities.values())
        if group.over:
            fixed = self.words.system.cells.fixed
            quantities += [one for one in self.words.whole.quantities.values() if one.term.free <= fixed]
        columns = {quantity: table.column(quantity.term) for quantity in quantities}
        equations: list[Equation] = [whole_numbers({q: 1, None: -(column or [0])[0]}) for q, column in columns.items()]
        for at in range(len(table.rows)):
            misses = [sum(f * columns[q][at] if q else f for q, f in equation.items()) for equation in equations]
            if any(misses):
                missed = [(equation, miss) for equation, miss in zip(equations, misses, strict=True) if miss]
                equations = [equation for equation, miss in zip(equations, misses, strict=True) if not miss]
                equations += eliminate(missed)
        return (law(group, equation) for equation in equations)

    def limits(self, term: Term, reached: Number) -> list[tuple[Number, bool]]:
        """The limits to try, in ascending order, for a term that was seen to get as high as `reached`."""
        start = max(bisect_left(self.numbers, reached) - _NUMBERS_BELOW, 0)
        numbers = self.numbers[start : start + _NUMBERS_TRIED]
        if term.sort == "int":
            near = {int(number) + step for number in numbers for step in (-1, 0, 1)}
            return [
                (number, False)
                for number in sorted(near | {reached} if -_SMALL_EXTREME < reached < _SMALL_EXTREME else near)
            ]
        return [(number, strict) for number in numbers for strict in (True, False)]

    def bounds(
        self, group: IndexGroup, table: SampleTable, quantity: Quantity, guard: Atom | None = None
    ) -> Iterator[Candidate]:
        """Yield the tightest upper and lower limit that the quantity keeps in the rows where the guard holds."""
        seen = table.where(guard, quantity.term) or [0]
        for sign, reached in ((1, max(seen)), (-1, -min(seen))):
            yield from bound(group, quantity, sign, reached, self.limits(quantity.term, reached), guard)

    def _bounds(self, group: IndexGroup, table: SampleTable) -> Iterator[Candidate]:
        """Yield bounds on each number of the group, and on the differences of counts that one step touches."""
        fixed = self.words.system.cells.fixed
        numbers = [q for q in group.quantities.values() if not q.text.startswith("[") and not q.term.free <= fixed]
        for quantity in (*numbers, *(gap for gap in group.gaps.values() if not gap.term.free <= fixed)):
            yield from self.bounds(group, table, quantity, self.words.payloads.get(quantity.term))
        # Differences that stay on one side of 0, such as `done - started`.
        counts = [q for q in group.quantities.values() if not q.text.startswith("[") and q.term.sort == "int"]
        counts += [q for q in group.gaps.values() if q.term in self.words.payloads and q.term.sort == "int"]
        if group.over:
            counts += [q for q in self.words.whole.quantities.values() if q.term.op == "apply" and q.term.sort == "int"]
        near = self._sharing_a_step([one.term for one in counts])
        for a, b in ((one, counts[to]) for at, one in enumerate(counts) for to in near[one.term] if to > at):
            if a.term not in group.quantities and a.term not in group.gaps:
                continue
            if (a.term - b.term).free <= fixed:
                continue
            guard = self.words.payloads.get(a.term) or self.words.payloads.get(b.term)
            gap = Quantity(a.term - b.term, f"{a.text} - {b.text}")
            seen = table.where(guard, gap.term) or [0]
            if max(len(set(table.column(q.term))) for q in (a, b)) > _FLAG_VALUES:
                for sign, reached in ((1, max(seen)), (-1, -min(seen))):
                    yield from bound(group, gap, sign, reached, [(-1, False), (0, False)], guard)

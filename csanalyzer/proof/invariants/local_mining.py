"""Proposes candidate invariants for a large model, at a cost that follows its size.

A clause or a difference relates only *neighbours*: cells that one step touches together. A candidate is tried only on
the states sampled after the steps near it. Conservation laws come from what each step was seen to change, as the place
invariants of a Petri net come from its incidence matrix.

Why it is sound: these are only guesses, which Houdini must prove.

Example: `begin` was seen to change `(idle, busy)` by `(-1, 1)`, and `end` by `(1, -1)`. Neither changes `idle + busy`,
which was 3 at the start, so `idle + busy == 3` is proposed.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from csanalyzer.engine.stepper import State
from csanalyzer.proof.encoding.transitions import SymbolicTransition
from csanalyzer.proof.invariants.candidates import Candidate, Equation, law, whole_numbers
from csanalyzer.proof.invariants.mining import Miner, SampleTable
from csanalyzer.proof.invariants.samples import Sample, reader, sample_of
from csanalyzer.proof.invariants.vocabulary import Atom, IndexGroup, Quantity, Vocabulary
from csanalyzer.proof.smt.terms import Number, Term

# A cell that more steps than this touch does not make them neighbours in `rows_near`, or every sample would be near.
_MAX_STEPS_LINKING = 12
# A term that more steps than this touch is paired with no other, or there would be too many pairs.
_MAX_STEPS_RELATED = 25
# About how many states the candidates with an index are tried in. Those states are read in full, which is slow.
_FULL_SAMPLES = 40
Change = dict[Quantity, Number]


class _NearTable(SampleTable):
    """A sample table that evaluates a term only in the states sampled after the steps near its cells.

    In all other rows, both a test and its negation count as true, so that those rows contradict no candidate.
    """

    def __init__(self, miner: "LocalMiner") -> None:
        super().__init__(miner.words.whole, miner.samples)
        self.miner = miner

    def column(self, term: Term) -> list[Any]:
        return self.where(None, term)

    def mask(self, test: Term) -> int:
        if test not in self._masks:
            read = reader(test)
            failed = sum(1 << at for at in self.miner.rows_near(test) if not read(self.rows[at]))
            self._masks[test] = self.all ^ failed
        return self._masks[test]

    def where(self, guard: Atom | None, term: Term) -> list[Any]:
        read, holds = reader(term), reader(guard.term) if guard else bool
        rows = (self.rows[at] for at in self.miner.rows_near(term))
        return [read(row) for row in rows if guard is None or holds(row)]


class LocalMiner(Miner):
    """A miner that relates only neighbours, and tries each candidate only on the samples near it."""

    def __init__(self, words: Vocabulary, transitions: Sequence[SymbolicTransition], states: Sequence[State]) -> None:
        self.states = states
        self.steps = transitions[1:]
        self.samples: list[Sample] = [sample_of(words.system.cells, state.inputs, state.point) for state in states]
        few = self.samples[:: len(states) // _FULL_SAMPLES + 1] if len(words.groups) > 1 else []
        super().__init__(words, transitions, few)
        self.tables[0] = (words.whole, _NearTable(self))
        self.rows_after: dict[str, list[int]] = {}
        for at, (_, point, _) in enumerate(states):
            self.rows_after.setdefault(point.step.cluster, []).append(at)
        self.starts = self.rows_after.get(words.model.initialization.name, [])
        self._near: dict[frozenset[str], list[int]] = {}

    def rows_near(self, term: Term) -> list[int]:
        """Returns the rows sampled after initialization, a step that touches the term, or such a step's neighbour."""
        if term.free not in self._near:
            steps = set(own := self.neighbours(term))
            for name in {name for at in own for name in self.steps[at].footprint}:
                steps.update(self.touching[name] if len(self.touching[name]) <= _MAX_STEPS_LINKING else ())
            rows = {row for at in steps for row in self.rows_after.get(self.steps[at].cluster.name, ())}
            self._near[term.free] = sorted({*self.starts, *rows})
        return self._near[term.free]

    def literals(self, group: IndexGroup) -> list[Atom]:
        """Returns only the tests that mention a single cell of the state.

        A test of several cells is mostly a cluster's condition, which the proof of its step assumes anyway.
        """
        cells = self.words.system.cells
        return [atom for atom in super().literals(group) if len((atom.term.free & cells.names) - cells.fixed) == 1]

    def _sharing_a_step(self, terms: list[Term]) -> dict[Term, list[int]]:
        """As in `Miner`, but a term that very many steps touch, such as a total, is paired with nothing."""
        places = [at for at, term in enumerate(terms) if len(self.neighbours(term)) <= _MAX_STEPS_RELATED]
        near = super()._sharing_a_step([terms[at] for at in places])
        return {term: [places[at] for at in near.get(term, ())] for term in terms}

    def partners(self, literals: list[Atom]) -> Mapping[Term, Sequence[int]]:
        return self._sharing_a_step([atom.term for atom in literals])

    def laws(self, group: IndexGroup, table: SampleTable) -> Iterator[Candidate]:
        """Proposes an equation for each sum that no sampled step changes, and that starts equal in all sampled runs."""
        if group.over or not self.starts:
            return super().laws(group, table) if group.over else iter(())
        read = {quantity: reader(quantity.term) for quantity in group.quantities.values()}
        first = {quantity: value(self.samples[self.starts[0]]) for quantity, value in read.items()}
        basis = _Basis(list(read))
        for change in self._changes(read):
            basis.keep_still(change)
        for row in self.starts[1:]:
            basis.keep_still({one: value(self.samples[row]) - first[one] for one, value in read.items()})
        equations: list[Equation] = [
            dict([*factors.items(), (None, -sum(factor * first[one] for one, factor in factors.items()))])
            for factors in basis.sums()
        ]
        return (law(group, whole_numbers(equation)) for equation in equations)

    def _changes(self, read: Mapping[Quantity, Any]) -> Iterator[Change]:
        """Yield, for each sampled step, how much it changed each quantity that it can change."""
        cells, about = self.words.system.cells, dict[str, list[Quantity]]()
        for quantity in read:
            for name in quantity.term.free:
                about.setdefault(name, []).append(quantity)
        for step in self.steps:
            touched = dict.fromkeys(one for cell in step.after.changed for one in about.get(cell.name, ()))
            for row in self.rows_after.get(step.cluster.name, ()):
                inputs, point, parent = self.states[row]
                if parent and step.action and point.step.raises == step.action.raises:
                    before = sample_of(cells, inputs, parent)
                    yield {one: read[one](self.samples[row]) - read[one](before) for one in touched}


class _Basis:
    """A basis of the weighted sums of quantities that no change so far has moved, kept by sparse elimination."""

    def __init__(self, quantities: list[Quantity]) -> None:
        self.factors: dict[int, Change] = {at: {quantity: 1} for at, quantity in enumerate(quantities)}
        self.holding = {quantity: {at} for at, quantity in enumerate(quantities)}

    def sums(self) -> list[Change]:
        return list(self.factors.values())

    def keep_still(self, change: Change) -> None:
        """Restrict the basis to the sums that this change leaves as they are.

        The shortest sum that moves is the pivot and is dropped, so that most stay short.
        """
        moved: dict[int, Number] = {}
        for quantity, amount in change.items():
            for at in self.holding[quantity] if amount else ():
                moved[at] = moved.get(at, 0) + amount * self.factors[at][quantity]
        if not (moved := {at: amount for at, amount in moved.items() if amount}):
            return
        pivot = min(moved, key=lambda at: (len(self.factors[at]), at))
        gone, unit = self.factors.pop(pivot), moved.pop(pivot)
        for quantity, factor in gone.items():
            self.holding[quantity].remove(pivot)
            for at, amount in moved.items():
                left = self.factors[at].pop(quantity, 0) - Fraction(factor * amount) / unit
                self.holding[quantity].discard(at)
                if left:
                    self.factors[at][quantity] = int(left) if left.denominator == 1 else left
                    self.holding[quantity].add(at)

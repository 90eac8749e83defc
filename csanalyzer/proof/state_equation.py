"""The state equation of a counter system, sharpened by traps and by what must happen first.

Every reachable marking is the initial one plus what each transition adds, times how often it happened. One solver
serves all questions, since each refinement holds for every run (Esparza and Melzer, 2000).
"""

from collections.abc import Iterable, Sequence
from math import ceil

from csanalyzer.model.counters import Transition
from csanalyzer.proof.smt.solver import Answer, Session, Solver
from csanalyzer.proof.smt.terms import ONE, ZERO, Sort, Term, const, eq, le, linear, variable

_REFINEMENTS = 40


class StateEquation:
    """`counts` is, after "possible", how often each transition happens on the way. It may be no real run."""

    def __init__(
        self, initial: Sequence[int], transitions: dict[int, Transition], sort: Sort, session: Session
    ) -> None:
        self.initial = initial
        self.transitions = transitions
        self.times = {
            at: variable(f"times {at}", sort)
            for at, transition in transitions.items()
            if transition.adds or transition.sets
        }
        self.values = [variable(f"counter {at}", sort) for at in range(len(initial))]
        self.counts: dict[int, int] = {}
        self.raising: list[list[int]] = [[] for _ in initial]
        self.lowering: list[list[int]] = [[] for _ in initial]
        changes: list[list[tuple[int, Term]]] = [[] for _ in initial]
        for at, times in self.times.items():
            for counter, amount in (transitions[at].adds | transitions[at].sets).items():
                changes[counter].append((amount, times))
                (self.raising if amount > 0 else self.lowering)[counter].append(at)
        # What a counter loses by being set is not known.
        forgetful = {counter for transition in transitions.values() for counter in transition.sets}
        facts = [le(ZERO, unknown) for unknown in (*self.times.values(), *self.values)]
        for counter, value in enumerate(self.values):
            facts.append((le if counter in forgetful else eq)(value, linear(changes[counter], initial[counter])))
        self.solver = Solver(session, facts)

    def forbid(self, transitions: Iterable[int]) -> None:
        self.solver.add(*(le(self.times[at], ZERO) for at in transitions if at in self.times))

    def allows(self, goal: Transition) -> Answer:
        bounds = [le(const(least), self.values[at]) for at, least in goal.needs.items()]
        bounds += [le(self.values[at], const(most)) for at, most in goal.limits.items()]
        for _ in range(_REFINEMENTS):
            if (answer := self.solver.check(*bounds)) is not Answer.POSSIBLE:
                return answer
            used = {at: count for at, times in self.times.items() if (count := self.solver.value(times))}
            self.counts = {at: ceil(count) for at, count in used.items()}
            self.solver.session.charge_building(len(self.times) // 4)
            if not (facts := self._causes(used) or self._traps()):
                break
            self.solver.add(*facts)
        return Answer.POSSIBLE

    def _causes(self, used: Iterable[int]) -> list[Term]:
        """Transitions that only feed each other cannot start: something else must mark one of their counters first."""
        marked, waiting = {at for at, value in enumerate(self.initial) if value}, list(used)
        while ready := [at for at in waiting if marked.issuperset(self.transitions[at].needs)]:
            waiting = [at for at in waiting if not marked.issuperset(self.transitions[at].needs)]
            marked.update(counter for at in ready for counter in self._marks(self.transitions[at]))
        facts, told, stuck = [], set[int](), set(waiting)
        for first in waiting:
            if first not in told:
                empty = self._siphon(first, stuck, marked)
                told.update(blocked := [at for at in waiting if not empty.isdisjoint(self.transitions[at].needs)])
                feeding = {at for counter in empty for at in self.raising[counter]}
                entering = (at for at in sorted(feeding) if empty.isdisjoint(self.transitions[at].needs))
                facts.append(le(self._total(blocked), ZERO) | le(ONE, self._total(entering)))
        return facts

    def _siphon(self, first: int, stuck: set[int], marked: set[int]) -> set[int]:
        """Counters that start at 0, one of which `first` needs, as does each stuck transition that raises one."""
        empty, todo = set[int](), [first]
        for at in todo:
            if empty.isdisjoint(needs := self.transitions[at].needs):
                empty.add(counter := min(needs.keys() - marked, key=lambda one: len(self.raising[one])))
                todo += stuck.intersection(self.raising[counter])
        return empty

    def _total(self, transitions: Iterable[int]) -> Term:
        return linear((1, self.times[at]) for at in transitions)

    @staticmethod
    def _marks(transition: Transition) -> list[int]:
        """The counters that are sure to be above 0 afterwards."""
        after = {
            at: transition.needs.get(at, 0) + transition.adds.get(at, 0) for at in (*transition.needs, *transition.adds)
        }
        return [at for at, least in (after | transition.sets).items() if least > 0]

    def _traps(self) -> list[Term]:
        """A trap, once marked, stays so: whatever lowers one of its counters leaves one above 0."""
        trap = self._largest_trap({at for at, value in enumerate(self.values) if not self.solver.value(value)})
        if not (start := next(([at] for at in sorted(trap) if self.initial[at]), None)):
            return []
        small = set(start)
        for counter in start:
            for at in self.lowering[counter]:
                if small.isdisjoint(marks := self._marks(self.transitions[at])):
                    start.append(min(trap.intersection(marks)))
                    small.add(start[-1])
        return [le(ONE, linear((1, self.values[at]) for at in small))]

    def _largest_trap(self, counters: set[int]) -> set[int]:
        marks = {at: self._marks(self.transitions[at]) for at in self.times}
        while leaking := {one for one in counters if any(counters.isdisjoint(marks[at]) for at in self.lowering[one])}:
            counters -= leaking
        return counters

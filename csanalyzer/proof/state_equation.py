"""Proves that a transition of a counter system is never enabled, by the state equation of Petri nets.

Every reachable marking (the values of the counters) is the initial one plus what each transition adds, times how often
it happened. If no such marking enables the transition, it is dead. A solution need not be a run, so it is tested
against two necessary conditions, and one that it breaks is added as a constraint:

- Siphons: transitions that need one of a set of counters that all start at 0 can happen only if some transition that
  needs none of them raises one.
- Traps (Esparza and Melzer, 2000): if whatever lowers a counter of a set leaves one of the set above 0, and one starts
  above 0, then one always is.

Why it is sound: the equation and each added constraint hold for every run, whatever the question. So one solver serves
all questions, and "impossible" is a proof. For a counter that some transition sets, the equation is only an upper
bound. Solving over the reals instead of the integers allows more, and so is sound too.

Example: `idle` starts at 1 and `busy` at 0. `begin` moves a unit from `idle` to `busy`, and `end` moves it back. Then
`idle = 1 - begin + end` and `busy = begin - end`, and as `idle >= 0`, a transition that needs `busy >= 2` is dead.
"""

from collections.abc import Iterable, Sequence
from math import ceil

from csanalyzer.model.counters import Transition
from csanalyzer.proof.smt.solver import Answer, Session, Solver
from csanalyzer.proof.smt.terms import ONE, ZERO, Sort, Term, const, eq, le, linear, variable

# The most rounds of added constraints for one question. Without a limit there could be exponentially many.
_REFINEMENTS = 40
# Reading a solution is charged to the budget like building one node of a formula for every this many transitions.
_TRANSITIONS_PER_NODE = 4


class StateEquation:
    """The state equation of one counter system, over the integers or the reals as `sort` says.

    After the answer "possible", `counts` is how often each transition happens in the solution, which may be no real
    run.
    """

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
        # What a counter loses by being set is not known, so for such a counter the equation is only an upper bound.
        forgetful = {counter for transition in transitions.values() for counter in transition.sets}
        facts = [le(ZERO, unknown) for unknown in (*self.times.values(), *self.values)]
        for counter, value in enumerate(self.values):
            facts.append((le if counter in forgetful else eq)(value, linear(changes[counter], initial[counter])))
        self.solver = Solver(session, facts)

    def forbid(self, transitions: Iterable[int]) -> None:
        """Add that these transitions never happen. The caller must have proved it."""
        self.solver.add(*(le(self.times[at], ZERO) for at in transitions if at in self.times))

    def allows(self, goal: Transition) -> Answer:
        """May some reachable marking enable `goal`? Only `Answer.IMPOSSIBLE` is a proof."""
        bounds = [le(const(least), self.values[at]) for at, least in goal.needs.items()]
        bounds += [le(self.values[at], const(most)) for at, most in goal.limits.items()]
        for _ in range(_REFINEMENTS):
            if (answer := self.solver.check(*bounds)) is not Answer.POSSIBLE:
                return answer
            used = {at: count for at, times in self.times.items() if (count := self.solver.value(times))}
            self.counts = {at: ceil(count) for at, count in used.items()}
            self.solver.session.charge_building(len(self.times) // _TRANSITIONS_PER_NODE)
            if not (facts := self._causes(used) or self._traps()):
                break
            self.solver.add(*facts)
        return Answer.POSSIBLE

    def _causes(self, used: Iterable[int]) -> list[Term]:
        """Returns siphon constraints against the `used` transitions that only feed each other, and so cannot start."""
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
        """Returns a set of counters that explains why the transition `first` cannot start.

        None of them is `marked`, so all start at 0. `first` needs one of them, and so does each `stuck` transition that
        raises one.
        """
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
        """Returns the counters that are sure to be above 0 after the transition."""
        after = {
            at: transition.needs.get(at, 0) + transition.adds.get(at, 0) for at in (*transition.needs, *transition.adds)
        }
        return [at for at, least in (after | transition.sets).items() if least > 0]

    def _traps(self) -> list[Term]:
        """Returns a constraint for a small trap that is all 0 in the solution but not at the start, if there is one."""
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
        """The largest subset of the counters that is a trap."""
        marks = {at: self._marks(self.transitions[at]) for at in self.times}
        while leaking := {one for one in counters if any(counters.isdisjoint(marks[at]) for at in self.lowering[one])}:
            counters -= leaking
        return counters

"""Decides which clusters of a counter system can run. Cheap means go first, and the rest share the work."""

from collections.abc import Iterable
from functools import reduce
from operator import or_

from csanalyzer.analysis.counting.markings import CounterOverflow, Incidence, Packing, members
from csanalyzer.analysis.counting.pairs import Pairs
from csanalyzer.analysis.counting.searches import TURN, Search, Space, Stubborn, exploration, guided, walks
from csanalyzer.model.counters import Counters, Transition
from csanalyzer.syntax import tree as t

BY_PAIRS = "following which counts can be above 0 together"
_MEMORY = 500 * 2**20  # for the markings of one search
_Z3_UNITS_PER_WORK = 0.4


class Reach:
    """`dead` says how each dead transition was proved so. One that was seen counts only with exact counters."""

    def __init__(self, counters: Counters, query_limit: int) -> None:
        self.counters = counters
        self.incidence = Incidence(len(counters.initial), counters.transitions)
        self.query_limit = query_limit
        self.slack = 0
        self.space = Space(self.incidence, Packing(counters.initial, counters.transitions, 0), self.incidence.all)
        self.dead: dict[int, str] = {}
        self.transitions_of: dict[str, int] = {
            name: 0 for name, one in counters.model.clusters.items() if not one.initial
        }
        for at, transition in enumerate(counters.transitions):
            self.transitions_of[transition.cluster] |= 1 << at
        self.work = 0
        self.pairs = self._prune()

    def runs(self, cluster: str) -> bool | None:
        transitions = self.transitions_of[cluster]
        if not transitions & self.space.live:
            return False
        return True if self.counters.exact and transitions & self.space.seen else None

    def method(self, cluster: str) -> str:
        """How a cluster was shown never to run."""
        return (
            " and by ".join(dict.fromkeys(self.dead[at] for at in members(self.transitions_of[cluster]))) or "its form"
        )

    def never_hold(self, *tests: t.Expr) -> bool:
        return all(self.pairs.others(case.needs) is None for case in self.counters.cases(*tests))

    def raisers(self, *tests: t.Expr) -> list[str]:
        """The clusters that add to what the tests need."""
        needed = (at for case in self.counters.cases(*tests) for at in case.needs)
        transitions = reduce(or_, (self.incidence.raising[at] for at in needed), 0)
        return list(dict.fromkeys(self.counters.transitions[at].cluster for at in sorted(members(transitions))))

    def may_enable(self, source: str, target: str) -> bool:
        """For exact counters: can the source turn the target's condition true, or leave its own true?"""
        transitions, live = self.counters.transitions, self.space.live
        targets = self.transitions_of[target] & live
        if source not in self.transitions_of:
            return bool(targets & self.space.packing.enabled(self.space.packing.initial))
        return any(
            self._may_follow(transitions[first], transitions[second], source == target)
            for first in members(self.transitions_of[source] & live)
            for second in members(targets)
        )

    def _may_follow(self, first: Transition, second: Transition, again: bool) -> bool:
        lifted = any(first.adds.get(at, 0) > 0 or first.sets.get(at) for at in second.needs) or any(
            first.adds.get(at, 0) < 0 or at in first.sets for at in second.limits
        )
        before = dict(first.needs)
        for at, least in second.needs.items():
            if at in first.sets and first.sets[at] < least:
                return False
            if at not in first.sets and (owed := least - first.adds.get(at, 0)) > before.get(at, 0):
                before[at] = owed
        return (lifted or again) and self.pairs.others(before) is not None

    def _prune(self) -> Pairs:
        """Without the dead transitions, fewer counters can be marked, and so more transitions may be dead."""
        transitions, space = self.counters.transitions, self.space
        pairs = Pairs(self.counters.initial, [transitions[at] for at in members(space.live)][::-1])
        for at in members(space.live & ~space.seen):
            if pairs.others(transitions[at].needs) is None:
                space.live &= ~(1 << at)
        self._blame(BY_PAIRS)
        self.work += sum(len(transition.needs) for transition in transitions) * 30
        return pairs

    def _blame(self, method: str) -> None:
        for at in members(self.incidence.all & ~self.space.live):
            self.dead.setdefault(at, method)
        self.space.open &= self.space.live

    def decide(self, clusters: Iterable[str], budget: int) -> None:
        """`budget` counts the work of earlier calls too."""
        self.space.open = (
            reduce(or_, map(self.transitions_of.__getitem__, clusters), 0) & self.space.live & ~self.space.seen
        )
        while self.space.open and self.work < budget:
            try:
                self._share(budget)
            except CounterOverflow:
                self.slack = 2 * self.slack + 2
                self.space.packing = Packing(self.counters.initial, self.counters.transitions, self.slack)
                self.space.starts.clear()
            else:
                break

    def _share(self, budget: int) -> None:
        """The means that has had the least work goes next. One that settles a transition earns more."""
        space = self.space
        most = _MEMORY // (110 + space.packing.bits // 7)
        means: dict[Search, str] = {
            walks(space): "",
            exploration(space, most): "exploring every state",
            self._toward_all(most): "exploring every state that could lead to it",
            self._toward_each(most): "exploring every state that could lead to it",
            self._by_equation(): "the state equation, with traps",
        }
        # Z3 takes a while to load, so small systems should be done before it gets a turn.
        spent = dict(zip(means, (0, 4 * TURN, 10 * TURN, 10 * TURN, 25 * TURN), strict=True))
        while space.open and self.work < budget:
            search = min(spent, key=spent.__getitem__)
            before, live = space.open, space.live
            work = next(search, None)
            if work is None:
                del spent[search]
            else:
                self.work += work
                spent[search] += work if space.open == before else -spent[search] // 8
            if space.live != live:
                self._blame(means[search])
                self.pairs = self._prune()

    def _toward_all(self, most: int) -> Search:
        yield from Stubborn(self.space).search(self.space.open, most)

    def _toward_each(self, most: int) -> Search:
        stubborn, turns = Stubborn(self.space), 1
        while True:
            for at in members(self.space.open):
                search = stubborn.search(1 << at, most)
                yield from (work + 200 for work, _ in zip(search, range(turns), strict=False))
            turns *= 4
            yield 200

    def _by_equation(self) -> Search:
        from csanalyzer.proof.smt.solver import Answer, Session
        from csanalyzer.proof.state_equation import StateEquation

        space, transitions = self.space, self.counters.transitions
        session = Session(self.query_limit)
        for sort in ("real", "int"):
            live = space.live
            equation = StateEquation(
                self.counters.initial, {at: transitions[at] for at in members(live)}, sort, session
            )
            for at in members(space.open):
                if space.open >> at & 1:
                    equation.forbid(members(live & ~space.live))
                    live, session.left = space.live, 4 * self.query_limit
                    answer, work = equation.allows(transitions[at]), 0
                    if answer is Answer.IMPOSSIBLE:
                        space.live &= ~(1 << at)
                    elif answer is Answer.POSSIBLE:
                        work = guided(space, equation.counts, at, 20)
                    yield work + int((4 * self.query_limit - session.left) / _Z3_UNITS_PER_WORK)

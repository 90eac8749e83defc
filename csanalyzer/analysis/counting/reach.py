"""Decides which clusters of a counter system can run, by sharing a budget among several means.

First the pairs of counters that can be above 0 together rule out what they can. Then the searches in `MEANS` take
turns: the one that has had the least work goes next, and one that settles a transition earns more. No one means is
best for all nets, and none can tell in advance whether it will finish.

Why it is sound: each means is sound alone, as its module explains, so their order and shares decide only how much
stays open. A dead transition never fires, so all means may leave it out from then on.

Example: `pack` turns 3 of 7 tokens into a crate, `ship` turns 3 crates into a load, and `bill` needs a load. The pairs
rule out nothing, as they do not count. A walk sees `pack` enabled. The search of all markings then ends without having
seen `ship` or `bill`, so both are dead.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from csanalyzer.analysis.counting.equation import state_equation
from csanalyzer.analysis.counting.exhaustive import all_markings
from csanalyzer.analysis.counting.markings import CounterOverflow, members
from csanalyzer.analysis.counting.pairs import Pairs
from csanalyzer.analysis.counting.space import TURN, Search, SearchSpace
from csanalyzer.analysis.counting.stubborn import toward_all, toward_each
from csanalyzer.analysis.counting.walks import random_walks
from csanalyzer.model.counters import Counters, Transition
from csanalyzer.syntax import tree as t


class Means(NamedTuple):
    """One search that can settle transitions, by showing that they can be enabled or that they are dead."""

    name: str
    search: Callable[[SearchSpace], Search]
    waits: int  # it is charged so many turns of work in advance, which delays its first turn
    proof: str  # what a finding says that a dead transition was "proved by"


# The cheap searches wait least. Z3 takes a while to load, so small systems should be done before it gets a turn.
MEANS = (
    Means("random walks", random_walks, 0, ""),
    Means("all markings", all_markings, 4, "exploring every state"),
    Means("stubborn sets for all goals", toward_all, 10, "exploring every state that could lead to it"),
    Means("stubborn sets for each goal", toward_each, 10, "exploring every state that could lead to it"),
    Means("state equation", state_equation, 25, "the state equation, with traps"),
)
BY_PAIRS = "following which counts can be above 0 together"

# A search that settles something is let off an eighth of the work that it has had, and so gets more turns. A larger
# refund would starve the others.
_REFUND_DIVISOR = 8
_PAIRS_WORK = 30  # the estimated work of finding the pairs, for each counter that a transition needs
_SLACK_GROWTH = 2  # an overflow restarts every search, so the spare bits grow fast: 0, 2, 6, 14, ...


class Reach:
    """Finds out which clusters of a counter system can run. `decide` does the work, and the rest report on it."""

    def __init__(self, counters: Counters, query_limit: int, means: Sequence[Means] = MEANS) -> None:
        self.counters = counters
        self.means = means
        self.space = SearchSpace(counters, query_limit)
        self.slack = 0
        self.dead: dict[int, str] = {}  # how each dead transition was proved so
        self.transitions_of: dict[str, int] = {
            name: 0 for name, one in counters.model.clusters.items() if not one.initial
        }
        for at, transition in enumerate(counters.transitions):
            self.transitions_of[transition.cluster] |= 1 << at
        self.work = 0
        self.pairs = self._prune()

    def runs(self, cluster: str) -> bool | None:
        """False if the cluster is proved dead, True if it is shown to run, and None if that is open.

        Only exact counters can show that it runs.
        """
        transitions = self.transitions_of[cluster]
        if not transitions & self.space.live:
            return False
        return True if self.counters.exact and transitions & self.space.seen else None

    def method(self, cluster: str) -> str:
        """Returns the words that follow "proved by" in the finding about a dead cluster."""
        return (
            " and by ".join(dict.fromkeys(self.dead[at] for at in members(self.transitions_of[cluster]))) or "its form"
        )

    def never_hold(self, *tests: t.Expr) -> bool:
        """Do the `Pairs` of counters prove that no reachable state passes all these tests at once?"""
        return all(self.pairs.others(case.needs) is None for case in self.counters.cases(*tests))

    def raisers(self, *tests: t.Expr) -> list[str]:
        """The clusters that can raise a counter which the tests need to be above 0."""
        needed = (at for case in self.counters.cases(*tests) for at in case.needs)
        transitions = reduce(or_, (self.space.incidence.raising[at] for at in needed), 0)
        return list(dict.fromkeys(self.counters.transitions[at].cluster for at in sorted(members(transitions))))

    def may_enable(self, source: str, target: str) -> bool:
        """Might the source turn the target's condition true, or, if it is the target, leave it true?

        False is a proof, but only for exact counters. The source may be the initialization.
        """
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
        """Might firing `first` turn `second` from disabled to enabled?

        With `again`, it is enough that `second` might be enabled afterwards.
        """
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
        """Compute the `Pairs` anew without the dead transitions, and call dead each one whose needs they rule out."""
        transitions, space = self.counters.transitions, self.space
        pairs = Pairs(self.counters.initial, [transitions[at] for at in members(space.live)][::-1])
        for at in members(space.live & ~space.seen):
            if pairs.others(transitions[at].needs) is None:
                space.live &= ~(1 << at)
        self._credit(BY_PAIRS)
        self.work += sum(len(transition.needs) for transition in transitions) * _PAIRS_WORK
        return pairs

    def _credit(self, method: str) -> None:
        """Record that the transitions which have just left `live` were proved dead by this method."""
        for at in members(self.space.incidence.all & ~self.space.live):
            self.dead.setdefault(at, method)
        self.space.open &= self.space.live

    def decide(self, clusters: Iterable[str], budget: int) -> None:
        """Work on the transitions of these clusters until all are settled, or all calls so far have spent `budget`."""
        space = self.space
        space.open = reduce(or_, map(self.transitions_of.__getitem__, clusters), 0) & space.live & ~space.seen
        while space.open and self.work < budget:
            try:
                self._take_turns(budget)
            except CounterOverflow:
                self.slack = _SLACK_GROWTH * (self.slack + 1)
                space.repack(self.slack)
            else:
                break

    def _take_turns(self, budget: int) -> None:
        """Start every means afresh, and give each turn to the one that has had the least work."""
        space = self.space
        searches = {means: means.search(space) for means in self.means}
        spent = {means: means.waits * TURN for means in self.means}
        while spent and space.open and self.work < budget:
            means = min(spent, key=spent.__getitem__)
            before, live = space.open, space.live
            work = next(searches[means], None)
            if work is None:
                del spent[means]
            else:
                self.work += work
                spent[means] += work if space.open == before else -spent[means] // _REFUND_DIVISOR
            if space.live != live:
                self._credit(means.proof)
                self.pairs = self._prune()

"""Searches toward some goal transitions with stubborn sets, a partial order reduction (Valmari, 1989; Schmidt, 1999).

In each marking a set of transitions is grown from the goals. A member that is not enabled brings in all that could
lift one of its obstacles. A member that is enabled brings in all that it could disable or does not commute with. Only
the enabled members are fired.

Why it is sound: a run that enables a goal must lift the goal's obstacle, so it fires some member. The first member
that it fires is enabled already, since only another member could have lifted its obstacle. It disables none of the
steps before it and commutes with them, so it can go first. That leaves a shorter run to the goal from a marking that
the search visits. So if the search ends, each goal that it has not seen is dead.

Example: `ship` needs 3 on `crates`, which only `pack` raises, and `tick` raises a counter of its own without end. The
net has infinitely many markings. But the set is {ship, pack} until `pack` has used up its tokens, `tick` never fires,
and the search ends.
"""

from collections import deque
from math import inf

from csanalyzer.analysis.counting.markings import Packing, members
from csanalyzer.analysis.counting.space import TURN, Search, SearchSpace

# Of several obstacles, the one is chosen that brings the fewest transitions into the set. An enabled transition counts
# as this many more, since it will be fired. The choice changes the size of the search, and never its answer.
_ENABLED_WEIGHT = 20
_PATIENCE_GROWTH = 4  # each round gives a single goal this many times the turns, so starting afresh wastes little

# Estimates of work.
_MEMBER_WORK = 9  # to take one transition into the set
_BITS_PER_WORK = 350  # and a unit more for so many bits of a marking and a set of transitions
_SUCCESSOR_WORK = 6
_MARKING_WORK = 10  # for each marking, beyond the work of finding what it enables
_RESTART_WORK = 200  # added to each turn toward a single goal, so that even the shortest search is not free


def toward_all(space: SearchSpace) -> Search:
    """Search toward all open transitions at once."""
    yield from _StubbornSets(space).search(space.open)


def toward_each(space: SearchSpace) -> Search:
    """Search toward one open transition at a time, which keeps the sets smaller.

    Each search is cut off after some turns. It starts afresh in the next round, which allows more.
    """
    stubborn, turns = _StubbornSets(space), 1
    while True:
        for at in members(space.open):
            yield from (work + _RESTART_WORK for work, _ in zip(stubborn.search(1 << at), range(turns), strict=False))
        turns *= _PATIENCE_GROWTH
        yield _RESTART_WORK


class _StubbornSets:
    """Holds for each transition what it brings into a stubborn set.

    If it is enabled, that is its `rivals`: the transitions that it could disable or does not commute with. If not, it
    is those that could lift one of its `obstacles`. An obstacle is a test of one counter, as four numbers: the
    counter's mask and the least and most that it may hold, all shifted to its place in a marking, and the transitions
    that could move it toward that range.
    """

    def __init__(self, space: SearchSpace) -> None:
        self.space = space
        links, packing = space.incidence, space.packing
        self.obstacles: list[list[tuple[int, int, float, int]]] = []
        self.rivals: list[int] = []
        for transition in links.transitions:
            bounds = [(at, least, inf, links.raising[at]) for at, least in transition.needs.items()]
            bounds += [(at, 0, most, links.lowering[at]) for at, most in transition.limits.items()]
            self.obstacles.append(
                [
                    (_placed(packing, at, inf), _placed(packing, at, low), _placed(packing, at, high), lifting)
                    for at, low, high, lifting in bounds
                ]
            )
            rivals = 0
            for at, amount in transition.adds.items():
                rivals |= (links.needing if amount < 0 else links.limiting)[at] | links.setting[at]
            for at in transition.sets:
                rivals |= links.needing[at] | links.limiting[at] | links.raising[at] | links.lowering[at]
            self.rivals.append(rivals)

    def search(self, goals: int) -> Search:
        """Search for markings that enable the `goals`, and if none is left, call dead the goals that are still open.

        The search is depth first, except that novel markings go ahead, as in `exhaustive.py`.
        """
        space, packing, most = self.space, self.space.packing, self.space.most_markings
        adds, keeps, obstacles, rivals = packing.adds, packing.keeps, self.obstacles, self.rivals
        known, novel, usual = {packing.initial}, deque([packing.initial]), list[int]()
        # For each transition, the bits that were 0 in every new marking that firing it has led to so far. A marking
        # that sets one of them is novel.
        unmet = [-1] * len(adds)
        work, cost = 0, _MEMBER_WORK + (len(adds) + packing.bits) // _BITS_PER_WORK
        while (novel or usual) and goals & space.open:
            marking = novel.popleft() if novel else usual.pop()
            enabled = packing.enabled(marking)
            if enabled & ~space.seen:
                space.note(enabled, marking)
            todo = goals & space.open
            outside = space.live & ~todo
            while todo and outside & enabled:
                at = todo.bit_length() - 1
                todo ^= 1 << at
                work += cost
                if enabled >> at & 1:
                    new = rivals[at] & outside
                else:
                    fewest = inf
                    for field, low, high, lifting in obstacles[at]:
                        if not low <= marking & field <= high:
                            if not (more := lifting & outside):
                                new = 0
                                break
                            if (size := more.bit_count() + _ENABLED_WEIGHT * (more & enabled).bit_count()) < fewest:
                                new, fewest = more, size
                todo |= new
                outside ^= new
            for at in members(enabled & ~outside):
                work += _SUCCESSOR_WORK
                if (after := (marking & keeps[at]) + adds[at]) not in known:
                    known.add(after)
                    (novel if after & unmet[at] else usual).append(after)
                    unmet[at] &= ~after
            if len(known) > most:
                return
            if (work := work + packing.cost + _MARKING_WORK) >= TURN:
                yield work
                work = 0
        space.live &= ~(goals & space.open)
        space.open &= ~goals
        yield work


def _placed(packing: Packing, counter: int, value: float) -> int:
    """The value, cut to what the counter's bits can hold, at the counter's place in a marking."""
    return packing.pack({counter: int(min(value, packing.masks[counter]))})

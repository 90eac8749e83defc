"""Visits every reachable marking, and so decides every transition of a small net.

The search is breadth first, except that *novel* markings go ahead: those with a bit set that no earlier marking found
by the same transition had. So even in a net too large to finish, it tends to meet new transitions early.

Why it is sound: transitions are called dead only when no marking is left to expand, and then every reachable one has
been looked at. A search that runs out of memory, or in which a counter overflows, calls none dead.

Example: with 7 tokens on `shelf` and a transition that turns 3 of them into one on `crates`, the markings are (7, 0),
(4, 1) and (1, 2). So a transition that needs 3 on `crates` is dead.
"""

from collections import deque

from csanalyzer.analysis.counting.space import TURN, Search, SearchSpace

# Estimated work of making and looking up one successor: a fixed part, and a unit for so many bits of the marking.
_SUCCESSOR_WORK = 4
_BITS_PER_WORK = 1200


def all_markings(space: SearchSpace) -> Search:
    """Expand markings until none is left, and then call dead each transition that none of them enabled."""
    packing, most = space.packing, space.most_markings
    enabled_in, adds, keeps = packing.enabled, packing.adds, packing.keeps
    known, novel, usual = {packing.initial}, deque([packing.initial]), deque[int]()
    # For each transition, the bits that were 0 in every new marking that firing it has led to so far. A marking that
    # sets one of them is novel.
    unmet = [-1] * len(adds)
    work, cost = 0, _SUCCESSOR_WORK + packing.bits // _BITS_PER_WORK
    while novel or usual:
        marking = novel.popleft() if novel else usual.popleft()
        enabled = enabled_in(marking)
        if enabled & ~space.seen:
            space.note(enabled, marking)
        work += packing.cost + cost * enabled.bit_count()
        while enabled:
            at = enabled.bit_length() - 1
            enabled ^= 1 << at
            if (after := (marking & keeps[at]) + adds[at]) not in known:
                known.add(after)
                if after & unmet[at]:
                    unmet[at] &= ~after
                    novel.append(after)
                else:
                    usual.append(after)
        if len(known) > most:
            return
        if work >= TURN or not space.open:
            yield work
            work = 0
    space.live &= space.seen
    space.open = 0

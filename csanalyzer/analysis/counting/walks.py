"""Walks through the markings, which find transitions that can be enabled.

Why it is sound: a walk starts from a reachable marking and fires only what is enabled, so each marking on the way is
reachable. It never proves a transition dead.

Example: `fill` adds a token to a place, `drain` takes one, and `burst` needs 50. A uniform walk stays near 0 for
long. One with the bias "hoard" avoids `drain`, and enables `burst` after 50 steps.
"""

from collections.abc import Mapping

from csanalyzer.analysis.counting.space import TURN, Search, SearchSpace

# Each random walk has one bias, since a marking that is hard to reach under one is easy under another. Of the enabled
# transitions, the walk prefers:
_BIASES = (
    "any",  # nothing
    "new",  # what the last step enabled
    "rare",  # what it has not fired lately
    "again",  # what it fired last
    "some",  # a fixed random subset
    "hoard",  # what does not take away the tokens that an open transition needs
)
# Each walk draws its bias from a pool of lots. A bias gets one more lot whenever its walk finds an open transition.
_FIRST_LOTS = 2  # lots that each bias starts with; they are never lost, so no bias dies out
_LOTS_KEPT = 30  # only so many of the lots won earlier are kept, so that the odds follow recent success
# A bias is interrupted after so many steps, lest it keep a walk in one loop. Longer periods follow it deeper.
_NEW_PERIOD = 16
_AGAIN_PERIOD = 1024
_HOARD_PERIOD = 256  # after so many steps, "hoard" chooses another open transition to save tokens for

# The limit on the length of a walk starts at enough to fire each transition twice, and grows whenever one reaches it.
_STEPS_PER_TRANSITION = 2
_EXTRA_STEPS = 20  # so that a tiny net gets somewhere too
_GROWTH_DIVISOR = 200  # half a percent each time: slow growth leaves time for many short walks
_LENGTH_DIVISORS = (8, 2, 1)  # a walk's length is the limit divided by one of these, for breadth as well as depth
_FROM_START_BITS = 2  # one walk in four starts from the initial marking, and the rest where something was found
_RECENT_STARTS = (5, 5000)  # such a start is among the last so many finds: a few, to go deeper, or nearly all

_GUIDED_WALKS = 20  # walks for one solution of the state equation, whose firings may work in few orders, or in none
_GUIDED_STEPS = 8_000  # steps for all those walks together, since the solution may be no run at all
_FEW_FIRINGS = 8  # up to so many firings of a transition are made singly, so that they can interleave; more in bulk

# Estimates of work, beyond that of finding what a marking enables.
_STEP_WORK = 10
_GUIDED_STEP_WORK = 15
_SETUP_STEPS = 4  # setting up a walk counts as this many steps


def random_walks(space: SearchSpace) -> Search:
    """Walk at random for ever. A walk that finds a new transition may go on for longer."""
    packing, rng, size = space.packing, space.rng, len(space.incidence.transitions)
    enabled_in, adds, keeps, bits = packing.enabled, packing.adds, packing.keeps, rng.getrandbits
    work, longest = 0, _STEPS_PER_TRANSITION * size + _EXTRA_STEPS
    lots, won = list(_BIASES) * _FIRST_LOTS, list[str]()
    while True:
        marking = packing.initial
        if space.starts and bits(_FROM_START_BITS):
            marking = rng.choice(space.starts[-rng.choice(_RECENT_STARTS) :])
        bias, wanted = rng.choice(lots + won), space.open
        preferred = bits(size) | bits(size) * bits(1) if bias == "some" else -1
        before, steps, length = 0, 0, longest // rng.choice(_LENGTH_DIVISORS)
        while steps < length and (enabled := enabled_in(marking)):
            if enabled & ~space.seen:
                space.note(enabled, marking)
                length = steps + longest
            if bias == "new":
                preferred, before = ~before if steps % _NEW_PERIOD else -1, enabled
            elif bias == "hoard" and not steps % _HOARD_PERIOD:
                preferred = ~_spenders(space)
            steps += 1
            choice = enabled & preferred or enabled
            while choice & choice - 1:  # drop a random half until one is left
                choice = choice & bits(size) or choice
            at = choice.bit_length() - 1
            marking = (marking & keeps[at]) + adds[at]
            if bias == "rare":
                preferred = preferred & ~choice if enabled & preferred else ~enabled
            elif bias == "again":
                preferred = choice if steps % _AGAIN_PERIOD else -1
        if steps >= length:
            longest += 1 + longest // _GROWTH_DIVISOR
        if space.open != wanted:
            won = [*won[-_LOTS_KEPT:], bias]
        if (work := work + (steps + _SETUP_STEPS) * (packing.cost + _STEP_WORK)) >= TURN or not space.open:
            yield work
            work = 0


def _spenders(space: SearchSpace) -> int:
    """Picks an open transition at random, and returns the set of transitions that take away tokens which it needs."""
    start, found = space.rng.randrange(len(space.incidence.transitions)), 0
    if goals := space.open & (1 << start) - 1 or space.open:
        for counter in space.incidence.transitions[goals.bit_length() - 1].needs:
            found |= space.incidence.lowering[counter]
    return found


def guided_walks(space: SearchSpace, counts: Mapping[int, int], goal: int) -> int:
    """Try to enable the goal by firing each transition as often as `counts` says, in random orders. Return the work."""
    packing, bits, size, steps = space.packing, space.rng.getrandbits, len(space.incidence.transitions), 0
    for _ in range(_GUIDED_WALKS):
        marking, left = packing.initial, dict(counts)
        owed = sum(1 << at for at in left)
        while space.open >> goal & 1 and steps < _GUIDED_STEPS:
            steps += 1
            if (enabled := packing.enabled(marking)) & ~space.seen:
                space.note(enabled, marking)
            if not (choice := enabled & owed):
                break
            while choice & choice - 1:
                choice = choice & bits(size) or choice
            at = choice.bit_length() - 1
            times = _repeats(space, at, marking, left[at]) if left[at] > _FEW_FIRINGS else 1
            marking = (marking & packing.keeps[at]) + times * packing.adds[at]
            left[at] -= times
            owed ^= choice * (not left[at])
    return steps * (packing.cost + _GUIDED_STEP_WORK)


def _repeats(space: SearchSpace, at: int, marking: int, most: int) -> int:
    """How often, up to `most`, an enabled transition can fire in a row with no counter going past its overflow bit."""
    transition, packing = space.incidence.transitions[at], space.packing
    for counter, amount in transition.adds.items():
        value = packing.value(marking, counter)
        if amount < 0:
            most = min(most, (value - transition.needs[counter]) // -amount + 1)
        else:
            most = min(most, (packing.masks[counter] - value) // amount)
            if counter in transition.limits:
                most = min(most, (transition.limits[counter] - value) // amount + 1)
    return 1 if transition.sets else most

"""Searches through packed markings. Each goes on in turns, and yields the work that a turn took."""

from collections import deque
from collections.abc import Iterator, Mapping
from math import inf
from random import Random

from csanalyzer.analysis.counting.markings import Incidence, Packing, members

TURN = 20_000
Search = Iterator[int]


class Space:
    """What the searches share. `open` holds the transitions still looked for, and `live` those not known to be dead."""

    def __init__(self, incidence: Incidence, packing: Packing, wanted: int) -> None:
        self.incidence = incidence
        self.packing = packing
        self.live = incidence.all
        self.open = wanted
        self.seen = 0
        self.starts: list[int] = []  # markings in which something new was seen
        self.rng = Random(0)

    def note(self, enabled: int, marking: int) -> None:
        self.seen |= enabled
        self.open &= ~enabled
        self.starts.append(marking)


def walks(space: Space) -> Search:
    """Random runs. Each has its own taste, since what is deep for one is shallow for another."""
    packing, rng, size = space.packing, space.rng, len(space.incidence.transitions)
    enabled_in, adds, keeps, bits = packing.enabled, packing.adds, packing.keeps, rng.getrandbits
    work, longest = 0, 2 * size + 20
    # A taste that has found something is chosen more often.
    preferences = ["any", "new", "rare", "again", "some", "hoard"] * 2
    while True:
        marking = rng.choice(space.starts[-rng.choice((5, 5000)) :]) if space.starts and bits(2) else packing.initial
        preference, wanted = rng.choice(preferences), space.open
        liked = bits(size) | bits(size) * bits(1) if preference == "some" else -1
        before, steps, length = 0, 0, rng.choice((longest // 8, longest // 2, longest))
        while steps < length and (enabled := enabled_in(marking)):
            if enabled & ~space.seen:
                space.note(enabled, marking)
                length = steps + longest
            if preference == "new":
                liked, before = ~before if steps % 16 else -1, enabled
            elif preference == "hoard" and not steps % 256:
                liked = ~_spenders(space)
            steps += 1
            choice = enabled & liked or enabled
            while choice & choice - 1:
                choice = choice & bits(size) or choice
            at = choice.bit_length() - 1
            marking = (marking & keeps[at]) + adds[at]
            if preference == "rare":
                liked = liked & ~choice if enabled & liked else ~enabled
            elif preference == "again":
                liked = choice if steps % 1024 else -1
        longest += 1 + longest // 200 if steps >= length else 0
        preferences = [*preferences[:12], *preferences[12:][-30:], preference] if space.open != wanted else preferences
        if (work := work + (steps + 4) * (packing.cost + 10)) >= TURN or not space.open:
            yield work
            work = 0


def _spenders(space: Space) -> int:
    """The transitions that take away what one of the open transitions needs."""
    start, found = space.rng.randrange(len(space.incidence.transitions)), 0
    if goals := space.open & (1 << start) - 1 or space.open:
        for counter in space.incidence.transitions[goals.bit_length() - 1].needs:
            found |= space.incidence.lowering[counter]
    return found


def exploration(space: Space, most: int) -> Search:
    """Every marking, those first that follow a transition in a new way. If it ends, all that is unseen is dead."""
    packing = space.packing
    enabled_in, adds, keeps = packing.enabled, packing.adds, packing.keeps
    known, novel, usual = {packing.initial}, deque([packing.initial]), deque[int]()
    unmet, work, cost = [-1] * len(adds), 0, 4 + packing.bits // 1200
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


def guided(space: Space, counts: Mapping[int, int], goal: int, tries: int) -> int:
    """Runs that fire each transition as often as a solution of the state equation says. Returns the work."""
    packing, bits, size, steps = space.packing, space.rng.getrandbits, len(space.incidence.transitions), 0
    for _ in range(tries):
        marking, left = packing.initial, dict(counts)
        owed = sum(1 << at for at in left)
        while space.open >> goal & 1 and steps < 400 * tries:
            steps += 1
            if (enabled := packing.enabled(marking)) & ~space.seen:
                space.note(enabled, marking)
            if not (choice := enabled & owed):
                break
            while choice & choice - 1:
                choice = choice & bits(size) or choice
            at = choice.bit_length() - 1
            times = _repeats(space, at, marking, left[at]) if left[at] > 8 else 1
            marking = (marking & packing.keeps[at]) + times * packing.adds[at]
            left[at] -= times
            owed ^= choice * (not left[at])
    return steps * (packing.cost + 15)


def _repeats(space: Space, at: int, marking: int, most: int) -> int:
    """How often an enabled transition can happen in a row, with no counter going past its overflow bit."""
    transition, packing = space.incidence.transitions[at], space.packing
    for counter, amount in transition.adds.items():
        value = packing.value(marking, counter)
        if amount < 0:
            most = min(most, (value - transition.needs[counter]) // -amount + 1)
        else:
            most = min(most, (packing.masks[counter] - value) // amount)
            most = (
                min(most, (transition.limits[counter] - value) // amount + 1) if counter in transition.limits else most
            )
    return 1 if transition.sets else most


class Stubborn:
    """Search toward some transitions, firing only what could bring one of them nearer (Valmari, 1989; Schmidt, 1999).

    A transition of the set that is not enabled brings in all that could lift one of its obstacles. One that is
    enabled brings in all that it could disable. So a run to a goal can always start with a member.
    """

    def __init__(self, space: Space) -> None:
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

    def search(self, goals: int, most: int) -> Search:
        """If it gets to the end, those of the goals that are still open are dead."""
        space, packing = self.space, self.space.packing
        adds, keeps, obstacles, rivals = packing.adds, packing.keeps, self.obstacles, self.rivals
        known, novel, usual = {packing.initial}, deque([packing.initial]), list[int]()
        unmet, work, cost = [-1] * len(adds), 0, 9 + (len(adds) + packing.bits) // 350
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
                    fewest = len(adds) * 50
                    for field, low, high, lifting in obstacles[at]:
                        if not low <= marking & field <= high:
                            if not (more := lifting & outside):
                                new = 0
                                break
                            if (size := more.bit_count() + 20 * (more & enabled).bit_count()) < fewest:
                                new, fewest = more, size
                todo |= new
                outside ^= new
            for at in members(enabled & ~outside):
                work += 6
                if (after := (marking & keeps[at]) + adds[at]) not in known:
                    known.add(after)
                    (novel if after & unmet[at] else usual).append(after)
                    unmet[at] &= ~after
            if len(known) > most:
                return
            if (work := work + packing.cost + 10) >= TURN:
                yield work
                work = 0
        space.live &= ~(goals & space.open)
        space.open &= ~goals
        yield work


def _placed(packing: Packing, counter: int, value: float) -> int:
    return packing.pack({counter: int(min(value, packing.masks[counter]))})

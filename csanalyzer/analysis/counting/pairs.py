"""Finds which counters can be above 0, alone and two at a time (the concurrency relation of Kovalyov, 1992).

It starts with the pairs of the initial marking. A transition whose needs are pairwise possible may fire. What it is
sure to leave above 0 is then paired with itself, and with every counter that can stand beside all of its needs. This
goes on until no pair is new. It is cheap, since it visits no marking.

Why it is sound: by induction over a run, every pair of a reachable marking is found, since a firing makes no other new
pairs than those. So a transition that needs a pair which was not found is dead. A pair that was found may be unreal.

Example: one token moves between `idle` and `busy`. The transition that marks `busy` needs `idle`, and nothing stands
beside `idle`, not even a second token on it. Likewise the other way round. So what needs both is dead.
"""

from collections.abc import Sequence

from csanalyzer.analysis.counting.markings import members
from csanalyzer.model.counters import Transition


class Pairs:
    """Every pair of counters that some reachable marking has above 0, and perhaps more.

    `marked` is the set of counters that can be above 0, and `beside[c]` the set of those that can be so together with
    counter `c`. A counter stands beside itself if it can hold 2 or more.
    """

    def __init__(self, initial: Sequence[int], transitions: Sequence[Transition]) -> None:
        self.marked = 0
        self.beside = [0] * len(initial)
        self._mark(dict(enumerate(initial)), 0)
        changed = bool(transitions)
        while changed:
            before = self.marked, list(self.beside)
            for transition in transitions:
                if (others := self.others(transition.needs)) is not None:
                    self._fire(transition, others)
            changed = before != (self.marked, self.beside)

    def others(self, needs: dict[int, int]) -> int | None:
        """Returns the set of counters that may hold further tokens in a marking that meets these needs.

        Returns None if the pairs show that no reachable marking meets them.
        """
        others, needed = self.marked, 0
        for counter in needs:
            needed |= 1 << counter
        if needed & ~others:
            return None
        for counter, least in needs.items():
            beside = self.beside[counter]
            if needed & ~(beside | (least == 1) << counter):
                return None
            others &= beside
        return others

    def _fire(self, transition: Transition, others: int) -> None:
        after = dict(transition.needs)
        for counter, amount in transition.adds.items():
            after[counter] = after.get(counter, 0) + amount
        for counter, most in transition.limits.items():
            if most == transition.needs.get(counter, 0):
                others &= ~(1 << counter)
        for counter in transition.sets:
            others &= ~(1 << counter)
        self._mark(after | transition.sets, others)

    def _mark(self, least: dict[int, int], others: int) -> None:
        """Add the pairs of a marking that holds at least `least`, and may hold more on any of the `others`."""
        held = 0
        for counter, value in least.items():
            held |= (value > 0) << counter
        self.marked |= held
        for counter, value in least.items():
            if value > 0 and (new := (others | held ^ (value == 1) << counter) & ~self.beside[counter]):
                self.beside[counter] |= new
                for other in members(new):
                    self.beside[other] |= 1 << counter

"""Which counters can be above 0, alone and two at a time (the concurrency relation of Kovalyov, 1992)."""

from collections.abc import Sequence

from csanalyzer.analysis.counting.markings import members
from csanalyzer.model.counters import Transition


class Pairs:
    """Holds every pair that some reachable marking has, and perhaps more. A counter is its own pair from 2 on."""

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
        """The counters that may hold something beyond what is needed. None if the needs cannot be met."""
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
        held = 0
        for counter, value in least.items():
            held |= (value > 0) << counter
        self.marked |= held
        for counter, value in least.items():
            if value > 0 and (new := (others | held ^ (value == 1) << counter) & ~self.beside[counter]):
                self.beside[counter] |= new
                for other in members(new):
                    self.beside[other] |= 1 << counter

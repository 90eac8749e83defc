"""Markings packed into one integer, and sets of transitions as the bits of another.

Firing a transition is then a mask and an addition, and finding what is enabled takes a few look-ups.
"""

from collections.abc import Iterator, Sequence

from csanalyzer.model.counters import Transition

_COUNTERS_PER_TABLE = 16  # counters in one `_EnabledCache`; more make fewer look-ups for a marking, but more misses
_MOST_ENTRIES = 20_000  # a table that has more is emptied, which bounds its memory

# Estimated work of finding what a marking enables, in the units of `space.TURN`.
_MARKING_WORK = 8
_LOOKUP_WORK = 2  # more for each table
_BITS_PER_WORK = 2500  # and for each table a unit more for so many bits of a marking and a set of transitions


class CounterOverflow(Exception):
    """A counter has outgrown its bits."""


def members(bits: int) -> Iterator[int]:
    """The numbers of the bits that are set, from the highest down."""
    while bits:
        at = bits.bit_length() - 1
        bits ^= 1 << at
        yield at


class Incidence:
    """For each counter, the sets of transitions that test it or may change it."""

    def __init__(self, size: int, transitions: Sequence[Transition]) -> None:
        self.transitions = transitions
        self.all = (1 << len(transitions)) - 1
        self.needing = [0] * size  # the transitions that need the counter to hold at least some amount
        self.limiting = [0] * size  # those that need it to hold at most some amount
        self.raising = [0] * size
        self.lowering = [0] * size
        self.setting = [0] * size  # those that set it to a constant, which may also count as raising or lowering it
        for at, transition in enumerate(transitions):
            bit = 1 << at
            for counter in transition.needs:
                self.needing[counter] |= bit
            for counter in transition.limits:
                self.limiting[counter] |= bit
            for counter, amount in transition.adds.items():
                (self.raising if amount > 0 else self.lowering)[counter] |= bit
            for counter, value in transition.sets.items():
                self.setting[counter] |= bit
                self.lowering[counter] |= bit
                self.raising[counter] |= bit * (value > 0)


class _EnabledCache(dict[int, int]):
    """Maps the packed values of a few counters to the set of transitions whose tests of those counters pass.

    An entry is computed when it is first looked up.
    """

    def __init__(self, fields: list[tuple[int, int, list[tuple[int, float, int]]]]) -> None:
        self.fields = fields

    def __missing__(self, values: int) -> int:
        barred = 0
        for offset, mask, tests in self.fields:
            value = values >> offset & mask
            for low, high, transitions in tests:
                if not low <= value <= high:
                    barred |= transitions
        if len(self) > _MOST_ENTRIES:
            self.clear()
        self[values] = allowed = ~barred
        return allowed


class Packing:
    """The layout of a marking as one integer, and the transitions as operations on it.

    Each counter has `slack` bits beyond what its constants need, and one more that shows an overflow. Transition `k`
    leads from `marking` to `(marking & keeps[k]) + adds[k]`. `cost` is the estimated work of one call of `enabled`.
    """

    def __init__(self, initial: Sequence[int], transitions: Sequence[Transition], slack: int) -> None:
        largest = [max(value, 1) for value in initial]
        tests: list[dict[tuple[int, float], int]] = [{} for _ in initial]
        for at, transition in enumerate(transitions):
            for counter, amount in (*transition.needs.items(), *transition.adds.items(), *transition.sets.items()):
                largest[counter] = max(largest[counter], amount)
            for counter in transition.needs.keys() | transition.limits.keys():
                bounds = transition.needs.get(counter, 0), transition.limits.get(counter, float("inf"))
                tests[counter][bounds] = tests[counter].get(bounds, 0) | 1 << at
        self.offsets, self.masks, end = [], [], 0
        for value in largest:
            self.offsets.append(end)
            self.masks.append((2 << value.bit_length() + slack) - 1)
            end += value.bit_length() + slack + 1
        self.bits = end
        self.all = (1 << len(transitions)) - 1
        self.overflow = self.pack({at: mask // 2 + 1 for at, mask in enumerate(self.masks)})
        self.initial = self.pack(dict(enumerate(initial)))
        self.adds = [self.pack(transition.adds) + self.pack(transition.sets) for transition in transitions]
        self.keeps = [~self.pack({at: self.masks[at] for at in transition.sets}) for transition in transitions]
        self._tables = []
        for first in range(0, len(initial), _COUNTERS_PER_TABLE):
            group = range(first, min(first + _COUNTERS_PER_TABLE, len(initial)))
            width = sum(self.masks[at].bit_length() for at in group)
            fields = [
                (self.offsets[at] - self.offsets[first], self.masks[at], [(*b, bits) for b, bits in tests[at].items()])
                for at in group
            ]
            self._tables.append((_EnabledCache(fields), (1 << width) - 1, width))
        self.cost = _MARKING_WORK + len(self._tables) * (_LOOKUP_WORK + (end + len(transitions)) // _BITS_PER_WORK)

    def pack(self, values: dict[int, int]) -> int:
        return sum(value << self.offsets[at] for at, value in values.items())

    def value(self, marking: int, counter: int) -> int:
        return marking >> self.offsets[counter] & self.masks[counter]

    def enabled(self, marking: int) -> int:
        """The transitions that the marking enables. Raises `CounterOverflow` if a counter has outgrown its bits."""
        if marking & self.overflow:
            raise CounterOverflow
        found = self.all
        for table, mask, width in self._tables:
            found &= table[marking & mask]
            marking >>= width
        return found

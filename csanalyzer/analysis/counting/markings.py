"""The values of all counters packed into one number, and sets of shifts as the bits of another."""

from collections.abc import Iterator, Sequence

from csanalyzer.model.counters import Shift

_COUNTERS_PER_TABLE = 16
_MOST_ENTRIES = 20_000


class Overflow(Exception):
    """A counter has outgrown its bits."""


def members(bits: int) -> Iterator[int]:
    while bits:
        at = bits.bit_length() - 1
        bits ^= 1 << at
        yield at


class Incidence:
    """For each counter, the shifts that have to do with it."""

    def __init__(self, size: int, shifts: Sequence[Shift]) -> None:
        self.shifts = shifts
        self.all = (1 << len(shifts)) - 1
        self.needing, self.limiting, self.raising, self.lowering, self.setting = ([0] * size for _ in range(5))
        for at, shift in enumerate(shifts):
            bit = 1 << at
            for counter in shift.needs:
                self.needing[counter] |= bit
            for counter in shift.limits:
                self.limiting[counter] |= bit
            for counter, amount in shift.adds.items():
                (self.raising if amount > 0 else self.lowering)[counter] |= bit
            for counter, value in shift.sets.items():
                self.setting[counter] |= bit
                self.lowering[counter] |= bit
                self.raising[counter] |= bit * (value > 0)


class _Table(dict[int, int]):
    """For the values of a few counters, the shifts that they allow. Filled as they are met."""

    def __init__(self, fields: list[tuple[int, int, list[tuple[int, float, int]]]]) -> None:
        self.fields = fields

    def __missing__(self, values: int) -> int:
        barred = 0
        for offset, mask, tests in self.fields:
            value = values >> offset & mask
            for low, high, shifts in tests:
                if not low <= value <= high:
                    barred |= shifts
        if len(self) > _MOST_ENTRIES:
            self.clear()
        self[values] = allowed = ~barred
        return allowed


class Packing:
    """Each counter has `slack` bits beyond what its constants need, and one more that shows an overflow.

    Shift `k` leads from `marking` to `(marking & keeps[k]) + adds[k]`.
    """

    def __init__(self, initial: Sequence[int], shifts: Sequence[Shift], slack: int) -> None:
        largest = [max(value, 1) for value in initial]
        tests: list[dict[tuple[int, float], int]] = [{} for _ in initial]
        for at, shift in enumerate(shifts):
            for counter, amount in (*shift.needs.items(), *shift.adds.items(), *shift.sets.items()):
                largest[counter] = max(largest[counter], amount)
            for counter in shift.needs.keys() | shift.limits.keys():
                bounds = shift.needs.get(counter, 0), shift.limits.get(counter, float("inf"))
                tests[counter][bounds] = tests[counter].get(bounds, 0) | 1 << at
        self.offsets, self.masks, end = [], [], 0
        for value in largest:
            self.offsets.append(end)
            self.masks.append((2 << value.bit_length() + slack) - 1)
            end += value.bit_length() + slack + 1
        self.bits = end
        self.all = (1 << len(shifts)) - 1
        self.overflow = self.pack({at: mask // 2 + 1 for at, mask in enumerate(self.masks)})
        self.initial = self.pack(dict(enumerate(initial)))
        self.adds = [self.pack(shift.adds) + self.pack(shift.sets) for shift in shifts]
        self.keeps = [~self.pack({at: self.masks[at] for at in shift.sets}) for shift in shifts]
        self._tables = []
        for first in range(0, len(initial), _COUNTERS_PER_TABLE):
            group = range(first, min(first + _COUNTERS_PER_TABLE, len(initial)))
            width = sum(self.masks[at].bit_length() for at in group)
            fields = [
                (self.offsets[at] - self.offsets[first], self.masks[at], [(*b, bits) for b, bits in tests[at].items()])
                for at in group
            ]
            self._tables.append((_Table(fields), (1 << width) - 1, width))
        # What one look at a marking costs, in units of about a tenth of a microsecond.
        self.cost = 8 + len(self._tables) * (2 + (end + len(shifts)) // 2500)

    def pack(self, values: dict[int, int]) -> int:
        return sum(value << self.offsets[at] for at, value in values.items())

    def value(self, marking: int, counter: int) -> int:
        return marking >> self.offsets[counter] & self.masks[counter]

    def enabled(self, marking: int) -> int:
        if marking & self.overflow:
            raise Overflow
        found = self.all
        for table, mask, width in self._tables:
            found &= table[marking & mask]
            marking >>= width
        return found

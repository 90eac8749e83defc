"""The parts of the calendar that the loop does not keep in line: cancelled alarms, raised ones, and ties."""

from collections.abc import Callable, Iterable, Sequence
from heapq import heapify, heappop, heappush
from math import inf
from typing import Any, NamedTuple

Args = tuple[Any, ...]
Alarm = tuple[Any, Any, int, Args]  # due time, serial number, kind, arguments
Entry = tuple[Any, Any, Args]  # rank, serial number, arguments
Key = Callable[..., Any]


class Rank(NamedTuple):
    """The priority of one kind of alarm: whether its cluster stops, and which kinds go before it.

    `steady` says that the cluster's key reads no attribute, and so keeps its value for a whole instant.
    """

    stops: bool
    outranked_by: frozenset[int]
    steady: bool = True


def first_of(ranks: Sequence[Rank], serials: dict[int, Any]) -> int:
    """Returns the kind that goes first, given the serial number of each tied kind's best alarm."""
    free = (kind for kind in serials if ranks[kind].outranked_by.isdisjoint(serials))
    return min(free, key=lambda kind: (not ranks[kind].stops, serials[kind]))


class Calendar:
    """The heap of alarms, which the loop pushes to and pops from by itself.

    Deletion is lazy: a cancelled alarm stays where it is, with its serial number in `dead`, until it comes up or is
    swept out. Alarms that are due together and await `choose` move to `tied`, which has a heap for each kind. The kind
    `len(ranks)` is a placeholder that does nothing.
    """

    def __init__(self, ranks: Sequence[Rank]) -> None:
        self.ranks = ranks
        self.keys: dict[int, Key] = {}
        self.heap: list[Alarm] = [(inf, 0, len(ranks), ())]  # a placeholder, so that the heap is never empty
        self.dead: set[Any] = set()
        self.tied: dict[int, list[Entry]] = {}
        self.raised: list[RaisedAlarms] = []
        self._set_aside = 0

    def choose(self, alarm: Alarm) -> Alarm:
        """Returns the alarm that goes first, among this one and all that are due with it. The rest wait in `tied`."""
        due, nothing, heap = alarm[0], len(self.ranks), self.heap
        while True:
            _, serial, kind, args = alarm
            if kind != nothing:
                key = self.keys.get(kind) if self.ranks[kind].steady and serial not in self.dead else None
                self._tie(kind, (key(*args) if key else 0, serial, args))
            if heap[0][0] != due:
                break
            alarm = heappop(heap)
        heads = {kind: head for kind in list(self.tied) if (head := self._head(kind))}
        if not heads:
            return due, 0, nothing, ()
        kind = first_of(self.ranks, {kind: head[1] for kind, head in heads.items()})
        _, serial, args = heappop(self.tied[kind])
        if any(self.tied.values()):
            # The loop calls `choose` only on seeing two alarms with one due time, so two placeholders bring it back.
            heappush(heap, (due, 0, nothing, ()))
            heappush(heap, (due, 0, nothing, ()))
        return due, serial, kind, args

    def _tie(self, kind: int, entry: Entry) -> None:
        if entry[1] in self.dead:
            self.dead.remove(entry[1])
        else:
            heappush(self.tied.setdefault(kind, []), entry)

    def _head(self, kind: int) -> Entry | None:
        entries = self.tied[kind]
        if not self.ranks[kind].steady:
            entries[:] = [(self.keys[kind](*args), serial, args) for _, serial, args in self._alive(entries)]
            heapify(entries)
        if self.purge(entries):
            return entries[0]
        del self.tied[kind]
        return None

    def purge(self, entries: list[Entry]) -> bool:
        """Drops cancelled entries from the top of a heap, and says whether any entry is left."""
        while entries and entries[0][1] in self.dead:
            self.dead.remove(heappop(entries)[1])
        return bool(entries)

    def _alive(self, entries: Iterable[Any]) -> list[Any]:
        return [entry for entry in entries if entry[1] not in self.dead]

    def bury(self, serials: Iterable[Any]) -> None:
        """Marks these alarms as cancelled. Once about half of all alarms are, they are swept out to save memory."""
        self.dead.update(serials)
        if len(self.dead) > 64 + (len(self.heap) + self._set_aside) // 2:
            aside: list[list[Any]] = [group for raised in self.raised for group in raised.groups.values()]
            aside += self.tied.values()
            for entries in (self.heap, *aside):
                entries[:] = self._alive(entries)
                heapify(entries)
            self._set_aside = sum(map(len, aside))
            self.dead.clear()


class Ledger:
    """An index of the pending alarms of one cluster, by each prefix of arguments that `cancel` or `pending` uses."""

    def __init__(self, calendar: Calendar, lengths: Iterable[int]) -> None:
        self.calendar = calendar
        self.lengths = tuple(lengths)
        self.index: dict[Args, dict[Any, Args]] = {}

    def add(self, serial: Any, args: Args) -> None:
        for length in self.lengths:
            self.index.setdefault(args[:length], {})[serial] = args

    def retire(self, serial: Any, args: Args) -> None:
        for length in self.lengths:
            alike = self.index[args[:length]]
            del alike[serial]
            if not alike:
                del self.index[args[:length]]

    def cancel(self, prefix: Args) -> None:
        if prefix in self.index:
            found = dict(self.index[prefix])
            for serial, args in found.items():
                self.retire(serial, args)
            self.calendar.bury(found)

    def count(self, prefix: Args) -> int:
        return len(self.index.get(prefix, ()))


class RaisedAlarms:
    """The raised alarms of a mixed cluster, grouped by those arguments that its condition and its key read."""

    def __init__(self, calendar: Calendar, read: Sequence[int], guard: Callable[..., bool], key: Key | None) -> None:
        self.calendar = calendar
        self.read = read
        self.guard = guard
        self.key = key
        self.groups: dict[Args, list[Entry]] = {}
        calendar.raised.append(self)

    def add(self, serial: Any, args: Args) -> None:
        heappush(self.groups.setdefault(tuple(args[at] for at in self.read), []), (0, serial, args))

    def best(self) -> Entry | None:
        """Returns the enabled alarm with the least key, and of those the one that was set first, or None."""
        for name in [name for name, group in self.groups.items() if not self.calendar.purge(group)]:
            del self.groups[name]
        enabled = [group[0] for group in self.groups.values() if self.guard(*group[0][2])]
        if key := self.key:
            enabled = [(key(*args), serial, args) for _, serial, args in enabled]
        return min(enabled, default=None)

    def take(self, args: Args) -> None:
        """Removes the alarm that `best` gave."""
        heappop(self.groups[tuple(args[at] for at in self.read)])

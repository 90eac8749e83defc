"""The queues that Python has no type for. All operations but a scan take constant or logarithmic time."""

from collections import OrderedDict, deque
from collections.abc import Callable, Iterator
from heapq import heapify, heappop, heappush
from typing import Any, Self

Entry = tuple[Any, ...]


def in_order(heap: list[Entry]) -> Iterator[Any]:
    """Yields the last field of each of a heap's entries, least entry first, without changing the heap.

    It is lazy, so the cost depends on how many entries are taken and not on the size of the heap.
    """
    frontier = [(heap[0], 0)] if heap else []
    while frontier:
        entry, at = heappop(frontier)
        yield entry[-1]
        for child in range(2 * at + 1, min(2 * at + 3, len(heap))):
            heappush(frontier, (heap[child], child))


class IndexedQueue(OrderedDict[int, Any]):
    """A first-in, first-out queue whose items can be found and removed by value.

    It maps serial numbers to items. `places` has for each value the serial numbers of its copies, the oldest first.
    """

    def __init__(self) -> None:
        super().__init__()
        self.places: dict[Any, deque[int]] = {}
        self.serial = 0

    def add(self, item: Any) -> None:
        self.serial += 1
        self[self.serial] = item
        if item in self.places:
            self.places[item].append(self.serial)
        else:
            self.places[item] = deque((self.serial,))

    def ordered(self) -> Iterator[Any]:
        return iter(self.values())

    def first(self) -> Any:
        return next(self.ordered())

    def remove(self, item: Any) -> None:
        """Removes the copy of the item that would leave first."""
        serials = self.places[item]
        del self[self._earliest(serials)]
        if not serials:
            del self.places[item]

    _earliest: Callable[[deque[int]], int] = staticmethod(deque.popleft)

    def copy(self) -> Self:
        other = self._empty()
        for item in self.values():
            other.add(item)
        return other

    def _empty(self) -> Self:
        return type(self)()


class IndexedStack(IndexedQueue):
    """An indexed queue whose newest item leaves first."""

    _earliest = staticmethod(deque.pop)

    def ordered(self) -> Iterator[Any]:
        return reversed(self.values())


class IndexedHeap(IndexedQueue):
    """An indexed queue whose item with the least key leaves first.

    The entry of a removed item stays in the heap until it comes to the top, or half of the heap is such entries.
    """

    def __init__(self, key: Callable[[Any], Any]) -> None:
        super().__init__()
        self.key = key
        self.heap: list[Entry] = []

    def add(self, item: Any) -> None:
        super().add(item)
        heappush(self.heap, (self.key(item), self.serial))

    def ordered(self) -> Iterator[Any]:
        return (self[serial] for serial in in_order(self.heap) if serial in self)

    def first(self) -> Any:
        return self[self.heap[0][1]]

    def remove(self, item: Any) -> None:
        super().remove(item)
        if len(self.heap) > 2 * len(self):
            self.heap = [entry for entry in self.heap if entry[1] in self]
            heapify(self.heap)
        while self.heap and self.heap[0][1] not in self:
            heappop(self.heap)

    def _empty(self) -> Self:
        return type(self)(self.key)

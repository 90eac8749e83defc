"""What the searches through markings share: the net, what is known of its transitions, and the unit of work."""

from collections.abc import Iterator
from random import Random

from csanalyzer.analysis.counting.markings import Incidence, Packing
from csanalyzer.model.counters import Counters

# Work is estimated, never timed, so that verdicts are the same on every machine. A unit is about 0.1 microseconds.
# A turn is the work after which a search pauses. Shorter turns share the work more evenly, and longer ones switch less
# often.
TURN = 20_000
_MEMORY = 500 * 2**20  # bytes for the markings that one search remembers
_BYTES_PER_MARKING = 110  # about what an integer and its entries in a set and a queue take, apart from its digits
_BITS_PER_BYTE = 7  # Python keeps 30 bits of an integer in 4 bytes

# A search runs for one turn each time it is advanced, and yields the work that the turn took.
Search = Iterator[int]


class SearchSpace:
    """A counter system with what the searches have found out about it.

    Three sets of transitions are kept as bits: `live` holds those not proved dead, `seen` those that were enabled in a
    reachable marking, and `open` those still looked for. A search proves a transition dead by taking it out of `live`.
    """

    def __init__(self, counters: Counters, query_limit: int) -> None:
        self.counters = counters
        self.query_limit = query_limit  # Z3 resource units for one query
        self.incidence = Incidence(len(counters.initial), counters.transitions)
        self.packing = Packing(counters.initial, counters.transitions, 0)
        self.live = self.open = self.incidence.all
        self.seen = 0
        self.starts: list[int] = []  # the markings in which a transition was first seen, from which walks may start
        self.rng = Random(0)

    @property
    def most_markings(self) -> int:
        """How many markings a search may remember before it has to give up."""
        return _MEMORY // (_BYTES_PER_MARKING + self.packing.bits // _BITS_PER_BYTE)

    def note(self, enabled: int, marking: int) -> None:
        """Record a reachable marking that enables a transition not seen before."""
        self.seen |= enabled
        self.open &= ~enabled
        self.starts.append(marking)

    def repack(self, slack: int) -> None:
        """Give each counter that many spare bits. Searches that are under way cannot go on afterwards."""
        self.packing = Packing(self.counters.initial, self.counters.transitions, slack)
        self.starts.clear()

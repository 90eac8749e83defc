"""Candidate bounds on the items of queues that form an array, as the ports of an array of components do."""

from collections.abc import Iterator

from csanalyzer.proof.invariants.candidates import Candidate
from csanalyzer.proof.invariants.mining import Miner, SampleTable


def item_bounds(miner: Miner) -> Iterator[Candidate]:
    """Yields the bounds that all sampled items meet, in every queue of an array.

    Each needs two quantifiers, so they are tried only once the cheaper candidates have left a question open.
    """
    rows = {id(group.over): table.rows for group, table in miner.tables}
    for group in miner.words.nested:
        table = SampleTable(group, rows[id(group.outer)])
        for quantity in group.quantities.values():
            if not quantity.text.startswith("["):
                yield from miner.bounds(group, table, quantity)

"""The sentences and tables that both formats share. Names of the model stand in backticks."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest
from typing import NamedTuple

from csanalyzer.output.checked import Timeline, TimelineRow, elided, printable
from csanalyzer.output.pictures import Box
from csanalyzer.views.rewrites import Conversion, Rewrite

_MOST_STEPS = 40
GRAPH = (
    "A solid edge can make its target's condition true in the same instant. A dashed edge sets its target's alarm. "
    "Square clusters wait on an alarm, round ones on a condition, and pointed ones on both."
)
SUBGRAPHS = {
    "event": "Each starts at an alarm, and holds what can follow in that instant.",
    "activity": "Each starts at a condition, and holds what it sets going for later.",
    "process": "Each holds the clusters that test or alter one object.",
}
CLAIMS = "Declared by the model, and proved for every settled state:"
INVARIANTS = (
    "Inferred, and proved to hold after every step that neither stops nor faults. "
    "What follows from the types or from the others is left out."
)
_NOTATION = {
    r"(^|[ (])\[": "`[p]` is 1 if `p` holds and else 0",
    r"\bpending\(": "`pending(s)` counts the alarms of `s`",
    r"\bpending\([^()]*\]\.": "where nothing binds a component's index, it counts those of the whole array",
    r"\braised\(": "`raised(s)` counts those that are due and wait for a condition",
    r"\bwaiting\(": "`waiting(s)` counts those that are not yet raised",
    r"\bdue\(": "`due(s)` is when they fall due",
}
NO_INVARIANTS = "None was inferred beyond the types."


class Entry(NamedTuple):
    """The line of one model in the index."""

    link: str
    title: str
    path: str
    about: str
    level: str
    verdict: str


def notation(invariants: Sequence[str]) -> str:
    """Returns a sentence that explains the signs which these invariants use and the language lacks."""
    used = [meaning for sign, meaning in _NOTATION.items() if any(re.search(sign, one) for one in invariants)]
    return f"{'; '.join(used)}." if used else ""


def pieces(text: str) -> Iterator[tuple[bool, str]]:
    """Splits a sentence at its backticks, and yields for each piece whether it is code, and its text."""
    return ((bool(at % 2), piece) for at, piece in enumerate(re.split("`([^`]+)`", printable(text))) if piece)


def steps(timeline: Timeline) -> Iterator[TimelineRow | str]:
    """Yields the steps that the runs of a witness share, with remarks where some are left out or start to repeat."""
    for row in elided(timeline.shared, _MOST_STEPS):
        if isinstance(row, TimelineRow) and row.number == timeline.loop:
            yield "and then, again and again:"
        yield row


def orders(timeline: Timeline) -> list[tuple[TimelineRow | str, ...]]:
    """Returns the rows of a table that shows the two orders of a witness side by side."""
    return list(zip_longest(*(elided(rows, _MOST_STEPS) for rows in timeline.orders), fillvalue=""))


def simplifications(view: Conversion) -> list[tuple[str, list[Rewrite]]]:
    """Returns the rewrites of a conversion, grouped by the place that they simplified."""
    return [(where, list(rewrites)) for where, rewrites in groupby(view.rewrites, key=lambda rewrite: rewrite.where)]


def successors(picture: Box) -> list[tuple[str, str, list[str], list[str]]]:
    """Returns for each cluster its name, its kind, and the targets of its instant and of its delayed edges."""
    rows = {node.id: (node.name, node.kind, list[str](), list[str]()) for box in picture.walk() for node in box.nodes}
    for arrow in picture.arrows:
        _, _, instant, delayed = rows[arrow.source.id]
        (delayed if arrow.delayed else instant).append(arrow.target.name)
    return list(rows.values())

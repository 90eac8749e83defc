"""Finds what could notice that a message is under way, and so rules out a coupled DEVS program.

In a model a message arrives within the step that sends it. In DEVS it arrives after that step, before any other.

Why it is sound: only the rest of the sending step can tell the two apart, by reading the receiver's inbox, or by
stopping while a report reads it. A forward may-analysis of each cluster collects the inboxes that may have been filled,
over both branches of an `if` and all rounds of a loop, and reports each such read. It also reports two things that
flattening does and ports do not: dropping the messages that nothing waits for, and checking a message against each port
on its way. A needless report only costs the division into components.

Example: in `event f { emit(b.i) x = length(b.i) }` the length counts the message, and in DEVS it would not. The reason
given is "`b.i` is read in the step that sends to it".
"""

from collections.abc import Iterator
from typing import assert_never

from csanalyzer.export.checks import Checks
from csanalyzer.model import types
from csanalyzer.model.core import Model, does, subject
from csanalyzer.model.effects import effects
from csanalyzer.model.hierarchy import End, Part
from csanalyzer.syntax import tree as t


def seen_in_transit(model: Model, checks: Checks) -> Iterator[str]:
    """Yield each reason why the model would behave differently as coupled DEVS models.

    `model` is flattened as usual, so that an `emit` inserts directly into each inbox that it reaches.
    """
    parts = list(model.hierarchy.root.walk())
    inboxes = _InboxUses(model, {inbox.attribute for part in parts for inbox in part.inboxes})
    for cluster in model.clusters.values():
        for name in inboxes.read_early(cluster.body, set()):
            yield f"`{model.hierarchy.spoken(name)}` is read in the step that sends to it"
    for inbox in (inbox for part in parts for inbox in part.inboxes if inbox.port.part):
        if inboxes.is_filtered(inbox.attribute):
            yield f"`{model.hierarchy.spoken(inbox.attribute)}` is read where nothing takes its messages"
    for part in parts if checks.any_misfit else ():
        for source, target, _, _ in part.couplings:
            pairs = (
                pair
                for a in port_types(part, source)
                for b in port_types(part, target)
                for pair in zip(a, b, strict=True)
            )
            if not all(types.contains(wanted, sent) for sent, wanted in pairs):
                yield f"a message may not fit the port `{'.'.join(filter(None, [target.part, target.port]))}`"


def port_types(part: Part, end: End) -> list[tuple[t.Type, ...]]:
    """Return the argument types of the port at `end`.

    An unrolled array gives one tuple for each of its components, since their types can differ.
    """
    owners = [one for one in part.parts if one.name.partition("[")[0] == end.part] if end.part else [part]
    return [port.params for owner in owners for port in owner.ports if port.name == end.port]


class _InboxUses:
    """Finds where the flat model fills and reads the attributes in which messages wait."""

    def __init__(self, model: Model, inboxes: set[str]) -> None:
        self.model = model
        self.inboxes = inboxes

    def _filled(self, node: t.Node) -> str | None:
        """Return the inbox to which the statement adds a message, if any."""
        adds = (isinstance(node, t.Assign) and node.op == "+=") or (
            isinstance(node, t.Action) and node.verb == "insert"
        )
        name = subject(node) if adds and isinstance(node, t.Assign | t.Action) else None
        return name.id if name and name.kind == "attribute" and name.id in self.inboxes else None

    def is_filtered(self, inbox: str) -> bool:
        """Could the model notice that flattening drops some messages for this inbox, which a DEVS port would keep?

        Flattening drops those that nothing waits for, by a test around the delivery. That can show if an element of the
        inbox is used other than to add or take a message.
        """
        nodes = list(self.model.nodes())
        taken = [one.target for one in nodes if isinstance(one, t.Assign) and one.op == "-="]
        taken += (one.args[0] for one in nodes if does(one, "remove"))
        filling = {id(subject(one)) for one in nodes if isinstance(one, t.Assign | t.Action) and self._filled(one)}
        uses = (one for one in nodes if isinstance(one, t.Index) and one.array.id == inbox)
        others = (one for one in uses if id(one.array) not in filling and one not in taken)
        tested = (stmt for one in nodes if isinstance(one, t.If) and not one.written for stmt in one.then)
        return any(others) and inbox in map(self._filled, tested)

    def _reads(self, sent: set[str], *roots: t.Node) -> list[str]:
        return sorted(sent & effects(self.model, *roots).reads)

    def read_early(self, block: t.Block, sent: set[str]) -> Iterator[str]:
        """Yield the inboxes that the block may read after a message was put into them in the same step.

        `sent` has the inboxes that may have been filled so far, and is updated.
        """
        for one in block:
            match stmt := t.core_statement(one):
                case t.If():
                    yield from self._reads(sent, stmt.test)
                    before = set(sent)
                    yield from self.read_early(stmt.then, sent)
                    yield from self.read_early(stmt.otherwise, before)
                    sent |= before
                case t.For() | t.While():
                    sent.update(filter(None, map(self._filled, t.walk(stmt))))
                    yield from self._reads(sent, stmt.domain if isinstance(stmt, t.For) else stmt.test)
                    yield from self.read_early(stmt.body, sent)
                case t.Stop():
                    yield from sorted(sent & self.model.read_at_end)
                case t.Assign() | t.Action() if inbox := self._filled(stmt):
                    target, *values = (stmt.target, stmt.value) if isinstance(stmt, t.Assign) else stmt.args
                    yield from self._reads(sent, *t.indices(target), *values)
                    sent.add(inbox)
                case t.Assign() | t.Action() | t.Let():
                    yield from self._reads(sent, stmt)
                case _:
                    assert_never(stmt)

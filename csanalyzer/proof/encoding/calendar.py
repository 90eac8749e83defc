"""Setting, cancelling and taking alarms, symbolically."""

from collections.abc import Sequence
from typing import NamedTuple

from csanalyzer.diagnostics import Span
from csanalyzer.proof.encoding import axioms
from csanalyzer.proof.encoding.cells import NOW, Cells, Channel
from csanalyzer.proof.encoding.domains import Domains
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.terms import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Term,
    Uninterpreted,
    and_,
    between,
    eq,
    implies,
    ite,
    le,
    lt,
    maximum,
    minimum,
    or_,
)
from csanalyzer.proof.smt.values import Value


class Setting(NamedTuple):
    """A `setalarm` that runs where `when` holds. `depth` counts the summarised loops around it."""

    signal: str
    span: Span
    when: Term
    delay: Term
    args: Value
    depth: int


def matching(domains: Domains, channel: Channel, prefix: Sequence[Value], cell: Uninterpreted | None = None) -> Term:
    """How many pending alarms have arguments that start so; or how many of those that `cell` counts."""
    here = domains.here
    cell, given = cell or channel.count, channel.key(prefix)
    if not given and cell == channel.count:
        most = here.store.read(channel.total)
    else:
        rest = channel.key_types[sum(channel.keyed[: len(prefix)]) :]
        most = domains.each(rest, lambda more: here.store.read(cell, given + values.flat(more)), "sum")
    if all(channel.keyed[: len(prefix)]):
        return most
    count = here.unknown("int")
    here.assume(between(ZERO, count, most))
    for summary in channel.summaries:
        if summary.least and summary.most and summary.at < len(prefix):
            low, (number,), high = here.store.read(summary.least), prefix[summary.at], here.store.read(summary.most)
            here.assume(between(low, number, high) | eq(count, ZERO))
            if sum(not keyed for keyed in channel.keyed[: len(prefix)]) == 1:
                here.assume(implies(eq(low, number) & eq(high, number), eq(count, most)))
    return count


class CalendarEditor:
    """With `ledger` it also keeps every alarm, observation and draw apart, to compare two orders."""

    def __init__(self, domains: Domains, cells: Cells, *, ledger: bool) -> None:
        self._here = domains.here
        self._domains = domains
        self._cells = cells
        self._ledger = ledger
        self.settings: list[Setting] = []

    def _record(self, channel: Channel, args: Sequence[Value], due: Term | None, amount: int) -> None:
        if self._ledger:
            self._here.store.add(
                channel.ledger, (*values.flat(args), TRUE if due is None else FALSE, due or ZERO), amount
            )

    def _count(self, channel: Channel, args: Sequence[Value], amount: int) -> None:
        self._here.store.add(channel.count, channel.key(args), amount)
        if channel.total != channel.count:
            self._here.store.add(channel.total, (), amount)
        for summary in channel.summaries:
            self._here.store.add(summary.total, (), args[summary.at][0] if amount > 0 else -args[summary.at][0])

    def set_alarm(self, signal: str, delay: Term, args: Sequence[Value], span: Span) -> None:
        here = self._here
        here.require(le(ZERO, delay), span, "negative-delay")
        self.settings.append(Setting(signal, span, here.reach, delay, values.flat(args), here.depth))
        channels = self._cells.of_signal(signal)
        if not self._cells.model.signals[signal].multi:
            here.flag(
                "duplicate-alarm",
                span,
                or_(*(lt(ZERO, matching(self._domains, channel, args)) for channel in channels)),
            )
        store, due = here.store, here.store.read(NOW) + delay
        for channel in channels:
            key = channel.key(args)
            alone, empty = le(axioms.waiting(store, channel, key), ZERO), le(store.read(channel.total), ZERO)
            store.write(channel.due, key, ite(alone, due, minimum(store.read(channel.due, key), due)))
            store.write(channel.last, key, ite(alone, due, maximum(store.read(channel.last, key), due)))
            for summary in channel.summaries:
                for cell, pick in ((summary.least, minimum), (summary.most, maximum)):
                    if cell:
                        store.write(
                            cell, (), ite(empty, args[summary.at][0], pick(store.read(cell), args[summary.at][0]))
                        )
            self._count(channel, args, 1)
            self._record(channel, args, due, 1)

    def cancel(self, signal: str, prefix: Sequence[Value]) -> None:
        store = self._here.store
        for channel in self._cells.of_signal(signal):
            if self._ledger:
                store.write(channel.ledger, values.flat(prefix), ZERO)
            removed, before = matching(self._domains, channel, prefix), store.copy()
            if all(channel.keyed[: len(prefix)]):
                for cell in (channel.count, channel.raised):
                    if cell:
                        store.write(cell, channel.key(prefix), ZERO)
            else:
                self._thin_out(channel, channel.key(prefix), removed)
            store.write(channel.total, (), before.read(channel.total) - removed)
            for summary in channel.summaries:
                left = self._here.unknown(summary.total.sort) if prefix else ZERO
                store.write(summary.total, (), ite(eq(removed, ZERO), before.read(summary.total), left))
                if summary.at < len(prefix):
                    self._here.assume(
                        implies(eq(removed, ONE), eq(left, before.read(summary.total) - prefix[summary.at][0]))
                    )
            if (prefix and channel.summaries) or not all(channel.keyed[: len(prefix)]):
                self._narrow(channel, ~eq(removed, ZERO))

    def _thin_out(self, channel: Channel, given: Value, removed: Term) -> None:
        """Some alarms go, and the payload, which is not kept, says which."""
        here = self._here
        store, before = here.store, here.store.copy()
        for cell in (channel.count, channel.raised, channel.due, channel.last):
            if cell:
                store.write(cell, given, ite(eq(removed, ZERO), before.definition(cell), here.forget(cell)))
        if channel.total == channel.count:
            store.write(channel.count, (), before.read(channel.count) - removed)

        def fewer(keys: list[Value]) -> Term:
            key = values.flat(keys)
            left = axioms.waiting(store, channel, key)
            narrower = le(before.read(channel.due, key), store.read(channel.due, key)) & le(
                store.read(channel.last, key), before.read(channel.last, key)
            )
            raised = le(store.read(channel.raised, key), before.read(channel.raised, key)) if channel.raised else TRUE
            return and_(le(left, axioms.waiting(before, channel, key)), raised, implies(lt(ZERO, left), narrower))

        here.assume(self._domains.each(channel.key_types, fewer, "always"))

    def _narrow(self, channel: Channel, changed: Term) -> None:
        """With alarms gone, the bounds on the payload of the rest can only move inward."""
        here = self._here
        for summary in channel.summaries:
            if summary.least and summary.most:
                least, most = here.unknown(summary.least.sort), here.unknown(summary.most.sort)
                here.assume(le(here.store.read(summary.least), least) & le(most, here.store.read(summary.most)))
                here.store.write(summary.least, (), ite(changed, least, here.store.read(summary.least)))
                here.store.write(summary.most, (), ite(changed, most, here.store.read(summary.most)))
        here.reach &= axioms.consistent(self._domains, channel)

    def take(self, channel: Channel, args: Sequence[Value]) -> None:
        """An alarm falls due: it is raised, or else it leaves the calendar."""
        here = self._here
        store, key, now = here.store, channel.key(args), here.store.read(NOW)
        following = here.unknown("real")
        here.reach &= le(axioms.waiting(store, channel, key), ONE) | between(
            now, following, store.read(channel.last, key)
        )
        store.write(channel.due, key, following)
        self._record(channel, args, now, -1)
        if channel.raised:
            store.add(channel.raised, key, 1)
            self._record(channel, args, None, 1)
        else:
            self._leave(channel, args)
        here.reach &= implies(
            eq(axioms.waiting(store, channel, key), ONE), eq(following, store.read(channel.last, key))
        )

    def use_up(self, channel: Channel, args: Sequence[Value]) -> None:
        assert channel.raised
        self._here.store.add(channel.raised, channel.key(args), -1)
        self._record(channel, args, None, -1)
        self._leave(channel, args)

    def _leave(self, channel: Channel, args: Sequence[Value]) -> None:
        self._count(channel, args, -1)
        if channel.summaries:
            self._narrow(channel, TRUE)

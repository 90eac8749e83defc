"""The effect of setting, cancelling and taking alarms on the cells that abstract the calendar.

For each cluster and each *key* (the arguments of finite type), the cells hold how many alarms are pending and the first
and last due time. Of the other arguments, the *payload*, they hold only the sum and bounds.

Why it is sound: each operation updates a cell exactly where the cells determine the result. Elsewhere the cell gets a
new unknown, within bounds that every real calendar meets.

Example: from an empty calendar, `setalarm(done, 3) setalarm(done, 5)` gives the count 2, first `now + 3` and last
`now + 5`. Taking one leaves the count 1, so the first is the last. Had there been three, the new first would be known
only to lie between the clock and the last.
"""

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
    """A `setalarm` that runs where `when` holds. `depth` counts the loops around it that are not unrolled."""

    signal: str
    span: Span
    when: Term
    delay: Term
    args: Value
    depth: int


def matching(domains: Domains, channel: Channel, prefix: Sequence[Value], cell: Uninterpreted | None = None) -> Term:
    """Returns the number of pending alarms whose arguments start with `prefix`.

    `cell` may name another count to use, such as that of the raised alarms. If the prefix includes payload arguments,
    the result is a new unknown, restricted by the bounds that are kept on the payload.
    """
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
    """Applies operations on alarms to the store of an evaluation, and lists each `setalarm` in `settings`.

    With `ledger` it also counts the alarms exactly, by arguments and due time, so that two executions can be compared.
    """

    def __init__(self, domains: Domains, cells: Cells, *, ledger: bool) -> None:
        self._here = domains.here
        self._domains = domains
        self._cells = cells
        self._ledger = ledger
        self.settings: list[Setting] = []

    def _record(self, channel: Channel, args: Sequence[Value], due: Term | None, amount: int) -> None:
        """Add `amount` to an alarm's entry in the ledger, if one is kept. `due` is None for a raised alarm."""
        if self._ledger:
            self._here.store.add(
                channel.ledger, (*values.flat(args), TRUE if due is None else FALSE, due or ZERO), amount
            )

    def _count(self, channel: Channel, args: Sequence[Value], amount: int) -> None:
        """Add one alarm to the counts and sums, or with `amount` -1 take it out."""
        self._here.store.add(channel.count, channel.key(args), amount)
        if channel.total != channel.count:
            self._here.store.add(channel.total, (), amount)
        for summary in channel.summaries:
            self._here.store.add(summary.total, (), args[summary.at][0] if amount > 0 else -args[summary.at][0])

    def set_alarm(self, signal: str, delay: Term, args: Sequence[Value], span: Span) -> None:
        """Sets an alarm for each cluster that waits on the signal, with hazards for a negative delay or a duplicate."""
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
        """Remove all alarms of the signal whose arguments start with `prefix`."""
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
        """Removes `removed` alarms from among those whose key starts with `given`.

        Which ones go depends on their payload, which is not kept. So the counts and due times become new unknowns.
        """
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
        """Where `changed` holds, alarms have gone, so the payload's bounds move inward by an unknown amount."""
        here = self._here
        for summary in channel.summaries:
            if summary.least and summary.most:
                least, most = here.unknown(summary.least.sort), here.unknown(summary.most.sort)
                here.assume(le(here.store.read(summary.least), least) & le(most, here.store.read(summary.most)))
                here.store.write(summary.least, (), ite(changed, least, here.store.read(summary.least)))
                here.store.write(summary.most, (), ite(changed, most, here.store.read(summary.most)))
        here.reach &= axioms.consistent(self._domains, channel)

    def take(self, channel: Channel, args: Sequence[Value]) -> None:
        """Take an alarm that is due. It is raised if its cluster has a further condition, and else removed."""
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
        """Remove a raised alarm, as its cluster runs."""
        assert channel.raised
        self._here.store.add(channel.raised, channel.key(args), -1)
        self._record(channel, args, None, -1)
        self._leave(channel, args)

    def _leave(self, channel: Channel, args: Sequence[Value]) -> None:
        self._count(channel, args, -1)
        if channel.summaries:
            self._narrow(channel, TRUE)

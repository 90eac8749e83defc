"""Setting, cancelling and taking alarms, symbolically."""

from collections.abc import Sequence
from typing import NamedTuple

from csanalyzer.diagnostics import Span
from csanalyzer.proof.encoding import axioms
from csanalyzer.proof.encoding.cells import NOW, Cells, Channel, Store
from csanalyzer.proof.encoding.evaluation import Fixed
from csanalyzer.proof.encoding.expressions import Evaluator
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.binders import formals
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


class CalendarEditor(Evaluator):
    """With `ledger` it also keeps every alarm, observation and draw apart, to compare two orders."""

    def __init__(self, cells: Cells, fixed: Fixed, store: Store, tag: str, *, ledger: bool = False) -> None:
        super().__init__(cells, fixed, store, tag)
        self.ledger = ledger
        self.settings: list[Setting] = []
        self.repeating = 0  # how many `while` loops are open

    def forget(self, cell: Uninterpreted) -> Term:
        """A new unknown for the whole of a cell."""
        domain = self.scope_kinds + cell.domain
        return Uninterpreted(self.new_name(), cell.sort, domain, cell.natural)(*self.scope, *formals(cell))

    def _record(self, channel: Channel, args: Sequence[Value], due: Term | None, amount: int) -> None:
        if self.ledger:
            self.store.add(channel.ledger, (*values.flat(args), TRUE if due is None else FALSE, due or ZERO), amount)

    def _count(self, channel: Channel, args: Sequence[Value], amount: int) -> None:
        self.store.add(channel.count, channel.key(args), amount)
        if channel.total != channel.count:
            self.store.add(channel.total, (), amount)
        for summary in channel.summaries:
            self.store.add(summary.total, (), args[summary.at][0] if amount > 0 else -args[summary.at][0])

    def set_alarm(self, signal: str, delay: Term, args: Sequence[Value], span: Span) -> None:
        self.require(le(ZERO, delay), span, "negative-delay")
        self.settings.append(
            Setting(signal, span, self.reach, delay, values.flat(args), len(self.scope) + self.repeating)
        )
        channels = self.cells.of_signal(signal)
        if not self.model.signals[signal].multi:
            self.flag("duplicate-alarm", span, or_(*(lt(ZERO, self.matching(channel, args)) for channel in channels)))
        store, due = self.store, self.store.read(NOW) + delay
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
        store = self.store
        for channel in self.cells.of_signal(signal):
            if self.ledger:
                store.write(channel.ledger, values.flat(prefix), ZERO)
            removed, before = self.matching(channel, prefix), store.copy()
            if all(channel.keyed[: len(prefix)]):
                for cell in (channel.count, channel.raised):
                    if cell:
                        store.write(cell, channel.key(prefix), ZERO)
            else:
                self._thin_out(channel, channel.key(prefix), removed)
            store.write(channel.total, (), before.read(channel.total) - removed)
            for summary in channel.summaries:
                left = self.unknown(summary.total.sort) if prefix else ZERO
                store.write(summary.total, (), ite(eq(removed, ZERO), before.read(summary.total), left))
                if summary.at < len(prefix):
                    self.assume(implies(eq(removed, ONE), eq(left, before.read(summary.total) - prefix[summary.at][0])))
            if (prefix and channel.summaries) or not all(channel.keyed[: len(prefix)]):
                self._narrow(channel, ~eq(removed, ZERO))

    def _thin_out(self, channel: Channel, given: Value, removed: Term) -> None:
        """Some alarms go, and the payload, which is not kept, says which."""
        store, before = self.store, self.store.copy()
        for cell in (channel.count, channel.raised, channel.due, channel.last):
            if cell:
                store.write(cell, given, ite(eq(removed, ZERO), before.definition(cell), self.forget(cell)))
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

        self.assume(self.each(channel.key_types, fewer, "always"))

    def _narrow(self, channel: Channel, changed: Term) -> None:
        """With alarms gone, the bounds on the payload of the rest can only move inward."""
        for summary in channel.summaries:
            if summary.least and summary.most:
                least, most = self.unknown(summary.least.sort), self.unknown(summary.most.sort)
                self.assume(le(self.store.read(summary.least), least) & le(most, self.store.read(summary.most)))
                self.store.write(summary.least, (), ite(changed, least, self.store.read(summary.least)))
                self.store.write(summary.most, (), ite(changed, most, self.store.read(summary.most)))
        self.reach &= axioms.consistent(self, channel)

    def take(self, channel: Channel, args: Sequence[Value]) -> None:
        """An alarm falls due: it is raised, or else it leaves the calendar."""
        store, key, now = self.store, channel.key(args), self.store.read(NOW)
        following = self.unknown("real")
        self.reach &= le(axioms.waiting(store, channel, key), ONE) | between(
            now, following, store.read(channel.last, key)
        )
        store.write(channel.due, key, following)
        self._record(channel, args, now, -1)
        if channel.raised:
            store.add(channel.raised, key, 1)
            self._record(channel, args, None, 1)
        else:
            self._leave(channel, args)
        self.reach &= implies(
            eq(axioms.waiting(store, channel, key), ONE), eq(following, store.read(channel.last, key))
        )

    def use_up(self, channel: Channel, args: Sequence[Value]) -> None:
        assert channel.raised
        self.store.add(channel.raised, channel.key(args), -1)
        self._record(channel, args, None, -1)
        self._leave(channel, args)

    def _leave(self, channel: Channel, args: Sequence[Value]) -> None:
        self._count(channel, args, -1)
        if channel.summaries:
            self._narrow(channel, TRUE)

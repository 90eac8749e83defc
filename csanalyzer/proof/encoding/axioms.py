"""What holds in every state by the meaning of the cells alone, whatever the model's clusters do.

Why it is sound: these are assumed without proof, so each must follow from the language. A value that does not fit its
type faults before it is stored, the clock never passes a waiting alarm, and the rest is arithmetic on the counts, sums
and bounds by which `cells.Channel` describes a set of alarms.

Example: for `level: 0..n` the axiom is `0 <= level <= n`, if it is set. For a signal: if exactly one alarm is waiting,
its first and last due time are equal, and not before `now`.
"""

from csanalyzer.model import types
from csanalyzer.proof.encoding.cells import NOW, AttributeCells, Channel, Store
from csanalyzer.proof.encoding.domains import Domains
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.binders import forall
from csanalyzer.proof.smt.terms import TRUE, ZERO, Term, and_, const, eq, implies, le, lt, variable
from csanalyzer.proof.smt.values import Value
from csanalyzer.syntax import tree as t


def well_typed(domains: Domains, value: Value, type_: t.Type) -> Term:
    """The formula that a value belongs to its type; for a queue, that each item does."""
    if not isinstance(type_, t.QueueType):
        return domains.member(value, type_)
    position = variable(domains.here.new_name("index "))
    item = values.item(value, position)
    return le(ZERO, value[0]) & forall(
        position, ZERO, value[0] - 1, domains.member(item, type_.item), "position", "always"
    )


def typed(domains: Domains, attribute: AttributeCells) -> Term:
    """The formula that an attribute has its type wherever it is set.

    For a queue with a `holds` cell, which counts how often each value is in it, those counts also sum to its length.
    """

    def at(indices: list[Value]) -> Term:
        index = values.flat(indices)
        value = tuple(domains.here.store.read(leaf, index) for leaf in attribute.leaves)
        is_set = domains.here.store.read(attribute.is_set, index) if attribute.is_set else TRUE
        return implies(is_set, well_typed(domains, value, attribute.declaration.type))

    fits = domains.each(list(attribute.declaration.indices), at, "always")
    if (holds := attribute.holds) and isinstance(type_ := attribute.declaration.type, t.QueueType):
        counted = domains.each([type_.item], lambda items: domains.here.store.read(holds, items[0]), "sum")
        return fits & eq(domains.here.store.read(attribute.leaves[0]), counted)
    return fits


def waiting(store: Store, channel: Channel, key: Value) -> Term:
    """How many alarms with this key are pending and not yet raised."""
    return store.read(channel.count, key) - (store.read(channel.raised, key) if channel.raised else ZERO)


def not_overdue(domains: Domains, channel: Channel) -> Term:
    """The formula that no waiting alarm of the channel is due before `now`."""
    store = domains.here.store

    def at(keys: list[Value]) -> Term:
        key = values.flat(keys)
        return implies(lt(ZERO, waiting(store, channel, key)), le(store.read(NOW), store.read(channel.due, key)))

    return domains.each(channel.key_types, at, "always")


def consistent(domains: Domains, channel: Channel) -> Term:
    """The formula that the channel's counts, due times and summaries fit one set of alarms."""
    store = domains.here.store

    def at(keys: list[Value]) -> Term:
        key = values.flat(keys)
        count, due, last = waiting(store, channel, key), store.read(channel.due, key), store.read(channel.last, key)
        return and_(
            le(ZERO, count), implies(lt(ZERO, count), le(due, last)), implies(eq(count, const(1)), eq(due, last))
        )

    total = store.read(channel.total)
    counted = domains.each(channel.key_types, lambda keys: store.read(channel.count, values.flat(keys)), "sum")
    facts = [domains.each(channel.key_types, at, "always"), eq(total, counted), le(ZERO, total)]
    for summary in channel.summaries:
        type_, added = channel.params[summary.at], store.read(summary.total)
        facts.append(implies(eq(total, ZERO), eq(added, ZERO)))
        if not (summary.least and summary.most):
            facts.append(le(ZERO, added) if types.never_negative(t.Old(type=type_)) else TRUE)
            continue
        least, most = store.read(summary.least), store.read(summary.most)
        facts += [
            implies(lt(ZERO, total), le(least, most) & domains.member((least,), type_)),
            implies(eq(total, const(1)), eq(least, added) & eq(most, added)),
            implies(lt(const(1), total) & le(ZERO, least), le(least + most, added)),
            implies(lt(ZERO, total) & le(const(1), least), le(total, added)),
        ]
    return and_(*facts)

"""The symbolic meaning of `insert` and `remove`, on a queue given as its length and its item at each position.

Why it is sound: both are exact. Where the position depends on the contents, it is a new unknown, with facts that the
real position meets.

Example: `remove(q)` turns the length `n` into `n - 1`, and the item at `p` into the old one at `p + 1`. It records a
hazard where `n <= 0`.
"""

from csanalyzer.diagnostics import Span
from csanalyzer.model import types
from csanalyzer.proof.encoding.domains import Domains
from csanalyzer.proof.encoding.evaluation import Evaluation
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.binders import forall
from csanalyzer.proof.smt.terms import (
    ZERO,
    Term,
    between,
    implies,
    lt,
    variable,
)
from csanalyzer.proof.smt.values import POSITION, Value
from csanalyzer.syntax import tree as t


def inserted(domains: Domains, queue: Value, item: Value, type_: t.QueueType) -> Value:
    """The queue with the item added: at the back, at the front of a stack, or after all whose key is not greater."""
    here, length = domains.here, queue[0]
    if type_.key is None and not type_.stack:
        return (length + 1, *values.choose(values.equal((POSITION,), (length,)), item, queue[1:]))
    place = ZERO
    if type_.key is not None:
        assert isinstance(type_.item, t.RecordType)
        record, at = type_.item, types.field_index(type_.item, type_.key)

        def key(of: Value) -> Value:
            return domains.rank(values.fields(of, record)[at], record.fields[at].type)

        # `place` is the position of the first item with a greater key, or else the end. It exists even if the queue is
        # not sorted, so the assumption excludes no state.
        place, other = here.unknown("int"), variable(here.new_name("index "))
        ahead = forall(
            other, ZERO, place - 1, ~values.less(key(item), key(values.item(queue, other))), "position", "always"
        )
        behind = implies(lt(place, length), values.less(key(item), key(values.item(queue, place))))
        here.assume(between(ZERO, place, length) & ahead & behind)
    moved = values.choose(lt(POSITION, place), queue[1:], values.item(queue, POSITION - 1))
    return (length + 1, *values.choose(values.equal((POSITION,), (place,)), item, moved))


def removed(here: Evaluation, queue: Value, wanted: list[Value], held: Term, span: Span) -> Value:
    """The queue without its first item, or without the first that equals the one value in `wanted`.

    It is a fault if there is none. `held` is a condition under which the value is known to be in the queue.
    """
    length, later = queue[0], values.item(queue, POSITION + 1)
    if not wanted:
        here.require(lt(ZERO, length), span)
        return (length - 1, *later)
    place, other = here.unknown("int"), variable(here.new_name("index "))
    differs = ~values.equal(values.item(queue, other), wanted[0])
    here.require(held | ~forall(other, ZERO, length - 1, differs, "position"), span)
    here.assume(between(ZERO, place, length - 1) & values.equal(values.item(queue, place), wanted[0]))
    here.assume(forall(other, ZERO, place - 1, differs, "position", "always"))
    return (length - 1, *values.choose(lt(POSITION, place), queue[1:], later))

"""Queues."""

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
    here, length = domains.here, queue[0]
    if type_.key is None and not type_.stack:
        return (length + 1, *values.choose(values.equal((POSITION,), (length,)), item, queue[1:]))
    place = ZERO
    if type_.key is not None:
        assert isinstance(type_.item, t.RecordType)
        record, at = type_.item, types.field_index(type_.item, type_.key)

        def key(of: Value) -> Value:
            return domains.rank(values.fields(of, record)[at], record.fields[at].type)

        # The queue need not be sorted for such a place to exist, and in a sorted one it is unique.
        place, other = here.unknown("int"), variable(here.new_name("index "))
        ahead = forall(
            other, ZERO, place - 1, ~values.less(key(item), key(values.item(queue, other))), "position", "always"
        )
        behind = implies(lt(place, length), values.less(key(item), key(values.item(queue, place))))
        here.assume(between(ZERO, place, length) & ahead & behind)
    moved = values.choose(lt(POSITION, place), queue[1:], values.item(queue, POSITION - 1))
    return (length + 1, *values.choose(values.equal((POSITION,), (place,)), item, moved))


def removed(here: Evaluation, queue: Value, wanted: list[Value], held: Term, span: Span) -> Value:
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

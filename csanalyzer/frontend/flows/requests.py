"""Thresholds that count only while an alarm of a mixed cluster is pending, or that come from its arguments.

A prediction must watch the threshold of each pending alarm, but no action can look into the calendar. So a queue
mirrors the arguments of these alarms: `setalarm` inserts into it, and `cancel` and the cluster itself remove from it.
"""

from dataclasses import replace

from csanalyzer.frontend.flows.inlining import Inliner
from csanalyzer.frontend.flows.reading import orders_symbols
from csanalyzer.frontend.flows.thresholds import EnclosingBinder, Position, bounds_of
from csanalyzer.frontend.processes.steps import as_written, placed
from csanalyzer.model.core import Cluster, subject
from csanalyzer.model.primitives import ACTIONS, effect_of
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals, substituted


def needs_requests(cluster: Cluster, params: tuple[t.Param, ...], condition: t.Expr, reader: Inliner) -> bool:
    """Must the cluster's pending alarms be mirrored in a queue, by `Requests`?

    That is so for a mixed cluster with a threshold that uses its parameters or may fault. Such a threshold must be
    evaluated only while an alarm is pending.
    """
    if cluster.kind != "mixed":
        return False
    nodes = [node for node in t.walk(reader.expanded(condition)) if isinstance(node, t.Compare | t.Aggregate)]
    nodes = [node for node in nodes if reader.touches(node)]
    sides = [side for test in nodes if isinstance(test, t.Compare) for side in (test.left, test.right)]
    sides += [bound for node in nodes if isinstance(node, t.Aggregate) for bound in bounds_of(node.domain)]
    plain = (reader.with_values(side, lambda _: t.Literal(1, "1"), in_tests=True) for side in sides)
    return not all(map(reader.is_safe, plain)) or any(param.symbol in free_locals(*sides) for param in params)


class Requests:
    """The queue with the arguments of each pending alarm of one mixed cluster. The constructor declares the queue."""

    def __init__(self, cluster: Cluster, params: tuple[t.Param, ...], reader: Inliner) -> None:
        d = self.draft = reader.draft
        self.reader, self.cluster = reader, cluster
        self.signal, self.span, self.params = cluster.signal or "", cluster.span, params
        self.queue, self.record = d[f"{cluster.name}_requests"], d[f"{cluster.name}_request"]
        self.variable = d.local(d["request"], t.TypeName(self.record) if params else t.BOOL)
        self.one = d(self.variable.symbol)
        types = [d(as_written(type_)) for type_ in reader.checker.definitions.signal(self.signal).params]
        fields = ", ".join(f"{param.name}: {type_}" for param, type_ in zip(params, types, strict=True))
        if params:
            record = d.declaration(f"record {self.record} {{ {fields} }}", self.span)
            assert isinstance(record, t.Record)
            # Tell the checker of the record, because the bounds of a quantifier may read its fields.
            reader.checker.declared.types[self.record] = record
            d.add(record)
        d.declare(f"{self.queue}: queue of {self.record if params else 'bool'}", self.span)

    def seen_from(self, condition: t.Expr) -> tuple[t.Expr, Position]:
        """Returns the condition for one entry of the queue, and a position that ranges over the entries."""
        fields: dict[t.Symbol, t.Expr] = {}
        for param, checked in zip(self.params, self.cluster.params, strict=True):
            field: t.Expr = t.Field(self.variable.use(), param.name, span=self.span)
            if isinstance(checked.type, t.EnumType) and self.cluster.guard and orders_symbols(self.cluster.guard):
                field = self.reader.fitted(field, checked.type, f"{self.cluster.name}_{param.name}")
            fields[param.symbol] = field
        place = Position("condition").within(EnclosingBinder(self.variable, t.TypeName(self.queue)))
        return substituted(condition, fields), place

    def _entry(self, args: list[str]) -> str:
        return f"{self.record}({', '.join(args)})" if self.params else "true"

    def served(self) -> t.Block:
        """Returns the statements by which the cluster removes the entry of the alarm that it takes."""
        entry = self._entry(self.draft.uses(self.params))
        # The entry is always there. Testing for it spares the prover from showing that `remove` cannot fault.
        there = f"for some {self.one} in {self.queue}: {self.one} == {entry}"
        return self.draft.statements(f"if {there} {{ remove({self.queue}, {entry}) }}", self.span)

    def following(self, node: t.Node) -> t.Node | tuple[t.Node, ...]:
        """Returns the statement.

        If it sets or cancels the cluster's signal, statements are added to update the queue.
        """
        if not (isinstance(node, t.Action) and ACTIONS[node.verb].subject == "signal"):
            return node
        if subject(node).id != self.signal:
            return node
        effect = effect_of(node)
        assert effect in ("set", "cancel"), f"the requests cannot follow `{node.verb}`"
        d, first = self.draft, 1 if effect == "cancel" else 2
        lets = [t.Let(d.names.fresh(p.name), arg) for p, arg in zip(self.params, node.args[first:], strict=False)]
        names = [let.name for let in lets]
        if first == 2 and self.reader.draws(node.args[1]) and any(map(self.reader.draws, lets)):
            # The delay must still be drawn before the arguments, since they may share a random stream.
            first, lets = 1, [t.Let(d.names.fresh("delay"), node.args[1]), *lets]
        action = replace(node, args=(*node.args[:first], *(t.Name(let.name, span=let.value.span) for let in lets)))
        if effect == "cancel":
            same = " and ".join(f"{self.one}.{p.name} == {n}" for p, n in zip(self.params, names, strict=False))
            other = d["pending_request"]
            there = f"for some {other} in {self.queue}: {other} == {self.one}"
            removal = f"if {same or 'true'} and ({there}) {{ remove({self.queue}, {self.one}) }}"
            text = f"for {self.one} in {self.queue} {{ {removal} }}"
        else:
            text = f"insert({self.queue}, {self._entry(names)})"
        return (*(placed(let, node.span) for let in lets), action, *d.statements(text, node.span))

"""Turns each `emit` into insertions into the inboxes that its couplings lead to.

Why it is sound: a message passes any number of couplings within the step that sends it. So nothing can come between,
and only those that wait on a port are clusters whose order could matter. Each index and argument that could draw or
fault is evaluated exactly once, however many inboxes it reaches. It is held to the type of each port on its way, even
if it reaches none.

Example: with `couple a.send -> b.put` and a cluster of `b` that waits on `put`, `emit(send, 7)` in `a` becomes
`insert(b_put, 7)`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.frontend.modules.structure.instances import Instance, PortView
from csanalyzer.frontend.modules.structure.layout import parameter
from csanalyzer.frontend.modules.translation.inboxes import Inboxes, InboxLayout
from csanalyzer.frontend.modules.translation.output import Emit, Link
from csanalyzer.frontend.modules.translation.paths import Reached, selected
from csanalyzer.frontend.modules.translation.terms import draws, equal, guarded, ranks, use
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals, substituted

Exprs = tuple[t.Expr, ...]


class _Message(NamedTuple):
    """The arguments of a message on its way from port to port, and the types that they have yet to be checked for."""

    args: Exprs
    # The last port passed, as its instance, name and types. The arguments have not been checked against it yet.
    last: tuple[Instance, str, tuple[t.Type, ...]] | None = None
    before: tuple[t.Type, ...] = ()  # the types of the port before that one


class Deliveries:
    """Generates the statements that deliver a message, by following the links from port to port.

    In its methods, `outer` has the indices of the instance that sees the port, and `own` those of the component whose
    port it is.
    """

    def __init__(self, inboxes: Inboxes, links: Iterable[Link], checker: TypeChecker) -> None:
        self.inboxes, self.checker = inboxes, checker
        self.types, self.layout = inboxes.types, inboxes.layout
        self.links: dict[object, list[Link]] = {}
        for link in links:
            self.links.setdefault(link.source.key, []).append(link)

    def expanded(self, emit: Emit) -> t.Block:
        """Returns the statements that an `Emit` stands for."""
        place, size = emit.place, len(emit.indices)
        values = emit.indices + emit.args
        block = self.send(place, emit.indices, emit.args, emit.span)
        if block[1:] or not _is_certain(block) or not _uses_each_once(block, values):
            # Put the indices and arguments into `let`s, so that each is evaluated once, wherever the message goes.
            wanted = ["to"] * size + ["message"] * len(emit.args)
            lets = {
                at: self.layout.let(wanted[at], value)
                for at, value in enumerate(values)
                if not isinstance(value, t.Name | t.Literal) or (self._may_be_unset(value) and not _is_certain(block))
            }
            values = tuple(use(lets[at], value.span) if at in lets else value for at, value in enumerate(values))
            block = self.send(place, values[:size], values[size:], emit.span)
            if block and not any(isinstance(node, t.Action | t.Assign) for node in t.walk(*block)):
                block = self._dropped(replace(emit, indices=values[:size], args=values[size:])) + block
            elif block and not _delivers(block):
                block = self._addressed(place, values[:size]) + block
            block = (*lets.values(), *block) if block else self._dropped(emit)
        first = [replace(stmt, comments=emit.comments, remark=emit.remark) for stmt in block[:1]]
        return tuple(placed(stmt, emit.span) for stmt in (*first, *block[1:]))

    def _addressed(self, place: PortView, own: Exprs) -> t.Block:
        """Returns a statement that faults unless the addressed component exists.

        It is for a message that may reach no inbox, in which case nothing else would check the indices.
        """
        group = place.group
        if not group or group.unrolled or not own:
            return ()
        indices = dict(enumerate(own, len(place.owner.variables)))
        return (self.layout.let("addressed", self.types.after_indices(t.truth(True), group.instances[0], indices)),)

    def _may_be_unset(self, value: t.Expr) -> bool:
        declared = self.checker.declared.values.get(value.id) if t.is_name(value, "unresolved") else None
        return isinstance(declared, t.Attribute) and declared.initial is None

    def _dropped(self, emit: Emit) -> t.Block:
        """Returns checks that the indices and arguments fit their types, for a message that nobody listens to."""
        owner, group, port = emit.place
        kinds = [one.type for one in (self.types.dimensions(group) if group else ())]
        values = zip(emit.indices + emit.args, [*kinds, *self.inboxes.message_types(emit.place)], strict=True)
        name = f"{group.decl.name}_{port.name}" if group else port.name
        return tuple(
            self.layout.let("unheard", self.types.fitted(value, type_, owner, name)) for value, type_ in values
        )

    def send(self, place: PortView, own: Exprs, args: Exprs, span: Span) -> t.Block:
        """Returns the statements that send `args` into a port. They may evaluate an argument any number of times."""
        return self._enter(place, place.owner.here(span), own, _Message(args))

    def _enter(self, place: PortView, outer: Exprs, own: Exprs, message: _Message) -> t.Block:
        """Takes the message through a port to its other side: into a component, or out to the composite."""
        owner, group, port = place
        if group:
            cases = selected(self.types, group, outer, own)
            blocks = [
                self._spread(
                    PortView(one.instance, None, port), one.indices, (), self._typed(message, one.instance, port)
                )
                for one in cases
            ]
            return _chosen(cases, blocks)
        if not (around := owner.group):
            return self._checked(self._typed(message, owner, port))
        size = len(around.owner.variables)
        beyond = PortView(around.owner, around, port)
        return self._spread(beyond, outer[:size], owner.pinned or outer[size:], self._typed(message, owner, port))

    def _typed(self, message: _Message, instance: Instance, port: t.Port) -> _Message:
        """Returns the message as it is after passing a port, whose types it then has to fit."""
        types = self.inboxes.message_types(PortView(instance, None, port))
        return _Message(
            self._fitted(message, types), (instance, port.name, types), message.last[2] if message.last else ()
        )

    def _checked(self, message: _Message) -> t.Block:
        """Returns statements that check the message against the types of the last port that it passed.

        They are for a message that may reach no inbox, whose type would otherwise check it.
        """
        if not message.last:
            return ()
        instance, port, types = message.last
        expanded = self.layout.constants.expanded
        return tuple(
            self.layout.let("unheard", self.types.fitted(arg, type_, instance, port))
            for at, (arg, type_) in enumerate(zip(message.args, types, strict=True))
            if self._may_refuse(expanded(type_)) and [expanded(type_)] != [*map(expanded, message.before[at : at + 1])]
        )

    def _may_refuse(self, type_: t.Type) -> bool:
        """Can a value pass the type checker for this type, and still be outside it at run time?"""
        if isinstance(type_, t.NumberType):
            return bool(type_.sign) or self._mixes_symbols
        return isinstance(type_, t.RangeType | t.EnumType)

    @cached_property
    def _mixes_symbols(self) -> bool:
        """Might the model give a symbol where a number is wanted, so that even `int` or `real` needs a run-time check?

        It might if a type lists a range, as `{idle, 1..n}` does, or if a branch of an `if` could be a symbol.
        """
        nodes = list(t.walk(*(instance.members.module for instance in self.layout.instances)))
        branches = (one for node in nodes if isinstance(node, t.Conditional) for one in (node.then, node.otherwise))
        enums = (node.members for node in nodes if isinstance(node, t.EnumType))
        return any(not isinstance(member, str) for members in enums for member in members) or (
            bool(self.layout.symbols) and any(not isinstance(one, t.Literal) for one in branches)
        )

    def _fitted(self, message: _Message, following: tuple[t.Type, ...]) -> Exprs:
        """Returns the message's arguments, each checked against the last port's type unless `following` has the same.

        So consecutive ports with the same type share one check.
        """
        if not message.last:
            return message.args
        instance, port, types = message.last
        expanded = self.layout.constants.expanded
        return tuple(
            arg if expanded(type_) == expanded(after) else self.types.fitted(arg, type_, instance, port)
            for arg, type_, after in zip(message.args, types, following, strict=True)
        )

    def _spread(self, place: PortView, outer: Exprs, own: Exprs, message: _Message) -> t.Block:
        """Delivers a message that comes out of a port: to each of the port's inboxes, and along each of its links."""
        self.layout.spend(30, place.port.span)
        block: t.Block = ()
        for inbox in self.inboxes.at.get(place.key, ()):
            put = inbox.put(outer + own, self._fitted(message, inbox.types))
            block += self._if(self._interest(inbox, outer, own), (put,))
        for link in self.links.get(place.key, ()):
            block += self._follow(link, outer, own, message)
        return block if _delivers(block) else self._checked(message) + block

    def _if(self, tests: Iterable[t.Expr], block: t.Block) -> t.Block:
        """Returns the block under the tests. Those with a constant outcome are decided here."""
        outcomes = [(test, self._outcome(test)) for test in tests]
        if any(outcome is False for _, outcome in outcomes):
            return ()
        return guarded([test for test, outcome in outcomes if outcome is None], block)

    def _outcome(self, test: t.Expr) -> bool | None:
        if not (isinstance(test, t.Compare) and test.op in ("==", "<=")):
            return None
        match self.layout.constants.values((test.left, test.right)):
            case (int(left), int(right)) if test.op == "<=":
                return left <= right
            case (left, right) if test.op == "==":
                return left == right
        return None

    def _interest(self, inbox: InboxLayout, outer: Exprs, own: Exprs) -> Exprs:
        """Returns tests that hold if some receiver of the inbox listens to the component that sends the message.

        Without them, the messages of components that nobody waits on would pile up.
        """
        here = dict(zip(inbox.place.owner.variables, outer, strict=True))
        context = Context("fixed value").bind_all(self.checker.definitions.parameters(inbox.indices))
        cases = []
        for interest in inbox.interests:
            tests: list[t.Expr] = []
            for wanted, index, dimension in zip(interest, own, inbox.indices[len(outer) :], strict=True):
                if isinstance(wanted, t.Type):
                    tests += self._within(index, wanted, dimension.type)
                elif wanted and self._is_fixed(wanted, context):
                    tests += equal([index], [substituted(wanted, here)])
            if not tests:
                return ()
            cases.append(tests)
        return (t.join_tests("or", (t.join_tests("and", case) for case in cases)),) if cases[1:] else tuple(cases[0])

    def _is_fixed(self, expr: t.Expr, context: Context) -> bool:
        before = len(self.checker.errors)
        checked = self.checker.expression(expr, context)
        in_error = any(t.is_name(node, "unresolved") or t.is_call(node, "unresolved") for node in t.walk(checked))
        return len(self.checker.errors) == before and not in_error

    def _within(self, value: t.Expr, type_: t.Type, known: t.Type | None) -> list[t.Expr]:
        """Returns the tests that a value of the type `known` is also of `type_`."""
        wanted, have = (one and self.layout.constants.expanded(one) for one in (type_, known))
        if wanted == have or not isinstance(wanted, t.RangeType | t.EnumType):
            return []  # `bool` holds every value that can stand here, and no other type can be an index
        if isinstance(wanted, t.RangeType) and not isinstance(have, t.EnumType):
            low, high = (have.low, have.high) if isinstance(have, t.RangeType) else (None, None)
            above: list[t.Expr] = [] if wanted.low == low else [t.Compare("<=", wanted.low, value)]
            return above + ([] if wanted.high == high else [t.Compare("<=", value, wanted.high)])
        member = parameter(self.layout.symbol(self.layout.unused("x")), t.UNKNOWN)
        return [t.Aggregate("some", member, type_, None, t.Compare("==", member.use(), value))]

    def _follow(self, link: Link, outer: Exprs, own: Exprs, message: _Message) -> t.Block:
        """Sends the message along one link, for each value of its variables that matches the sender.

        A variable that is just an index of the source takes that index's value. The others are looped over.
        """
        sources, targets = (self.types.dimensions(end.group) if end.group else () for end in (link.source, link.target))
        values = dict(zip(link.source.owner.variables, outer, strict=True))
        free = {variable.symbol: variable.type for variable in link.variables}
        types, matched, tests = dict(free), [], []
        is_ranked = any(map(ranks, t.walk(link.where, *link.source_indices, *link.target_indices)))
        for pattern, actual, dimension in zip(link.source_indices, own, sources, strict=True):
            if (
                isinstance(pattern, t.Name)
                and pattern.symbol in free
                and free.keys().isdisjoint(free_locals(free[pattern.symbol]))
                # A value put in for the variable would lose the order of its listed type, so that case is looped over.
                and not (is_ranked and self.types.is_listed(free[pattern.symbol]))
            ):
                tests += self._within(actual, substituted(free.pop(pattern.symbol), values), dimension.type)
                values[pattern.symbol] = actual
            else:
                matched.append((actual, pattern))
        inner = [test for actual, pattern in matched for test in equal([actual], [substituted(pattern, values)])]
        inner += t.conjuncts(link.where and substituted(link.where, values))
        indices = tuple(substituted(index, values) for index in link.target_indices)
        for written, index, dimension in zip(link.target_indices, indices, targets, strict=True):
            if link.open_ended and types.keys() & free_locals(written).keys():
                known = types.get(written.symbol) if isinstance(written, t.Name) else None
                inner += self._within(index, dimension.type, known)
        block = self._if(inner, self._enter(link.target, outer, indices, message))
        for symbol, type_ in reversed(free.items()) if block else ():
            block = (t.For(parameter(symbol, t.UNKNOWN), substituted(type_, values), block),)
        return self._if(tests, block)


def _chosen(cases: Sequence[Reached], blocks: Sequence[t.Block]) -> t.Block:
    """Returns an `if` chain that runs the block of the first case whose tests hold, or else the last block."""
    result = blocks[-1] if blocks else ()
    for case, block in reversed(list(zip(cases, blocks, strict=True))[:-1]):
        result = guarded(case.tests, block, result)
    return result


def _is_certain(block: t.Block) -> bool:
    """Does the block consist only of insertions, with no test or loop around them?"""
    return all(isinstance(stmt, t.Action | t.Assign) for stmt in block)


def _delivers(block: t.Block) -> bool:
    """Does the block surely put the message into an inbox, outside any test or loop?"""
    return any(_is_certain((stmt,)) for stmt in block)


def _uses_each_once(block: t.Block, values: Exprs) -> bool:
    """Does the block use each of `values` exactly once, names and literals aside, and does at most one of them draw?"""
    nodes = list(t.walk(*block))
    plain = (value for value in values if not isinstance(value, t.Name | t.Literal))
    return (
        bool(block)
        and all(sum(node is value for node in nodes) == 1 for value in plain)
        and sum(map(draws, values)) < 2
    )

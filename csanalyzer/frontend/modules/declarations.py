"""Rewrites all the declarations of one instance."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, takewhile
from typing import assert_never

from csanalyzer.frontend.modules.couplings import Link, links
from csanalyzer.frontend.modules.inboxes import Inboxes
from csanalyzer.frontend.modules.layout import Instance
from csanalyzer.frontend.modules.paths import Locals, Reached, Shared, last_part
from csanalyzer.frontend.modules.routines import RoutineTranslator
from csanalyzer.frontend.modules.traps import PlacedTrap, read_traps
from csanalyzer.frontend.modules.uses import Use
from csanalyzer.frontend.processes.steps import Routine, placed
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show
from csanalyzer.syntax.scopes import free_locals

# These take their flat names in the order of the text, which decides who gets a number added.
_Named = t.Input | t.Const | t.Table | t.Attribute | t.Signal | t.Function | t.Flow | t.Object | t.Invariant | Routine


class InstanceTranslator(RoutineTranslator):
    """`translate` fills the lists. In `output`, a component stands for all that its instances give."""

    def __init__(self, instance: Instance, shared: Shared, inboxes: Inboxes) -> None:
        super().__init__(instance, shared, inboxes)
        self.output: list[t.Decl] = []
        self.links: list[Link] = []
        self.traps: list[PlacedTrap] = []
        self.port_types: list[t.Type] = []
        self.start: Routine | None = None  # without the indices
        self.fixed_functions: list[t.Function] = []  # parameters and constants that differ within an array

    def translate(self) -> None:
        module = self.members.module
        if group := self.instance.group:
            if len(group.decl.args) != len(module.params):
                wanted = len(module.params)
                message = f"`{module.name}` takes {wanted} argument{'s' * (wanted != 1)}, not {len(group.decl.args)}"
                self.layout.error(
                    "type-error",
                    message,
                    group.decl.module.span,
                    f"its parameters are: {', '.join(param.name for param in module.params) or 'none'}",
                )
            for param in (one for one in module.params if not self.instance.passed(one.name)):
                self.output.append(
                    self._constant(
                        t.Const(param.name, param.type, t.Expr(), span=param.span), self.argument(param.name)
                    )
                )
        self.output += [flat for decl in module.members for flat in self._declaration(decl)]

    def _constant(self, decl: t.Const, value: t.Expr) -> t.Decl:
        name, type_ = self.layout.value(self.instance, decl.name), decl.type and self.declared(decl.type)
        if Use("value", decl.name) not in self.varying:
            return replace(decl, name=name, type=type_, value=value)
        self.fixed_functions.append(t.Function(name, self.indices, type_ or t.UNKNOWN, value, span=decl.span))
        return self.fixed_functions[-1]

    def quantified(self, op: t.AggregateOp, test: t.Expr, indices: tuple[t.Param, ...]) -> t.Expr:
        for index in reversed(indices):
            if index.symbol in free_locals(test):
                test = t.Aggregate(op, replace(index, type=t.UNKNOWN), index.type, None, test, span=test.span)
        return test

    def _declaration(self, decl: t.Decl) -> Iterator[t.Decl]:
        layout, types = self.layout, tuple(index.type for index in self.indices)
        name = layout.flat(self.instance, decl.name) if isinstance(decl, _Named) else ""
        if (
            (signal := self.members.signal(decl))
            and (types or isinstance(decl, t.Signal))
            and not (isinstance(decl, t.Attribute) and (decl.initial or decl.indices))
        ):
            yield replace(signal, name=name, params=types + tuple(map(self.declared, signal.params)))
            return
        match decl := t.any_declaration(decl):
            case t.Attribute():
                name = name if signal else layout.value(self.instance, decl.name)
                indices, initial = (
                    types + tuple(map(self.declared, decl.indices)),
                    decl.initial and self.expr(decl.initial, {}),
                )
                yield replace(decl, name=name, indices=indices, type=self.declared(decl.type), initial=initial)
            case t.Input():
                default = decl.default and self.must_be_common(self.expr(decl.default, {}))
                yield replace(
                    decl, name=layout.value(self.instance, decl.name), type=self.declared(decl.type), default=default
                )
            case t.Const():
                yield self._constant(decl, self.expr(decl.value, {}))
            case t.Table():
                rows = self.must_be_common(self.expr(decl.rows, {}))
                assert isinstance(rows, t.Row)
                indices, type_ = tuple(map(self.declared, decl.indices)), decl.type and self.declared(decl.type)
                yield replace(decl, name=layout.value(self.instance, decl.name), indices=indices, type=type_, rows=rows)
            case t.TypeDecl() | t.Record() if self.instance is not layout.root:
                self.type_name(decl.name)
            case t.TypeDecl():
                yield replace(decl, type=self.declared(decl.type))
            case t.Record():
                yield replace(decl, fields=tuple(replace(one, type=self.declared(one.type)) for one in decl.fields))
            case t.Function():
                params, local = self.parameters(decl.params, {})
                params = (self.indices if Use("call", decl.name) in self.varying else ()) + params
                body = decl.body and self.expr(decl.body, local)
                yield replace(decl, name=name, params=params, result=self.declared(decl.result), body=body)
            case t.Flow():
                yield from self._flow(decl)
            case t.Object():
                members = [flat for member in decl.members for flat in self._declaration(member)]
                inside = tuple(member for member in members if not isinstance(member, Routine | t.Component | t.Report))
                yield replace(decl, name=name, indices=types + tuple(map(self.declared, decl.indices)), members=inside)
                yield from (member for member in members if isinstance(member, Routine | t.Component | t.Report))
            case t.Shares():
                yield replace(decl, names=tuple(map(self._shared_name, decl.names)))
            case t.Assume() | t.Invariant():
                condition = self.quantified("all", self.expr(decl.condition, {}), self.indices)
                yield (
                    replace(decl, name=name, condition=condition)
                    if isinstance(decl, t.Invariant)
                    else replace(decl, condition=condition)
                )
            case t.Report():
                yield replace(decl, value=self.expr(decl.value, {}))
            case t.ClusterDecl() | t.Event() | t.Activity() | t.Process():
                yield from self._start(decl) if self.members.starts_run(decl) else [self.routine(decl)]
            case t.Component():
                yield from [decl] if self.members.components[decl.name] is decl else []
            case t.Couple():
                self.links += links(decl, self)
            case t.Trap():
                self.traps += read_traps(decl, self)
            case t.Import() | t.Module():
                word = "an `import`" if isinstance(decl, t.Import) else "a module"
                layout.error(
                    "syntax-error", f"{word} stands at the top of a file", decl.span, "move it out of the braces"
                )
            case t.Port() | t.Signal() | t.Priority() | t.Live():
                pass  # a port becomes its inboxes, a signal is done, and the others wait for `translate_orders`
            case _:
                assert_never(decl)

    def _shared_name(self, name: t.Name) -> t.Name:
        if name.id in self.members.values:
            return replace(name, id=self.layout.value(self.instance, name.id))
        if name.id in self.members.signals or not self.is_outside(name.id):
            return replace(name, id=self.layout.flat(self.instance, name.id))
        return self.outside(name.id, name.span)

    def _flow(self, decl: t.Flow) -> Iterator[t.Decl]:
        if decl.name not in self.members.values and self.is_outside(decl.name):
            self.outside(decl.name, decl.span)
            return
        params, local = self.parameters(decl.params, {})
        name = self.layout.value(self.instance, decl.name)
        yield replace(decl, name=name, params=self.indices + params, rate=self.expr(decl.rate, local))

    def _start(self, decl: Routine) -> Iterator[t.Decl]:
        """The model's own stays where it is, and those of the components are put at its head."""
        if self.instance is self.layout.root:
            params, local = self.parameters(decl.params, {})
            flat = replace(decl, params=params, body=self.block(decl.body, local))
            self.start = self.start or flat
            yield flat
        elif self.start or decl.params:
            message = "a module has one `initialization`, without parameters"
            self.layout.error("type-error", message, decl.span, "merge them into one, and use `for` inside")
        elif any(isinstance(node, t.Wait | t.Loop) for node in t.walk(decl)) and isinstance(decl, t.Process):
            head = tuple(
                takewhile(lambda stmt: not any(isinstance(n, t.Wait | t.Loop | t.Let) for n in t.walk(stmt)), decl.body)
            )
            self.start = replace(decl, body=self.block(head, {}))
            rest = self.routine(replace(decl, body=decl.body[len(head) :]))
            yield replace(rest, name=self.layout.fresh(self.instance, f"{self.instance.prefix}opening", decl.name))
        else:
            self.start = replace(decl, body=self.block(decl.body, {}))

    # These name clusters, so they wait until all have been translated.

    def translate_orders(self) -> None:
        for decl in self.members.declarations:
            if isinstance(decl, t.Live):
                for reached, name, _ in self._clusters(decl.cluster):
                    condition = decl.condition and self.expr(decl.condition, reached.bound)
                    indices = self.shared.of[reached.instance].indices
                    self.output.append(
                        replace(decl, cluster=name, condition=condition and self.quantified("some", condition, indices))
                    )
            elif isinstance(decl, t.Priority) and decl.key:
                self.output += self._keyed(decl, decl.key)
            elif isinstance(decl, t.Priority):
                ranks = [found for name in decl.names if (found := [flat for _, flat, _ in self._clusters(name)])]
                self.output += self._chains(decl, ranks)

    def _chains(self, decl: t.Priority, ranks: list[list[t.Name]]) -> list[t.Decl]:
        if all(len(rank) == 1 for rank in ranks):
            return [replace(decl, names=tuple(name for [name] in ranks), key=None)] if ranks[1:] else []
        pairs = [(a, b) for higher, lower in pairwise(ranks) for a in higher for b in lower]
        self.layout.spend(len(pairs), decl.span)
        return [t.Priority(pair, span=decl.span) for pair in pairs]

    def _keyed(self, decl: t.Priority, key: t.Expr) -> list[t.Decl]:
        found = [
            (name, self.expr(key, {**local, **reached.bound})) for reached, name, local in self._clusters(decl.names[0])
        ]
        if not found[1:]:
            return [replace(decl, names=(name,), key=placed(flat, key.span)) for name, flat in found]
        # The components of an unrolled array have a cluster each, so only their indices can rank them.
        values = self.layout.constants.values(flat for _, flat in found)
        if values is None or any(isinstance(value, str) for value in values):
            hint = "their types differ, so each has a cluster of its own: rank them by their index"
            self.layout.error("type-error", "only a constant key can rank the components of this array", key.span, hint)
            return []
        ranks = [
            [name for (name, _), own in zip(found, values, strict=True) if own == value]
            for value in sorted(set(values))
        ]
        return self._chains(decl, ranks)

    def _clusters(self, name: t.Name) -> Iterator[tuple[Reached, t.Name, Locals]]:
        """The flat clusters that a name stands for, each with what its key can read."""
        part = last_part(name.reference if isinstance(name, t.Dotted) else name)
        if not part or part.indices or (part.owner and not self.group_of(part.owner, {})):
            written = name.reference if isinstance(name, t.Dotted) else name
            if not self.is_lost(written):
                self.layout.unknown("cluster", show(written), name.span, (), "name a cluster, or one of a component")
            return
        for reached in self.reach(part.owner, {}, pattern=True) if part.owner else [Reached(self.instance, ())]:
            scope, members = self.shared.of[reached.instance], reached.instance.members
            assert isinstance(scope, InstanceTranslator)
            for group in reached.singled:
                self.want_unrolled(group, f"`{show(name)}` names only one of its components", name.span)
            if part.name in members.clusters and not reached.singled:
                if not (reached.instance.group and members.starts_run(members.clusters[part.name])):
                    flat = t.Name(self.layout.flat(reached.instance, part.name), span=name.span)
                    yield reached, flat, scope.scopes.get(part.name, {})
            elif reached.instance is self.layout.root:
                yield reached, name, {}
            elif not reached.singled:
                self.layout.unknown(
                    "cluster", part.name, name.span, members.clusters, "name a cluster, an event, an activity or a step"
                )

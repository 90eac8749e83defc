"""Checks plain declarations, and makes the core model of them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import TypeVar

from csanalyzer.frontend.checking.resolver import FIXED
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.frontend.checking.statements import StatementChecker
from csanalyzer.model import types
from csanalyzer.model.core import INITIALIZATION, Average, Cluster, Model
from csanalyzer.model.effects import effects
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show_type
from csanalyzer.syntax.scopes import free_locals

_Claim = TypeVar("_Claim", t.Assume, t.Invariant, t.Live)
_Ranked = tuple[str, str, t.Priority]  # a cluster, one that it outranks, and the line that says so


class Builder(StatementChecker):
    def model(self, text: str, path: str, *, expect_start: bool) -> Model:
        for name, declared in self.types.items():
            self.type(t.TypeName(name, span=declared.span))
        values = [self.value(name, decl.span) for name, decl in self.values.items()]
        self._functions()
        signals = {name: self.signal(name) for name in self.signals}
        attributes = {decl.name: self._with_initial(decl) for decl in values if isinstance(decl, t.Attribute)}
        clusters = {name: self._cluster(decl) for name, decl in self.clusters.items()}
        self._check_waiters(clusters, expect_start)
        reports = tuple(
            replace(decl, value=self._result(decl.value)) for decl in self.declarations if isinstance(decl, t.Report)
        )
        model = Model(
            name=self.file.name,
            path=path,
            text=text,
            file=self.file,
            written=self.file,
            fixed={decl.name: decl for decl in self.done.values() if isinstance(decl, t.Input | t.Const)},
            assumptions=self._conditions(t.Assume, FIXED),
            attributes=attributes,
            signals=signals,
            functions={},
            outranks=self._priorities(clusters),
            clusters=clusters,
            objects=self._objects(),
            invariants=self._conditions(t.Invariant, Context("invariant")),
            lives=self._conditions(t.Live, Context("invariant")),
            reports=reports,
            averages=tuple(average for report in reports for average in _averages(report)),
            tallies=tuple(self.tallies),
            symbols=tuple(self.symbols),
        )
        for live in model.lives:
            self._known_cluster(live.cluster)
        model = replace(model, functions=self._functions())  # with those that the lengths of rows have added
        if self.errors:
            return model
        return replace(model, attributes=self._in_initial_order(model), ranges=tuple(self.ranges.values()))

    def _functions(self) -> dict[str, t.Function]:
        checked: dict[str, t.Function] = {}
        while waiting := [decl for name, decl in self.functions.items() if name not in checked]:
            checked |= {decl.name: self.function(decl.name, decl.span) or decl for decl in waiting}
        return checked

    def _conditions(self, kind: type[_Claim], context: Context) -> tuple[_Claim, ...]:
        return tuple(
            replace(decl, condition=self.test(decl.condition, context, "a condition")) if decl.condition else decl
            for decl in self.declarations
            if isinstance(decl, kind)
        )

    def _result(self, written: t.Expr) -> t.Expr:
        value = self.expression(written, Context("report"))
        if types.shape(value.type) in ("queue", "record"):
            self.mistyped("a report is a number, a symbol or a bool", value.span, "report a `length` or a field")
        return value

    def _with_initial(self, decl: t.Attribute) -> t.Attribute:
        place = f"`{decl.name}`"
        return replace(
            decl, initial=decl.initial and self.expect(decl.initial, decl.type, Context("initial value"), place)
        )

    def _in_initial_order(self, model: Model) -> dict[str, t.Attribute]:
        needs = {name: sorted(effects(model, decl.initial).reads) for name, decl in model.attributes.items()}
        if not any(needs.values()):
            return dict(model.attributes)
        try:
            return {name: model.attributes[name] for name in TopologicalSorter(needs).static_order()}
        except CycleError as error:
            cycle = error.args[1]
            message = f"the initial value of `{cycle[0]}` needs itself: {' <- '.join(cycle)}"
            self.error("name-error", message, model.attributes[cycle[0]].span, "break the cycle")
            return {}

    # Clusters

    def _cluster(self, decl: t.ClusterDecl | t.Event) -> Cluster:
        params = self.parameters(decl.params)
        rest: list[t.Expr] = []
        if isinstance(decl, t.Event):
            signal: str | None = INITIALIZATION if self.starts_run(decl) else decl.name
        else:
            signal = None
            for part in t.conjuncts(decl.condition):
                if (name := self.waits_on(part)) is None:
                    rest.append(part)
                elif signal is None:
                    signal, params = name, self._bind(name, part, params)
                else:
                    hint = "let one cluster note its alarm in an attribute, and test that here"
                    self.mistyped("a condition names at most one signal", part.span, hint)
        if signal == INITIALIZATION and (rest or params):
            self.mistyped(
                "`initialization` has no parameter and no further condition", decl.span, "use `if` and `for` inside"
            )
        guard = (
            self.test(t.join_tests("and", rest), Context("condition").bind_all(params), "a condition") if rest else None
        )
        if signal is None and not any(map(self._may_be_signal, t.walk(guard))):
            params = tuple(replace(p, type=self.finite(p.type, p.span, "a cluster without a signal")) for p in params)
        body = self.actions(decl.body, Context("action").bind_all(params))
        sent = self.signal(signal).params if signal and signal in self.signals else ()
        binding = tuple(
            self.fit(replace(param.use(), type=type_, span=param.span), param.type, f"parameter `{param.name}`")
            for param, type_ in zip(params, sent, strict=False)
        )
        return Cluster(decl.name, params, signal, guard, body, None, decl, binding)

    def _may_be_signal(self, node: t.Node) -> bool:
        """Is it in error, and perhaps meant to bind the parameters?"""
        if isinstance(node, t.Name | t.Call) and node.kind == "unresolved":
            return isinstance(node, t.Call) or node.id in self.file.unread
        return isinstance(node, t.Member)

    def _bind(self, signal: str, written: t.Expr, params: tuple[t.Param, ...]) -> tuple[t.Param, ...]:
        """The parameters in the order of the signal's arguments."""
        wanted = self.signal(signal).params if signal != INITIALIZATION else ()
        by_name = {param.symbol: param for param in params}
        names = list(by_name)
        if isinstance(written, t.Call):
            names = [arg.symbol if isinstance(arg, t.Name) else t.Symbol("") for arg in written.args]
        if sorted(names) != sorted(by_name) or len(names) != len(wanted):
            example = ", ".join(f"x{at}: {show_type(type_)}" for at, type_ in enumerate(wanted, 1))
            args = ", ".join(f"x{at + 1}" for at in range(len(wanted)))
            hint = (
                f"write `cluster NAME({example}) when {signal}({args})`" if wanted else f"`{signal}` has no arguments"
            )
            self.mistyped(f"the cluster's parameters must be the arguments of `{signal}`", written.span, hint)
            return params
        return tuple(by_name[name] for name in names)

    def _check_waiters(self, clusters: dict[str, Cluster], expect_start: bool) -> None:
        first: dict[str | None, Cluster] = {}
        for cluster in clusters.values():
            if (cluster.initial or cluster.kind == "mixed") and first.setdefault(
                cluster.signal, cluster
            ) is not cluster:
                both = f"`{first[cluster.signal].name}` and `{cluster.name}`"
                if cluster.initial:
                    self.mistyped(f"{both} both wait on `initialization`", cluster.span, "merge them into one")
                else:
                    hint = "each gets its own alarm, so both would run in the end: write one cluster with an `if`"
                    self.mistyped(f"{both} are both mixed clusters on `{cluster.signal}`", cluster.span, hint)
        if INITIALIZATION in self.signals:
            self.error(
                "name-error", "`initialization` is built in", self.signals[INITIALIZATION].span, "remove this line"
            )
        if INITIALIZATION not in first and expect_start:
            hint = "add `cluster initialization when initialization { ... }`"
            self.error("name-error", "no cluster waits on `initialization`", self.file.span, hint)

    def _known_cluster(self, name: t.Name) -> bool:
        if name.id not in self.clusters:
            self.unknown(
                "cluster", name.id, name.span, self.clusters, "name a cluster, an event, an activity or a step"
            )
        return name.id in self.clusters

    def _priorities(self, clusters: dict[str, Cluster]) -> dict[str, frozenset[str]]:
        """The order among clusters. Keys go into `clusters`."""
        steps: list[_Ranked] = []
        for decl in self.declarations:
            if not isinstance(decl, t.Priority) or not all([self._known_cluster(name) for name in decl.names]):  # noqa: C419
                continue
            if decl.key:
                cluster = clusters[decl.names[0].id]
                if cluster.key:
                    self.mistyped(f"`{cluster.name}` has a key already", decl.span, "combine the two in one expression")
                key = self.ranking(decl.key, Context("priority key").bind_all(cluster.params), "`priority`")
                clusters[cluster.name] = replace(cluster, key=key)
            steps += reversed([(higher.id, lower.id, decl) for higher, lower in pairwise(decl.names)])
        try:
            return _closure(clusters, steps)
        except CycleError:
            self._report_cycles(clusters, steps)
            return dict.fromkeys(clusters, frozenset())

    def _report_cycles(self, names: Iterable[str], steps: Sequence[_Ranked]) -> None:
        """Blame each step that closes a cycle among those before it."""
        below: dict[str, set[str]] = {name: set() for name in names}
        for higher, lower, decl in steps:
            reached, stack = {lower}, [lower]
            while stack:
                stack += (more := below[stack.pop()] - reached)
                reached |= more
            if higher in reached:
                message = f"priorities form a cycle: `{higher}` would outrank itself"
                self.mistyped(message, decl.span, "remove one step of the cycle")
            else:
                below[higher].add(lower)

    # Objects

    def _objects(self) -> dict[str, frozenset[tuple[str, str]]]:
        objects = {name: self._members(decl.members) for name, decl in self.objects.items()}
        for decl in self.objects.values():
            for index in decl.indices:
                self.finite(self.type(index), index.span, "an object's index")
        if loose := self._members(self.file.declarations):
            objects[self.file.name] = objects.get(self.file.name, frozenset()) | loose
        # An event belongs to the objects that share it, or else to the model's own.
        shared = {member for members in objects.values() for member in members}
        if events := {("signal", name) for name in self.signals} - shared:
            objects[self.file.name] = objects.get(self.file.name, frozenset()) | events
        return objects

    def _members(self, declarations: tuple[t.Decl, ...]) -> frozenset[tuple[str, str]]:
        found = set()
        for decl in declarations:
            if signal := self.as_signal(decl):
                found.add(("signal", signal.name))
            elif isinstance(decl, t.Input | t.Attribute):
                found.add(("value", decl.name))
            elif isinstance(decl, t.Shares):
                for name in decl.names:
                    if name.id not in self.values and name.id not in self.signals:
                        self.unknown("attribute", name.id, name.span, [*self.values, *self.signals], "declare it first")
                    found.add(("value" if name.id in self.values else "signal", name.id))
        return frozenset(found)


def _closure(names: Iterable[str], steps: Sequence[_Ranked]) -> dict[str, frozenset[str]]:
    next_below: dict[str, list[str]] = {name: [] for name in names}
    for higher, lower, _ in steps:
        next_below[higher].append(lower)
    below: dict[str, frozenset[str]] = dict.fromkeys(next_below, frozenset())
    for name in TopologicalSorter(next_below).static_order():
        below[name] = frozenset(next_below[name]).union(*(below[lower] for lower in next_below[name]))
    return below


def _averages(report: t.Report) -> Iterator[Average]:
    nodes = list(t.walk(report.value))
    variables = [node.variable for node in nodes if isinstance(node, t.Aggregate)]
    for node in nodes:
        if t.is_call(node, "statistic") and node.name == "timeavg":
            followed = free_locals(node)
            yield Average(node, tuple({one.symbol: one for one in variables if one.symbol in followed}.values()))

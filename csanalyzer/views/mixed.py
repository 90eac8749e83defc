"""Rewrites mixed clusters by added attributes (Overstreet, 1982).

A determined cluster notes each alarm that falls due: in a counter, or with its arguments in a queue. The
mixed cluster becomes a contingent one that takes it from there. `run` serves raised alarms in the order
they were set, so where two can be enabled at once, each alarm carries a ticket with its number.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from csanalyzer.model.core import Cluster, Model
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show, show_operand, show_type
from csanalyzer.views.editing import (
    Names,
    declarations,
    declared_signal,
    evaluated_once,
    expression,
    reloaded,
    signal_of,
    statements,
    substituted,
    with_priorities,
)
from csanalyzer.views.signals import further_condition, one_waiter_each


@dataclass(frozen=True)
class _Store:
    """Where the raised alarms of one mixed cluster are kept, and the text that works on it."""

    cluster: Cluster
    name: str
    raiser: str
    record: str
    alarm: str
    ticket: str | None

    @property
    def counted(self) -> bool:
        return not self.cluster.params and not self.ticket

    def at_alarm(self, expr: t.Expr) -> t.Expr:
        return substituted(expr, {p.name: t.Field(t.Name(self.alarm), p.name) for p in self.cluster.params})

    @property
    def condition(self) -> t.Expr:
        return self.at_alarm(t.join_tests("and", further_condition(self.cluster)))

    @property
    def enabled(self) -> str:
        if self.counted:
            return f"{self.name} > 0 and {show_operand(self.condition)}"
        return f"(for some {self.alarm} in {self.name}: {show(self.condition)})"

    def best(self, key: t.Expr | None) -> str:
        ranking = show(self.at_alarm(key)) if key else 0
        return f"argmin({self.alarm} in {self.name} where {show_operand(self.condition)}: {ranking})"

    def matches(self, prefix: tuple[t.Expr, ...]) -> str:
        pairs = zip(self.cluster.params, prefix, strict=False)
        return " and ".join(show(t.Compare("==", t.Field(t.Name(self.alarm), p.name), arg)) for p, arg in pairs)


def without_mixed(model: Model, may_compete: Callable[[Model, Cluster, Cluster], bool]) -> Model:
    """`may_compete` tells whether raised alarms of two mixed clusters, or of one, can be enabled together."""
    if all(cluster.kind != "mixed" for cluster in model.timed):
        return model
    model = one_waiter_each(model)
    return _Rewriter(model, lambda a, b: may_compete(model, a, b)).rewritten()


class _Rewriter:
    def __init__(self, model: Model, may_compete: Callable[[Cluster, Cluster], bool]) -> None:
        self.model = model
        self.names = names = Names(model)
        mixed = [cluster for cluster in model.timed if cluster.kind == "mixed"]
        self.rivals = {
            a.name: [b for b in mixed if (a is not b or a.params) and self._unranked(a, b) and may_compete(a, b)]
            for a in mixed
        }
        self.tickets, ticket, alarm = names.fresh("alarmsSet"), names.fresh("ticket"), names.fresh("alarm")
        self.stores = {
            str(c.signal): _Store(
                c,
                names.fresh(f"{c.signal}Raised"),
                names.fresh(f"raise_{c.name}"),
                names.fresh(f"{str(c.signal)[0].upper()}{str(c.signal)[1:]}Alarm"),
                alarm,
                ticket if self.rivals[c.name] else None,
            )
            for c in mixed
        }
        self.keys = {
            d.names[0].id: d.key for d in t.walk(*model.file.declarations) if isinstance(d, t.Priority) and d.key
        }
        self.contingent: list[t.Decl] = []

    def _unranked(self, a: Cluster, b: Cluster) -> bool:
        return (
            a.stops == b.stops
            and a.name not in self.model.outranks[b.name]
            and b.name not in self.model.outranks[a.name]
        )

    def rewritten(self) -> Model:
        file = t.rewrite(self.model.file, self._change)
        # `run` tries raised alarms after all contingent clusters, so these go last.
        members = list(file.declarations)
        last = max(
            at for at, decl in enumerate(members) if any(isinstance(d, t.ClusterDecl | t.Event) for d in t.walk(decl))
        )
        members[last + 1 : last + 1] = self.contingent
        if any(store.ticket for store in self.stores.values()):
            first = next(at for at, decl in enumerate(members) if isinstance(decl, t.ClusterDecl | t.Event | t.Object))
            members[first:first] = declarations(f"{self.tickets}: nonneg int = 0")
        return reloaded(self.model, with_priorities(replace(file, declarations=tuple(members)), self._outranks()))

    def _outranks(self) -> dict[str, set[str]]:
        model = self.model
        raiser = {store.cluster.name: store.raiser for store in self.stores.values()}
        guarded, timed = ([cluster.name for cluster in clusters] for clusters in (model.guarded, model.timed))
        below = {name: set(model.outranks[name].intersection(timed)) for name in timed}
        # The alarm of a stop cluster goes before its equals, and the cluster that raises it does not stop.
        for name in (name for name in raiser if model.clusters[name].stops):
            equals = {other for other in timed if not model.clusters[other].stops and name not in below[other]}
            gained = equals.union(*(below[other] for other in equals))
            for higher in (name, *(other for other in timed if name in below[other])):
                below[higher] |= gained
        ranks = {name: set(model.outranks[name].intersection(guarded)) for name in guarded}
        return ranks | {
            raiser.get(name, name): {raiser.get(one, one) for one in lower} for name, lower in below.items()
        }

    def _change(self, node: t.Node) -> t.Node | tuple[t.Node, ...]:
        if isinstance(node, t.ClusterDecl) and (store := self.stores.get(str(self.model.clusters[node.name].signal))):
            self.contingent.append(self._taker(store, node))
            return self._raiser(store)
        if (
            isinstance(node, t.Priority)
            and node.key
            and (store := self.stores.get(str(self.model.clusters[node.names[0].id].signal)))
        ):
            return replace(node, names=(t.Name(store.raiser),))
        if (signal := declared_signal(node, self.model)) and (store := self.stores.get(signal.name)):
            return self._declarations(store, signal)
        if store := self.stores.get(signal_of(node, self.model) or ""):
            return self._use(store, node)
        return node

    def _fields(self, store: _Store) -> dict[str, str]:
        fields = {param.name: show_type(param.type) for param in store.cluster.params}
        return fields | ({store.ticket: "int"} if store.ticket else {})

    def _declarations(self, store: _Store, signal: t.Signal) -> tuple[t.Decl, ...]:
        if store.counted:
            return (signal, *declarations(f"{store.name}: nonneg int = 0"))
        fields = ", ".join(f"{name}: {type_}" for name, type_ in self._fields(store).items())
        order = f" by {store.ticket}" if store.ticket else ""
        added = declarations(f"record {store.record} {{ {fields} }}\n{store.name}: queue of {store.record}{order}")
        return (replace(signal, params=signal.params + (t.INT,) * bool(store.ticket)), *added)

    def _raiser(self, store: _Store) -> t.Decl:
        signal, fields = store.cluster.signal, self._fields(store)
        if store.counted:
            return declarations(f"cluster {store.raiser} when {signal} {{ {store.name} += 1 }}")[0]
        typed, args = ", ".join(f"{name}: {type_}" for name, type_ in fields.items()), ", ".join(fields)
        return declarations(
            f"cluster {store.raiser}({typed}) when {signal}({args}) {{ insert({store.name}, {store.record}({args})) }}"
        )[0]

    def _taker(self, store: _Store, source: t.ClusterDecl) -> t.Decl:
        name, tests = source.name, [store.enabled]
        for rival in (self.stores[str(one.signal)] for one in self.rivals[name] if one.name != name):
            above = [
                self._enabled(self.model.clusters[one]) for one in sorted(self.model.outranked_by[rival.cluster.name])
            ]
            mine, theirs = (f"{one.best(self.keys.get(one.cluster.name))}.{one.ticket}" for one in (store, rival))
            tests.append(f"({' or '.join([f'not {rival.enabled}', *filter(None, above), f'{mine} < {theirs}'])})")
        taking = f"{store.name} -= 1"
        if not store.counted:
            lets = "".join(f"\nlet {param.name} = {store.alarm}.{param.name}" for param in source.params)
            taking = f"let {store.alarm} = {store.best(self.keys.get(name))}\nremove({store.name}, {store.alarm}){lets}"
        return replace(
            source, params=(), condition=expression(" and ".join(tests)), body=statements(taking) + source.body
        )

    def _enabled(self, cluster: Cluster) -> str:
        """Of a mixed cluster. A contingent one that is enabled goes before all of these anyway."""
        return f"({self.stores[str(cluster.signal)].enabled})" if cluster.kind == "mixed" else ""

    def _use(self, store: _Store, node: t.Node) -> t.Node | tuple[t.Node, ...]:
        if isinstance(node, t.Call):
            test = store.matches(node.args[1:])
            raised = (
                store.name
                if store.counted
                else f"count({store.alarm} in {store.name}: {test})"
                if test
                else f"length({store.name})"
            )
            return t.Sum(("+", "+"), (node, expression(raised)))
        assert isinstance(node, t.Action)
        if node.verb != "cancel":
            numbered = replace(node, args=(*node.args, t.Name(self.tickets)))
            return (*statements(f"{self.tickets} += 1"), numbered) if store.ticket else node
        lets, action = evaluated_once(node, self.names, ["argument"] * len(node.args))
        test, among = store.matches(action.args[1:]), f"{store.alarm} in {store.name}"
        clearing = (
            f"{store.name} = 0" if store.counted else f"while length({store.name}) > 0 {{ remove({store.name}) }}"
        )
        if test:
            clearing = f"while for some {among}: {test} {{ remove({store.name}, argmin({among} where {test}: 0)) }}"
        return (*lets, action, *statements(clearing))

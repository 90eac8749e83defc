"""Splits each mixed cluster, which waits for an alarm and a condition, by added attributes (Overstreet, 1982).

A determined cluster notes each alarm that falls due: in a counter, or with its arguments in a queue. The mixed cluster
becomes a contingent one that takes the alarm from there.

Why it is sound: the attribute holds just the alarms that `run` would keep as raised, and `pending` and `cancel` are
rewritten to cover it. The rest keeps the order of `run`:

- It tries raised alarms after all contingent clusters, so the new contingent clusters go last in the file.
- It serves raised alarms in the order in which they were set. So where two may be enabled at once, each alarm
  carries a ticket with its number, and a cluster yields to a rival with an earlier one.
- It raises the alarm of a stop cluster before its equals, but the cluster that notes it does not stop. That one
  gets a priority instead, or, if a priority would change another choice, the alarms go in turns (see `turns`).

Example: `cluster enter when knock and open { x += 1 }` becomes

    cluster raise_enter when knock { knockRaised += 1 }
    cluster enter when knockRaised > 0 and open { knockRaised -= 1  x += 1 }
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import Protocol

from csanalyzer.model.core import Cluster, Model
from csanalyzer.model.hazards import Hazards
from csanalyzer.syntax import tree as t
from csanalyzer.views.editing import (
    ONE,
    ZERO,
    Names,
    declared_signal,
    evaluated_once,
    keys_of,
    reloaded,
    signal_of,
    with_priorities,
)
from csanalyzer.views.normal.conditions import with_key
from csanalyzer.views.normal.instances import for_some
from csanalyzer.views.normal.raised import COUNT, Raised
from csanalyzer.views.normal.signals import further_condition, one_waiter_each
from csanalyzer.views.normal.turns import in_turns, with_mixed_stops


class Ties(Protocol):
    """The questions about ties that `without_mixed` needs answered. True is always a safe answer."""

    def of_alarms(self, model: Model, a: Cluster, b: Cluster) -> bool:
        """Can alarms of the two clusters be due together?"""

    def of_raised(self, model: Model, a: Cluster, b: Cluster) -> bool:
        """Can a raised alarm of `a` and another of `b` be enabled together? The two may be the same mixed cluster."""


def without_mixed(model: Model, ties: Ties, faulting: Collection[str]) -> Model:
    """Return an equivalent model that has no mixed cluster.

    The conditions and keys of the clusters in `faulting` are still evaluated for every raised alarm.
    """
    if all(cluster.kind != "mixed" for cluster in model.timed):
        return model
    model = one_waiter_each(model)
    urgent = [cluster.name for cluster in model.timed if cluster.stops and cluster.guard]
    among = [cluster.name for cluster in model.timed]
    if not _can_outrank(model, urgent, among):
        among = _tying_with(model, urgent, ties)
    stoppers = [name for name in among if model.clusters[name].stops]
    plain = _can_outrank(model, urgent, among)
    if not plain and all(model.outranks[name].isdisjoint(stoppers) for name in among if name not in stoppers):
        model, urgent, plain = with_mixed_stops(model, stoppers), stoppers, True
    rewriter = _Rewriter(model, partial(ties.of_raised, model), faulting)
    if plain:
        return rewriter.rewritten(urgent, among)
    alarms = {name: rewriter.stores[name].raiser if name in rewriter.stores else name for name in among}
    model = in_turns(rewriter.rewritten(), alarms.values())
    keyed = [cluster.name for cluster in model.timed if Hazards(model).may_fault(cluster.key)]
    return _Rewriter(model, lambda *_: True, keyed, [alarms[name] for name in stoppers]).rewritten()


def _can_outrank(model: Model, urgent: Collection[str], among: Collection[str]) -> bool:
    """Can a priority alone put the `urgent` clusters before all those in `among` that do not stop?

    It can if it changes no other choice: nothing in `among` outranks an urgent cluster, and each urgent one already
    outranks the stop clusters there that are not urgent.
    """
    determined = {name for name in among if model.clusters[name].stops and name not in urgent}
    return all(model.outranked_by[name].isdisjoint(among) and determined <= model.outranks[name] for name in urgent)


def _tying_with(model: Model, names: Collection[str], ties: Ties) -> list[str]:
    """Return the named clusters with every timed one that may tie with them, directly or through others."""
    found = [model.clusters[name] for name in names]
    for known in found:
        found += [one for one in model.timed if one not in found and ties.of_alarms(model, known, one)]
    return [cluster.name for cluster in model.timed if cluster in found]


class _Rewriter:
    """Splits all mixed clusters of a model.

    Two mixed clusters are *rivals* if their raised alarms may be enabled together, and only the order in which they
    were set decides between them. The clusters in `first` win such a tie, as stop clusters do.
    """

    def __init__(
        self,
        model: Model,
        may_compete: Callable[[Cluster, Cluster], bool],
        faulting: Collection[str],
        first: Collection[str] = (),
    ) -> None:
        self.model = model
        self.faulting = faulting
        self.first = first
        self.names = names = Names(model)
        mixed = [cluster for cluster in model.timed if cluster.kind == "mixed"]
        self.rivals = {
            a.name: [b for b in mixed if (a is not b or a.params) and self._unranked(a, b) and may_compete(a, b)]
            for a in mixed
        }
        self.tickets = t.Name(names.fresh("alarmsSet"))
        ticket, alarm = names.param("ticket", t.INT), names.param("alarm")
        self.keys = keys = keys_of(model.file)
        self.stores = {
            c.name: Raised(
                c,
                keys.get(c.name),
                names.fresh(f"{c.signal}Raised"),
                names.fresh(f"raise_{c.name}"),
                names.fresh(f"{str(c.signal)[0].upper()}{str(c.signal)[1:]}Alarm"),
                alarm,
                ticket if self.rivals[c.name] else None,
            )
            for c in mixed
        }
        self.by_signal = {store.cluster.signal: store for store in self.stores.values()}
        self.contingent: list[t.Decl] = []

    def _unranked(self, a: Cluster, b: Cluster) -> bool:
        outranks = self.model.outranks
        alike = a.stops == b.stops or bool(self.first)
        return alike and a.name not in outranks[b.name] and b.name not in outranks[a.name]

    def rewritten(self, urgent: Collection[str] = (), among: Collection[str] = ()) -> Model:
        """Return the model with its mixed clusters split.

        The alarms of the clusters in `urgent` are given priority over those in `among` that do not stop. No cluster in
        `among` may tie with one outside it.
        """
        file = t.rewrite(self.model.file, self._change)
        # `run` tries raised alarms after all contingent clusters, so the clusters that take them go last in the file.
        members = list(file.declarations)
        last = max(
            at for at, decl in enumerate(members) if any(isinstance(d, t.ClusterDecl | t.Event) for d in t.walk(decl))
        )
        members[last + 1 : last + 1] = self.contingent
        if any(store.ticket for store in self.stores.values()):
            first = next(at for at, decl in enumerate(members) if isinstance(decl, t.ClusterDecl | t.Event | t.Object))
            members.insert(first, t.Attribute(self.tickets.id, (), COUNT, ZERO))
        file = replace(file, declarations=tuple(members))
        return reloaded(self.model, with_priorities(file, self._outranks(urgent, among)))

    def _outranks(self, urgent: Collection[str], among: Collection[str]) -> dict[str, set[str]]:
        model = self.model
        raiser = {name: store.raiser for name, store in self.stores.items()}
        guarded, timed = ([cluster.name for cluster in clusters] for clusters in (model.guarded, model.timed))
        below = {
            name: {one for one in model.outranks[name].intersection(timed) if (one in among) == (name in among)}
            for name in timed
        }
        for name in urgent:
            below[name] |= {other for other in among if not model.clusters[other].stops}
        ranks = {name: set(model.outranks[name].intersection(guarded)) for name in guarded}
        return ranks | {
            raiser.get(name, name): {raiser.get(one, one) for one in lower} for name, lower in below.items()
        }

    def _change(self, node: t.Node) -> t.Node | tuple[t.Node, ...]:
        if isinstance(node, t.ClusterDecl) and (store := self.stores.get(node.name)):
            enabled = store.enabled_in_full if node.name in self.faulting else store.enabled
            condition = t.join_tests("and", (enabled, *self._yields(store), *self._waits(node.name)))
            body = store.taking(node.params) + node.body
            self.contingent.append(replace(node, params=(), condition=condition, body=body))
            return store.raising()
        if isinstance(node, t.ClusterDecl) and self.model.clusters[node.name].kind == "contingent":
            waits = tuple(self._waits(node.name))
            key = self.keys.get(node.name) if waits and node.name in self.faulting else None
            return replace(node, condition=t.join_tests("and", (with_key(node.condition, key), *waits)))
        if isinstance(node, t.Priority) and node.key and (store := self.stores.get(node.names[0].id)):
            return replace(node, names=(t.Name(store.raiser),))
        if (signal := declared_signal(node, self.model)) and (store := self.by_signal.get(signal.name)):
            return store.declarations(signal)
        if isinstance(node, t.Call | t.Action) and (store := self.by_signal.get(signal_of(node, self.model))):
            return self._use(store, node)
        return node

    def _others(self, name: str) -> list[Raised]:
        return [self.stores[one.name] for one in self.rivals.get(name, ()) if one.name != name]

    def _yields(self, store: Raised) -> Iterator[t.Expr]:
        """Yield a test for each rival of the store's cluster, which holds if that rival does not have to go first.

        That is so if the rival is not enabled, or an enabled cluster outranks it, or its alarm was set later.
        """
        for rival in self._others(store.cluster.name):
            mine, theirs = (one.cluster.name in self.first for one in (store, rival))
            if mine and not theirs:
                continue
            above = (self.model.clusters[name] for name in sorted(self.model.outranked_by[rival.cluster.name]))
            # An enabled contingent cluster needs no test: it goes before raised alarms anyway, unless theirs stop.
            blocking = (one for one in above if one.kind == "mixed" or (one.guard and rival.cluster.stops))
            earlier = [t.Compare("<", store.best_ticket, rival.best_ticket)] * (mine == theirs)
            yield t.join_tests("or", (t.negation(rival.enabled), *map(self._enabled, blocking), *earlier))

    def _waits(self, name: str) -> Iterator[t.Expr]:
        """Yield a test that it is not enabled for each mixed cluster that has rivals and outranks the cluster `name`.

        While such a cluster yields to a rival its new condition is false, so its priority alone would not hold `name`
        back.
        """
        above = (one for one in sorted(self.model.outranked_by[name]) if self._others(one))
        return (t.negation(self.stores[one].enabled) for one in above)

    def _enabled(self, cluster: Cluster) -> t.Expr:
        if store := self.stores.get(cluster.name):
            return store.enabled
        return for_some(cluster.params, t.join_tests("and", further_condition(cluster)))

    def _use(self, store: Raised, node: t.Call | t.Action) -> t.Node | tuple[t.Node, ...]:
        """Rewrite a `pending` or a `cancel` to cover the raised alarms too, or a `setalarm` to number its alarm.

        The number, or *ticket*, is added only if the cluster has rivals.
        """
        if isinstance(node, t.Call):
            return t.Sum(("+", "+"), (node, store.count(node.args[1:])))
        if node.verb != "cancel":
            numbered = replace(node, args=(*node.args, self.tickets))
            return (t.Assign(self.tickets, "+=", ONE), numbered) if store.ticket else node
        lets, action = evaluated_once(node, self.names, ["argument"] * len(node.args))
        return (*lets, action, store.cancelling(action.args[1:]))

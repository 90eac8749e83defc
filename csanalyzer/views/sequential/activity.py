"""Builds the activity view: each condition with all that must follow from it, its timed phases nested by `after`.

Why it is sound: `after` lowers to an alarm and an event again, so nesting changes no step. An event stays one if it is
cancelled or ranked, if it schedules itself, or if locals cannot stand for its parameters. An `after` moves to the end
of its block only past statements that set no alarm and do not disturb its delay or its arguments. A test is dropped
only if it is proved that the tests before it imply it, and that it cannot fault.

Example: with `event finish { busy = false }`, `schedule(finish, negexp(1))` becomes

    after negexp(1) as finish { busy = false }
"""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

from csanalyzer.model.core import Cluster
from csanalyzer.model.effects import effects
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show
from csanalyzer.views.editing import printed, starting
from csanalyzer.views.rewrites import Rewrite
from csanalyzer.views.sequential.phases import MAX_DEPTH, Phases, ScheduleSite, commented, declared_in
from csanalyzer.views.stores import DeadStores

_SHORT = 3  # the most statements that an event may have if it is to be copied to several places that schedule it


class ActivityView:
    """The activity view as `text`, explained by `rewrites`. Without `join`, every event stays an event."""

    def __init__(self, phases: Phases, *, simplify: bool, join: bool = True) -> None:
        self.phases = phases
        self.model = phases.model
        self.simplify = simplify
        self.rewrites: list[Rewrite] = []
        self.nested: set[str] = set()
        for name in phases.sites if join else ():
            if why := self._why_bound(name):
                self.rewrites.append(Rewrite(name, f"keep `{name}` as an event: {why}"))
            else:
                self.nested.add(name)
        for name in phases.sites:
            if name in self.nested and self._depth(name, MAX_DEPTH) > MAX_DEPTH:
                self.nested.remove(name)
        self.text = printed(t.rewrite(self.model.file, self._change))

    def _why_bound(self, name: str) -> str | None:
        """Return the reason why the event must stay an event, or None if it can become an `after` where it is set."""
        phases, event = self.phases, self.phases.clusters[name]
        sites = phases.sites[name]
        if name in phases.cancelled:
            return "it is cancelled"
        if event.key or self.model.outranks[name] or self.model.outranked_by[name]:
            return "it is ranked"
        if any(site.owner is event for site in sites):
            return "it schedules itself"
        if not sites or not all(map(phases.can_inline, sites)):
            return "its parameters are needed" if sites else "nothing schedules it"
        size = sum(isinstance(node, t.Stmt) for node in t.walk(*event.body))
        alike = all(t.bare(a).type == p.type for s in sites for a, p in zip(s.args, event.params, strict=True))
        if sites[1:] and (size > _SHORT or event.params[1:] or not alike or any(phases.sites_in(event, *event.body))):
            return "it is scheduled in several places"
        return None

    def _depth(self, name: str, most: int) -> int:
        if name not in self.nested or most < 0:
            return 0
        return 1 + max(self._depth(site.owner.name, most - 1) for site in self.phases.sites[name])

    def _change(self, node: t.Node) -> t.Node | tuple[t.Node, ...]:
        if not isinstance(node, t.ClusterDecl | t.Event):
            return node
        if node.name in self.nested:
            return ()
        cluster = self.phases.clusters[node.name]
        body = self._actions(cluster, cluster.body, {param.name for param in cluster.params})
        if isinstance(node, t.Event) and not cluster.initial:
            return replace(node, body=body)
        condition = self._condition(cluster) if cluster.guard else starting(self.model)
        return t.Activity(node.name, node.params, condition, body, comments=node.comments, remark=node.remark)

    def _condition(self, head: Cluster) -> t.Expr:
        """Return the condition of an activity, without the tests that those before them are proved to imply."""
        kept: list[t.Expr] = []
        for test in t.conjuncts(head.guard):
            used = self.phases.facts.why_implied(head, kept, test) if self.simplify and kept else None
            if used is None:
                kept.append(test)
            else:
                what = f"drop the test `{show(test)}`: it holds whenever those before it do"
                self.rewrites.append(Rewrite(head.name, what, tuple(f"always: {fact}" for fact in used)))
        return t.join_tests("and", kept)

    def _phases_last(self, owner: Cluster, body: t.Block) -> t.Block:
        """Return the block with each `schedule` that will become an `after` moved to its end, where it reads better.

        A `schedule` moves only if that makes no difference to the run.
        """
        plain: t.Block = ()
        last: t.Block = ()
        for stmt in reversed(body):
            site = ScheduleSite(owner, stmt) if isinstance(stmt, t.Action) and self.phases.schedules(stmt) else None
            movable = site and site.target in self.nested and not effects(self.model, *plain).sets
            if site and movable and self.phases.can_wait_for(site, plain):  # noqa: SIM102
                if not any(self.phases.disturbs(plain, arg) for arg in site.action.args[1:]):
                    last = (stmt, *last)
                    continue
            plain = (stmt, *plain)
        return plain + last

    def _actions(self, owner: Cluster, body: t.Block, outer: Collection[str]) -> t.Block:
        if self.simplify:
            stores = DeadStores(self.model, owner.name, partial(self.phases.facts.cannot_fault, owner))
            body = stores.without(body)
            self.rewrites += (one for one in stores.rewrites if one not in self.rewrites)
        body, visible = self._phases_last(owner, body), {*outer, *declared_in(body)}

        def change(node: t.Node) -> t.Node | tuple[t.Node, ...]:
            if not isinstance(node, t.Action) or not self.phases.schedules(node):
                return node
            site = ScheduleSite(owner, node)
            if site.target not in self.nested:
                return node
            lets, delay, values = self.phases.inlined(site, node, visible)
            visible.update(declared_in(lets))
            phase = self.phases.clusters[site.target]
            inner = self._actions(phase, self.phases.body_among(phase.name, values, visible), visible)
            return (*lets, commented(t.After(delay, phase.name, inner), node, phase.source))

        return t.rewrite(t.Loop(body), change).body

"""Finds where the events of a model are scheduled, and whether the body of one can stand at such a place.

An event that is written there, behind an `after` or a `hold`, is a phase of the cluster that schedules it.

Why it is sound: an alarm keeps the values that its arguments had when it was set, so each is saved in a `let` unless it
is a local that does not change. Locals replace parameters only where no check is lost and no value depends on the type.
An alarm is set later in its step only if that cannot change a tie, which `run` breaks by the order of setting: it or
each alarm that it passes has a continuous delay, or a priority orders the two.

Example: `schedule(finish, negexp(1)) busy = true` can become `busy = true hold negexp(1)`. But
`schedule(a, 1) schedule(b, 1)` cannot set `a` last, since the two tie.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace

from csanalyzer.engine.streams import stream_name
from csanalyzer.frontend.processes.steps import let
from csanalyzer.model import types
from csanalyzer.model.core import Cluster, Model, is_draw, subject
from csanalyzer.model.effects import effects
from csanalyzer.model.hazards import Hazards
from csanalyzer.model.primitives import ACTIONS, DRAWS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import Fresh
from csanalyzer.syntax.scopes import InScope, free_locals, renamed, substituted_in
from csanalyzer.views.editing import Names, comments_of, signal_of
from csanalyzer.views.normal.parameters import depends_on_types
from csanalyzer.views.sequential.facts import Facts

MAX_DEPTH = 12  # how deeply phases may be nested in each other


@dataclass(frozen=True, eq=False)
class ScheduleSite:
    """One `schedule` in the actions of `owner`. Sites are compared by their spans, which survive renaming."""

    owner: Cluster
    action: t.Action

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ScheduleSite) and self.action.span == other.action.span

    @property
    def target(self) -> str:
        return subject(self.action).id

    @property
    def delay(self) -> t.Expr:
        return self.action.args[1]

    @property
    def args(self) -> tuple[t.Expr, ...]:
        return self.action.args[2:]

    def passes_on(self, count: int) -> bool:
        """Are the first `count` arguments of the alarm just the first `count` parameters of `owner`, in order?"""
        own = [param.use() for param in self.owner.params[:count]]
        return len(own) == count and list(map(t.bare, self.args[:count])) == own


class Phases:
    """The places that schedule each event, in a model whose timed clusters are all events.

    `sites` lists them for each event. `clusters` are those of the model, with locals renamed so that none hides another
    name. `addressed` names the events that have a key, or whose alarms a `pending` selects by their arguments.
    """

    def __init__(self, model: Model, facts: Facts) -> None:
        self.model = model
        self.facts = facts
        self._hazards = Hazards(model)
        self.names = Names(model)
        self.globals = {*model.fixed, *model.attributes, *model.symbols}
        self.clusters = {name: self._unhidden(cluster) for name, cluster in model.clusters.items()}
        self.sites: dict[str, list[ScheduleSite]] = {cluster.name: [] for cluster in model.timed}
        self.cancelled: set[str] = set()
        # `pending` adds more below
        self.addressed = {cluster.name for cluster in model.timed if cluster.key}
        for cluster in self.clusters.values():
            for site in self.sites_in(cluster, *cluster.body):
                self.sites[site.target].append(site)
        for node in model.nodes():
            if isinstance(node, t.Action) and node.verb == "cancel":
                self.cancelled.add(subject(node).id)
            elif t.is_call(node, "pending") and node.args[1:]:
                self.addressed.add(str(signal_of(node, model)))

    def _unhidden(self, cluster: Cluster) -> Cluster:
        own = {param.name for param in cluster.params}

        def rename(binder: t.Binder, scope: InScope) -> str:
            hides = binder.name in own | self.globals or any(local.name == binder.name for local in scope)
            return self.names.fresh(binder.name) if hides else binder.name

        return replace(cluster, body=renamed(t.Loop(cluster.body), rename).body)

    def sites_in(self, owner: Cluster, *block: t.Stmt) -> Iterator[ScheduleSite]:
        return (
            ScheduleSite(owner, node) for node in t.walk(*block) if isinstance(node, t.Action) and self.schedules(node)
        )

    def schedules(self, node: t.Node) -> bool:
        return isinstance(node, t.Action) and node.verb == "schedule" and subject(node).id in self.sites

    def can_inline(self, site: ScheduleSite) -> bool:
        """Can the event that `site` schedules be written there, with locals in place of its parameters?

        It cannot if a check of an argument would be lost, if a value could change with the type of a local, or if a
        key, a `cancel` or a `pending` with arguments refers to the event.
        """
        for param, arg in zip(self.clusters[site.target].params, site.args, strict=True):
            have = t.bare(arg).type
            if have != param.type and not self._can_retype(site.target, param.type, have):
                return False
            if isinstance(arg, t.Fit) and arg.checked and not self.facts.cannot_fault(site.owner, arg):
                return False
        return site.target not in self.addressed | self.cancelled

    def _can_retype(self, event: str, declared: t.Type, have: t.Type) -> bool:
        """Can a local of the type `have` stand for a parameter of the event that has the type `declared`?

        The new type is passed on to the events that this one schedules, so no value in those may depend on it either.
        Its bounds must not fault, since they would be evaluated when a run starts.
        """
        if types.shape(have) not in ("int", "real") or types.shape(have) != types.shape(declared):
            return False
        following = [self.clusters[event]]
        for cluster in following:
            targets = dict.fromkeys(self.clusters[site.target] for site in self.sites_in(cluster, *cluster.body))
            following += (target for target in targets if target not in following)
        bodies = (stmt for cluster in following for stmt in cluster.body)
        return not depends_on_types(*bodies) and not self._hazards.may_fault(have)

    def inlined(
        self, site: ScheduleSite, action: t.Action, visible: Collection[str], later: t.Block = ()
    ) -> tuple[t.Block, t.Expr, InScope]:
        """Take a `schedule` apart, so that the event can be written in its place.

        Return the `let`s that replace the action, the delay, and the local that stands for each parameter. The delay
        and the locals still have their values after the statements `later`.
        """
        names = Fresh({*visible, *self.globals})
        delay, args = action.args[1], action.args[2:]
        lets: list[t.Let] = []

        def kept(wanted: str, value: t.Expr) -> t.Expr:
            lets.append(let(self.names.local(names.fresh(wanted)), value))
            return lets[-1].use()

        if self.disturbs(later, delay) or streams(delay) & streams(*args):
            delay = kept("delay", delay)
        values = {
            param.symbol: arg if t.is_name(arg, "local") and not self.disturbs(later, arg) else kept(param.name, arg)
            for param, arg in zip(self.clusters[site.target].params, map(t.bare, args), strict=True)
        }
        return tuple(lets), delay, values

    def body_among(self, name: str, values: InScope, visible: Collection[str]) -> t.Block:
        """Return an event's actions with `values` for its parameters, and with no local named like a `visible` one."""
        names = Fresh({*visible, *self.names.taken})
        body = t.Loop(self.clusters[name].body)
        apart = renamed(body, lambda local, _: names.fresh(local.name) if local.name in visible else local.name)
        return substituted_in(apart.body, values)

    def disturbs(self, later: t.Block, expr: t.Expr) -> bool:
        """Could running `later` first change the value of the expression, or do the two draw from the same stream?"""
        written = {subject(node).symbol for node in changes_in(*later)}
        read = {*map(t.Symbol, effects(self.model, expr).reads), *free_locals(expr)}
        return bool(written & read or streams(expr) & streams(*later))

    def can_wait_for(self, site: ScheduleSite, later: t.Block) -> bool:
        """Can the `schedule` at `site` move behind the statements `later` without changing a tie or losing a fault?"""
        done = effects(self.model, *later)
        if any(isinstance(stmt, t.Stop) for stmt in site.owner.body) or site.target in done.cancels:
            return False
        if done.stops and not self.facts.cannot_fault(site.owner, site.action):
            return False
        ranked = self.model.outranks[site.target] | self.model.outranked_by[site.target]
        others = self.sites_in(site.owner, *later)
        return never_ties(site.delay) or all(never_ties(one.delay) or one.target in ranked for one in others)


def never_ties(delay: t.Expr) -> bool:
    """Is the delay a continuous draw that cannot shrink to one fixed value, so that its alarm ties with none?"""
    call = t.bare(delay)
    if not t.is_call(call, "draw") or not (draw := DRAWS[call.name]).continuous:
        return False
    ends = {end.value for end in map(t.bare, call.args[:1] + call.args[-1:]) if isinstance(end, t.Literal)}
    return draw.positive or (draw.bounded and len(ends) == 2)


def changes_in(*block: t.Stmt) -> Iterator[t.Assign | t.Action]:
    """Yield the statements that change an attribute or a local."""
    for node in t.walk(*block):
        if isinstance(node, t.Assign) or (isinstance(node, t.Action) and ACTIONS[node.verb].subject == "queue"):
            yield node


def streams(*roots: t.Node) -> set[str]:
    """Return the names of the random streams from which the nodes draw."""
    return {stream_name(node) for node in t.walk(*roots) if isinstance(node, t.Call) and is_draw(node)}


def declared_in(block: Iterable[t.Stmt]) -> set[str]:
    """Return the names of the locals that a `let` or a `for` declares anywhere in the block."""
    nodes = list(t.walk(*block))
    return {n.name for n in nodes if isinstance(n, t.Let)} | {n.variable.name for n in nodes if isinstance(n, t.For)}


def commented(stmt: t.Stmt, *sources: t.Commented) -> t.Stmt:
    """Return the statement with the comments of `sources` in place of its own."""
    lines = tuple(line for source in sources for line in comments_of(source))
    return replace(stmt, comments=lines)

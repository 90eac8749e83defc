"""Finds the life cycles in a model, by proving which cluster can follow which. Each becomes a process.

Why it is sound: a process that holds tests no condition, and one that waits tests only those of that wait. So nothing
is joined unless the tests that it would skip are proved false.

- An event becomes a hold after a condition only if that condition is false while the alarm is pending.
- Conditions share a process only if none holds during a hold of another, none may fault, and moving them together
  in the file cannot change which one `run` takes.
- They form a sequence only if the attributes that this process alone changes allow no other order. A test of
  these attributes is dropped if every step that leads to its wait makes it true.
- A cycle that begins with a hold is one lasting process only if at most one of its alarms is pending for each
  instance. Otherwise each alarm starts a temporary process, which needs no proof.

Example: `cluster begin when waiting > 0 and not busy` sets `busy` and schedules `finish`, which alone resets it. So
`finish` is a hold in the cycle of `begin`, and `not busy` is true whenever that cycle waits.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations

from csanalyzer.frontend.processes.steps import uses
from csanalyzer.model import types
from csanalyzer.model.core import Cluster, subject
from csanalyzer.model.effects import cluster_effects, effects
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals
from csanalyzer.views.sequential.phases import MAX_DEPTH, Phases, ScheduleSite, changes_in, never_ties, streams


@dataclass
class TimedCycle:
    """A life cycle that begins with a hold, which ends in the event `root`.

    `closing` is the `schedule` that leads back to the root, if every round ends in one. `first` is the `schedule` in
    the initialization that starts the cycle, if it can be a permanent process. With `passivates`, the process waits
    after each round until another activates it.
    """

    root: Cluster
    closing: ScheduleSite | None = None
    first: ScheduleSite | None = None
    passivates: bool = False


@dataclass
class WaitingCycle:
    """A life cycle that goes through its `stages` in order, again and again.

    At each stage it waits until one of the contingent clusters listed there can run. These clusters are its *heads*.
    """

    stages: list[list[Cluster]]
    # For each head, the tests of its condition that always hold while the cycle waits for it, and so can be dropped.
    settled: dict[str, list[t.Expr]] = field(default_factory=dict)

    @property
    def heads(self) -> list[Cluster]:
        return [head for stage in self.stages for head in stage]


class Cycles:
    """Divides the clusters of a model into life cycles: `timed` ones begin with a hold, `waiting` ones with a test.

    Each event is the root of a timed cycle, or is in `chained`: it is then a hold in the cycle of the cluster that
    schedules it. `starts` lists the timed cycles that are permanent processes. Without `join`, each cluster is a cycle
    of its own.
    """

    def __init__(self, phases: Phases, *, simplify: bool, join: bool) -> None:
        self.phases = phases
        self.facts = phases.facts
        self.model = phases.model
        self.clusters = phases.clusters
        self.chained: dict[str, ScheduleSite] = {}
        self.apart: dict[str, str] = {}  # for a cluster, the reason why it could not join another cycle
        self._following: dict[str, list[Cluster]] = {}  # the holds chained to each cluster
        self._place = {name: at for at, name in enumerate(self.clusters)}
        self._effects = {name: cluster_effects(self.model, cluster) for name, cluster in self.clusters.items()}
        self._writers: dict[str, set[str]] = {}
        for name, cluster in self.clusters.items():
            for attribute in () if cluster.initial else self._effects[name].writes:
                self._writers.setdefault(attribute, set()).add(name)
        self._never_during = cache(self.facts.never_during)
        heads = [cluster for cluster in self.clusters.values() if cluster.guard]
        self._tails = {name: list(self._tail_sites(c, c.body)) if join else [] for name, c in self.clusters.items()}
        self._safe = {head.name for head in heads if join and self._cannot_fault(head)}
        for head in heads:
            if head.name in self._safe:
                self._chain(head, head, 0)
        self.timed: dict[str, TimedCycle] = {}
        queue = [name for name in self.clusters if name not in phases.sites]
        self._set_off = set(queue)
        for name in queue:
            targets = {site.target for site in phases.sites_in(self.clusters[name], *self.clusters[name].body)}
            queue += targets - self._set_off
            self._set_off |= targets
        # An event that is scheduled in several places must be a root, so such events get to chain their successors
        # first.
        for name in sorted(phases.sites, key=lambda name: (not phases.sites[name][1:], self._distance(name))):
            if name not in self.chained:
                self.timed[name] = life = TimedCycle(self.clusters[name])
                if any(site.owner.name in self._set_off for site in phases.sites[name]):
                    self._chain(life.root, None, 0)
                    life.closing = self._closing(life.root)
        self.starts = self._starts() if join else []
        self.waiting = self._waiting(heads)
        for cycle in self.waiting:
            if cycle.heads[0].name in self._safe:
                self._order(cycle, simplify)

    def _cannot_fault(self, head: Cluster) -> bool:
        """Is the head's condition proved free of faults?

        A process tests a condition only while it waits for it, and so could miss a fault that the original has.
        """
        return self.facts.cannot_fault(head, head.guard or t.truth(True))

    def _distance(self, name: str) -> int:
        """Count the steps from an event back to the cluster that schedules it, and so on while there is just one."""
        steps = 0
        while len(self.phases.sites.get(name, ())) == 1 and steps < len(self.clusters):
            name, steps = self.phases.sites[name][0].owner.name, steps + 1
        return steps

    def _tail_sites(self, owner: Cluster, block: t.Block) -> Iterator[list[ScheduleSite]]:
        """Yield, for each branch in which the block can end, the `schedule`s that could be moved to its very end."""
        sites = [
            site
            for at, stmt in enumerate(block)
            if isinstance(stmt, t.Action)
            for site in self.phases.sites_in(owner, stmt)
            if self.phases.can_wait_for(site, block[at + 1 :])
        ]
        if sites:
            yield sorted(sites, key=self._returns)[::-1]
        elif block and isinstance(last := block[-1], t.If):
            yield from self._tail_sites(owner, last.then)
            yield from self._tail_sites(owner, last.otherwise)

    def _returns(self, site: ScheduleSite) -> bool:
        return site.target == site.owner.name

    def _chain(self, owner: Cluster, head: Cluster | None, depth: int) -> None:
        """Make a hold of each event that can directly follow `owner` in its cycle, and go on from those events.

        `head` is the contingent cluster with which the cycle began, or None in a timed cycle.
        """
        for choices in self._tails[owner.name] if depth < MAX_DEPTH else ():
            for site in choices:
                if self._returns(site):
                    break
                if self._follows(site, head):
                    self.chained[site.target] = site
                    self._following.setdefault(owner.name, []).append(self.clusters[site.target])
                    self._chain(self.clusters[site.target], head, depth + 1)
                    break

    def _follows(self, site: ScheduleSite, head: Cluster | None) -> bool:
        phase = self.clusters[site.target]
        if self.phases.sites[phase.name][1:] or (head is None and phase.name in self.timed):
            return False
        if not self.phases.can_inline(site):
            return False
        if head is None:
            return True
        own = [param.type for param in head.params]
        if site.passes_on(len(own)) and [p.type for p in phase.params[: len(own)]] == own:  # noqa: SIM102
            if self._never_during(head, phase):
                return True
        self.apart[phase.name] = f"`{head.name}` may run again before `{phase.name}` is due"
        return False

    def members(self, first: Cluster) -> list[Cluster]:
        """Return a cluster and all the holds that follow it."""
        following = self._following.get(first.name, ())
        return [first, *(one for phase in following for one in self.members(phase))]

    def _always(self, site: ScheduleSite) -> bool:
        return any(stmt is site.action for stmt in site.owner.body)

    def _closing(self, root: Cluster) -> ScheduleSite | None:
        """Return the `schedule` of the root, with the same arguments, that ends every round of its cycle, or None."""
        links = [self.chained[one.name] for one in self.members(root)[1:]]
        last = self.members(root)[-1]
        back = [site for choices in self._tails[last.name] for site in choices if site.target == root.name]
        whole = back and all(self._always(site) and site.passes_on(len(root.params)) for site in (*links, back[0]))
        return back[0] if whole else None

    # Life cycles that are there from the start

    def _starts(self) -> list[TimedCycle]:
        """Return the timed cycles that can be permanent processes, in the order in which they start.

        The first alarm of such a cycle must be able to move from the initialization to the start of its process.
        """
        owner = self.clusters[self.model.initialization.name]
        found: list[TimedCycle] = []
        later: t.Block = ()
        for stmt in reversed(owner.body):
            sites = list(self.phases.sites_in(owner, stmt))
            life = self.timed.get(sites[0].target) if len(sites) == 1 else None
            if life and (beside := self._beside(stmt, sites[0])) is not None:
                after = beside + later
                movable = self.phases.can_wait_for(sites[0], after) and not self.phases.disturbs(after, sites[0].delay)
                if movable and self._lasts(life, sites[0]):
                    life.first, later = sites[0], after
                    found.insert(0, life)
                    continue
            later = (stmt, *later)
        return found

    def _beside(self, stmt: t.Stmt, site: ScheduleSite) -> t.Block | None:
        """Return the rest of `stmt`, if it sets the alarm of `site` exactly once for each instance, or else None.

        `stmt` must be that `schedule` itself, which leaves no rest, or a `for` over all instances that contains it.
        """
        root = self.clusters[site.target]
        if stmt is site.action:
            return None if root.params or free_locals(site.delay) else ()
        if not isinstance(stmt, t.For) or all(inner is not site.action for inner in stmt.body):
            return None
        each = [p.type for p in root.params] == [stmt.domain] and types.is_finite(stmt.domain)
        if not each or t.bare(site.args[0]) != stmt.variable.use():
            return None
        others = tuple(inner for inner in stmt.body if inner is not site.action)
        return others if free_locals(site.delay).keys() <= {stmt.variable.symbol} else None

    def _lasts(self, life: TimedCycle, first: ScheduleSite) -> bool:
        """Can the cycle be one permanent process for each instance? This also sets `life.passivates`.

        It can if every `schedule` of its root after `first` is the cycle's own `closing`, or can become an `activate`.
        """
        root = life.root
        others = [site for site in self.phases.sites[root.name] if site not in (first, life.closing)]
        if not others:
            return True
        if life.closing or self.members(root)[1:] or root.name in self.phases.cancelled or root.stops:
            return False
        # An activated process draws its delay a moment later, so nothing else may use that stream or tie with its
        # alarm.
        drawing = [node for node in self.model.nodes() if isinstance(node, t.Call) and node.kind == "draw"]
        if not never_ties(first.delay) or not self.is_fixed(first.delay):
            return False
        if sum(streams(draw) == streams(first.delay) for draw in drawing) != len(others) + 1:
            return False
        life.passivates = len({site.owner for site in others}) == len(others) and all(
            site.owner.name != root.name
            and not site.owner.initial
            and site.delay == first.delay
            and not _in_loop(site)
            and self.facts.sets_only_alarm(site.owner, site.action)
            and self.facts.cannot_fault(site.owner, site.action)
            for site in others
        )
        return life.passivates

    def is_fixed(self, expr: t.Expr) -> bool:
        """Does the expression read no attribute and no local?"""
        return not effects(self.model, expr).reads and not free_locals(expr)

    # Life cycles that wait for conditions

    def _waiting(self, heads: list[Cluster]) -> list[WaitingCycle]:
        groups: list[list[Cluster]] = []
        testing: dict[str, set[int]] = {}
        for head in heads:
            read = effects(self.model, head.guard).reads
            near = sorted({at for name in read for at in testing.get(name, ())})
            home = next((at for at in near if self._joins(head, groups[at], groups[at + 1 :])), len(groups))
            groups[home].append(head) if home < len(groups) else groups.append([head])
            for name in read:
                testing.setdefault(name, set()).add(home)
        return [WaitingCycle([group]) for group in groups]

    def _writes(self, *heads: Cluster) -> set[str]:
        return {name for head in heads for one in self.members(head) for name in self._effects[one.name].writes}

    def _joins(self, head: Cluster, group: list[Cluster], later: list[list[Cluster]]) -> bool:
        """Can `head` share a process with `group`? `later` are the groups that would then come after it in the file."""
        tested = effects(self.model, *(one.guard for one in group)).reads & effects(self.model, head.guard).reads
        if _heading(head) != _heading(group[0]) or not {head.name, group[0].name} <= self._safe:
            return False
        if not tested & self._writes(head) & self._writes(*group):
            return False
        for a, b in (pair for one in group for pair in ((head, one), (one, head))):
            if phase := next((one for one in self.members(b)[1:] if not self._never_during(a, one)), None):
                self.apart.setdefault(head.name, f"`{a.name}` may run while `{phase.name}` is pending")
                return False
        # `run` tries conditions in the order of the file, and joining moves `head` up past the later groups.
        for other in (one for others in later for one in others):
            if not self._any_order(head, other):
                self.apart.setdefault(head.name, f"`{other.name}` must be tried before `{head.name}`")
                return False
        return True

    def _any_order(self, a: Cluster, b: Cluster) -> bool:
        """Is the choice between the two clusters the same whichever stands first in the file?"""
        ranked = a.name in self.model.outranks[b.name] or b.name in self.model.outranks[a.name]
        return ranked or a.stops != b.stops or self.facts.never_together(a, b)

    def _order(self, life: WaitingCycle, simplify: bool) -> None:
        """Split the cycle into a sequence of stages, if one is proved. With `simplify`, also fill in `life.settled`.

        A test that reads only what this cycle changes keeps its value while the cycle waits. So the step before the
        wait decides it.
        """
        heads, start = life.heads, self.clusters[self.model.initialization.name]
        own = {h.name: [test for test in t.conjuncts(h.guard) if self._is_own(test, h, heads)] for h in heads}

        def ends(stage: Sequence[Cluster]) -> list[Cluster]:
            steps = [one for head in stage for one in self.members(head)]
            links = (self.chained[one.name] for one in steps if one.name in self.chained)
            going_on = {site.owner for site in links if self._always(site)}
            return [one for one in steps if one not in going_on]

        def following(steps: Sequence[Cluster]) -> list[Cluster]:
            tests = ((head, t.join_tests("and", own[head.name])) for head in heads)
            return [head for head, test in tests if not all(self.facts.never_after(s, head, test) for s in steps)]

        stages = [following([start])] if heads[1:] else [heads]
        while (after := following(ends(stages[-1])) if heads[1:] else []) and not any(
            head in stage for head in after for stage in stages
        ):
            stages.append(after)
        if set(after) <= set(stages[0]) and sum(map(len, stages)) == len(heads) and self._keeps_order(stages):
            life.stages = stages
        for at, stage in enumerate(life.stages if simplify else ()):
            before = ends(life.stages[at - 1]) + [start] * (at == 0)
            for head in stage:
                settled = [
                    test
                    for test in own[head.name]
                    if all(self.facts.never_after(step, head, t.negation(test)) for step in before)
                ]
                life.settled[head.name] = settled[len(settled) == len(t.conjuncts(head.guard)) :]

    def _keeps_order(self, stages: list[list[Cluster]]) -> bool:
        """Does `run` make the same choices if the heads stand in the file in the order of these stages?

        It might not if the cycle has parameters, since instances that are at different stages can compete.
        """
        listed, place = [head for stage in stages for head in stage], self._place.__getitem__
        swapped = ((a, b) for a, b in combinations(listed, 2) if place(a.name) > place(b.name))
        return not listed[0].params or all(self._any_order(a, b) for a, b in swapped)

    def _is_own(self, test: t.Expr, head: Cluster, heads: Sequence[Cluster]) -> bool:
        """Does the test read only attributes that are changed by nothing but this instance of the cycle of `heads`?"""
        members = [one for first in heads for one in self.members(first)]
        read = effects(self.model, test).reads
        if not all(self._writers.get(name, set()) <= {one.name for one in members} for name in read):
            return False
        count = len(head.params)
        if not count:
            return True
        # Each instance must keep to its own element of every array.
        if any(isinstance(node, t.Aggregate) or t.is_call(node, "function") for node in t.walk(test)):
            return False
        places: list[tuple[Cluster, t.Expr]] = [(head, node) for node in t.walk(test) if isinstance(node, t.Index)]
        places += (
            (one, change.target if isinstance(change, t.Assign) else change.args[0])
            for one in members
            for change in changes_in(*one.body)
            if subject(change).kind == "attribute" and subject(change).id in read
        )
        return all(list(map(t.bare, t.indices(place))) == list(uses(one.params[:count])) for one, place in places)


def _heading(head: Cluster) -> list[tuple[str, t.Type]]:
    return [(param.name, param.type) for param in head.params]


def _in_loop(site: ScheduleSite) -> bool:
    loops = (node for node in t.walk(*site.owner.body) if isinstance(node, t.For | t.While))
    return any(inner is site.action for loop in loops for inner in t.walk(loop))

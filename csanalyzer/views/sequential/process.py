"""Builds the process view, in which each life cycle that `cycles` has found is sequential code.

Why it is sound: each cluster becomes one wait, which keeps its name, followed by its actions. So the processes lower to
the same steps, and `priority`, `live`, `cancel` and `pending` still apply to them. The processes stand in an order in
which `run` starts them and tries their conditions as before. A delay is written at its `hold` only if it has the same
value and the same draws there; otherwise it is evaluated where it was and passed on in a local.

Example: `event arrive { waiting += 1 schedule(arrive, negexp(2)) }`, first scheduled with a delay of 1, becomes

    process arrive { let delay = 1  loop { hold delay as arrive  waiting += 1  delay = negexp(2) } }
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import assert_never

from csanalyzer.frontend.processes.steps import let
from csanalyzer.model.core import INITIALIZATION, Cluster, subject
from csanalyzer.model.effects import cluster_effects
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import Fresh
from csanalyzer.syntax.printer import show
from csanalyzer.syntax.scopes import free_uses, substituted
from csanalyzer.views.editing import printed
from csanalyzer.views.rewrites import Rewrite
from csanalyzer.views.sequential.cycles import Cycles, TimedCycle, WaitingCycle
from csanalyzer.views.sequential.phases import Phases, ScheduleSite, commented, declared_in, streams


class ProcessView:
    """The process view as `text`, explained by `rewrites`. Without `join`, each cluster is a process of its own."""

    def __init__(self, phases: Phases, *, simplify: bool, join: bool = True) -> None:
        self.phases = phases
        self.model = phases.model
        self.cycles = cycles = Cycles(phases, simplify=simplify, join=join)
        self.rewrites: list[Rewrite] = []
        # A process that nothing starts would run from time 0, so an event that nothing schedules stays an event.
        self.idle = {name for name, sites in phases.sites.items() if not sites}
        temporary = [life for name, life in cycles.timed.items() if not life.first and name not in self.idle]
        # The order of the file is that in which processes start, and in which `run` tries their conditions.
        lives: list[TimedCycle | WaitingCycle] = [*cycles.starts, *cycles.waiting, *temporary]
        self.firsts = [[life.root] if isinstance(life, TimedCycle) else life.heads for life in lives]
        self._declared = [node.name for node in t.walk(self.model.file) if isinstance(node, t.Object)]
        self._params = {param.name for cluster in self.model.clusters.values() for param in cluster.params}
        self.owners = {firsts[0].name: self._owner(firsts) for firsts in self.firsts}
        self.names = self._names()
        self.delay = phases.names.param("delay", t.REAL)
        # The heads of one cycle each have their own parameters. In the process, all use those of the first head.
        self._shared: dict[t.Symbol, t.Expr] = {
            own.symbol: shared.use()
            for life in cycles.waiting
            for head in life.heads[1:]
            for own, shared in zip(head.params, life.heads[0].params, strict=True)
        }
        processes = [self._timed(life) if isinstance(life, TimedCycle) else self._waiting(life) for life in lives]
        start = phases.clusters[INITIALIZATION]
        opening = t.Process(INITIALIZATION, (), self._actions(start, start.body, ()))
        opening = replace(opening, comments=start.source.comments, remark=start.source.remark)
        members = self.model.file.declarations
        at = next((at for at, decl in enumerate(members) if isinstance(decl, t.ClusterDecl | t.Event)), len(members))
        before, after = (
            t.rewrite(replace(self.model.file, declarations=part), self._remaining).declarations
            for part in (members[:at], members[at:])
        )
        explained = (self._explained(one, firsts) for one, firsts in zip(processes, self.firsts, strict=True))
        needed = opening.body or opening.comments or opening.remark or not (cycles.starts or cycles.waiting)
        named = any(isinstance(n, t.Name) and n.id == INITIALIZATION for n in t.walk(*before, *after))
        declarations = (*before, *[opening] * bool(needed or named), *explained, *after)
        self.text = printed(replace(self.model.file, declarations=declarations))

    def _remaining(self, node: t.Node) -> t.Node | tuple[t.Node, ...]:
        if isinstance(node, t.Event) and node.name in self.idle:
            event = self.phases.clusters[node.name]
            return replace(node, body=self._actions(event, event.body, {param.name for param in event.params}))
        if isinstance(node, t.Priority) and node.key:
            return replace(node, key=substituted(node.key, self._shared))
        return () if isinstance(node, t.ClusterDecl | t.Event) else node

    # Names and reasons

    def _owner(self, firsts: Sequence[Cluster]) -> str | None:
        """Return the `object` that holds the most of a cycle's events and changed attributes, or None if none has any.

        `firsts` are the clusters with which the cycle begins.
        """
        members = [one for first in firsts for one in self.cycles.members(first)]
        touched = {("signal", one.name) for one in members}
        touched |= {("value", name) for one in members for name in cluster_effects(self.model, one).writes}
        best = max(self._declared, key=lambda name: len(touched & self.model.objects[name]), default=None)
        return best if best and touched & self.model.objects[best] else None

    def _names(self) -> dict[str, str]:
        names, owners = Fresh([INITIALIZATION]), list(self.owners.values())
        found = {}
        for first, *others in self.firsts:
            owner = self.owners[first.name]
            alone = owner and owners.count(owner) == 1
            plain = f"{first.name}_cycle" if others else first.name
            wanted = str(owner) if alone else f"{owner}_{first.name}" if owner else plain
            found[first.name] = names.fresh(f"{wanted}_cycle" if wanted.lower() == INITIALIZATION else wanted)
        return found

    def _explained(self, process: t.Process, firsts: Sequence[Cluster]) -> t.Process:
        """Return the process with a comment on why it is not joined to another, if known, and note a rewrite."""
        first = firsts[0]
        owner, why = self.owners[first.name], self.cycles.apart.get(first.name)
        if not why and owner and list(self.owners.values()).count(owner) > 1:
            why = f"no order is proved between `{first.name}` and the other steps of `{owner}`"
        if not why:
            return process
        self.rewrites.append(Rewrite(process.name, f"a process of its own: {why}"))
        return replace(process, comments=(f"# A process of its own: {why}.", *process.comments))

    # Life cycles

    def _common_delay(self, life: TimedCycle) -> t.Expr | None:
        """Return the delay that every `schedule` of the root has, if it can be written once at the `hold`, or None."""
        sites = self.phases.sites[life.root.name]
        if not sites or any(site.delay != sites[0].delay for site in sites):
            return None
        delay = sites[0].delay
        if life.closing:
            body = life.closing.owner.body
            at = next(at for at, stmt in enumerate(body) if stmt is life.closing.action)
            if self.phases.disturbs(body[at + 1 :], delay):
                return None
        if life.first:
            return delay if self.cycles.is_fixed(delay) or not life.root.params else None
        drawn_apart = not any(streams(delay) & streams(*site.args) for site in sites)
        # `start` sets the first hold itself only if the delay means the same at every place.
        calls = any(t.is_call(node, "function") or isinstance(node, t.Aggregate) for node in t.walk(delay))
        named = (name.id for name in free_uses(delay))
        plain = self.cycles.is_fixed(delay) and self._params.isdisjoint(named) and not calls
        return delay if plain and drawn_apart else None

    def _timed(self, life: TimedCycle) -> t.Process:
        root, params = life.root, life.root.source.params
        delay, lets = self._common_delay(life), []
        if delay is None and life.first:
            pairs = zip(map(t.bare, life.first.args), params, strict=True)
            own = {arg.symbol: param.use() for arg, param in pairs if isinstance(arg, t.Name)}
            delay = substituted(life.first.delay, own)
            if life.closing:
                lets, delay = [let(self.delay.symbol, delay)], self.delay.use()
        elif delay is None:
            given = self.phases.names.param("firstDelay", t.REAL) if life.closing else self.delay
            params, delay = (*params, given), self.delay.use()
            lets = [let(self.delay.symbol, given.use())] if life.closing else []
        hold = _wait(t.Way("hold", delay, root.name))
        body = (hold, *self._actions(root, root.body, {self.delay.name, *(param.name for param in params)}))
        if life.passivates:
            body = (*body, _wait(t.Way("passivate", None, None)))
            what = f"`passivate` after `{root.name}`: no alarm of it is pending when another process sets one"
            self.rewrites.append(Rewrite(self.names[root.name], what))
        if life.closing or life.passivates:
            body = (*lets, t.Loop(body))
        moved = (site.action for site in (life.first, life.closing) if site)
        comments = commented(t.Stop(), root.source, *moved).comments
        return t.Process(self.names[root.name], params, body, comments=comments)

    def _waiting(self, life: WaitingCycle) -> t.Process:
        first = life.heads[0]
        name = self.names[first.name]
        body: list[t.Stmt] = []
        for stage in life.stages:
            ways = [self._way(head, life.settled.get(head.name, []), name) for head in stage]
            if ways[1:]:
                body.append(t.Wait(tuple(ways)))
            else:
                body += (commented(_wait(replace(ways[0], body=(), comments=())), ways[0]), *ways[0].body)
        if life.stages[1:]:
            order = ", then ".join(" or ".join(f"`{head.name}`" for head in stage) for stage in life.stages)
            self.rewrites.append(Rewrite(name, f"one sequence: {order}"))
        ends = len(life.heads) == 1 and first.stops
        return t.Process(name, first.source.params, tuple(body) if ends else (t.Loop(tuple(body)),))

    def _way(self, head: Cluster, settled: Sequence[t.Expr], where: str) -> t.Way:
        for test in settled:
            what = f"drop the test `{show(test)}` of `{head.name}`: the position in the process settles it"
            self.rewrites.append(Rewrite(where, what, ("only this process changes what it reads",)))
        tests = (test for test in t.conjuncts(head.guard) if all(test is not one for one in settled))
        body = self._actions(head, head.body, {param.name for param in head.params})
        way = substituted(t.Way("until", t.join_tests("and", tests), head.name, body), self._shared)
        return replace(way, comments=commented(way, head.source).comments)

    # Actions

    def _actions(self, owner: Cluster, block: t.Block, outer: Collection[str]) -> t.Block:
        return self._block(owner, block, {*outer, *declared_in(block)})

    def _block(self, owner: Cluster, block: t.Block, visible: set[str]) -> t.Block:
        done: list[t.Stmt] = []
        rest: t.Block = ()
        for at, one in enumerate(block):
            match stmt := t.core_statement(one):
                case t.If():
                    then, otherwise = (self._block(owner, part, visible) for part in (stmt.then, stmt.otherwise))
                    done.append(replace(stmt, then=then, otherwise=otherwise))
                case t.For() | t.While():
                    body = self._block(owner, stmt.body, visible)
                    done += [replace(stmt, body=body)] if body or not stmt.body or stmt.comments else []
                case t.Action() if self.phases.schedules(stmt) and subject(stmt).id in self.cycles.chained:
                    lets, rest = self._held(ScheduleSite(owner, stmt), visible, block[at + 1 :])
                    done += lets
                case t.Action() if self.phases.schedules(stmt):
                    done += self._handed_over(ScheduleSite(owner, stmt))
                case t.Action() | t.Assign() | t.Let() | t.Stop():
                    done.append(stmt)
                case _:
                    assert_never(stmt)
        return (*done, *rest)

    def _held(self, site: ScheduleSite, visible: set[str], later: t.Block) -> tuple[t.Block, t.Block]:
        """Turn the `schedule` at `site` into a `hold`. `later` is the rest of its block.

        Return the `let`s that replace the `schedule`, and what goes after `later`: the `hold` and the event's actions.
        """
        lets, delay, values = self.phases.inlined(site, site.action, visible, later)
        visible.update(declared_in(lets))
        phase = self.phases.clusters[site.target]
        hold = commented(_wait(t.Way("hold", delay, phase.name)), site.action, phase.source)
        return lets, (hold, *self._actions(phase, self.phases.body_among(phase.name, values, visible), visible))

    def _handed_over(self, site: ScheduleSite) -> Iterator[t.Stmt]:
        """Yield the statements that replace a `schedule` of a cycle's root, which begins a round of that cycle."""
        life, name = self.cycles.timed[site.target], t.Name(self.names[site.target])
        if site == life.first:
            return
        common = self._common_delay(life)
        if site == life.closing:
            yield from () if common else (t.Assign(self.delay.use(), "=", site.delay),)
        elif life.passivates or common:
            yield replace(site.action, verb="activate" if life.passivates else "start", args=(name, *site.args))
        elif streams(site.delay) & streams(*site.args):
            yield (drawn := let(self.phases.names.param("delay").symbol, site.delay))
            yield replace(site.action, verb="start", args=(name, *site.args, drawn.use()))
        else:
            yield replace(site.action, verb="start", args=(name, *site.args, site.delay))


def _wait(way: t.Way) -> t.Wait:
    return t.Wait((way,))

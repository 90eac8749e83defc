"""Builds the event view: each timed cluster, followed by all that it can set off in the same instant.

Why it is sound: when an alarm is taken, no condition holds. The action cluster interaction graph (ACIG) has an instant
edge wherever a step may make a condition true, so the conditions outside the event's closure under these edges stay
false. Those inside run by the loops of `stages`, in the order of `run`. A condition that may fault is first put into a
function that is called wherever its value can change, so the fault is kept. A `live` that the view cannot express is
left out with a warning.

Example: with `cluster begin when waiting > 0 and not busy { ... }`, `event finish { busy = false }` becomes

    event finish { busy = false  while waiting > 0 and not busy { ... } }

before it is simplified.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain, count

from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.graph.acig import build_acig
from csanalyzer.analysis.questions import Problem
from csanalyzer.analysis.state import Analysis
from csanalyzer.model.core import INITIALIZATION, Cluster
from csanalyzer.proof.errors import TooLarge
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show_declaration
from csanalyzer.syntax.scopes import InScope, renamed
from csanalyzer.views.editing import (
    Names,
    declared_signal,
    event_names,
    naming,
    sharing_events,
    signal_of,
    with_built_ins,
    with_priorities,
)
from csanalyzer.views.event.cascades import Cascades, are_long
from csanalyzer.views.event.simplify import Simplifier
from csanalyzer.views.event.stages import Case, loop, stages
from csanalyzer.views.normal.conditions import tested_at_once
from csanalyzer.views.normal.form import NormalForm
from csanalyzer.views.normal.instances import without_instances
from csanalyzer.views.rewrites import Rewrite
from csanalyzer.views.stores import DeadStores


class EventView:
    """The event view of a model in normal form.

    `file` is the result, `rewrites` explain its simplification, and `warnings` say what it could not keep.
    """

    def __init__(self, normal: NormalForm, budget: Budget, *, simplify: bool) -> None:
        self.model = model = tested_at_once(without_instances(*normal), normal.faulting)
        self.simplify = simplify
        self.analysis = Analysis(model, {}, budget)
        self.acig = build_acig(self.analysis)
        self.rewrites: list[Rewrite] = []
        self.warnings: list[str] = []
        names = Names(model)
        named = event_names(model, names)
        self.events = {cluster.name: named[cluster.name] for cluster in model.timed}
        self.signals = {str(cluster.signal): self.events[cluster.name] for cluster in model.timed}
        unheard = (name for name in model.signals if name not in self.signals)
        self.renamed = self.signals | {name: names.fresh(name) for name in unheard if name in self.events.values()}
        self.events[model.initialization.name] = INITIALIZATION
        self._taken = names.taken
        self._together = cache(self._can_hold_together)
        self.cascades = Cascades(self.acig, names) if are_long(self.acig) else None
        file = t.rewrite(with_built_ins(model), self._change)
        outranks = {
            self.events[c.name]: {self.events[n] for n in model.outranks[c.name] if n in self.events}
            for c in model.timed
        }
        file = with_priorities(file, outranks)
        if self.cascades:
            file = replace(file, declarations=(*file.declarations, *self.cascades.declarations(self.events)))
            what = "give each condition an event of its own: written into every event, they would be too many"
            self.rewrites.append(Rewrite(model.name, what))
        self.file = file

    def _can_hold_together(self, a: Cluster, b: Cluster) -> bool:
        """May the conditions of both clusters hold in one state? Without a proof, they may."""
        with suppress(TooLarge):
            if proofs := self.analysis.proofs:
                path_condition, goal = proofs.obligations.holds(a, (a.guard or t.truth(True), b.guard or t.truth(True)))
                return not proofs.prover.refutes(path_condition, goal)
        return True

    def _change(self, node: t.Node) -> t.Node | tuple[t.Node, ...]:
        model = self.model
        if signal := declared_signal(node, model):
            shared = t.Shares((t.Name(signal.name),), comments=signal.comments, remark=signal.remark)
            return (
                shared
                if signal.name in self.signals
                else replace(signal, name=self.renamed.get(signal.name, signal.name))
            )
        match node:
            case t.ClusterDecl() if self.cascades and node.name in self.cascades.tests:
                return t.rewrite(self.cascades.event(model.clusters[node.name]), self._reworded)
            case t.Invariant() if self.cascades:
                return self.cascades.at_rest(node)
            case t.ClusterDecl() | t.Event():
                return self._event(model.clusters[node.name]) if node.name in self.events else ()
            case t.Call() if (name := signal_of(node, model)) in self.renamed:
                return naming(node, self.renamed[name])
            case t.Priority(key=t.Expr()):
                return replace(node, names=(t.Name(self.events[node.names[0].id]),))
            case t.Live():
                return self._live(node)
            case t.Object():
                return replace(node, members=sharing_events(node, model, self.renamed))
            case t.File():
                return replace(node, declarations=tuple(d for d in node.declarations if not isinstance(d, t.Shares)))
        return node

    def _live(self, live: t.Live) -> tuple[t.Decl, ...]:
        """Return the `live` as the event view has it, or leave it out with a warning.

        It can be kept only if its cluster becomes an event, and no contingent cluster is a stop cluster.
        """
        stops = any(cluster.stops for cluster in self.model.guarded)
        if live.cluster.id in self.events and not stops:
            live = replace(live, cluster=t.Name(self.events[live.cluster.id]))
            return (self.cascades.at_rest(live) if self.cascades else live,)
        why = "a stop cluster becomes part of an event" if stops else f"`{live.cluster.id}` becomes part of an event"
        self.warnings.append(f"`{show_declaration(replace(live, comments=(), remark=None))}` is left out: {why}")
        return ()

    def _event(self, head: Cluster) -> t.Event:
        signal = self.model.signals.get(str(head.signal))
        event = t.Event(self.events[head.name], head.params, bool(signal and signal.multi), self._body(head))
        event = replace(event, comments=head.source.comments, remark=head.source.remark)
        return t.rewrite(event, self._reworded)

    def _reworded(self, node: t.Node) -> t.Node:
        if isinstance(node, t.Action) and (signal := signal_of(node, self.model)) is not None:
            verb = "schedule" if node.verb == "setalarm" and signal in self.signals else node.verb
            return naming(replace(node, verb=verb), self.renamed.get(signal, signal))
        return node

    def _body(self, head: Cluster) -> t.Block:
        if self.cascades:
            return self.cascades.actions(head)
        if head.stops:
            return head.body
        members = [self.model.clusters[name] for name in self.acig.closure(head.name, "instant")[1:]]
        planned = [
            tuple(self._apart_from(head, case) for case in stage)
            for stage in stages(self.acig, members, self._together)
        ]
        with suppress(TooLarge):
            if self.simplify and (proofs := self.analysis.proofs):
                where = self.events[head.name]
                simplifier = Simplifier(proofs.prover, proofs.obligations.acting(head.name), where)
                stores = DeadStores(self.model, where, self._cannot_fault)
                body = stores.without(simplifier.simplified(planned))
                self.rewrites += simplifier.rewrites + stores.rewrites
                return body
        return head.body + tuple(loop(stage, [case.test for case in stage], labelled=True) for stage in planned)

    def _apart_from(self, head: Cluster, case: Case) -> Case:
        """Rename the locals of a case that have the name of a parameter of the event, which would mislead a reader."""
        spare = (name for name in chain("jklm", (f"i{at}" for at in count(2))) if name not in self._taken)
        names = {param.name: next(spare) for param in head.params}

        def rename(binder: t.Binder, _: InScope) -> str:
            return names.get(binder.name, binder.name)

        tests = tuple(renamed(test, rename) for test in case.tests)
        return Case(case.cluster, tests, renamed(t.Loop(case.body), rename).body)

    def _cannot_fault(self, stmt: t.Stmt) -> bool:
        proofs = self.analysis.proofs
        assert proofs
        return all(proofs.never(Problem(*place)) for place in proofs.obligations.problems_in(stmt))

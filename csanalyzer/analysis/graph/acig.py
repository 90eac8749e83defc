"""Builds the action cluster interaction graph, and its subgraphs for the three world views.

Why it is sound: it starts from every edge that the text suggests, and drops only those proved impossible. An undecided
edge stays. If no admitted inputs are known, the proofs might be vacuous, and all edges stay.

Example: `leave { line -= 1 }` writes what `begin when line > 0` reads, so the text suggests an instant edge. But a
smaller `line` never turns that condition true, and the edge is dropped.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import networkx as nx

from csanalyzer.analysis.graph.deadness import grounds
from csanalyzer.analysis.portfolio import decide
from csanalyzer.analysis.questions import Edge
from csanalyzer.analysis.state import Analysis
from csanalyzer.model.core import Cluster, Model, subject
from csanalyzer.model.effects import effects
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show, show_statements

View = Literal["event", "activity", "process"]
VIEWS: tuple[View, ...] = ("event", "activity", "process")

_MOST_QUOTED = 4  # assignments in the reason for a dropped edge, so that it stays short enough to read


@dataclass(frozen=True)
class Acig:
    """Which clusters of a model may set off which.

    `edges` holds all that a run can take, and `dropped` those that the text suggests but are proved impossible.
    """

    model: Model
    edges: tuple[Edge, ...]
    dropped: tuple[Edge, ...]

    @cached_property
    def _targets(self) -> Mapping[tuple[str, str], list[str]]:
        found: dict[tuple[str, str], list[str]] = {}
        for edge in self.edges:
            found.setdefault((edge.source, edge.kind), []).append(edge.target)
        return found

    def targets(self, source: str, kind: str) -> list[str]:
        return self._targets.get((source, kind), [])

    def subgraphs(self, view: View) -> dict[str, list[str]]:
        """Returns the clusters of each subgraph of the view.

        An event or an activity is listed under the name of its first cluster, and a process under that of its object.
        """
        if view == "process":
            touched = {name: _associates(self.model, cluster) for name, cluster in self.model.clusters.items()}
            return {
                owner: [
                    name for name, cluster in self.model.clusters.items() if cluster.initial or touched[name] & members
                ]
                for owner, members in self.model.objects.items()
            }
        into, along = ("delayed", "instant") if view == "event" else ("instant", "delayed")
        # Raising a mixed cluster's alarm is an event, and can enable that cluster.
        entered = {
            edge.target for edge in self.edges if edge.kind == into or self.model.clusters[edge.target].kind == "mixed"
        }
        if view == "event":
            entered &= {edge.target for edge in self.edges if edge.kind == "delayed"}
        heads = (name for name, cluster in self.model.clusters.items() if cluster.initial or name in entered)
        return {head: self.closure(head, along) for head in heads}

    def closure(self, head: str, kind: str) -> list[str]:
        """The head and the clusters that edges of this kind lead to from it, nearest first."""
        found = {head: None}
        queue = [head]
        for source in queue:
            # An activity ends where a mixed cluster waits for its condition, since that cluster begins another.
            if source == head or kind == "instant" or self.model.clusters[source].kind != "mixed":
                queue += (new := [target for target in self.targets(source, kind) if target not in found])
                found.update(dict.fromkeys(new))
        return queue

    def to_networkx(self) -> "nx.MultiDiGraph[str]":
        graph: nx.MultiDiGraph[str] = nx.MultiDiGraph(
            name=self.model.name, views={view: self.subgraphs(view) for view in VIEWS}
        )
        graph.add_nodes_from((name, {"kind": cluster.kind}) for name, cluster in self.model.clusters.items())
        for edge in self.edges:
            graph.add_edge(edge.source, edge.target, key=edge.kind, kind=edge.kind)
        return graph

    def edges_of(self, view: View, clusters: list[str]) -> list[Edge]:
        """The edges among these clusters, of the kinds that a subgraph of the view shows."""
        kinds = {"event": ("instant",), "activity": ("delayed",)}.get(view, ("instant", "delayed"))
        return [
            edge for edge in self.edges if edge.kind in kinds and edge.source in clusters and edge.target in clusters
        ]


def build_acig(analysis: Analysis) -> Acig:
    """The graph of the analysed model, without the edges that can be proved impossible."""
    edges = analysis.interactions.all_edges()
    if not analysis.has_inputs:
        return Acig(analysis.model, tuple(edges), ())
    decide(analysis, edges, witnesses=False)
    kept = tuple(edge for edge in edges if analysis.answer(edge) is not False)
    return Acig(analysis.model, kept, tuple(edge for edge in edges if analysis.answer(edge) is False))


def why_dropped(analysis: Analysis, edge: Edge) -> tuple[str, tuple[str, ...]]:
    """Returns in words what the source of a dropped edge never does, and the reasons why that is so."""
    source, target = (analysis.model.clusters[name] for name in (edge.source, edge.target))
    if edge.kind == "delayed":
        claim = f"it never gets to set `{target.signal}`"
    else:
        verb = "leaves" if source is target or source.initial else "turns"
        claim = f"it never {verb} `{show(target.guard or t.truth(True))}` true"
    return claim, grounds(analysis, edge) or (_own_doing(analysis.model, source, target),)


def _own_doing(model: Model, source: Cluster, target: Cluster) -> str:
    """Returns the reason for a dropped edge that needs no invariant, such as what the source assigns."""
    read = effects(model, target.guard).reads
    stores = (node for node in t.walk(*source.body) if isinstance(node, t.Assign) and subject(node).id in read)
    texts = [f"`{show_statements([replace(store, comments=(), remark=None)])}`" for store in stores]
    given = ", ".join(texts[:_MOST_QUOTED]) or "its own condition and the types"
    return "it stops the run" if source.stops else f"given {given}"


def _associates(model: Model, cluster: Cluster) -> set[tuple[str, str]]:
    """Returns the signals and values by which a cluster belongs to the process of an object.

    They are the signals that it waits on, sets or cancels, the attributes that it writes, and the attributes and inputs
    that its condition names. An input that only bounds the range of a quantifier does not count.
    """
    in_types = {
        id(part)
        for node in model.reach(cluster.guard)
        if isinstance(node, t.Aggregate)
        for part in t.walk(node.domain)
        if not isinstance(node.domain, t.ItemsOf) and t.is_name(part, "input")
    }
    named = {
        node.id
        for node in model.reach(cluster.guard)
        if isinstance(node, t.Name) and node.kind in ("attribute", "input") and id(node) not in in_types
    }
    done = effects(model, *cluster.body)
    signals = {cluster.signal or "", *done.sets, *done.cancels}
    return {("value", name) for name in named | done.writes} | {("signal", name) for name in signals}

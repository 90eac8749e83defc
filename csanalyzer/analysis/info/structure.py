"""Finds the roles of a model's attributes, and its independent parts, from the text alone.

Why it is sound: whatever the text might read or write is taken to be read or written. An attribute is only a result if
it is outside the control slice, which holds all that can affect which cluster runs when. Two clusters are in different
parts only if no chain of signals and changing attributes links them.

Example: with `begin when line > 0 { line -= batch; served += batch }`, `line` is a control attribute, `batch` steers
indirectly, and `served` is only a result. A second server with a line, a count and signals of its own is another part.
"""

from dataclasses import replace

import networkx as nx

from csanalyzer.analysis.info.result import IndependentPart
from csanalyzer.model.core import Model, does
from csanalyzer.model.effects import cluster_effects, effects
from csanalyzer.model.slicing import control_slice
from csanalyzer.syntax import tree as t


def roles(model: Model) -> dict[str, tuple[str, ...]]:
    """Returns the names of the attributes by role: "control", "indirect" or "results".

    A condition reads those in "control". Those in "indirect" affect in other ways which cluster runs when. Those in
    "results" have no say in that, though an assertion or an invariant may read them.
    """

    def without_assertion(node: t.Node) -> t.Node | tuple[t.Node, ...]:
        return () if does(node, "assert") else node

    clusters = {
        name: replace(c, body=t.rewrite(t.Loop(c.body), without_assertion).body) for name, c in model.clusters.items()
    }
    unchecked = replace(model, clusters=clusters, invariants=(), lives=())
    steering = control_slice(unchecked, keep_stops=True, plain_draws=False).attributes
    tested = effects(model, *(cluster.guard for cluster in model.guarded)).reads
    found: dict[str, tuple[str, ...]] = dict.fromkeys(("control", "indirect", "results"), ())
    for name in model.attributes:
        found["control" if name in tested else "indirect" if name in steering else "results"] += (name,)
    return found


def parts(model: Model) -> tuple[IndependentPart, ...]:
    """The groups of clusters that share no signal, and no attribute that changes after initialization.

    A cluster that changes nothing, such as one that stops the run, may watch several parts, and is then in none.
    """
    done = {name: cluster_effects(model, cluster) for name, cluster in model.clusters.items() if not cluster.initial}
    changing = frozenset().union(*(own.writes for own in done.values()))
    links: dict[str, set[tuple[str, str]]] = {}
    for name, own in done.items():
        signals = filter(None, (model.clusters[name].signal, *own.sets, *own.cancels))
        links[name] = {("attribute", one) for one in (own.reads | own.writes) & changing}
        links[name] |= {("signal", signal) for signal in signals}
    acting = [name for name, own in done.items() if own.writes or own.sets or own.cancels]
    graph: nx.Graph[tuple[str, str]] = nx.Graph()
    graph.add_nodes_from(("cluster", name) for name in acting)
    graph.add_edges_from((("cluster", name), link) for name in acting for link in links[name])
    groups = list(nx.connected_components(graph))
    for name in done.keys() - acting:
        if len(watched := [group for group in groups if links[name] & group]) == 1:
            watched[0].add(("cluster", name))
    return tuple(
        IndependentPart(
            tuple(name for name in done if ("cluster", name) in group and not name.endswith("'")),
            tuple(name for name in model.attributes if ("attribute", name) in group),
        )
        for group in groups
    )

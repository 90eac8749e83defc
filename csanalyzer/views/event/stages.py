"""Puts the contingent clusters of an event in an order that runs them just as `run` does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import networkx as nx

from csanalyzer.analysis.graph.acig import Acig
from csanalyzer.model.core import Cluster
from csanalyzer.syntax import tree as t


@dataclass(frozen=True)
class Case:
    cluster: Cluster
    tests: tuple[t.Expr, ...]
    body: t.Block

    @property
    def test(self) -> t.Expr:
        return t.join_tests("and", self.tests)


# A loop that runs its first case that holds, for as long as one does. No later stage can enable it again.
Stage = tuple[Case, ...]


def stages(acig: Acig, clusters: Sequence[Cluster], together: Callable[[Cluster, Cluster], bool]) -> list[Stage]:
    """`together` tells whether two conditions can hold at once."""
    outranks = acig.model.outranks
    by_name = {cluster.name: cluster for cluster in clusters}
    usual = sorted(by_name, key=lambda name: (not by_name[name].stops, list(acig.model.clusters).index(name)))
    ahead: nx.DiGraph[str] = nx.DiGraph()
    ahead.add_nodes_from(usual)
    for a, b in combinations(usual, 2):
        if together(by_name[a], by_name[b]):
            ahead.add_edge(*((b, a) if a in outranks[b] else (a, b)))

    def case(name: str, rivals: Sequence[str] = ()) -> Case:
        yields = (t.negation(by_name[one].guard or t.truth(True)) for one in rivals if name in outranks[one])
        return Case(by_name[name], (*t.conjuncts(by_name[name].guard), *yields), by_name[name].body)

    # Priorities and the order of the file can contradict each other. Then each case tests who outranks it.
    if not nx.is_directed_acyclic_graph(ahead):
        return [tuple(case(name, usual) for name in usual)]
    place = {name: at for at, name in enumerate(nx.lexicographical_topological_sort(ahead, key=usual.index))}
    ahead.add_edges_from((name, target) for name in usual for target in acig.targets(name, "instant"))
    parts = nx.condensation(ahead)
    members = {part: sorted(parts.nodes[part]["members"], key=place.__getitem__) for part in parts}
    order = nx.lexicographical_topological_sort(parts, key=lambda part: place[members[part][0]])
    return [tuple(map(case, members[part])) for part in order]


def chain(cases: Sequence[Case], *, labelled: bool = False) -> t.Block:
    """`if`, `else if`, and for a last case without tests `else`."""
    block: t.Block = ()
    else_span = None
    for case in reversed(cases):
        comments = case.cluster.source.comments
        body = (replace(case.body[0], comments=comments + case.body[0].comments), *case.body[1:]) if case.body else ()
        if labelled and body:
            body = (replace(body[0], comments=(f"# {case.cluster.name}", *body[0].comments)), *body[1:])
        block, else_span = (
            ((t.If(case.test, body, block, else_span),), None) if case.tests else (body, case.cluster.span)
        )
    return block


def loop(stage: Stage, tests: Sequence[t.Expr], *, labelled: bool = False) -> t.While:
    """`tests` say, for each case, whether it is enabled."""
    cases = stage if stage[1:] else (replace(stage[0], tests=()),)
    return t.While(t.join_tests("or", tests), chain(cases, labelled=labelled))

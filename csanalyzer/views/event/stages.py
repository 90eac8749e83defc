"""Puts the contingent clusters of an event into a sequence of loops that runs them just as `run` does.

A graph has an edge from one cluster to another if it may enable the other, or if both may hold together and `run` then
takes it first. Its strongly connected components, in topological order, are the stages. Each is a loop that runs its
first case that holds, for as long as one does.

Why it is sound: no edge leads back to an earlier stage. So a finished stage stays disabled, and a cluster of a later
stage never goes before one that is enabled in the current stage. Where the priorities and the order of the file form a
cycle, all clusters make one stage, and each also tests that nothing which outranks it holds.

Example: `cluster one when a { a = false b = true }` and `cluster two when b { b = false }` make two stages:

    while a { a = false  b = true }
    while b { b = false }
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import networkx as nx

from csanalyzer.analysis.graph.acig import Acig
from csanalyzer.model.core import Cluster
from csanalyzer.syntax import tree as t


@dataclass(frozen=True)
class Case:
    """A contingent cluster as one branch inside an event: it runs `body` if all of `tests` hold."""

    cluster: Cluster
    tests: tuple[t.Expr, ...]
    body: t.Block

    @property
    def test(self) -> t.Expr:
        return t.join_tests("and", self.tests)


# A stage is a loop that runs the first of its cases that holds, until none does. No later stage can enable it again.
Stage = tuple[Case, ...]


def stages(acig: Acig, clusters: Sequence[Cluster], together: Callable[[Cluster, Cluster], bool]) -> list[Stage]:
    """Return the stages in which the clusters run. `together` tells whether two conditions may hold at once."""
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

    # If priorities and the order of the file form a cycle, each case must test that nothing which outranks it holds.
    if not nx.is_directed_acyclic_graph(ahead):
        return [tuple(case(name, usual) for name in usual)]
    place = {name: at for at, name in enumerate(nx.lexicographical_topological_sort(ahead, key=usual.index))}
    ahead.add_edges_from((name, target) for name in usual for target in acig.targets(name, "instant"))
    parts = nx.condensation(ahead)
    members = {part: sorted(parts.nodes[part]["members"], key=place.__getitem__) for part in parts}
    order = nx.lexicographical_topological_sort(parts, key=lambda part: place[members[part][0]])
    return [tuple(map(case, members[part])) for part in order]


def chain(cases: Sequence[Case], *, labelled: bool = False) -> t.Block:
    """Write cases as `if` and `else if`, with `else` for a last case that has no tests.

    With `labelled`, each branch begins with the name of its cluster as a comment.
    """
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
    """Write a stage as a `while`. `tests` has the condition of each case, and the loop goes on while one holds."""
    cases = stage if stage[1:] else (replace(stage[0], tests=()),)
    return t.While(t.join_tests("or", tests), chain(cases, labelled=labelled))

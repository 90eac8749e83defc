"""Checks the `priority` declarations, and works out the order among clusters that they give."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from csanalyzer.frontend.checking.errors import ErrorLog
from csanalyzer.frontend.checking.fitting import Fitter
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.model.core import Cluster
from csanalyzer.syntax import tree as t

_Ranked = tuple[str, str, t.Priority]  # a cluster, one that it outranks, and the line that says so


def known_cluster(name: t.Name, clusters: Mapping[str, Cluster], errors: ErrorLog) -> bool:
    """Is there a cluster of that name? If not, that is reported."""
    if name.id not in clusters:
        errors.unknown("cluster", name.id, name.span, clusters, "name a cluster, an event, an activity or a step")
    return name.id in clusters


def apply_priorities(
    declarations: Iterable[t.Decl], clusters: dict[str, Cluster], fitter: Fitter, errors: ErrorLog
) -> dict[str, frozenset[str]]:
    """Returns, for each cluster, all the clusters that it outranks.

    It also stores the key of each `priority ... by` in that cluster's entry of `clusters`.
    """
    steps: list[_Ranked] = []
    for decl in declarations:
        if not isinstance(decl, t.Priority) or not all([known_cluster(name, clusters, errors) for name in decl.names]):  # noqa: C419
            continue
        if decl.key:
            cluster = clusters[decl.names[0].id]
            if cluster.key:
                errors.mistyped(f"`{cluster.name}` has a key already", decl.span, "combine the two in one expression")
            key = fitter.ranking(decl.key, Context("priority key").bind_all(cluster.params), "`priority`")
            clusters[cluster.name] = replace(cluster, key=key)
        steps += reversed([(higher.id, lower.id, decl) for higher, lower in pairwise(decl.names)])
    try:
        return _closure(clusters, steps)
    except CycleError:
        _report_cycles(clusters, steps, errors)
        return dict.fromkeys(clusters, frozenset())


def _report_cycles(names: Iterable[str], steps: Sequence[_Ranked], errors: ErrorLog) -> None:
    """Report each pair that closes a cycle among the pairs before it."""
    below: dict[str, set[str]] = {name: set() for name in names}
    for higher, lower, decl in steps:
        reached, stack = {lower}, [lower]
        while stack:
            stack += (more := below[stack.pop()] - reached)
            reached |= more
        if higher in reached:
            message = f"priorities form a cycle: `{higher}` would outrank itself"
            errors.mistyped(message, decl.span, "remove one step of the cycle")
        else:
            below[higher].add(lower)


def _closure(names: Iterable[str], steps: Sequence[_Ranked]) -> dict[str, frozenset[str]]:
    """Returns, for each cluster, all that it outranks directly or not. Raises `CycleError` if there is a cycle."""
    next_below: dict[str, list[str]] = {name: [] for name in names}
    for higher, lower, _ in steps:
        next_below[higher].append(lower)
    below: dict[str, frozenset[str]] = dict.fromkeys(next_below, frozenset())
    for name in TopologicalSorter(next_below).static_order():
        below[name] = frozenset(next_below[name]).union(*(below[lower] for lower in next_below[name]))
    return below

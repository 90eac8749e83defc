"""The action cluster interaction graph (ACIG) and its subgraphs as text, JSON, DOT and Mermaid."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from csanalyzer.analysis.graph.acig import VIEWS, Acig, View
from csanalyzer.analysis.questions import Edge
from csanalyzer.output import pictures
from csanalyzer.output.checked import printable

Reasons = Mapping[Edge, tuple[str, Sequence[str]]]  # why each dropped edge is impossible, and the facts used
_ARROWS = {"instant": "-->", "delayed": "..>"}


def _edge(edge: Edge) -> dict[str, str]:
    return {"from": edge.source, "to": edge.target, "kind": edge.kind}


def as_json(acig: Acig, view: View | None, reasons: Reasons | None) -> str:
    data: dict[str, Any] = {
        "version": 1,
        "clusters": [{"name": name, "kind": cluster.kind} for name, cluster in acig.model.clusters.items()],
        "edges": [_edge(edge) for edge in acig.edges],
        "views": {one: acig.subgraphs(one) for one in ([view] if view else VIEWS)},
    }
    if reasons is not None:
        data["dropped"] = [
            {**_edge(edge), "reason": why, "facts": list(facts)} for edge, (why, facts) in reasons.items()
        ]
    return json.dumps(data, indent=2)


def _adjacency(edges: Iterable[Edge], labels: Mapping[str, str], spoken: Callable[[str], str]) -> Iterator[str]:
    """Yields a line for each cluster in `labels`, with the targets of its edges. `spoken` gives their names."""
    width = max(map(len, labels.values()), default=0)
    targets: dict[tuple[str, str], list[str]] = {}
    for edge in edges:
        targets.setdefault((edge.source, edge.kind), []).append(spoken(edge.target))
    for name, label in labels.items():
        arrows = (
            f"{arrow} {', '.join(targets[name, kind])}" for kind, arrow in _ARROWS.items() if (name, kind) in targets
        )
        yield f"  {label:{width}}  {'  '.join(arrows)}".rstrip()


def as_text(acig: Acig, view: View | None, reasons: Reasons | None) -> str:
    clusters, spoken, lines = acig.model.clusters, cache(lambda name: printable(acig.model.hierarchy.spoken(name))), []
    if view is None:
        delayed, width = sum(edge.kind == "delayed" for edge in acig.edges), max(len(spoken(name)) for name in clusters)
        lines.append(
            f"ACIG of {acig.model.name}: {len(acig.edges) - delayed} instant (-->) and {delayed} delayed (..>) edges"
        )
        labels = {name: f"{spoken(name):{width}}  {one.kind}" for name, one in clusters.items()}
        lines += _adjacency(acig.edges, labels, spoken)
        for one in VIEWS:
            subgraphs = {f"{spoken(head)}:": names for head, names in acig.subgraphs(one).items()}
            width = max(map(len, subgraphs), default=0)
            lines += ["", f"{one.capitalize()} subgraphs"]
            lines += [f"  {head:{width}} {', '.join(map(spoken, names))}" for head, names in subgraphs.items()]
    else:
        for head, names in acig.subgraphs(view).items():
            lines += [*[""] * bool(lines), f"{view} {spoken(head)}"]
            lines += _adjacency(acig.edges_of(view, names), {name: spoken(name) for name in names}, spoken)
    return "\n".join(lines + _explanation(acig, reasons, ""))


def _explanation(acig: Acig, reasons: Reasons | None, comment: str) -> list[str]:
    """Returns the lines of `--explain`, each behind the prefix `comment`."""
    if reasons is None:
        return []
    lines = ["", "Edges proved impossible" if reasons else "No edge was proved impossible."]
    for edge, (why, facts) in reasons.items():
        lines += [f"  {edge.source} {_ARROWS[edge.kind]} {edge.target}: {why}", *(f"      {fact}" for fact in facts)]
    return [comment + printable(acig.model.hierarchy.spoken(line)) for line in lines if line or not comment]


def as_dot(acig: Acig, view: View | None, reasons: Reasons | None) -> str:
    return "\n".join([pictures.as_dot(pictures.picture(acig, view)), *_explanation(acig, reasons, "// ")])


def as_mermaid(acig: Acig, view: View | None, reasons: Reasons | None) -> str:
    # Mermaid obeys a directive, `%%{...}%%`, even inside a comment.
    comments = (line.replace("%%{", "%% {") for line in _explanation(acig, reasons, "%% "))
    return "\n".join([pictures.as_mermaid(pictures.picture(acig, view)), *comments])

"""The ACIG and its subgraphs as text, JSON, DOT and Mermaid."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from csanalyzer.analysis.acig import VIEWS, Acig, View
from csanalyzer.analysis.questions import Edge

Reasons = Mapping[Edge, tuple[str, Sequence[str]]]
_ARROWS = {"instant": "-->", "delayed": "..>"}
_DOT_SHAPES = {"determined": "shape=box", "contingent": "shape=ellipse", "mixed": "shape=hexagon"}
_MERMAID_SHAPES = {"determined": '["{}"]', "contingent": '(["{}"])', "mixed": '{{{{"{}"}}}}'}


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


def _adjacency(names: Iterable[str], edges: Sequence[Edge], labels: Mapping[str, str]) -> Iterator[str]:
    width = max(map(len, labels.values()), default=0)
    for name in names:
        targets = (
            (arrow, [e.target for e in edges if (e.source, e.kind) == (name, kind)]) for kind, arrow in _ARROWS.items()
        )
        arrows = "  ".join(f"{arrow} {', '.join(found)}" for arrow, found in targets if found)
        yield f"  {labels[name]:{width}}  {arrows}".rstrip()


def as_text(acig: Acig, view: View | None, reasons: Reasons | None) -> str:
    clusters, lines = acig.model.clusters, []
    if view is None:
        delayed, width = sum(edge.kind == "delayed" for edge in acig.edges), max(map(len, clusters))
        lines.append(
            f"ACIG of {acig.model.name}: {len(acig.edges) - delayed} instant (-->) and {delayed} delayed (..>) edges"
        )
        lines += _adjacency(
            clusters, acig.edges, {name: f"{name:{width}}  {one.kind}" for name, one in clusters.items()}
        )
        for one in VIEWS:
            subgraphs = acig.subgraphs(one)
            width = max(map(len, subgraphs), default=0) + 1
            lines += ["", f"{one.capitalize()} subgraphs"]
            lines += [f"  {head + ':':{width}} {', '.join(names)}" for head, names in subgraphs.items()]
    else:
        for head, names in acig.subgraphs(view).items():
            lines += [
                *[""] * bool(lines),
                f"{view} {head}",
                *_adjacency(names, acig.edges_of(view, names), {n: n for n in names}),
            ]
    return "\n".join(lines + _explanation(reasons, ""))


def _explanation(reasons: Reasons | None, comment: str) -> list[str]:
    if reasons is None:
        return []
    lines = ["", "Edges proved impossible" if reasons else "No edge was proved impossible."]
    for edge, (why, facts) in reasons.items():
        lines += [f"  {edge.source} {_ARROWS[edge.kind]} {edge.target}: {why}", *(f"      {fact}" for fact in facts)]
    return [f"{comment}{line}" for line in lines if line or not comment]


def _parts(acig: Acig, view: View | None) -> Iterator[tuple[str | None, dict[str, str], Sequence[Edge]]]:
    """Each subgraph with its own copies of the nodes, under ids that no name of the model can disturb."""
    groups: Mapping[Any, list[str]] = acig.subgraphs(view) if view else {None: list(acig.model.clusters)}
    for at, (title, names) in enumerate(groups.items()):
        ids = {name: f"g{at}n{place}" if view else f"n{place}" for place, name in enumerate(names)}
        yield title, ids, acig.edges_of(view, names) if view else acig.edges


def as_dot(acig: Acig, view: View | None, reasons: Reasons | None) -> str:
    lines = [f'digraph "{acig.model.name}" {{']
    for at, (title, ids, edges) in enumerate(_parts(acig, view)):
        body = [f'{ids[name]} [label="{name}", {_DOT_SHAPES[acig.model.clusters[name].kind]}];' for name in ids]
        body += [f"{ids[e.source]} -> {ids[e.target]}{' [style=dashed]' * (e.kind == 'delayed')};" for e in edges]
        if title:
            body = [f"subgraph cluster_{at} {{", f'  label="{view} {title}";', *(f"  {line}" for line in body), "}"]
        lines += [f"  {line}" for line in body]
    return "\n".join([*lines, "}", *_explanation(reasons, "// ")])


def as_mermaid(acig: Acig, view: View | None, reasons: Reasons | None) -> str:
    lines = ["flowchart TD"]
    for at, (title, ids, edges) in enumerate(_parts(acig, view)):
        body = [ids[name] + _MERMAID_SHAPES[acig.model.clusters[name].kind].format(name) for name in ids]
        body += [f"{ids[e.source]} {'-.->' if e.kind == 'delayed' else '-->'} {ids[e.target]}" for e in edges]
        if title:
            body = [f'subgraph g{at} ["{view} {title}"]', *(f"  {line}" for line in body), "end"]
        lines += [f"  {line}" for line in body]
    return "\n".join(lines + _explanation(reasons, "%% "))

"""What a drawing of the action cluster interaction graph shows, and that as DOT and Mermaid.

Nodes and boxes have ids of their own, so no text of the model stands outside a label.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from csanalyzer.analysis.graph.acig import Acig, View
from csanalyzer.model.core import Kind, Model
from csanalyzer.model.hierarchy import Part
from csanalyzer.output.checked import printable
from csanalyzer.syntax.printer import show_type

_LONGEST_LABEL = 60
_LONGEST_TITLE = 1_000  # Graphviz reads no string of more than 16,384 bytes
# What Mermaid would not show as it stands, even in quotes.
_MERMAID_SYNTAX = re.compile(
    r"""
    [^\w \[\].,]                     # HTML, entities, icons, formulas and most of Markdown
    | \b_+                           # Markdown's emphasis
    | ^[ ] | \.(?=[ ]) | (?<=\d)\.$  # its indented code and numbered lists
    | (?<=www)\.                     # its bare links
    | (?<=direction)[ ]              # a line with `direction LR` anywhere in it is taken for that statement
    """,
    re.VERBOSE,
)
_DOT_SHAPES = {"determined": "box", "contingent": "ellipse", "mixed": "hexagon"}
_MERMAID_SHAPES = {"determined": '["{}"]', "contingent": '(["{}"])', "mixed": '{{{{"{}"}}}}'}
# The colours of the outline and the inside of a flagged cluster.
_COLOURS = {
    "error": ("#c62828", "#fde3e1"),
    "warning": ("#b26a00", "#fff1cf"),
    "note": ("#1565c0", "#e1edfc"),
    "undecided": ("#7b45b5", "#f0e6fa"),
}


class Flag(NamedTuple):
    """Marks a cluster with the rules of its findings. `level` is the gravest severity, or "undecided"."""

    level: str
    rules: tuple[str, ...]
    link: str


class PictureNode(NamedTuple):
    id: str
    name: str
    kind: Kind
    flag: Flag | None
    boxed: bool = False  # it lies in the box of its component, so its label need not repeat that name

    @property
    def lines(self) -> tuple[str, ...]:
        label = _shortened(self.name.rpartition(".")[2] if self.boxed else self.name, _LONGEST_LABEL)
        return (label, *(self.flag.rules if self.flag else ()))


class Arrow(NamedTuple):
    source: PictureNode
    target: PictureNode
    delayed: bool


@dataclass(frozen=True)
class Box:
    """A frame with nodes, arrows and other frames in it: the whole picture, a subgraph, or a component."""

    id: str
    title: str
    nodes: Sequence[PictureNode]
    boxes: Sequence["Box"] = ()
    arrows: Sequence[Arrow] = ()

    def walk(self) -> Iterator["Box"]:
        yield self
        for box in self.boxes:
            yield from box.walk()

    @property
    def size(self) -> tuple[int, int]:
        """The numbers of its nodes and of its arrows, with those of the boxes inside."""
        return sum(len(box.nodes) for box in self.walk()), sum(len(box.arrows) for box in self.walk())


def _shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 3]}..."


def cluster_label(model: Model, name: str) -> str:
    """Returns the name that a reader knows a cluster by: its label if it has one, else its component's name for it."""
    return printable(model.labels.get(name) or model.hierarchy.spoken(name))


def whole_picture(acig: Acig, flags: Mapping[str, Flag] | None = None) -> Box:
    """Returns the whole graph, with a box for each component. `flags` marks clusters by their names."""
    model, numbers = acig.model, count()
    nodes = _nodes(model, list(model.clusters), "", flags)

    def box_of(part: Part) -> Box:
        indices = ", ".join(show_type(index.type) for index in part.indices)
        title = model.hierarchy.spoken(f"[{indices}]" if indices else "")
        own = [unboxed.pop(name)._replace(boxed=True) for name in part.clusters if name in unboxed]
        return Box(f"b{next(numbers)}", f"{part.name}{title}: {part.module}", own, list(map(box_of, part.parts)))

    unboxed = dict(nodes)
    boxes = [box_of(part) for part in model.hierarchy.root.parts]
    arrows = [Arrow(nodes[edge.source], nodes[edge.target], edge.kind == "delayed") for edge in acig.edges]
    return Box("", model.name, list(unboxed.values()), boxes, arrows)


def subgraph_pictures(acig: Acig, view: View, flags: Mapping[str, Flag] | None = None) -> Iterator[Box]:
    """Yields a box for each subgraph of a world view, each with its own copies of the nodes."""
    for at, (head, names) in enumerate(acig.subgraphs(view).items()):
        nodes = _nodes(acig.model, names, f"g{at}", flags)
        edges = acig.edges_of(view, names)
        arrows = [Arrow(nodes[edge.source], nodes[edge.target], edge.kind == "delayed") for edge in edges]
        title = acig.model.hierarchy.spoken(head) if view == "process" else cluster_label(acig.model, head)
        yield Box(f"g{at}", f"{view} {title}", list(nodes.values()), (), arrows)


def picture(acig: Acig, view: View | None) -> Box:
    """Returns the subgraphs of a world view as one picture, or without a view the whole graph."""
    return Box("", acig.model.name, (), list(subgraph_pictures(acig, view))) if view else whole_picture(acig)


def _nodes(model: Model, names: list[str], prefix: str, flags: Mapping[str, Flag] | None) -> dict[str, PictureNode]:
    return {
        name: PictureNode(
            f"{prefix}n{at}", cluster_label(model, name), model.clusters[name].kind, (flags or {}).get(name)
        )
        for at, name in enumerate(names)
    }


def _quoted(*lines: str) -> str:
    # Graphviz reads `\N` and `&lt;` in a label.
    shown = (printable(_shortened(line, _LONGEST_TITLE)) for line in lines)
    escaped = (line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in shown)
    return '"' + "\\n".join(escaped) + '"'


def as_dot(whole: Box, settings: Sequence[str] = (), places: Mapping[str, str] | None = None) -> str:
    """Returns DOT source that starts with `settings`. `places` has more attributes for each node and box, by id."""

    def lines(box: Box) -> Iterator[str]:
        for node in box.nodes:
            attributes = [f"label={_quoted(*node.lines)}", f"shape={_DOT_SHAPES[node.kind]}"]
            if flag := node.flag:
                attributes.append('color="{}", fillcolor="{}", penwidth=2'.format(*_COLOURS[flag.level]))
                attributes.append(f'class="{flag.level}", URL={_quoted(flag.link)}')
            yield f"{node.id} [{', '.join(attributes + ([places[node.id]] if places else []))}];"
        for inner in box.boxes:
            yield f"subgraph cluster_{inner.id} {{"
            yield f"  label={_quoted(inner.title)};{f' graph [{places[inner.id]}];' if places else ''}"
            yield from (f"  {line}" for line in lines(inner))
            yield "}"
        yield from (f"{one.source.id} -> {one.target.id}{' [style=dashed]' * one.delayed};" for one in box.arrows)

    return "\n".join([f"digraph {_quoted(whole.title)} {{", *(f"  {one}" for one in (*settings, *lines(whole))), "}"])


def _coded(text: str) -> str:
    """Escapes a label for Mermaid, with character codes for all that could be syntax.

    An empty label would not parse, so it becomes a space.
    """
    # While it draws, Mermaid holds a character code as `ﬂ°...¶ß`, and then decodes those pairs wherever they stand. So
    # if a label has such a pair, an invisible word joiner is put between its two characters.
    text = re.sub("(?<=ﬂ)(?=°)|(?<=¶)(?=ß)", "\u2060", printable(text)) or " "
    return _MERMAID_SYNTAX.sub(lambda match: "".join(f"#{ord(char)};" for char in match[0]), text)


def as_mermaid(whole: Box) -> str:
    def lines(box: Box) -> Iterator[str]:
        for node in box.nodes:
            label = "<br>".join([_coded(node.lines[0]), *node.lines[1:]])
            yield node.id + _MERMAID_SHAPES[node.kind].format(label) + (f":::{node.flag.level}" if node.flag else "")
        for inner in box.boxes:
            yield from (
                f'subgraph {inner.id} ["{_coded(inner.title)}"]',
                *(f"  {line}" for line in lines(inner)),
                "end",
            )
        yield from (f"{one.source.id} {'-.->' if one.delayed else '-->'} {one.target.id}" for one in box.arrows)

    levels = {node.flag.level for box in whole.walk() for node in box.nodes if node.flag}
    styles = (
        f"classDef {level} stroke:{line},fill:{fill},color:#000"
        for level, (line, fill) in _COLOURS.items()
        if level in levels
    )
    return "\n".join(["flowchart TD", *(f"  {line}" for line in (*lines(whole), *styles))])

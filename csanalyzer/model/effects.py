"""What a piece of a model reads and writes."""

from dataclasses import dataclass

from csanalyzer.model.core import Cluster, Model, subject
from csanalyzer.syntax import tree as t


@dataclass(frozen=True)
class Effects:
    """`reads` and `writes` name attributes; `sets`, `cancels` and `counts` name signals."""

    reads: frozenset[str]
    writes: frozenset[str]
    sets: frozenset[str]
    cancels: frozenset[str]
    counts: frozenset[str]
    stops: bool

    def disturbs(self, other: "Effects") -> bool:
        """Can doing this change what the other does, or undo it?"""
        return bool(self.writes & (other.reads | other.writes) or self.cancels & other.sets)


def effects(model: Model, *roots: t.Node | None) -> Effects:
    reads, writes, sets, cancels, counts = set(), set(), set(), set(), set()
    targets: set[int] = set()
    stops = False
    for node in model.reach(*roots):
        match node:
            case t.Assign() | t.Action(verb="insert" | "remove") if subject(node).kind == "attribute":
                writes.add(subject(node).id)
                if (node.op == "=") if isinstance(node, t.Assign) else (node.verb == "insert"):
                    targets.add(id(subject(node)))
            case t.Action(verb="setalarm" | "schedule"):
                sets.add(subject(node).id)
            case t.Action(verb="cancel"):
                cancels.add(subject(node).id)
            case t.Name(kind="attribute") if id(node) not in targets:
                reads.add(node.id)
            case t.Name(kind="attribute"):
                targets.remove(id(node))
            case t.Call(kind="pending", args=(t.Name(id=signal), *_)):
                counts.add(signal)
            case t.Stop():
                stops = True
    return Effects(*map(frozenset, (reads, writes, sets, cancels, counts)), stops)  # type: ignore[call-arg,arg-type]


def cluster_effects(model: Model, cluster: Cluster) -> Effects:
    """Of the condition, the key and the actions together."""
    return effects(model, cluster.guard, cluster.key, *cluster.body)


def local_names(*roots: t.Node | None) -> set[str]:
    return {node.id for node in t.walk(*roots) if isinstance(node, t.Name) and node.kind == "local"}

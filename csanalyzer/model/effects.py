"""What a piece of a model reads and writes."""

from dataclasses import dataclass
from typing import NamedTuple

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


def only_added_to(model: Model, cluster: Cluster) -> set[str]:
    """The attributes that a cluster names only on the left of `+=` and `-=`."""
    nodes = list(model.reach(cluster.guard, cluster.key, *cluster.body))
    targets = {id(subject(node)) for node in nodes if isinstance(node, t.Assign) and node.op != "=" and _adds(node)}
    names = [node for node in nodes if isinstance(node, t.Name) and node.kind == "attribute"]
    return {name.id for name in names} - {name.id for name in names if id(name) not in targets}


def _adds(assignment: t.Assign) -> bool:
    value = t.bare(assignment.value)
    return isinstance(value, t.Sum) and isinstance(t.bare(value.terms[0]), t.Old)


class Access(NamedTuple):
    tested: frozenset[str]
    written: frozenset[str]


class Accesses(dict[str, Access]):
    """For each cluster, once it is asked for, the attributes that its condition reads and its actions change."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def __missing__(self, name: str) -> Access:
        cluster = self.model.clusters[name]
        self[name] = Access(effects(self.model, cluster.guard).reads, effects(self.model, *cluster.body).writes)
        return self[name]

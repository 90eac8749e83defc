"""What a piece of a model reads and writes."""

from dataclasses import dataclass
from typing import NamedTuple, assert_never

from csanalyzer.model.core import Cluster, Model, named_by, subject
from csanalyzer.model.primitives import effect_of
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
        """Does this code write an attribute that the other reads or writes, or cancel a signal that the other sets?"""
        return bool(self.writes & (other.reads | other.writes) or self.cancels & other.sets)


def effects(model: Model, *roots: t.Node | None) -> Effects:
    """Returns what evaluating or running the roots may read and change, in the functions that they call too."""
    reads, writes, sets, cancels, counts = (set[str]() for _ in range(5))
    targets: set[int] = set()  # the ids of the `Name` nodes that are only written to, and so are not reads
    stops = False
    for node in model.reach(*roots):
        if isinstance(node, t.Stmt):
            match stmt := t.any_statement(node):
                case t.Assign():
                    _note_write(subject(stmt), writes, targets if stmt.op == "=" else set())
                case t.Action():
                    match effect := effect_of(stmt):
                        case "insert" | "remove":
                            _note_write(subject(stmt), writes, targets if effect == "insert" else set())
                        case "set" | "cancel":
                            (sets if effect == "set" else cancels).add(subject(stmt).id)
                        case "observe" | "assert":
                            pass
                        case _:
                            assert_never(effect)
                case t.Stop():
                    stops = True
                case t.Let() | t.If() | t.For() | t.While() | t.After() | t.Loop() | t.Way() | t.Wait():
                    pass  # these have no effect of their own, and the walk visits their parts
                case t.StmtPlaceholder():
                    raise AssertionError(stmt)
                case _:
                    assert_never(stmt)
        elif t.is_name(node, "attribute"):
            if id(node) in targets:
                targets.remove(id(node))
            else:
                reads.add(node.id)
        elif t.is_call(node, "pending"):
            counts.add(named_by(node))
    return Effects(frozenset(reads), frozenset(writes), frozenset(sets), frozenset(cancels), frozenset(counts), stops)


def _note_write(place: t.Name, writes: set[str], targets: set[int]) -> None:
    if place.kind == "attribute":
        writes.add(place.id)
        targets.add(id(place))


def cluster_effects(model: Model, cluster: Cluster) -> Effects:
    """Returns the effects of a cluster's condition, priority key and actions together."""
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
    """Maps a cluster's name to the attributes that its condition reads and its actions write, computed on demand."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def __missing__(self, name: str) -> Access:
        cluster = self.model.clusters[name]
        self[name] = Access(effects(self.model, cluster.guard).reads, effects(self.model, *cluster.body).writes)
        return self[name]

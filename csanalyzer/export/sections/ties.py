"""Writes the tables by which the runtime breaks ties as `run` does."""

from collections.abc import Iterable, Mapping

from csanalyzer.export.writing.code import as_set, dictionary, listed
from csanalyzer.model.core import Cluster, Model


def priority_tables(model: Model, kinds: Mapping[str, str]) -> list[str]:
    """Write the tables `OUTRANKED_BY` and `STOPPING`, or nothing if no cluster is outranked, stops or has a key.

    `kinds` has the Python text that stands for each cluster. A priority is listed only between clusters that can tie:
    both have a signal, or both have a condition.
    """
    clusters = [model.clusters[name] for name in kinds]
    above = {one.name: [other.name for other in clusters if _outranks(model, other, one)] for one in clusters}
    outranked = [(kinds[name], as_set(kinds[one] for one in found)) for name, found in above.items() if found]
    stopping = [kinds[cluster.name] for cluster in clusters if cluster.stops]
    ranked = bool(outranked or stopping or any(cluster.key for cluster in clusters))
    return [
        "# In a tie, a step waits for those that outrank it, and one that stops goes first.",
        f"OUTRANKED_BY = {dictionary(outranked)}",
        f"STOPPING = {as_set(stopping)}",
    ] * ranked


def conditions_table(kinds: Iterable[str]) -> list[str]:
    """Write the table `CONDITIONS`. `kinds` has the Python text that stands for each cluster with a condition."""
    return ["# The steps that wait for a condition, in the order in which they go.", f"CONDITIONS = [{listed(kinds)}]"]


def _outranks(model: Model, a: Cluster, b: Cluster) -> bool:
    can_tie = (a.signal and b.signal) or (a.guard is not None and b.guard is not None)
    return bool(can_tie) and b.name in model.outranks[a.name]

"""How large a model is, which decides whether it is analysed as a whole or part by part.

Size picks strategies and budgets. It can make a question undecided, but never an answer wrong.
"""

from collections.abc import Iterable

from csanalyzer.model.core import Model
from csanalyzer.model.effects import cluster_effects
from csanalyzer.model.influence import steering_attributes
from csanalyzer.syntax import tree as t

LARGE = 48  # above this size, relating each cluster to every other takes longer than proving part by part
_ATTRIBUTES_PER_CLUSTER = 3  # so many attributes are taken to cost the prover what one cluster does
# Invariants are sought for attributes that only keep results if there are at most this many. Laws such as
# `arrived == served + waiting` are worth having, but their cost grows with the square of that number.
_MOST_RESULTS = 20


def size_of(model: Model) -> int:
    """Returns the number of clusters, or a third of the number of `relevant_attributes` if that is more."""
    if len(model.attributes) // _ATTRIBUTES_PER_CLUSTER <= len(model.clusters):
        return len(model.clusters)
    return max(len(model.clusters), len(relevant_attributes(model)) // _ATTRIBUTES_PER_CLUSTER)


def is_large(model: Model) -> bool:
    return size_of(model) > LARGE


def relevant_attributes(model: Model) -> frozenset[str]:
    """Returns the attributes for which invariants are sought.

    These are all that steer the model, and also those that only keep results, unless there are too many of them.
    """
    steering, used = steering_attributes(model), set[str]()
    for done in (cluster_effects(model, cluster) for cluster in model.clusters.values() if not cluster.initial):
        used |= done.reads | done.writes
    return steering | used if len(used - steering) <= _MOST_RESULTS else steering


def relevant_inputs(model: Model, relevant: Iterable[str]) -> frozenset[str]:
    """The inputs that a cluster, a claim, a report, an assumption or one of the `relevant` attributes rests on."""
    code = (part for one in model.clusters.values() for part in (*one.params, one.guard, one.key, *one.body))
    attributes = (model.attributes[name] for name in relevant)
    used = model.definitions(*code, *attributes, *model.invariants, *model.lives, *model.reports, *model.assumptions)
    return frozenset(one.name for one in used if isinstance(one, t.Input))

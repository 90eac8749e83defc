"""How large a model is, which decides whether it is analysed as a whole or part by part.

Size picks strategies and budgets. It can make a question undecided, but never an answer wrong.
"""

from csanalyzer.model.core import Model
from csanalyzer.model.effects import cluster_effects
from csanalyzer.model.influence import steering_attributes
from csanalyzer.syntax import tree as t

LARGE = 48  # above this size, relating each cluster to every other takes longer than proving part by part
_ATTRIBUTES_PER_CLUSTER = 3  # so many attributes are taken to cost the prover what one cluster does
# Laws about results, such as `arrived == served + waiting`, are worth having. But their cost grows with the square.
_MOST_RESULTS = 20


def size_of(model: Model) -> int:
    """The number of clusters, or its equivalent in the attributes on which questions depend, if that is more."""
    if len(model.attributes) // _ATTRIBUTES_PER_CLUSTER <= len(model.clusters):
        return len(model.clusters)
    return max(len(model.clusters), len(relevant_attributes(model)) // _ATTRIBUTES_PER_CLUSTER)


def is_large(model: Model) -> bool:
    return size_of(model) > LARGE


def relevant_attributes(model: Model) -> frozenset[str]:
    """Those that invariants are sought for: all that steer the model, and all that keep its results if they are few."""
    steering, used = steering_attributes(model), set[str]()
    for done in (cluster_effects(model, cluster) for cluster in model.clusters.values() if not cluster.initial):
        used |= done.reads | done.writes
    return steering | used if len(used - steering) <= _MOST_RESULTS else steering


def relevant_inputs(model: Model) -> frozenset[str]:
    """The inputs that a cluster, a claim, a report, an assumption or a relevant attribute rests on."""
    code = (part for one in model.clusters.values() for part in (*one.params, one.guard, one.key, *one.body))
    attributes = (model.attributes[name] for name in relevant_attributes(model))
    used = model.definitions(*code, *attributes, *model.invariants, *model.lives, *model.reports, *model.assumptions)
    return frozenset(one.name for one in used if isinstance(one, t.Input))

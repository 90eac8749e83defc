"""Shows what depends on what in a model with flows, without the clusters and attributes that lowering adds for them."""

from dataclasses import replace

from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.flows.laws import checked_flows
from csanalyzer.frontend.loader import load_tree
from csanalyzer.model.core import Cluster, Model
from csanalyzer.syntax import tree as t


def outline(model: Model) -> Model:
    """Returns the model with a cluster for each flow: for `level`, a cluster `level'` that adds the rate to it.

    The result is only for finding what is read and written, and must not be run. A model without flows is returned as
    it is.
    """
    if not model.flows:
        return model
    still = t.rewrite(model.written, lambda node: () if isinstance(node, t.Flow) else node)
    plain = load_tree(still, model.text, model.path)
    stated = tuple(node for node in t.walk(model.written) if isinstance(node, t.Flow))
    flows, rates = checked_flows(TypeChecker(replace(plain.file, declarations=plain.file.declarations + stated)))
    clusters = dict(plain.clusters)
    for flow, rate in zip(flows.values(), rates, strict=True):
        name, body = f"{flow.name}'", (t.Assign(t.Name(flow.name, "attribute"), "+=", rate),)
        clusters[name] = Cluster(name, (), None, None, body, None, t.Event(name, (), False, body, span=flow.span))
    return replace(plain, clusters=clusters, outranks=dict.fromkeys(clusters, frozenset()) | dict(plain.outranks))

"""Shows that two instances of one cluster can go in either order, because each keeps to its own index.

Why it is sound: when both may go next, nothing that outranks the cluster is enabled. So after one instance, only what
it sets off can have to go before the other. If all of that reads and writes at the index of the instance alone, stops
no run, and comes to an end, both orders do the same steps at each index. What none of it changes may be read anywhere.

Example: in `cluster clean(i: 1..n) when dirty[i] { dirty[i] = false; washes[i] += 1 }`, each use of what changes has
the index `i`, so the order does not matter for any n. With `last = i` added, the test fails, as it must.
"""

from collections.abc import Callable, Sequence

from csanalyzer.analysis.interactions import Interactions
from csanalyzer.analysis.questions import Edge
from csanalyzer.model.core import Cluster, does, subject
from csanalyzer.syntax import tree as t


def keep_apart(
    cluster: Cluster, interactions: Interactions, possible: Callable[[Edge], bool], instants_end: Callable[[], bool]
) -> bool:
    """Is it proved that two instances of the cluster whose conditions hold at once can go in either order?

    The caller must know that nothing can fault between steps. `possible` tells whether an edge is not ruled out.
    """
    model = interactions.model
    if cluster.key or interactions.stop_can_wait:
        return False
    # This list grows by all that the cluster can set off which would have to go before the other instance.
    ahead = [cluster.name]
    for name in ahead:
        for edge in interactions.edges[name]:
            first = edge.target in model.outranked_by[cluster.name] or model.clusters[edge.target].stops
            if edge.kind == "instant" and first and edge.target not in ahead and possible(edge):
                ahead.append(edge.target)
    done = [interactions.effects[name] for name in ahead]
    changed = {name for one in done for name in one.writes}
    cancelled = {name for one in done for name in one.cancels}
    size = len(cluster.params)

    def is_local(params: Sequence[t.Param], *roots: t.Node | None) -> bool:
        """Does this code use the `changed` attributes and `cancelled` alarms only at its own index?

        Its own index is given by the first of its `params`, as many as the cluster has.
        """
        own = [param.use() for param in params[:size]]

        def at_own(args: Sequence[t.Expr]) -> bool:
            return [t.bare(arg) for arg in args[:size]] == own

        indexed: set[int] = set()
        for node in t.walk(*roots):
            match node:
                case t.Index() if at_own(node.indices):
                    indexed.add(id(node.array))
                case t.Name(kind="attribute") if node.id in changed:
                    if id(node) not in indexed:
                        return False
                    indexed.remove(id(node))
                case t.Action() if does(node, "set", "cancel") and subject(node).id in cancelled:
                    if not at_own(node.args[1 if does(node, "cancel") else 2 :]):
                        return False
                case t.Call(kind="function"):
                    function = model.functions[node.name]
                    reads = (one.id for one in model.reach(function.body) if t.is_name(one, "attribute"))
                    if changed.intersection(reads) and not (
                        at_own(node.args) and is_local(function.params, function.body)
                    ):
                        return False
        return len(own) == size

    members = (model.clusters[name] for name in ahead)
    return (
        not any(one.stops for one in done)
        and all(is_local(one.params, one.guard, one.key, *one.body) for one in members)
        and (len(ahead) == 1 or instants_end())
    )

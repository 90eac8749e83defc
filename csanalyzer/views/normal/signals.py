"""Rewrites a model so that each timed cluster has a signal of its own.

Why it is sound: to set a signal is to set one alarm for each cluster that waits for it, in the order of the file. The
copies are set and cancelled together, in that order, and their arguments are evaluated once, so nothing draws twice.
`pending` is the greatest count of any waiter, before and after.

Example: if the clusters `a` and `b` both wait for `bell`, then `b` gets `bell_b`, and `setalarm(bell, negexp(1))`
becomes

    let delay = negexp(1)  setalarm(bell, delay)  setalarm(bell_b, delay)
"""

from dataclasses import replace

from csanalyzer.model.core import Cluster, Model
from csanalyzer.syntax import tree as t
from csanalyzer.views.editing import Names, declared_signal, evaluated_once, naming, reloaded, signal_of


def waiting_on(cluster: Cluster, signal: str) -> t.Expr:
    """Return the condition by which a cluster waits for a signal, with its parameters as the arguments."""
    return t.Call(signal, tuple(param.use() for param in cluster.params)) if cluster.params else t.Name(signal)


def further_condition(cluster: Cluster) -> tuple[t.Expr, ...]:
    """Return the conjuncts of a cluster's condition as they are written, other than its signal."""
    parts = t.conjuncts(cluster.source.condition) if isinstance(cluster.source, t.ClusterDecl) else ()
    tested = {part.span for part in t.conjuncts(cluster.guard)}
    return tuple(part for part in parts if not cluster.signal or part.span in tested)


def one_waiter_each(model: Model) -> Model:
    """Return the model with a signal of its own for each cluster that shared one with other clusters."""
    names = Names(model)
    copies = {
        signal: {
            waiter.name: names.fresh(f"{signal}_{waiter.name}") if at else signal for at, waiter in enumerate(waiters)
        }
        for signal, waiters in model.waiters.items()
        if waiters[1:]
    }
    # An event is the signal of its own name, so it must keep the original signal and leave the copies to the others.
    for signal, own in copies.items():
        if isinstance(model.clusters.get(signal, model.initialization).source, t.Event) and signal in own:
            first = next(iter(own))
            own[first], own[signal] = own[signal], own[first]

    def change(node: t.Node) -> t.Node | tuple[t.Node, ...]:
        signal = signal_of(node, model)
        if isinstance(node, t.Action) and signal in copies:
            lets, action = evaluated_once(
                node, names, ["delay"] * (node.verb != "cancel") + ["argument"] * len(node.args)
            )
            bare = replace(action, comments=(), remark=None)
            return (*lets, *(naming(bare if at else action, copy) for at, copy in enumerate(copies[signal].values())))
        if isinstance(node, t.Call) and signal in copies:
            return t.builtin("max", *(naming(node, copy) for copy in copies[signal].values()))
        if isinstance(node, t.ClusterDecl) and (cluster := model.clusters[node.name]).signal in copies:
            own = waiting_on(cluster, copies[cluster.signal][node.name])
            return replace(node, condition=t.join_tests("and", (own, *further_condition(cluster))))
        declared = model.signals.get(node.name) if isinstance(node, t.Event) else declared_signal(node, model)
        if declared and declared.name in copies:
            added = (copy for copy in copies[declared.name].values() if copy != declared.name)
            return (node, *(t.Signal(copy, declared.params, declared.multi) for copy in added))
        return node

    return reloaded(model, t.rewrite(model.file, change)) if copies else model

"""Rewrites each contingent cluster with parameters into one without, which picks its own instance.

Why it is sound: the new condition holds just if that of some instance does. `run` takes the enabled instance with the
least key, and of equals the first in the order of the parameters. `argmin` also gives the first of equals, so one
`argmin` for each parameter in turn picks that same instance.

Example: `cluster mend(i: 1..3) when broken[i] { ... }` becomes

    cluster mend when for some i in 1..3: broken[i] { let i = argmin(i in 1..3 where broken[i]: 0) ... }
"""

from collections.abc import Collection
from dataclasses import replace

from csanalyzer.frontend.processes.steps import let
from csanalyzer.model.core import Model
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import substituted
from csanalyzer.views.editing import ZERO, keys_of, reloaded
from csanalyzer.views.normal.conditions import for_any, with_key


def without_instances(model: Model, faulting: Collection[str]) -> Model:
    """Return the model with no parameters or keys on its contingent clusters.

    The conditions and keys of the clusters in `faulting` are still evaluated for every instance.
    """
    plain = {cluster.name for cluster in model.guarded if cluster.kind == "contingent"}
    keys = keys_of(model.file)

    def change(node: t.Node) -> t.Node | tuple[t.Node, ...]:
        if isinstance(node, t.Priority) and node.key and node.names[0].id in plain:
            return ()
        if not (isinstance(node, t.ClusterDecl) and node.name in plain):
            return node
        # The type `bool` is put in as checked, since after `in` its name could be read as the name of a queue.
        pairs = zip(node.params, model.clusters[node.name].params, strict=True)
        params = tuple(replace(one, type=known.type) if known.type == t.BOOL else one for one, known in pairs)
        key = keys.get(node.name) or ZERO
        lets = tuple(let(param.symbol, _first(params[at:], node.condition, key)) for at, param in enumerate(params))
        condition = for_some(params, node.condition)
        if node.name in faulting:
            condition = with_key(node.condition, keys.get(node.name))
            for param in reversed(params):
                condition = for_any(param, param.type, condition)
        return replace(node, params=(), condition=condition, body=lets + node.body)

    changes = any(model.clusters[name].params or name in keys for name in plain)
    return reloaded(model, t.rewrite(model.file, change)) if changes else model


def for_some(params: tuple[t.Param, ...], test: t.Expr) -> t.Expr:
    """Return the test inside a `for some` for each parameter, the first outermost."""
    for param in reversed(params):
        test = t.Aggregate("some", param, param.type, None, test)
    return test


def _first(params: tuple[t.Param, ...], test: t.Expr, key: t.Expr) -> t.Expr:
    """Return an expression for the value of `params[0]` in the instance that passes `test` and has the least key."""
    least = key
    for at in reversed(range(1, len(params))):
        least = substituted(least, {params[at].symbol: _first(params[at:], test, key)})
    return t.Aggregate("argmin", params[0], params[0].type, for_some(params[1:], test), least)

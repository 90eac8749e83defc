"""Makes the choice among due alarms a matter of conditions, where priorities cannot say it.

The cluster that raises the alarm of a mixed stop cluster does not stop, but must go first as if it did. A priority
is transitive and this rule is not. At worst, every due alarm is raised first, and then one at a time gets a turn.
"""

from collections.abc import Collection
from dataclasses import replace

from csanalyzer.model.core import Model
from csanalyzer.syntax import tree as t
from csanalyzer.views.editing import ZERO, Names, reloaded
from csanalyzer.views.normal.signals import one_waiter_each, waiting_on
from csanalyzer.views.normal.timed import as_clusters


def with_mixed_stops(model: Model, stoppers: Collection[str]) -> Model:
    """Each of these timed stop clusters becomes a mixed one, so that none of them goes first by its own right."""
    model = reloaded(model, as_clusters(model))

    def change(node: t.Node) -> t.Node:
        if isinstance(node, t.ClusterDecl) and node.name in stoppers and not model.clusters[node.name].guard:
            return replace(node, condition=t.Logic("and", (node.condition, t.truth(True))))
        return node

    return reloaded(model, t.rewrite(model.file, change))


def in_turns(model: Model, timed: Collection[str]) -> Model:
    """Of a model without mixed clusters. Each of these timed ones becomes mixed, and waits for a turn."""
    model = reloaded(model, as_clusters(model))
    names = Names(model)
    turn, choose, idle = t.Name(names.fresh("turn")), t.Name(names.fresh("choose")), names.fresh("no_turn")
    again = (t.Action("cancel", (choose,)), t.Action("setalarm", (choose, ZERO)))
    ending = t.Assign(turn, "=", t.truth(False))

    def change(node: t.Node) -> t.Node | tuple[t.Node, ...]:
        if not isinstance(node, t.ClusterDecl) or node.name not in timed:
            return node
        cluster = model.clusters[node.name]
        due = waiting_on(cluster, str(cluster.signal))
        return (
            replace(node, condition=t.Logic("and", (due, turn)), body=(ending, *again, *node.body)),
            t.ClusterDecl(names.fresh(f"ask_{node.name}"), node.params, due, again),
        )

    added = (
        t.Attribute(turn.id, (), t.BOOL, t.truth(False), comments=("# Due alarms are raised, and then go in turns.",)),
        t.Event(choose.id, (), False, (t.Assign(turn, "=", t.truth(True)),)),
        t.ClusterDecl(idle, (), turn, (ending,)),
        *(t.Priority((t.Name(name), choose, t.Name(idle))) for name in timed),
    )
    file = t.rewrite(model.file, change)
    return one_waiter_each(reloaded(model, replace(file, declarations=file.declarations + added)))

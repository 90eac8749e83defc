"""Makes the choice among due alarms a matter of conditions, where priorities cannot express it.

The cluster that raises the alarm of a mixed stop cluster does not stop, but must go first as if it did. A priority is
transitive and this rule is not. So at worst every due alarm is raised first, and then one at a time gets a turn.

Why it is sound: the added event `choose` is outranked by all these alarms, so it gives a turn only when every one that
is due has been raised. They then compete as raised alarms, among which `mixed` can express the order of `run` by
conditions. The one that runs ends the turn and asks for the next. All this takes no time.

Example: `event e { x = 1 }` becomes the following, and a second waiter on its signal asks for the first turn.

    cluster e when e and turn { turn = false  cancel(choose)  setalarm(choose, 0)  x = 1 }
    event choose { turn = true }
    cluster no_turn when turn { turn = false }
    priority e > choose > no_turn
"""

from collections.abc import Collection
from dataclasses import replace

from csanalyzer.model.core import Model
from csanalyzer.syntax import tree as t
from csanalyzer.views.editing import ZERO, Names, reloaded
from csanalyzer.views.normal.signals import one_waiter_each, waiting_on
from csanalyzer.views.normal.timed import as_clusters


def with_mixed_stops(model: Model, stoppers: Collection[str]) -> Model:
    """Return the model with each cluster in `stoppers` made a mixed one, by adding `and true` where it is determined.

    After `mixed` has split them, no alarm of theirs goes first merely because its cluster stops.
    """
    model = reloaded(model, as_clusters(model))

    def change(node: t.Node) -> t.Node:
        if isinstance(node, t.ClusterDecl) and node.name in stoppers and not model.clusters[node.name].guard:
            return replace(node, condition=t.Logic("and", (node.condition, t.truth(True))))
        return node

    return reloaded(model, t.rewrite(model.file, change))


def in_turns(model: Model, timed: Collection[str]) -> Model:
    """Make each of the `timed` clusters a mixed one that waits for a turn. The model must have no mixed cluster."""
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

"""Lowers the steps of a flat model (`after`, `hold`) to events before the traps go in, where the traps need that.

A trap on a step needs the step's event and its parameters. And `cancel` and `pending` tell steps apart by their first
locals, which a trap or a message must not disturb. In other models the steps are left to the usual lowering.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeGuard

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.modules.structure.layout import Layout, parameter
from csanalyzer.frontend.modules.translation.output import PlacedTrap, TranslationNotes
from csanalyzer.frontend.processes.lowering import lowered
from csanalyzer.frontend.processes.steps import let, placed, uses
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import renumbered

Completion = Callable[[Sequence[t.Decl]], tuple[t.Decl, ...]]


def with_steps_lowered(
    file: t.File, traps: list[PlacedTrap], layout: Layout, notes: TranslationNotes, completed: Completion
) -> tuple[t.File, list[PlacedTrap]]:
    """Returns the file and the traps, with the file's steps lowered to events if that cannot wait until later.

    `completed` adds the generated types and functions that the declarations need.
    """
    addressed = _addressed(file, *(trap.decl for trap in traps))
    trapped, inside = {}, set()
    for trap in traps:
        cluster = trap.instance.members.clusters[trap.cluster]
        if isinstance(cluster, t.After | t.Way):
            trapped[layout.flat(trap.instance, trap.cluster)] = len(trap.instance.variables)
        steps = (node.name for node in t.walk(cluster) if isinstance(node, t.After) and node.name)
        inside |= {layout.flat(trap.instance, name) for name in steps}
    orders = {
        span: order
        for name, places in notes.orders.items()
        for span, order in places.items()
        if name in trapped or any(at != place for at, place in enumerate(order[: addressed.get(name, 0)]))
    }
    # Lower early if a step is trapped, if a message has reordered the locals that `cancel` or `pending` name it by, or
    # if a trap would put locals of its own among those.
    if not (trapped or orders or inside & addressed.keys()):
        return file, traps
    counts = {name: max(addressed.get(name, 0), trapped.get(name, 0)) for name in (*addressed, *trapped)}
    # Only the lowering knows what `start` and `activate` become. So each of those in a trap is put into a temporary
    # event, its *carrier*, which is lowered with the file and then taken out again.
    carriers = {
        _key(node): _carrier(node, layout)
        for node in t.walk(*(trap.decl for trap in traps))
        if _addresses_process(node)
    }
    declarations = (*completed(file.declarations), *carriers.values())
    file, errors = lowered(replace(file, declarations=declarations), counts, orders)
    layout.errors += errors
    file = renumbered(file, layout.serials)  # so that its locals cannot clash with those of the traps
    names = {event.name: action for action, event in carriers.items()}
    events = {names[one.name]: one for one in file.declarations if isinstance(one, t.Event) and one.name in names}
    rest = (one for one in file.declarations if not (isinstance(one, t.Event) and one.name in names))
    return replace(file, declarations=tuple(rest)), [_with_actions(trap, events) for trap in traps]


def _addressed(*roots: t.Node) -> dict[str, int]:
    """Returns, by the name of a signal or step, the most arguments that any `cancel` or `pending` gives with it."""
    found: dict[str, int] = {}
    for node in t.walk(*roots):
        match node:
            case (
                t.Action(verb="cancel", args=(t.Name(id=step), *args))
                | t.Call(kind="pending", args=(t.Name(id=step), *args))
            ) if args:
                found[step] = max(len(args), found.get(step, 0))
    return found


def _addresses_process(node: t.Node) -> TypeGuard[t.Action]:
    return isinstance(node, t.Action) and node.verb in ("start", "activate")


def _key(action: t.Action) -> tuple[t.Action, Span]:
    return action, action.span  # equal actions at different places get a carrier each


def _carrier(action: t.Action, layout: Layout) -> t.Event:
    """Returns a temporary event that does only the action, with a parameter for each of its arguments."""
    params = tuple(parameter(layout.symbol(layout.names.fresh("given")), t.UNKNOWN) for _ in action.args[1:])
    body = (replace(action, args=(*action.args[:1], *uses(params))),)
    return placed(t.Event(layout.names.fresh("carrier"), params, True, body), action.span)


def _with_actions(trap: PlacedTrap, events: Mapping[tuple[t.Action, Span], t.Event]) -> PlacedTrap:
    """Returns the trap with each `start` and `activate` replaced by the lowered body of its carrier."""

    def change(node: t.Node) -> t.Node:
        if not _addresses_process(node):
            return node
        event = events[_key(node)]
        lets = (let(param.symbol, arg) for param, arg in zip(event.params, node.args[1:], strict=True))
        # The `if true` makes a block, so that later steps do not carry these locals.
        return placed(t.If(t.truth(True), (*lets, *event.body), written=False), node.span)

    return trap._replace(decl=t.rewrite(trap.decl, change))

"""Exports a model: converts it to the view that a target starts from, and calls the writer of that target."""

from collections.abc import Mapping
from dataclasses import replace

from csanalyzer.analysis.budget import Budget
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.simulator import refuse_unrunnable
from csanalyzer.export.checks import Checks
from csanalyzer.export.devs.atomic import AtomicProgram
from csanalyzer.export.devs.coupled import CoupledProgram
from csanalyzer.export.devs.units import Inseparable
from csanalyzer.export.events import EventProgram
from csanalyzer.export.processes.program import ProcessProgram
from csanalyzer.frontend.loader import load_text
from csanalyzer.model.core import INITIALIZATION, Model, subject
from csanalyzer.model.hazards import Hazards
from csanalyzer.model.size import is_large
from csanalyzer.syntax import tree as t
from csanalyzer.views.conversion import convert_model, is_all_processes, lost_doubts
from csanalyzer.views.editing import Names, event_names, reloaded
from csanalyzer.views.normal.parameters import depends_on_types
from csanalyzer.views.normal.timed import without_steps
from csanalyzer.views.rewrites import Conversion

_SETTING = ("setalarm", "schedule")
_WRITERS: Mapping[str, type[EventProgram | ProcessProgram | AtomicProgram]] = {
    "python": EventProgram,
    "simpy": ProcessProgram,
    "devs": AtomicProgram,
}


def export_model(model: Model, to: str, budget: Budget, *, simplify: bool) -> Conversion:
    """Return the program for the target `to`, with the rewrites and the warnings of the view that it was made from.

    Without `simplify`, the view is not simplified and the program keeps every check.
    """
    refuse_unrunnable(model, "convert")
    view, doubts = Conversion(""), lost_doubts(model)
    if to != "devs" and _is_large_net(model):
        # Converting a net would compare all pairs of transitions for no gain, as it runs within one instant.
        model = _as_processes(without_steps(model)) if to == "simpy" else model
        simplify = False
    elif (to == "python" and (simplify or model.guarded)) or (to == "simpy" and not _stands_as_written(model)):
        model = without_steps(model) if is_all_processes(model) else model
        view = convert_model(model, "event" if to == "python" else "process", budget, simplify=simplify)
        model = load_text(view.text, model.path)
    try:
        text, warnings = _written(model, to, Checks(model, budget if simplify else None))
    except OverflowError:
        raise Limit("a number in the model is more than a double can hold", "use a smaller unit") from None
    # A program does not check `live`, so a warning that the view has left one out does not apply.
    kept = (warning for warning in view.warnings if not warning.startswith("`live "))
    return replace(view, text=text, warnings=tuple(dict.fromkeys((*doubts, *kept, *warnings))))


def _written(model: Model, to: str, checks: Checks) -> tuple[str, list[str]]:
    """Return the text of a program and its warnings.

    For `devs`, components that cannot be coupled models are written as one atomic model, with a warning.
    """
    warnings = []
    if to == "devs" and model.hierarchy.root.parts:
        try:
            return CoupledProgram(model, checks).text(), []
        except Inseparable as error:
            warnings.append(f"the components make one atomic model, because {error}")
    return _WRITERS[to](model, checks).text(), warnings


def _stands_as_written(model: Model) -> bool:
    """Can the model's own processes become the generators, with no conversion to the process view?

    The model must consist of processes alone, and no `setalarm` may run their steps. Nor may a value depend on the type
    of a local: lowering gives other types to the counter of a `for` that waits, and to the arguments of a `start`.
    """
    bodies = (stmt for cluster in model.clusters.values() for stmt in cluster.body)
    return is_all_processes(model) and not depends_on_types(*bodies) and not _has_signalled_steps(model)


def _has_signalled_steps(model: Model) -> bool:
    """Can an alarm from a `setalarm` or `schedule` in the source run a step of a process?

    Such an alarm could come at any time and any number of times, but a generator goes on only from where it waits.
    """
    nodes = list(t.walk(model.written))
    conditions = {node.span for node in nodes if isinstance(node, t.Way) and node.kind == "until"}
    set_by_hand = (subject(node).id for node in nodes if isinstance(node, t.Action) and node.verb in _SETTING)
    return any(one.span in conditions for one in model.timed) or any(map(model.waiters.get, set_by_hand))


def _is_large_net(model: Model) -> bool:
    plain = not any(one.params or one.key or one.stops or model.outranks[one.name] for one in model.guarded)
    safe = not Hazards(model).may_fault(*(one.guard for one in model.guarded))
    return plain and safe and not model.timed and is_large(model)


def _as_processes(net: Model) -> Model:
    """Rewrite a net with a process for each transition, which waits for its condition in a loop."""
    names = event_names(net, Names(net))

    def change(node: t.Node) -> t.Node | tuple[t.Node, ...]:
        if isinstance(node, t.Live):  # a program ignores `live`, which may name a cluster that is renamed here
            return ()
        if not isinstance(node, t.ClusterDecl | t.Event):
            return node
        if isinstance(node, t.Event) or net.clusters[node.name].initial:
            return t.Process(INITIALIZATION, (), node.body)
        name = names[node.name]
        wait = t.Wait((t.Way("until", node.condition, name),))
        return t.Process(name, (), (t.Loop((wait, *node.body)),), comments=node.comments, remark=node.remark)

    return reloaded(net, t.rewrite(net.file, change))

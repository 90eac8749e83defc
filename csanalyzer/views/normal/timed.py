"""Converts between the two ways to write what an alarm sets off: a signal with its cluster, and an event.

Why it is sound: an event means just a signal and the one cluster that waits for it, with `schedule` for `setalarm`. So
only declarations and names change, and a name that would clash is replaced by a fresh one.

Example: `event e { x = 1 }` is `e: signal` with `cluster e when e { x = 1 }`.
"""

from dataclasses import replace

from csanalyzer.frontend.files import is_xml
from csanalyzer.model.core import Model
from csanalyzer.syntax import tree as t
from csanalyzer.views.editing import (
    Names,
    comments_of,
    declared_signal,
    event_names,
    naming,
    reloaded,
    sharing_events,
    signal_of,
    starting,
    with_built_ins,
)
from csanalyzer.views.normal.signals import waiting_on


def without_steps(model: Model) -> Model:
    """Return the model with its activities and processes lowered, printed and loaded again as a text of its own."""
    return reloaded(model, model.written if is_xml(model.text) else model.file)


def as_clusters(model: Model) -> t.File:
    """Return the source with a signal and a cluster for each event.

    The signal goes into the first object that shares the event.
    """
    names = Names(model)
    events = [cluster for cluster in model.timed if isinstance(cluster.source, t.Event)]
    taken = {*model.fixed, *model.attributes}
    hiding = {*taken, *model.functions}
    signals = {c.name: names.fresh(f"{c.name}Due") if c.name in hiding else c.name for c in events}
    homeless = {name: replace(model.signals[name], name=signal) for name, signal in signals.items()}

    def change(node: t.Node) -> t.Node | tuple[t.Node, ...]:
        match node:
            case t.Event():
                cluster = model.clusters[node.name]
                condition = waiting_on(cluster, starting(model).id if cluster.initial else signals[node.name])
                changed = t.ClusterDecl(node.name, node.params, condition, node.body)
                return replace(changed, comments=node.comments, remark=node.remark)
            case t.Action() if signal := signal_of(node, model):
                return naming(_reworded(node, "schedule", "setalarm"), signals.get(signal, signal))
            case t.Call() if signal := signal_of(node, model):
                return naming(node, signals.get(signal, signal))
            case t.Shares():
                own = [homeless.pop(n.id) for n in node.names if n.id in homeless and n.id not in taken]
                moved = {signal.name for signal in own}
                left = tuple(name for name in node.names if name.id in taken or signals.get(name.id) not in moved)
                if left:
                    return (replace(node, names=left), *own)
                return (replace(own[0], comments=node.comments, remark=node.remark), *own[1:])
        return node

    members = (file := t.rewrite(model.file, change)).declarations
    states = (at for at, decl in enumerate(members, 1) if isinstance(decl, t.Attribute | t.Signal))
    at = max(states, default=next(at for at, d in enumerate(members) if _has_cluster(d)))
    return replace(file, declarations=(*members[:at], *homeless.values(), *members[at:]))


def _has_cluster(decl: t.Decl) -> bool:
    return any(isinstance(node, t.ClusterDecl) for node in t.walk(decl))


class AsEvents:
    """Rewrites each determined cluster as an event. The rewritten model is the attribute `model`.

    Each such cluster must have a signal to itself, with the types of its parameters, as in the normal form.
    """

    def __init__(self, model: Model) -> None:
        self._old = model
        names = Names(model)
        self._clusters = event_names(model, names)
        self._heard = {str(cluster.signal): self._clusters[cluster.name] for cluster in model.timed}
        clashing = (name for name in model.signals if name not in self._heard and name in self._heard.values())
        self._signals = self._heard | {name: names.fresh(name) for name in clashing}
        self._comments = {name: comments_of(decl) for name, decl in model.signals.items()}
        self.model = reloaded(model, t.rewrite(with_built_ins(model), self._change))

    def _change(self, node: t.Node) -> t.Node | tuple[t.Node, ...]:
        model = self._old
        if signal := declared_signal(node, model):
            if signal.name in self._heard:
                return t.Shares((t.Name(signal.name),))
            assert isinstance(node, t.Signal | t.Attribute)
            return replace(node, name=self._signals.get(signal.name, signal.name))
        match node:
            case t.ClusterDecl() | t.Event() if model.clusters[node.name].signal:
                return self._event(node)
            case t.ClusterDecl():
                return replace(node, name=self._clusters[node.name])
            case t.Action() if (name := signal_of(node, model)) in self._signals:
                return naming(
                    _reworded(node, "setalarm", "schedule") if name in self._heard else node, self._signals[name]
                )
            case t.Call() if (name := signal_of(node, model)) in self._signals:
                return naming(node, self._signals[name])
            case t.Priority():
                return replace(node, names=tuple(t.Name(self._clusters[name.id]) for name in node.names))
            case t.Live():
                return replace(node, cluster=t.Name(self._clusters[node.cluster.id]))
            case t.Object():
                return replace(node, members=sharing_events(node, model, self._signals))
            case t.File():
                return replace(node, declarations=tuple(d for d in node.declarations if not isinstance(d, t.Shares)))
        return node

    def _event(self, source: t.ClusterDecl | t.Event) -> t.Event:
        cluster = self._old.clusters[source.name]
        signal = self._old.signals.get(str(cluster.signal))
        written = {param.name: param for param in source.params}
        params = tuple(written[param.name] for param in cluster.params)
        event = t.Event(self._clusters[source.name], params, bool(signal and signal.multi), source.body)
        return replace(
            event, comments=self._comments.get(str(cluster.signal), ()) + source.comments, remark=source.remark
        )


def _reworded(action: t.Action, old: t.Verb, new: t.Verb) -> t.Action:
    return replace(action, verb=new) if action.verb == old else action

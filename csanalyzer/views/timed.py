"""The two ways to write what an alarm sets off: a signal with its cluster, or an event."""

from dataclasses import replace

from csanalyzer.model.core import INITIALIZATION, Model
from csanalyzer.model.files import is_xml
from csanalyzer.syntax import tree as t
from csanalyzer.views.editing import Names, comments_of, declared_signal, naming, reloaded, sharing_events, signal_of
from csanalyzer.views.signals import waiting_on


def without_steps(model: Model) -> Model:
    """The text that activities and processes lower to, as a model of its own."""
    if is_xml(model.text):
        return reloaded(model, model.written)
    return model if model.file is model.written else reloaded(model, model.file)


def as_clusters(model: Model) -> t.File:
    """With a signal and a cluster for each event. The signal goes into the first object that shares the event."""
    names = Names(model)
    events = [cluster for cluster in model.timed if isinstance(cluster.source, t.Event)]
    taken = {*model.fixed, *model.attributes}
    signals = {c.name: names.fresh(f"{c.name}Due") if c.name in taken else c.name for c in events}
    homeless = {name: replace(model.signals[name], name=signal) for name, signal in signals.items()}

    def change(node: t.Node) -> t.Node | tuple[t.Node, ...]:
        match node:
            case t.Event():
                cluster = model.clusters[node.name]
                condition = waiting_on(cluster, signals.get(node.name, INITIALIZATION))
                changed = t.ClusterDecl(node.name, node.params, condition, node.body)
                return replace(changed, comments=node.comments, remark=node.remark)
            case t.Action() | t.Call() if (signal := signal_of(node, model)) is not None:
                node = _reworded(node, "schedule", "setalarm")
                return naming(node, signals.get(signal, signal))
            case t.Shares():
                own = [homeless.pop(n.id) for n in node.names if n.id in homeless and n.id not in taken]
                left = tuple(name for name in node.names if all(name.id != signal.name for signal in own))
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
    """`model` has an event for each determined cluster, which must have a signal to itself, with its types."""

    def __init__(self, model: Model) -> None:
        self._old = model
        self._names = names = Names(model)
        # An event is a signal, and would hide a built-in of its name.
        calls = {node.name for node in t.walk(model.file) if isinstance(node, t.Call)} - model.signals.keys()
        self._clusters = {
            name: names.fresh(name) if name.lower() == INITIALIZATION or (c.signal and name in calls) else name
            for name, c in model.clusters.items()
        } | {model.initialization.name: INITIALIZATION}
        self._heard = {str(cluster.signal): self._clusters[cluster.name] for cluster in model.timed}
        clashing = (name for name in model.signals if name not in self._heard and name in self._heard.values())
        self._signals = self._heard | {name: names.fresh(name) for name in clashing}
        self._comments = {name: comments_of(decl) for name, decl in model.signals.items()}
        self.model = reloaded(model, t.rewrite(model.file, self._change))

    def _change(self, node: t.Node) -> t.Node | tuple[t.Node, ...]:
        model = self._old
        if signal := declared_signal(node, model):
            if signal.name in self._heard:
                return t.Shares((t.Name(signal.name),))
            return replace(node, name=self._signals.get(signal.name, signal.name))  # type: ignore[call-arg]
        match node:
            case t.ClusterDecl() | t.Event() if model.clusters[node.name].signal:
                return self._event(node)
            case t.ClusterDecl():
                return replace(node, name=self._clusters[node.name])
            case t.Action() | t.Call() if (name := signal_of(node, model)) in self._signals:
                return naming(
                    _reworded(node, "setalarm", "schedule") if name in self._heard else node, self._signals[name]
                )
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


def _reworded(node: t.Node, old: t.Verb, new: t.Verb) -> t.Node:
    return replace(node, verb=new) if isinstance(node, t.Action) and node.verb == old else node

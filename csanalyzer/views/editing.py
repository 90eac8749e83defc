"""Tools for rewriting a model's source into another model's."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from itertools import count
from typing import TypeVar

import networkx as nx

from csanalyzer.frontend.loader import load_text
from csanalyzer.frontend.processes.steps import let
from csanalyzer.model.core import INITIALIZATION, Model, subject
from csanalyzer.model.primitives import ACTIONS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.lexer import tokenize
from csanalyzer.syntax.names import Fresh, words
from csanalyzer.syntax.printer import show_file
from csanalyzer.syntax.scopes import declarations_in
from csanalyzer.syntax.spelling import other_case, spelled

Use = TypeVar("Use", t.Action, t.Call)
ZERO, ONE = t.Literal(0, "0"), t.Literal(1, "1")


class Names(Fresh):
    """Hands out names that the model does not use, and symbols for new locals that differ from all of its own."""

    def __init__(self, model: Model) -> None:
        super().__init__(token.text for token in tokenize(model.text) if token.kind in ("name", "reserved"))
        self.taken |= words(model.file)  # flattened and imported names are not in the text
        self._serials = count(
            1 + max((one.serial for one in t.walk(model.file) if isinstance(one, t.Binder)), default=0)
        )

    def local(self, name: str) -> t.Symbol:
        return t.Symbol(name, next(self._serials))

    def param(self, wanted: str, type_: t.Type = t.UNKNOWN) -> t.Param:
        return t.Param(self.fresh(wanted), type_, serial=next(self._serials))


def printed(file: t.File) -> str:
    """Print a file, with its locals and built-ins spelled so that no name captures another."""
    return show_file(spelled(file))


def reloaded(model: Model, file: t.File) -> Model:
    """Print an edited file of the model and load it, which checks it and gives it fresh spans."""
    return load_text(printed(file), model.path)


def is_built_in(call: t.Call, model: Model) -> bool:
    """Is this a call of a built-in? Calls in the source tree are not resolved yet, so the name may have to decide."""
    if call.kind != "unresolved":
        return call.kind not in ("function", "record")
    records = (decl.name for decl in declarations_in(model.file.declarations) if isinstance(decl, t.Record))
    return not (call.name in model.functions or call.name in model.signals or call.name in records)


def with_built_ins(model: Model) -> t.File:
    """Return the source with its calls of built-ins marked as such.

    They then keep their meaning even if a view gives an event the name of a built-in.
    """

    def marked(node: t.Node) -> t.Node:
        unmarked = t.is_call(node, "unresolved") and node.name.lower() != INITIALIZATION
        return (
            replace(node, kind="builtin")
            if unmarked and isinstance(node, t.Call) and is_built_in(node, model)
            else node
        )

    return t.rewrite(model.file, marked)


def event_names(model: Model, names: Fresh) -> dict[str, str]:
    """Map the name of each cluster to the name that it has in a view where it may be an event.

    The initial cluster becomes `initialization`. Any other keeps its name, unless that is `initialization` too, or the
    cluster is timed and a table has its name.
    """
    tables = {decl.name for decl in declarations_in(model.file.declarations) if isinstance(decl, t.Table)}
    found = {
        name: names.fresh(name) if name.lower() == INITIALIZATION or (cluster.signal and name in tables) else name
        for name, cluster in model.clusters.items()
    }
    return found | {model.initialization.name: INITIALIZATION}


def starting(model: Model) -> t.Name:
    """Return the name `initialization`, as the condition of the cluster that runs first.

    If an input, constant, attribute or signal hides that name, it is spelled in another letter case.
    """
    taken = {*model.fixed, *model.attributes, *model.signals}
    return t.Name(other_case(INITIALIZATION, taken) if INITIALIZATION in taken else INITIALIZATION)


def signal_of(node: t.Node, model: Model) -> str | None:
    """Return the signal that a `setalarm`, `schedule`, `cancel` or `pending` names, or None for any other node."""
    match node:
        case t.Action() if ACTIONS[node.verb].subject == "signal":
            return subject(node).id
        case t.Call(args=(t.Name(id=signal), *_)) if node.name.lower() == "pending" and is_built_in(node, model):
            return signal
    return None


def declared_signal(node: t.Node, model: Model) -> t.Signal | None:
    """Return the signal that a node of the source declares, or None.

    The node may be an attribute, because `done: signal` parses as one.
    """
    if isinstance(node, t.Signal | t.Attribute) and node.name in model.signals:
        return model.signals[node.name] if model.signals[node.name].span == node.span else None
    return None


def keys_of(file: t.File) -> dict[str, t.Expr]:
    """Return the key of each cluster that has a `priority ... by`."""
    return {one.names[0].id: one.key for one in t.walk(file) if isinstance(one, t.Priority) and one.key}


def naming(node: Use, signal: str) -> Use:
    """Return a copy of an action or a `pending` call that has `signal` as its first argument."""
    return replace(node, args=(t.Name(signal), *node.args[1:]))


def evaluated_once(action: t.Action, names: Names, words: Iterable[str]) -> tuple[t.Block, t.Action]:
    """Return a `let` for each argument of the action that contains a call, and the action rewritten to use them.

    The rewritten action can be repeated without drawing again. `words` suggests the names of the locals.
    """
    lets, args = [], [action.args[0]]
    for arg, word in zip(action.args[1:], words, strict=False):
        if any(isinstance(node, t.Call) for node in t.walk(arg)):
            lets.append(let(names.local(names.fresh(word)), arg))
            arg = lets[-1].use()
        args.append(arg)
    return tuple(lets), replace(action, args=tuple(args))


def priority_lines(outranks: Mapping[str, Collection[str]]) -> list[t.Priority]:
    """Return a few `priority` chains whose transitive closure is the given order."""
    order = list(outranks)
    place = {name: at for at, name in enumerate(order)}
    lesser: dict[str, Iterable[str]] = {
        name: sorted(place.keys() & outranks[name], key=place.__getitem__) for name in order
    }
    graph: nx.DiGraph[str] = nx.transitive_reduction(nx.DiGraph(lesser))
    lines = []
    for name in list(nx.lexicographical_topological_sort(graph, key=place.__getitem__)):
        while graph.out_degree(name):
            chain = [name]
            while below := sorted(graph.successors(chain[-1]), key=place.__getitem__):
                graph.remove_edge(chain[-1], below[0])
                chain.append(below[0])
            lines.append(t.Priority(tuple(map(t.Name, chain))))
    return lines


def with_priorities(file: t.File, outranks: Mapping[str, Collection[str]]) -> t.File:
    """Return the file with new `priority` chains, which express the order `outranks`, in place of its own.

    The new chains stand where the first old one stood, and take over the comments of all the old ones.
    """
    old = [decl for decl in t.walk(*file.declarations) if isinstance(decl, t.Priority) and not decl.key]
    lines = priority_lines(outranks)
    if lines:
        comments = tuple(line for decl in old for line in comments_of(decl))
        lines[0] = replace(lines[0], comments=comments)

    def change(node: t.Node) -> t.Node | tuple[t.Node, ...]:
        if not isinstance(node, t.Priority) or node.key:
            return node
        placed, lines[:] = tuple(lines), []
        return placed

    file = t.rewrite(file, change)
    return replace(file, declarations=(*file.declarations, *lines))


def comments_of(decl: t.Commented) -> tuple[str, ...]:
    """Return the comments above a node, followed by the one at the end of its line."""
    return (*decl.comments, *filter(None, [decl.remark]))


def sharing_events(owner: t.Object, model: Model, events: Mapping[str, str]) -> tuple[t.Decl, ...]:
    """Return the members of an object, with all its `shares` lines merged into one.

    In that line, each signal that is in `events` is replaced by the name of its event.
    """
    shares = [decl for decl in owner.members if isinstance(decl, t.Shares)]
    written = (name.id for decl in shares for name in decl.names)
    names = dict.fromkeys(
        name if name in model.attributes or name in model.fixed else events.get(name, name) for name in written
    )
    line = t.Shares(tuple(map(t.Name, names)), comments=tuple(one for decl in shares for one in comments_of(decl)))
    return (*[line] * bool(names), *(decl for decl in owner.members if not isinstance(decl, t.Shares)))

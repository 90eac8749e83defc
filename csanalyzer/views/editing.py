"""Tools for rewriting a model's source into another model's."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import networkx as nx

from csanalyzer.model.core import Model
from csanalyzer.model.loader import load_text
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.lexer import tokenize
from csanalyzer.syntax.names import Fresh, words
from csanalyzer.syntax.parser import parse, parse_expression
from csanalyzer.syntax.printer import show_file

ZERO, ONE = t.Literal(0, "0"), t.Literal(1, "1")


class Names(Fresh):
    """Hands out names that nothing in a model has."""

    def __init__(self, model: Model) -> None:
        super().__init__(token.text for token in tokenize(model.text) if token.kind in ("name", "reserved"))
        self.taken |= words(model.file)  # flattened and imported names are not in the text


def declarations(text: str) -> tuple[t.Decl, ...]:
    file, errors = parse(f"model m\n{text}")
    assert not errors, (text, errors)
    return file.declarations


def statements(text: str) -> t.Block:
    [event] = declarations(f"event e {{\n{text}\n}}")
    assert isinstance(event, t.Event)
    return event.body


def expression(text: str) -> t.Expr:
    expr = parse_expression(text)
    assert expr, text
    return expr


def reloaded(model: Model, file: t.File) -> Model:
    return load_text(show_file(file), model.path)


def signal_of(node: t.Node, model: Model) -> str | None:
    """The signal that a `setalarm`, `cancel` or `pending` in the source names."""
    action = isinstance(node, t.Action) and node.verb in ("setalarm", "schedule", "cancel")
    call = (
        isinstance(node, t.Call)
        and node.name.lower() == "pending"
        and (node.kind == "pending" or node.name not in model.functions)
    )
    return node.args[0].id if action or call else None  # type: ignore[attr-defined]


def declared_signal(node: t.Node, model: Model) -> t.Signal | None:
    """The signal that a declaration in the source declares. `done: signal` parses as an attribute."""
    if isinstance(node, t.Signal | t.Attribute) and node.name in model.signals:
        return model.signals[node.name] if model.signals[node.name].span == node.span else None
    return None


def keys_of(model: Model) -> dict[str, t.Expr]:
    """The key of each cluster that has one, as the source has it."""
    return {one.names[0].id: one.key for one in t.walk(model.file) if isinstance(one, t.Priority) and one.key}


def naming(node: t.N, signal: str) -> t.N:
    return replace(node, args=(t.Name(signal), *node.args[1:]))  # type: ignore[attr-defined,call-arg]


def evaluated_once(action: t.Action, names: Names, words: Iterable[str]) -> tuple[t.Block, t.Action]:
    """The `let`s that let an action's arguments be repeated, and the action with them in place."""
    lets, args = [], [action.args[0]]
    for arg, word in zip(action.args[1:], words, strict=False):
        if any(isinstance(node, t.Call) for node in t.walk(arg)):
            lets.append(t.Let(names.fresh(word), arg))
        args.append(t.Name(lets[-1].name) if lets and lets[-1].value is arg else arg)
    return tuple(lets), replace(action, args=tuple(args))


def substituted(expr: t.Expr, values: Mapping[str, t.Expr]) -> t.Expr:
    """With free names of the source replaced."""

    def visit(node: t.Node, left: Mapping[str, t.Expr]) -> t.Node:
        if isinstance(node, t.Name):
            return left.get(node.id, node)
        inner = {
            name: value
            for name, value in left.items()
            if name != getattr(getattr(node, "variable", None), "name", None)
        }
        return t.with_children(
            node, lambda child: visit(child, left if child is getattr(node, "domain", None) else inner)
        )

    return visit(expr, values)  # type: ignore[return-value]


def priority_lines(outranks: Mapping[str, Collection[str]]) -> list[t.Priority]:
    """Few chains that give a transitive order."""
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
    """The new chains stand where the first old one stood, and keep the comments of all."""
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
    return (*decl.comments, *filter(None, [decl.remark]))


def sharing_events(owner: t.Object, model: Model, events: Mapping[str, str]) -> tuple[t.Decl, ...]:
    """An object's members, with one `shares` that names the events which stand for its signals."""
    shares = [decl for decl in owner.members if isinstance(decl, t.Shares)]
    written = (name.id for decl in shares for name in decl.names)
    names = dict.fromkeys(
        name if name in model.attributes or name in model.fixed else events.get(name, name) for name in written
    )
    line = t.Shares(tuple(map(t.Name, names)), comments=tuple(one for decl in shares for one in comments_of(decl)))
    return (*[line] * bool(names), *(decl for decl in owner.members if not isinstance(decl, t.Shares)))

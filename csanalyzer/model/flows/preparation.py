"""Renaming that comes before the lowering of flows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from csanalyzer.model.core import Model
from csanalyzer.model.effects import cluster_effects, effects
from csanalyzer.model.scope import Scope
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import Fresh, bound_to, rebound, words


def unhidden(file: t.File) -> t.File:
    """With no local that hides a declared name, so that a name means one thing wherever it is copied to."""
    scope, names = Scope(file), Fresh(words(file))
    renamed: dict[str, str] = {}

    def rename(name: str, _: object = None) -> str:
        if name not in renamed:
            renamed[name] = names.fresh(name) if name in scope.values or name in scope.symbols else name
        return renamed[name]

    def change(node: t.Node) -> t.Node:
        if isinstance(node, t.Object):
            return replace(node, members=tuple(map(change, node.members)))  # type: ignore[arg-type]
        if isinstance(node, t.Shares) or not isinstance(node, t.Decl):
            return node
        owner = scope.clusters[node.names[0].id] if isinstance(node, t.Priority) else node
        params = [param for param in getattr(owner, "params", ()) if isinstance(param, t.Param)]
        values = {param.name: t.Name(rename(param.name)) for param in params}

        def part(child: t.Node) -> t.Node:
            if any(child is param for param in params):
                return replace(child, name=rename(child.name))  # type: ignore[attr-defined,call-arg]
            named = any(child is one for one in (*getattr(node, "names", ()), getattr(node, "cluster", None)))
            return rebound((child,), values, rename)[0] if isinstance(child, t.Expr) and not named else child  # type: ignore[arg-type]

        node = t.with_children(node, part)
        return (
            replace(node, body=rebound(node.body, values, rename))
            if isinstance(node, t.ClusterDecl | t.Event)
            else node
        )

    return t.with_children(file, change)


def with_unread_aside(
    model: Model, flows: Mapping[str, t.Flow], rates: Sequence[t.Expr]
) -> tuple[t.File, dict[str, str]]:
    """A flow that nothing reads moves to another attribute, so that its own updates do not count as a use.

    Also returns the attribute that holds each flow.
    """
    declared = (*model.attributes.values(), *model.functions.values(), *model.invariants, *model.lives, *model.reports)
    read = effects(model, *declared).reads.union(
        *(cluster_effects(model, cluster).reads for cluster in model.clusters.values()),
        *(effects(model, rate).reads - {name} for name, rate in zip(flows, rates, strict=True)),
    )
    names = Fresh(words(model.file))
    kept_as = {name: name if name in read else names.fresh(f"{name}_value") for name in flows}
    values = {name: t.Name(kept) for name, kept in kept_as.items() if kept != name}

    def change(node: t.Node) -> t.Node | tuple[t.Node, ...]:
        if isinstance(node, t.Attribute) and node.name in values:
            return node, replace(node, name=kept_as[node.name], comments=(), remark=None)
        own = {
            name: value
            for name, value in values.items()
            if all(p.name != name for p in getattr(node, "params", ()) if isinstance(p, t.Param))
        }
        if isinstance(node, t.Flow):
            return replace(node, name=kept_as[node.name], rate=bound_to(node.rate, own, names))
        if isinstance(node, t.ClusterDecl | t.Event):
            return replace(node, body=rebound(node.body, own, lambda name, _: name))
        return node

    return (t.rewrite(model.file, change) if values else model.file), kept_as

"""Two rewrites that come before the lowering of flows, and change no meaning."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from csanalyzer.frontend.checking.scope import Declarations
from csanalyzer.model.core import Model
from csanalyzer.model.effects import cluster_effects, effects
from csanalyzer.model.primitives import ACTIONS, BUILT_IN_CALLS, STATISTICS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import Fresh, words
from csanalyzer.syntax.scopes import substituted, substituted_in


def with_kinds(file: t.File) -> t.File:
    """Returns the file with `kind` set on the calls of built-ins, and on the names of tallies and signals.

    The file must be free of errors. Locals are marked already, so afterwards an unmarked name that is spelled like an
    attribute is that attribute.
    """
    scope = Declarations(file)

    def named(node: t.Call | t.Action, kind: t.NameKind) -> t.Node:
        first, *rest = node.args
        assert isinstance(first, t.Name)
        return replace(node, args=(replace(first, kind=kind), *rest))

    def marked(node: t.Node) -> t.Node:
        if isinstance(node, t.Action) and (subject := ACTIONS[node.verb].subject) in ("signal", "tally"):
            return named(node, "tally" if subject == "tally" else "signal")
        if not isinstance(node, t.Call) or (word := node.name.lower()) not in BUILT_IN_CALLS:
            return node
        if node.kind in ("unresolved", "function", "record"):
            is_record = isinstance(scope.types.get(node.name), t.Record)
            if is_record or node.name in scope.functions or node.name in scope.signals:
                return node
            node = replace(node, kind="builtin")
        if word == "pending":
            return named(node, "signal")
        return named(node, "tally") if word in STATISTICS and len(node.args) == 1 else node

    return t.rewrite(file, marked)


def with_unread_aside(
    model: Model, flows: Mapping[str, t.Flow], rates: Sequence[t.Expr]
) -> tuple[t.File, dict[str, str]]:
    """Moves each flow that nothing reads to a new attribute.

    Returns the file, and the attribute that holds each flow. Generated code reads every flow, so without the move it
    would hide that the user's attribute is never read.
    """
    declared = (*model.attributes.values(), *model.functions.values(), *model.invariants, *model.lives, *model.reports)
    read = effects(model, *declared).reads.union(
        *(cluster_effects(model, cluster).reads for cluster in model.clusters.values()),
        *(effects(model, rate).reads - {name} for name, rate in zip(flows, rates, strict=True)),
    )
    names = Fresh(words(model.file))
    kept_as = {name: name if name in read else names.fresh(f"{name}_value") for name in flows}
    values = {t.Symbol(name): t.Name(kept) for name, kept in kept_as.items() if kept != name}

    def change(node: t.Node) -> t.Node | tuple[t.Node, ...]:
        if isinstance(node, t.Attribute) and t.Symbol(node.name) in values:
            return node, replace(node, name=kept_as[node.name], comments=(), remark=None)
        if isinstance(node, t.Flow):
            return replace(node, name=kept_as[node.name], rate=substituted(node.rate, values))
        if isinstance(node, t.ClusterDecl | t.Event):
            return replace(node, body=substituted_in(node.body, values))
        return node

    return (t.rewrite(model.file, change) if values else model.file), kept_as

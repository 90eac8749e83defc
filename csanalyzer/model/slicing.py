"""The part of a model that controls what happens, without what only keeps results.

The slice can do all that the model can, and more where a dropped statement would have faulted or stopped.
"""

from dataclasses import dataclass, replace

from csanalyzer.diagnostics import Span
from csanalyzer.model.core import Cluster, Model, subject
from csanalyzer.syntax import tree as t

_ONE = t.Literal(1, "1", type=t.INT)
_ANY_POSITIVE = ("negexp", "erlang", "lognormal", "weibull")  # their support does not depend on their arguments


@dataclass(frozen=True)
class Slice:
    """`blind` holds the places that the model evaluates and the slice, at least sometimes, does not."""

    model: Model
    inputs: tuple[str, ...]
    attributes: frozenset[str]
    blind: frozenset[Span]


def control_slice(model: Model, *, keep_stops: bool) -> Slice:
    slicer = _Slicer(model, keep_stops)
    while True:
        known = len(slicer.needed)
        sliced = slicer.slice()
        if len(slicer.needed) == known:
            return sliced


class _Slicer:
    """`needed` grows with each pass. It holds attributes, the items of queues, and locals."""

    def __init__(self, model: Model, keep_stops: bool) -> None:
        self.model = model
        self.keep_stops = keep_stops
        self.needed: set[tuple[str, t.Symbol]] = set()
        self.dropped: list[t.Node | None] = []

    def slice(self) -> Slice:
        model = self.model
        self.dropped = [*model.reports, *model.fixed.values(), *model.ranges]
        self._need(*(decl.condition for decl in model.invariants), *(decl.condition for decl in model.lives))
        clusters = {name: kept for name, cluster in model.clusters.items() if (kept := self._cluster(cluster))}
        attributes = {}
        for name, decl in model.attributes.items():
            if ("attribute", t.Symbol(name)) in self.needed:
                self._need(decl.initial)
            else:
                self.dropped.append(decl.initial)
            attributes[name] = decl if ("attribute", t.Symbol(name)) in self.needed else replace(decl, initial=None)
        self._need(*model.ranges)
        outranks = {name: model.outranks[name].intersection(clusters) for name in clusters}
        return Slice(
            replace(model, clusters=clusters, outranks=outranks, attributes=attributes, reports=(), averages=()),
            tuple(name for name in model.inputs if ("input", t.Symbol(name)) in self.needed),
            frozenset(one.name for kind, one in self.needed if kind == "attribute"),
            frozenset(node.span for node in model.reach(*self.dropped))
            | {node.else_span for node in t.walk(*self.dropped) if isinstance(node, t.If) and node.else_span},
        )

    def _need(self, *roots: t.Node | None) -> None:
        counted: set[int] = set()
        for node in self.model.reach(*roots):
            if isinstance(node, t.Call) and node.kind == "builtin" and node.name == "length":
                counted.add(id(getattr(node.args[0], "array", node.args[0])))
            elif isinstance(node, t.Name):
                if node.kind == "const" and ("const", node.symbol) not in self.needed:
                    self.needed.add(("const", node.symbol))
                    self._need(self.model.fixed[node.id])
                self.needed.add(self._key(node))
                if id(node) not in counted:
                    self.needed.add(("items", node.symbol))

    def _key(self, name: t.Name) -> tuple[str, t.Symbol]:
        return name.kind, name.symbol

    def _is_known(self, test: t.Expr | None) -> bool:
        """Does it read only what is needed anyway?"""
        names = (node for node in self.model.reach(test) if isinstance(node, t.Name | t.Now))
        return all(
            isinstance(n, t.Name) and (n.kind not in ("attribute", "input") or self._key(n) in self.needed)
            for n in names
        )

    def _cluster(self, cluster: Cluster) -> Cluster | None:
        if cluster.stops and cluster.signal is None and not self.keep_stops and not self._is_known(cluster.guard):
            self.dropped += [cluster.guard, cluster.key, *cluster.body]
            return None
        self._need(cluster.guard, cluster.key)
        body = self._block(cluster.body)
        if body and isinstance(body[-1], t.Stop) and not cluster.stops:
            body = (t.If(t.truth(True), body),)
        return replace(cluster, body=body)

    def _block(self, block: t.Block) -> t.Block:
        kept = []
        for stmt in block:
            if smaller := self._statement(stmt):
                kept.append(smaller)
            else:
                self.dropped.append(stmt)
        return tuple(kept)

    def _value(self, expr: t.Expr) -> t.Expr:
        def plainer(node: t.Node) -> t.Node:
            if isinstance(node, t.Call) and node.kind == "draw" and node.name in _ANY_POSITIVE:
                self.dropped.append(node)
                return replace(node, args=(_ONE,) * len(node.args))
            return node

        expr = t.rewrite(expr, plainer)
        self._need(expr)
        return expr

    def _statement(self, stmt: t.Stmt) -> t.Stmt | None:
        match stmt:
            case t.Let() if ("local", stmt.symbol) in self.needed:
                return replace(stmt, value=self._value(stmt.value))
            case t.Assign() if self._key(subject(stmt)) in self.needed:
                return replace(stmt, target=self._value(stmt.target), value=self._value(stmt.value))
            case t.If():
                then, otherwise = self._block(stmt.then), self._block(stmt.otherwise)
                only_stops = all(isinstance(inner, t.Stop) for inner in then + otherwise) and not self.keep_stops
                drawn = any(getattr(node, "kind", "") in ("draw", "local") for node in t.walk(stmt.test))
                if (then + otherwise and not only_stops) or (self._is_known(stmt.test) and not drawn):
                    return replace(stmt, test=self._value(stmt.test), then=then, otherwise=otherwise)
            case t.For() if body := self._block(stmt.body):
                self._need(stmt.domain)
                return replace(stmt, body=body)
            case t.While() if body := self._block(stmt.body):
                return replace(stmt, test=self._value(stmt.test), body=body)
            case t.Action(verb="insert" | "remove"):
                return self._queue_action(stmt) if self._key(subject(stmt)) in self.needed else None
            case t.Action() if stmt.verb != "observe":
                return replace(stmt, args=tuple(map(self._value, stmt.args)))
            case t.Stop():
                return stmt
        return None

    def _queue_action(self, action: t.Action) -> t.Action:
        queue, name = action.args[0], subject(action)
        self._need(*getattr(queue, "indices", ()))
        if action.verb == "remove" and action.args[1:]:
            self.needed.add(("items", name.symbol))
        if ("items", name.symbol) in self.needed or not action.args[1:]:
            return replace(action, args=(queue, *map(self._value, action.args[1:])))
        self.dropped.append(action.args[1])
        return replace(action, args=(replace(queue, type=t.QueueType(t.INT)), _ONE))

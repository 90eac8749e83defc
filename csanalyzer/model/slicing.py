"""The part of a model that controls what happens, without what only keeps results.

The slice can do all that the model can, and more where a dropped statement would have faulted or stopped.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import assert_never

from csanalyzer.diagnostics import Span
from csanalyzer.model.core import Cluster, Model, is_draw, subject
from csanalyzer.model.primitives import DRAWS, effect_of
from csanalyzer.syntax import tree as t


@dataclass(frozen=True)
class Slice:
    """A sliced model, with the `inputs` and `attributes` that it still depends on.

    `blind` holds the spans that the full model evaluates and the slice at least sometimes skips. That nothing happens
    at one of these in the slice proves nothing about the model.
    """

    model: Model
    inputs: tuple[str, ...]
    attributes: frozenset[str]
    blind: frozenset[Span]


def control_slice(model: Model, *, keep_stops: bool, plain_draws: bool = True) -> Slice:
    """Returns the slice of the model that keeps only what its conditions, alarms and claims depend on.

    Without `keep_stops`, a `stop` may be dropped if its test reads something that the slice does not otherwise need.
    With `plain_draws`, arguments that cannot change which values a draw can give are replaced by constants.
    """
    slicer = _Slicer(model, keep_stops, plain_draws)
    while True:
        known = len(slicer.needed)
        sliced = slicer.slice()
        if len(slicer.needed) == known:
            return sliced


def _literal(number: float) -> t.Literal:
    if isinstance(number, int):
        return t.Literal(number, str(number), type=t.INT)
    return t.Literal(Fraction(number), str(number), type=t.REAL)


class _Slicer:
    """Slices a model, once for each call of `slice`.

    `needed` holds the names that the slice must keep, and the queues whose items matter as well as their length. It
    grows with each pass, and the slice is right only once it has stopped growing.
    """

    def __init__(self, model: Model, keep_stops: bool, plain_draws: bool) -> None:
        self.model = model
        self.keep_stops = keep_stops
        self.plain_draws = plain_draws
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
                counted.add(id(queue.array if isinstance(queue := node.args[0], t.Index) else queue))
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
        """Can the test be kept for free, because it reads no clock, and only attributes and inputs already needed?"""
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
            if isinstance(node, t.Call) and node.kind == "draw" and self.plain_draws and DRAWS[node.name].positive:
                self.dropped.append(node)
                return replace(node, args=tuple(map(_literal, DRAWS[node.name].example)))
            return node

        expr = t.rewrite(expr, plainer)
        self._need(expr)
        return expr

    def _statement(self, stmt: t.Stmt) -> t.Stmt | None:
        """Returns the part of the statement that the slice keeps, or None if nothing that is needed depends on it."""
        match stmt := t.core_statement(stmt):
            case t.Let():
                return replace(stmt, value=self._value(stmt.value)) if ("local", stmt.symbol) in self.needed else None
            case t.Assign():
                if self._key(subject(stmt)) not in self.needed:
                    return None
                return replace(stmt, target=self._value(stmt.target), value=self._value(stmt.value))
            case t.If():
                return self._if(stmt)
            case t.For():
                if not (body := self._block(stmt.body)):
                    return None
                self._need(stmt.domain)
                return replace(stmt, body=body)
            case t.While():
                body = self._block(stmt.body)
                return replace(stmt, test=self._value(stmt.test), body=body) if body else None
            case t.Action():
                return self._action(stmt)
            case t.Stop():
                return stmt
            case _:
                assert_never(stmt)

    def _if(self, stmt: t.If) -> t.If | None:
        then, otherwise = self._block(stmt.then), self._block(stmt.otherwise)
        only_stops = all(isinstance(inner, t.Stop) for inner in then + otherwise) and not self.keep_stops
        drawn = any(is_draw(node) or t.is_name(node, "local") for node in t.walk(stmt.test))
        if (then + otherwise and not only_stops) or (self._is_known(stmt.test) and not drawn):
            return replace(stmt, test=self._value(stmt.test), then=then, otherwise=otherwise)
        return None

    def _action(self, action: t.Action) -> t.Action | None:
        match effect := effect_of(action):
            case "insert" | "remove":
                return self._queue_action(action) if self._key(subject(action)) in self.needed else None
            case "set" | "cancel" | "assert":
                return replace(action, args=tuple(map(self._value, action.args)))
            case "observe":
                return None
            case _:
                assert_never(effect)

    def _queue_action(self, action: t.Action) -> t.Action:
        queue, name = action.args[0], subject(action)
        self._need(*t.indices(queue))
        if effect_of(action) == "remove" and action.args[1:]:
            self.needed.add(("items", name.symbol))
        if ("items", name.symbol) in self.needed or not action.args[1:]:
            return replace(action, args=(queue, *map(self._value, action.args[1:])))
        self.dropped.append(action.args[1])
        return replace(action, args=(replace(queue, type=t.QueueType(t.INT)), _literal(1)))

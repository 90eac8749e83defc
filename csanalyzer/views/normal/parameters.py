"""Gives the parameters of each timed cluster the types of its signal, since an event has one type for both.

Why it is sound: either type may be the one that faults, and the parameter's says how its value is ordered. So the
parameter's type lives on in a function that returns its argument, and every use goes through that. It is called where
`run` would check the argument: in the key, before any further condition, and at the start of the body.

Example: with `ring(int): signal`, `cluster answer(i: 1..3) when ring(i) { x = i }` becomes

    function answer_i(i: 1..3): 1..3 = i
    cluster answer(i: int) when ring(i) { let i = answer_i(i)  x = i }
"""

from dataclasses import replace
from typing import assert_never

from csanalyzer.frontend.processes.steps import let
from csanalyzer.model import types
from csanalyzer.model.core import Cluster, Model
from csanalyzer.model.primitives import FUNCTIONS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals, substituted
from csanalyzer.views.editing import ONE, Names, reloaded
from csanalyzer.views.normal.signals import further_condition, waiting_on


def depends_on_types(*roots: t.Node) -> bool:
    """Could an expression in the nodes change its value if a local had another type that holds the same numbers?"""
    return any(isinstance(node, t.Expr) and _heeds_types(node) and free_locals(node) for node in t.walk(*roots))


def _heeds_types(expr: t.Expr) -> bool:
    match expr := t.core_expression(expr):
        case t.Compare():
            return expr.op not in ("==", "!=") and bool(types.symbols(expr.left.type))
        case t.Aggregate():
            return bool(types.symbols(expr.body.type))
        case t.Call():
            return expr.kind == "builtin" and _heeds_bounds(expr)
        case t.Literal() | t.Name() | t.Now() | t.Old() | t.Index() | t.Field() | t.Fit():
            return False
        case t.Unary() | t.Sum() | t.Product() | t.Logic() | t.Conditional():
            return False
        case _:
            assert_never(expr)


def _heeds_bounds(call: t.Call) -> bool:
    """Do the bounds of the call's integer arguments decide whether its result is an integer, as they do for `pow`?"""

    def shape_with(type_: t.Type) -> types.Shape:
        args = [t.Old(type=type_) if types.shape(arg.type) == "int" else arg for arg in call.args]
        return types.shape(FUNCTIONS[call.name].result_for(args))

    return shape_with(t.INT) != shape_with(t.RangeType(ONE, ONE))


def with_signal_types(model: Model) -> Model:
    """Return the model with the parameters of each timed cluster given the types of its signal's arguments."""
    names = Names(model)
    retyped = {cluster.name: one for cluster in model.timed if (one := _Retyped(cluster, model, names)).functions}

    def change(node: t.Node) -> t.Node | tuple[t.Node, ...]:
        if isinstance(node, t.ClusterDecl) and node.name in retyped:
            return retyped[node.name].declarations(node)
        if isinstance(node, t.Priority) and node.key and node.names[0].id in retyped:
            return replace(node, key=retyped[node.names[0].id].key(node.key))
        return node

    return reloaded(model, t.rewrite(model.file, change)) if retyped else model


class _Retyped:
    """Rewrites one timed cluster so that its parameters have the types of its signal.

    For each parameter whose type changes, `functions` names an identity function that has the old type.
    """

    def __init__(self, cluster: Cluster, model: Model, names: Names) -> None:
        self.cluster = cluster
        self.sent = dict(zip(cluster.params, model.signals[str(cluster.signal)].params, strict=True))
        self.functions = {
            param: names.fresh(f"{cluster.name}_{param.name}")
            for param, sent in self.sent.items()
            if param.type != sent
        }

    def _fitted(self, param: t.Param) -> t.Expr:
        return t.Call(self.functions[param], (param.use(),))

    def _values(self) -> dict[t.Symbol, t.Expr]:
        return {param.symbol: self._fitted(param) for param in self.functions}

    def _checks(self) -> list[t.Expr]:
        """Return a test for each argument that may not fit its parameter. The test faults then, and else is true."""
        pairs = zip(self.cluster.params, self.cluster.binding, strict=True)
        values = (self._fitted(param) for param, fit in pairs if fit in self.cluster.checks)
        return [t.Compare("==", value, value) for value in values]

    def declarations(self, source: t.ClusterDecl) -> tuple[t.Decl, ...]:
        cluster = self.cluster
        written = {param.name: param for param in source.params}
        params = tuple(
            replace(written[param.name], type=sent) if param in self.functions else written[param.name]
            for param, sent in self.sent.items()
        )
        tests = [substituted(test, self._values()) for test in further_condition(cluster)]
        if tests:
            # An argument that does not fit faults when the alarm is raised, whatever the condition says.
            tests[:0] = self._checks()
        condition = t.join_tests("and", (waiting_on(cluster, str(cluster.signal)), *tests))
        lets = tuple(let(param.symbol, self._fitted(param)) for param in self.functions)
        functions = (t.Function(name, (one,), one.type, one.use()) for one, name in self.functions.items())
        return (*functions, replace(source, params=params, condition=condition, body=lets + source.body))

    def key(self, written: t.Expr) -> t.Expr:
        """Return the cluster's key, made to check all arguments, even those that it does not read."""
        key = substituted(written, self._values())
        return t.Conditional(t.join_tests("and", self._checks()), key, key) if self.cluster.checks else key

"""Rewrites the comparisons of flows in actions.

An action sees the present value, so it needs no threshold. But on a threshold it must agree with the conditions: if
`level > 5` enabled the cluster while `level` is still exactly 5, then it holds in the cluster's actions too.
"""

from dataclasses import replace

from csanalyzer.frontend.flows.reading import name_of
from csanalyzer.frontend.flows.thresholds import Position, Watch
from csanalyzer.frontend.processes.steps import as_written, placed
from csanalyzer.model import types
from csanalyzer.syntax import tree as t


def in_action(node: t.Node, watch: Watch) -> t.Node:
    """Returns a statement or an expression with its comparisons of flows rewritten to agree with the conditions.

    Only comparisons of a flow that keeps a *side* change. The module `thresholds` explains that word.
    """
    reader = watch.reader
    if not reader.touches(node):
        return node
    if isinstance(node, t.Compare | t.Call) and not reader.draws(node):
        plain = reader.expanded(node)
        sided = watch.sided(plain, Position("action"))
        return node if sided == plain else sided
    if isinstance(node, t.Compare | t.Call) and (call := _Operands(watch).as_call(node)):
        return call
    return t.with_children(node, lambda child: in_action(child, watch))


class _Operands:
    """Moves a comparison or a call that contains a random draw into a function of its own.

    The rewritten comparison repeats its operands, which would repeat their draws. As arguments they are evaluated once.
    """

    def __init__(self, watch: Watch) -> None:
        self.watch, self.reader, self.draft = watch, watch.reader, watch.draft
        self.given: list[tuple[t.Param, t.Expr]] = []

    def as_call(self, expr: t.Compare | t.Call) -> t.Expr | None:
        """Returns the expression as a call of a new function, or None if at most its operands need rewriting."""
        plain: t.Expr
        result: t.Type
        if isinstance(expr, t.Compare) and (self._is_flowing(expr.left) or self._is_flowing(expr.right)):
            left, right = (self._abstract(side, t.REAL) for side in (expr.left, expr.right))
            plain, result = replace(expr, left=left, right=right), t.BOOL
        elif isinstance(expr, t.Call) and (function := self.reader.function(expr)):
            plain, result = self._call(expr), function.result
        else:
            return None
        if (body := in_action(plain, self.watch)) is plain:
            return None
        name = self.draft.names.fresh("compared")
        assert isinstance(body, t.Expr)
        self.draft.add(placed(t.Function(name, tuple(param for param, _ in self.given), result, body), expr.span))
        call = t.Call(name, tuple(arg for _, arg in self.given), span=expr.span)
        return t.with_children(call, lambda arg: in_action(arg, self.watch))

    def _is_arithmetic(self, expr: t.Expr) -> bool:
        if isinstance(expr, t.Product | t.Unary):
            return expr.op in ("*", "/", "-")
        return isinstance(expr, t.Sum) or self.reader.is_piecewise(expr)

    def _is_flowing(self, expr: t.Node) -> bool:
        if isinstance(expr, t.Call) and (function := self.reader.function(expr)):
            is_real = types.shape(self.reader.model.functions[function.name].result) == "real"
            return is_real and self.reader.touches(expr)
        if isinstance(expr, t.Expr) and self._is_arithmetic(expr):
            return any(map(self._is_flowing, t.children(expr)))
        return self.reader.is_flow(expr)

    def _abstract(self, expr: t.Node, type_: t.Type) -> t.Expr:
        """Returns the expression with each part that does not flow replaced by a parameter, noted in `given`."""
        assert isinstance(expr, t.Expr)
        if not self._is_flowing(expr):
            self.given.append((self.draft.local(self.draft[f"operand{len(self.given) + 1}"], as_written(type_)), expr))
            return self.given[-1][0].use()
        if isinstance(expr, t.Index):
            dimensions = self.reader.dimensions(name_of(expr))
            return replace(expr, indices=tuple(map(self._abstract, expr.indices, dimensions)))
        if isinstance(expr, t.Call) and self.reader.function(expr):
            return self._call(expr)
        return t.with_children(expr, lambda part: self._abstract(part, t.REAL))

    def _call(self, call: t.Call) -> t.Call:
        wanted = (param.type for param in self.reader.model.functions[call.name].params)
        return replace(call, args=tuple(map(self._abstract, call.args, wanted)))

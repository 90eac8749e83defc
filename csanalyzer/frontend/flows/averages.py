"""Rewrites reports, so that they read each flow at the end of the run, and `timeavg` is a true integral.

Why it is sound: comparisons in an average are thresholds, so between two updates what is averaged is one linear form in
the flows. Its integral is the same form in their integrals, which have closed forms. Each update adds it to an
attribute. An average that is not linear is refused.

Example: `report mean_level = timeavg(level)` gets an attribute `mean_level_area`, and reports `mean_level_area_now() /
(now - averages_from)` once time has passed.
"""

from dataclasses import replace
from typing import NamedTuple

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.flows.algebra import ZERO, negated, times
from csanalyzer.frontend.flows.draft import subscript
from csanalyzer.frontend.flows.reading import Refusal, name_of
from csanalyzer.frontend.flows.thresholds import EnclosingBinder, Position, Watch
from csanalyzer.model.warmup import AVERAGES_FROM, average_text
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show
from csanalyzer.syntax.scopes import free_locals


class Area(NamedTuple):
    """The integral of what one `timeavg` averages, for each value of the variables bound around it."""

    name: str
    params: tuple[t.Param, ...]
    gain: t.Expr  # what the integral gains in the time `elapsed` after the last update
    span: Span


class Averages:
    """Rewrites reports, and collects in `areas` the integrals that each update must add to.

    `integrated` has the names of the flows for which a function `NAME_integral` must be generated.
    """

    def __init__(self, watch: Watch) -> None:
        self.watch, self.reader, self.draft = watch, watch.reader, watch.draft
        self.areas: list[Area] = []
        self.integrated: set[str] = set()

    def present(self, expr: t.Expr) -> t.Expr:
        """Returns the expression with each flow read at the present time, for what is evaluated between updates."""
        return self.reader.with_values(self.reader.inlined(expr), lambda flow: self._call(flow, "now"), in_tests=True)

    def _call(self, flow: t.Expr, role: str, *args: t.Expr) -> t.Expr:
        return t.Call(self.draft[f"{name_of(flow)}_{role}"], (*t.indices(flow), *args), span=flow.span)

    def report(self, report: t.Report) -> t.Report:
        """Returns the report with its averages as integrals, and its other flows read at the present time."""
        aside: dict[str, t.Expr] = {}  # the averages, which `present` must not rewrite

        def visit(node: t.Node, place: Position) -> t.Node:
            if isinstance(node, t.Call) and self.reader.built_in(node) == "timeavg" and self.reader.touches(node):
                aside[name := self.draft.names.fresh("average_")] = self._average(node, place, report.name)
                return t.Name(name)
            inner = place.within(self.watch.binder(node, place)) if isinstance(node, t.Aggregate) else place
            return t.with_children(node, lambda child: visit(child, place if isinstance(child, t.Type) else inner))

        rest = visit(report.value, Position("moment"))
        assert isinstance(rest, t.Expr)
        value = t.rewrite(self.present(rest), lambda one: aside.get(one.id, one) if isinstance(one, t.Name) else one)
        return replace(report, value=value)

    def _average(self, call: t.Call, place: Position, report: str) -> t.Expr:
        visible = (step.variable for step in place.steps if isinstance(step, EnclosingBinder))
        params = tuple(param for param in visible if param.symbol in free_locals(call))
        value = self.watch.sided(self.reader.expanded(call.args[0]), Position("moment").for_all(params))
        if not self.reader.moves(value):
            return replace(call, args=(value,))
        d = self.draft
        area = Area(d.names.fresh(f"{report}_area"), params, self._integral(value), call.span)
        self.areas.append(area)
        return d.expression(average_text(self.now(area), d[AVERAGES_FROM]), call.span)

    def _integral(self, expr: t.Expr) -> t.Expr:
        """Returns the integral of an expression over the time `elapsed` from the last update."""
        moves, elapsed = self.reader.moves, t.Name(self.draft["elapsed"])
        if not moves(expr):
            return times(expr, elapsed)
        match expr:
            case t.Name() | t.Index() if self.reader.is_flow(expr) and not moves(*t.indices(expr)):
                self.integrated.add(name_of(expr))
                return self._call(expr, "integral", elapsed)
            case t.Unary(op="-"):
                return negated(self._integral(expr.operand))
            case t.Sum():
                return replace(expr, terms=tuple(map(self._integral, expr.terms)))
            case t.Product(op="*" | "/", right=by) if not moves(by):
                return replace(expr, left=self._integral(expr.left))
            case t.Product(op="*", left=by) if not moves(by):
                return replace(expr, right=self._integral(expr.right))
            case t.Conditional() if not moves(expr.test):
                return replace(expr, then=self._integral(expr.then), otherwise=self._integral(expr.otherwise))
            case t.Aggregate(op="sum") if not moves(expr.domain, expr.where or ZERO):
                return replace(expr, body=self._integral(expr.body))
            case _:
                message = f"cannot give the true average of `{show(expr)}`: it is not linear in the flows"
                raise Refusal(
                    message, expr.span, "`timeavg` takes sums and multiples of flows, and comparisons of them"
                )

    def place(self, area: Area) -> str:
        """Returns the text of the attribute that holds the area up to the last update."""
        return area.name + subscript(self.draft.uses(area.params))

    def now(self, area: Area) -> str:
        """Returns the text of the area up to the present time."""
        return f"{self.draft[f'{area.name}_now']}({', '.join(self.draft.uses(area.params))})"

    def write(self) -> None:
        """Adds the attribute and the functions of each area to the draft."""
        d = self.draft
        since, dt, start = d["flows_since"], d["elapsed"], d[AVERAGES_FROM]
        if self.areas:
            d.say("`run --warmup` sets this.")
            d.declare(f"const {start}: real = 0.0", self.areas[0].span)
        for area in self.areas:
            d.declare(f"{area.name}{subscript(d(p.type) for p in area.params)}: real = 0", area.span)
            d.function(d[f"{area.name}_gain"], (*area.params, dt), "real", d(area.gain), area.span)
            gain = f"{d[f'{area.name}_gain']}({''.join(f'{index}, ' for index in d.uses(area.params))}"
            counted = f"{gain}now - {since}) - {gain}max(min(now, {start}) - {since}, 0))"
            body = f"if {d['flows_moving']} then {self.place(area)} + {counted} else {self.place(area)}"
            d.function(d[f"{area.name}_now"], area.params, "real", body, area.span)

"""A sum or difference of flows that the model compares becomes a flow of its own."""

from collections.abc import Mapping
from functools import reduce

from csanalyzer.model.effects import effects
from csanalyzer.model.flows.algebra import ZERO, plus, times
from csanalyzer.model.flows.inlining import Inliner
from csanalyzer.model.flows.reading import Refusal, name_of
from csanalyzer.model.steps import placed
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show
from csanalyzer.syntax.scopes import free_locals, numbered, substituted


class Combinations:
    """`flows` gains an entry for each. It moves by its own rate, so a sum that is conserved stays exactly so."""

    def __init__(self, reader: Inliner, flows: dict[str, t.Flow]) -> None:
        self.reader, self.draft, self.flows = reader, reader.draft, flows
        self.names: dict[t.Expr, str] = {}

    def known(self, factors: Mapping[t.Expr, t.Expr]) -> t.Name | None:
        wanted = numbered(_total(factors))
        return next((t.Name(name) for total, name in self.names.items() if numbered(total) == wanted), None)

    def flow_of(self, factors: Mapping[t.Expr, t.Expr], test: t.Compare) -> t.Name:
        if found := self.known(factors):
            return found
        checker, total = self.reader.checker, _total(factors)
        parts = (*factors.values(), *(index for flow in factors for index in t.indices(flow)))
        if self.reader.reads(*parts) or free_locals(*parts):
            hint = "give the difference or the sum a flow of its own, and compare that"
            raise Refusal(f"`{show(test)}` combines flows with indices or factors that vary", test.span, hint)
        model = self.reader.model
        started = effects(model, *model.initialization.body).writes
        for part in map(name_of, factors):
            if part in model.attributes and model.may_be_unset(part) and part not in started:
                message = f"`{show(test)}` combines `{part}` with another flow, so it needs a value from the start"
                raise Refusal(message, test.span, "give it an initial value")
        name = self.names[total] = self.draft.names.fresh("_and_".join(map(name_of, factors)))
        checker.values[name] = attribute = placed(t.Attribute(name, (), t.REAL, ZERO), test.span)
        self.draft.say(show(total))
        self.draft.add(attribute)
        rate = reduce(plus, (times(factor, self._rate(flow)) for flow, factor in factors.items()))
        self.reader.flows.add(name)
        self.flows[name] = placed(t.Flow(name, (), rate), test.span)
        return t.Name(name)

    def _rate(self, place: t.Expr) -> t.Expr:
        d, flow, indices = self.draft, self.flows[name_of(place)], t.indices(place)
        rate = substituted(flow.rate, dict(zip((param.symbol for param in flow.params), indices, strict=True)))
        if not (tests := self.reader.own_tests(flow.name, rate)):
            return rate
        for test in tests:
            if len({*self.reader.moving(test.left), *self.reader.moving(test.right)}) > 1:
                message = f"the rate of `{flow.name}` tests `{show(test)}`, which it changes together with another flow"
                raise Refusal(message, test.span, "let a cluster note the crossing in an attribute, and test that")
        # It may be held on a threshold, whatever its rate says.
        trend = t.Name(d[f"{flow.name}_trend"])
        held = t.Compare("==", t.Index(trend, indices) if indices else trend, t.Name(d["steady"]))
        return t.Conditional(held, ZERO, rate)

    def started(self, body: t.Block) -> t.Block:
        """The actions of initialization, which end by setting each."""
        first = tuple(
            placed(t.Assign(t.Name(name), "=", total), self.flows[name].span) for total, name in self.names.items()
        )
        return body if body and isinstance(body[-1], t.Stop) else body + first

    def following(self, node: t.Node) -> t.Node | tuple[t.Node, ...]:
        """The statement, and what passes its change on."""
        before: list[t.Stmt] = []
        after: list[t.Stmt] = []
        for total, name in self.names.items():
            if not (
                isinstance(node, t.Assign) and name_of(node.target) in self.reader.reads(total) & self.reader.flows
            ):
                continue
            if node.op == "=" and not self.reader.touches(node.value):  # a fresh start drops what rounding has left
                after.append(t.Assign(t.Name(name), "=", total))
            else:
                before.append(old := t.Let(self.draft.names.fresh("before"), total))
                after.append(t.Assign(t.Name(name), "+=", t.Sum(("+", "-"), (total, t.Name(old.name)))))
        return tuple(placed(stmt, node.span) for stmt in (*before, node, *after)) if after else node


def _total(factors: Mapping[t.Expr, t.Expr]) -> t.Expr:
    return reduce(plus, (times(factor, flow) for flow, factor in factors.items()))

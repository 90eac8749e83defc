"""Makes a flow of its own for each sum or difference of flows that the model compares.

Why it is sound: the factors and indices of the sum are fixed, so its rate is the same sum of the rates. It starts at
the sum of its parts, and each assignment to a part is passed on to it. Since it moves by its own rate, a sum that is
conserved stays exactly so, whatever rounding does to the parts.

Example: with `flow a' = 2` and `flow b' = 1`, the test `a > b` compares a new flow `a_and_b` with 0. That starts at
`a - b`, and has the rate `2 - 1`.
"""

from collections.abc import Mapping
from functools import reduce

from csanalyzer.frontend.flows.algebra import ZERO, plus, times
from csanalyzer.frontend.flows.inlining import Inliner
from csanalyzer.frontend.flows.reading import Refusal, name_of
from csanalyzer.frontend.processes.steps import as_written, placed
from csanalyzer.model.hazards import Hazards
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show
from csanalyzer.syntax.scopes import free_locals, numbered, substituted


class Combinations:
    """Declares a new flow, a *combination*, for each sum of flows that is compared.

    The flows summed are its *parts*. Each combination is added to `flows`, and `names` maps its sum to its name.
    """

    def __init__(self, reader: Inliner, flows: dict[str, t.Flow]) -> None:
        self.reader, self.draft, self.flows = reader, reader.draft, flows
        self.names: dict[t.Expr, str] = {}
        # A part may be unset until after initialization. Such a part gets a flag that says whether it is set, and a
        # combination gets its first value once all its flags are true.
        self._unset = Hazards(reader.model).unset
        self._flags: dict[str, str] = {}
        self._ready: dict[str, t.Expr] = {}

    def known(self, factors: Mapping[t.Expr, t.Expr]) -> t.Name | None:
        """Returns the flow for this sum of flows times factors, if there is one already."""
        wanted = numbered(_total(factors))
        return next((t.Name(name) for total, name in self.names.items() if numbered(total) == wanted), None)

    def flow_of(self, factors: Mapping[t.Expr, t.Expr], test: t.Compare) -> t.Name:
        """Returns the flow for this sum of flows times factors, and declares it if it is new.

        `test` is the comparison that the sum comes from, at which errors and the generated declarations point.
        """
        if found := self.known(factors):
            return found
        checker, total = self.reader.checker, _total(factors)
        parts = (*factors.values(), *(index for flow in factors for index in t.indices(flow)))
        if self.reader.reads(*parts) or free_locals(*parts):
            hint = "give the difference or the sum a flow of its own, and compare that"
            raise Refusal(f"`{show(test)}` combines flows with indices or factors that vary", test.span, hint)
        name = self.names[total] = self.draft.names.fresh("_and_".join(map(name_of, factors)))
        if late := [self._is_set(part, test) for part in factors if name_of(part) in self._unset]:
            self._ready[name] = t.join_tests("and", late)
        checker.declared.values[name] = attribute = placed(
            t.Attribute(name, (), t.REAL, None if late else ZERO), test.span
        )
        self.draft.say(show(total))
        self.draft.add(attribute)
        rate = reduce(plus, (times(factor, self._rate(flow)) for flow, factor in factors.items()))
        self.reader.flows.add(name)
        self.flows[name] = placed(t.Flow(name, (), rate), test.span)
        return t.Name(name)

    def _is_set(self, part: t.Expr, test: t.Compare) -> t.Expr:
        """Returns the flag that tells whether a part has been given a value."""
        if (name := name_of(part)) not in self._flags:
            self._flags[name] = self.draft[f"{name}_is_set"]
            dimensions = tuple(map(as_written, self.reader.dimensions(name)))
            self.draft.add(placed(t.Attribute(self._flags[name], dimensions, t.BOOL, t.truth(False)), test.span))
        flag = t.Name(self._flags[name])
        return t.Index(flag, t.indices(part)) if t.indices(part) else flag

    def _rate(self, place: t.Expr) -> t.Expr:
        d, flow, indices = self.draft, self.flows[name_of(place)], t.indices(place)
        rate = substituted(flow.rate, dict(zip((param.symbol for param in flow.params), indices, strict=True)))
        if not self.reader.own_tests(flow.name, rate):
            return rate
        # A flow whose rate tests the flow itself may be held on a threshold, and then its true rate is 0.
        trend = t.Name(d[f"{flow.name}_trend"])
        held = t.Compare("==", t.Index(trend, indices) if indices else trend, t.Name(d["steady"]))
        return t.Conditional(held, ZERO, rate)

    def started(self, body: t.Block) -> t.Block:
        """Returns the actions of initialization, followed by those that give each combination its first value."""
        first = tuple(placed(self._start(total, name), self.flows[name].span) for total, name in self.names.items())
        return body if body and isinstance(body[-1], t.Stop) else body + first

    def _start(self, total: t.Expr, name: str) -> t.Stmt:
        start = t.Assign(t.Name(name), "=", total)
        return t.If(self._ready[name], (start,), written=False) if name in self._ready else start

    def noting(self, node: t.Node) -> t.Block | t.Node:
        """Returns the statement. If it assigns to a part that starts unset, a second one sets that part's flag."""
        if isinstance(node, t.Assign) and (flag := self._flags.get(name_of(node.target))):
            return self.draft.also_setting(node, flag, t.truth(True))
        return node

    def following(self, node: t.Node) -> t.Node | tuple[t.Node, ...]:
        """Returns the statement. If it assigns to a part, statements around it update the combinations of that part."""
        before: list[t.Stmt] = []
        after: list[t.Stmt] = []
        for total, name in self.names.items():
            if not (
                isinstance(node, t.Assign) and name_of(node.target) in self.reader.reads(total) & self.reader.flows
            ):
                continue
            # Computing the sum afresh, and not adding the change to it, drops the rounding error that has built up.
            if node.op == "=" and not self.reader.touches(node.value):
                after.append(self._start(total, name))
                continue
            old = t.Name(self.draft.names.fresh("before"))
            change = t.Assign(t.Name(name), "+=", t.Sum(("+", "-"), (total, old)))
            if ready := self._ready.get(name):
                was = t.Name(self.draft.names.fresh("was_set"))
                before += [t.Let(was.id, ready), t.Let(old.id, t.Conditional(was, total, ZERO))]
                after.append(t.If(was, (change,), (self._start(total, name),), written=False))
            else:
                before.append(t.Let(old.id, total))
                after.append(change)
        if not after:
            return node
        own = self.noting(node)
        return tuple(placed(one, node.span) for one in (*before, *(own if isinstance(own, tuple) else [own]), *after))


def _total(factors: Mapping[t.Expr, t.Expr]) -> t.Expr:
    return reduce(plus, (times(factor, flow) for flow, factor in factors.items()))

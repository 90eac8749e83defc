"""Actions for the loop: queues, alarms and tallies are worked on in line."""

from typing import NamedTuple, assert_never

from csanalyzer.engine.codegen import Locals
from csanalyzer.engine.compiler import indented
from csanalyzer.engine.fast.expressions import InlineExpressions, is_exponential
from csanalyzer.model import types
from csanalyzer.model.core import Cluster, Model, named_by, subject
from csanalyzer.model.hazards import may_misfit
from csanalyzer.model.primitives import STATISTICS, effect_of
from csanalyzer.syntax import tree as t

TICKS = 10**9
# Adding this to a double and taking it away again rounds as `round` does, in a fifth of the time.
ROUNDER = 2.0**52


class Mode(NamedTuple):
    """A `lean` loop counts ticks in doubles, may keep alarms in variables, and remembers no step.

    It gives up where any of that would show. The others count in integers, and may report each step or each
    stretch of time to an observer, with the values of the `watched` attributes.
    """

    lean: bool = False
    steps: bool = False
    stretches: bool = False
    watched: tuple[str, ...] = ()


class InlineStatements(InlineExpressions):
    def __init__(self, model: Model, mode: Mode) -> None:
        super().__init__(model)
        self.mode = mode
        self.in_variables = mode.lean and self.forms.has_variables
        self.kinds = {cluster.name: kind for kind, cluster in enumerate(model.timed)}
        self.tallies = {name: at for at, name in enumerate(model.tallies) if name in model.reported_tallies}
        asked = (node for node in t.walk(*model.reports) if t.is_call(node, "statistic") and node.name in STATISTICS)
        self.sums = {(one, named_by(call)) for call in asked for one in STATISTICS[call.name].reads}

    def lookups(self, cluster: Cluster) -> list[int]:
        """The lengths of the prefixes by which its ledger finds alarms. With none, it needs no ledger."""
        signal = str(cluster.signal)
        found = {*self.forms.cancelled.get(signal, ()), *self.forms.counted.get(signal, ())}
        return [] if self.in_variables else sorted(found)

    def empty(self, name: str) -> str:
        type_ = self.model.attributes[name].type
        assert isinstance(type_, t.QueueType)
        if (form := self.forms.of_attribute(name)) != "indexed":
            return {"counter": "0", "deque": "deque()"}.get(form, "[]")
        if type_.key:
            return f"IndexedHeap(lambda item: {self.key_of('item', type_)})"
        return "IndexedStack()" if type_.stack else "IndexedQueue()"

    def _stored(self, expr: t.Expr, local: Locals) -> str:
        value = self.expression(expr, local)
        return f"{value}.copy()" if isinstance(expr.type, t.QueueType) else value

    def _draw(self, call: t.Call, local: Locals) -> str:
        source = super()._draw(call, local)
        return f"drew({source})" if self.mode.steps else source

    def _pending(self, signal: str, prefix: tuple[t.Expr, ...], local: Locals) -> str:
        kinds = [self.kinds[cluster.name] for cluster in self.model.waiters[signal]]
        if self.in_variables:
            return f"(1 if {' or '.join(f'due{kind} < inf' for kind in kinds) or False} else 0)"
        given = f"({self.listed(prefix, local)})"
        if len(kinds) == 1:
            return f"ledger{kinds[0]}.count({given})"
        return f"(lambda v: max([0, {', '.join(f'ledger{kind}.count(v)' for kind in kinds)}]))({given})"

    def _statement(self, stmt: t.Stmt, local: Locals) -> list[str]:
        match stmt:
            case t.Assign():
                return self._assign(stmt, local)
            case t.For(domain=t.ItemsOf()):
                inner = {**local, stmt.variable.symbol: self.fresh("v")}
                head = f"for {inner[stmt.variable.symbol]} in tuple({self.domain(stmt.domain, local)}):"
                return [head, *indented(self._block(stmt.body, inner))]
            case t.While():
                body = [f"if not {self.expression(stmt.test, local)}: break", *self._block(stmt.body, local)]
                return ["for _ in rounds:", *indented(body), f"else: endless({self.constant(stmt.span)})"]
            case t.Action():
                return self._inline_action(stmt, local)
            case _:
                return super()._statement(stmt, local)

    def _inline_action(self, action: t.Action, local: Locals) -> list[str]:
        match effect := effect_of(action):
            case "set":
                return self._set_alarm(action, local)
            case "cancel":
                return self._cancel(action, local)
            case "observe":
                return self._observe(action, local)
            case "insert" | "remove":
                lines, queue = self._place(action.args[0], local)
                return lines + (self._insert if effect == "insert" else self._remove)(action, queue, local)
            case "assert":
                return [self._action(action, local)]
            case _:
                assert_never(effect)

    def _place(self, target: t.Expr, local: Locals) -> tuple[list[str], str]:
        """What evaluates the index once, and the location."""
        if not isinstance(target, t.Index):
            return [], self.location(target, local)
        index, array = self.index(target, local), self.slots[target.array.id]
        return ([], f"{array}[{index}]") if index[1:-1].isidentifier() else ([f"at = {index}"], f"{array}[at]")

    def _assign(self, stmt: t.Assign, local: Locals) -> list[str]:
        lines, location = self._place(stmt.target, local)
        self.old = self.read(stmt.target, location)
        fit = stmt.value
        if not (isinstance(fit, t.Fit) and may_misfit(fit)):
            return [*lines, f"{location} = {self._stored(fit, local)}"]
        check = f"if not {self.fits(fit, 'v', 'v')}: raise Fault({self.misfit(fit)}, v)"
        return [*lines, f"v = {self.expression(fit.value, local)}", check, f"{location} = v"]

    def _insert(self, action: t.Action, queue: str, local: Locals) -> list[str]:
        type_, item = action.args[0].type, self.expression(action.args[1], local)
        assert isinstance(type_, t.QueueType)
        match self.forms.of(action.args[0]):
            case "counter":
                return [*[item] * self.hazards.may_fault(action.args[1]), f"{queue} += 1"]
            case "heap":
                return [f"v = {item}", "serial += one", f"heappush({queue}, ({self.key_of('v', type_)}, serial, v))"]
            case "indexed":
                return [f"{queue}.add({item})"]
        return [f"{queue}.append({item})"]

    def _remove(self, action: t.Action, queue: str, local: Locals) -> list[str]:
        site = self.not_there(action)
        if action.args[1:]:
            item = self.expression(action.args[1], local)
            return [f"v = {item}", f"if v not in {queue}.places: raise Fault({site}, v)", f"{queue}.remove(v)"]
        taking = {
            "counter": f"{queue} -= 1",
            "deque": f"{queue}.popleft()",
            "list": f"{queue}.pop()",
            "heap": f"heappop({queue})",
            "indexed": f"{queue}.remove({queue}.first())",
        }
        return [f"if not {queue}: raise Fault({site})", taking[self.forms.of(action.args[0])]]

    def _set_alarm(self, action: t.Action, local: Locals) -> list[str]:
        _, delay, *rest = action.args
        site, waiters = self.in_the_past(action), self.model.waiters[subject(action).id]
        lines = [f"delay = {self.expression(delay, local)}"]
        lines += [f"sent = ({self.listed(tuple(rest), local)})"] * bool(rest)
        args = "sent" if rest else "()"
        if self.mode.lean:
            usual = f"v < {ROUNDER}" if is_exponential(delay) else f"0.0 <= v < {ROUNDER}"
            lines += [f"v = delay * {float(TICKS)}", f"if not {usual}: v = unusual({site}, delay)"]
            due = f"v + {ROUNDER} - {ROUNDER} + ticks"
        else:
            lines += [f"v = round(delay * {TICKS})", f"if v < 0: raise Fault({site}, delay)"]
            due = "v + ticks"
        for cluster in waiters:
            kind = self.kinds[cluster.name]
            if self.in_variables:
                lines += [f"if due{kind} < inf: raise GiveUp", f"due{kind} = {due}"]
                lines.append(f"serial{kind} = serial = serial + one")
                continue
            lines += ["serial += one", f"heappush(heap, ({due}, serial, {kind}, {args}))"]
            lines += [f"ledger{kind}.add(serial, {args})"] * bool(self.lookups(cluster))
        return lines

    def _cancel(self, action: t.Action, local: Locals) -> list[str]:
        kinds = [self.kinds[cluster.name] for cluster in self.model.waiters[subject(action).id]]
        cancel = "due{} = inf" if self.in_variables else "ledger{}.cancel(sent)"
        return [f"sent = ({self.listed(action.args[1:], local)})", *map(cancel.format, kinds)]

    def _observe(self, action: t.Action, local: Locals) -> list[str]:
        """As `Tally.add` does it, but only the sums that some report needs."""
        name = self.tally = subject(action).id
        value = self.expression(action.args[1], local)
        self.tally = ""
        lines = [f"v = {value} + 0" if types.shape(action.args[1].type) == "bool" else f"v = {value}"]
        if (at := self.tallies.get(name)) is None:
            return lines
        lines.append(f"if not count{at}: origin{at} = least{at} = most{at} = v")
        lines += [f"elif v < least{at}: least{at} = v"] * (("least", name) in self.sums)
        lines += [f"elif v > most{at}: most{at} = v"] * (("most", name) in self.sums)
        lines.append(f"count{at} += 1")
        if ("squares", name) in self.sums:
            return [*lines, f"v -= origin{at}", f"total{at} += v", f"squares{at} += v * v"]
        return lines + [f"total{at} += v - origin{at}"] * (("total", name) in self.sums)

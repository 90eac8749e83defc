"""Writes statements for the loop: queues, alarms and tallies are worked on in line."""

from typing import assert_never

from csanalyzer.engine import sites
from csanalyzer.engine.fast.alarms import CalendarWriter
from csanalyzer.engine.fast.expressions import InlineExpressionWriter, is_exponential
from csanalyzer.engine.fast.measures import StatisticsWriter
from csanalyzer.engine.fast.mode import ROUNDER, TICKS, Mode
from csanalyzer.engine.listing import Locals, indented
from csanalyzer.engine.statements import StatementWriter
from csanalyzer.model.core import subject
from csanalyzer.model.hazards import may_misfit
from csanalyzer.model.primitives import effect_of
from csanalyzer.syntax import tree as t


class InlineStatementWriter(StatementWriter):
    """A statement writer that avoids calls, and keeps each queue in the form that `Representations` chose for it."""

    _write: InlineExpressionWriter

    def __init__(
        self, expressions: InlineExpressionWriter, calendar: CalendarWriter, statistics: StatisticsWriter, mode: Mode
    ) -> None:
        super().__init__(expressions)
        self._calendar, self._statistics, self._mode = calendar, statistics, mode

    def _stored(self, expr: t.Expr, local: Locals) -> str:
        value = self._write.expression(expr, local)
        return f"{value}.copy()" if isinstance(expr.type, t.QueueType) else value

    def _statement(self, stmt: t.Stmt, local: Locals) -> list[str]:
        match stmt:
            case t.Assign():
                return self._assign(stmt, local)
            case t.For(domain=t.ItemsOf()):
                inner = {**local, stmt.variable.symbol: self._listing.fresh("v")}
                head = f"for {inner[stmt.variable.symbol]} in tuple({self._write.domain(stmt.domain, local)}):"
                return [head, *indented(self.block(stmt.body, inner))]
            case t.While():
                body = [f"if not {self._write.expression(stmt.test, local)}: break", *self.block(stmt.body, local)]
                return ["for _ in rounds:", *indented(body), f"else: endless({self._listing.constant(stmt.span)})"]
            case t.Action():
                return self._inline_action(stmt, local)
            case _:
                return super()._statement(stmt, local)

    def _inline_action(self, action: t.Action, local: Locals) -> list[str]:
        match effect := effect_of(action):
            case "set":
                return self._set_alarm(action, local)
            case "cancel":
                prefix = self._write.listed(action.args[1:], local)
                return [f"sent = ({prefix})", *self._calendar.cancel(subject(action).id)]
            case "observe":
                return self._statistics.observe(action, local)
            case "insert" | "remove":
                lines, queue = self._place(action.args[0], local)
                return lines + (self._insert if effect == "insert" else self._remove)(action, queue, local)
            case "assert":
                return [self._action(action, local)]
            case _:
                assert_never(effect)

    def _place(self, target: t.Expr, local: Locals) -> tuple[list[str], str]:
        """Returns the lines that evaluate the target's index once, and the source of its location, which uses that."""
        if not isinstance(target, t.Index):
            return [], self._write.location(target, local)
        index, array = self._write.index(target, local), self._write.slots[target.array.id]
        return ([], f"{array}[{index}]") if index[1:-1].isidentifier() else ([f"at = {index}"], f"{array}[at]")

    def _assign(self, stmt: t.Assign, local: Locals) -> list[str]:
        lines, location = self._place(stmt.target, local)
        self._write.old = self._write.read(stmt.target, location)
        fit = stmt.value
        if not (isinstance(fit, t.Fit) and may_misfit(fit)):
            return [*lines, f"{location} = {self._stored(fit, local)}"]
        check = f"if not {self._write.fits(fit, 'v', 'v')}: raise Fault({self._listing.constant(sites.misfit(fit))}, v)"
        return [*lines, f"v = {self._write.expression(fit.value, local)}", check, f"{location} = v"]

    def _insert(self, action: t.Action, queue: str, local: Locals) -> list[str]:
        type_, item = action.args[0].type, self._write.expression(action.args[1], local)
        assert isinstance(type_, t.QueueType)
        match self._write.forms.of(action.args[0]):
            case "counter":
                return [*[item] * self._write.hazards.may_fault(action.args[1]), f"{queue} += 1"]
            case "heap":
                return [
                    f"v = {item}",
                    "serial += one",
                    f"heappush({queue}, ({self._write.key_of('v', type_)}, serial, v))",
                ]
            case "indexed":
                return [f"{queue}.add({item})"]
        return [f"{queue}.append({item})"]

    def _remove(self, action: t.Action, queue: str, local: Locals) -> list[str]:
        site = self._listing.constant(sites.not_there(action))
        if action.args[1:]:
            item = self._write.expression(action.args[1], local)
            return [f"v = {item}", f"if v not in {queue}.places: raise Fault({site}, v)", f"{queue}.remove(v)"]
        taking = {
            "counter": f"{queue} -= 1",
            "deque": f"{queue}.popleft()",
            "list": f"{queue}.pop()",
            "heap": f"heappop({queue})",
            "indexed": f"{queue}.remove({queue}.first())",
        }
        return [f"if not {queue}: raise Fault({site})", taking[self._write.forms.of(action.args[0])]]

    def _set_alarm(self, action: t.Action, local: Locals) -> list[str]:
        _, delay, *rest = action.args
        site, waiters = self._listing.constant(sites.in_the_past(action)), self._write.model.waiters[subject(action).id]
        lines = [f"delay = {self._write.expression(delay, local)}"]
        lines += [f"sent = ({self._write.listed(tuple(rest), local)})"] * bool(rest)
        args = "sent" if rest else "()"
        if self._mode.lean:
            usual = f"v < {ROUNDER}" if is_exponential(delay) else f"0.0 <= v < {ROUNDER}"
            lines += [f"v = delay * {float(TICKS)}", f"if not {usual}: v = unusual({site}, delay)"]
            due = f"v + {ROUNDER} - {ROUNDER} + ticks"
        else:
            lines += [f"v = round(delay * {TICKS})", f"if v < 0: raise Fault({site}, delay)"]
            due = "v + ticks"
        return lines + [line for cluster in waiters for line in self._calendar.add(cluster, due, args)]

"""The symbolic meaning of actions."""

from collections.abc import Sequence
from typing import NamedTuple, assert_never

from csanalyzer.diagnostics import Span
from csanalyzer.model import types
from csanalyzer.model.core import subject
from csanalyzer.model.primitives import DRAWS, effect_of
from csanalyzer.proof.encoding import slopes
from csanalyzer.proof.encoding.calendar import CalendarEditor
from csanalyzer.proof.encoding.cells import Cells, Store, plain
from csanalyzer.proof.encoding.evaluation import Fixed, Locals
from csanalyzer.proof.encoding.expressions import OLD
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.binders import forall, formals
from csanalyzer.proof.smt.primitives import DRAW_ENCODINGS
from csanalyzer.proof.smt.terms import (
    FALSE,
    TRUE,
    ZERO,
    Term,
    Uninterpreted,
    between,
    implies,
    indicator,
    lt,
    sort_of,
    variable,
)
from csanalyzer.proof.smt.values import POSITION, Value
from csanalyzer.syntax import tree as t


class Exit(NamedTuple):
    """A `stop` that runs where `when` holds."""

    when: Term
    store: Store


class Drawn(NamedTuple):
    call: t.Call
    when: Term
    value: Value
    depth: int


class Actor(CalendarEditor):
    """Runs statements on `store`. A `let` lives there too, so that branches and loops treat it like the rest."""

    def __init__(self, cells: Cells, fixed: Fixed, store: Store, tag: str, *, ledger: bool = False) -> None:
        super().__init__(cells, fixed, store, tag, ledger=ledger)
        self.exits: list[Exit] = []
        self.branches: list[tuple[Span, Term]] = []
        self.draws: list[Drawn] = []
        self.lets: dict[t.Symbol, tuple[tuple[Uninterpreted, ...], t.Type]] = {}
        self.instance: tuple[str, Sequence[t.Param], Value] = ("", (), ())

    def value(self, expr: t.Expr, local: Locals) -> Value:
        if isinstance(expr, t.Name) and expr.kind == "local" and expr.symbol not in local:
            return tuple(self.store.read(cell) for cell in self.lets[expr.symbol][0])
        return super().value(expr, local)

    def _run(self, block: t.Block, local: Locals) -> None:
        for stmt in block:
            if self.reach is FALSE:
                break
            if isinstance(stmt, t.Let):
                value = self.value(stmt.value, local)
                queue = isinstance(stmt.value.type, t.QueueType)
                cells = tuple(
                    Uninterpreted(self.new_name("let "), sort_of(kind), ("position",) * (queue and at > 0))  # type: ignore[arg-type]
                    for at, kind in enumerate(values.kinds(stmt.value.type))
                )
                self.store.changed.update(zip(cells, value, strict=True))
                self.lets = {**self.lets, stmt.symbol: (cells, stmt.value.type)}
            else:
                self.statement(stmt, local)

    def block(self, block: t.Block, local: Locals) -> None:
        outer, known = self.lets, set(self.store.changed)
        self._run(block, local)
        self.lets = outer
        for cell in [cell for cell in self.store.changed if cell.name.startswith("let ") and cell not in known]:
            del self.store.changed[cell]

    def statement(self, stmt: t.Stmt, local: Locals) -> None:
        match stmt := t.core_statement(stmt):
            case t.Assign():
                index = self.index(stmt.target, local)
                if stmt.op != "=":
                    local = {**local, OLD: self._current(stmt.target, index, local)}
                self.assign(subject(stmt), index, self.value(stmt.value, local))
                if holds := self._holds(subject(stmt)):
                    self.store.changed[holds] = self.forget(holds)
            case t.If():
                test, reach, store = self.term(stmt.test, local), self.reach, self.store
                then_reach, then_store = self._branch(test, reach, store, stmt.then, stmt.span, local)
                else_reach, else_store = self._branch(~test, reach, store, stmt.otherwise, stmt.else_span, local)
                unharmed = then_reach == reach & test and else_reach == reach & ~test
                self.reach = reach if unharmed else then_reach | else_reach
                picked = FALSE if then_reach is FALSE else TRUE if else_reach is FALSE else test
                self.store = then_store.merged(picked, else_store)
            case t.Action():
                self._action(stmt, local)
            case t.Stop():
                self.exits.append(Exit(self.reach, self.store.copy()))
                self.reach = FALSE
            case t.Let() | t.For() | t.While():
                raise AssertionError("`block` runs a `let`, and `Executor` the loops")
            case _:
                assert_never(stmt)

    def _branch(
        self, test: Term, reach: Term, store: Store, block: t.Block, span: Span | None, local: Locals
    ) -> tuple[Term, Store]:
        self.reach, self.store = reach & test, store.copy()
        if span:
            self.branches.append((span, self.reach))
        self.block(block, local)
        return self.reach, self.store

    def _current(self, target: t.Expr, index: Value, local: Locals) -> Value:
        return self.value(target, local) if t.is_name(target, "local") else self.read(target, index)

    def assign(self, name: t.Name, index: Value, value: Value) -> None:
        if name.kind == "local":
            self.store.changed.update(zip(self.lets[name.symbol][0], value, strict=True))
            return
        attribute = self.cells.attributes[name.id]
        for cell, leaf in zip((*attribute.leaves, attribute.is_set), (*value, TRUE), strict=True):
            if cell:
                self.store.write(cell, index, leaf)

    def _holds(self, name: t.Name) -> Uninterpreted | None:
        return self.cells.attributes[name.id].holds if name.kind == "attribute" else None

    def _action(self, action: t.Action, local: Locals) -> None:
        first, effect = action.args[0], effect_of(action)
        if effect == "assert":
            return self.require(self.term(first, local), action.span, "invariant-violated")
        index = self.index(first, local)
        args = [self.value(arg, local) for arg in action.args[1:]]
        match effect:
            case "cancel":
                return self.cancel(subject(action).id, args)
            case "set":
                return self.set_alarm(subject(action).id, args[0][0], args[1:], action.span)
            case "observe":
                return self._observe(subject(action).id, args[0][0])
            case "insert" | "remove":
                return self._change_queue(action, index, args, local)
            case _:
                assert_never(effect)

    def _observe(self, tally: str, seen: Term) -> None:
        self.store.add(self.cells.tallies[tally], (), 1)
        if self.ledger:
            self.store.add(self.cells.observed[tally], (indicator(seen) if seen.sort == "bool" else seen,), 1)

    def _change_queue(self, action: t.Action, index: Value, args: list[Value], local: Locals) -> None:
        first, target, name = action.args[0], subject(action), effect_of(action)
        assert isinstance(first.type, t.QueueType)
        queue = self._current(first, index, local)
        holds, item = self._holds(target), args[0] if args else values.item(queue, ZERO)
        held = lt(ZERO, self.store.read(holds, item)) if holds else FALSE
        changed = (
            self._insert(queue, item, first.type) if name == "insert" else self._remove(queue, args, held, action.span)
        )
        if holds:
            self.assume(TRUE if name == "insert" else held)
            self.store.add(holds, item, 1 if name == "insert" else -1)
        return self.assign(target, index, changed)

    def _insert(self, queue: Value, item: Value, type_: t.QueueType) -> Value:
        length = queue[0]
        if type_.key is None and not type_.stack:
            return (length + 1, *values.choose(values.equal((POSITION,), (length,)), item, queue[1:]))
        place = ZERO
        if type_.key is not None:
            assert isinstance(type_.item, t.RecordType)
            record, at = type_.item, types.field_index(type_.item, type_.key)

            def key(of: Value) -> Value:
                return self.rank(values.fields(of, record)[at], record.fields[at].type)

            # The queue need not be sorted for such a place to exist, and in a sorted one it is unique.
            place, other = self.unknown("int"), variable(self.new_name("index "))
            ahead = forall(
                other, ZERO, place - 1, ~values.less(key(item), key(values.item(queue, other))), "position", "always"
            )
            behind = implies(lt(place, length), values.less(key(item), key(values.item(queue, place))))
            self.assume(between(ZERO, place, length) & ahead & behind)
        moved = values.choose(lt(POSITION, place), queue[1:], values.item(queue, POSITION - 1))
        return (length + 1, *values.choose(values.equal((POSITION,), (place,)), item, moved))

    def _remove(self, queue: Value, wanted: list[Value], held: Term, span: Span) -> Value:
        length, later = queue[0], values.item(queue, POSITION + 1)
        if not wanted:
            self.require(lt(ZERO, length), span)
            return (length - 1, *later)
        place, other = self.unknown("int"), variable(self.new_name("index "))
        differs = ~values.equal(values.item(queue, other), wanted[0])
        self.require(held | ~forall(other, ZERO, length - 1, differs, "position"), span)
        self.assume(between(ZERO, place, length - 1) & values.equal(values.item(queue, place), wanted[0]))
        self.assume(forall(other, ZERO, place - 1, differs, "position", "always"))
        return (length - 1, *values.choose(lt(POSITION, place), queue[1:], later))

    def draw_counter(self, call: t.Call) -> Uninterpreted:
        """How often each instance of the running cluster has made this draw since two orders parted."""
        name, params, _ = self.instance
        domain = plain(kind for param in params for kind in values.kinds(param.type))
        return Uninterpreted(f"drawn {name} {tuple(call.span)}", "int", domain)

    def drawn(self, call: t.Call, args: list[Value]) -> Value:
        result = super().drawn(call, args)
        if self.ledger and (self.scope or self.repeating):
            counter = self.draw_counter(call)
            self.store.changed[counter] = Uninterpreted(self.new_name(), "int", counter.domain)(*formals(counter))
        elif self.ledger:
            # Both orders get the same value, unless they disagree on what can be drawn.
            counter, instance = self.draw_counter(call), self.instance[2]
            shaping = values.flat(args) if DRAW_ENCODINGS[call.name].shaped else ()
            given = (*instance, self.store.read(counter, instance), *shaping)
            domain = (*counter.domain, "tag", *("bool" if arg.sort == "bool" else "real" for arg in shaping))
            prefix = slopes.DRAW if DRAWS[call.name].continuous else ""
            result = tuple(
                Uninterpreted(f"{prefix}{at} {counter.name}", leaf.sort, domain)(*given)  # type: ignore[arg-type]
                for at, leaf in enumerate(result)
            )
            self.store.add(counter, instance, indicator(self.evaluated))
        self.draws.append(Drawn(call, self.reach, result, len(self.scope) + self.repeating))
        return result

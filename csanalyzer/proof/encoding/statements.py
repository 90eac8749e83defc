"""The symbolic meaning of statements. `Executor` runs a block, and hands alarms, queues and loops to their modules.

Why it is sound: an assignment is exact, and an `if` runs both arms and merges their stores under its test. Each real
execution ends in one of three ways, and the outcome covers each: it faults where a hazard holds, stops where an exit
does, or gets to the end where `reach` does.

Example:

    if x > 0 { x -= 1 } else { stop }

has one exit, where `x <= 0`, and gets to its end where `x > 0`, with `x - 1` for `x`.
"""

from dataclasses import dataclass
from typing import NamedTuple, assert_never

from csanalyzer.diagnostics import Span
from csanalyzer.model.core import subject
from csanalyzer.model.primitives import effect_of
from csanalyzer.proof.encoding import queues
from csanalyzer.proof.encoding.calendar import CalendarEditor, Setting
from csanalyzer.proof.encoding.cells import Store
from csanalyzer.proof.encoding.draws import Drawn
from csanalyzer.proof.encoding.evaluation import Hazard, Locals
from csanalyzer.proof.encoding.expressions import OLD, Evaluator
from csanalyzer.proof.encoding.loops import LoopEncoder, LoopObligation
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.terms import FALSE, TRUE, ZERO, Term, Uninterpreted, indicator, lt, sort_of
from csanalyzer.proof.smt.values import Value
from csanalyzer.syntax import tree as t


class Exit(NamedTuple):
    """A `stop` that runs where `when` holds, and the state in which it leaves the run."""

    when: Term
    store: Store


@dataclass(frozen=True, eq=False)
class Outcome:
    """All that a symbolically executed step does, as terms over the state before it and new unknowns."""

    store: Store  # the state at the end, where `reach` holds
    reach: Term  # the condition that the code runs to its end, without a fault or a `stop`
    facts: list[Term]  # about the unknowns made on the way; whoever uses the outcome must assume them
    hazards: list[Hazard]
    exits: list[Exit]
    branches: list[tuple[Span, Term]]  # each arm of an `if`, with the condition of entering it
    settings: list[Setting]
    draws: list[Drawn]
    loops: list[LoopObligation]
    tag: str  # a part of the name of each unknown made on the way
    spent: int  # how many nodes were evaluated to build the outcome, for charging the budget


class Executor:
    """Runs statements on the store of an evaluator. `outcome` gives the result, once all have run.

    A `let` lives in the store too, so that branches and loops treat it like an attribute. If the evaluator pairs its
    draws, the execution is to be compared with another, so each alarm and observed value is also counted exactly.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._here = evaluator.here
        self._cells = evaluator.cells
        self._ledger = evaluator.pairing is not None
        self._exits: list[Exit] = []
        self._branches: list[tuple[Span, Term]] = []
        self.calendar = CalendarEditor(evaluator.domains, evaluator.cells, ledger=self._ledger)
        logs = (self._exits, self._branches, self.calendar.settings, evaluator.draws)
        self._loops = LoopEncoder(evaluator, self.block, logs)

    def outcome(self) -> Outcome:
        here = self._here
        return Outcome(
            store=here.store,
            reach=here.reach,
            facts=here.facts,
            hazards=here.hazards,
            exits=self._exits,
            branches=self._branches,
            settings=self.calendar.settings,
            draws=self._evaluator.draws,
            loops=self._loops.obligations,
            tag=here.tag,
            spent=here.spent,
        )

    def block(self, block: t.Block, local: Locals) -> None:
        """Run the statements as far as they can be reached, then drop the `let`s that they declared."""
        here = self._here
        outer, known = self._evaluator.lets, set(here.store.changed)
        for stmt in block:
            if here.reach is FALSE:
                break
            self._statement(stmt, local)
        self._evaluator.lets = outer
        for cell in [cell for cell in here.store.changed if cell.name.startswith("let ") and cell not in known]:
            del here.store.changed[cell]

    def _statement(self, stmt: t.Stmt, local: Locals) -> None:
        here = self._here
        match stmt := t.core_statement(stmt):
            case t.Assign():
                index = self._evaluator.index(stmt.target, local)
                if stmt.op != "=":
                    local = {**local, OLD: self._current(stmt.target, index, local)}
                self.assign(subject(stmt), index, self._evaluator.value(stmt.value, local))
                if holds := self._holds(subject(stmt)):
                    here.store.changed[holds] = here.forget(holds)
            case t.If():
                test, reach, store = self._evaluator.term(stmt.test, local), here.reach, here.store
                then_reach, then_store = self._branch(test, reach, store, stmt.then, stmt.span, local)
                else_reach, else_store = self._branch(~test, reach, store, stmt.otherwise, stmt.else_span, local)
                unharmed = then_reach == reach & test and else_reach == reach & ~test
                here.reach = reach if unharmed else then_reach | else_reach
                picked = FALSE if then_reach is FALSE else TRUE if else_reach is FALSE else test
                here.store = then_store.merged(picked, else_store)
            case t.Action():
                self._action(stmt, local)
            case t.Stop():
                self._exits.append(Exit(here.reach, here.store.copy()))
                here.reach = FALSE
            case t.For():
                self._loops.run_for(stmt, local)
            case t.While():
                self._loops.run_while(stmt, local)
            case t.Let():
                self._let(stmt, local)
            case _:
                assert_never(stmt)

    def _let(self, let: t.Let, local: Locals) -> None:
        value = self._evaluator.value(let.value, local)
        queue = isinstance(let.value.type, t.QueueType)
        cells = tuple(
            Uninterpreted(self._here.new_name("let "), sort_of(kind), ("position",) if queue and at > 0 else ())
            for at, kind in enumerate(values.kinds(let.value.type))
        )
        self._here.store.changed.update(zip(cells, value, strict=True))
        self._evaluator.lets = {**self._evaluator.lets, let.symbol: (cells, let.value.type)}

    def _branch(
        self, test: Term, reach: Term, store: Store, block: t.Block, span: Span | None, local: Locals
    ) -> tuple[Term, Store]:
        """Run one arm of an `if` on a copy of the store, and return the path condition and the store at its end."""
        here = self._here
        here.reach, here.store = reach & test, store.copy()
        if span:
            self._branches.append((span, here.reach))
        self.block(block, local)
        return here.reach, here.store

    def _current(self, target: t.Expr, index: Value, local: Locals) -> Value:
        return (
            self._evaluator.value(target, local) if t.is_name(target, "local") else self._evaluator.read(target, index)
        )

    def assign(self, name: t.Name, index: Value, value: Value) -> None:
        """Store a value in a `let`, or in an attribute at `index`, which is then set."""
        if name.kind == "local":
            self._here.store.changed.update(zip(self._evaluator.lets[name.symbol][0], value, strict=True))
            return
        attribute = self._cells.attributes[name.id]
        for cell, leaf in zip((*attribute.leaves, attribute.is_set), (*value, TRUE), strict=True):
            if cell:
                self._here.store.write(cell, index, leaf)

    def _holds(self, name: t.Name) -> Uninterpreted | None:
        """The cell that counts how often each value is in a queue, if the name has one."""
        return self._cells.attributes[name.id].holds if name.kind == "attribute" else None

    def _action(self, action: t.Action, local: Locals) -> None:
        first, effect = action.args[0], effect_of(action)
        if effect == "assert":
            return self._here.require(self._evaluator.term(first, local), action.span, "invariant-violated")
        index = self._evaluator.index(first, local)
        args = [self._evaluator.value(arg, local) for arg in action.args[1:]]
        match effect:
            case "cancel":
                return self.calendar.cancel(subject(action).id, args)
            case "set":
                return self.calendar.set_alarm(subject(action).id, args[0][0], args[1:], action.span)
            case "observe":
                return self._observe(subject(action).id, args[0][0])
            case "insert" | "remove":
                return self._change_queue(action, index, args, local)
            case _:
                assert_never(effect)

    def _observe(self, tally: str, seen: Term) -> None:
        self._here.store.add(self._cells.tallies[tally], (), 1)
        if self._ledger:
            self._here.store.add(self._cells.observed[tally], (indicator(seen) if seen.sort == "bool" else seen,), 1)

    def _change_queue(self, action: t.Action, index: Value, args: list[Value], local: Locals) -> None:
        """Run an `insert` or a `remove`, and keep the queue's counts of each value in step."""
        first, target, name = action.args[0], subject(action), effect_of(action)
        assert isinstance(first.type, t.QueueType)
        queue = self._current(first, index, local)
        holds, item = self._holds(target), args[0] if args else values.item(queue, ZERO)
        held = lt(ZERO, self._here.store.read(holds, item)) if holds else FALSE
        changed = (
            queues.inserted(self._evaluator.domains, queue, item, first.type)
            if name == "insert"
            else queues.removed(self._here, queue, args, held, action.span)
        )
        if holds:
            self._here.assume(TRUE if name == "insert" else held)
            self._here.store.add(holds, item, 1 if name == "insert" else -1)
        return self.assign(target, index, changed)

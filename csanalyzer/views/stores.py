"""Dead store elimination: drops the assignments of one step whose value nothing can read.

A backward liveness analysis goes through the step. Every attribute is live at its end, and at a `stop` only those that
a report reads. An assignment to a whole attribute that is not live is dropped.

Why it is sound: a step is atomic, so no condition, invariant or time average sees the value before it is assigned again
or the run ends. The assignment stays if it draws, since that would shift its stream, or if it is not proved free of
faults. Nothing inside a loop is dropped, and a loop or an assignment to one element makes nothing dead.

Example: `x = 1 y = 2 x = y` becomes `y = 2 x = y`.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import assert_never

from csanalyzer.model.core import Model, is_draw
from csanalyzer.model.effects import effects
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show_statements
from csanalyzer.views.editing import comments_of
from csanalyzer.views.rewrites import Rewrite


class DeadStores:
    """Drops the assignments that nothing reads from the step named `where`, and notes each in `rewrites`."""

    def __init__(self, model: Model, where: str, cannot_fault: Callable[[t.Stmt], bool]) -> None:
        self.model = model
        self.where = where
        self.cannot_fault = cannot_fault
        self.rewrites: list[Rewrite] = []

    def without(self, body: t.Block) -> t.Block:
        """Return the body of the step without its dead stores."""
        return self._block(body, frozenset(self.model.attributes))[0]

    def _block(self, block: t.Block, live: frozenset[str]) -> tuple[t.Block, frozenset[str]]:
        """Return the block without its dead stores, and the attributes that are live before it.

        `live` has those that are live after it. The last statement of a block is never dropped.
        """
        kept: list[t.Stmt] = []
        for stmt in reversed(block):
            if self._is_dead(stmt, live) and kept:
                kept[0] = replace(kept[0], comments=comments_of(stmt) + kept[0].comments)
                self._note(stmt, kept)
            else:
                stmt, live = self._statement(stmt, live)
                kept.insert(0, stmt)
        return tuple(kept), live

    def _statement(self, stmt: t.Stmt, live: frozenset[str]) -> tuple[t.Stmt, frozenset[str]]:
        match stmt := t.core_statement(stmt):
            case t.Stop():
                return stmt, self.model.read_at_end
            case t.If():
                (then, first), (otherwise, second) = self._block(stmt.then, live), self._block(stmt.otherwise, live)
                tested = effects(self.model, stmt.test).reads
                return replace(stmt, then=then, otherwise=otherwise), first | second | tested
            case t.Assign() | t.Let() | t.Action() | t.For() | t.While():
                done = effects(self.model, stmt)
                at_end = self.model.read_at_end if done.stops else frozenset()
                return stmt, live - {_whole_target(stmt)} | done.reads | at_end
            case _:
                assert_never(stmt)

    def _is_dead(self, stmt: t.Stmt, live: frozenset[str]) -> bool:
        name = _whole_target(stmt)
        return bool(name) and name not in live and not any(map(is_draw, t.walk(stmt))) and self.cannot_fault(stmt)

    def _note(self, stmt: t.Stmt, later: list[t.Stmt]) -> None:
        name = _whole_target(stmt)
        facts = [f"`{name}` is assigned again before anything reads it"] * (name in effects(self.model, *later).writes)
        facts += [f"no report reads the last value of `{name}`, so it does not matter at `stop`"] * effects(
            self.model, *later
        ).stops
        text = show_statements([replace(stmt, comments=(), remark=None)])
        self.rewrites.append(Rewrite(self.where, f"drop the dead store `{text}`", tuple(facts)))


def _whole_target(stmt: t.Stmt) -> str | None:
    target = stmt.target if isinstance(stmt, t.Assign) else None
    return target.id if isinstance(target, t.Name) and target.kind == "attribute" else None

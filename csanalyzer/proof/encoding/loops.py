"""The symbolic meaning of loops whose length is not known.

One round is run from a state in which all that the loop changes is unknown. Two kinds of cell keep an
exact value: one that each round changes only at its own index, and one that each round adds to.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from csanalyzer.diagnostics import Span
from csanalyzer.model.core import does, subject
from csanalyzer.model.effects import effects
from csanalyzer.proof.encoding import axioms
from csanalyzer.proof.encoding.cells import Cells, Store
from csanalyzer.proof.encoding.evaluation import Fixed, Locals, Piece
from csanalyzer.proof.encoding.measures import measures
from csanalyzer.proof.encoding.statements import Actor
from csanalyzer.proof.smt import binders, terms, values
from csanalyzer.proof.smt.binders import formals, substitute
from csanalyzer.proof.smt.terms import FALSE, ZERO, Term, Uninterpreted, between, eq, ite, le
from csanalyzer.syntax import tree as t

_MAX_UNROLLED = 12


class LoopObligation(NamedTuple):
    """A `while`. It ends if one of `doubts` is impossible: each says that some measure fails to shrink."""

    span: Span
    doubts: list[Term]


class Executor(Actor):
    def __init__(self, cells: Cells, fixed: Fixed, store: Store, tag: str, *, ledger: bool = False) -> None:
        super().__init__(cells, fixed, store, tag, ledger=ledger)
        self.loops: list[LoopObligation] = []

    def statement(self, stmt: t.Stmt, local: Locals) -> None:
        if isinstance(stmt, t.While):
            self._while(stmt, local)
        elif isinstance(stmt, t.For):
            pieces = self.pieces(stmt.domain, local, listed=_MAX_UNROLLED)
            for piece in pieces:
                inner = {**local, stmt.variable.symbol: piece.value}
                if piece.index is None:
                    self._round(stmt.body, inner, piece, len(pieces))
                else:
                    self._for(stmt.body, inner, piece, piece.index)
        else:
            super().statement(stmt, local)

    def _round(self, body: t.Block, local: Locals, piece: Piece, among: int) -> None:
        before = self.store.copy()
        with self.over(piece, among):
            self.block(body, local)
        self.store = self.store.merged(piece.present, before)

    @contextmanager
    def _trial(self, *, keep_facts: bool = False) -> Iterator[None]:
        """Leaves no hazard, exit or other trace."""
        records = (self.hazards, self.exits, self.branches, self.settings, self.draws, self.loops)
        kept = [(record, len(record)) for record in (records if keep_facts else (*records, self.facts))]
        yield
        for record, length in kept:
            del record[length:]

    def touched(self, *body: t.Node) -> list[Uninterpreted]:
        done = effects(self.model, *body)
        cells = [cell for name in sorted(done.writes) for cell in self.cells.attributes[name].all]
        for signal in sorted(done.sets | done.cancels):
            for channel in self.cells.of_signal(signal):
                cells += (*channel.all, channel.ledger) if self.ledger else channel.all
        for node in t.walk(*body):
            if does(node, "observe"):
                cells += (self.cells.tallies[subject(node).id], *[self.cells.observed[subject(node).id]] * self.ledger)
            elif isinstance(node, t.Assign) or does(node, "insert", "remove"):
                name = subject(node)
                cells += self.lets[name.symbol][0] if name.kind == "local" and name.symbol in self.lets else ()
            elif t.is_call(node, "draw") and self.ledger:
                cells.append(self.draw_counter(node))
        return list(dict.fromkeys(cells))

    def _assume_sane(self, touched: list[Uninterpreted]) -> None:
        """What holds of any real state, for cells that have just been made unknown."""
        for attribute in self.cells.attributes.values():
            if attribute.leaves[0] in touched:
                self.reach &= axioms.typed(self, attribute)
        for channel in self.cells.channels.values():
            if channel.count in touched:
                self.reach &= axioms.consistent(self, channel) & axioms.not_overdue(self, channel)
        for cells, type_ in self.lets.values():
            if cells[0] in touched:
                self.reach &= axioms.well_typed(self, tuple(map(self.store.read, cells)), type_)

    def _unknown_cells(self, touched: list[Uninterpreted], before: Store) -> dict[Uninterpreted, Term]:
        flags = {attribute.is_set for attribute in self.cells.attributes.values()}
        return {
            cell: self.forget(cell) | before.definition(cell) if cell in flags else self.forget(cell)
            for cell in touched
        }

    def _probe(self, body: t.Block, local: Locals, touched: list[Uninterpreted], piece: Piece) -> tuple[Store, Store]:
        """The states before and after a round, with nothing known of the cells that the loop touches."""
        before, reach = self.store, self.reach
        with self._trial(), self.over(piece):
            head = Store({**before.changed, **{cell: self.forget(cell) for cell in touched}})
            self.store = head.copy()
            self.block(body, local)
        after, self.store, self.reach = self.store, before, reach
        return head, after

    def _for(self, body: t.Block, local: Locals, piece: Piece, index: Term) -> None:
        before, touched, name = self.store, self.touched(*body), index.value.name
        head, after = self._probe(body, local, touched, piece)
        own = {cell: slot for cell in touched if (slot := _own_slot(cell, index, head, after)) is not None}
        steps = {
            cell: after.read(cell) - head.read(cell) for cell in touched if not cell.domain and cell.sort != "bool"
        }
        steps = {cell: step for cell, step in steps.items() if head.read(cell).value.name not in step.free}
        known = self.cells.names.union(
            {name}, *(term.free for term in (*before.changed.values(), *values.flat([*local.values()])))
        )
        with self.over(piece):
            start = self._unknown_cells(touched, before)
            for cell, slot in own.items():
                start[cell] = ite(between(piece.low, slot, index - 1), start[cell], before.definition(cell))
            for cell, step in steps.items():
                if step.free <= known:
                    other = terms.variable(self.new_name("index "))
                    added = substitute(ite(piece.present, step, ZERO), {name: other})
                    start[cell] = before.read(cell) + binders.summation(other, piece.low, index - 1, added, piece.kind)
            self.store = Store({**before.changed, **start})
            self._assume_sane(touched)
            self.block(body, local)
            completed = self.reach
        earlier = set(self.reach.args if self.reach.op == "and" else (self.reach,))
        news = (part for part in (completed.args if completed.op == "and" else (completed,)) if part not in earlier)
        self.reach &= terms.and_(*(piece.every(part, "always") for part in news))
        after = self.store.merged(piece.present, Store({**before.changed, **start}))
        end = self._unknown_cells(touched, before)
        for cell in touched:
            if cell in own:
                written = substitute(
                    substitute(after.definition(cell), {own[cell].value.name: index}), {name: own[cell]}
                )
                end[cell] = ite(between(piece.low, own[cell], piece.high), written, before.definition(cell))
            elif cell in steps:
                end[cell] = before.read(cell) + piece.total(after.read(cell) - start[cell])
            else:
                end[cell] = ite(le(piece.low, piece.high), end[cell], before.definition(cell))
        self.store = Store({**before.changed, **end})
        self._assume_sane(touched)

    def _while(self, loop: t.While, local: Locals) -> None:
        self.repeating += 1
        entered = self.term(loop.test, local)
        before, reach, touched = self.store, self.reach, self.touched(loop)
        head, after = self._probe(loop.body, local, touched, Piece(()))
        steps = {
            cell: after.read(cell) - head.read(cell) for cell in touched if not cell.domain and cell.sort != "bool"
        }
        steady = {cell: step.value for cell, step in steps.items() if step.op == "const"}

        def some_round() -> tuple[list[Term], Term]:
            rounds = self.unknown("int")
            start = self._unknown_cells(touched, before)
            start |= {cell: before.read(cell) + terms.linear([(step, rounds)]) for cell, step in steady.items()}
            self.store, self.reach = Store({**before.changed, **start}), reach & entered & le(ZERO, rounds)
            self._assume_sane(touched)
            with self._trial(keep_facts=True):  # the round before this one has evaluated the test
                test = self.term(loop.test, local)
                sizes = measures(self, loop.test, local)
            self.reach &= test
            self.block(loop.body, local)
            return sizes, self.term(loop.test, local)

        sizes, again = some_round()
        with self._trial(keep_facts=True):
            later = measures(self, loop.test, local)
        doubts = [~(le(ZERO, size) & le(after, size - 1)) for size, after in zip(sizes, later, strict=True)]
        self.loops.append(LoopObligation(loop.span, [self.reach & again & doubt for doubt in (terms.TRUE, *doubts)]))
        with self._trial(keep_facts=True):
            _, again = some_round()
        self.reach = (reach & ~entered) | (self.reach & ~again)
        self.store = self.store.merged(entered, before)
        self.repeating -= 1


def _own_slot(cell: Uninterpreted, index: Term, head: Store, after: Store) -> Term | None:
    """The argument at which a round changes the cell only where it equals the round's index."""
    for slot, kind in zip(formals(cell), cell.domain, strict=True):
        if kind == "int":
            elsewhere = binders.replace(after.definition(cell), {eq(slot, index): FALSE}, slot.value.name)
            if elsewhere == head.definition(cell):
                return slot
    return None

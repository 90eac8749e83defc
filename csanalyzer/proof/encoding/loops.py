"""The symbolic meaning of loops. A short `for` is unrolled, and any other loop is summarised without an invariant.

To summarise, one round is run from a state in which all that the loop may change is unknown. That round stands for
every round, and gives the hazards. After the loop those cells are unknown again, except for kinds that a trial round
reveals to have an exact value:

- in a `for`, an array that each round changes only at its own index;
- in a `for`, a number to which each round adds something that does not depend on that number;
- in a `while`, a number to which each round adds a constant. It moves by that constant times the unknown number of
  rounds.

Why it is sound: the state at the start of any real round is among those of the symbolic round, so no hazard is missed
and the state after the loop includes the real one. A summary does not say that a `while` ends. That is a separate
obligation: some measure of its test must fall by at least 1, from at least 0, in each round that another follows.

Example: after

    for i in 1..n { failed[i] = false  total += 2 }

`failed[j]` is false for `1 <= j <= n` and as before elsewhere, and `total` has grown by `2 * max(n, 0)`. After
`while k < n { k += 1 }`, entered with `k < n`, `k` is `n`, and the measure `n - k` shows that the loop ends.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from csanalyzer.diagnostics import Span
from csanalyzer.model.core import does, subject
from csanalyzer.model.effects import effects
from csanalyzer.proof.encoding import axioms
from csanalyzer.proof.encoding.cells import Store
from csanalyzer.proof.encoding.domains import Piece
from csanalyzer.proof.encoding.evaluation import Locals
from csanalyzer.proof.encoding.expressions import Evaluator
from csanalyzer.proof.encoding.measures import measures
from csanalyzer.proof.smt import binders, terms, values
from csanalyzer.proof.smt.binders import formals, substitute
from csanalyzer.proof.smt.terms import FALSE, ZERO, Term, Uninterpreted, between, eq, ite, le
from csanalyzer.syntax import tree as t

_MAX_UNROLLED = 12  # the most rounds that are unrolled, which is exact but repeats the body for each round


class LoopObligation(NamedTuple):
    """What must be proved for a `while` to end: that at least one of the formulas in `doubts` is impossible.

    The first says that a round is followed by another. Each of the rest says that this happens without one of the
    guessed measures shrinking.
    """

    span: Span
    doubts: list[Term]


def touched_cells(evaluator: Evaluator, *body: t.Node) -> list[Uninterpreted]:
    """Returns the cells that the statements may change, including ledgers and draw counters if draws are paired."""
    cells, lets, pairing = evaluator.cells, evaluator.lets, evaluator.pairing
    done = effects(cells.model, *body)
    found = [cell for name in sorted(done.writes) for cell in cells.attributes[name].all]
    for signal in sorted(done.sets | done.cancels):
        for channel in cells.of_signal(signal):
            found += (*channel.all, channel.ledger) if pairing else channel.all
    for node in t.walk(*body):
        if does(node, "observe"):
            found += (cells.tallies[subject(node).id], *[cells.observed[subject(node).id]] * bool(pairing))
        elif isinstance(node, t.Assign) or does(node, "insert", "remove"):
            name = subject(node)
            found += lets[name.symbol][0] if name.kind == "local" and name.symbol in lets else ()
        elif t.is_call(node, "draw") and pairing:
            found.append(pairing.counter(node))
    return list(dict.fromkeys(found))


class LoopEncoder:
    """Runs loops on the evaluator's store, and lists in `obligations` what it takes for each `while` to end.

    `block` runs a loop's body. `logs` are the lists that `block` appends to, which are cut back after a trial round.
    """

    def __init__(
        self, evaluator: Evaluator, block: Callable[[t.Block, Locals], None], logs: Sequence[list[Any]]
    ) -> None:
        self._evaluator = evaluator
        self._here = evaluator.here
        self._domains = evaluator.domains
        self._cells = evaluator.cells
        self._block = block
        self.obligations: list[LoopObligation] = []
        self._logs = (*logs, self.obligations)

    def run_for(self, loop: t.For, local: Locals) -> None:
        """Run a `for`: each listed value of its domain in turn, and each symbolic range by a summary."""
        pieces = self._domains.pieces(loop.domain, local, listed=_MAX_UNROLLED)
        for piece in pieces:
            inner = {**local, loop.variable.symbol: piece.value}
            if piece.index is None:
                self._round(loop.body, inner, piece, len(pieces))
            else:
                self._summarize_for(loop.body, inner, piece, piece.index)

    def _round(self, body: t.Block, local: Locals, piece: Piece, among: int) -> None:
        """Run the body for one listed value, where that value is in the domain."""
        before = self._here.store.copy()
        with self._domains.over(piece, among):
            self._block(body, local)
        self._here.store = self._here.store.merged(piece.present, before)

    @contextmanager
    def _trial(self, *, keep_facts: bool = False) -> Iterator[None]:
        """Discard the hazards, exits and other records that the body of the `with` makes. The store is not restored."""
        records = (self._here.hazards, *self._logs)
        kept = [(record, len(record)) for record in (records if keep_facts else (*records, self._here.facts))]
        yield
        for record, length in kept:
            del record[length:]

    def _assume_sane(self, touched: list[Uninterpreted]) -> None:
        """Assume the axioms, which hold of any real state, for cells that have just been made unknown."""
        here = self._here
        for attribute in self._cells.attributes.values():
            if attribute.leaves[0] in touched:
                here.reach &= axioms.typed(self._domains, attribute)
        for channel in self._cells.channels.values():
            if channel.count in touched:
                here.reach &= axioms.consistent(self._domains, channel) & axioms.not_overdue(self._domains, channel)
        for cells, type_ in self._evaluator.lets.values():
            if cells[0] in touched:
                here.reach &= axioms.well_typed(self._domains, tuple(map(here.store.read, cells)), type_)

    def _unknown_cells(self, touched: list[Uninterpreted], before: Store) -> dict[Uninterpreted, Term]:
        """A new unknown for each touched cell, except that an attribute which was set stays set."""
        flags = {attribute.is_set for attribute in self._cells.attributes.values()}
        return {
            cell: self._here.forget(cell) | before.definition(cell) if cell in flags else self._here.forget(cell)
            for cell in touched
        }

    def _probe(self, body: t.Block, local: Locals, touched: list[Uninterpreted], piece: Piece) -> tuple[Store, Store]:
        """Run a trial round, with nothing known of the touched cells, and return the states before and after it."""
        here = self._here
        before, reach = here.store, here.reach
        with self._trial(), self._domains.over(piece):
            head = Store({**before.changed, **{cell: here.forget(cell) for cell in touched}})
            here.store = head.copy()
            self._block(body, local)
        after, here.store, here.reach = here.store, before, reach
        return head, after

    def _summarize_for(self, body: t.Block, local: Locals, piece: Piece, index: Term) -> None:
        """Run the body once for the symbolic `index`, and leave the state after all rounds of the piece."""
        here = self._here
        before, touched, name = here.store, touched_cells(self._evaluator, *body), index.value.name
        head, after = self._probe(body, local, touched, piece)
        # `own` maps each array that a round changes only at its own index to the argument that holds that index.
        # `steps` maps each number to what a round adds to it.
        own = {cell: slot for cell in touched if (slot := _own_slot(cell, index, head, after)) is not None}
        steps = {
            cell: after.read(cell) - head.read(cell) for cell in touched if not cell.domain and cell.sort != "bool"
        }
        steps = {cell: step for cell, step in steps.items() if head.read(cell).value.name not in step.free}
        known = self._cells.names.union(
            {name}, *(term.free for term in (*before.changed.values(), *values.flat([*local.values()])))
        )
        with self._domains.over(piece):
            start = self._unknown_cells(touched, before)
            for cell, slot in own.items():
                start[cell] = ite(between(piece.low, slot, index - 1), start[cell], before.definition(cell))
            for cell, step in steps.items():
                if step.free <= known:
                    other = terms.variable(here.new_name("index "))
                    added = substitute(ite(piece.present, step, ZERO), {name: other})
                    start[cell] = before.read(cell) + binders.summation(other, piece.low, index - 1, added, piece.kind)
            here.store = Store({**before.changed, **start})
            self._assume_sane(touched)
            self._block(body, local)
            completed = here.reach
        # Execution goes on only if every round got to its end.
        earlier = set(here.reach.args if here.reach.op == "and" else (here.reach,))
        news = (part for part in (completed.args if completed.op == "and" else (completed,)) if part not in earlier)
        here.reach &= terms.and_(*(piece.every(part, "always") for part in news))
        after = here.store.merged(piece.present, Store({**before.changed, **start}))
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
        here.store = Store({**before.changed, **end})
        self._assume_sane(touched)

    def run_while(self, loop: t.While, local: Locals) -> None:
        """Run a `while` as two symbolic rounds: any round, for the hazards and the obligation, and then the last."""
        here = self._here
        here.repeating += 1
        entered = self._evaluator.term(loop.test, local)
        before, reach, touched = here.store, here.reach, touched_cells(self._evaluator, loop)
        head, after = self._probe(loop.body, local, touched, Piece(()))
        steps = {
            cell: after.read(cell) - head.read(cell) for cell in touched if not cell.domain and cell.sort != "bool"
        }
        steady = {cell: step.value for cell, step in steps.items() if step.op == "const"}

        def some_round() -> tuple[list[Term], Term]:
            rounds = here.unknown("int")
            start = self._unknown_cells(touched, before)
            start |= {cell: before.read(cell) + terms.linear([(step, rounds)]) for cell, step in steady.items()}
            here.store, here.reach = Store({**before.changed, **start}), reach & entered & le(ZERO, rounds)
            self._assume_sane(touched)
            # The round before this one has already recorded the hazards of the test.
            with self._trial(keep_facts=True):
                test = self._evaluator.term(loop.test, local)
                sizes = measures(self._evaluator, loop.test, local)
            here.reach &= test
            self._block(loop.body, local)
            return sizes, self._evaluator.term(loop.test, local)

        sizes, again = some_round()
        with self._trial(keep_facts=True):
            later = measures(self._evaluator, loop.test, local)
        doubts = [~(le(ZERO, size) & le(after, size - 1)) for size, after in zip(sizes, later, strict=True)]
        self.obligations.append(
            LoopObligation(loop.span, [here.reach & again & doubt for doubt in (terms.TRUE, *doubts)])
        )
        with self._trial(keep_facts=True):
            _, again = some_round()
        here.reach = (reach & ~entered) | (here.reach & ~again)
        here.store = here.store.merged(entered, before)
        here.repeating -= 1


def _own_slot(cell: Uninterpreted, index: Term, head: Store, after: Store) -> Term | None:
    """Returns the cell's formal argument such that a round changes the cell only where it equals `index`, or None.

    `head` and `after` are the states before and after the round.
    """
    for slot, kind in zip(formals(cell), cell.domain, strict=True):
        if kind == "int":
            elsewhere = binders.replace(after.definition(cell), {eq(slot, index): FALSE}, slot.value.name)
            if elsewhere == head.definition(cell):
                return slot
    return None

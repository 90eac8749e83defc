"""Simplifies the loops and tests of one event by symbolic execution, from its preconditions to its postconditions.

It drops a stage whose conditions never hold there, and turns a `while` that cannot run twice into an `if`. It joins
`if`s that exclude each other by `else`, drops the tests that always hold, and hoists a last statement that all branches
share.

Why it is sound: each rewrite but the hoisting, which needs none, rests on a proof that a test has one value at its
place and cannot fault there. The proof is for all inputs, and assumes only the path to that place and the inferred
invariants. These hold there, because each place lies between two whole clusters of a run of the original model. In and
after a loop, what the loop changes is known only by the invariants. Reals are taken to be exact.

Example: the loop in

    busy = false  while waiting > 0 and not busy { waiting -= 1  busy = true ... }

becomes `if waiting > 0 { ... }`. Its body makes its condition false, and the assignment before it settles `not busy`.
"""

from collections.abc import Sequence
from dataclasses import replace

from csanalyzer.model.core import Cluster, subject
from csanalyzer.model.effects import effects
from csanalyzer.proof.encoding.transitions import SymbolicTransition
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.sequences import SequencePoint, Trail, merged
from csanalyzer.proof.smt.terms import Term, or_
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show, show_statements
from csanalyzer.syntax.scopes import free_locals
from csanalyzer.views.event.stages import Case, Stage, chain, loop
from csanalyzer.views.rewrites import Rewrite


class Simplifier:
    """Simplifies the stages of the event named `where`, one after another, and notes each change in `rewrites`.

    `cases` are the branches of the `if` that is being built, and `ends` has the test and the final symbolic state of
    each. `place` is the symbolic state in which all of those tests have failed.
    """

    def __init__(self, prover: Prover, step: SymbolicTransition, where: str) -> None:
        self.model = prover.model
        self.head: Cluster = step.cluster
        self.where = where
        self.trail = Trail(prover, step)
        self.place = self.trail.start
        self.body: list[t.Stmt] = list(self.head.body)
        self.cases: list[Case] = []
        self.ends: list[tuple[Term, SequencePoint]] = []
        self.rewrites: list[Rewrite] = []

    def simplified(self, stages: Sequence[Stage]) -> t.Block:
        """Return the whole body of the event: its own actions, and then the stages."""
        for stage in stages:
            self._stage(stage)
        self._close_if()
        return tuple(self.body)

    def _note(self, what: str, invariants: Sequence[str], *facts: str) -> None:
        self.rewrites.append(Rewrite(self.where, what, (*facts, *(f"always: {text}" for text in invariants))))

    def _never(self, *checks: tuple[SequencePoint, t.Expr], negated: bool = False) -> tuple[str, ...] | None:
        """Try to prove, for each pair of a symbolic state and a test, that the test is false there and cannot fault.

        With `negated`, the test must be true instead. Return the invariants that the proof used, or None if there is no
        proof.
        """
        results = [(place, *self.trail.test(place, test)) for place, test in checks]
        if not self.trail.refutes(or_(*(faults for _, _, faults in results))):
            return None
        return self.trail.reasons(or_(*(place.reach & (~value if negated else value) for place, value, _ in results)))

    def _stage(self, stage: Stage) -> None:
        here, names = merged(self.ends, self.place), " and ".join(f"`{case.cluster.name}`" for case in stage)
        if (used := self._never(*((here, case.test) for case in stage))) is not None:
            return self._note(
                f"drop {names}: the condition never holds here", used, *self._stores(self.body, stage[0].test)
            )
        case = stage[0]
        if not stage[1:]:
            end = self.trail.run(here.given(self.trail.test(here, case.test)[0]), case.body)
            if (used := self._never((end, case.test))) is not None:
                why = ["its actions end the run"] if case.cluster.stops else self._stores(case.body, case.test)
                self._note(f"`while` to `if` for {names}: once it has run, its condition is false", used, *why)
                return self._add_case(case)
        self._close_if()
        return self._add_loop(stage)

    def _add_case(self, case: Case) -> None:
        """Add a case that is known to run at most once.

        It becomes an `else if` of the `if` being built if it is proved false after every branch of that. Otherwise it
        begins a new `if`.
        """
        exclusive = None
        if self.cases and self.cases[-1].tests and not self.cases[-1].cluster.stops:
            exclusive = self._never(*((end, case.test) for _, end in self.ends))
        if exclusive is None:
            self._close_if()
        else:
            earlier = self.cases[-1]
            what = f"`else if` for `{case.cluster.name}`: it never follows `{earlier.cluster.name}`"
            self._note(what, exclusive, *self._stores(earlier.body, case.test))
        test = self.trail.test(self.place, case.test)[0]
        self.ends.append((test, self.trail.run(self.place.given(test), case.body)))
        # The event must not end in a bare `stop`, which would make it a stop cluster and so let it win ties.
        keep_one = not self.cases and isinstance((case.body or [None])[-1], t.Stop) and not self.head.initial
        self.cases.append(self._fewer_tests(self.place, case, self.body, self.cases, keep_one))
        self.place = self.place.given(~test)

    def _fewer_tests(
        self, place: SequencePoint, case: Case, before: Sequence[t.Stmt], failed: Sequence[Case], keep_one: bool
    ) -> Case:
        """Return the case without the tests that always hold at `place`. With `keep_one`, at least one test stays.

        `before` has the statements and `failed` the branches that precede the case. They serve only to explain the
        rewrite.
        """
        kept: list[t.Expr] = []
        for at, test in enumerate(case.tests):
            last = not kept and at == len(case.tests) - 1
            used = None if last and keep_one else self._never((place, test), negated=True)
            if used is None:
                kept.append(test)
                place = place.given(self.trail.test(place, test)[0])
            elif last and failed:
                what = f"`else` for `{case.cluster.name}`: `{show(test)}` holds whenever the tests before it fail"
                self._note(what, used, *(f"here `{show(other.test)}` is false" for other in failed))
            else:
                stores = self._stores(before, test)
                cause = (
                    "the actions before it settle"
                    if stores
                    else "an invariant settles"
                    if used
                    else "the earlier tests settle"
                )
                self._note(f"drop the test `{show(test)}` of `{case.cluster.name}`: {cause} it", used, *stores)
        return replace(case, tests=tuple(kept))

    def _add_loop(self, stage: Stage) -> None:
        head = self.trail.after_any_of(self.place, [case.body for case in stage])
        enabled = [self._fewer_tests(head, case, (), (), True) for case in stage]
        cases: list[Case] = []
        place = head.given(or_(*(self.trail.test(head, case.test)[0] for case in stage)))
        for case in enabled:
            last = case is enabled[-1] and bool(cases)
            cases.append(self._fewer_tests(place, case, (), cases, False) if last else case)
            place = place.given(~self.trail.test(place, case.test)[0])
        self.body.append(loop(tuple(cases), [case.test for case in enabled]))
        end = self.trail.after_any_of(self.place, [case.body for case in stage])
        end = end.given(~or_(*(self.trail.test(end, case.test)[0] for case in stage)))
        entered = or_(*(self.trail.test(self.place, case.test)[0] for case in stage))
        self.place = merged([(entered, end.given(entered))], self.place.given(~entered))

    def _close_if(self) -> None:
        """Finish the `if` being built and add it to the body. Statements that end all its branches move behind it."""
        cases = self.cases
        tail: list[t.Stmt] = []
        while len(cases) > 1 and not cases[-1].tests and _same_tail(cases):
            tail.insert(0, cases[-1].body[-1])
            cases = [replace(case, body=case.body[:-1]) for case in cases]
            self._note(
                f"hoist `{show_statements([replace(tail[0], comments=(), remark=None)])}`: every branch ends with it",
                (),
            )
        self.body += (*chain(cases), *tail)
        self.place = merged(self.ends, self.place)
        self.cases, self.ends = [], []

    def _stores(self, block: Sequence[t.Stmt], test: t.Expr) -> list[str]:
        """Describe the block's last assignment to each attribute that the test reads, as the reasons for a rewrite."""
        read = effects(self.model, test).reads
        last = {subject(stmt).id: stmt for stmt in block if isinstance(stmt, t.Assign) and subject(stmt).id in read}
        return [f"after `{show_statements([replace(stmt, comments=(), remark=None)])}`" for stmt in last.values()]


def _same_tail(cases: Sequence[Case]) -> bool:
    if any(len(case.body) < 2 for case in cases):
        return False
    last = cases[0].body[-1]
    return (
        isinstance(last, t.Assign | t.Action) and not free_locals(last) and all(case.body[-1] == last for case in cases)
    )

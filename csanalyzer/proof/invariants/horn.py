"""Asks Spacer, Z3's solver for Horn clauses, for an invariant that the candidates did not include.

The model becomes clauses over one predicate, `reachable`: initialization leads into it, each step stays within it, and
no goal holds in it. Its arguments are the inputs, the cells without an index, and single elements of arrays. Everything
else is unknown anew at each step, apart from the invariants known already.

Why it is sound: forgetting part of the state, and replacing quantifiers and products by lemmas, only allows more steps.
Nor is Spacer trusted: its solution is put into the clauses, and a plain solver must confirm every one.

Example: `x` and `y` start at 0. One cluster does `x += 1 y += 2`, and another `x += 1 y += 1`. To refute
`x == 10 and y == 21` takes an invariant such as `y <= 2 * x`, which has the form of no candidate, and which Spacer
finds.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import z3

from csanalyzer.proof.encoding.transitions import PathCondition
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.smt.binders import subterms
from csanalyzer.proof.smt.solver import BACKSTOP_MS, Solver
from csanalyzer.proof.smt.terms import BINDERS, NONLINEAR, Term, and_, eq, implies
from csanalyzer.proof.smt.translation import Z3Translator
from csanalyzer.proof.smt.values import equal

# Spacer is not asked if the predicate would have more arguments than this. It is tuned, trading proofs against time.
_MAX_VARIABLES = 70
# The most function applications in one clause that are compared in pairs, as the pairs grow with the square.
_MAX_CALLS_PAIRED = 60
_CHECK_FACTOR = 4  # the check of a solution gets this many times Spacer's budget, so that few found proofs are lost


class Horn:
    """The steps of a prover's model as Horn clauses. With too many variables there are none, and nothing is refuted."""

    def __init__(self, prover: Prover) -> None:
        self.prover = prover
        self.translate = Z3Translator(flat=True)
        cells, words = prover.system.cells, prover.words.whole
        timers = (term for timer in words.timers for term in (timer.due, timer.last))
        parts = (part for term in (*words.atoms, *words.quantities, *timers) for part in subterms(term, bodies=False))
        listed = [part for part in parts if part.op == "apply" and all(arg.op == "const" for arg in part.args)]
        idle = (one for name, one in cells.attributes.items() if name not in prover.words.attributes)
        left_out = {*cells.tallies.values(), *(cell for one in idle for cell in one.all)}
        plain = [cell() for cell in cells.state if not cell.domain and cell not in left_out]
        inputs = [leaf for name in prover.words.inputs for leaf in prover.system.fixed[name] if leaf.op != "const"]
        self.state = list(dict.fromkeys([*inputs, *plain, *listed]))
        sorts = [self.translate.sorts[term.sort] for term in self.state]
        self.reachable = z3.Function("reachable", *sorts, self.translate.sorts["bool"])
        self.steps = []
        for step in prover.transitions if len(self.state) <= _MAX_VARIABLES else ():
            after = [step.after.rewrite(term) for term in self.state]
            self.steps.append(self._clause(step, step.outcome.reach, after))

    def _wrap(self, term: Term, sort: Any = None) -> Any:
        return z3.z3._to_expr_ref(self.translate(term, sort), self.translate.context)

    def _holds(self, terms: Sequence[Term]) -> Any:
        return self.reachable(*(self._wrap(term, cell.sort) for term, cell in zip(terms, self.state, strict=True)))

    def _clause(self, path_condition: PathCondition, goal: Term, after: list[Term] | None) -> Any:
        """Returns the variables and the formula of one Horn clause.

        It says that where the path condition and `goal` hold in a reachable state, the state `after` is reachable. If
        `after` is None, it says that they never hold there.
        """
        system = self.prover.system
        known = [] if path_condition.first else [*system.axioms, *self.prover.facts]
        solver = Solver(self.prover.session, [*system.given, *known, *path_condition.facts])
        body = and_(*solver.ground(goal))
        everything = dict.fromkeys(
            part for term in (body, *self.state, *(after or ())) for part in subterms(term, bodies=False)
        )
        unknowns = [part for part in everything if part.op in ("apply", *BINDERS, *NONLINEAR)]
        calls = [part for part in unknowns if part.op == "apply" and part.args]
        # Each application is a constant of its own here, so say that equal arguments give equal results.
        same = (
            implies(equal(a.args, b.args), eq(a, b))
            for a, b in combinations(calls[:_MAX_CALLS_PAIRED], 2)
            if a.value == b.value
        )
        premise = self._wrap(and_(body, *same))
        premise = premise if path_condition.first else z3.And(self._holds(self.state), premise)
        conclusion = z3.BoolVal(False, self.translate.context) if after is None else self._holds(after)
        return [self._wrap(part) for part in unknowns], z3.Implies(premise, conclusion)

    def refutes(self, goals: Sequence[tuple[PathCondition, Term]], limit: int) -> bool:
        """Are all the goals proved impossible, within `limit` of Z3's resource units for Spacer?"""
        if not self.steps:
            return False
        clauses = [*self.steps, *(self._clause(path_condition, goal, None) for path_condition, goal in goals)]
        spacer = z3.SolverFor("HORN", ctx=self.translate.context)
        spacer.set("rlimit", limit, "timeout", BACKSTOP_MS, "ctrl_c", False)
        spacer.add(*(z3.ForAll(unknowns, clause) if unknowns else clause for unknowns, clause in clauses))
        try:
            if spacer.check() != z3.sat:
                return False
            solution = spacer.model()
            meaning = solution.eval(
                self.reachable(*(z3.Var(at, self.reachable.domain(at)) for at in range(len(self.state))))
            )
            checker = z3.Solver(ctx=self.translate.context)
            checker.set("rlimit", _CHECK_FACTOR * limit, "timeout", BACKSTOP_MS, "ctrl_c", False)
            checker.add(
                z3.Or(*(z3.Not(z3.substitute_funs(clause, (self.reachable, meaning))) for _, clause in clauses))
            )
            return bool(checker.check() == z3.unsat)
        except z3.Z3Exception:  # how Spacer says that it is out of budget, or met something it cannot do
            return False

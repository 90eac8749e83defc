"""Suggests inputs that flip each test that a model makes of its inputs alone.

Random inputs seldom meet a test such as `7 * k == 55433`, but the solver finds `k = 7919` at once. The suggestions
prove nothing: the caller runs the model with them.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from csanalyzer.model.hazards import Hazards
from csanalyzer.proof.encoding.cells import Store
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.solver import Answer, Solver
from csanalyzer.proof.smt.terms import Term
from csanalyzer.syntax import tree as t

_MOST_TESTS = 12  # the most tests to flip; each costs queries and then runs, so it trades coverage against time


def other_outcomes(prover: Prover, defaults: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """For each test of the inputs alone, yields inputs that give it the opposite outcome to the defaults.

    As many inputs as a greedy choice allows keep their defaults.
    """
    model, system = prover.model, prover.system
    usual = [
        values.equal(system.fixed[name], values.constant(value, model.inputs[name].type, system.cells.tags))
        for name, value in defaults.items()
    ]
    solver = Solver(prover.session, system.given)
    for outcome in (one for test in _tests(prover)[:_MOST_TESTS] for one in (test, ~test)):
        if solver.refutes(outcome, *usual) and solver.check(outcome) is Answer.POSSIBLE:
            kept = [outcome]
            for preference in usual:
                kept += [preference] * (solver.check(*kept, preference) is Answer.POSSIBLE)
            if solver.check(*kept) is Answer.POSSIBLE:
                yield prover.inputs_in(solver)


def _tests(prover: Prover) -> list[Term]:
    """The model's comparisons that depend on the inputs and on nothing else."""
    hazards, evaluator = Hazards(prover.model), prover.system.evaluator(Store(), "threshold")
    written = dict.fromkeys(node for node in prover.model.nodes() if isinstance(node, t.Compare))
    with evaluator.here.unchecked():
        tests = [evaluator.term(test, {}) for test in written if hazards.is_fixed(test)]
    return [test for test in dict.fromkeys(tests) if test.free and test.free <= prover.system.cells.fixed]

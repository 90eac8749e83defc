"""Guesses ranking functions from a test: numbers that may shrink each time that the test lets something run again.

For `i < n` they are `n - i`, `i - n`, and 1 or 0 as the test holds. A wrong guess does no harm, as the caller must
prove that a measure shrinks.
"""

from collections.abc import Iterator

from csanalyzer.model import types
from csanalyzer.proof.encoding.evaluation import Locals
from csanalyzer.proof.encoding.expressions import Evaluator
from csanalyzer.proof.smt.terms import Term, indicator
from csanalyzer.syntax import tree as t


def measures(evaluator: Evaluator, test: t.Expr, local: Locals) -> list[Term]:
    """Returns the guessed measures of a test in the evaluator's state. Their order is the same in every state."""
    with evaluator.here.unchecked():
        return list(_measures(evaluator, test, local))


def _measures(evaluator: Evaluator, test: t.Expr, local: Locals) -> Iterator[Term]:
    match test:
        case t.Logic():
            parts = [list(_measures(evaluator, operand, local)) for operand in test.operands]
            yield from (measure for part in parts for measure in part)
            if test.op == "or":
                yield sum((part[0] for part in parts[1:]), parts[0][0])
        case t.Unary():
            yield from _measures(
                evaluator, t.negation(test.operand) if isinstance(test.operand, t.Compare) else test.operand, local
            )
        case t.Compare() if types.shape(test.left.type) in ("int", "real"):
            gap = evaluator.term(test.left, local) - evaluator.term(test.right, local)
            yield from (gap, -gap) if test.op in (">", ">=") else (-gap, gap)
        case t.Aggregate():
            yield evaluator.term(t.Aggregate("count", test.variable, test.domain, test.where, test.body), local)
    yield indicator(evaluator.term(test, local))

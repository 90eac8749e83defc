"""Strategies that infer inductive invariants, and rule questions out with them.

Why it is sound: an invariant is kept only once the solver has shown that the first step makes it true and that every
step keeps it. A question is ruled out only if its formula contradicts those invariants.

Example: `begin` does `free -= 1; setalarm(end, 3)`, and `end` does `free += 1`. Runs suggest
`free + pending(end) == servers`, and the solver confirms it. `end` runs only with `pending(end) > 0`, so it cannot
take `free` above `servers`.
"""

from collections.abc import Iterable

from csanalyzer.analysis.questions import Method, Problem, Question
from csanalyzer.analysis.state import Analysis

# Untimed invariants count as costly if they took more than so many times the limit for one query. Those on due times
# would take longer still.
_COSTLY = 2


def by_laws(analysis: Analysis, _: int) -> None:
    """Infer conservation laws alone, which cost little and often are enough, and rule questions out with them."""
    analysis.reasoner.infer("laws")
    rule_out(analysis, [one for one in analysis.open if isinstance(one, Problem)], "invariants")
    # While a fault is not ruled out, proofs about orders are costly and mostly fail.
    if not any(isinstance(one, Problem) for one in analysis.open):
        rule_out(analysis, analysis.open, "invariants")


def by_invariants(analysis: Analysis, _: int) -> None:
    """Infer the clauses, bounds and laws that leave time aside, and rule questions out with them."""
    analysis.reasoner.infer("invariants")
    rule_out(analysis, analysis.open, "invariants")


def by_timing(analysis: Analysis, _: int) -> None:
    """Infer invariants on due times as well, and rule questions out with them."""
    analysis.reasoner.infer("timing")
    rule_out(analysis, analysis.open, "timing")


def as_a_whole(analysis: Analysis, work: int) -> None:
    """Stop proving a large model part by part. The strategies for small models apply from here on."""
    analysis.take_as_a_whole()
    by_invariants(analysis, work)


def by_spacer(analysis: Analysis, _: int) -> None:
    """Ask Spacer for an invariant that no candidate gave. One answer may unlock others, so the rest are tried again."""
    before = len(analysis.proved)
    for question in analysis.reasoner.never_by_spacer(analysis.open):
        analysis.proved[question] = "Spacer"
    if len(analysis.proved) > before:
        rule_out(analysis, analysis.open, "Spacer")


def rule_out(analysis: Analysis, questions: Iterable[Question], method: Method) -> None:
    """Record which of the questions the invariants known so far rule out."""
    for question in analysis.reasoner.never(questions):
        analysis.proved[question] = method


def affordable(analysis: Analysis) -> bool:
    """Should this large model be proved as a whole? The effort must allow its size.

    A model in which a run has shown a fault or a conflict will change, so that costly proof waits until it is mended.
    """
    return analysis.size <= analysis.budget.whole and not analysis.evidence.shows_a_fault


def worth_timing(analysis: Analysis) -> bool:
    """Are invariants on due times worth inferring? They always are if witnesses are wanted.

    Otherwise, as for a graph, from which they seldom remove an edge, they are only if the proofs so far were cheap.
    """
    if analysis.wants_witnesses or analysis.prover is None:
        return True
    return analysis.prover.session.spent <= _COSTLY * analysis.budget.query

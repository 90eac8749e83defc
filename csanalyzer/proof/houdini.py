"""Houdini (Flanagan and Leino, 2001): drop candidates until the rest prove each other."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

from csanalyzer.proof.candidates import Candidate, Law, eliminate, law
from csanalyzer.proof.solver import Answer, Solver
from csanalyzer.proof.system import Transition
from csanalyzer.proof.terms import TRUE, Term, or_

_MAX_CANDIDATES = 40_000
_MANY = 600  # with more candidates, a step leans only on those about the cells it touches


class _Obligation:
    """One transition, which must keep every candidate."""

    def __init__(self, transition: Transition, solver: Solver) -> None:
        self.transition = transition
        self.solver = solver
        self.changed = frozenset(cell.name for cell in transition.after.changed)
        self.claims: dict[Candidate, Term] = {}
        self._parts: dict[Term, Term] = {}
        self.proved: set[Candidate] = set()
        self.relied_on: set[Term] = set()

    def claim(self, candidate: Candidate) -> Term:
        if candidate not in self.claims:
            untouched = self.transition.move and self.changed.isdisjoint(candidate.claim.free)
            self.claims[candidate] = TRUE if untouched else self.transition.after.rewrite(candidate.claim, self._parts)
        return self.claims[candidate]

    def may_use(self, candidate: Candidate, only_near: bool) -> bool:
        return not self.transition.first and not (
            only_near and self.transition.footprint.isdisjoint(candidate.claim.free)
        )

    def value(self, term: Term) -> Any:
        return self.solver.value(self.transition.after.rewrite(term, self._parts))


def inductive(
    candidates: Iterable[Candidate], steps: Sequence[tuple[Transition, Solver]], max_queries: int
) -> list[Candidate] | None:
    """The candidates that hold after the first step and that every other step keeps.

    An unfinished search proves nothing, so out of budget the answer is None.
    """
    standing: dict[Candidate, None] = {}
    tried: set[tuple[type, Term]] = set()

    def propose(proposals: Iterable[Candidate]) -> None:
        for candidate in proposals:
            # Kinds are kept apart, because each leaves other guesses behind.
            key = (type(candidate), candidate.claim)
            if key not in tried and candidate.claim is not TRUE and len(tried) < _MAX_CANDIDATES:
                tried.add(key)
                standing[candidate] = None

    propose(candidates)
    obligations = [_Obligation(transition, solver) for transition, solver in steps]
    waiting = deque(obligations)
    quiet = 0
    while quiet < len(obligations):
        step = waiting[0]
        known = dict.fromkeys(one.fact for one in standing if step.may_use(one, len(standing) > _MANY))
        if not step.relied_on <= known.keys():
            step.proved, step.relied_on = set(), set()
        doubted = [one for one in standing if one not in step.proved and step.claim(one) is not TRUE]
        if doubted and ((max_queries := max_queries - 1) < 0 or step.solver.session.left <= 0):
            return None
        failed, weaker = _refute(step, doubted, list(known))
        for candidate in failed:
            del standing[candidate]
        propose(weaker)
        if failed:
            quiet = 0
        else:
            quiet += 1
            waiting.rotate(-1)
    return list({candidate.fact: candidate for candidate in reversed(standing)}.values())[::-1]


def _refute(step: _Obligation, doubted: list[Candidate], known: list[Term]) -> tuple[list[Candidate], list[Candidate]]:
    """Candidates that the step may break, and what to try in their place."""
    if not doubted:
        return [], []
    broken = or_(*(~step.claim(candidate) for candidate in doubted))
    answer = step.solver.check(step.transition.outcome.reach, broken, *known)
    if answer is Answer.IMPOSSIBLE:
        step.proved.update(doubted)
        step.relied_on.update(set(known).intersection(step.solver.core()))
        return [], []
    if answer is Answer.UNKNOWN:
        if len(doubted) <= 4 or step.solver.session.unknowns > 40:
            return doubted, []
        failed, weaker = _refute(step, doubted[::2], known)
        return (failed, weaker) if failed else _refute(step, doubted[1::2], known)
    failed = [candidate for candidate in doubted if not step.solver.value(step.claim(candidate))] or doubted
    weaker = [one for candidate in failed for one in candidate.weaker(step.value)]
    laws: dict[int, list[Law]] = {}
    for candidate in failed:
        if isinstance(candidate, Law):
            laws.setdefault(id(candidate.group), []).append(candidate)
    for group in laws.values():
        misses = [sum(f * step.value(q.term) if q else f for q, f in one.equation.items()) for one in group]
        missed = [(one.equation, miss) for one, miss in zip(group, misses, strict=True) if miss]
        weaker += [law(group[0].group, equation) for equation in (eliminate(missed) if missed else ())]
    return failed, weaker

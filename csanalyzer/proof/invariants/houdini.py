"""Houdini (Flanagan and Leino, 2001): drop candidates until the rest prove each other.

For each step the solver is asked for a state that meets the standing candidates, and from which the step breaks one.
Those that it breaks are dropped, and may propose weaker ones. A step is asked about again if a candidate on which its
proof relied is dropped, or a new one mentions a cell that it changes.

Why it is sound: the search ends only when initialization establishes every standing candidate, and each other step
keeps them all, assuming only candidates that still stand. So they hold in every reachable state, by induction. A
candidate on which the solver gives up is dropped, and an unfinished search returns nothing.

Example: `x` and `y` start at 0, and the one step is `x += y y += 1`. Of `x >= 0`, `y >= 0` and `y <= 5`, the step
breaks the last from `y == 5`. The other two remain, although `x >= 0` alone is not inductive.
"""

from collections import Counter, OrderedDict
from collections.abc import Iterable, Sequence
from typing import Any

from csanalyzer.proof.encoding.transitions import SymbolicTransition
from csanalyzer.proof.invariants.candidates import Candidate, ConservationLaw, eliminate, law
from csanalyzer.proof.smt.binders import substitute
from csanalyzer.proof.smt.cone import WIDE
from csanalyzer.proof.smt.solver import Answer, Solver
from csanalyzer.proof.smt.terms import TRUE, ZERO, Term, eq, linear, or_

# The most candidates that one search admits, weaker ones included, which bounds its memory. Later ones are ignored.
_MAX_CANDIDATES = 40_000
_MAX_ALL_ASSUMED = 600  # with more candidates, a step assumes only those about its own cells, to keep queries small
_CANDIDATES_PER_STEP = 100  # raises `_MAX_CANDIDATES` in a large model, so that its last parts get candidates too
# If the solver gives up on a set of candidates, the set is halved. One of at most this size is dropped instead, as
# halving it again costs more queries.
_SMALLEST_SPLIT = 4
# After this many "unknown" answers in a session no set is halved, as each may cost the whole limit for one query.
_MAX_UNKNOWNS = 12


class _Obligation:
    """The duty of one transition to keep every candidate.

    `proved` holds the candidates that it is shown to keep so far, and `relied_on` the facts that those proofs assumed.
    """

    def __init__(self, transition: SymbolicTransition, solver: Solver, local: bool) -> None:
        self.transition = transition
        self.solver = solver
        self.local = local
        self.changed = transition.after.by_name()
        self.claims: dict[Candidate, Term] = {}
        self._parts: dict[Term, Term] = {}
        self.proved: set[Candidate] = set()
        self.relied_on: set[Term] = set()

    def _after(self, term: Term) -> Term:
        return substitute(term, self.changed, done=self._parts)

    def claim(self, candidate: Candidate) -> Term:
        """The formula that the candidate holds after the step, given that it did before."""
        if candidate not in self.claims:
            change = self._change(candidate)
            self.claims[candidate] = self._after(candidate.claim) if change is None else eq(change, ZERO)
        return self.claims[candidate]

    def _change(self, candidate: Candidate) -> Term | None:
        """Returns what the step adds to the sum in a conservation law over many cells, or None for any other case.

        Only a local prover uses this, and not for initialization. The change is a far smaller term than the whole sum.
        """
        if self.transition.first or not (self.local and isinstance(candidate, ConservationLaw) and _is_wide(candidate)):
            return None
        touched = dict.fromkeys(one for name in self.changed for one in candidate.by_cell.get(name, ()))
        return linear((candidate.equation[one], self._after(one.term) - one.term) for one in touched)

    def value(self, term: Term) -> Any:
        """The term's value after the step, in the solver's solution."""
        return self.solver.value(self._after(term))

    def miss(self, one: ConservationLaw) -> Any:
        """By how much the state after the step, in the solver's solution, breaks a law."""
        if (change := self._change(one)) is not None:
            return self.solver.value(change)
        return sum(factor * self.value(q.term) if q else factor for q, factor in one.equation.items())


def _is_wide(candidate: Candidate) -> bool:
    """Is the candidate one without an index that mentions too many cells to be assumed in a large model?"""
    return candidate.group.over is None and len(candidate.claim.free) > WIDE


class _Standing:
    """The candidates that have not failed, in the order they were proposed, and by the cells they mention."""

    def __init__(self, most: int) -> None:
        self.most = most
        self.all: dict[Candidate, int] = {}
        self.facts: Counter[Term] = Counter()
        self._by_name: dict[str, set[Candidate]] = {}
        self._tried: set[tuple[type, Term]] = set()

    def propose(self, proposals: Iterable[Candidate]) -> list[Candidate]:
        """Admit the candidates that have not been tried, as far as there is room, and return those."""
        new = []
        for candidate in proposals:
            # The same claim may stand once for each class, because each class proposes other guesses if it fails.
            key = (type(candidate), candidate.claim)
            if key not in self._tried and candidate.claim is not TRUE and len(self._tried) < self.most:
                self._tried.add(key)
                self.all[candidate] = len(self._tried)
                self.facts[candidate.fact] += 1
                for name in candidate.claim.free:
                    self._by_name.setdefault(name, set()).add(candidate)
                new.append(candidate)
        return new

    def drop(self, candidate: Candidate) -> None:
        del self.all[candidate]
        self.facts[candidate.fact] -= 1
        for name in candidate.claim.free:
            self._by_name[name].remove(candidate)

    def about(self, names: Iterable[str]) -> list[Candidate]:
        return sorted({one for name in names for one in self._by_name.get(name, ())}, key=self.all.__getitem__)

    def known_to(self, step: _Obligation) -> list[Term]:
        """The standing facts that a step may assume of the state before it."""
        if step.transition.first:
            return []
        usable = self.about(step.transition.footprint) if step.local or len(self.all) > _MAX_ALL_ASSUMED else self.all
        return list(dict.fromkeys(one.fact for one in usable if not (step.local and _is_wide(one))))


def inductive(
    candidates: Iterable[Candidate],
    steps: Sequence[tuple[SymbolicTransition, Solver]],
    max_queries: int,
    *,
    local: bool = False,
) -> list[Candidate] | None:
    """The candidates, or weaker ones, that hold after initialization and that every other step keeps.

    Each step comes with a solver that assumes its path condition. If initialization is not among them, the caller must
    check the base case. An unfinished search proves nothing, so out of budget the answer is None.
    """
    standing = _Standing(max(_MAX_CANDIDATES, _CANDIDATES_PER_STEP * len(steps)))
    # In a large model, a fact about many cells is never assumed. So of such facts only a conservation law can be
    # proved, by showing that no step changes its sum.
    standing.propose(one for one in candidates if not local or isinstance(one, ConservationLaw) or not _is_wide(one))
    obligations = [_Obligation(transition, solver, local) for transition, solver in steps]
    changing: dict[str, list[_Obligation]] = {}
    for step in obligations:
        for name in step.changed:
            changing.setdefault(name, []).append(step)
    starting = [step for step in obligations if step.transition.first]
    relying: dict[Term, dict[_Obligation, None]] = {}
    waiting = OrderedDict.fromkeys(obligations)
    while waiting:
        step = next(iter(waiting))
        if not all(standing.facts[fact] for fact in step.relied_on):
            step.proved, step.relied_on = set(), set()
        touched = standing.all if step.transition.first else standing.about(step.changed)
        doubted = [one for one in touched if one not in step.proved and step.claim(one) is not TRUE]
        if doubted and ((max_queries := max_queries - 1) < 0 or step.solver.session.left <= 0):
            return None
        failed, weaker = _refute(step, doubted, standing.known_to(step)) if doubted else ([], [])
        for fact in step.relied_on:
            relying.setdefault(fact, {})[step] = None
        for candidate in failed:
            standing.drop(candidate)
            waiting.update(relying.pop(candidate.fact, {}) if not standing.facts[candidate.fact] else {})
        for candidate in standing.propose(weaker):
            waking = (one for name in sorted(candidate.claim.free) for one in changing.get(name, ()))
            waiting.update(dict.fromkeys((*starting, *waking)))
        if not failed:
            del waiting[step]
    return list({candidate.fact: candidate for candidate in reversed(standing.all)}.values())[::-1]


def _refute(step: _Obligation, doubted: list[Candidate], known: list[Term]) -> tuple[list[Candidate], list[Candidate]]:
    """Returns those of `doubted` that the step may break, and the weaker candidates to try in their place.

    If the step breaks none, all of them are marked as proved for it.
    """
    broken = or_(*(~step.claim(candidate) for candidate in doubted))
    answer = step.solver.check(step.transition.outcome.reach, broken, *known)
    if answer is Answer.IMPOSSIBLE:
        step.proved.update(doubted)
        step.relied_on.update(set(known).intersection(step.solver.core()))
        return [], []
    if answer is Answer.UNKNOWN:
        if len(doubted) <= _SMALLEST_SPLIT or step.solver.session.unknowns > _MAX_UNKNOWNS:
            return doubted, []
        failed, weaker = _refute(step, doubted[::2], known)
        return (failed, weaker) if failed else _refute(step, doubted[1::2], known)
    failed = [candidate for candidate in doubted if not step.solver.value(step.claim(candidate))] or doubted
    weaker = [one for candidate in failed for one in candidate.weaker(step.value)]
    laws: dict[int, list[ConservationLaw]] = {}
    for candidate in failed:
        if isinstance(candidate, ConservationLaw):
            laws.setdefault(id(candidate.group), []).append(candidate)
    for group in laws.values():
        misses = [step.miss(one) for one in group]
        missed = [(one.equation, miss) for one, miss in zip(group, misses, strict=True) if miss]
        weaker += [law(group[0].group, equation) for equation in (eliminate(missed) if missed else ())]
    return failed, weaker

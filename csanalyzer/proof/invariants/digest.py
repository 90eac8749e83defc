"""Chooses the few invariants, of the hundreds that are proved, that tell a reader something.

The plainest are taken first, and one that follows from those kept is left out. Every text is that of a proved
invariant, or an equivalent wording: `a - b <= 0` and `b - a <= 0` together are shown as one equation.
"""

import re

from csanalyzer.proof.invariants.candidates import Bound, Candidate, ConservationLaw
from csanalyzer.proof.invariants.prover import Prover

# Matches the invariants that help proofs but tell a reader nothing: those that only repeat the conditions, say that
# time has passed, or compare two alarms.
_AUXILIARY = re.compile(
    r" is (not )?enabled|the state is settled|some condition holds|then (now > 0|0 < due)| > 0 and pending\("
)
_ALWAYS_SET = re.compile(r"(all of )?\S+ is set")
_SIDE = r"(?:[^\s()\[\]]|\([^()]*\)|\[[^\[\]]*\]| of | (?=\w+ of ))+"
_COMPARISON = re.compile(rf"(.* then |for all [^():]*: |)({_SIDE}) ([<>]=) ({_SIDE})")
_DIFFERENCE = re.compile(rf"(.* then |)({_SIDE}) - ({_SIDE}) ([<>]=? 0|<= -1|>= 1)")
_NEGATED = re.compile(rf"(.* then )-({_SIDE}) <(=?) -({_SIDE})")
_MOST_TRIED = 1_500  # the most invariants considered, plainest first; each costs a query, and long ones go unread
# The budget of each of the two passes, in multiples of the limit for one query. It is tuned, trading a complete and
# short list against time.
_ALLOWANCE = 20


def essential_invariants(prover: Prover) -> list[str]:
    """The texts of the prover's invariants, without those that follow from the types and the others.

    Laws come first, then single tests, then implications, and all about time last. If the budget runs out, the list may
    lack some, or keep some that follow.
    """
    given = [one for one in prover.invariants if _ALWAYS_SET.fullmatch(one.words)]
    worded = (one for one in prover.invariants if not _AUXILIARY.search(one.words))
    solver = prover.bare_solver(one.fact for one in given)
    kept: list[Candidate] = []

    def is_news(candidate: Candidate) -> bool:
        others = (one.fact for one in kept if one is not candidate)
        return prover.session.left > 0 and not solver.refutes(~candidate.claim, *others)

    with prover.session.allowance(_ALLOWANCE):
        for candidate in sorted(worded, key=_plainness)[:_MOST_TRIED]:
            kept += [candidate] * is_news(candidate)
    with prover.session.allowance(_ALLOWANCE):
        for candidate in kept[::-1]:
            if not is_news(candidate) and prover.session.left > 0:
                kept.remove(candidate)
    return _with_equations([_worded(one) for one in kept])


def _plainness(candidate: Candidate) -> tuple[bool, bool, bool, int, str]:
    """The sort key that puts first what is easiest to read."""
    words = candidate.words
    timed = re.search(r"\bdue\(|\bnow\b", words) is not None
    return (
        timed,
        words.startswith("if "),
        not isinstance(candidate, ConservationLaw),
        len(candidate.text),
        candidate.text,
    )


def _worded(candidate: Candidate) -> str:
    """The candidate's text, with `a - b <= 0` turned into `a <= b`, and `-a <= -b` into `a >= b`."""
    if negated := _NEGATED.fullmatch(candidate.text):
        return negated.expand(r"\1\2 >\3 \4")
    if not (isinstance(candidate, Bound) and (match := _DIFFERENCE.fullmatch(candidate.words))):
        return candidate.text
    guard, left, right, limit = match.groups()
    strict = {"<= -1": "<", ">= 1": ">"}
    if limit in strict and candidate.quantity.term.sort != "int":
        return candidate.text
    return f"{candidate.group.prefix}{guard}{left} {strict.get(limit, limit[:-2])} {right}"


def _with_equations(texts: list[str]) -> list[str]:
    """Returns the texts, with each pair such as `a <= b` and `a >= b` joined into one equation."""
    found: dict[object, str] = {}
    for text in texts:
        if not (match := _COMPARISON.fullmatch(text)):
            found[text] = text
            continue
        guard, left, sign, right = match.groups()
        low, high = (left, right) if sign == "<=" else (right, left)
        if (guard, high, low) in found:
            found[guard, high, low] = f"{guard}{left} == {right}"
        else:
            found[guard, low, high] = text
    return list(found.values())

"""Proposes candidate invariants about where something that moves with the clock will stand when an alarm falls due.

Such a quantity, a *course*, is a call of a function that is given the time, as flows are lowered to. A bound on its
present value is not inductive, as the clock may move on. A bound on its value at the due time of a pending alarm can
be, and the clock cannot pass that time.

Why it is sound: these are only guesses that the samples do not contradict. Houdini must prove them.

Example: a tank holds `level_after(now - since)`, and the alarm `full` is set for when that reaches `capacity`. The
candidate is "if `full` is pending then `level_after(now - since)` at `due(full)` is at most `capacity`".
"""

from collections.abc import Iterator
from itertools import product

from csanalyzer.model import types
from csanalyzer.model.core import Model
from csanalyzer.proof.encoding.cells import NOW
from csanalyzer.proof.invariants.candidates import Candidate
from csanalyzer.proof.invariants.mining import Miner
from csanalyzer.proof.invariants.vocabulary import Atom, Vocabulary
from csanalyzer.proof.smt.binders import replace, substitute, subterms
from csanalyzer.proof.smt.terms import NONLINEAR, ZERO, Term, const, implies, le, lt
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show
from csanalyzer.syntax.scopes import free_locals

_MOST_TESTS = 3  # the most `if` tests in a course that are split into cases; each doubles the candidates
_MOST_LIMITS = 12  # the most bounds taken from the model's text; each adds two candidates for every course and alarm


def projected_candidates(miner: Miner) -> Iterator[Candidate]:
    """Yield the bounds on each course, at each alarm's due time, that hold in all of the miner's samples."""
    words = miner.words
    calls = (node for node in words.model.nodes() if isinstance(node, t.Call) and node.kind == "function")
    timed = [call for call in calls if any(isinstance(node, t.Now) for node in t.walk(call))]
    courses = {case: text for term, text in _terms(words, timed).items() for case in _cases(term)}
    if not courses:
        return
    limits = dict(list(_terms(words, list(_limits(words.model))).items())[:_MOST_LIMITS])
    table = next(table for group, table in miner.tables if group is words.whole)
    for timer, (course, text) in product(words.whole.timers, courses.items()):
        guard = Atom(lt(ZERO, timer.waiting), f"pending({timer.name}) > 0", "")
        then, said = substitute(course, {NOW.name: timer.due}), f"{text} at due({timer.name})"
        seen = table.where(guard, then)
        extremes = {const(pick(seen)): f"{float(pick(seen)):g}" for pick in (min, max) if seen}
        for limit, name in {**extremes, **limits}.items():
            for test, sign in ((le(then, limit), "<="), (le(limit, then), ">=")):
                if all(table.where(guard, test)):
                    yield Candidate(
                        words.whole, implies(guard.term, test), f"if {guard.text} then {said} {sign} {name}"
                    )


def _limits(model: Model) -> Iterator[t.Expr]:
    """Yields the expressions that may serve as a bound.

    These are the right side of each comparison, and each call without arguments that is passed to a function.
    """
    for node in model.nodes():
        if isinstance(node, t.Compare):
            yield t.bare(node.right)
        elif isinstance(node, t.Call) and node.kind == "function" and node.args:
            yield from (arg for arg in node.args if isinstance(arg, t.Call) and not arg.args)


def _terms(words: Vocabulary, exprs: list[t.Expr] | list[t.Call]) -> dict[Term, str]:
    """The term and text of each expression that is a linear number, and depends on the state and inputs alone."""
    found: dict[Term, str] = {}
    for expr in dict.fromkeys(exprs):
        plain = not free_locals(expr) and not any(t.is_call(node, "draw", "statistic") for node in t.walk(expr))
        if types.shape(expr.type) in ("int", "real") and plain:
            with words.here.unchecked():
                term = words.state.evaluator.term(expr, {})
            linear = not term.height and all(part.op not in NONLINEAR for part in subterms(term))
            if linear and term.free <= words.system.cells.names:
                found.setdefault(term, show(expr))
    return found


def _cases(course: Term, depth: int = _MOST_TESTS) -> Iterator[Term]:
    """Yields the course, and also each form that it takes once the outcomes of its `if` tests are fixed.

    A bound must often hold for the worst outcome. Nothing is yielded if the course does not depend on the clock, or if
    one of the tests does.
    """
    choices = [part for part in subterms(course, NOW.name) if part.op == "ite"]
    if NOW.name not in course.free or any(NOW.name in choice.args[0].free for choice in choices):
        return
    yield course
    for arm in (1, 2) if choices and depth else ():
        taken = {one: one.args[arm] for one in choices if one.args[0] == choices[0].args[0]}
        yield from _cases(replace(course, taken, NOW.name), depth - 1)

"""Proposes candidate invariants about time: how far due times lie from the clock and from each other.

Each bounds the difference of two times, by 0 or by the least or greatest delay with which the model sets the alarms.
The times are the clock, due times, and real attributes, which may hold a time stamp. Such invariants show that one
alarm always comes before another.

Why it is sound: these are only guesses that the samples do not contradict. Houdini must prove them.

Example: if one cluster does `setalarm(done, uniform(1, 3)) setalarm(timeout, 5)`, a candidate is "if both are pending
then `due(done) < due(timeout)`". Once proved, it shows that the timeout never comes first.
"""

from collections.abc import Iterator
from itertools import permutations

from csanalyzer.model.core import does, is_draw, subject
from csanalyzer.model.primitives import DRAWS
from csanalyzer.proof.encoding.cells import NOW
from csanalyzer.proof.invariants.candidates import Candidate
from csanalyzer.proof.invariants.mining import Miner, SampleTable
from csanalyzer.proof.invariants.projections import projected_candidates
from csanalyzer.proof.invariants.vocabulary import Atom, IndexGroup, Quantity, Timer, Vocabulary
from csanalyzer.proof.smt.terms import ZERO, Term, eq, implies, le, lt
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show_term
from csanalyzer.syntax.scopes import free_locals

_NOTHING = Quantity(ZERO, "0")
# With more timers than this, two are compared only if some step touches both, as the pairs grow with the square.
_MAX_TIMERS_ALL_PAIRED = 8


def timed_candidates(miner: Miner) -> Iterator[Candidate]:
    """Yield the candidates about time that hold in all of the miner's samples."""
    words = miner.words
    shortest, longest = _delays(words, 0), _delays(words, -1)
    clock = Quantity(NOW(), "now")
    yield from projected_candidates(miner)
    for group, table in miner.tables:
        timers = group.timers + (words.whole.timers if group.over else [])
        for moment in group.times:
            guard = words.payloads.get(moment.term)
            yield from _apart(group, table, guard, moment, clock, [_NOTHING])
            yield from _apart(group, table, guard, clock, moment, [_NOTHING])
        for timer in group.timers:
            guard, due, last = _pending(timer), _due(timer), _last(timer)
            most, least = longest[timer.channel.cluster.signal], shortest[timer.channel.cluster.signal]
            yield from _apart(group, table, guard, last, clock, most)
            yield from _apart(group, table, guard, last, _NOTHING, most)
            yield from _apart(group, table, guard, _NOTHING, due, [_NOTHING, *(_minus(_NOTHING, q) for q in least)])
            for moment in group.times + (words.whole.times if group.over else []):
                yield from _apart(group, table, guard, last, moment, [_NOTHING, *most])
                yield from _apart(group, table, guard, moment, due, [_NOTHING, *(_minus(_NOTHING, q) for q in least)])
        for a, b in permutations(timers, 2):
            far = len(timers) > _MAX_TIMERS_ALL_PAIRED and miner.neighbours(a.due).isdisjoint(miner.neighbours(b.due))
            if far or (a not in group.timers and b not in group.timers):
                continue
            guard = Atom(_pending(a).term & _pending(b).term, f"pending({a.name}) > 0 and pending({b.name}) > 0", "")
            most, least = longest[a.channel.cluster.signal], shortest[b.channel.cluster.signal]
            limits = [_NOTHING, *most, *(_minus(one, other) for one in most for other in least)]
            yield from _apart(group, table, guard, _last(a), _due(b), limits)
            yield from _kept(group, table, guard, ~eq(a.due, b.due), f"due({a.name}) != due({b.name})")
        if group is words.whole:
            # A report that divides by `now` needs the clock to have moved.
            for atom in group.atoms.values():
                for guard in (atom, atom.opposite()):
                    yield from _kept(group, table, guard, lt(ZERO, NOW()), "now > 0")


def _pending(timer: Timer) -> Atom:
    return Atom(lt(ZERO, timer.waiting), f"pending({timer.name}) > 0", "")


def _due(timer: Timer) -> Quantity:
    return Quantity(timer.due, f"due({timer.name})")


def _last(timer: Timer) -> Quantity:
    return Quantity(timer.last, f"due({timer.name})")


def _minus(a: Quantity, b: Quantity) -> Quantity:
    difference = a.term - b.term
    if difference.op == "const":
        return Quantity(difference, f"{float(difference.value):g}")
    return Quantity(difference, a.text if b is _NOTHING else f"-{b.text}" if a is _NOTHING else f"{a.text} - {b.text}")


def _apart(
    group: IndexGroup, table: SampleTable, guard: Atom | None, a: Quantity, b: Quantity, limits: list[Quantity]
) -> Iterator[Candidate]:
    """Yield `a - b <= limit` and `a - b < limit` for each limit, as far as the samples allow."""
    gap = _minus(a, b)
    for limit in dict.fromkeys(limits):
        for relation, sign in ((le, "<="), (lt, "<")):
            words = f"{a.text} {sign} {b.text}" if limit.term == ZERO else f"{gap.text} {sign} {limit.text}"
            yield from _kept(group, table, guard, relation(gap.term, limit.term), words)


def _kept(group: IndexGroup, table: SampleTable, guard: Atom | None, test: Term, words: str) -> Iterator[Candidate]:
    """Yield the candidate "if `guard` then `test`", unless a sample contradicts it."""
    if all(table.where(guard, test)):
        yield Candidate(
            group, implies(guard.term, test) if guard else test, f"if {guard.text} then {words}" if guard else words
        )


def _delays(words: Vocabulary, end: int) -> dict[str | None, list[Quantity]]:
    """Returns, for each signal, the least (`end` 0) or greatest (`end` -1) delay of each `setalarm` on it.

    A delay is left out unless that extreme depends on the inputs alone.
    """

    def extreme(node: t.Node) -> t.Node:
        return node.args[end] if t.is_call(node, "draw") and DRAWS[node.name].bounded else node

    found: dict[str | None, list[Quantity]] = {signal: [] for signal in words.model.signals}
    for node in words.model.nodes():
        if does(node, "set"):
            delay = t.rewrite(node.args[1], extreme)
            if not free_locals(delay) and not any(map(is_draw, t.walk(delay))):
                with words.here.unchecked():
                    term = words.state.evaluator.term(delay, {})
                if term.op == "const" or (term.free <= words.system.cells.fixed and words.is_pure(term, words.whole)):
                    found[subject(node).id].append(Quantity(term, show_term(delay)))
    return found

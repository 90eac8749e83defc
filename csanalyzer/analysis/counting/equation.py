"""Asks the state equation whether a transition can be enabled, and follows its solution where it says yes.

The equation says that a marking is the initial one plus what each transition adds, times how often it fired.
`proof/state_equation.py` states it, and sharpens it with traps and siphons.

Why it is sound: every reachable marking solves the equation, so a transition that no solution enables is dead. A
solution need not be a run, so it only guides a walk, which fires nothing that is not enabled.

Example: two transitions move 4,000,000,000 tokens back and forth between `a` and `b`, one at a time. No search
finishes that. The equation gives a + b = 4,000,000,000, so a transition that needs more on `b` is dead. For one that
needs just as many, it says how often to fire, and the walk does that in bulk.
"""

from csanalyzer.analysis.counting.markings import members
from csanalyzer.analysis.counting.space import Search, SearchSpace
from csanalyzer.analysis.counting.walks import guided_walks

_QUERIES_PER_GOAL = 4  # one transition may cost so many times the limit for one query, refinements included
# Z3's resource units in one unit of work. By this estimate the solver is charged to the same budget as the searches.
_Z3_UNITS_PER_WORK = 0.4


def state_equation(space: SearchSpace) -> Search:
    """Ask the equation about each open transition, one in each turn.

    All are asked over the reals first, which is cheaper, and those that stay open then over the integers.
    """
    from csanalyzer.proof.smt.solver import Answer, Session
    from csanalyzer.proof.state_equation import StateEquation

    initial, transitions = space.counters.initial, space.counters.transitions
    session, allowance = Session(space.query_limit), _QUERIES_PER_GOAL * space.query_limit
    for sort in ("real", "int"):
        live = space.live
        equation = StateEquation(initial, {at: transitions[at] for at in members(live)}, sort, session)
        for at in members(space.open):
            if space.open >> at & 1:  # another search may have settled it since the last turn
                equation.forbid(members(live & ~space.live))
                live, session.left = space.live, allowance
                answer, work = equation.allows(transitions[at]), 0
                if answer is Answer.IMPOSSIBLE:
                    space.live &= ~(1 << at)
                elif answer is Answer.POSSIBLE:
                    work = guided_walks(space, equation.counts, at)
                yield work + int((allowance - session.left) / _Z3_UNITS_PER_WORK)

"""Shows that an instant never ends though no state returns in it, because some number grows: a Zeno run.

A long instant is only a suspicion, as a loop may end after a million rounds. So short stretches of it are tried as the
loop: first by replaying them some more times, and then by a proof.

Why it is sound: the way into the loop is a real run. That the loop repeats for ever follows either from a state that
returns, or from an invariant that holds at its start, survives a round, and makes each step legal and free of faults
(`proof/termination/futures.py`). A run with rounded numbers is never accepted.

Example: `cluster grow when n > 0 { n += 1 }` passes through n = 1, 2, 3, and so on. One round keeps `n > 0`, which
enables the next. With `when n > 0 and n < 1000000`, no invariant does that, and nothing is recorded.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.questions import ZenoRun
from csanalyzer.analysis.search.evidence import Evidence
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.replay import Mismatch, replay
from csanalyzer.engine.stepper import Point, Stepper
from csanalyzer.proof.errors import TooLarge

# Each start is tried with each length, at the cost of a replay. More of either would find rarer loops, more slowly.
_LONGEST_LOOP = 8  # steps
# Where a loop may start, in steps into the instant. Early starts come first, for a short witness. The last steps of the
# instant are tried too.
_STARTS = (*range(12), 40)
_ROUNDS = 25  # replays that weed out a loop cheaply, and give the proof its sample states
_MOST_PROOFS = 3  # attempts at a proof for one instant; each infers invariants, and later ones mostly try the same loop

# The runs of `needs_luck`, which look for draws that end a loop. More would notice rarer ways out, which changes only
# the words of a finding.
_LUCK_RUNS = 20
_LUCK_STEPS = 200


def examine(evidence: Evidence, inputs: Mapping[str, Any], point: Point, budget: Budget) -> None:
    """Record a Zeno run if some stretch of the long instant that leads to the point is proved to repeat for ever."""
    path = point.path()
    began = max((at for at, earlier in enumerate(path) if earlier.over), default=-1) + 1
    stepper, proofs = evidence.stepper(inputs), _MOST_PROOFS
    for start in (*(began + offset for offset in _STARTS), len(path) - _LONGEST_LOOP - 1):
        for length in range(1, _LONGEST_LOOP + 1):
            steps = [later.step for later in path[: start + length + 1]]
            with suppress(Mismatch, Limit):
                end = replay(stepper, steps)
                if _keeps_going(stepper, end, start + 1):
                    if repeats(evidence, stepper, end, start + 1, budget):
                        return evidence.record(ZenoRun(), stepper, end, ((),), start + 1)
                    if not (proofs := proofs - 1):
                        return None
                    break
    return None


def _keeps_going(stepper: Stepper, end: Point, loop: int) -> list[Point]:
    """Replays the steps from index `loop` on for some more rounds, and returns the point at which each starts.

    The list is empty if the steps cannot be repeated, or if the instant ends.
    """
    path = end.path()
    starts, steps = [path[loop - 1], end], [point.step for point in path[loop:]]
    with suppress(Mismatch):
        for _ in range(_ROUNDS):
            starts.append(replay(stepper, steps, starts[-1]))
        if not any(point.over or point.ended for point in starts[-1].path()[loop - 1 :]):
            return starts
    return []


def repeats(evidence: Evidence, stepper: Stepper, end: Point, loop: int, budget: Budget) -> bool:
    """Is it proved that the steps of the run to `end`, from index `loop` on, can repeat for ever?"""
    starts = _keeps_going(stepper, end, loop)
    if not starts or stepper.exact.rounded:
        return False
    if stepper.key(starts[-1]) == stepper.key(starts[-2]):
        return True
    from csanalyzer.proof.termination.futures import Future

    points = end.path()[loop:]
    spans = [
        [(evidence.compiled.draws[draw.site][0].span, value) for draw, value in point.effect.draws] for point in points
    ]
    if any(len(dict(pairs)) < len(set(pairs)) for pairs in spans):
        spans = [[] for _ in points]
    try:
        return Future(evidence.model, stepper.inputs, starts, budget.query, budget.rounds).repeats(
            points, map(dict, spans)
        )
    except TooLarge:
        return False


def needs_luck(evidence: Evidence, stepper: Stepper, end: Point, loop: int) -> bool:
    """Does the loop need particular draws each time round? True only if a run with other draws was seen to leave it."""
    path, rng = end.path(), evidence.rng
    names = [point.step.cluster for point in path[loop:]]
    for _ in range(_LUCK_RUNS if any(point.step.draws for point in path[loop:]) else 0):
        point = path[loop - 1]
        with suppress(Limit):
            for at in range(_LUCK_STEPS):
                usual = [choice for choice in point.choices if choice.routine.name == names[at % len(names)]]
                point = stepper.advance(
                    point,
                    (usual or point.choices)[0],
                    lambda draw: evidence.sampler.sample(draw, rng.choice(("usual", "wild"))),
                )
                if point.over or point.ended:
                    return True
    return False

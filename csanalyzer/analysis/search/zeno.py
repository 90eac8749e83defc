"""Loops that keep the clock from moving though no state returns, because some number grows."""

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

_LONGEST_LOOP = 8
_ROUNDS = 25


def examine(evidence: Evidence, inputs: Mapping[str, Any], point: Point, budget: Budget) -> None:
    """Record a standstill if some stretch of the point's long instant provably repeats."""
    path = point.path()
    began = max((at for at, earlier in enumerate(path) if earlier.over), default=-1) + 1
    stepper, proofs = evidence.stepper(inputs), 3
    for start in (*range(began, began + 12), began + 40, len(path) - _LONGEST_LOOP - 1):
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
    """The states at the start of some more rounds, or none if the loop breaks off."""
    path = end.path()
    starts, steps = [path[loop - 1], end], [point.step for point in path[loop:]]
    with suppress(Mismatch):
        for _ in range(_ROUNDS):
            starts.append(replay(stepper, steps, starts[-1]))
        if not any(point.over or point.ended for point in starts[-1].path()[loop - 1 :]):
            return starts
    return []


def repeats(evidence: Evidence, stepper: Stepper, end: Point, loop: int, budget: Budget) -> bool:
    """Can the steps from index `loop` on repeat for ever?"""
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
    """Does the loop need particular draws each time round? True only if others were seen to end it."""
    path, rng = end.path(), evidence.rng
    names = [point.step.cluster for point in path[loop:]]
    for _ in range(20 if any(point.step.draws for point in path[loop:]) else 0):
        point = path[loop - 1]
        with suppress(Limit):
            for at in range(200):
                usual = [choice for choice in point.choices if choice.routine.name == names[at % len(names)]]
                point = stepper.advance(
                    point,
                    (usual or point.choices)[0],
                    lambda draw: evidence.sampler.sample(draw, rng.choice(("usual", "wild"))),
                )
                if point.over or point.ended:
                    return True
    return False

"""Runs whose delays shrink without end, so that the clock converges though every instant ends."""

from contextlib import suppress
from fractions import Fraction
from itertools import pairwise

from csanalyzer.engine.faults import Limit
from csanalyzer.model.effects import effects
from csanalyzer.model.primitives import Interval

STEPS = 320


def steady_run(stepper, start, rng):
    """The points of a run whose continuous draws lie well inside their support, and so shrink only if that does."""

    def source(draw):
        if not isinstance(draw.support, Interval):
            return rng.choice(draw.support)
        low, high = draw.support
        share = Fraction(rng.randrange(49 * 10**7, 51 * 10**7), 10**9)
        return (low or 0) + (2 if high is None else high - low) * share

    points = [start or stepper.start(source)]
    with suppress(Limit):
        while points[-1].choices and len(points) < STEPS and len(points[-1].waiting) < 50:
            points.append(stepper.advance(points[-1], rng.choice(points[-1].choices), source))
    return points


def vanishes(delays):
    """Do they fall to the last, and as fast as 1 / n**1.5, whose sum is finite?"""
    if len(delays) < 32 or min(delays) <= 0:
        return False
    peaks = [max(delays[len(delays) // part :]) for part in (16, 8, 4, 2)]
    return all(2 * later < earlier for earlier, later in pairwise(peaks)) and 2 * delays[-1] < peaks[-1]


def starves(search, runs):
    """Is there a state after which the clock converges in each of some runs, short of the live cluster's alarm?"""
    model, prospects, rng = search.evidence.model, search.prospects, search.simulation.rng
    signal = model.clusters[prospects.cluster].signal
    for stepper, points in runs if signal else ():
        with suppress(Limit):
            if not points[0].choices:
                continue
            unstopped, start = prospects.unstopped(stepper, points[0])
            past = steady_run(unstopped, start, rng)
            if not vanishes(_gaps(past)):
                continue
            at = next((at for at in range(len(past) // 2, len(past)) if prospects.concerns(unstopped, past[at])), None)
            futures = (steady_run(unstopped, past[at], rng) for _ in range(6))
            if at and all(_falls_short(model, past[:at], future, signal) for future in futures):
                return True
    return False


def _gaps(points):
    return [point.then - point.now for point in points if point.over and point.choices]


def _falls_short(model, past, future, signal):
    gaps, end = _gaps(past + future), future[-1]
    if not (end.choices and vanishes(gaps)):
        return False
    ran = {point.step.cluster for point in future[1:]}
    # What no alarm drives might yet run, at a count that these runs do not reach.
    able = [one for one in model.clusters.values() if one.name in ran or one.guard is not None]
    if any(one.signal == signal or signal in effects(model, *one.body).sets for one in able):
        return False
    horizon = end.now + 4 * sum(gaps[len(gaps) // 2 :])
    return all(alarm.due > horizon for alarm in end.waiting if alarm.routine.name not in ran)

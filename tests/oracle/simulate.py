"""The one run that `csanalyzer run` makes."""

import random
from collections import namedtuple

from .faults import Fault, TooLong
from .inputs import defaults
from .machine import Machine

MOST_STEPS = 3000
MOST_ALARMS = 100

# `ended` may also be "still". What the language leaves open is None.
Result = namedtuple("Result", "ended time reports")


def simulate(model, until):
    """Raises TooLong if the run is. Draws come from a stream of its own, so they will not match."""
    machine, rng = Machine(model, defaults(model)), random.Random(0)
    point, seen = machine.start(), set()
    for _ in range(MOST_STEPS):
        state = point.state
        if point.fault:
            return Result("fault", state.now, None)
        if point.stopped:
            return Result("stop", state.now, point.reports)
        if point.wait is None or state.now + point.wait > until:
            return _close(machine, point, until)
        if point.late_fault:
            return Result("fault", None, None)
        if len(state.alarms) > MOST_ALARMS:
            break
        key = (state.now, frozenset(state.attrs.items()), state.alarms)
        if key in seen and not model.actions_use("draw"):
            return Result("still", None, None)
        seen.add(key)
        point, _ = machine.step(point, point.moves[0], lambda _, law: law.sample(rng))
    raise TooLong


def _close(machine, point, until):
    try:
        reports = machine.reports(machine.advanced(point.state, until - point.state.now))
    except Fault:
        return Result("fault", None, None)
    return Result("exhausted" if point.wait is None else "until", until, reports)

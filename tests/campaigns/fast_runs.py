"""Runs by the engine behind `run`. It shares little with the analysis, and reaches faults behind a large count."""

from contextlib import suppress
from fractions import Fraction

from csanalyzer.analysis.questions import Problem, Stall
from csanalyzer.engine.fast.runner import Observer
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.namespace import BadInputs
from csanalyzer.engine.replay import Mismatch, follow
from csanalyzer.engine.simulator import Simulator

_SHORT = 4_000
_REPLAYED = 5_000


def endings(evidence, inputs, known, longest):
    """The faults and stalls that are not `known` yet. The first run may take `longest` steps more."""
    model, found = evidence.model, []
    if model.hierarchy.is_library or any(function.body is None for function in model.functions.values()):
        return found
    simulator = Simulator(model, None)
    for seed, values in enumerate(inputs):
        steps = _SHORT + (0 if seed else longest)
        simulator.bounds = simulator.bounds._replace(steps=steps, steps_per_instant=2 * steps)
        with suppress(Limit, BadInputs):
            result = simulator.run(values, seed)
            stalled = result.ended == "exhausted" and model.has_stop
            ending = Problem(result.fault.rule, result.fault.span) if result.fault else Stall() if stalled else None
            if ending not in (None, *known, *found) and _is_exact(evidence, simulator, values, seed, ending):
                found.append(ending)
    return found


class _Agreed(Exception):
    pass


def _is_exact(evidence, simulator, inputs, seed, ending):
    """Doubles can fault where exact numbers do not. So the exact engine must follow the run, or a long start of it."""
    stepper, points = evidence.stepper(inputs), [None]

    def take(step, _):
        draws = tuple(Fraction(repr(value)) if isinstance(value, float) else value for value in step.draws)
        points.append(follow(stepper, points[-1], step._replace(draws=draws)))
        if len(points) > _REPLAYED:
            raise _Agreed

    try:
        simulator.observed(inputs, seed, Observer(step=take))
    except _Agreed:
        return True
    except Mismatch:
        return False
    end = points[-1]
    if isinstance(ending, Stall):
        return end is not None and end.ended == "exhausted"
    return end is not None and end.fault is not None and Problem(end.fault.rule, end.fault.span) == ending

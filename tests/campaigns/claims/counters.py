"""The counters that stand for a model when it is decided by counting."""

from collections import deque

from csanalyzer.analysis.questions import Problem
from csanalyzer.engine.faults import Fault
from csanalyzer.model.counters import Counters


def counters(subject, tested):
    """Each step is one of the transitions. Exact counters do no more than the model, and none of its steps faults."""
    for seen in subject.both:
        system = Counters(seen.model, seen.pins)
        if system.counters:
            yield from _steps_are_transitions(system, seen, tested)
        if system.exact and seen.runs:
            yield from _transitions_are_steps(system, seen, tested)
            in_reports = {node.span for node in seen.model.reach(*seen.model.reports)}
            for fact in seen.facts:
                if isinstance(fact, Problem) and fact.span not in in_reports:
                    yield f"the counters are called exact, despite {fact}"


def _marking(system, values, alarms=()):
    held = dict(zip(system.model.attributes, values, strict=True))

    def count(counter):
        if counter.alarms:
            return sum(alarm.routine.name == counter.name for alarm in alarms)
        value = held[counter.name]
        return value == counter.symbol if counter.symbol else len(value) if isinstance(value, deque) else value

    return [count(counter) for counter in system.counters]


def _marking_at(system, point):
    return _marking(system, point.values, [*point.waiting, *point.raised])


def _enables(marking, transition):
    return all(marking[at] >= least for at, least in transition.needs.items()) and all(
        marking[at] <= most for at, most in transition.limits.items()
    )


def _fired(marking, transition):
    return [transition.sets.get(at, count + transition.adds.get(at, 0)) for at, count in enumerate(marking)]


def _steps_are_transitions(system, seen, tested):
    for _, point in seen.points:
        ends = point.effect.fault or point.effect.stopped
        if point.parent is None:
            if not ends and _marking_at(system, point) != system.initial:
                yield f"the counters start as {system.initial}, and a run as {_marking_at(system, point)}"
        elif not point.step.raises:
            tested["counters: steps"] += 1
            before = _marking_at(system, point.parent)
            transitions = [
                one for one in system.transitions if one.cluster == point.step.cluster and _enables(before, one)
            ]
            if not (
                transitions if ends else _marking_at(system, point) in [_fired(before, one) for one in transitions]
            ):
                yield f"a step of `{point.step.cluster}` is none of its shifts"


def _transitions_are_steps(system, seen, tested):
    """Tried also with each counter at the edge of what a transition allows, which a run may take long to reach."""
    stepper, points = seen.runs[0]
    slots = list(system.model.attributes)
    for point in (point for point in points[:20] if not point.effect.fault):
        for transition in system.transitions:
            for edge in ({}, transition.needs, {**transition.needs, **transition.limits}):
                values = list(point.values)
                for at, count in edge.items():
                    if type(values[slot := slots.index(system.counters[at].name)]) is int:
                        values[slot] = count
                if _enables(before := _marking(system, values), transition):
                    tested["counters: exact shifts"] += 1
                    if _step(system, stepper, transition.cluster, values) != _fired(before, transition):
                        yield f"exact counters let `{transition.cluster}` do at {before} what the model does not"


def _step(system, stepper, cluster, values):
    routine = stepper.routines[cluster]
    stepper.load(tuple(values), 0)
    try:
        effect = routine.guard() and stepper.execute(routine, (), None, taken=False)
    except Fault:
        return None
    return _marking(system, effect.values) if effect and not effect.fault else None

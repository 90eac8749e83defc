"""The control slice, and the state classes that are built on it."""

from contextlib import suppress
from itertools import islice, permutations, product

from csanalyzer.analysis.classes.graph import ClassGraph, covers
from csanalyzer.analysis.questions import Conflict
from csanalyzer.engine.compiler import compile_model
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.namespace import BadInputs
from csanalyzer.engine.replay import Mismatch, matching_choice
from csanalyzer.engine.stepper import Stepper
from csanalyzer.model.slicing import control_slice
from tests.campaigns.claims.steps import shape_of

_RUNS, _STEPS = 8, 60


def slices(subject, tested):
    """The slice can follow each run, whatever the inputs that it does not name, and sees all but its blind places."""
    seen = subject.given
    for keep_stops in (True, False):
        sliced = control_slice(seen.model, keep_stops=keep_stops)
        try:
            for point, shadow in _followed(sliced, seen, vary=True):
                tested["slice: steps"] += 1
                _compare(sliced, point, shadow)
        except Mismatch as mismatch:
            yield f"with keep_stops={keep_stops}, {mismatch.message}"


def _followed(sliced, seen, *, vary):
    """Each point of some runs, with that of the slice after the same steps."""
    compiled = compile_model(sliced.model)
    for at, (stepper, points) in enumerate(seen.runs[:_RUNS]):
        follower, shadow = Stepper(compiled, stepper.interpret), None
        other = seen.inputs[at % len(seen.inputs)] if vary else stepper.inputs
        try:
            follower.configure({**other, **{name: stepper.inputs[name] for name in sliced.inputs}})
        except BadInputs:
            continue
        with suppress(Limit):
            for point in points[:_STEPS]:
                blind_fault = point.fault and point.fault.span in sliced.blind
                if blind_fault or point.step.cluster not in sliced.model.clusters:
                    break
                shadow = _same_step(follower, shadow, point, seen.simulation.evidence.compiled.draws, compiled.draws)
                if shadow.fault and shadow.fault.span in sliced.blind and follower.inputs != stepper.inputs:
                    break  # the other inputs make a constant fault
                yield point, shadow


def _same_step(follower, shadow, point, sites, own_sites):
    drawn = [(sites[draw.site][0].span, value) for draw, value in point.effect.draws]

    def source(draw):
        span = own_sites[draw.site][0].span
        for at, (place, value) in enumerate(drawn):
            if place == span and value in draw.support:
                return drawn.pop(at)[1]
        if point.effect.stopped:
            raise Limit("the slice goes on past a `stop` that it has dropped")
        raise Mismatch(f"the slice of `{point.step.cluster}` draws in line {span.line} what the model did not")

    if shadow is None:
        return follower.start(source)
    if (choice := matching_choice(shadow, point.step)) is None:
        raise Mismatch(f"the slice cannot take `{point.step.cluster}` where the model does")
    return follower.advance(shadow, choice, source)


def _compare(sliced, point, shadow):
    name = point.step.cluster
    if not point.effect.branches - sliced.blind <= shadow.effect.branches:
        raise Mismatch(f"the slice of `{name}` misses a branch")
    if point.fault and (not shadow.fault or shadow.fault.span != point.fault.span):
        raise Mismatch(f"the slice misses the fault in line {point.fault.span.line}: {point.fault.message}")
    if point.effect.fault or point.effect.stopped:
        return
    for attribute, mine, theirs in zip(sliced.model.attributes, shadow.values, point.values, strict=True):
        if attribute in sliced.attributes and shape_of(mine) != shape_of(theirs):
            raise Mismatch(f"after `{name}` the slice differs in `{attribute}`")
    if _alarms(shadow) != _alarms(point):
        raise Mismatch(f"after `{name}` the slice has other alarms")


def _alarms(point):
    """Each with the time left, or None once it is raised."""
    waiting = [(alarm.routine.name, alarm.args, alarm.due - point.now) for alarm in point.waiting]
    return waiting + [(alarm.routine.name, alarm.args, None) for alarm in point.raised]


def classes(subject, tested):
    """If the state classes are complete, each state of each run lies in one, and they show all that they cover."""
    seen = subject.pinned
    for keep_stops in (True, False) if seen.runs and seen.model.has_stop else (True,) * bool(seen.runs):
        sliced = control_slice(seen.model, keep_stops=keep_stops)
        graph = ClassGraph(sliced, 500)
        graph.explore([seen.pins])
        if not graph.complete:
            continue
        rivals = (
            Conflict(frozenset((a.routine.name, b.routine.name)), point.settled)
            for _, point in seen.points
            for a, b in permutations(point.choices[:6], 2)
        )
        for fact in dict.fromkeys((*seen.facts, *rivals)):
            if covers(sliced, fact):
                tested["classes: facts"] += 1
                if fact not in graph.seen:
                    yield f"the state classes miss {fact}"
        by_values = {}
        for node in graph.queue:
            by_values.setdefault(node.machine.hashable(node.state.values), []).append(node.state)
        for point, shadow in _followed(sliced, seen, vary=False):
            if not (point.effect.fault or point.effect.stopped or shadow.effect.fault):
                tested["classes: states"] += 1
                values = graph.queue[0].machine.hashable(shadow.values) if graph.queue else None
                if not any(_holds(state, _alarms(shadow)) for state in by_values.get(values, ())):
                    yield f"a state after `{point.step.cluster}` lies in no class"


def _holds(state, alarms):
    """Equal alarms may stand in any order. Where there are too many orders to try, the class is believed."""
    places, left = {}, {}
    for at, one in enumerate(state.alarms, 1):
        places.setdefault((one.routine.name, one.args, one.origin < 0), []).append(at)
    for name, args, time in alarms:
        left.setdefault((name, args, time is None), []).append(time or 0)
    if {key: len(found) for key, found in places.items()} != {key: len(found) for key, found in left.items()}:
        return False
    if any(len(found) > 4 for found in left.values()):
        return True
    numbers = [0, *(at for found in places.values() for at in found)]
    orders = list(islice(product(*(permutations(left[key]) for key in places)), 100))
    return len(orders) == 100 or any(
        _within(state.zone, dict(zip(numbers, (0, *(time for part in order for time in part)), strict=True)))
        for order in orders
    )


def _within(zone, times):
    return all((times[i] - times[j], 0) <= zone[i][j] for i in times for j in times)

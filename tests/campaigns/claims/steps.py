"""What the text of a cluster is taken to say about its steps."""

from collections import deque
from contextlib import suppress
from random import Random

from csanalyzer.analysis.info.structure import parts, roles
from csanalyzer.engine.faults import Fault, Limit
from csanalyzer.engine.machine import frozen
from csanalyzer.engine.replay import Mismatch, matching_choice
from csanalyzer.model.effects import effects as effects_of
from csanalyzer.model.influence import steering_attributes

_STEPS_TRIED = 120


class _Unread:
    """Stands for a value that a step is said not to read."""

    def _refuse(self, *_):
        raise Mismatch("it is read")

    __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = __bool__ = __len__ = __iter__ = __hash__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __neg__ = __getitem__ = _refuse


def some_steps(seen):
    steps = [(stepper, point) for stepper, point in seen.points if point.parent and not point.step.raises]
    return Random(0).sample(steps, min(len(steps), _STEPS_TRIED))


def redone(stepper, point, values):
    """The effect of the point's step, with the same draws, on other values."""
    draws = iter(point.step.draws)

    def source(draw):
        if (value := next(draws, None)) is None or value not in draw.support:
            raise Mismatch("it draws differently")
        return value

    choice = matching_choice(point.parent, point.step)
    stepper.load(values, point.now)
    return stepper.execute(choice.routine, choice.args, source, taken=point.parent.settled)


def effects(subject, tested):
    """A step reads, writes, sets, cancels and stops only as its effects say, and a condition reads likewise."""
    model = subject.model
    bodies = {name: effects_of(model, *cluster.body) for name, cluster in model.clusters.items()}
    guards = {name: effects_of(model, cluster.guard) for name, cluster in model.clusters.items()}
    for stepper, point in some_steps(subject.given):
        name, effect = point.step.cluster, point.effect
        said, before = bodies[name], dict(zip(model.attributes, point.parent.values, strict=True))
        tested["effects: steps"] += 1
        if not _changed(model, point) <= said.writes:
            yield f"`{name}` writes {sorted(_changed(model, point) - said.writes)}"
        if any(one.signal not in (said.cancels if one.delay is None else said.sets) for one in effect.bookings):
            yield f"`{name}` sets or cancels another alarm"
        if effect.stopped and not said.stops:
            yield f"`{name}` stops"
        # Writing to an array or a queue needs the container, though not what it holds.
        kept = said.reads | {one for one in said.writes if isinstance(before[one], dict | deque)}
        try:
            again = redone(stepper, point, _only(before, kept))
            stepper.load(_only(before, guards[name].reads), point.now)
            held = model.clusters[name].guard is None or stepper.routines[name].guard(*point.step.args)
        except (Mismatch, Fault):
            yield f"`{name}` reads more than {sorted(said.reads | guards[name].reads)}"
            continue
        written = [(new, old) for new, old in zip(again.values, effect.values, strict=True) if type(new) is not _Unread]
        if not held or _deeds(again) != _deeds(effect) or any(new != old for new, old in written):
            yield f"`{name}` depends on more than {sorted(said.reads | guards[name].reads)}"


def _only(values, names):
    return tuple(value if name in names else _Unread() for name, value in values.items())


def _changed(model, point):
    pairs = zip(model.attributes, point.parent.values, point.values, strict=True)
    return {name for name, old, new in pairs if frozen(old) != frozen(new)}


def _deeds(effect):
    return effect.bookings, effect.observed, effect.stopped, effect.fault and effect.fault.span


def structure(subject, tested):
    """As `info` says, results have no say in what a step does to the rest, and a step changes only its own part."""
    model, seen = subject.model, subject.given
    results = list(map(roles(model)["results"].__contains__, model.attributes))
    part_of = {name: part for part in parts(model) for name in part.clusters}
    runs = dict(seen.runs)
    for stepper, point in some_steps(seen):
        name = point.step.cluster
        if name in part_of:
            tested["parts: steps"] += 1
            if not _changed(model, point) <= set(part_of[name].attributes):
                yield f"`{name}` changes what is outside its part"
        other = Random(point.depth).choice(runs[stepper])
        if not any(results) or point.effect.fault or other.effect.fault:
            continue
        mixed = [pair[is_result] for *pair, is_result in zip(point.parent.values, other.values, results, strict=True)]
        # A draw that only a result needs may come or go.
        with suppress(Mismatch, Limit):
            again = redone(stepper, point, tuple(mixed))
            if (
                not again.fault
                and len(again.draws) == len(point.effect.draws)
                and _sites(again) == _sites(point.effect)
            ):
                tested["roles: steps"] += 1
                if _steering(again, results) != _steering(point.effect, results):
                    yield f"a result has a say in what `{name}` does"


def steering(subject, tested):
    """An attribute that does not steer has no say in a step's branches, alarms and faults, nor in one that steers."""
    model, seen = subject.model, subject.given
    steers = list(map(steering_attributes(model).__contains__, model.attributes))
    runs = dict(seen.runs)

    def course(effect):
        values = [frozen(value) for value, kept in zip(effect.values, steers, strict=True) if kept]
        return values, effect.branches, effect.bookings, effect.stopped, effect.fault and effect.fault.span

    for stepper, point in () if all(steers) else some_steps(seen):
        other = Random(point.depth).choice(runs[stepper])
        mixed = tuple(pair[kept] for *pair, kept in zip(other.values, point.parent.values, steers, strict=True))
        if other.effect.fault or mixed == point.parent.values:
            continue
        tested["steering: steps"] += 1
        with suppress(Limit):
            try:
                alike = course(redone(stepper, point, mixed)) == course(point.effect)
            except Mismatch:
                alike = False
            if not alike:
                yield f"an attribute that does not steer has a say in what `{point.step.cluster}` does"


def _sites(effect):
    return [draw.site for draw, _ in effect.draws]


def _steering(effect, results):
    """Of a queue only the length, since its items may be results."""
    values = (value for value, is_result in zip(effect.values, results, strict=True) if not is_result)
    return [shape_of(value) for value in values], effect.bookings, effect.stopped


def shape_of(value):
    """The value with each queue replaced by its length."""
    if isinstance(value, dict):
        return tuple(map(shape_of, value.values()))
    return len(value) if isinstance(value, deque) else value

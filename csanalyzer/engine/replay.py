"""Plays a recorded run on the exact engine, checking that each step is legal."""

from collections.abc import Iterable, Sequence
from math import isclose, isnan
from typing import Any

from csanalyzer.diagnostics import Error, Step
from csanalyzer.engine.faults import show_step, show_value
from csanalyzer.engine.machine import Draw
from csanalyzer.engine.program import Choice
from csanalyzer.engine.stepper import Point, Stepper


class Mismatch(Error):
    """The model cannot take this run."""


def replay(stepper: Stepper, steps: Iterable[Step], start: Point | None = None) -> Point:
    """Takes the steps, from `start` or else from initialization, and returns the last point.

    Raises `Mismatch` if one is not legal. Arguments are matched to within rounding, since JSON cannot hold 1/3.
    """
    point = start
    for step in steps:
        point = follow(stepper, point, step)
    if point is None:
        raise Mismatch("the run has no step")
    return point


def check_times(end: Point, steps: Iterable[Step]) -> None:
    """Raises `Mismatch` unless each step came at its recorded time, which a changed delay would contradict."""
    for point, step in zip(end.path(), steps, strict=True):
        if not isnan(step.time) and not isclose(point.now, step.time, rel_tol=1e-9, abs_tol=1e-9):
            raise _mismatch(point.depth, step, f"it comes at time {show_value(point.now)}, not {show_value(step.time)}")


def _mismatch(number: int, step: Step, why: str) -> Mismatch:
    message = f"the run does not fit the model at step {number}, `{show_step(step)}`: {why}"
    return Mismatch(message, "run `check` again if the model has changed")


def follow(stepper: Stepper, point: Point | None, step: Step, like: Sequence[Draw] = ()) -> Point:
    """Takes one recorded step from `point`, or initialization if that is None. Raises `Mismatch` if it cannot.

    `like` may hold the draws that the step asked for when it was recorded. If a draw has a list of possible values that
    no longer holds the recorded one, it then gives the value that stands at the same position in the new list.
    """
    draws, earlier = iter(step.draws), iter(like)

    def wrong(why: str) -> Mismatch:
        return _mismatch(point.depth + 1 if point else 1, step, why)

    def source(draw: Draw) -> Any:
        value, before = next(draws, None), next(earlier, None)
        if before and isinstance(before.support, list) and isinstance(draw.support, list) and value not in draw.support:
            value = dict(zip(before.support, draw.support, strict=False)).get(value)
        if value is None or value not in draw.support:
            raise wrong("a draw is missing" if value is None else f"`{draw.name}` cannot give {show_value(value)}")
        return value

    if point is None:
        if step.cluster != stepper.model.initialization.name:
            raise wrong("a run starts with initialization")
        after = stepper.start(source)
    else:
        if (choice := matching_choice(point, step)) is None:
            raise wrong("it cannot go next")
        after = stepper.advance(point, choice, source)
    if next(draws, None) is not None:
        raise wrong("it has too many draws")
    return after


def matching_choice(point: Point, step: Step) -> Choice | None:
    """Returns the legal choice that the step records, or None. An exact match of the arguments goes first."""
    named = [
        choice
        for choice in point.choices
        if choice.routine.name == step.cluster
        and step.raises == (point.settled and choice.routine.cluster.kind == "mixed")
    ]
    exact = (choice for choice in named if choice.args == step.args)
    return next(exact, None) or next((choice for choice in named if _alike(choice.args, step.args)), None)


def _alike(a: Any, b: Any) -> bool:
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_alike, a, b))
    if isinstance(a, str | tuple) or isinstance(b, str | tuple) or (isinstance(a, int) and isinstance(b, int)):
        return bool(a == b)
    return isclose(a, b, rel_tol=1e-12, abs_tol=1e-12)

"""Puts a witness in words: it is replayed, and each step is told with what it changed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import islice

from csanalyzer.diagnostics import Diagnostic, Witness
from csanalyzer.engine.compiler import Compiled, compile_model
from csanalyzer.engine.faults import show_step, show_value
from csanalyzer.engine.replay import check_times, replay
from csanalyzer.engine.stepper import Point, Stepper
from csanalyzer.frontend.loader import on_bench
from csanalyzer.model.core import Model
from csanalyzer.output.changes import changes, differences
from csanalyzer.output.checked import Narrated, Timeline, TimelineRow

_HEAD, _TAIL = 20, 80  # the steps of a long run that are told


def _bench(model: Model, module: str) -> Compiled:
    """Compiles what a witness runs on: the test bench of `module`, or the model itself if that is empty."""
    return compile_model(on_bench(model, module))


def play(model: Model, witness: Witness) -> list[Point]:
    """Replays a witness and returns the last point of each run. Raises `Mismatch` if it does not fit the model."""
    return _play(_bench(model, witness.module), witness)


def _play(compiled: Compiled, witness: Witness) -> list[Point]:
    stepper = Stepper(compiled)
    stepper.configure(witness.inputs)
    ends = [replay(stepper, run) for run in witness.runs]
    for end, run in zip(ends, witness.runs, strict=True):
        check_times(end, run)
    return ends


def timeline(model: Model, witness: Witness, *, whole: bool = False) -> Timeline:
    """Replays a witness and returns it in words. Unless `whole`, the middle of a long run is left out."""
    return _timeline(_bench(model, witness.module), witness, whole)


def _timeline(compiled: Compiled, witness: Witness, whole: bool) -> Timeline:
    from csanalyzer.analysis.witnesses import parting

    model, ends = compiled.model, _play(compiled, witness)
    shared = parting(witness.runs) if ends[1:] else ends[0].depth
    differing = islice(differences(model, ends[0], ends[1], shared), None if whole else _TAIL) if ends[1:] else ()
    return Timeline(
        ", ".join(f"{name} = {show_value(value)}" for name, value in witness.inputs.items()),
        _rows(model, ends[0].path()[:shared], whole),
        witness.loop,
        tuple(_rows(model, end.path()[shared:], whole) for end in ends if ends[1:]),
        tuple((model.hierarchy.spoken(name), left, right) for name, left, right in differing),
    )


def _rows(model: Model, points: Sequence[Point], whole: bool) -> tuple[TimelineRow, ...]:
    if not whole and len(points) > _HEAD + _TAIL + 1:
        points = [*points[:_HEAD], *points[-_TAIL:]]
    return tuple(
        TimelineRow(
            point.depth - 1,
            show_value(point.now),
            model.hierarchy.spoken(show_step(point.step)),
            model.hierarchy.spoken(changes(model, point)),
            model.clusters[point.step.cluster].span,
        )
        for point in points
    )


def narrated(model: Model, findings: Iterable[Diagnostic]) -> Iterator[Diagnostic]:
    """Yields the findings with each witness put in words, so that they can be shown without the model."""
    bench = cache(partial(_bench, model))
    for found in findings:
        if witness := found.witness:
            told = _timeline(bench(witness.module), witness, whole=False)
            found = replace(found, witness=Narrated(**vars(witness), timeline=told))
        yield found

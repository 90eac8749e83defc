"""What the proofs that time goes on say of delays and of measures."""

from contextlib import suppress
from random import Random
from unittest import mock

from csanalyzer.engine.faults import Limit
from csanalyzer.proof.errors import TooLarge
from csanalyzer.proof.invariants.samples import readable, reader, sample_of
from csanalyzer.proof.termination import ranking
from csanalyzer.proof.termination.progress import Progress
from tests.campaigns.claims.steps import some_steps
from tests.campaigns.convergence import steady_run, vanishes


def delays(subject, tested):
    """Where the proof of `live` takes every step to take time, no delay shrinks without end."""
    seen, shrinking = subject.given, {}
    for stepper, _ in seen.runs[:3]:
        with suppress(Limit):
            by_place = {}
            for point in steady_run(stepper, None, Random(0)):
                for booking in (booking for booking in point.effect.bookings if booking.delay):
                    by_place.setdefault(booking.span, []).append(booking.delay)
            shrinking.update(dict.fromkeys(span for span, found in by_place.items() if vanishes(found)))
    with suppress(TooLarge):
        if shrinking and (proofs := subject.bare_proofs):
            tested["delays: seen to shrink"] += len(shrinking)
            if all(map(Progress(proofs.prover, None)._takes_time, proofs.prover.transitions)):
                yield f"the delay in line {next(iter(shrinking)).line} shrinks without end, and is taken not to"


def measures(subject, tested):
    """A measure by which instants are proved to end grows in no step of the clusters that it was proved for."""
    used, end_by = [], ranking._end_by

    def recording(refutes, measure, steps, caused):
        ended = end_by(refutes, measure, steps, caused)
        if ended and readable(measure):
            used.append((reader(measure), {step.cluster.name for step in steps}))
        return ended

    with suppress(TooLarge), mock.patch.object(ranking, "_end_by", recording):
        if subject.model.guarded and (proofs := subject.bare_proofs):
            proofs.unending  # noqa: B018
    for measure, clusters in used:
        cells = subject.bare_proofs.prover.system.cells
        for stepper, point in some_steps(subject.given):
            exact = not (stepper.exact.rounded or stepper.interpreted)
            if exact and point.step.cluster in clusters and not (point.ended or point.parent.over):
                tested["measures: steps"] += 1
                before, after = (measure(sample_of(cells, stepper.inputs, one)) for one in (point.parent, point))
                if after > before:
                    yield f"a measure grows from {before} to {after} in `{point.step.cluster}`"

"""Looks for a state that breaks a `live` declaration: a *hopeless* one, from which the cluster can never run again.

The candidates are all states of a finished exploration, or the ends of random runs in which the cluster has been idle.

Why it is sound: the way to the state is a real run. That it is hopeless is proved, for the model without its stop
clusters, in one of three ways: by visiting every state that can follow, by the state classes that follow, or by
invariants that hold from there on. A cluster that is merely idle for long is never reported. The declaration is called
true here only if a way to the cluster was found from each state of a finished exploration.

Example: `live serve` is declared, `serve` needs `not broken`, and `fail` sets `broken`, which nothing resets. In some
random run `serve` falls idle. From its last state on, `broken` is an invariant, so that state is hopeless. Bisection
then finds the first state of the run that can be proved so.
"""

from bisect import bisect_left
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.classes.graph import ClassGraph
from csanalyzer.analysis.classes.liveness import Prospects
from csanalyzer.analysis.questions import Runs, Stuck
from csanalyzer.analysis.search.exploration import Explorer
from csanalyzer.analysis.search.simulation import RandomSimulation
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.stepper import Point, Stepper
from csanalyzer.model.slicing import control_slice
from csanalyzer.proof.errors import TooLarge
from csanalyzer.proof.termination.futures import Future

# A suspect is the last state of a random run in which the cluster has been idle. Only so many get an attempt at a proof
# in one call, since each attempt may infer invariants.
_SUSPECTS = 4
_LOOK_AHEAD = 150  # work for a first search from a suspect, which mostly finds cheaply that the cluster can run
# Random runs from a suspect may show that the cluster can run, and else give the proof its sample states. More runs
# make its guesses at invariants better.
_SAMPLE_RUNS = 4
_SAMPLE_STEPS = _LOOK_AHEAD // 2

# Limits on searches, as parts or multiples of `Budget.states`. A higher limit decides more states, and leaves less for
# the others.
_EXPLORED_DIVISOR = 8  # for the search from one explored state; later searches reuse its answers
_EXPLORED_BUDGETS = 2  # for all those searches together
_SUSPECT_DIVISOR = 40  # for the search from a suspect, which bisection repeats and whose future is often infinite
_CLASSES_DIVISOR = 20  # for the state classes from a suspect


class StuckSearch:
    """Searches for a counterexample to the `live` declaration with this number, and records it in the evidence.

    `model` is the model without its stop clusters, and `sliced` the control slice of that.
    """

    def __init__(self, simulation: RandomSimulation, live: int, budget: Budget) -> None:
        self.simulation = simulation
        self.evidence = simulation.evidence
        self.live = live
        self.budget = budget
        self.prospects = Prospects(self.evidence, live)
        self.model = self.prospects.model
        self.sliced = control_slice(self.model, keep_stops=True)
        self._tried: set[int] = set()

    def all_states(self, explorer: Explorer) -> bool:
        """Is the cluster shown to be able to run from each explored state of which the declaration speaks?

        If a state is proved hopeless instead, it is recorded as the counterexample.
        """
        sure = True
        for stepper, point in explorer.points.values():
            concerned = self.prospects.concerns(stepper, point)
            sure &= concerned is not None
            if concerned:
                can = self.prospects.can_run(stepper, point, self.budget.states // _EXPLORED_DIVISOR)
                if can is False or (can is None and sure and self.is_hopeless(stepper, point)):
                    self.evidence.record(Stuck(self.live), stepper, point)
                    return False
                sure &= bool(can)
                if self.prospects.work > _EXPLORED_BUDGETS * self.budget.states:
                    return False
        return sure

    def ends_of_runs(self) -> None:
        """Try to prove the end of a recent random run hopeless, and record the first hopeless state of that run.

        Runs with the default inputs go first, and among them those in which the cluster has been idle longest.
        """
        suspects: list[tuple[bool, int, int, Stepper, Point, list[Point]]] = []
        for stepper, end in self.simulation.last_points:
            path = end.path()
            last = max((at for at, point in enumerate(path) if point.step.cluster == self.prospects.cluster), default=0)
            idle = [point for point in path[last:] if self.prospects.concerns(stepper, point)]
            if idle and id(end) not in self._tried:
                suspects.append(
                    (stepper.inputs != self.evidence.defaults, -len(idle), len(suspects), stepper, end, idle)
                )
        attempts = _SUSPECTS
        for *_, stepper, end, idle in sorted(suspects):
            self._tried.add(id(end))
            if Stuck(self.live) in self.evidence.counterexamples or not attempts:
                return
            if self.prospects.can_run(stepper, idle[-1], _LOOK_AHEAD) or self._future(stepper, idle[-1]) is None:
                continue
            attempts -= 1
            if self.is_hopeless(stepper, idle[-1]):
                first = bisect_left(idle[:-1], True, key=lambda point: self.is_hopeless(stepper, point))
                self.evidence.record(Stuck(self.live), stepper, idle[first])

    def _future(self, stepper: Stepper, point: Point) -> list[Point] | None:
        """The point's state and a random sample of those that can follow, or None if the cluster ran on the way."""
        points = []
        with suppress(Limit):
            stepper, start = self.prospects.unstopped(stepper, point)
            points.append(start)
            for _ in range(_SAMPLE_RUNS):
                here, source = start, self.simulation.source()
                while here.choices and here.depth < _SAMPLE_STEPS:
                    here = stepper.advance(here, self.simulation.rng.choice(here.choices), source)
                    if here.step.cluster == self.prospects.cluster and not here.step.raises:
                        return None
                    points += [here] if here.choices else []
        return points

    def is_hopeless(self, stepper: Stepper, point: Point) -> bool:
        """Is it proved that the cluster can never run from this state?"""
        can = self.prospects.can_run(stepper, point, max(self.budget.states // _SUSPECT_DIVISOR, _LOOK_AHEAD))
        if can is not None:
            return not can
        points = self._future(stepper, point)
        if not points or stepper.exact.rounded:
            return False
        graph = ClassGraph(self.sliced, self.budget.states // _CLASSES_DIVISOR)
        graph.explore([stepper.inputs], points[0])
        if graph.complete and Runs(self.prospects.cluster) not in graph.seen:
            return True
        return self._proved_hopeless(stepper.inputs, points)

    def _proved_hopeless(self, inputs: Mapping[str, Any], points: list[Point]) -> bool:
        try:
            future = Future(self.model, inputs, points, self.budget.query, self.budget.rounds)
            return future.never_runs(self.prospects.cluster)
        except TooLarge:
            return False

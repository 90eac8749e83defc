"""Decides `live` declarations."""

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

_SUSPECTS = 4
_LOOK_AHEAD = 150


class StuckSearch:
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
        """Look at every explored state. True if the cluster can run from each."""
        sure = True
        for stepper, point in explorer.points.values():
            concerned = self.prospects.concerns(stepper, point)
            sure &= concerned is not None
            if concerned:
                can = self.prospects.can_run(stepper, point, self.budget.states // 8)
                if can is False or (can is None and sure and self.is_hopeless(stepper, point)):
                    self.evidence.record(Stuck(self.live), stepper, point)
                    return False
                sure &= bool(can)
                if self.prospects.work > 2 * self.budget.states:
                    return False
        return sure

    def ends_of_runs(self) -> None:
        """A run in which the cluster has long been idle may be stuck. Find where it first was."""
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
        """States that can follow, or None if the cluster ran on the way."""
        points = []
        with suppress(Limit):
            stepper, start = self.prospects.unstopped(stepper, point)
            points.append(start)
            for _ in range(4):
                here, source = start, self.simulation.source()
                while here.choices and here.depth < _LOOK_AHEAD // 2:
                    here = stepper.advance(here, self.simulation.rng.choice(here.choices), source)
                    if here.step.cluster == self.prospects.cluster and not here.step.raises:
                        return None
                    points += [here] if here.choices else []
        return points

    def is_hopeless(self, stepper: Stepper, point: Point) -> bool:
        """True only if it is proved."""
        can = self.prospects.can_run(stepper, point, max(self.budget.states // 40, _LOOK_AHEAD))
        if can is not None:
            return not can
        points = self._future(stepper, point)
        if not points or stepper.exact.rounded:
            return False
        graph = ClassGraph(self.sliced, self.budget.states // 20)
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

"""Visits every state, nearest first. If it gets to the end, what it has not seen cannot happen."""

from collections import deque
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import networkx as nx

from csanalyzer.analysis.questions import ZenoRun
from csanalyzer.analysis.search.evidence import Evidence
from csanalyzer.analysis.search.orders import Interleavings
from csanalyzer.analysis.search.sampling import Pick, each_way, size
from csanalyzer.diagnostics import Step
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.machine import Draw, Source
from csanalyzer.engine.program import BadInputs
from csanalyzer.engine.stepper import Point, Stepper
from csanalyzer.model.primitives import Interval

_MOST_VALUES = 200
_MOST_WAYS = 2_000


class Expander:
    """Steps in every way. A draw with too many values gets a few, and then `complete` is false."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.complete = True
        self.work = 0

    def source(self, pick: Pick) -> Source:
        def draw(request: Draw) -> Any:
            if not isinstance(request.support, Interval) and size(request.support) <= _MOST_VALUES:
                return pick(request.support)
            self.complete = False
            return self.evidence.sampler.sample(request, pick(("usual", "low", "high")))

        return draw

    def ways(self, stepper: Stepper, step: Callable[[Source], Point]) -> Iterator[Point]:
        def attempt(pick: Pick) -> Point | None:
            try:
                return step(self.source(pick))
            except Limit:
                return None

        for count, point in enumerate(each_way(attempt)):
            self.work += (
                1 + (len(point.waiting) + len(point.enabled)) // 8 + len(point.effect.bookings) // 3 if point else 50
            )
            self.complete &= point is not None and not (stepper.exact.rounded or stepper.interpreted)
            if point:
                yield point
            if count > (_MOST_WAYS if self.complete else 27):
                self.complete = False
                return

    def successors(self, stepper: Stepper, point: Point) -> Iterator[Point]:
        for choice in point.choices:
            yield from self.ways(stepper, lambda source, choice=choice: stepper.advance(point, choice, source))  # type: ignore[misc]


class Explorer(Expander):
    """Can be resumed with more budget. `orders_complete` says that every order was compared too."""

    def __init__(
        self, evidence: Evidence, inputs: Sequence[Mapping[str, Any]], all_inputs: bool, compare: bool
    ) -> None:
        super().__init__(evidence)
        self.complete = all_inputs
        self.orders_complete = compare
        self.compare = compare
        self.points: dict[Hashable, tuple[Stepper, Point]] = {}
        self.queue: deque[Hashable] = deque()
        self.same_instant: nx.DiGraph[Hashable] = nx.DiGraph()
        self.compared: set[Hashable] = set()
        for values in inputs:
            try:
                stepper = evidence.stepper(values)
            except BadInputs:
                self.complete &= not evidence.model.has_open_inputs
                continue
            except Limit:
                self.complete = False
                continue
            for point in self.ways(stepper, stepper.start):
                self._visit(stepper, point)

    @property
    def finished(self) -> bool:
        return self.complete and not self.queue

    def key(self, stepper: Stepper, point: Point) -> Hashable:
        return id(stepper), stepper.key(point, clock=self.evidence.model.reads_clock)

    def _visit(self, stepper: Stepper, point: Point) -> Hashable:
        self.evidence.note(stepper, point)
        if point.effect.stopped or point.effect.fault:
            return None
        key = self.key(stepper, point)
        if key not in self.points:
            self.points[key] = stepper, point
            self.queue.append(key)
        return key

    def explore(self, work: int, budget: int) -> None:
        """Go on until that much work is done. `budget` is the most that this search will be given."""
        while self.queue and self.work < work:
            key = self.queue.popleft()
            stepper, point = self.points[key]
            for after in self.successors(stepper, point):
                if (reached := self._visit(stepper, after)) and not point.over and not after.over:
                    self.same_instant.add_edge(key, reached, step=after.step)
            if self.compare and point.choices[1:] and key not in self.compared:
                self._compare_orders(stepper, point, budget)
        self._find_loop()

    def _compare_orders(self, stepper: Stepper, point: Point, work: int) -> None:
        spent, limit = 0, max(work // 4, 200) if self.orders_complete and self.complete else 100
        for instant in each_way(lambda pick: Interleavings(stepper, point, self.source(pick), limit, list)):
            spent += instant.steps
            for conflict, tails in instant.conflicts():
                self.evidence.record(conflict, stepper, point, tails)
            self.compared.update(
                self.key(stepper, node.point) for node in instant.nodes.values() if not node.point.over
            )
            if not instant.complete or spent > limit:
                self.orders_complete = False
                break
        self.work += spent // 2

    def _find_loop(self) -> None:
        graph = self.same_instant
        parts = nx.strongly_connected_components(graph)
        cyclic = {key for part in parts for key in part if len(part) > 1 or graph.has_edge(key, key)}
        start = next((key for key in self.points if key in cyclic), None)
        if start is None or self.points[start][0].exact.rounded:
            return
        stepper, point = self.points[start]
        paths = nx.single_source_shortest_path(graph, start)
        cycle = [*next(path for key, path in paths.items() if graph.has_edge(key, start)), start]
        steps: list[Step] = [graph.edges[pair]["step"] for pair in pairwise(cycle)]
        tail = tuple(step._replace(time=point.now) for step in steps)
        self.evidence.record(ZenoRun(), stepper, point, (tail,), point.depth)

"""Visits every reachable state, breadth first: explicit-state model checking.

Why it is sound: each state is expanded by every legal choice and every value of each draw, and two points are merged
only if they have the same future. So once no state is left, what has not been seen cannot happen. Whatever is merely
sampled (inputs, a draw with many values, a function without a body, a rounded number) clears `complete`; the search
then still finds counterexamples, but proves nothing. States do not hold statistics, so the caller must not conclude
anything about reports that read them.

Example: `cluster tick when timer { n = (n + 1) mod 3; setalarm(timer, 1) }` runs for ever. But due times count from the
present, so from n = 0 there are three states, and a cluster that waits for `n == 3` is dead.
"""

from collections import deque
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import networkx as nx

from csanalyzer.analysis.budget import BOOKINGS_PER_STEP
from csanalyzer.analysis.questions import ZenoRun
from csanalyzer.analysis.search.evidence import Evidence
from csanalyzer.analysis.search.orders import Interleavings
from csanalyzer.analysis.search.sampling import Pick, each_way, size
from csanalyzer.diagnostics import Step
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.machine import Draw, Source
from csanalyzer.engine.namespace import BadInputs
from csanalyzer.engine.stepper import Point, Stepper
from csanalyzer.model.primitives import Interval

# These two keep one step from using up the budget. Past either, the search gives up its claim to be complete.
_MOST_VALUES = 200  # values of one draw that are tried
_MOST_WAYS = 2_000  # combinations of values that are tried for all the draws of one step
_SAMPLED = ("usual", "low", "high")  # the biases with which a draw with more values is tried
_MOST_SAMPLED_WAYS = len(_SAMPLED) ** 3  # replaces `_MOST_WAYS` once nothing can be proved: enough for three draws

# A step is one unit of work, and more where it is slow.
_WAITING_PER_WORK = 8  # one more unit for so many pending alarms and enabled clusters, which are copied and hashed
_ABANDONED_WORK = 50  # units for a step that meets a limit of the engine, which it may have taken long to reach

# Steps for comparing the orders of one instant. While the comparison may yet prove something, it gets the budget
# divided by this.
_ORDERS_DIVISOR = 4
_LEAST_ORDER_STEPS = 200  # so that a small budget still covers a small tie
_SAMPLED_ORDER_STEPS = 100  # once it can prove nothing, it only looks for a conflict, and more states are worth more
_ORDER_STEPS_PER_WORK = 2  # so many of these steps make one unit, since they are not noted as evidence or kept


def _work_of(point: Point) -> int:
    carried = len(point.waiting) + len(point.enabled)
    return 1 + carried // _WAITING_PER_WORK + len(point.effect.bookings) // BOOKINGS_PER_STEP


class Expander:
    """Finds the successors of states, and counts the `work`. `complete` stays set as long as it has missed none."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.complete = True
        self.work = 0

    def source(self, pick: Pick) -> Source:
        """Returns a source of draws in which `pick` chooses each value.

        It chooses among all values of the draw, or if they are too many among a few samples, which clears `complete`.
        """

        def draw(request: Draw) -> Any:
            if not isinstance(request.support, Interval) and size(request.support) <= _MOST_VALUES:
                return pick(request.support)
            self.complete = False
            return self.evidence.sampler.sample(request, pick(_SAMPLED))

        return draw

    def ways(self, stepper: Stepper, step: Callable[[Source], Point]) -> Iterator[Point]:
        """The points that one step leads to, for each way that its draws can come out."""

        def attempt(pick: Pick) -> Point | None:
            try:
                return step(self.source(pick))
            except Limit:
                return None

        for count, point in enumerate(each_way(attempt)):
            self.work += _work_of(point) if point else _ABANDONED_WORK
            self.complete &= point is not None and not (stepper.exact.rounded or stepper.interpreted)
            if point:
                yield point
            if count > (_MOST_WAYS if self.complete else _MOST_SAMPLED_WAYS):
                self.complete = False
                return

    def successors(self, stepper: Stepper, point: Point) -> Iterator[Point]:
        for choice in point.choices:
            yield from self.ways(stepper, lambda source, choice=choice: stepper.advance(point, choice, source))  # type: ignore[misc]


class Explorer(Expander):
    """A search through the states for the given inputs, which notes what it sees as evidence. It can be resumed.

    `all_inputs` says that the model admits no other inputs. With `compare`, the search also compares the orders of each
    instant, and `orders_complete` says that it has missed none so far.
    """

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
        """Has every reachable state been visited?"""
        return self.complete and not self.queue

    def key(self, stepper: Stepper, point: Point) -> Hashable:
        return id(stepper), stepper.key(point, clock=self.evidence.model.reads_clock)

    def _visit(self, stepper: Stepper, point: Point) -> Hashable:
        """Note the point, and queue its state if it is new. Return its key, or None if its step stopped or faulted."""
        self.evidence.note(stepper, point)
        if point.effect.stopped or point.effect.fault:
            return None
        key = self.key(stepper, point)
        if key not in self.points:
            self.points[key] = stepper, point
            self.queue.append(key)
        return key

    def explore(self, work: int, budget: int) -> None:
        """Go on until `work` is done in all. `budget` is the most that this search will ever be given."""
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
        proving = self.orders_complete and self.complete
        spent, limit = 0, max(work // _ORDERS_DIVISOR, _LEAST_ORDER_STEPS) if proving else _SAMPLED_ORDER_STEPS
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
        self.work += spent // _ORDER_STEPS_PER_WORK

    def _find_loop(self) -> None:
        """Record a Zeno run if some states of one instant form a cycle."""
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

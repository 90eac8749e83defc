"""Tries every legal order of one instant, and finds the choices that decide how it ends.

The orders form a graph, since those that reach the same state go on as one. Each node learns which endings it can lead
to. A node with two endings whose successors have one each is a choice that matters.

Why it is sound: a conflict comes with two real runs from the same state. Each draw keeps its value in both, and rounded
numbers count as different only beyond a tolerance, so only the order can be to blame. That there is no conflict holds
for the values that were drawn, and only if the comparison is `complete`.

Example: with x = 1, the clusters `a { x += 1 }` and `b { x = x * 2 }` are due at once. One order ends with x = 4 and
the other with x = 3, which is a conflict. With `b { x += 2 }`, both orders meet in one node.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from math import isclose
from typing import Any

from csanalyzer.analysis.questions import Conflict
from csanalyzer.analysis.search.sampling import size
from csanalyzer.diagnostics import Step
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.machine import Draw, Source
from csanalyzer.engine.program import Choice
from csanalyzer.engine.stepper import Point, Stepper
from csanalyzer.model.primitives import Interval, Support

# Rounded numbers this close, relatively or absolutely, count as equal. It is far above the error of a few operations
# on doubles. A smaller one risks a false finding, and a larger one hides true differences.
ROUNDING_TOLERANCE = 1e-9
_MOST_COMPARED = 1000  # values of a discrete draw; a larger support is not gone through, and the worst is assumed


class Incomparable(Exception):
    """A draw cannot repeat the value that it had in another order, though its two supports share some values."""


def ending(stepper: Stepper, point: Point, observed: Counter[Any]) -> Hashable | None:
    """Returns how the instant has ended at this point, or None if it goes on.

    The value is equal for orders that end alike. `observed` is what this order has put into tallies.
    """
    if point.over:
        return "over", stepper.key(point), frozenset(observed.items())
    if point.ended == "stop":
        return "stop", tuple(point.reports.values())
    return ("fault",) if point.ended else None


def surely_differ(a: Any, b: Any) -> bool:
    """Do two endings differ by more than rounding, whose error depends on the order of a sum?"""
    if isinstance(a, frozenset) and isinstance(b, frozenset):
        return len(a) != len(b) or any(all(surely_differ(x, y) for y in b) for x in a)
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) != len(b) or any(map(surely_differ, a, b))
    if (isinstance(a, float) or isinstance(b, float)) and not any(isinstance(x, str | None) for x in (a, b)):
        return not isclose(a, b, rel_tol=ROUNDING_TOLERANCE, abs_tol=ROUNDING_TOLERANCE)
    return bool(a != b)


class SharedDraws:
    """Gives each draw of each cluster instance the same values in every order.

    The first order to reach a draw chooses its value. `narrowed` is set if a later order could have drawn values that
    the first could not. Trying all values of the first order then does not cover the later one.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.narrowed = False
        self.values: dict[Hashable, list[tuple[Support, Any]]] = {}

    def during(self, choice: Choice, made: Counter[Any]) -> Source:
        """Returns the source of draws for one step. `made` counts the draws so far in this order, and is updated."""

        def draw(request: Draw) -> Any:
            place = (choice.routine.name, choice.args, request.site)
            made[place] += 1
            earlier = self.values.setdefault((place, made[place]), [])
            self.narrowed |= any(_reaches_beyond(request.support, support) for support, _ in earlier)
            for _, value in earlier:
                if value in request.support:
                    return value
            if any(_overlap(support, request.support) for support, _ in earlier):
                raise Incomparable
            earlier.append((request.support, self.source(request)))
            return earlier[-1][1]

        return draw


def _reaches_beyond(a: Support, b: Support) -> bool:
    """Might support `a` share some values with `b`, and also have some that `b` lacks?"""
    if a == b or not _overlap(a, b):
        return False
    return isinstance(a, Interval) or size(a) > _MOST_COMPARED or any(value not in b for value in a)


def _overlap(a: Support, b: Support) -> bool:
    if isinstance(a, Interval) and isinstance(b, Interval):
        return all(x.low is None or y.high is None or x.low < y.high for x, y in ((a, b), (b, a)))
    if isinstance(a, Interval) or isinstance(b, Interval):
        return False
    return size(a) > _MOST_COMPARED or any(value in b for value in a)


@dataclass(eq=False)
class _OrderNode:
    """A state within the instant, with the draws made and the values observed on the way to it."""

    point: Point
    made: Counter[Any]
    observed: Counter[Any]
    children: list[tuple[Step, "_OrderNode"]] = field(default_factory=list)
    parents: list[tuple[Step, "_OrderNode"]] = field(default_factory=list)
    # Up to two of the endings that this node can lead to, by their numbers, each with the next step toward it.
    ends: dict[int, tuple[Step, "_OrderNode"] | None] = field(default_factory=dict)

    def steps_to(self, end: int) -> tuple[Step, ...]:
        steps, node = [], self
        while way := node.ends[end]:
            steps.append(way[0])
            node = way[1]
        return tuple(steps)


class Interleavings:
    """The orders in which an instant can go on from `start`, as far as `limit` steps show.

    `order` arranges the choices at each point, which decides what is tried first. `complete` says that every order was
    tried, and that the comparison holds whatever run led to `start`.
    """

    def __init__(
        self, stepper: Stepper, start: Point, source: Source, limit: int, order: Callable[[list[Choice]], list[Choice]]
    ):
        self.stepper = stepper
        self.complete = True
        self.nodes: dict[Hashable, _OrderNode] = {"start": _OrderNode(start, Counter(), Counter())}
        self.steps = 0
        self._draws = SharedDraws(source)
        self._finals: list[tuple[Hashable, _OrderNode]] = []
        stack = [(self.nodes["start"], choice) for choice in order(start.choices)]
        while stack and self.steps < limit:
            if node := self._advance(*stack.pop()):
                stack += ((node, choice) for choice in order(node.point.choices))
        self.complete &= not (stack or self._draws.narrowed)
        self._mark_ends()

    def _advance(self, node: _OrderNode, choice: Choice) -> _OrderNode | None:
        """Take one step. Return the node that it leads to, if that is new and the instant goes on."""
        self.steps += 1
        made = node.made.copy()
        try:
            point = self.stepper.advance(node.point, choice, self._draws.during(choice, made))
        except Incomparable:
            return None
        except Limit:
            self.complete = False
            return None
        observed = node.observed + Counter(point.effect.observed) if point.effect.observed else node.observed
        key = (self.stepper.key(point), point.ended, frozenset(made.items()), frozenset(observed.items()))
        new = key not in self.nodes
        child = self.nodes.setdefault(key, _OrderNode(point, made, observed))
        node.children.append((point.step, child))
        child.parents.append((point.step, node))
        if new and (end := ending(self.stepper, point, observed)) is not None:
            self._finals.append((end, child))
            return None
        return child if new else None

    def _mark_ends(self) -> None:
        """Number the different endings, and pass them back to the nodes that lead to them."""
        numbers: dict[Hashable, int] = {}
        queue = []
        for end, node in self._finals:
            if self.stepper.exact.rounded:
                end = next((other for other in numbers if not surely_differ(end, other)), end)
            number = numbers.setdefault(end, len(numbers))
            node.ends[number] = None
            queue.append((number, node))
        for number, node in queue:
            for step, parent in node.parents:
                if number not in parent.ends and len(parent.ends) < 2:
                    parent.ends[number] = (step, node)
                    queue.append((number, parent))
        if self.stepper.model.reports_history:
            # Two orders that stop with equal reports prove nothing unless what the reports read is equal too: after
            # another past, the same difference could show in them.
            names = self.stepper.model.read_at_end
            slots = [at for at, name in enumerate(self.stepper.model.attributes) if name in names]
            stops: dict[Hashable, Hashable] = {}
            for end, node in self._finals:
                values = self.stepper.hashable(node.point.values)
                reported = frozenset(
                    item for item in node.observed.items() if item[0][0] in self.stepper.model.reported_tallies
                )
                inputs = (tuple(values[at] for at in slots), reported)
                self.complete &= not node.point.effect.stopped or stops.setdefault(end, inputs) == inputs

    def conflicts(self) -> Iterator[tuple[Conflict, tuple[tuple[Step, ...], ...]]]:
        """Yields each conflict that decides the ending, with two runs from the start that end differently.

        A choice is blamed only if no later choice can change the ending. If the instant has a loop, there may be no
        such choice, and then one other is given.
        """
        open_nodes = [node for node in self.nodes.values() if len(node.ends) > 1]
        last = [node for node in open_nodes if all(len(child.ends) < 2 for _, child in node.children)]
        for node in last or reversed(open_nodes):
            ways = [(step, child, end) for step, child in node.children for end in child.ends]
            pairs = [(a, b) for at, a in enumerate(ways) for b in ways[at + 1 :] if a[0] is not b[0] and a[2] != b[2]]
            before = tuple(point.step for point in node.point.path()[self.nodes["start"].point.depth :])
            for pair in pairs if last else pairs[:1]:
                ordered = sorted(
                    pair, key=lambda way: (self.stepper.model.clusters[way[0].cluster].span, repr(way[0].args))
                )
                tails = tuple((*before, step, *child.steps_to(end)) for step, child, end in ordered)
                yield Conflict(frozenset(way[0].cluster for way in pair), node.point.settled), tails
            if pairs and not last:
                return

"""Seeded random runs with varied inputs, orders and extreme draws."""

from collections import Counter
from collections.abc import Hashable, Mapping, Set
from contextlib import suppress
from typing import Any

from csanalyzer.analysis.budget import LARGE
from csanalyzer.analysis.questions import Question, ZenoRun
from csanalyzer.analysis.search.evidence import Evidence
from csanalyzer.analysis.search.orders import Interleavings
from csanalyzer.analysis.search.sampling import BIASES
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.machine import Draw, Source
from csanalyzer.engine.program import BadInputs, Choice
from csanalyzer.engine.stepper import Point, Stepper
from csanalyzer.model.effects import effects
from csanalyzer.model.primitives import Interval
from csanalyzer.syntax import tree as t

_LONG_INSTANT = 12  # from here on an instant is watched for a state that returns
_ENDLESS_INSTANT = 400
# How each far run draws, and how often an input departs from its default; with None, the inputs are least.
_FAR_RUNS = (("sparse", 0), ("sparse", None), ("usual", 0), ("wild", 0.7))
_MOST_LOWERED = 20
_ORDERS_TRIED = 120
_WORK_PER_STEP = 100  # values that quantifiers and loops look at
_ABANDONED = 300  # the cost of a run that meets a limit of the engine


class RandomSimulation:
    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.rng = evidence.rng
        self.steps = 0
        self.walks = 0
        self.begun = False
        self._far_runs: list[tuple[str, float | None]] = list(_FAR_RUNS)
        self.compares_orders = False
        self.hints: list[Mapping[str, Any]] = []  # inputs that a failed proof pointed at
        self.last_points: list[tuple[Stepper, Point]] = []
        self._bulk = 1 + len(evidence.model.attributes) // 100  # what it costs to compare two states
        self._ties: Counter[frozenset[str]] = Counter()

    def first_runs(self) -> None:
        """Once. In a large model they stay short, and `run_far` goes far."""
        if not self.begun:
            self.begun, size = True, len(self.evidence.model.clusters)
            self.run_many(600 + 30 * min(size, LARGE) + 6 * max(size - LARGE, 0), 25 + 3 * min(size, LARGE))

    def run_far(self, wanted: Set[Question] = frozenset()) -> None:
        """Runs that go on for as long as they meet something new: one, and more while something is `wanted`."""
        while self._far_runs and (len(self._far_runs) == len(_FAR_RUNS) or wanted - self.evidence.happened):
            bias, vary = self._far_runs.pop(0)
            with suppress(BadInputs, Limit):
                self._go_far(self._least_inputs() if vary is None else self.evidence.stepper({}, vary), bias)

    def persist(self, wanted: Set[Question], steps: int) -> None:
        """Likewise, but for at least that many steps, as a stop after many jobs needs."""
        with suppress(BadInputs, Limit):
            self._go_far(self._least_inputs(), "sparse", wanted, steps)

    def _least_inputs(self) -> Stepper:
        """With 1 for each whole number that allows it, so that a count reaches its limit soon."""
        given: dict[str, Any] = {}
        for name, value in list((self.evidence.defaults or {}).items())[:_MOST_LOWERED]:
            with suppress(BadInputs):
                if type(value) is int and value > 1:
                    self.evidence.stepper({**given, name: 1})
                    given[name] = 1
        return self.evidence.stepper(given)

    def _far_source(self, bias: str) -> Source:
        """With "sparse", an alarm that sets itself again waits long and others do not, so jobs cross a line alone."""
        evidence = self.evidence
        sources = (one for one in evidence.model.timed if one.signal in effects(evidence.model, *one.body).sets)
        slow = {node.span for cluster in sources for node in t.walk(*cluster.body)}

        def source(draw: Draw) -> Any:
            if bias != "sparse" or not isinstance(draw.support, Interval):
                return evidence.sampler.sample(draw, "usual" if bias == "sparse" else bias)
            if evidence.compiled.draws[draw.site][0].span in slow:
                return max(evidence.sampler.sample(draw, "high") for _ in range(4))
            return evidence.sampler.sample(draw, "low")

        return source

    def _go_far(self, stepper: Stepper, bias: str, wanted: Set[Question] = frozenset(), steps: int = 0) -> None:
        evidence, source, ran = self.evidence, self._far_source(bias), set[str]()
        point, patience, last_news = stepper.start(source), 4 * len(evidence.model.clusters), 0
        while point.depth - last_news < patience or (point.depth < steps and not wanted <= evidence.happened):
            if point.step.cluster not in ran and not point.step.raises:
                ran.add(point.step.cluster)
                last_news = point.depth
            evidence.note_in_passing(stepper, point)
            if not point.choices:
                break
            fresh = [choice for choice in point.choices if choice.routine.name not in ran]
            after = stepper.advance(point, self.rng.choice(fresh or point.choices), source)
            point.parent, point = None, after  # the past of so long a run would fill the memory
            if point.depth % 64 == 0:
                stepper.check_growth(point)

    def run_many(self, steps: int, length: int, inputs: Mapping[str, Any] | None = None) -> None:
        """Spend about that many steps on runs of at most that length."""
        goal = self.steps + steps
        while self.steps < goal:
            self.walks += 1
            self.steps += 8  # what setting up a run costs
            try:
                stepper = self._stepper() if inputs is None else self.evidence.stepper(inputs)
                source = self.source()
                self.walk(stepper, stepper.start(source), source, min(length, max(goal - self.steps, 30)))
            except BadInputs:
                continue
            except Limit:
                self.steps += _ABANDONED

    def run_as_usual(self, length: int) -> None:
        """With the default inputs, and draws as they come."""

        def source(draw: Draw) -> Any:
            return self.evidence.sampler.sample(draw, "usual")

        with suppress(BadInputs, Limit):
            stepper = self.evidence.stepper({})
            self.walk(stepper, stepper.start(source), source, length)

    def _stepper(self) -> Stepper:
        if self.hints and self.walks % 3 == 0:
            hint = self.rng.choice(self.hints)
            return self.evidence.stepper({name: value for name, value in hint.items() if self.rng.random() < 0.85})
        usual = self.evidence.defaults is not None and self.walks % 3 == 1
        return self.evidence.stepper({}, 0 if usual else self.rng.choice((0.4, 0.7, 1)))

    def source(self) -> Source:
        """Each draw keeps one bias for a whole run: many faults need a long streak."""
        calm = self.walks < 3 or self.rng.random() < 0.2
        biases = ["usual" if calm else self.rng.choice(BIASES) for _ in self.evidence.compiled.draws]
        return lambda draw: self.evidence.sampler.sample(draw, biases[draw.site])

    def walk(self, stepper: Stepper, point: Point, source: Source, length: int) -> None:
        preference = self.rng.choice((None, None, 0, -1))
        instant: dict[Hashable, int] = {}
        began, compared, paid = point.depth, False, 0
        last = self.steps + 4 * (length + _ENDLESS_INSTANT)  # steps cost more as the calendar grows
        while True:
            self.steps += 1 + (len(point.waiting) + len(point.enabled)) // 16 + len(point.effect.bookings) // 3
            self.steps += stepper.exact.work // _WORK_PER_STEP - paid
            paid = stepper.exact.work // _WORK_PER_STEP
            self.evidence.note(stepper, point)
            if point.over:
                instant, began, compared = {}, point.depth, False
            if not point.choices or self._is_zeno(stepper, point, instant, point.depth - began):
                break
            if point.depth >= length and (point.over or point.depth >= length + 2 * _ENDLESS_INSTANT):
                break
            if point.choices[1:] and self.compares_orders and not compared:
                compared = self._compare_orders(stepper, point, source)
            choice = self.rng.choice(point.choices) if preference is None else point.choices[preference]
            point = stepper.advance(point, choice, source)
            if self.steps > last:
                break
            if point.depth % 64 == 0:
                stepper.check_growth(point)
        if self.evidence.model.lives:
            self.last_points = [*self.last_points[-40:], (stepper, point)]

    def _is_zeno(self, stepper: Stepper, point: Point, seen: dict[Hashable, int], age: int) -> bool:
        if age == _ENDLESS_INSTANT and len(self.evidence.suspects) < 6 and not stepper.interpreted:
            self.evidence.suspects.append((stepper.inputs, point))
        if age >= _ENDLESS_INSTANT and ZenoRun() in self.evidence.counterexamples:
            return True
        if not _LONG_INSTANT <= age < _ENDLESS_INSTANT or stepper.exact.rounded or len(point.waiting) > 100:
            return False
        self.steps += len(point.waiting) // 4 + self._bulk // 4
        if seen.setdefault(stepper.key(point), point.depth) == point.depth:
            return False
        first: dict[Hashable, int] = {}
        for earlier in point.path()[-age:]:
            if (start := first.setdefault(stepper.key(earlier), earlier.depth)) != earlier.depth:
                self.evidence.record(ZenoRun(), stepper, earlier, ((),), start)
                break
        return True

    def _compare_orders(self, stepper: Stepper, point: Point, source: Source) -> bool:
        tie = frozenset(choice.routine.name for choice in point.choices)
        self._ties[tie] += 1
        if self._ties[tie] > 30 and self.rng.random() * self._ties[tie] > 30:
            return False
        instant = Interleavings(stepper, point, source, _ORDERS_TRIED, self._shuffled)
        self.steps += instant.steps * self._bulk
        for conflict, tails in instant.conflicts():
            self.evidence.record(conflict, stepper, point, tails)
        return True

    def _shuffled(self, choices: list[Choice]) -> list[Choice]:
        return self.rng.sample(choices, len(choices))

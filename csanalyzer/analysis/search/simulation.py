"""Random simulation: seeded runs with varied inputs, varied orders and biased draws, in search of counterexamples.

Many faults need a long streak of luck. So each draw keeps one sampling bias, such as "low", for a whole run. Where
several clusters could go next, a run also tries the other orders of that instant and compares how they end.

Why it is sound: every run is legal, and is made by the exact engine. Nothing is concluded from what no run showed.

Example: a buffer of 10 overflows only if ten arrivals come before one departure. With the gap between arrivals biased
low and the service time high, the first such run shows it.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Set
from contextlib import suppress
from typing import Any

from csanalyzer.analysis.budget import BOOKINGS_PER_STEP, GROWTH_CHECK
from csanalyzer.analysis.questions import Question, ZenoRun
from csanalyzer.analysis.search.evidence import Evidence
from csanalyzer.analysis.search.orders import Interleavings
from csanalyzer.analysis.search.sampling import BIASES
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.machine import Draw, Source
from csanalyzer.engine.namespace import BadInputs
from csanalyzer.engine.program import Choice
from csanalyzer.engine.stepper import Point, Stepper
from csanalyzer.model import size
from csanalyzer.model.effects import effects
from csanalyzer.model.primitives import Interval
from csanalyzer.syntax import tree as t

# The steps for all the first runs together: a base, so many for each cluster up to the size of a large model, and so
# many for each cluster beyond that.
_FIRST_STEPS, _FIRST_PER_CLUSTER, _FIRST_PER_FURTHER = 600, 30, 6
_FIRST_LENGTH, _LENGTH_PER_CLUSTER = 25, 3  # steps of one such run: enough for each cluster to get a turn
_LEAST_LENGTH = 30  # the last run of a batch gets so many steps even if fewer are left, or it would show nothing

# Runs take turns: with the default inputs, with inputs from a failed proof, and with random ones.
_KINDS_OF_INPUTS = 3
_VARY = (0.4, 0.7, 1)  # the odds that an input departs from its default; each run picks one of these
_HEED_HINT = 0.85  # the odds that an input from a failed proof is kept, since those may be only nearly right
_FIRST_UNBIASED, _UNBIASED = 3, 0.2  # the first runs, and this share of the later ones, draw as `run` does
_PREFERENCES = (None, None, 0, -1)  # half the runs break ties at random, the rest always by the first or the last

# The runs of `run_far`: the bias of each, and the odds that an input departs from its default. None stands for the
# inputs of `_least_inputs`.
_FAR_RUNS = (("sparse", 0), ("sparse", None), ("usual", 0), ("wild", 0.7))
_PATIENCE = 4  # a far run ends after so many steps for each cluster without meeting a new one
_MOST_LOWERED = 20  # inputs that `_least_inputs` tries to set to 1; each try sets up a run
_HIGHEST_OF = 4  # a "sparse" gap between arrivals is the highest of so many samples, so each job travels alone

_LONG_INSTANT = 12  # steps; from here on an instant is watched for a state that returns
_ENDLESS_INSTANT = 400  # steps; from here on it is suspected of being a Zeno run, which only a proof can tell
_MOST_SUSPECTS = 6  # instants that are kept as suspected Zeno runs; each costs such a proof
_MOST_WATCHED_ALARMS = 100  # with more alarms pending, looking for a state that returns costs more than it finds
_ORDERS_TRIED = 120  # steps, for all orders of one instant
_TIES_IN_FULL = 30  # after so many ties among the same clusters, ever fewer such ties have their orders compared
_ENDS_KEPT = 40  # the latest runs whose last points are kept, to look for a stuck cluster there

# The budget counts steps. Other work is charged at these rates, so that a budget takes about the same time everywhere.
_SET_UP = 8  # steps for starting a run
_ABANDONED = 300  # steps for a run that meets a limit of the engine
_WORK_PER_STEP = 100  # one step for so many values that quantifiers and loops look at
_WAITING_PER_STEP = 16  # one for so many pending alarms and enabled clusters that a step carries along
_ATTRIBUTES_PER_STEP = 100  # one for so many attributes, where states are compared
_KEYED_PER_STEP = 4  # one for so many alarms that go into the key of a state
_MOST_OVERDRAWN = 4  # a run ends once it has cost this many times its length


class RandomSimulation:
    """Makes runs, and reports them to `evidence`. `steps` is the work that they have cost so far."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.rng = evidence.rng
        self.steps = 0
        self.runs = 0
        self.begun = False  # whether `first_runs` has made its runs
        self._far_runs: list[tuple[str, float | None]] = list(_FAR_RUNS)
        self.compares_orders = False  # costly, so it is set only if a conflict is asked about
        self.hints: list[Mapping[str, Any]] = []  # inputs that a failed proof pointed at
        self.last_points: list[tuple[Stepper, Point]] = []  # kept only for a model with `live` declarations
        many = len(evidence.model.attributes) >= _ATTRIBUTES_PER_STEP
        relevant = len(size.relevant_attributes(evidence.model)) if many else 0
        self._state_cost = 1 + relevant // _ATTRIBUTES_PER_STEP
        self._ties: Counter[frozenset[str]] = Counter()

    def first_runs(self) -> None:
        """Make a batch of short runs, unless that is done. Their length stops growing once a model is large."""
        if not self.begun:
            self.begun = True
            clusters = len(self.evidence.model.clusters)
            near, far = min(clusters, size.LARGE), max(clusters - size.LARGE, 0)
            steps = _FIRST_STEPS + _FIRST_PER_CLUSTER * near + _FIRST_PER_FURTHER * far
            self.run_many(steps, _FIRST_LENGTH + _LENGTH_PER_CLUSTER * near)

    def run_far(self, wanted: Set[Question] = frozenset()) -> None:
        """Make runs that go on for as long as they meet new clusters, and keep no past.

        The first call always makes one. Up to a few more are made, in all, while something `wanted` has not happened.
        """
        while self._far_runs and (len(self._far_runs) == len(_FAR_RUNS) or wanted - self.evidence.happened):
            bias, vary = self._far_runs.pop(0)
            with suppress(BadInputs, Limit):
                self._go_far(self._least_inputs() if vary is None else self.evidence.stepper({}, vary), bias)

    def run_until(self, wanted: Set[Question], steps: int) -> None:
        """Make a run that keeps no past, until all that is `wanted` has happened or it has taken so many steps."""
        with suppress(BadInputs, Limit):
            self._go_far(self._least_inputs(), "sparse", wanted, steps)

    def _least_inputs(self) -> Stepper:
        """Returns an engine with each integer input lowered to 1 where allowed, so that counts reach limits soon."""
        given: dict[str, Any] = {}
        for name, value in list((self.evidence.defaults or {}).items())[:_MOST_LOWERED]:
            with suppress(BadInputs):
                if type(value) is int and value > 1:
                    self.evidence.stepper({**given, name: 1})
                    given[name] = 1
        return self.evidence.stepper(given)

    def _far_source(self, bias: str) -> Source:
        """Returns a source of draws with one bias.

        With "sparse", arrivals are far apart and all else is quick, so jobs meet no queue. An arrival is taken to be
        any cluster that sets its own alarm again.
        """
        evidence = self.evidence
        sources = (one for one in evidence.model.timed if one.signal in effects(evidence.model, *one.body).sets)
        slow = {node.span for cluster in sources for node in t.walk(*cluster.body)}

        def source(draw: Draw) -> Any:
            if bias != "sparse" or not isinstance(draw.support, Interval):
                return evidence.sampler.sample(draw, "usual" if bias == "sparse" else bias)
            if evidence.compiled.draws[draw.site][0].span in slow:
                return max(evidence.sampler.sample(draw, "high") for _ in range(_HIGHEST_OF))
            return evidence.sampler.sample(draw, "low")

        return source

    def _go_far(self, stepper: Stepper, bias: str, wanted: Set[Question] = frozenset(), steps: int = 0) -> None:
        evidence, source, ran = self.evidence, self._far_source(bias), set[str]()
        point, patience, last_news = stepper.start(source), _PATIENCE * len(evidence.model.clusters), 0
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
            if point.depth % GROWTH_CHECK == 0:
                stepper.check_growth(point)

    def run_many(self, steps: int, length: int, inputs: Mapping[str, Any] | None = None) -> None:
        """Spend about that many steps on runs of at most that length."""
        goal = self.steps + steps
        while self.steps < goal:
            self.runs += 1
            self.steps += _SET_UP
            try:
                stepper = self._stepper() if inputs is None else self.evidence.stepper(inputs)
                source = self.source()
                self.walk(stepper, stepper.start(source), source, min(length, max(goal - self.steps, _LEAST_LENGTH)))
            except BadInputs:
                continue
            except Limit:
                self.steps += _ABANDONED

    def run_as_usual(self, length: int) -> None:
        """Make one run with the default inputs and unbiased draws."""

        def source(draw: Draw) -> Any:
            return self.evidence.sampler.sample(draw, "usual")

        with suppress(BadInputs, Limit):
            stepper = self.evidence.stepper({})
            self.walk(stepper, stepper.start(source), source, length)

    def _stepper(self) -> Stepper:
        turn = self.runs % _KINDS_OF_INPUTS
        if self.hints and turn == 0:
            hint = self.rng.choice(self.hints)
            return self.evidence.stepper(
                {name: value for name, value in hint.items() if self.rng.random() < _HEED_HINT}
            )
        usual = self.evidence.defaults is not None and turn == 1
        return self.evidence.stepper({}, 0 if usual else self.rng.choice(_VARY))

    def source(self) -> Source:
        """Returns the source of draws for one run. Each place that draws gets a bias at random, and keeps it."""
        calm = self.runs < _FIRST_UNBIASED or self.rng.random() < _UNBIASED
        biases = ["usual" if calm else self.rng.choice(BIASES) for _ in self.evidence.compiled.draws]
        return lambda draw: self.evidence.sampler.sample(draw, biases[draw.site])

    def walk(self, stepper: Stepper, point: Point, source: Source, length: int) -> None:
        """Go on from a point at random, until the run has about that length and its last instant is over."""
        preference = self.rng.choice(_PREFERENCES)
        instant: dict[Hashable, int] = {}
        began, compared, paid = point.depth, False, 0
        last = self.steps + _MOST_OVERDRAWN * (length + _ENDLESS_INSTANT)
        while True:
            self.steps += 1 + (len(point.waiting) + len(point.enabled)) // _WAITING_PER_STEP
            self.steps += len(point.effect.bookings) // BOOKINGS_PER_STEP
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
            if point.depth % GROWTH_CHECK == 0:
                stepper.check_growth(point)
        if self.evidence.model.lives:
            self.last_points = [*self.last_points[-_ENDS_KEPT:], (stepper, point)]

    def _is_zeno(self, stepper: Stepper, point: Point, seen: dict[Hashable, int], age: int) -> bool:
        """Should the run end, because its present instant is a Zeno run, or is very long and one is known already?

        The instant is `age` steps old, and `seen` has the states that it has met. A state that returns is recorded as a
        counterexample, and a very long instant as a suspect.
        """
        if age == _ENDLESS_INSTANT and len(self.evidence.suspects) < _MOST_SUSPECTS and not stepper.interpreted:
            self.evidence.suspects.append((stepper.inputs, point))
        if age >= _ENDLESS_INSTANT and ZenoRun() in self.evidence.counterexamples:
            return True
        if not _LONG_INSTANT <= age < _ENDLESS_INSTANT or stepper.exact.rounded:
            return False
        if len(point.waiting) > _MOST_WATCHED_ALARMS:
            return False
        self.steps += len(point.waiting) // _KEYED_PER_STEP + self._state_cost // _KEYED_PER_STEP
        if seen.setdefault(stepper.key(point), point.depth) == point.depth:
            return False
        first: dict[Hashable, int] = {}
        for earlier in point.path()[-age:]:
            if (start := first.setdefault(stepper.key(earlier), earlier.depth)) != earlier.depth:
                self.evidence.record(ZenoRun(), stepper, earlier, ((),), start)
                break
        return True

    def _compare_orders(self, stepper: Stepper, point: Point, source: Source) -> bool:
        """Try the orders of the instant from here, and record its conflicts.

        Returns False if the instant was skipped, since these clusters have often tied before.
        """
        tie = frozenset(choice.routine.name for choice in point.choices)
        self._ties[tie] += 1
        if self._ties[tie] > _TIES_IN_FULL and self.rng.random() * self._ties[tie] > _TIES_IN_FULL:
            return False
        instant = Interleavings(stepper, point, source, _ORDERS_TRIED, self._shuffled)
        self.steps += instant.steps * self._state_cost
        for conflict, tails in instant.conflicts():
            self.evidence.record(conflict, stepper, point, tails)
        return True

    def _shuffled(self, choices: list[Choice]) -> list[Choice]:
        return self.rng.sample(choices, len(choices))

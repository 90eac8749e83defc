"""What really happens in a model, learnt from concrete runs that know its secret."""

from collections import Counter
from contextlib import suppress
from functools import cached_property
from itertools import combinations
from random import Random
from typing import NamedTuple

from csanalyzer.analysis.budget import EFFORTS
from csanalyzer.analysis.questions import Conflict, Problem, Stuck, ZenoRun
from csanalyzer.analysis.search import zeno
from csanalyzer.analysis.search.evidence import Evidence
from csanalyzer.analysis.search.orders import Interleavings
from csanalyzer.analysis.search.simulation import RandomSimulation
from csanalyzer.analysis.stuck import StuckSearch
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.inputs import read_inputs
from tests.campaigns import convergence, fast_runs
from tests.campaigns.cases import Written

BUDGET = EFFORTS["quick"]
_INSTANTS_PER_TIE = 4
_STEPS_PER_INSTANT = 150


class Tie(NamedTuple):
    """Two candidates of an instant in which every order was tried. They `part` if no two continuations end alike."""

    pair: Conflict
    part: bool
    faults_in_steps: bool
    faults_between_steps: bool


class Recorder(Evidence):
    """Keeps every point of every run. Each run gives the functions without a body a meaning of its own."""

    def __init__(self, model, pinned):
        super().__init__(model, pinned)
        self.rng = Random(model.text)
        self.points = []

    def note(self, stepper, point):
        super().note(stepper, point)
        self.points.append((stepper, point))


class Observations:
    """The analysis is told the `pins`. The runs have the `secret` too, and vary the other inputs.

    `steps` is the length of a run that reaches what lies behind a large count.
    """

    def __init__(self, model, pins, secret, steps):
        self.model, self.pins, self.secret, self.steps = model, pins, secret, steps

    @cached_property
    def simulation(self):
        simulation = RandomSimulation(Recorder(self.model, {**self.pins, **self.secret}))
        simulation.compares_orders = True
        simulation.run_many(500, 40)
        simulation.run_many(400, 200)
        return simulation

    @property
    def points(self):
        """Pairs of a stepper and a point."""
        return self.simulation.evidence.points

    @cached_property
    def runs(self):
        """Pairs of a stepper and the points of one run."""
        runs = {}
        for stepper, point in self.points:
            runs.setdefault(stepper, []).append(point)
        return list(runs.items())

    @cached_property
    def inputs(self):
        """The different inputs of the runs."""
        return list({tuple(stepper.inputs.items()): dict(stepper.inputs) for stepper, _ in self.runs}.values())

    @cached_property
    def facts(self):
        """The questions whose answer is yes, by the runs of either engine."""
        facts = list(self.simulation.evidence.counterexamples)
        # The fast engine gives up on an endless `while` only after seconds.
        if not any(isinstance(one, Problem) and one.rule == "zero-time-loop" for one in facts):
            facts += fast_runs.endings(self.simulation.evidence, self.inputs[:3], facts, self.steps)
        return facts

    @cached_property
    def all_facts(self):
        """Also the loops and the stuck clusters, which a run can only suggest and which cost more to confirm."""
        evidence, facts = self.simulation.evidence, self.facts
        if evidence.suspects and ZenoRun() not in facts:
            zeno.examine(evidence, *evidence.suspects[0], BUDGET)
        stuck = []
        for live in range(len(self.model.lives)):
            search = StuckSearch(self.simulation, live, BUDGET)
            search.ends_of_runs()
            stuck += [Stuck(live)] if convergence.starves(search, self.runs[:4]) else []
        return list(dict.fromkeys([*facts, *evidence.counterexamples, *stuck]))

    @cached_property
    def ties(self):
        tried, ties = Counter(), {}
        points = [(stepper, point) for stepper, point in self.points if point.choices[1:]]
        for stepper, point in Random(0).sample(points, len(points)):
            rivals = frozenset(choice.routine.name for choice in point.choices)
            tried[rivals] += 1
            if tried[rivals] <= _INSTANTS_PER_TIE and len(tried) <= 12:
                with suppress(Limit):
                    instant = Interleavings(stepper, point, self.simulation.source(), _STEPS_PER_INSTANT, list)
                    ties.update(dict.fromkeys(_ties_in(instant)))
        return list(ties)

    def coinciding(self):
        """The pairs of alarms that fell due together, each with whether that was after time 0."""
        found = {}
        for stepper, point in self.points:
            if point.settled and point.choices and not stepper.exact.rounded:
                due = dict.fromkeys((one.routine.name, one.args) for one in point.waiting[:8] if one.due == point.then)
                found.update(dict.fromkeys((a[0], b[0], point.then > 0) for a, b in combinations(due, 2)))
        return list(found)


def _ties_in(instant):
    nodes = list(instant.nodes.values())
    going = [node for node in nodes if not (node.point.over or node.point.ended) or node is nodes[0]]
    whole = all(len(node.children) == len(node.point.choices) for node in going) and all(node.ends for node in nodes)
    if not (instant.complete and whole):
        return
    faulty = [node.point for node in nodes if node.point.fault]
    in_steps, between = any(point.effect.fault for point in faulty), not all(point.effect.fault for point in faulty)
    for node in going:
        for (a, after_a), (b, after_b) in combinations(node.children, 2):
            # A node remembers only two of its ends, so only single ones can be told apart.
            if len(after_a.ends) == len(after_b.ends) == 1:
                pair = Conflict(frozenset((a.cluster, b.cluster)), node.point.settled)
                yield Tie(pair, after_a.ends.keys() != after_b.ends.keys(), in_steps, between)


class Subject:
    """A case, observed as it is given and with every input pinned."""

    def __init__(self, case):
        self.case = case

    @cached_property
    def model(self):
        return self.case.load()

    @cached_property
    def given(self):
        pins, secret = (read_inputs(self.model, one) for one in (self.case.pins, self.case.secret))
        return Observations(self.model, pins, secret, self.case.steps)

    @cached_property
    def pinned(self):
        given = self.given
        if self.model.inputs.keys() <= given.pins.keys() or not given.inputs:
            return given
        return Observations(self.model, Random(self.model.text).choice(given.inputs[:4]), {}, given.steps)

    @property
    def both(self):
        return list(dict.fromkeys((self.given, self.pinned)))

    @property
    def either(self):
        """For costly trials: one model in five has every input pinned, and so gives its secret away."""
        return self.given if isinstance(self.case, Written) or Random(self.model.text).random() < 0.8 else self.pinned

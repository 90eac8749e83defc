"""Finds what can happen in a model: everything if it is small, and otherwise a lower bound."""

import random
from collections import defaultdict, deque
from functools import partial
from graphlib import CycleError, TopologicalSorter

from .draws import for_all_draws
from .faults import FAULTS, TooLong
from .inputs import choices
from .liveness import MOST_ALARMS, applies, prospects
from .machine import Machine
from .orders import Orders

WITNESSED = ("order-dependent", "zero-time-loop", "stall", "stuck", "duplicate-alarm", *FAULTS)
RULES = ("unreachable-cluster", "dead-branch", *WITNESSED)
SAMPLED_INPUTS = 6
WALK_LENGTH = 80


class Truth:
    """Everything here was seen to happen. What is absent cannot happen if `complete` is true.

    For order-dependent and stuck that also takes `decided`. Even then, two orders that both stop are
    compared with the statistics of just one of the runs that lead to the choice.
    """

    def __init__(self, model):
        self.model = model
        self.complete = True
        self.decided = True
        self.states = 0
        self.problems = {}  # A set of rules, one of which must fire, to inputs that show it.
        self.ran = set()
        self.branches = set()
        self.signals = set()
        self.edges = set()

    def dead_clusters(self):
        return set(self.model.clusters) - self.ran if self.complete else set()

    def dead_branches(self):
        """The lines of the outermost dead blocks in reachable clusters."""
        return {
            line
            for line, (cluster, around) in self.model.branches().items()
            if self.complete and cluster in self.ran and line not in self.branches
            if self.branches.issuperset(around)
        }

    def rules(self):
        """The rules that surely fire."""
        rules = {rule for group in self.problems if len(group) == 1 for rule in group}
        dead = {"unreachable-cluster": self.dead_clusters(), "dead-branch": self.dead_branches()}
        return rules | {rule for rule, found in dead.items() if found}


def explore(model, steps=6000):
    """Takes about `steps` steps each for the states, the orders and each `live`."""
    rng, truth = random.Random(0), Truth(model)
    rows, truth.complete = choices(model)
    if not truth.complete:
        rows = rows[:1] + rng.sample(rows[1:], min(SAMPLED_INPUTS, len(rows) - 1))
    share = steps // len(rows)
    for inputs in rows:
        try:
            Search(truth, Machine(model, inputs), rng).run(share)
        except TooLong:
            truth.complete = False
    truth.decided &= truth.complete
    return truth


class Search:
    """The states of a model under one choice of inputs."""

    def __init__(self, truth, machine, rng):
        self.truth, self.machine, self.rng = truth, machine, rng
        self.can_stop = machine.model.actions_use("stop")
        self.points = {}
        self.timeless = defaultdict(set)

    def run(self, steps):
        if not self.exhaust(steps):
            self.truth.complete = False
            self.wander(steps // 4)
        self.truth.states += len(self.points)
        self.find_loop()
        self.find_order(steps)
        self.find_stuck(steps)

    def saw(self, *rules):
        self.truth.problems.setdefault(frozenset(rules), self.machine.inputs)

    def exhaust(self, steps):
        todo, complete = deque([self.machine.start()]), True
        while todo:
            point = todo.popleft()
            if point.moves and len(point.state.alarms) > MOST_ALARMS:
                complete = False
                continue
            for move in point.moves:
                for after, action in for_all_draws(partial(self.machine.step, point, move), self.rng):
                    if self.note(point, move, after, action):
                        todo.append(after)
                    steps -= 1
                    # After a sampled draw the search cannot be complete, and random runs get further.
                    if steps < 0 or action.sampled:
                        return False
        return complete

    def wander(self, steps):
        while steps > 0:
            point = self.machine.start()
            for _ in range(WALK_LENGTH):
                if not point.moves or len(point.state.alarms) > 3 * MOST_ALARMS:
                    break
                move = self.rng.choice(point.moves)
                after, action = self.machine.step(point, move, lambda _, law: law.sample(self.rng))
                self.note(point, move, after, action)
                point, steps = after, steps - 1

    def note(self, point, move, after, action):
        """Records a step, and tells whether its end is new."""
        truth, key = self.truth, self.machine.key(after)
        if not move.raises:
            truth.ran.add(move.cluster)
            truth.branches |= action.branches
            truth.signals |= action.signals
            if not after.fault and not after.stopped:
                truth.edges |= self.edges(point, move, after, action)
        if action.duplicate:
            self.saw("duplicate-alarm")
        if fault := after.fault or after.late_fault:
            self.saw(*fault)
        elif after.wait is None and self.can_stop:
            self.saw("stall")
        if point.wait == 0:
            self.timeless[self.machine.key(point)].add(key)
        return self.points.setdefault(key, after) is after

    def edges(self, point, move, after, action):
        woken = after.enabled - (point.enabled - {move[:2]})
        timed = [name for signal in action.signals for name in self.machine.waiting.get(signal, [])]
        instant = {(move.cluster, name, "instant") for name, _ in woken}
        return instant | {(move.cluster, name, "delayed") for name in timed}

    def find_loop(self):
        try:
            TopologicalSorter(self.timeless).prepare()
        except CycleError:
            self.saw("zero-time-loop")

    def find_order(self, steps):
        if frozenset(["order-dependent"]) in self.truth.problems:
            return
        orders = Orders(self.rng, steps)
        if any(orders.differ(self.machine, point) for point in self.points.values() if point.moves[1:]):
            self.saw("order-dependent")
        else:
            self.truth.decided &= orders.complete

    def find_stuck(self, steps):
        for cluster, scope in self.machine.model.lives:
            # A state that breaks an invariant has its own finding; whether it is also stuck is open.
            points = [p for p in self.points.values() if not p.fault and applies(self.machine, p, scope)]
            alive, hopeless = prospects(self.machine, points, cluster, self.rng, steps)
            if hopeless:
                self.saw("stuck")
            else:
                self.truth.decided &= len(alive) == len(points)

"""Replays the witness of a finding, and checks that it shows what the finding claims."""

import random
from collections import Counter
from fractions import Fraction

from .faults import FAULTS, NoDraw
from .inputs import allowed, defaults
from .liveness import applies, prospects
from .machine import Machine
from .orders import ending, shared_step

LOOP_ROUNDS = 150
NUDGE = Fraction(1, 10**13)
NUDGE_TRIES = 12


class BadWitness(Exception):
    pass


def insist(condition, reason):
    if not condition:
        raise BadWitness(reason)


def replay(model, finding):
    """Raises BadWitness unless the witness holds."""
    witness = finding.get("witness")
    insist(witness and witness.get("runs"), "there is no witness")
    given = {name: _exact(value) for name, value in witness.get("inputs", {}).items()}
    inputs = defaults(model) | given
    insist(set(given) <= set(model.inputs) and allowed(model, inputs), f"inputs {given} are not allowed")
    machine = Machine(model, inputs)
    exact = Replay(machine, finding, None)
    exact.check()
    if not exact.continuous:
        return
    # A witness of probability zero falls apart when its continuous draws move a little. One that merely
    # sits on an edge, as 3.0 does under ceil, survives in some direction.
    rng = random.Random(0)
    for signs in [[1], [-1]] + [[1, -1]] * NUDGE_TRIES:
        try:
            Replay(machine, finding, lambda s=signs: rng.choice(s) * NUDGE * Fraction(rng.random())).check()
            return
        except BadWitness as error:
            reason = error
    raise BadWitness(f"it needs a coincidence of continuous draws; without it, {reason}")


def _exact(value):
    if not isinstance(value, float):
        return value
    value = Fraction(repr(value))
    return int(value) if value.denominator == 1 else value


def _identity(step):
    return step["cluster"], tuple(map(_exact, step.get("args", []))), bool(step.get("raise"))


class Replay:
    def __init__(self, machine, finding, nudge):
        self.machine, self.finding, self.nudge = machine, finding, nudge
        self.continuous = False
        self.table = {}  # Shared by the two runs of an order-dependent finding.
        self.point, self.action, self.used = None, None, Counter()

    def check(self):
        rule, runs = self.finding["rule"], self.finding["witness"]["runs"]
        insist(len(runs) == (2 if rule == "order-dependent" else 1), f"it has {len(runs)} runs")
        insist(all(runs), "a run is empty")
        if rule == "order-dependent":
            self.check_orders(*runs)
            return
        end = self.follow(runs[0])[-1]
        if rule in FAULTS:
            found = end.fault | end.late_fault
            insist(rule in found, f"the run ends with {sorted(found) or 'no fault'}")
        elif rule == "duplicate-alarm":
            insist(self.action.duplicate, "the last step sets no duplicate")
        elif rule == "stall":
            insist(self.machine.model.actions_use("stop"), "the model has no stop")
            insist(end.wait is None, "the run has not run out of alarms")
        elif rule == "stuck":
            self.check_stuck(end)
        else:
            self.check_loop(runs[0])

    def follow(self, run):
        """The point before each step, and the one after the last."""
        self.point, self.used = self.machine.start(), Counter()
        points = [self.point]
        for at, step in enumerate(run):
            self.take(step, f"step {at} ({step['cluster']})")
            points.append(self.point)
        return points

    def take(self, step, label, any_args=False):
        point = self.point
        moves = [move for move in point.moves if move[:3] == _identity(step)]
        if any_args and not moves:
            moves = [m for m in point.moves if (m.cluster, m.raises) == _identity(step)[::2]]
        insist(moves, f"{label} is not among the legal steps {[move[:3] for move in point.moves]}")
        time = float(point.state.now + point.wait)
        insist(abs(time - step["time"]) <= 1e-9 * max(1, time), f"{label} is at {time}, not {step['time']}")
        values = [_exact(value) for value in step.get("draws", [])]

        def draw(key, law):
            if not values:
                raise NoDraw
            value = values.pop(0)
            insist(law.allows(value), f"{label} draws {value}, which is outside the support")
            self.continuous |= law.continuous
            moved = value + self.nudge() if self.nudge and law.continuous else value
            first, moved = self.table.setdefault(key, (value, moved))
            insist(first == value, f"{label} draws {value} where the other run drew {first}")
            return moved

        try:
            self.point, self.action, self.used = shared_step(self.machine, point, moves[0], self.used, draw)
        except NoDraw:
            raise BadWitness(f"{label} has too few draws") from None
        insist(not values, f"{label} has too many draws")

    def check_orders(self, one, other):
        pairs = enumerate(zip(one, other, strict=False))
        fork = next((at for at, (a, b) in pairs if _identity(a) != _identity(b)), None)
        insist(fork is not None, "the two runs make no different choice")
        endings = []
        for run in (one, other):
            points = self.follow(run)
            insist(points[-1].ends_instant, "a run breaks off before the instant ends")
            insist(not any(p.ends_instant for p in points[fork + 1 : -1]), "a run goes past the instant")
            endings.append(ending(points[-1], points[fork]).what)
        insist(endings[0] != endings[1], "the two runs end alike")

    def check_stuck(self, end):
        insist(end.settled, "the run does not end in a settled state")
        lives = self.machine.model.lives
        named = [live for live in lives if live[0] in self.finding.get("clusters", [])]
        clusters = [cluster for cluster, scope in named or lives if applies(self.machine, end, scope)]
        insist(clusters, "no live declaration applies at the end of the run")
        alive = [prospects(self.machine, [end], name, random.Random(0), 2000).alive for name in clusters]
        insist(not all(alive), f"{', '.join(clusters)} can still run")

    def check_loop(self, run):
        start = self.finding["witness"].get("loop")
        insist(isinstance(start, int) and 0 <= start < len(run), "the loop index is not in the run")
        seen = set()
        for turn in range(LOOP_ROUNDS):
            key = self.machine.key(self.point)
            if key in seen:
                return
            seen.add(key)
            for step in run[start:]:
                label = f"round {turn + 2} of the loop ({step['cluster']})"
                insist(self.point.wait == 0, f"{label} lets the clock move")
                # A growing counter may be an argument.
                self.take(step, label, any_args=True)

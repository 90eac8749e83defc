"""The steps of a model with given inputs: section 4 of the language, word for word."""

from collections import Counter, namedtuple
from functools import partial
from itertools import product

from .actions import Action, Alarm, Stop
from .expressions import Evaluator, Reporter
from .faults import Fault, require, together
from .tree import find

State = namedtuple("State", "attrs alarms now observed areas")
# `alarm` is the one that the move uses up or raises, and None for a contingent instance.
Move = namedtuple("Move", "cluster args raises alarm")


class Point:
    """A state between two steps, and what can happen next."""

    def __init__(self, state):
        self.state = state
        self.moves = []  # The legal next steps; `run` takes the first.
        self.enabled = set()  # Contingent and raised instances whose condition holds.
        self.wait = 0  # Until the next step; None when no alarm is left.
        self.settled = False
        self.stopped = False
        self.reports = None
        self.fault = frozenset()
        self.late_fault = frozenset()  # In a report or a timeavg, once the instant has ended.

    @property
    def ends_instant(self):
        return bool(self.fault) or self.stopped or self.wait != 0


class Machine:
    def __init__(self, model, inputs, without=()):
        self.model, self.inputs = model, inputs
        self.clusters = {name: cluster for name, cluster in model.clusters.items() if name not in without}
        self.waiting = {}
        for name, cluster in self.clusters.items():
            self.waiting.setdefault(cluster.signal, []).append(name)
        self.stoppers = model.stop_clusters()
        self.outranks = _closure(model.chains)
        self.reads_clock = model.actions_use("now")
        calls = find(tuple(model.reports.values()), "call")
        self.averaged = [args[0] for _, name, args in calls if name == "timeavg"]

    def start(self):
        alarm = Alarm(0, self.waiting["initialization"][0], (), False)
        point = Point(State({}, (alarm,), 0, (), dict.fromkeys(self.averaged, 0)))
        point.moves = [Move(alarm.cluster, (), False, alarm)]
        return point

    def key(self, point):
        """Equal for points that have the same future, statistics apart."""
        state = point.state
        alarms = frozenset(Counter(state.alarms).items())
        clock = state.now if self.reads_clock else None
        return frozenset(state.attrs.items()), alarms, clock, point.fault, point.stopped

    def evaluator(self, state):
        return Evaluator(self.model, self.inputs, state.attrs, state.alarms, state.now)

    def scope(self, move):
        return dict(zip([name for name, _ in self.clusters[move.cluster].params], move.args, strict=True))

    def step(self, point, move, draw):
        """The next point, and the action, which knows what happened. A raise does nothing in its action."""
        state = self.advanced(point.state, point.wait)
        alarms = list(state.alarms)
        if move.alarm:
            at = alarms.index(move.alarm._replace(wait=0))
            alarms[at : at + 1] = [alarms[at]._replace(raised=True)] if move.raises else []
        action = Action(self.model, self.inputs, state._replace(alarms=alarms), self.waiting, draw)
        cluster, fault, stopped = self.clusters[move.cluster], None, False
        try:
            if cluster.signal == "initialization":
                action.initialize()
            if not move.raises:
                action.block(cluster.body, self.scope(move))
        except Fault as raised:
            fault = raised.rules
        except Stop:
            stopped = True
        state = State(action.attrs, tuple(action.alarms), state.now, tuple(action.observed), state.areas)
        if fault:
            after = Point(state)
            after.fault = fault
            return after, action
        return self.arrive(state, stopped), action

    def arrive(self, state, stopped=False):
        point = Point(state)
        point.stopped = stopped
        try:
            if stopped:
                point.reports = self.reports(state)
            else:
                self.look_ahead(point)
        except Fault as fault:
            point.fault = fault.rules
        return point

    def look_ahead(self, point):
        state, here = point.state, self.evaluator(point.state)
        moves = self.enabled(here)
        if moves:
            point.moves = self.ranked(moves, here)
            point.enabled = {move[:2] for move in moves}
            return
        point.settled = True
        together(partial(self.check, claim, here) for claim in self.model.invariants.values())
        timed = [alarm for alarm in state.alarms if not alarm.raised]
        point.wait = min((alarm.wait for alarm in timed), default=None)
        try:
            if point.wait is None:
                point.reports = self.reports(state)
                return
            self.advanced(state, point.wait)
        except Fault as fault:
            point.late_fault = fault.rules
            return
        due = [alarm for alarm in timed if alarm.wait == point.wait]
        moves = [Move(a.cluster, a.args, self.clusters[a.cluster].guard is not None, a) for a in due]
        point.moves = self.ranked(moves, here)

    def check(self, claim, here):
        require(here.value(claim, {}), "invariant-violated")

    def enabled(self, here):
        moves = [
            Move(name, args, False, None)
            for name in self.waiting.get(None, [])
            for args in product(*(here.members(kind) for _, kind in self.clusters[name].params))
        ]
        moves += [Move(alarm.cluster, alarm.args, False, alarm) for alarm in here.alarms if alarm.raised]
        holds = together(partial(here.value, self.clusters[m.cluster].guard, self.scope(m)) for m in moves)
        return [move for move, true in zip(moves, holds, strict=True) if true]

    def ranked(self, moves, here):
        moves = list(dict.fromkeys(moves))
        keyed = [move for move in moves if move.cluster in self.model.keys]
        values = together(partial(here.value, self.model.keys[m.cluster], self.scope(m)) for m in keyed)
        keys = dict(zip(keyed, values, strict=True))

        def beats(one, other):
            if one.cluster == other.cluster:
                return one in keys and keys[one] < keys[other]
            return (one.cluster, other.cluster) in self.outranks

        left = [move for move in moves if not any(beats(rival, move) for rival in moves)]
        return [move for move in left if move.cluster in self.stoppers] or left

    def advanced(self, state, wait):
        if wait == 0:
            return state
        levels = together(partial(self.evaluator(state).value, node, {}) for node in state.areas)
        areas = {n: area + wait * level for (n, area), level in zip(state.areas.items(), levels, strict=True)}
        alarms = tuple(a if a.raised else a._replace(wait=a.wait - wait) for a in state.alarms)
        return state._replace(alarms=alarms, now=state.now + wait, areas=areas)

    def reports(self, state):
        reporter = Reporter(self.model, self.inputs, state)
        values = together(partial(reporter.value, node, {}) for node in self.model.reports.values())
        return dict(zip(self.model.reports, values, strict=True))


def _closure(chains):
    pairs = {(high, low) for chain in chains for at, high in enumerate(chain) for low in chain[at + 1 :]}
    while more := {(a, d) for a, b in pairs for c, d in pairs if b == c} - pairs:
        pairs |= more
    return pairs

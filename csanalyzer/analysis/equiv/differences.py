"""Looks for a run of one model that the other cannot follow in any legal order, given the same inputs and draws.

The models take turns to lead. The leader runs one order, instant by instant. The follower tries all of its orders, and
keeps every state that still agrees with the leader. If none is left, the models differ.

Why it is sound: the n-th draw of a stream is made from the same seed in both models, and rounded numbers differ only
beyond a tolerance. The follower drops a state only where it disagrees. Where its orders are too many to try, or the
leader's order would deal the draws of a stream to other steps, the run is given up. Finding nothing proves nothing.

Example: `a { x += 1 }` and `b { x = x * 2 }` are due at once, with x = 1, and only the second model has
`priority a > b`. When the first leads with `b`, it ends the instant with x = 3. The second can only reach x = 4.
"""

from collections import Counter, deque
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass
from math import isclose
from random import Random
from typing import Any, NamedTuple

from csanalyzer.analysis.budget import GROWTH_CHECK
from csanalyzer.analysis.search.evidence import Evidence
from csanalyzer.analysis.search.orders import ROUNDING_TOLERANCE
from csanalyzer.analysis.search.sampling import Sampler, written_numbers
from csanalyzer.diagnostics import Witness
from csanalyzer.engine.faults import Fault, Limit, show_value
from csanalyzer.engine.machine import Draw, frozen
from csanalyzer.engine.namespace import BadInputs
from csanalyzer.engine.program import Choice
from csanalyzer.engine.statistics import Statistics
from csanalyzer.engine.stepper import Point, Stepper
from csanalyzer.engine.streams import paired_streams
from csanalyzer.model.core import Model

# A run is given up at these limits. Higher ones would follow larger ties, and leave fewer steps for other runs.
_MAX_INSTANT = 400  # steps of one instant over all its orders, and states of the follower while it catches up
_MAX_FOLLOWERS = 24  # states of the follower that agree with the leader
_SETUP_STEPS = 20  # charged for each run, so that runs which fail at once use up the budget too

# The number of a run decides how it is made, so that even the first few differ. The models lead in turn, so each kind
# of order and of inputs is used twice in a row. The period of the draws is odd, which also gives both leaders each
# kind.
_WILD_PERIOD = 3  # one run in so many has extreme draws, and the others usual ones, which lead further
# Half the runs take a random order. The others take the order of `run`, and so are never given up because the order
# decides which step gets which draw.
_ORDER_PERIOD = 4
_INPUT_PERIOD = 8  # the first two of every so many runs keep the default inputs, which make the plainest witness
_VARY = 0.8  # the odds that an input departs from its default in the others; high, as the defaults have their own runs


class Difference(NamedTuple):
    """What tells two models apart, in words and as a run of each."""

    message: str
    witnesses: tuple[Witness, Witness]


@dataclass(frozen=True)
class _PlayerState:
    """A point of a run, with the number of draws from each stream so far.

    `past` is a hash of all that tallies and time averages have taken in, so states that may report differently stay
    apart.
    """

    point: Point
    drawn: Counter[str]
    past: int


class _Player:
    """Runs one of the two models. A draw depends only on the seed, its stream, its place there and its arguments."""

    def __init__(self, stepper: Stepper, streams: list[str], numbers: list[Any], seed: int) -> None:
        self.stepper = stepper
        self.streams = streams
        self.numbers = numbers
        self.seed = seed
        self.steps = 0

    def step(self, state: _PlayerState | None, choice: Choice | None) -> _PlayerState:
        """Returns the state after the choice is taken. With None for both, it is the state after initialization."""
        drawn = Counter(state.drawn if state else ())

        def source(draw: Draw) -> Any:
            stream = self.streams[draw.site]
            drawn[stream] += 1
            sampler = Sampler(Random(f"{self.seed}/{stream}/{drawn[stream]}"), self.numbers)
            return sampler.sample(draw, "wild" if self.seed % _WILD_PERIOD == _WILD_PERIOD - 1 else "usual")

        self.steps += 1
        point = self.stepper.advance(state.point, choice, source) if state and choice else self.stepper.start(source)
        if point.depth % GROWTH_CHECK == 0:
            self.stepper.check_growth(point)
        past = (state.past if state else 0) + sum(hash(repr(seen)) for seen in point.effect.observed)
        return _PlayerState(point, drawn, hash(repr((past, point.levels))) if point.over else past)

    def one_end(self, state: _PlayerState | None, rng: Random | None) -> _PlayerState:
        """Runs the next instant to its end, and returns that state. The order is `run`'s, or random with `rng`."""
        shuffled, users = False, Counter[str]()
        for _ in range(_MAX_INSTANT):
            choices = state.point.choices if state else []
            choice = (rng.choice(choices) if rng else choices[0]) if choices else None
            shuffled |= bool(choices) and choice is not choices[0]
            before, state = state.drawn if state else Counter[str](), self.step(state, choice)
            users.update((state.drawn - before).keys())
            if shuffled and max(users.values(), default=0) > 1:
                raise Limit("the order decides which step gets which draw, and that is no difference")
            if state.point.over or state.point.ended:
                return state
        raise Limit("the instant is too long")

    def all_ends(self, state: _PlayerState | None) -> list[_PlayerState]:
        """The ends of the next instant in every legal order. Raises `Limit` rather than miss one."""
        queue = [self.step(state, choice) for choice in state.point.choices] if state else [self.step(None, None)]
        ends, seen = [], set()
        for one in queue:
            if len(queue) > _MAX_INSTANT:
                raise Limit("the instant has too many orders")
            if (key := self.key(one)) in seen:
                continue
            seen.add(key)
            if one.point.over or one.point.ended:
                ends.append(one)
            else:
                queue += [self.step(one, choice) for choice in one.point.choices]
        if not ends:
            raise Limit("the instant does not end")
        return ends

    def key(self, state: _PlayerState) -> object:
        point = state.point
        values = None if point.fault else self.stepper.key(point, clock=True)
        return values, point.ended, frozenset(state.drawn.items()), state.past

    def attributes_at(self, point: Point, time: Any, left_out: Set[str]) -> dict[str, Any]:
        """The attributes that the model's text declares, with each flow moved on to that time."""
        stepper, model = self.stepper, self.stepper.model
        values = dict(zip(model.attributes, point.values, strict=True))
        stepper.load(point.values, time)
        for name, function in model.flows.items():
            level, several = stepper.function(function), bool(model.attributes[name].indices[1:])
            if isinstance(values[name], dict):
                values[name] = {index: level(*index) if several else level(index) for index in values[name]}
            else:
                values[name] = level()
        return {name: value for name, value in values.items() if name not in model.bookkeeping | left_out}

    def reports_at(self, point: Point, time: Any) -> dict[str, Any]:
        """The reports as `run --until` would give them at that time."""
        stepper = self.stepper
        statistics = Statistics(stepper.model)
        stepper.load(point.values, time)
        for earlier in point.path():
            for tally, value in earlier.effect.observed:
                statistics.tallies[tally].add(value)
            if earlier is not point:
                statistics.elapse(earlier.then - earlier.now, earlier.levels)
        statistics.elapse(time - point.now, stepper.measure())
        return stepper.reports(statistics)


class DifferenceSearch:
    """Runs two models side by side. It can be resumed, and `runs` counts all its runs so far."""

    def __init__(self, a: Model, b: Model, pinned: Mapping[str, Any]) -> None:
        self.models = (a, b)
        self.evidence = (Evidence(a, pinned), Evidence(b, pinned))
        stream_of = paired_streams(a, b)
        self.streams = [[stream_of(call) for call, _ in one.compiled.draws] for one in self.evidence]
        self.numbers = sorted({*written_numbers(a), *written_numbers(b)})
        self.runs = 0
        self.players: list[_Player] = []

    def difference(self, steps: int, length: int, given: Mapping[str, Any] | None = None) -> Difference | None:
        """Spend about that many steps on runs of at most that length. Inputs that are not `given` vary."""
        while steps > 0:
            self.runs += 1
            self.players = []
            with suppress(BadInputs, Limit, Fault):
                if found := self._run(min(length, steps), given or {}):
                    return found
            steps -= _SETUP_STEPS + sum(player.steps for player in self.players)
        return None

    def _run(self, length: int, given: Mapping[str, Any]) -> Difference | None:
        lead = self.runs % 2
        chosen = self.evidence[lead].stepper(given, 0 if self.runs % _INPUT_PERIOD in (1, 2) else _VARY).inputs
        inputs = {name: value for name, value in chosen.items() if name in self.models[1 - lead].inputs}
        for evidence, streams in zip(self.evidence, self.streams, strict=True):
            stepper = Stepper(evidence.compiled)
            stepper.configure(inputs)
            self.players.append(_Player(stepper, streams, self.numbers, self.runs))
        leader, follower = self.players[lead], self.players[1 - lead]
        rng = Random(self.runs) if self.runs % _ORDER_PERIOD > 1 else None
        mine, earlier, theirs = leader.one_end(None, rng), None, follower.all_ends(None)
        while True:
            last = bool(mine.point.ended) or leader.steps >= length
            outcomes = list(self._followed(lead, theirs, earlier, mine.point, last))
            theirs = list({follower.key(one): one for one, _, what in outcomes if not what}.values())
            if not theirs:
                one, point, what = max(outcomes, key=lambda outcome: outcome[1].depth)
                ends = (one.point, point) if lead else (point, one.point)
                first, second = (
                    Witness(p.stepper.inputs, (e.steps(),)) for p, e in zip(self.players, ends, strict=True)
                )
                return Difference(str(what), (first, second))
            if last or len(theirs) > _MAX_FOLLOWERS:
                return None
            earlier, mine = mine.point, leader.one_end(mine, rng)

    def _followed(
        self, lead: int, states: list[_PlayerState], earlier: Point | None, point: Point, last: bool
    ) -> Iterator[tuple[_PlayerState, Point, str | None]]:
        """Yields each way for the follower to go on from `states` and catch up with the leader's `point`.

        `earlier` is the leader's point before that. Each way is the follower's state, the leader's point that it was
        compared with, and what differs in words, or None.
        """
        follower, queue = self.players[1 - lead], list(states)

        def compared(mine: Point, theirs: Point, final: bool) -> str | None:
            return self._unlike(*((theirs, mine) if lead else (mine, theirs)), final)

        for state in queue:
            if len(queue) > _MAX_INSTANT:
                raise Limit("the other model takes too many steps in between")
            theirs = state.point
            if earlier and _before(theirs.now, point.now) and (what := compared(earlier, theirs, False)):
                yield state, earlier, what
            elif _before(point.now, theirs.now) and (what := compared(point, theirs, False)):
                yield state, point, what
            elif not theirs.ended and (point.ended == "exhausted" or not _before(point.now, theirs.then)):
                queue += follower.all_ends(state)
            else:
                yield state, point, compared(point, theirs, last)

    def _unlike(self, a: Point, b: Point, final: bool) -> str | None:
        """What differs between a point of each model, in words. Reports count only if the comparison is `final`."""
        time = max(a.now, b.now)
        when = f"at time {show_value(time)}"
        endings = [{"stop": "stops", "fault": "faults"}.get(point.ended or "", "goes on") for point in (a, b)]
        if endings[0] != endings[1]:
            return f"{when} the first model {endings[0]} and the second {endings[1]}"
        if a.fault:
            return None
        # An attribute that flows in only one model is left out. The other, such as a converted model, only stores it,
        # so there it has the value of its last update.
        unequal = self.models[0].flows.keys() ^ self.models[1].flows.keys()
        values = [player.attributes_at(one, time, unequal) for player, one in zip(self.players, (a, b), strict=True)]
        reports = [a.reports, b.reports]
        if final and not (a.ended and b.ended):
            reports = [player.reports_at(point, time) for player, point in zip(self.players, (a, b), strict=True)]
        for kind, (mine, theirs), counts in (("", values, a.ended != "stop"), ("report ", reports, final)):
            for name in mine if counts else ():
                if name in theirs and not _alike(mine[name], theirs[name]):
                    first, second = (show_value(frozen(one[name])) for one in (mine, theirs))
                    return f"{when} {kind}`{name}` is {first} in the first model and {second} in the second"
        return None


def _before(a: Any, b: Any) -> bool:
    return bool(a < b) and not _alike(a, b)


def _alike(a: Any, b: Any) -> bool:
    """Are the values equal? Only what has been rounded, such as a logarithm, may differ in its last digits."""
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_alike(a[index], b[index]) for index in a)
    if isinstance(a, tuple | deque) and isinstance(b, tuple | deque):
        return len(a) == len(b) and all(map(_alike, a, b))
    numbers = not any(one is None or isinstance(one, str | tuple | deque | dict) for one in (a, b))
    if numbers and (isinstance(a, float) or isinstance(b, float)):
        return isclose(a, b, rel_tol=ROUNDING_TOLERANCE, abs_tol=ROUNDING_TOLERANCE)
    return bool(a == b)

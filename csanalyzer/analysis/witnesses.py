"""Turns a counterexample into a witness that is fit to show: short, in round numbers, and checked by replay.

Why it is sound: nothing is taken on trust from the search or from the rounding. The run is replayed as it will be
shown, and must still answer the question. It must also do so with every continuous draw nudged up, and nudged down, so
that it rests on no coincidence of probability zero. Where a finding includes a proof, as for a Zeno run or a stuck
cluster, that proof must hold for the run as shown.

Example: `assert(uniform(0, 10) < 7)` failed with the draw 8.3172904417. It still fails with 8, and just beside 8, so
the witness says 8. Had the draw been 7.04, the rounded 7 would fail too, but not once it is nudged down. Then the draw
is shown as it was.
"""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any

from csanalyzer.analysis.questions import Conflict, Question, Stuck, ZenoRun
from csanalyzer.analysis.search import zeno
from csanalyzer.analysis.search.evidence import questions_answered
from csanalyzer.analysis.search.orders import ending, surely_differ
from csanalyzer.analysis.search.sampling import decimal
from csanalyzer.analysis.state import Analysis
from csanalyzer.diagnostics import Step, Witness
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.namespace import BadInputs
from csanalyzer.engine.replay import Mismatch, follow, matching_choice, replay
from csanalyzer.engine.stepper import Point, Stepper
from csanalyzer.model.primitives import Interval

# Shortening and rounding make a witness easier to read, and cost time on a model whose fault is known already.
_SHORTEN_DIVISOR = 40  # `Budget.steps` over this goes to the search with default inputs, and as much to each question
_MOST_SHORTENED = 8  # questions whose runs are shortened; a reader mends the first findings first
_SHORTEN_ROUNDS = 3  # each round starts from the best inputs so far, and can simplify one more of them
_LEAST_RUNS = 2  # runs for each choice of inputs, however many choices there are, since one run may just be unlucky
_SHORT_ENOUGH = 2  # steps of a run that needs no shortening: initialization and one more
# First all draws are rounded together, to at most so many digits; more would read no better than the draws themselves.
_MOST_DIGITS = 8
_SIMPLEST = (1, -1, 2, 3)  # then each draw alone is tried at these values
_FEW_DIGITS = (1, 2, 3, 4)  # and after those, rounded to so many digits
_ROUNDING_WORK = 6_000  # the tries of single draws end once so many steps have been replayed

# A nudge is a random 1e-17 to 1e-16 of the value: far below its last digit, so that it breaks only exact coincidences,
# and different for each draw, so that two do not cancel out.
_NUDGE_NUMERATORS = (10**6, 10**7)
_NUDGE_DENOMINATOR = 10**23


@dataclass(frozen=True)
class Shown:
    """A witness that has passed every check, with the last point of each of its runs and the stepper that made them."""

    witness: Witness
    stepper: Stepper
    ends: tuple[Point, ...]


def shorten(analysis: Analysis, questions: list[Question]) -> None:
    """Search for better counterexamples to these questions: runs that are shorter, or nearer the default inputs."""
    evidence, simulation, steps = analysis.evidence, analysis.simulation, analysis.budget.steps // _SHORTEN_DIVISOR
    if not questions:
        return
    if evidence.defaults is not None:
        from csanalyzer.analysis.search.exploration import Explorer

        Explorer(evidence, [{}], False, simulation.compares_orders).explore(steps, steps)
    for question in questions[:_MOST_SHORTENED]:
        for _ in range(_SHORTEN_ROUNDS):
            inputs, length = evidence.counterexamples[question].inputs, evidence.counterexamples[question].length
            unusual = {name: value for name, value in inputs.items() if value != (evidence.defaults or {}).get(name)}
            trials = [unusual, *({n: v for n, v in unusual.items() if n != name} for name in unusual)]
            trials += [
                {**unusual, name: less}
                for name, v in unusual.items()
                if type(v) is int and v > 1
                for less in (v // 2, v - 1)
            ]
            share = max(steps // _SHORTEN_ROUNDS // len(trials), min(_LEAST_RUNS * length, steps))
            for trial in trials if length > _SHORT_ENOUGH or unusual else ():
                simulation.run_many(share, length, trial)


def present(analysis: Analysis, question: Question) -> Shown | None:
    """Returns the witness for a question that has a counterexample, or None if it is not fit to show.

    It is unfit if it rests on values made up for a function without a body, fails a check on replay, or has a number
    that cannot be written as a decimal.
    """
    if analysis.evidence.needs_function[question]:
        return None
    with suppress(Mismatch, Limit, BadInputs):
        return _Presenter(analysis, question).best()
    return None


def observed_since(end: Point, depth: int) -> Counter[Any]:
    """The values that the run to `end` has put into tallies after its first `depth` steps."""
    return Counter(seen for point in end.path()[depth:] for seen in point.effect.observed)


def parting(runs: tuple[tuple[Step, ...], ...]) -> int:
    """How many steps two runs share before they part."""
    return next((at for at, (a, b) in enumerate(zip(*runs, strict=False)) if a != b), min(map(len, runs)))


class _Presenter:
    """Rounds and checks one counterexample.

    Its methods take `values`, which maps the original value of each continuous draw to the value to try in its place.
    The original serves as the draw's name, since no other draw shares it.
    """

    def __init__(self, analysis: Analysis, question: Question) -> None:
        self.analysis = analysis
        self.question = question
        self.counterexample = analysis.evidence.counterexamples[question]
        self.stepper = analysis.evidence.stepper(self.counterexample.inputs)
        self.original = tuple(replay(self.stepper, run).path() for run in self.counterexample.runs())
        draws = (pair for path in self.original for point in path for pair in point.effect.draws)
        self.continuous = list(dict.fromkeys(value for draw, value in draws if isinstance(draw.support, Interval)))

    def best(self) -> Shown | None:
        """Returns the witness in round numbers if that passes every check, else as found if that does, else None."""
        exact = {value: value for value in self.continuous}
        for values in (self._rounded(exact), exact):
            ends = self._shows(values)
            if ends and self._is_no_coincidence(values) and self._lasts(ends[0]):
                witness = Witness(
                    dict(self.counterexample.inputs), tuple(end.steps() for end in ends), self.counterexample.loop
                )
                numbers = (
                    *witness.inputs.values(),
                    *(value for run in witness.runs for step in run for value in step.draws),
                )
                if all(map(_reads_back, numbers)):
                    return Shown(witness, self.stepper, ends)
        return None

    def _rounded(self, values: dict[Any, Any]) -> dict[Any, Any]:
        """Returns rounder values with which the runs still answer the question.

        All draws are first cut to as few digits as possible together, and then each is made simpler by itself.
        """
        for digits in range(1, _MOST_DIGITS + 1):
            trial = {value: decimal(value, digits) for value in values}
            if self._shows(trial):
                values = trial
                break
        work = _ROUNDING_WORK
        for first in self.continuous:
            plain = [decimal(first, digits) for digits in _FEW_DIGITS]
            for simpler in dict.fromkeys((*_SIMPLEST, *plain)):
                if simpler == values[first] or (work := work - self.counterexample.length) < 0:
                    break
                if self._shows(trial := {**values, first: simpler}):
                    values = trial
                    break
        return values

    def _is_no_coincidence(self, values: Mapping[Any, Any]) -> bool:
        rng = Random(0)
        nudges = {
            first: Fraction(rng.randrange(*_NUDGE_NUMERATORS), _NUDGE_DENOMINATOR) * (abs(value) or 1)
            for first, value in values.items()
        }
        return all(
            self._shows({first: values[first] + sign * nudge for first, nudge in nudges.items()})
            for sign in (1, -1)
            if nudges
        )

    def _play(self, path: list[Point], values: Mapping[Any, Any]) -> Point:
        """Replay the same choices with other values. Raises `Mismatch` if a tie comes or goes."""
        point = None
        for old in path:
            step = old.step._replace(
                draws=tuple(values[v] if isinstance(d.support, Interval) else v for d, v in old.effect.draws)
            )
            if point and old.parent:
                choice = matching_choice(old.parent, old.step)
                if choice is None or len(point.choices) != len(old.parent.choices) or point.over != old.parent.over:
                    raise Mismatch("a tie differs")
                # The arguments of an alarm may hold a draw, and so have changed too.
                step = step._replace(args=point.choices[old.parent.choices.index(choice)].args)
            point = follow(self.stepper, point, step, [draw for draw, _ in old.effect.draws])
        assert point
        return point

    def _shows(self, values: Mapping[Any, Any]) -> tuple[Point, ...] | None:
        """Replays the runs with these values. Returns their last points, or None if they do not answer the question."""
        try:
            ends = tuple(self._play(path, values) for path in self.original)
        except (Mismatch, Limit):
            return None
        match self.question:
            case Conflict():
                depth = parting(tuple(end.steps() for end in ends))
                a, b = (ending(self.stepper, end, observed_since(end, depth)) for end in ends)
                shows = a is not None and b is not None and surely_differ(a, b)
            case ZenoRun():
                shows = not ends[0].over and not ends[0].ended
            case Stuck():
                shows = bool(self.analysis.stuck_search(self.question.live).prospects.concerns(self.stepper, ends[0]))
            case _:
                shows = self.question in questions_answered(self.analysis.model, ends[0])
        return ends if shows else None

    def _lasts(self, end: Point) -> bool:
        """Does the proof that a stuck cluster never runs, or that a loop repeats, hold for the run as it is shown?

        Other findings include no such proof, and pass.
        """
        if isinstance(self.question, Stuck):
            same = self.stepper.key(end, clock=True) == self.stepper.key(self.original[0][-1], clock=True)
            return same or self.analysis.stuck_search(self.question.live).is_hopeless(self.stepper, end)
        loop = self.counterexample.loop
        return loop is None or zeno.repeats(self.analysis.evidence, self.stepper, end, loop, self.analysis.budget)


def _reads_back(value: Any) -> bool:
    """Does the value survive being written as a decimal and read again?"""
    if isinstance(value, tuple):
        return all(map(_reads_back, value))
    return not isinstance(value, float) and (not isinstance(value, Fraction) or Fraction(repr(float(value))) == value)

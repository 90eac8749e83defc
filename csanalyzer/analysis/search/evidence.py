"""What runs of the model have shown so far: the questions that they answer with yes, and states to learn from.

Every search reports each of its steps here, so one run answers all the questions that it can.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from random import Random
from typing import Any

from csanalyzer.analysis.questions import Branch, Conflict, Counterexample, Edge, Problem, Question, Runs, Stall
from csanalyzer.analysis.search.sampling import Sampler, written_numbers
from csanalyzer.engine.compiler import Compiled, compile_model
from csanalyzer.engine.faults import Limit, Overflow
from csanalyzer.engine.namespace import BadInputs
from csanalyzer.engine.program import Args
from csanalyzer.engine.stepper import Point, State, Stepper
from csanalyzer.model import size
from csanalyzer.model.core import Model
from csanalyzer.model.effects import Accesses
from csanalyzer.syntax import tree as t

# Sampled states refute guesses at invariants before the solver sees them. Each sample is tried on every guess.
_SAMPLES_PER_CLUSTER = 40
_FEW_SAMPLES = 5  # states kept for each cluster of a large model, and the lowest limit for a cluster of any model
_SAMPLES_IN_ALL = 300
_SPARE_ALARMS = 60  # a state with more pending alarms than this, beyond one for each cluster, is too slow to read
_TRIES_FOR_A_RESULT = 30  # random values for a function without a body, until one fits its result type
# When counterexamples are compared, a run with other inputs than the defaults counts as so many times as long, plus so
# many steps.
_UNUSUAL_FACTOR, _UNUSUAL_STEPS = 4, 20


class Evidence:
    """Keeps the best counterexample for each question: if possible one that replays, with default inputs, and short."""

    def __init__(self, model: Model, pinned: Mapping[str, Any]) -> None:
        self.model = model
        self.pinned = pinned
        self.size = size.size_of(model)
        self.rng = Random(0)
        self._access = Accesses(model)
        self.counterexamples: dict[Question, Counterexample] = {}
        self.happened: set[Question] = set()  # questions that were answered with yes by a run that was not kept
        # For each question, the functions without a body whose made-up values its counterexample rests on.
        self.needs_function: dict[Question, list[str]] = {}
        self.suspects: list[tuple[Mapping[str, Any], Point]] = []  # very long instants, which may be Zeno runs
        self._costs: dict[Question, tuple[Any, ...]] = {}
        self._samples: dict[str, list[State]] = {}
        self._offered: dict[str, int] = {}

    @cached_property
    def compiled(self) -> Compiled:
        return compile_model(self.model)

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.rng, written_numbers(self.model))

    @cached_property
    def defaults(self) -> Mapping[str, Any] | None:
        """The inputs as `run` takes them, or None if an input has no default that fits, or a constant is not exact."""
        try:
            return self.stepper({}).inputs if self.model.fixed or self.model.assumptions else {}
        except Overflow:
            raise  # `run` may refuse such a constant too, so silence would mislead
        except (BadInputs, Limit):
            return None

    @property
    def shows_a_fault(self) -> bool:
        """Has a run shown a fault or a conflict? Then the model will change, and the costliest proofs can wait."""
        return any(isinstance(one, Conflict | Problem) for one in self.counterexamples)

    def stepper(self, inputs: Mapping[str, Any], vary: float = 0) -> Stepper:
        """Returns an engine that is set up with these inputs and the pinned ones.

        Each other input gets a random value with probability `vary`, and else its default. One without a default is
        always random, unless `vary` is 0.
        """
        answers: dict[tuple[str, Args], Any] = {}

        def interpret(name: str, args: Args) -> Any:
            result = self.model.functions[name].result
            for _ in range(_TRIES_FOR_A_RESULT):
                if (name, args) in answers:
                    return answers[name, args]
                if stepper.is_result(name, value := self.sampler.value(result)):
                    answers[name, args] = value
            raise Limit(f"found no value that `{name}` could return")

        def choose(item: t.Input, default: Any) -> Any:
            varied = vary and (default is None or self.rng.random() < vary)
            return self.sampler.value(item.type, default) if varied else default

        stepper = Stepper(self.compiled, interpret, self._access)
        stepper.configure({**inputs, **self.pinned}, choose)
        return stepper

    def note(self, stepper: Stepper, point: Point) -> None:
        """Record the questions that the step to this point answers, and perhaps keep its state as a sample."""
        for question in questions_answered(self.model, point):
            self.record(question, stepper, point)
        self._sample(stepper, point)

    def note_in_passing(self, stepper: Stepper, point: Point) -> None:
        """Like `note`, for a run whose past is not kept. It answers only the questions that need no witness."""
        self.happened.update(
            one for one in questions_answered(self.model, point) if isinstance(one, Runs | Branch | Edge)
        )
        self._sample(stepper, point)

    def record(self, question: Question, stepper: Stepper, point: Point, *rest: Any) -> None:
        """Keep a counterexample, unless there is a better one. `rest` holds its tails and its loop, if it has any."""
        if question in self._costs and isinstance(question, Runs | Branch | Edge):
            return
        counterexample = Counterexample(stepper.inputs, point, *rest)
        # Default inputs are worth a longer run, but not a far longer one.
        unusual = [value for name, value in stepper.inputs.items() if value != (self.defaults or {}).get(name)]
        magnitude = sum(max(value, -value) for value in unusual if isinstance(value, int | Fraction))
        length = _UNUSUAL_FACTOR * counterexample.length + _UNUSUAL_STEPS if unusual else counterexample.length
        cost = (bool(stepper.interpreted), length, len(unusual), magnitude)
        if question not in self._costs or cost < self._costs[question]:
            self._costs[question], self.counterexamples[question] = cost, counterexample
            self.needs_function[question] = sorted(stepper.interpreted)

    def _sample(self, stepper: Stepper, point: Point) -> None:
        if point.ended not in (None, "exhausted"):
            return
        # Samples are kept by the cluster that ran last, so that the states after a rare cluster are there too.
        name = point.step.cluster
        kept = self._samples.setdefault(name, [])
        self._offered[name] = offered = self._offered.get(name, 0) + 1
        if len(point.waiting) > _SPARE_ALARMS + len(self.model.timed):
            return
        if len(kept) < (_SAMPLES_PER_CLUSTER if self.size <= size.LARGE else _FEW_SAMPLES):
            kept.append(State(stepper.inputs, point, point.parent))
        elif (at := int(self.rng.random() * offered)) < len(kept):
            kept[at] = State(stepper.inputs, point, point.parent)

    @property
    def samples(self) -> list[State]:
        """Reachable states, about equally many after each cluster."""
        each = max(_FEW_SAMPLES, _SAMPLES_IN_ALL // max(len(self._samples), 1))
        return [sample for kept in self._samples.values() for sample in kept[:each]]


def questions_answered(model: Model, point: Point) -> Iterable[Question]:
    """Yields the questions that the step to this point answers with yes."""
    step, effect = point.step, point.effect
    if not step.raises:
        yield Runs(step.cluster)
        yield from map(Branch, effect.branches)
        for booking in effect.bookings:
            if booking.delay is not None:
                yield from (Edge(step.cluster, waiter.name, "delayed") for waiter in model.waiters[booking.signal])
        before = {choice[:2] for choice in point.parent.enabled} if point.parent and point.enabled else set()
        for choice in point.enabled:
            if choice[:2] not in before or (choice.routine.name, choice.args) == (step.cluster, step.args):
                yield Edge(step.cluster, choice.routine.name, "instant")
    yield from (Problem("duplicate-alarm", span) for span in point.duplicates)
    if point.fault:
        yield Problem(point.fault.rule, point.fault.span)
    if point.settled and not point.waiting and model.has_stop:
        yield Stall()

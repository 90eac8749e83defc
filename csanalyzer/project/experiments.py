"""Replications and sweeps. A run depends on its inputs and its seed alone, so it does not matter who makes it."""

import math
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from csanalyzer.diagnostics import Error
from csanalyzer.engine.estimates import Scenario
from csanalyzer.engine.faults import show_value
from csanalyzer.engine.inputs import read_inputs
from csanalyzer.engine.namespace import BadInputs
from csanalyzer.engine.simulator import RunResult, Simulator
from csanalyzer.model.core import Model
from csanalyzer.syntax.stack import deep_stack

MAX_RUNS = 1_000_000
SEED_STRIDE = 1_000_000  # so that experiments with the seeds 1 and 2 share no run
_BATCHES_PER_WORKER = 16
_LARGEST_BATCH = 500

Inputs = Mapping[str, Any]
Batch = Sequence[tuple[Inputs, int]]
Outcome = list[RunResult] | Error


def show_inputs(inputs: Inputs) -> str:
    return ", ".join(f"{name}={show_value(value)}" for name, value in inputs.items())


@dataclass(frozen=True)
class Work:
    """Makes a batch of runs, and returns their results or the first error. It is all that a worker needs."""

    model: Model
    until: float | None
    warmup: float

    def __call__(self, batch: Batch) -> Outcome:
        with deep_stack():
            simulator, results = Simulator(self.model, self.until, self.warmup), []
            for inputs, seed in batch:
                try:
                    results.append(simulator.run(inputs, seed))
                except Error as error:
                    which = ", ".join(filter(None, [show_inputs(inputs), f"seed {seed}"]))
                    return Error(f"{error.message} ({which})", error.hint, error.span)
        return results


class Experiment:
    """Replications of a model for each combination of the `values` that are listed for its inputs.

    All combinations get the same seeds: common random numbers. Those that break an `assume` are left out, and listed in
    `refused`.
    """

    def __init__(
        self,
        model: Model,
        values: Mapping[str, Sequence[Any]],
        replications: int,
        seed: int,
        until: float | None,
        warmup: float,
    ) -> None:
        count = math.prod(map(len, values.values()))
        if replications < 1 or not count:
            raise Error("there is nothing to run", "ask for one replication or more, and give each input a value")
        if count * replications > MAX_RUNS:
            raise Error(f"that makes {count * replications:,} runs, and the limit is {MAX_RUNS:,}", "split the sweep")
        simulator = Simulator(model, until, warmup)
        self.work = Work(model, until, warmup)
        self.seeds = tuple(range(seed, seed + replications * SEED_STRIDE, SEED_STRIDE))
        self.choices: list[Inputs] = []
        self.refused: list[tuple[Inputs, Error]] = []  # by an `assume`
        read = [[read_inputs(model, {name: one})[name] for one in listed] for name, listed in values.items()]
        for combination in product(*read):
            inputs = dict(zip(values, combination, strict=True))
            try:
                checked = simulator.check_inputs(inputs)
            except BadInputs as error:
                if all(error.span != assumption.span for assumption in model.assumptions):
                    raise
                self.refused.append((inputs, error))
            else:
                self.choices.append({name: checked[name] for name in values})
        if not self.choices:
            raise self.refused[0][1]

    @property
    def size(self) -> int:
        """The number of runs."""
        return len(self.choices) * len(self.seeds)

    def run(
        self, jobs: int, scheduler: str | None = None, advance: Callable[[int], None] = lambda _: None
    ) -> tuple[Scenario, ...]:
        """Makes all runs, in `jobs` processes or on the Dask cluster at `scheduler`. `advance` is told of progress.

        Of several runs that meet a limit, the error of the first is raised, whichever worker is quickest.
        """
        if jobs < 1:
            raise Error(f"{jobs} processes cannot run anything", "ask for one or more")
        results: list[RunResult] = []
        ready: dict[int, Outcome] = {}
        taken = 0
        outcomes = self._outcomes(jobs, scheduler)
        try:
            for index, outcome in outcomes:
                ready[index] = outcome
                advance(0 if isinstance(outcome, Error) else len(outcome))
                while (next_ := ready.pop(taken, None)) is not None:
                    if isinstance(next_, Error):
                        raise next_
                    results += next_
                    taken += 1
        finally:
            outcomes.close()
        each = len(self.seeds)
        return tuple(
            Scenario(inputs, self.seeds, tuple(results[at * each : (at + 1) * each]))
            for at, inputs in enumerate(self.choices)
        )

    def _batches(self, workers: int) -> list[Batch]:
        runs = list(product(self.choices, self.seeds))
        size = min(math.ceil(len(runs) / (workers * _BATCHES_PER_WORKER)), _LARGEST_BATCH)
        return [runs[at : at + size] for at in range(0, len(runs), size)]

    def _outcomes(self, jobs: int, scheduler: str | None) -> Generator[tuple[int, Outcome], None, None]:
        if scheduler is not None:
            from csanalyzer.project.cluster import on_cluster

            yield from on_cluster(scheduler, self.work, self._batches)
        elif min(jobs, self.size) == 1:
            yield from enumerate(map(self.work, self._batches(1)))
        else:
            from csanalyzer.project.workers import spread

            yield from spread(self.work, self._batches(jobs), jobs)

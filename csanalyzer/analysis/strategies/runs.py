"""Strategies of random simulation. They only ever show that something happens.

Why it is sound: each run is made by the exact engine, in an order and with draws that the language allows.

Example: a queue that overflows only after ten quick arrivals in a row is found by `random_runs`, since some runs keep
one draw low from start to end.
"""

from csanalyzer.analysis.questions import Branch, Runs, Stuck, ZenoRun
from csanalyzer.analysis.state import Analysis

_LEAST_BATCH = 300  # steps between two looks at the open questions; shorter batches would cut every run short
_STEPS_PER_CLUSTER = 20  # a run through a large model is this long for each cluster, so that a job can cross it


def first_runs(analysis: Analysis, _: int) -> None:
    """Make a few short runs. They answer most questions of the kind "does this cluster ever run?"."""
    analysis.simulation.first_runs()


def far_runs(analysis: Analysis, _: int) -> None:
    """Make runs that go on while they meet new clusters, to reach the far end of a large model."""
    analysis.simulation.run_far({one for one in analysis.open if isinstance(one, Runs | Branch)})


def usual_run(analysis: Analysis, steps: int) -> None:
    """Make one long run with the default inputs, for a cluster that waits for a count which short runs never reach."""
    analysis.simulation.run_as_usual(steps)


def long_far_run(analysis: Analysis, steps_per_cluster: int) -> None:
    """Make one long run of a large model, for a cluster that waits for a count which short runs never reach.

    Its length grows with the model, since one job takes a step in nearly every cluster.
    """
    wanted = {one for one in analysis.open if isinstance(one, Runs)}
    analysis.simulation.run_until(wanted, analysis.size * steps_per_cluster)


def random_runs(analysis: Analysis, steps: int, *, length: int | None) -> None:
    """Spend `steps` on runs with varied inputs, orders and draws.

    Each run has at most `length` steps. If that is None, one run may take them all.
    """
    simulation, evidence, length = analysis.simulation, analysis.evidence, steps if length is None else length
    goal = simulation.steps + steps
    while analysis.open and simulation.steps < goal:
        simulation.run_many(max(min(length, goal - simulation.steps), _LEAST_BATCH), length)
    # A finite run can only suggest that time stands still, or that a cluster is stuck. A proof must confirm it.
    while ZenoRun() in analysis.open and evidence.suspects:
        from csanalyzer.analysis.search import zeno

        zeno.examine(evidence, *evidence.suspects.pop(0), analysis.budget)
    for question in analysis.open:
        if isinstance(question, Stuck) and not analysis.by_parts:
            analysis.stuck_search(question.live).ends_of_runs()


def crossing_runs(analysis: Analysis, steps: int) -> None:
    """Make random runs whose length grows with the model, so that a job can pass through all of it."""
    random_runs(analysis, steps, length=_STEPS_PER_CLUSTER * analysis.size)

"""Strategies in which the solver picks the inputs and draws of a run, for what random ones do not hit.

Why it is sound: the solver only makes suggestions. Each is played on the exact engine, and only that run counts.

Example: a fault behind `if 7 * k == 55433` needs `k = 7919`, which no random run tries. The solver finds that value.
"""

from contextlib import suppress
from typing import Any

from csanalyzer.analysis.state import Analysis
from csanalyzer.proof.errors import TooLarge

# What the solver may spend, in multiples of the limit for one query. These only search, so they get less than a proof.
_FOR_PATHS, _FOR_THRESHOLDS = 4, 2
_LENGTH = 60  # steps of one run in `past_thresholds`; short, so that the few steps go to several runs


def by_paths(analysis: Analysis, paths: int) -> None:
    """Execute up to so many short paths symbolically, in search of a run for each open question."""
    from csanalyzer.analysis.search import directed

    if analysis.prover and (_has_free_inputs(analysis) or analysis.evidence.compiled.draws):
        with analysis.prover.session.allowance(_FOR_PATHS):
            directed.search(analysis.prover, analysis.simulation, lambda: analysis.open, paths)


def past_thresholds(analysis: Analysis, steps: int) -> None:
    """Spend so many steps on random runs with each of the `inputs_past_thresholds`."""
    for inputs in inputs_past_thresholds(analysis):
        if analysis.open:
            analysis.simulation.run_many(steps, _LENGTH, inputs)


def inputs_past_thresholds(analysis: Analysis) -> list[dict[str, Any]]:
    """Returns, for each test that reads only inputs, inputs for which it goes the other way than with the defaults."""
    from csanalyzer.proof.search.paths import short
    from csanalyzer.proof.search.thresholds import other_outcomes

    if analysis.by_parts or not _has_free_inputs(analysis) or not analysis.prover:
        return []
    with suppress(TooLarge), analysis.prover.session.allowance(_FOR_THRESHOLDS):
        found = other_outcomes(analysis.prover, analysis.evidence.defaults or {})
        return [{name: short(value) for name, value in inputs.items()} for inputs in found]
    return []


def _has_free_inputs(analysis: Analysis) -> bool:
    return not analysis.model.inputs.keys() <= analysis.pinned.keys()

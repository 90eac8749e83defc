"""The portfolio: the strategies that answer questions, cheapest first.

`decide` goes down the list until no question is open. A strategy runs if a question of its kind is open and its
conditions hold. Its `Share` is of the totals in `budget.py`. The shares were tuned on the models of this repository:
each trades the time spent on questions that stay undecided against how deep a fault may lie.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from time import process_time

from csanalyzer.analysis.costs import Cost
from csanalyzer.analysis.questions import Conflict, Edge, Question, Runs, Stuck
from csanalyzer.analysis.state import Analysis
from csanalyzer.analysis.strategies import cones, induction, progress, runs, states, symbolic
from csanalyzer.analysis.strategies.induction import affordable, worth_timing
from csanalyzer.analysis.strategies.interface import Share, Strategy, finite, infinite, large, net, small, witnesses
from csanalyzer.proof.errors import TooLarge


def decide(analysis: Analysis, questions: Iterable[Question], *, witnesses: bool = True) -> None:
    """Answer as many of the questions as the budget allows. `analysis.answer` then tells the results.

    Without `witnesses`, little work goes into showing that what is not ruled out does happen.
    """
    questions = list(questions)
    analysis.ask(questions)
    analysis.wants_witnesses = witnesses
    analysis.simulation.compares_orders |= any(isinstance(question, Conflict) for question in questions)
    # What the opening leaves in a large model is mostly what can happen, which only a witness could settle.
    stages = (OPENING, PROVING, SEARCHING) if witnesses else (OPENING,) if analysis.by_parts else (OPENING, PROVING)
    for stage in stages:
        for strategy in stage:
            with suppress(TooLarge):
                _try(strategy, analysis)


def _try(strategy: Strategy, analysis: Analysis) -> None:
    asked, began = list(analysis.open), process_time()
    if not strategy.applies(analysis):
        return
    try:
        strategy.attempt(analysis)
    finally:
        answers = [analysis.answer(question) for question in asked]
        analysis.costs.append(Cost(strategy.name, 1, answers.count(False), answers.count(True), process_time() - began))


# The length of a random run, in steps. Short runs try many inputs and give short witnesses; long ones go deep.
_SHORT, _MEDIUM, _LONG = 120, 600, 4000

# What costs little, or is all that a kind of model needs. A net needs only counting, which so gets its whole budget.
# Exploration gets a small share first, since many models that look finite are not.
OPENING: Sequence[Strategy] = (
    Strategy("net counting", states.as_a_net, Share("1", "counting"), [net], (Runs, Edge)),
    Strategy("first runs", runs.first_runs),
    Strategy("far runs", runs.far_runs, when=[large]),
    Strategy("short exploration", states.by_exploration, Share("1/5", "states"), [finite]),
    Strategy("conservation laws", induction.by_laws, when=[large]),
)

# Proofs. Brief searches between them spare the costlier ones the questions whose answer is yes. A large model gets
# bigger shares, as its runs must be long: that of "long far run" is for each of its clusters. Outside nets, counting
# succeeds at once or not at all.
PROVING: Sequence[Strategy] = (
    Strategy("progress by parts", progress.by_progress, when=[large], answers=(Stuck,)),
    Strategy("invariants", induction.by_invariants),
    Strategy("usual run", runs.usual_run, Share("1/20", "steps"), [small], (Runs,)),
    Strategy("short runs", partial(runs.random_runs, length=_SHORT), Share("1/12", "steps")),
    Strategy("counting", states.by_counting, Share("1/100", "counting"), answers=(Runs, Edge)),
    Strategy("long far run", runs.long_far_run, Share("1/50", "steps"), [large], (Runs,)),
    Strategy("crossing runs", runs.crossing_runs, Share("1/2", "steps"), [large]),
    Strategy("whole-model invariants", induction.as_a_whole, when=[large, affordable]),
    Strategy("cones of influence", partial(cones.by_cones, decide=decide), when=[large]),
    Strategy("state classes", states.by_classes, when=[small]),
    Strategy("progress", progress.by_progress, answers=(Stuck,)),
    Strategy("timed invariants", induction.by_timing, when=[small, worth_timing]),
    Strategy("full exploration", states.by_exploration, Share("1", "states"), [finite]),
    # The later searches go on with its random stream, so taking it out changes which rare faults they find.
    Strategy("nearest states", states.by_exploration, Share("1/20", "states"), [infinite, witnesses]),
)

# Ever deeper searches for a witness. Each is reached only if all before it have failed, and so may spend more.
# Spacer is among them, as it is slow to fail on what does happen.
SEARCHING: Sequence[Strategy] = (
    Strategy("symbolic paths", symbolic.by_paths, Share("1", "paths"), [small]),
    Strategy("input thresholds", symbolic.past_thresholds, Share("1/60", "steps"), [small]),
    Strategy("medium runs", partial(runs.random_runs, length=_MEDIUM), Share("1/6", "steps")),
    Strategy("Spacer", induction.by_spacer, when=[small]),
    Strategy("long runs", partial(runs.random_runs, length=_LONG), Share("1/4", "steps")),
    Strategy("longest run", partial(runs.random_runs, length=None), Share("1/2", "steps")),
    Strategy("long usual run", runs.usual_run, Share("2", "steps"), [small], (Runs,)),
)

PORTFOLIO: Sequence[Strategy] = (*OPENING, *PROVING, *SEARCHING)

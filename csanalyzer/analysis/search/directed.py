"""Lets the solver choose inputs and draws for what random simulation has not hit: symbolic execution.

The solver follows short paths with inputs and draws left open, and solves the path condition together with a target,
such as the test of a fault. Its solution is a *script*, which the engine then tries to follow.

Why it is sound: a script is only a suggestion. Nothing counts but what the engine does with it, and a value that a draw
cannot give is replaced. Finding no script proves nothing.

Example: `let x = uniform(0, 1000); assert(x < 617.28 or x > 617.29)` fails in one usual run of 100,000. The solver
gives an x in the gap at once, and the engine confirms the fault.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

from csanalyzer.analysis.questions import Branch, Conflict, Problem, Question, Runs, Stall, ZenoRun
from csanalyzer.analysis.search.sampling import decimal
from csanalyzer.analysis.search.simulation import RandomSimulation
from csanalyzer.diagnostics import Span
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.machine import Draw, Source
from csanalyzer.engine.namespace import BadInputs
from csanalyzer.model.primitives import Interval
from csanalyzer.proof.confluence.joins import tie
from csanalyzer.proof.encoding.state import SymbolicState
from csanalyzer.proof.encoding.system import SystemAction
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.search.paths import PathSearch, Script, SymbolicPath
from csanalyzer.proof.smt.terms import TRUE, ZERO, Term, and_, le

_TRIES = 5  # scripts for one question; the formulas allow more than the model, so some targets are never hit
# A solver's values often lie on a boundary, which a continuous draw never hits. So a script is played once for each of
# these numbers, with each draw moved by up to its size divided by that number: far at first, then less for a narrow
# target.
_FINENESS = (10**3, 10**5, 10**7, 10**9)
_NUDGED_DIGITS = 14  # digits of a moved draw: enough to keep the finest nudge, and few enough to survive a double
_LARGEST_NUDGED = 10**100  # larger values are left as they are, since rounding goes through a double and can overflow
_STEPS_AFTER = 12  # random steps after the script, since a tie or a loop only starts where the script ends


def search(
    prover: Prover, simulation: RandomSimulation, wanted: Callable[[], Collection[Question]], paths: int
) -> None:
    """Follow up to that many paths, and play the scripts that aim at the questions which are still `wanted`."""
    tries: dict[Question, int] = {}
    aimed: list[Question] = []

    def targets(path: SymbolicPath, state: SymbolicState) -> Iterator[Term]:
        open_questions = {question for question in wanted() if tries.get(question, 0) < _TRIES}
        for question, target in _targets(path, state, open_questions):
            if question in open_questions:
                aimed[:] = [question]
                yield target

    for script in PathSearch(prover, dict(simulation.evidence.defaults or {})).scripts(paths, targets):
        tries[aimed[0]] = tries.get(aimed[0], 0) + 1
        simulation.hints.append(script.inputs)
        for fineness in _FINENESS:
            with suppress(BadInputs, Limit):
                _play(simulation, script, fineness)
        if not wanted():
            return


def _targets(path: SymbolicPath, state: SymbolicState, wanted: Collection[Question]) -> Iterator[tuple[Question, Term]]:
    """Questions that the path's last step, or the state after it, might answer, each with the formula for that."""
    action, outcome = path.steps[-1]
    if action and not action.raises:
        yield Runs(action.cluster.name), TRUE
    yield from ((Branch(span), when) for span, when in outcome.branches)
    yield from ((Problem(hazard.rule, hazard.span), hazard.when) for hazard in outcome.hazards)
    yield from ((ZenoRun(), one.when & le(one.delay, ZERO)) for one in outcome.settings if one.delay != ZERO)
    if any(isinstance(question, Problem) for question in wanted):
        yield from ((Problem(hazard.rule, hazard.span), outcome.reach & hazard.when) for hazard in state.hazards)
        for end in outcome.exits:
            ending = state.system.end_hazards(end.store, end.when, f"{state.tag} stop")
            yield from ((Problem(one.rule, one.span), and_(one.when, *ending.facts)) for one in ending.hazards)
    if Stall() in wanted:
        yield Stall(), and_(outcome.reach, state.settled, state.exhausted)
    for question in sorted(
        (one for one in wanted if isinstance(one, Conflict) and one.clusters),
        key=lambda one: (sorted(one.clusters), one.timed),
    ):
        a, b = (SystemAction(state.model.clusters[pick(question.clusters)], question.timed) for pick in (min, max))
        yield question, outcome.reach & tie(state, a, b).goal


def _play(simulation: RandomSimulation, script: Script, fineness: int) -> None:
    """Follow the script as far as it goes, then walk on. Continuous values are nudged off coincidences."""
    evidence, fallback = simulation.evidence, simulation.source()
    stepper = evidence.stepper(script.inputs)

    def source(drawn: dict[Span, list[Any]]) -> Source:
        left = {span: iter(found) for span, found in drawn.items()}

        def draw(request: Draw) -> Any:
            value = next(left.get(evidence.compiled.draws[request.site][0].span, iter(())), None)
            if value is not None and isinstance(request.support, Interval) and abs(value) < _LARGEST_NUDGED:
                nudge = (abs(value) or 1) * Fraction(simulation.rng.uniform(-1, 1)) / fineness
                value = decimal(value + nudge, _NUDGED_DIGITS)
            return value if value is not None and value in request.support else fallback(request)

        return draw

    point = stepper.start(source(script.steps[0][1] if script.steps else {}))
    for name, drawn in script.steps[1:]:
        choices = [choice for choice in point.choices if choice.routine.name == name]
        if not choices:
            break
        evidence.note(stepper, point)
        point = stepper.advance(point, simulation.rng.choice(choices), source(drawn))
    simulation.walk(stepper, point, fallback, point.depth + _STEPS_AFTER)

"""Lets the solver choose inputs and draws for what random runs have not hit."""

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
from csanalyzer.engine.program import BadInputs
from csanalyzer.model.primitives import Interval
from csanalyzer.proof.confluence.joins import tie
from csanalyzer.proof.encoding.state import SymbolicState
from csanalyzer.proof.encoding.system import SystemAction
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.search.paths import PathSearch, Script, SymbolicPath
from csanalyzer.proof.smt.terms import TRUE, ZERO, Term, and_, le

_TRIES = 5  # scripts for one question


def search(
    prover: Prover, simulation: RandomSimulation, wanted: Callable[[], Collection[Question]], paths: int
) -> None:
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
        for attempt in range(4):
            with suppress(BadInputs, Limit):
                _play(simulation, script, 10 ** (3 + 2 * attempt))
        if not wanted():
            return


def _targets(path: SymbolicPath, state: SymbolicState, wanted: Collection[Question]) -> Iterator[tuple[Question, Term]]:
    move, outcome = path.steps[-1]
    if move and not move.raises:
        yield Runs(move.cluster.name), TRUE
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
            if value is not None and isinstance(request.support, Interval) and abs(value) < 10**100:
                value = decimal(value + (abs(value) or 1) * Fraction(simulation.rng.uniform(-1, 1)) / fineness, 14)
            return value if value is not None and value in request.support else fallback(request)

        return draw

    point = stepper.start(source(script.steps[0][1] if script.steps else {}))
    for name, drawn in script.steps[1:]:
        choices = [choice for choice in point.choices if choice.routine.name == name]
        if not choices:
            break
        evidence.note(stepper, point)
        point = stepper.advance(point, simulation.rng.choice(choices), source(drawn))
    simulation.walk(stepper, point, fallback, point.depth + 12)

"""End to end: `check`, `graph` and `info`, without the secret, must not deny what runs with the secret show.

python -m tests.campaigns.verdicts --seeds 0:100
"""

import json
import sys

import csanalyzer
from csanalyzer.analysis.questions import Branch, Conflict, Edge, Problem, Runs, Stall, Stuck, ZenoRun
from csanalyzer.analysis.search.evidence import Evidence, questions_answered
from csanalyzer.analysis.search.orders import ending, surely_differ
from csanalyzer.analysis.witnesses import observed_since, parting
from csanalyzer.engine.machine import frozen
from csanalyzer.engine.replay import Mismatch, check_times, replay
from csanalyzer.frontend.loader import on_bench
from csanalyzer.linter.check import check_model
from csanalyzer.model.primitives import Interval
from csanalyzer.project.recordings import read_recordings
from csanalyzer.rules.registry import choose_rules
from tests.campaigns.driver import Campaign, main
from tests.campaigns.observations import BUDGET, Subject

_RULES = {Conflict: "order-dependent", Stall: "stall", ZenoRun: "zero-time-loop", Stuck: "stuck"}
_DEAD = {Runs: "unreachable-cluster", Branch: "dead-branch"}


def check(subject, tested):
    """Each fault that happens is a finding or undecided, nothing that ran is dead, and every witness replays."""
    seen, model = subject.either, subject.model
    facts = [fact for fact in seen.all_facts if not isinstance(fact, Edge)]
    # `csanalyzer.check` is this and the ignore comments, which would make silences of their own.
    try:
        findings = check_model(model, BUDGET, choose_rules(None), seen.pins)
    except csanalyzer.Error as error:
        if seen.runs:
            yield f"refuses a model that runs: {error}"
        return
    for fact in facts:
        if type(fact) in _DEAD:
            tested["ran, so not dead"] += 1
            if any(_calls_dead(model, finding, fact) for finding in findings):
                yield f"proved dead, but it ran: {fact}"
        else:
            admitting = [finding for finding in findings if _admits(model, finding, fact)]
            doubted = all(finding.status == "undecided" for finding in admitting)
            tested["faults left undecided" if doubted else "faults witnessed"] += 1
            if not admitting:
                yield f"silent about {fact}"
    for finding in (finding for finding in findings if finding.status == "witnessed"):
        tested["witnesses"] += 1
        if wrong := _wrong_with_witness(model, finding, seen.pins):
            yield f"the witness of {finding.rule} in line {finding.line} {wrong}"


def _calls_dead(model, finding, fact):
    if (finding.rule, finding.status) != (_DEAD[type(fact)], "proved"):
        return False
    if isinstance(fact, Branch):
        return finding.span == fact.span
    return finding.clusters == (fact.cluster,) and finding.span == model.clusters[fact.cluster].span


def _admits(model, finding, fact):
    """The instances of a module share one finding. Any tie will do, since another pair may take the blame."""
    if not isinstance(fact, Problem):
        here = not isinstance(fact, Stuck) or _same_text(finding.span, model.lives[fact.live].span)
        return finding.rule == _RULES[type(fact)] and here
    anywhere = finding.status == "undecided" and finding.span == model.file.span
    return finding.rule == fact.rule and (anywhere or _same_text(finding.span, fact.span))


def _same_text(a, b):
    return a._replace(instance="") == b._replace(instance="")


def _replayed(model, witness):
    """Through JSON, as `run --replay` reads it."""
    [recording] = read_recordings(json.dumps(witness.to_json()), model, "a witness")
    stepper = Evidence(on_bench(model, witness.module), recording.witness.inputs).stepper({})
    ends = [replay(stepper, run) for run in recording.witness.runs]
    for end, run in zip(ends, recording.witness.runs, strict=True):
        check_times(end, run)
    return stepper, ends


def _wrong_with_witness(model, finding, pins):
    witness = finding.witness
    if not witness.module and any(witness.inputs[name] != value for name, value in pins.items()):
        return "departs from a pinned input"
    try:
        stepper, ends = _replayed(model, witness)
    except Mismatch as mismatch:
        return f"does not replay: {mismatch.message}"
    end = ends[0]
    if finding.rule == "order-dependent":
        depth = parting(witness.runs)
        a, b = (ending(stepper, one, observed_since(one, depth)) for one in ends)
        shows = a is not None and b is not None and surely_differ(a, b)
    elif finding.rule == "stuck":
        shows = end.settled
    elif witness.loop is not None:
        shows = not any(point.over or point.ended for point in end.path()[witness.loop :])
    else:
        answered = questions_answered(stepper.model, end)
        shows = any(isinstance(one, Problem | Stall) and _admits(stepper.model, finding, one) for one in answered)
    return None if shows else "does not show it"


def graph(subject, tested):
    """Whenever one cluster was seen to enable another or to set its alarm, the ACIG has that edge."""
    seen = subject.either
    if seen.runs and not subject.model.hierarchy.is_library:
        edges = set(csanalyzer.graph(subject.model, inputs=seen.pins, effort="quick").edges(data="kind"))
        for fact in (fact for fact in seen.facts if isinstance(fact, Edge)):
            tested["edges"] += 1
            if (fact.source, fact.target, fact.kind) not in edges:
                yield f"lacks {fact}"


def info(subject, tested):
    """No run contradicts a "yes", and the witness of a "no" replays."""
    seen, model = subject.either, subject.model
    if not seen.runs or model.hierarchy.is_library:
        return
    profile = csanalyzer.info(model, inputs=seen.pins, effort="quick")
    loops = (fact for fact in seen.all_facts if isinstance(fact, ZenoRun | Problem))
    bookings = (booking for _, point in seen.points if not point.effect.fault for booking in point.effect.bookings)
    denials = {
        "instants end": (
            profile.instants_end,
            any(isinstance(fact, ZenoRun) or fact.rule == "zero-time-loop" for fact in loops),
        ),
        "proper": (profile.proper, any(one.delay == 0 and one.signal not in model.generated for one in bookings)),
        "finite": (profile.finite, any(_stores_a_continuous_draw(point) for _, point in seen.points)),
    }
    for trait, (verdict, denied) in denials.items():
        if verdict.answer != "undecided":
            tested[f"{trait}: {verdict.answer}"] += 1
        if verdict.answer == "yes" and denied:
            yield f"says `{trait}`, which a run contradicts"
        if verdict.witness:
            try:
                _replayed(model, verdict.witness)
            except Mismatch as mismatch:
                yield f"the witness against `{trait}` does not replay: {mismatch.message}"


def _stores_a_continuous_draw(point):
    drawn = [value for draw, value in point.effect.draws if isinstance(draw.support, Interval) and value % 1]
    held = [*map(frozen, point.values), *(alarm.args for alarm in point.waiting)] if drawn and not point.ended else []
    for value in held:
        if isinstance(value, tuple):
            held += value
    return any(value in drawn for value in held)


CAMPAIGN = Campaign("verdicts", {"check": check, "graph": graph, "info": info}, Subject)

if __name__ == "__main__":
    sys.exit(main(CAMPAIGN))

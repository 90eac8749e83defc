"""Holds the verdicts of `equiv` to seeded runs, for variants of a model and for its views."""

import csanalyzer
from csanalyzer.analysis.equiv.equivalence import compare_models
from csanalyzer.engine.compiler import compile_model
from csanalyzer.engine.inputs import read_inputs
from csanalyzer.engine.replay import Mismatch, replay
from csanalyzer.engine.stepper import Stepper
from tests.campaigns.conversions_runs import BUDGET, Runs, close
from tests.generator import variant

_VARIANTS = 12
_VIEWS = ("cs", "event", "activity", "process")


def variants(subject, tested):
    """Running is cheap and `equiv` is not. So it gets the twins that differ behind the gate alone, and one other."""
    if not subject.model:
        return
    twins = {}
    for at in range(_VARIANTS):
        twin = variant(subject.case, subject.seed + at)
        try:
            twins.setdefault((twin.text, *twin.files.values()), (at, twin.load()))
        except csanalyzer.InvalidModel:
            continue
    hidden = 0
    for number, (at, twin) in enumerate(twins.values()):
        differing = _differing(subject, twin)
        secret = subject.case.secret.items()
        is_hidden = bool(differing and secret) and all(secret <= one.inputs.items() for one, _ in differing)
        hidden += is_hidden
        if not number or (is_hidden and hidden <= 3):
            tested["variants that differ behind the gate alone"] += is_hidden
            yield from (f"{failure} [variant {at}]" for failure in _judged(subject, twin, differing, tested))


def views(subject, tested):
    """Each model is compared with one of its views."""
    if not subject.model:
        return
    view = _VIEWS[subject.seed % len(_VIEWS)]
    try:
        other = csanalyzer.loads(subject.converted(view))
    except csanalyzer.Error:
        return  # the trial of that view reports it
    failures = _judged(subject, other, _differing(subject, other), tested, same=view)
    yield from (f"{failure} [{view}]" for failure in failures)


def _differing(subject, other):
    """The settings, among those that `equiv` is asked about, in which the other model ends differently."""
    runs, found = Runs(other, subject.case.until) if subject.runs else None, []
    for setting, wanted in subject.endings:
        if subject.case.pins.items() <= setting.inputs.items():
            got = runs.ending(setting)
            if got.is_result and not (got.how == wanted.how == "fault" or close(got, wanted)):
                found.append((setting, got.contrast(wanted)))
    return found


def _judged(subject, other, differing, tested, same=None):
    model, pins = subject.model, subject.case.pins
    try:
        result = compare_models(model, other, read_inputs(model, pins), BUDGET)
    except csanalyzer.Error:
        tested["comparisons refused"] += 1
        return
    tested[f"verdicts of equiv: {result.verdict}"] += 1
    if result.verdict == "proved" and not any("default" in note or "draws" in note for note in result.notes):
        for setting, difference in differing[:1]:
            # `run` takes one of the legal orders, and which one may depend on the text.
            if not (_part_at_a_tie(subject, other, setting) and _may_depend_on_order(model, setting.inputs, True)):
                yield f"proved the same ({result.message}), but the other {difference} ({setting})"
    if result.verdict == "refuted" and subject.runs:
        yield from _unplayable(result.witnesses, (model, other))
    if result.verdict == "refuted" and same and (same == "cs" or not _may_depend_on_order(model, pins)):
        yield f"refuted, though it is a view of the model and no order matters: {result.message}"


def _part_at_a_tie(subject, other, setting):
    """Where the two runs first take different steps, do they take them at the same time?"""
    mine, theirs = [], []
    subject.runs.ending(setting, mine)
    Runs(other, subject.case.until).ending(setting, theirs)
    for a, b in zip(mine, theirs, strict=False):
        if (a.time, a.cluster, a.args) != (b.time, b.cluster, b.args):
            return a.time == b.time
    return False


def _may_depend_on_order(model, inputs, witnessed=False):
    found = csanalyzer.check(model, select=["order-dependent"], inputs=inputs, effort="quick")
    return bool(found.problems if witnessed else found.findings)


def _unplayable(witnesses, models):
    for witness, model in zip(witnesses, models, strict=False):
        stepper = Stepper(compile_model(model))
        stepper.configure(
            read_inputs(model, {name: witness.inputs[name] for name in witness.inputs if name in model.inputs})
        )
        try:
            for run in filter(None, witness.runs):
                replay(stepper, run)
        except Mismatch as mismatch:
            yield f"a witness does not replay: {mismatch.message}"

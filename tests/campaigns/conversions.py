"""Holds every view, export, `fmt`, `equiv` and the exact engine to `run`, at the defaults and with the secret.

python -m tests.campaigns.conversions 0:500 --only event --only python
"""

import re
import sys
import time
from collections import Counter
from dataclasses import replace
from functools import partial

import pytest

import csanalyzer
from csanalyzer.formatter.layout import format_text
from tests.campaigns import conversions_equiv as equiv
from tests.campaigns import driver
from tests.campaigns.conversions_engines import engines
from tests.campaigns.conversions_runs import MOST_STEPS, Ending, Runs, Subject
from tests.campaigns.programs import TARGETS, execute
from tests.campaigns.views import VIEWS, without_proofs
from tests.generator import twin

_HANG = 4  # CPU seconds of a program, for a run that took `run` few steps


def _message(error):
    return error.diagnostics[0].message if isinstance(error, csanalyzer.InvalidModel) else error.message


def _first_difference(subject, ending_of):
    for setting, wanted in subject.endings:
        if (got := ending_of(setting)) != wanted:
            return f"{got.contrast(wanted)} ({setting})"
    return None


def _run_alike(subject, load):
    try:
        model = load()
    except csanalyzer.Error as error:
        return f"does not load: {_message(error)}"
    if not subject.runs:
        return None
    # A view may take several steps for one.
    return _first_difference(subject, Runs(model, subject.case.until, 20 * MOST_STEPS).ending)


def _failure(subject, target, judge):
    """`judge` takes the converted text."""
    try:
        text = subject.converted(target)
    except csanalyzer.Error as error:
        failure = f"is refused: {_message(error)}"
    else:
        failure = judge(text)
    return [failure + " with --no-simplify" * (not subject.simplify)] if failure else []


def view(target, subject, tested):
    if not subject.model:
        return []
    tested[f"runs of the {target} view"] += len(subject.endings)
    return _failure(subject, target, lambda text: _run_alike(subject, partial(csanalyzer.loads, text)))


def unproved(subject, tested):
    """The event view when nothing is proved. It is many times as quick, and keeps each construct in its full form."""
    bare = Subject(subject.case)
    with pytest.MonkeyPatch.context() as patch:
        without_proofs(patch)
        tested["runs of the event view without proofs"] += len(bare.endings)
        return view("event", bare, Counter())


def program(target, subject, tested):
    def ending_of(text, setting):
        started = time.process_time()
        try:
            status, data = execute(text, "--until", subject.case.until, *setting.arguments)
        except driver.OutOfTime:
            if time.process_time() - started < _HANG:
                raise
            return Ending("a hang")
        ending = Ending.of(data) if data else Ending("error")
        return ending if status == {"fault": 1, "error": 2}.get(ending.how, 0) else Ending(f"exit status {status}")

    if not subject.endings:
        return []
    tested[f"runs of the {target} program"] += len(subject.endings)
    return _failure(subject, target, lambda text: _first_difference(subject, partial(ending_of, text)))


def fmt(subject, tested):
    case = subject.case
    tested["models that do not load"] += not subject.model
    if not subject.model:
        return
    tested["formatted models"] += 1
    files = {name: format_text(text) for name, text in case.files.items()}
    formatted = replace(case, text=format_text(case.text), files=files)
    if format_text(formatted.text) != formatted.text:
        yield "formatting again changes the text"
    if failure := _run_alike(subject, formatted.load):
        yield f"the formatted model {failure}"


def twins(subject, tested):
    if subject.model and (other := twin(subject.case)):
        tested["runs of twins"] += len(subject.endings)
        if failure := _run_alike(subject, other.load):
            yield f"the model in other words {failure}"


TRIALS = {
    "fmt": fmt,
    "twins": twins,
    "engines": engines,
    "unproved": unproved,
    **{target: partial(view, target) for target in VIEWS},
    **{target: partial(program, target) for target in TARGETS},
    "variants": equiv.variants,
    "equiv": equiv.views,
}
CAMPAIGN = driver.Campaign("conversions", TRIALS, Subject)


def main(argv):
    seeds = ["--seeds"] if argv and re.fullmatch(r"\d+:\d+", argv[0]) else []
    return driver.main(CAMPAIGN, seeds + argv)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

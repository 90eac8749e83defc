"""Holds every view, export, `fmt`, `equiv` and the exact engine to `run`, at the defaults and with the secret.

python -m tests.campaigns.conversions 0:500 --only event --only python
python -m tests.campaigns.conversions shrink SEED_OR_FILE TRIAL [WORDS OF THE FAILURE]
"""

import re
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import csanalyzer
from csanalyzer.formatter.layout import format_text
from tests.campaigns import cases, driver
from tests.campaigns import conversions_equiv as equiv
from tests.campaigns.conversions_engines import engines
from tests.campaigns.conversions_runs import MOST_STEPS, Ending, Runs, Subject
from tests.generator import generate, shrink
from tests.programs import TARGETS, execute
from tests.views import VIEWS


def _conversions(subject, target):
    """With and without simplifying: how it was made, and its text or else the error."""
    for simplify in (True, False)[: 1 if target == "cs" else 2]:
        how = "" if simplify else " with --no-simplify"
        try:
            yield how, subject.converted(target, simplify), None
        except csanalyzer.Error as error:
            yield how, None, _message(error)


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


def view(target, subject, tested):
    for how, text, error in _conversions(subject, target) if subject.model else ():
        tested[f"runs of the {target} view"] += len(subject.endings)
        if failure := f"is refused: {error}" if error else _run_alike(subject, partial(csanalyzer.loads, text)):
            yield f"the view{how} {failure}"
            return


def program(target, subject, tested):
    def ending_of(text, setting):
        status, data = execute(text, "--until", subject.case.until, *setting.arguments)
        ending = Ending.of(data) if data else Ending("error")
        return ending if status == {"fault": 1, "error": 2}.get(ending.how, 0) else Ending(f"exit status {status}")

    for how, text, error in _conversions(subject, target) if subject.endings else ():
        tested[f"runs of the {target} program"] += len(subject.endings)
        if failure := f"is refused: {error}" if error else _first_difference(subject, partial(ending_of, text)):
            yield f"the program{how} {failure}"
            return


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


TRIALS = {
    "fmt": fmt,
    "engines": engines,
    **{target: partial(view, target) for target in VIEWS},
    **{target: partial(program, target) for target in TARGETS},
    "variants": equiv.variants,
    "equiv": equiv.views,
}
CAMPAIGN = driver.Campaign("conversions", TRIALS, Subject)


def smallest(source, trial, words=""):
    """Prints a small model on which the trial fails with these words, and the failure."""
    campaign = replace(CAMPAIGN, trials={trial: TRIALS[trial]})

    def failures(case):
        return [failure for failure in driver.examine(campaign, case, 10).failures if words in failure]

    case = generate(int(source)) if source.isdigit() else Subject(cases.from_file(Path(source))).case
    if not failures(case):
        print("The trial does not fail in that way.")
        return 1
    case = shrink(case, failures)
    print(*(f"# {failure}" for failure in failures(case)), case.text, *case.files.values(), sep="\n")
    return 0


def main(argv):
    if argv[:1] == ["shrink"]:
        return smallest(*argv[1:])
    seeds = ["--seeds"] if argv and re.fullmatch(r"\d+:\d+", argv[0]) else []
    return driver.main(CAMPAIGN, seeds + argv)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

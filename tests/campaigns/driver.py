"""Runs a campaign over seeds or files, within a limit of CPU time, and adds up what it put to the test."""

import argparse
import gc
import os
import pickle
import pkgutil
import re
import signal
import time
import traceback
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from pathlib import Path

from csanalyzer import InvalidModel, analysis, engine, export, model, proof, rules, views
from csanalyzer.syntax.stack import deep_stack
from tests.campaigns import cases
from tests.generator import shrink

_FAILURES_SHOWN = 5  # of one trial on one model
_DIED = "the process died"


@dataclass(frozen=True)
class Campaign:
    """A trial is called as `trial(subject, tested)`, and yields a line for each failure.

    It counts in `tested`, by name, the claims that could have failed. The subject is the case, or what `prepare`
    makes of it. Work that trials share belongs in cached properties of the subject, where the limit applies.
    """

    name: str
    trials: Mapping[str, Callable]
    prepare: Callable | None = None


@dataclass
class Outcome:
    failures: list = field(default_factory=list)
    tested: Counter = field(default_factory=Counter)
    seconds: Counter = field(default_factory=Counter)
    out_of_time: Counter = field(default_factory=Counter)


class OutOfTime(BaseException):
    """Not an Exception, so that the product cannot swallow it."""


@contextmanager
def cpu_limit(seconds):
    expired = False

    def interrupt(*_):
        nonlocal expired
        expired = True
        raise OutOfTime

    before = signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, seconds, 1)  # it repeats, since a destructor drops exceptions
    try:
        yield
    except Exception:
        if expired:  # ctypes wraps the interruption in an error of its own
            raise OutOfTime from None
        raise
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def examine(campaign, case, limit=0):
    """The trials of one case. Each gets `limit` CPU seconds, or with 0 as many as it takes.

    One that runs out of time is the last, since it may have left shared work half done.
    """
    outcome = Outcome()
    subject = campaign.prepare(case) if campaign.prepare else case
    for name, trial in campaign.trials.items():
        started, found = time.process_time(), {}
        try:
            with cpu_limit(limit), deep_stack():
                for failure in trial(subject, outcome.tested):
                    found[failure] = None
        except OutOfTime:
            outcome.out_of_time[name] += 1
        except Exception as error:
            if isinstance(error, InvalidModel) and not _loads(case):
                outcome.tested["models that do not load"] += 1  # which the generator cannot rule out
                break
            # Work that trials share fails in each of them.
            if not any(earlier.endswith(_crash(error)) for earlier in outcome.failures):
                found[_crash(error)] = None
        outcome.failures += [f"{name}: {failure}" for failure in list(found)[:_FAILURES_SHOWN]]
        outcome.seconds[name] += time.process_time() - started
        if outcome.out_of_time:
            break
    return outcome


def _loads(case):
    try:
        case.load()
    except InvalidModel:
        return False
    return True


def _examine_apart(campaign, case, limit):
    """In a process of its own, since an interruption can leave Z3's reference counts wrong."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            with open(writing, "wb") as pipe:
                pickle.dump(examine(campaign, case, limit), pipe)
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading, "rb") as pipe:
        answer = pipe.read()
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return pickle.loads(answer) if answer else Outcome([f"{_DIED}: exit code {code}"])


def _import_all():
    """What the package imports late, each process would import anew."""
    for package in (analysis, engine, export, model, proof, rules, views):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            import_module(module.name)


def _crash(error):
    frames = traceback.extract_tb(error.__traceback__)[:-4:-1]
    places = " < ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in frames)
    return f"internal error: {type(error).__name__}: {str(error)[:200]} at {places}"


def _attempt(campaign, options, source):
    started = time.process_time()
    case = cases.from_file(source) if isinstance(source, Path) else cases.from_seed(source, options.family)
    generating = time.process_time() - started
    outcome = _examine_apart(campaign, case, options.limit)
    outcome.seconds["(generating)"] = generating
    if outcome.failures and not isinstance(source, Path):
        folder = options.keep / f"{campaign.name}-{options.family}-{source}"
        cases.keep(case, folder, outcome.failures)
        if options.shrink:
            _keep_smaller(campaign, case, outcome.failures[0], options.limit, folder / "smaller")
    return outcome


def _keep_smaller(campaign, case, failure, limit, folder):
    trial = failure.partition(":")[0]
    alone = campaign if trial == _DIED else replace(campaign, trials={trial: campaign.trials[trial]})

    def alike(smaller):
        return [one for one in _examine_apart(alone, smaller, limit).failures if _kind(one) == _kind(failure)]

    case = shrink(case, alike)
    cases.keep(case, folder, alike(case))


def _kind(failure):
    """Its first words, without those of the model."""
    return re.findall(r"[A-Za-z]+", re.sub(r"`[^`]*`", "", failure))[:5]


def _parse(campaign, argv):
    parser = argparse.ArgumentParser(prog=f"python -m tests.campaigns.{campaign.name}")
    add = parser.add_argument
    add("files", nargs="*", type=Path, help="models to try instead of generated ones")
    add("--seeds", default="0:100", metavar="A:B", help="from A up to, but without, B")
    add("--family", choices=cases.SOURCES, default="language", help="what kind of model to generate")
    add("--only", action="append", choices=list(campaign.trials), help="run this trial; may be repeated")
    add("--jobs", type=int, default=1, help="processes")
    add("--limit", type=float, default=20, metavar="SECONDS", help="CPU time for one trial of one model")
    add("--first", action="store_true", help="end at the first model that fails")
    add("--shrink", action="store_true", help="also keep a smaller model that fails in the same way")
    add("--keep", type=Path, default=Path("campaign-failures"), metavar="FOLDER", help="where failing models go")
    return parser.parse_args(argv)


def main(campaign, argv=None):
    """The exit code: 1 after a failure. A trial that runs out of time is counted apart, and is no failure."""
    options = _parse(campaign, argv)
    if options.only:
        campaign = replace(campaign, trials={name: campaign.trials[name] for name in options.only})
    _import_all()
    gc.set_threshold(100_000, 20, 100)  # as the command line does
    sources = options.files or range(*map(int, options.seeds.split(":")))
    total, models, failing = Outcome(), 0, 0
    with ExitStack() as stack:
        each = map
        if options.jobs > 1:
            pool = ProcessPoolExecutor(options.jobs)
            stack.callback(pool.shutdown, cancel_futures=True)
            each = pool.map
        for source, outcome in zip(sources, each(partial(_attempt, campaign, options), sources), strict=True):
            for line in (*outcome.failures, *(f"{trial} ran out of time" for trial in outcome.out_of_time)):
                print(f"{source if options.files else f'seed {source}'}: {line}", flush=True)
            total.tested.update(outcome.tested)
            total.seconds.update(outcome.seconds)
            total.out_of_time.update(outcome.out_of_time)
            models, failing = models + 1, failing + bool(outcome.failures)
            if failing and options.first:
                break
    _summarize(campaign, total, models, failing)
    return int(failing > 0)


def _summarize(campaign, total, models, failing):
    for claim, count in sorted(total.tested.items()):
        print(f"{count:>10,}  {claim}")
    for name, seconds in total.seconds.items():
        late = total.out_of_time[name]
        print(f"{seconds:>8.1f} s  {name}" + f", {late} out of time" * bool(late))
    print(
        f"{campaign.name}: {models} models, {total.tested.total():,} claims tested, {failing} models failed, "
        f"{total.out_of_time.total()} trials out of time, {total.seconds.total():.0f} CPU seconds"
    )

"""Long runs: python -m tests.oracle.campaign --seeds 0:500"""

import argparse
import contextlib
import random
import signal
import sys
import time
import traceback
from collections import Counter

from .compare import undecided, wrong_verdicts
from .explore import RULES, explore
from .generate import generate


class OutOfTime(BaseException):
    """Not an Exception, so that the product cannot swallow it."""


def parse(argv):
    parser = argparse.ArgumentParser(description="Check csanalyzer against the oracle on random models.")
    parser.add_argument("--seeds", default="0:100", metavar="A:B", help="from A up to, but without, B")
    parser.add_argument("--open-ended", action="store_true", help="continuous draws and unbounded values")
    parser.add_argument("--no-explore", action="store_true", help="turn csanalyzer's exploration off")
    parser.add_argument("--as-if-large", action="store_true", help="prove part by part, as for a large model")
    parser.add_argument("--convert", action="store_true", help="also compare runs of the event view")
    parser.add_argument("--oracle-only", action="store_true", help="only count how often each rule fires")
    parser.add_argument("--timeout", type=int, default=60, help="seconds before a seed counts as a crash")
    parser.add_argument("--show", type=int, metavar="SEED", help="print this seed's model")
    return parser.parse_args(argv)


class Campaign:
    def __init__(self, options):
        self.options = options
        self.totals, self.fired, self.found, self.undecided = Counter(), Counter(), Counter(), Counter()
        self.seconds = {}

    def attempt(self, seed):
        model = generate(random.Random(seed), self.options.open_ended)
        truth = explore(model)
        self.fired.update(truth.rules())
        self.totals.update(models=1, complete=int(truth.complete), clean=int(not truth.rules()))
        if self.options.oracle_only:
            return
        # Imported late, so that the oracle can be used while the product is broken.
        from . import trial

        started = time.perf_counter()
        self.guarded(seed, lambda: self.check(model, truth))
        self.guarded(seed, lambda: trial.check_graph(model, truth))
        self.guarded(seed, lambda: trial.check_run(model))
        if self.options.convert:
            self.guarded(seed, lambda: trial.check_conversion(model))
        self.seconds[seed] = time.perf_counter() - started

    def check(self, model, truth):
        from . import product

        findings = product.findings(model.text, explore=not self.options.no_explore)
        self.found.update(finding["rule"] for finding in findings if finding["status"] != "undecided")
        self.undecided += undecided(findings)
        return wrong_verdicts(model, findings, truth)

    def guarded(self, seed, part):
        signal.alarm(self.options.timeout)
        try:
            reasons = part()
            self.totals["wrong"] += len(reasons)
        except (Exception, OutOfTime) as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            reasons = [f"crash: {error!r} at {frame.filename}:{frame.lineno}"]
            self.totals["crashes"] += 1
        finally:
            signal.alarm(0)
        for reason in reasons:
            print(f"seed {seed}: {reason}", flush=True)

    def summarize(self):
        totals = self.totals
        print(f"{'rule':22}{'oracle':>8}{'findings':>10}{'undecided':>11}")
        for rule in dict.fromkeys([*RULES, *self.found, *self.undecided]):
            share = f"{self.fired[rule] / max(1, totals['models']):.0%}" if rule in RULES else "-"
            print(f"{rule:22}{share:>8}{self.found[rule]:>10}{self.undecided[rule]:>11}")
        if slowest := sorted(self.seconds, key=self.seconds.get, reverse=True)[:5]:
            print("slowest seeds:", ", ".join(f"{seed} ({self.seconds[seed]:.1f} s)" for seed in slowest))
        print(
            f"{totals['models']} models ({totals['complete']} explored completely, {totals['clean']} clean), "
            f"{self.found.total()} findings, {self.undecided.total()} undecided, "
            f"{totals['wrong']} wrong, {totals['crashes']} crashes"
        )


def _out_of_time(*_):
    raise OutOfTime


def main(argv=None):
    options = parse(argv)
    if options.show is not None:
        print(generate(random.Random(options.show), options.open_ended).text, end="")
        return 0
    signal.signal(signal.SIGALRM, _out_of_time)
    campaign = Campaign(options)
    with contextlib.ExitStack() as stack:
        if options.as_if_large:
            from . import product

            stack.enter_context(product.as_if_large())
        for seed in range(*map(int, options.seeds.split(":"))):
            campaign.attempt(seed)
    campaign.summarize()
    return 1 if campaign.totals["wrong"] or campaign.totals["crashes"] else 0


if __name__ == "__main__":
    sys.exit(main())

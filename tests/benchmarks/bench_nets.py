"""Dead transitions of public nets, beside Spin: python -m tests.benchmarks.bench_nets [FOLDER]

The folder holds the nets, and `expected.json` with the `dead` and the `unknown` transitions of each.
"""

import json
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

from tests.benchmarks.measure import check, timed
from tests.support import spin
from tests.support.helpers import ROOT

SPIN_SECONDS = 30


def main(folder):
    if not (folder / "expected.json").exists():
        return print(f"no nets in {folder}")
    expected, ratios, wrong, decided, costs = json.loads((folder / "expected.json").read_text()), [], 0, 0, []
    for name, known in expected.items():
        costs.append(cost := check(folder / name, "--select", "unreachable-cluster"))
        dead, open_ = ({f["clusters"][0] for f in cost.findings if f["status"] == s} for s in ("proved", "undecided"))
        wrong += len((dead ^ set(known["dead"])) - set(known["unknown"]) - open_)
        decided += not open_
        with tempfile.TemporaryDirectory() as scratch:
            seconds, theirs = timed(spin.dead_transitions, folder / name, scratch, seconds=SPIN_SECONDS)
        if theirs is not None:
            wrong += len((dead ^ theirs) - open_)
            ratios.append(cost.seconds / seconds)
        beside = "does not finish" if theirs is None else f"{seconds:5.1f} s"
        print(f"{name:40}{len(dead):4} dead{len(open_):4} undecided{cost.seconds:6.2f} s  Spin {beside}", flush=True)
    print(f"{decided} of {len(expected)} nets with nothing undecided; {wrong} wrong verdicts")
    print(f"at most {max(c.seconds for c in costs):.0f} s and {max(c.megabytes for c in costs):.0f} MB")
    return print(f"{geometric_mean(ratios):.2f} of Spin's time on the {len(ratios)} nets that it finishes")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else ROOT.parent / "shared" / "nets")

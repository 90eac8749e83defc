"""Does each strategy earn its place? python -m tests.benchmarks.bench_strategies [FOLDER...] [--only NAME] [--all]

`check` and `graph` run on the specs, the cases, some long lines, and the models and nets in the folders. Then each
strategy, and each means of counting, is switched off in turn in the tasks where it settled something. The first task
whose answers change shows that it is needed. If there is none, the times are compared. `--all` repeats every task in
which it ran.
"""

import argparse
import gc
from contextlib import contextmanager, suppress
from pathlib import Path
from time import process_time
from typing import NamedTuple
from unittest import mock

import csanalyzer
from csanalyzer.analysis.budget import EFFORTS
from csanalyzer.analysis.costs import summed
from csanalyzer.analysis.counting.reach import MEANS, Reach
from csanalyzer.analysis.graph.acig import build_acig
from csanalyzer.analysis.portfolio import PORTFOLIO
from csanalyzer.analysis.state import Analysis
from csanalyzer.analysis.strategies.interface import Strategy
from csanalyzer.linter.check import check_model
from csanalyzer.syntax.stack import deep_stack
from tests.support.helpers import CASES, SPECS
from tests.support.lines import line

COUNTING = ("net counting", "counting")
LINES = {
    "a line of 20": line(20, stop=True),
    "a line of 45": line(45, stop=True),
    "a live line of 45": line(45) + "live pass44",
    "a ring of 45": line(45, ring=True, flags=True, stop=True),
    "a ring of 45 that ties": line(45, ring=True, loaded=True, delay="2", stop=True),
    "a line of 45 for 100 jobs": line(45, stop=True).replace("input jobs: pos int = 3", "const jobs = 100"),
}


class Result(NamedTuple):
    answers: set
    seconds: float
    costs: dict


def check(model):
    costs = []
    found = check_model(model, EFFORTS["normal"], note_costs=costs.extend)
    return {(one.rule, one.status, one.span, one.clusters) for one in found}, costs


def graph(model):
    with deep_stack():
        analysis = Analysis(model, {}, EFFORTS["normal"])
        return set(build_acig(analysis).to_networkx().edges(data="kind")), analysis.costs


def measured(command, model):
    gc.collect()
    began = process_time()
    answers, costs = command(model)
    return Result(answers, process_time() - began, {cost.strategy: cost for cost in summed(costs)})


def baseline(folders):
    """Each task, as its name, its command, its model and its result."""
    paths = [path for folder in folders for path in sorted(folder.rglob("*")) if path.suffix in (".cspec", ".pnml")]
    models = {name: csanalyzer.loads(text) for name, text in LINES.items()}
    for path in {path.read_bytes(): path for path in paths}.values():
        with suppress(csanalyzer.Error):
            models[f"{path.parent.name}/{path.name}"] = csanalyzer.load(path)
    for name, model in models.items():
        for command in (check,) if model.hierarchy.is_library or name.endswith(".pnml") else (check, graph):
            with suppress(csanalyzer.Error):
                yield f"{command.__name__} {name}", command, model, measured(command, model)


@contextmanager
def without(name):
    applies, others = Strategy.applies, [means for means in MEANS if means.name != name]
    with (
        mock.patch.object(Strategy, "applies", lambda self, analysis: self.name != name and applies(self, analysis)),
        mock.patch("csanalyzer.analysis.state.Reach", lambda *args: Reach(*args, others)),
    ):
        yield


def judge(name, tasks, *, in_full):
    rows = (name,) if name in (strategy.name for strategy in PORTFOLIO) else COUNTING

    def settled(task):
        return sum(task[3].costs[row].proved + task[3].costs[row].shown for row in rows if row in task[3].costs)

    ran = [task for task in tasks if not task[3].costs.keys().isdisjoint(rows)]
    changed, seconds, seconds_without = [], 0, 0
    for title, command, model, before in sorted(
        ran if in_full else filter(settled, ran), key=lambda one: one[3].seconds
    ):
        with without(name):
            after = measured(command, model)
        seconds, seconds_without = seconds + before.seconds, seconds_without + after.seconds
        changed += [title] * (after.answers != before.answers)
        if changed and not in_full:
            break
    verdict = f"needed by {', '.join(changed)}" if changed else f"{seconds:.1f} s with, {seconds_without:.1f} s without"
    print(f"{name:28} ran in {len(ran):3} tasks, settled {sum(map(settled, ran)):6}: {verdict}", flush=True)


def main():
    names = [one.name for one in (*PORTFOLIO, *MEANS)]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--only", action="append", choices=names)
    parser.add_argument("--all", action="store_true")
    options = parser.parse_args()
    gc.set_threshold(100_000, 20, 100)  # as the command line does
    tasks = list(baseline([SPECS, CASES, *options.folders]))
    for name in options.only or names:
        judge(name, tasks, in_full=options.all)


if __name__ == "__main__":
    main()

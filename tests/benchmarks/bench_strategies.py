"""Does each strategy earn its place? python -m tests.benchmarks.bench_strategies [FOLDER...] [--only NAME] [--all]

`check` and `graph` run on the specs, the cases, a few more models, and the models and nets in the folders. Then each
strategy, and each means of counting, is switched off in turn in the tasks where it settled something. The first task
whose answers change shows that it is needed. If there is none, the times are compared. `--all` repeats every task in
which it ran.
"""

import argparse
import gc
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import process_time
from typing import NamedTuple

import csanalyzer
from csanalyzer.analysis.budget import EFFORTS
from csanalyzer.analysis.costs import summed
from csanalyzer.analysis.counting.reach import MEANS
from csanalyzer.analysis.graph.acig import build_acig
from csanalyzer.analysis.portfolio import PORTFOLIO
from csanalyzer.analysis.state import Analysis
from csanalyzer.linter.check import check_model
from csanalyzer.syntax.stack import deep_stack
from tests.support.helpers import CASES, SPECS
from tests.support.lines import line
from tests.support.strategies import NEEDS, without

COUNTING = ("net counting", "counting")
MORE = {
    "a line of 20": line(20, stop=True),
    "a line of 45": line(45, stop=True),
    "a live line of 45": line(45) + "live pass44",
    "a ring of 45": line(45, ring=True, flags=True, stop=True),
    "a ring of 45 that ties": line(45, ring=True, loaded=True, delay="2", stop=True),
    "a line of 60 for many jobs": line(60, stop=True).replace("jobs: pos int = 3", "jobs: pos int = 1000"),
    "a line of 20 that overflows": line(20).replace("b16 < cap", "b16 <= cap"),
    "a stop after 500": NEEDS["long usual run"].replace("9000", "500"),
    "a line of 45 for 100 jobs": line(45, stop=True).replace("input jobs: pos int = 3", "const jobs = 100"),
}


class Result(NamedTuple):
    answers: set
    seconds: float
    costs: dict


class Task(NamedTuple):
    title: str
    command: object
    model: csanalyzer.Model
    result: Result  # with every strategy


def check(model, effort="normal"):
    costs = []
    found = check_model(model, EFFORTS[effort], note_costs=costs.extend)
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
    paths = [path for folder in folders for path in sorted(folder.rglob("*")) if path.suffix in (".cspec", ".pnml")]
    models = {name: csanalyzer.loads(text) for name, text in MORE.items()}
    for path in {path.read_bytes(): path for path in paths}.values():
        with suppress(csanalyzer.Error):
            models[f"{path.parent.name}/{path.name}"] = csanalyzer.load(path)
    for name, text in NEEDS.items():
        quick, model = partial(check, effort="quick"), csanalyzer.loads(text)
        yield Task(f"check, at quick effort, the model for {name}", quick, model, measured(quick, model))
    for name, model in models.items():
        for command in (check,) if model.hierarchy.is_library or name.endswith(".pnml") else (check, graph):
            with suppress(csanalyzer.Error):
                yield Task(f"{command.__name__} {name}", command, model, measured(command, model))


def judge(name, tasks, *, in_full):
    rows = (name,) if name in (strategy.name for strategy in PORTFOLIO) else COUNTING

    def settled(task):
        return sum(
            task.result.costs[row].proved + task.result.costs[row].shown for row in rows if row in task.result.costs
        )

    ran = [task for task in tasks if not task.result.costs.keys().isdisjoint(rows)]
    changed, repeated = [], []
    # One that settled nothing may still have changed the random runs of those after it.
    chosen = ran if in_full else list(filter(settled, ran)) or ran
    for task in sorted(chosen, key=lambda task: task.result.seconds):
        with without(name):
            repeated.append((task, after := measured(task.command, task.model)))
        changed += [task.title] * (after.answers != task.result.answers)
        if changed and not in_full:
            break
    verdict = f"needed by {', '.join(changed)}"
    if not changed:  # measured again, so that both times are from the same minutes
        seconds = sum(measured(task.command, task.model).seconds for task, _ in repeated)
        verdict = f"{seconds:.1f} s with, {sum(after.seconds for _, after in repeated):.1f} s without"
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

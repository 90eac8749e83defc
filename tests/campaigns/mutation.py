"""Seeds one mistake at a time into models, and counts how many `check` catches.

python -m tests.campaigns.mutation specs/*.cspec
"""

import sys
from collections import Counter
from dataclasses import replace

import csanalyzer
from csanalyzer.engine.simulator import simulate
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show_file

SEEDS = range(5)
STEPS = 4000
OFF_BY_ONE = {"<": "<=", "<=": "<", ">": ">=", ">=": ">"}
OUTCOMES = ("caught", "undecided", "silent")


def mistakes(node):
    match node:
        case t.Action(verb="cancel"):
            yield "drop a cancel", ()
        case t.Action(verb="setalarm" | "schedule"):
            yield "drop an alarm", ()
        case t.Assign() | t.Action(verb="insert" | "remove"):
            yield "drop a claim, release or update", ()
        case t.Compare():
            yield "flip a comparison", t.negation(node)
            if node.op in OFF_BY_ONE:
                yield "shift a comparison by one", replace(node, op=OFF_BY_ONE[node.op])
        case t.Priority():
            yield "drop a priority", ()


def mutants(model):
    """Invariants and reports say what the model should do, so they stay as they are."""
    changeable = (
        one for one in model.written.declarations if not isinstance(one, t.Invariant | t.Live | t.Report | t.Assume)
    )
    for target in t.walk(*changeable):
        for kind, changed in mistakes(target):

            def swap(node, target=target, changed=changed):
                return changed if (node, node.span) == (target, target.span) else node

            try:
                yield kind, target.span.line, csanalyzer.loads(show_file(t.rewrite(model.written, swap)))
            except csanalyzer.InvalidModel:
                continue


class LongEnough(Exception):
    pass


def behaviour(model, seed):
    steps = []

    def note(step):
        steps.append(step)
        if len(steps) == STEPS:
            raise LongEnough

    try:
        result = simulate(model, {}, seed, None, note)
    except (LongEnough, csanalyzer.Error):
        return steps
    return steps, result.ended, result.reports


def outcomes(model):
    """For each mutant that some seeded run tells from the model: its kind, its line and what `check` says."""
    usual = [behaviour(model, seed) for seed in SEEDS]
    for kind, line, mutant in mutants(model):
        if any(behaviour(mutant, seed) != usual[seed] for seed in SEEDS):
            result = csanalyzer.check(mutant, effort="quick")
            yield kind, line, "caught" if result.problems else "undecided" if result.undecided else "silent"


def main(paths):
    counts = Counter()
    for path in paths:
        for kind, line, outcome in outcomes(csanalyzer.load(path)):
            counts[kind, outcome] += 1
            counts["all", outcome] += 1
            if outcome != "caught":
                print(f"{path}:{line}: {kind}: {outcome}", flush=True)
    print("| Mistake | Mutants | Caught | Undecided | Silent |\n|---|--:|--:|--:|--:|")
    for kind in sorted({kind for kind, _ in counts}, key=lambda kind: (kind == "all", kind)):
        row = [counts[kind, outcome] for outcome in OUTCOMES]
        print(f"| {kind} | {sum(row)} | {' | '.join(map(str, row))} |")


if __name__ == "__main__":
    main(sys.argv[1:])

"""Asks every prover about what runs have already shown to happen.

`check` never does, as a witness settles a question first. So a wrong proof could hide behind the runs.

python -m tests.crosscheck 0:300
"""

import random
import sys

import csanalyzer
from csanalyzer.analysis.budget import EFFORTS
from csanalyzer.analysis.classes import ClassGraph, covers
from csanalyzer.analysis.ladder import Analysis
from csanalyzer.analysis.proofs import Proofs
from csanalyzer.analysis.questions import Conflict, Problem, Stuck
from csanalyzer.model.loader import deep_stack
from csanalyzer.model.slicing import control_slice
from csanalyzer.proof.samples import readable, reader, sample_of
from tests.oracle.generate import generate


def contradictions(text):
    with deep_stack():
        return list(_contradictions(csanalyzer.loads(text)))


def _contradictions(model):
    seen = Analysis(model, {}, EFFORTS["quick"])
    seen.walker.compares_orders = True
    seen.walker.wander(2500, 60)
    for live in range(len(model.lives)):
        seen.stuck_search(live).ends_of_runs()
    happens = list(seen.evidence.sightings)

    # With few runs to go by, the candidates are bolder, and the solver has to refute them.
    blind = Analysis(model, {}, EFFORTS["quick"])
    blind.walker.wander(30, 10)
    prover = blind.prover
    prover.infer(blind.evidence.samples)
    prover.infer_timed(blind.evidence.samples)
    states = [sample_of(prover.system.cells, *sample[:2]) for sample in seen.evidence.samples]
    for invariant in prover.invariants:
        if readable(invariant.fact) and not all(map(reader(invariant.fact), states)):
            yield f"a run breaks the invariant {invariant.text}"

    proofs = Proofs(blind.obligations, blind.interactions, lambda _: None)
    sliced = control_slice(model, keep_stops=False)
    classes = ClassGraph(sliced, 600)
    inputs, listed = prover.list_inputs(sliced.inputs, 16)
    classes.explore(inputs)
    for question in happens:
        with prover.session.allowance(4):
            if isinstance(question, Stuck):
                wrong = blind.proves_live(question.live)
            elif isinstance(question, Conflict):
                # A pair that is proved harmless is no cause only if the others are harmless too.
                wrong = proofs.never(question) and all(map(proofs.never, blind.interactions.rivals()))
            else:
                wrong = proofs.never(question) or (
                    isinstance(question, Problem) and question not in blind.problems(question.rule)
                )
        if wrong:
            yield f"proved impossible: {question}"
        if listed and classes.complete and covers(sliced, question) and question not in classes.seen:
            yield f"missing from the state classes: {question}"


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1].split(":")))
    wrong = 0
    for seed in seeds:
        for problem in contradictions(generate(random.Random(seed), seed % 2 == 1).text):
            wrong += 1
            print(f"seed {seed}{' --open-ended' * (seed % 2)}: {problem}", flush=True)
    print(f"{len(seeds)} models, {wrong} contradictions")
    sys.exit(bool(wrong))

"""Compares runs across views.

On a range of random models: python -m tests.campaigns.views 0 200
"""

import random
import sys

import csanalyzer
from csanalyzer.analysis.search.simulation import RandomSimulation
from csanalyzer.analysis.state import Analysis
from csanalyzer.analysis.strategies.interface import Strategy
from csanalyzer.engine.simulator import simulate
from tests.oracle.generate import generate
from tests.oracle.printer import show

VIEWS = ("event", "activity", "process", "cs")


class Runaway(Exception):
    pass


def without_proofs(monkeypatch):
    """As for a model too large for the solver. Proofs take seconds, and only make the views shorter."""
    for name in ("prover", "obligations", "proofs"):
        monkeypatch.setattr(Analysis, name, None)
    monkeypatch.setattr(RandomSimulation, "first_runs", lambda _: None)
    monkeypatch.setattr(Strategy, "applies", lambda *_: False)


def outcomes(model, until, most=20_000):
    """How three seeded runs end."""
    found = []
    for seed in (1, 2, 3):
        steps = iter(range(most))

        def count(_, steps=steps):
            if next(steps, None) is None:
                raise Runaway

        result = simulate(model, {}, seed, until, count)
        found.append((result.ended, result.time, dict(result.reports)))
    return found


def converted(model, view, **options):
    """From the printed text."""
    return csanalyzer.loads(csanalyzer.convert(model, view, effort="quick", **options).text)


def random_model(seed):
    """With the outcomes of its runs, or None if they do not end."""
    model = csanalyzer.loads(show(generate(random.Random(seed), seed % 2 == 0)))
    try:
        return model, outcomes(model, 40, 1_000)
    except (Runaway, csanalyzer.Error):
        return model, None


def differing_views(model, wanted, simplify):
    views = {view: converted(model, view, simplify=simplify) for view in ("activity", "process")}
    views |= {f"{view}, then cs": converted(one, "cs") for view, one in views.items()}
    return [view for view, one in views.items() if outcomes(one, 40) != wanted]


if __name__ == "__main__":
    for number in range(int(sys.argv[1]), int(sys.argv[2])):
        subject, expected = random_model(number)
        print(
            number, "runs away" if expected is None else differing_views(subject, expected, number % 3 > 0), flush=True
        )

"""A seeded share of the campaigns, and that they notice an analysis that is made unsound."""

import os
from dataclasses import replace

import pytest

from csanalyzer.analysis.interactions import Interactions
from csanalyzer.analysis.state import Analysis
from csanalyzer.model import slicing, types
from csanalyzer.model.counters import Counters
from csanalyzer.proof.confluence.origins import Origins
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.termination.progress import Progress
from tests.campaigns import cases, provers, shortcuts, verdicts
from tests.campaigns.driver import Campaign, examine, main
from tests.generator import Case
from tests.support.helpers import CASES

CAMPAIGNS = {one.CAMPAIGN.name: one.CAMPAIGN for one in (shortcuts, provers, verdicts)}
SHARES = [
    ("shortcuts", "language", range(20)),
    ("shortcuts", "restricted", range(5)),
    ("provers", "language", range(6)),
    ("verdicts", "language", range(3)),
]
FAULTY = [path for path in sorted(CASES.glob("faults/*.cspec")) if ".fixed" not in path.name]


def only(name, *trials):
    return replace(CAMPAIGNS[name], trials={trial: CAMPAIGNS[name].trials[trial] for trial in trials})


@pytest.mark.campaign(keep=["shortcuts-language-0"])
@pytest.mark.parametrize(("name", "family", "seed"), [(*share, seed) for *share, seeds in SHARES for seed in seeds])
def test_on_generated_models(name, family, seed):
    case = cases.from_seed(seed, family)
    outcome = examine(CAMPAIGNS[name], case)
    assert outcome.failures == [], case.text
    assert outcome.tested


@pytest.mark.campaign(keep=["one_tug"])
@pytest.mark.parametrize("path", [*sorted(CASES.glob("encodings/*.cspec")), *FAULTY], ids=lambda path: path.stem)
def test_no_prover_rules_out_what_a_written_model_does(path):
    outcome = examine(only("provers", "invariants", "timing", "progress"), cases.from_file(path))
    assert outcome.failures == []
    assert outcome.tested.total() > 0


GATED = "model gated\ninput k: int = 0\nconst gate = 7 * k == 55433\n"
TIE = """
x: int = 0
event initialization { schedule(a, 1)  schedule(b, if gate then 1 else 2) }
event a { x = 1 }
event b { x = 2 }
report r = x
"""
FAULT = """
x: 0..3 = 0
event initialization { schedule(a, 1) }
event a { x = if gate then x + 4 else 1 }
report r = x
"""
ZENO = """
step: pos real = 1
event initialization { schedule(tick, 1)  schedule(a, 50) }
event tick { step = if gate then step / 2 else 1  schedule(tick, step) }
event a { schedule(a, 50) }
live a
"""
COUNTING = """
x: int = 0
event initialization { }
cluster fill when x < 3 { x += 1 }
"""


@pytest.mark.parametrize(
    ("name", "trial", "text", "owner", "method", "unsound"),
    [
        ("shortcuts", "origins", TIE, Origins, "may_tie", lambda *_, **__: False),
        ("shortcuts", "independence", TIE, Interactions, "independent", lambda *_: True),
        ("shortcuts", "edges", TIE, Interactions, "all_edges", lambda _: []),
        ("shortcuts", "hazards", FAULT, Analysis, "problems", lambda *_: []),
        ("shortcuts", "static_types", FAULT, types, "contains", lambda *_: True),
        ("shortcuts", "delays", ZENO, Progress, "_takes_time", lambda *_: True),
        ("shortcuts", "counters", COUNTING, Counters, "_change", lambda *_: 2),
        ("shortcuts", "slices", ZENO, slicing._Slicer, "_need", lambda *_: None),
        ("provers", "invariants", FAULT, Prover, "refutes", lambda *_: True),
        ("verdicts", "check", TIE, Origins, "may_tie", lambda *_, **__: False),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isidentifier() else "",
)
def test_an_unsound_analysis_is_noticed(name, trial, text, owner, method, unsound, monkeypatch):
    case, campaign = Case(GATED + text, secret={"k": 7919}), only(name, trial)
    assert examine(campaign, case).failures == []
    monkeypatch.setattr(owner, method, unsound)
    failures = examine(campaign, case).failures
    assert failures
    assert not any("internal error" in failure for failure in failures)


def test_a_failing_model_is_kept_with_its_secret_and_sets_the_exit_code(tmp_path, capsys):
    def fails(_case, tested):
        tested["claims"] += 1
        yield "wrong"

    seed = next(seed for seed in range(50) if (case := cases.from_seed(seed, "language")).secret and case.pins)
    assert main(Campaign("strict", {"trial": fails}), ["--seeds", f"{seed}:{seed + 1}", "--keep", str(tmp_path)]) == 1
    assert f"seed {seed}: trial: wrong" in capsys.readouterr().out
    kept = cases.from_file(tmp_path / f"strict-language-{seed}" / "model.cspec")
    assert (kept.secret.keys(), kept.pins.keys()) == (case.secret.keys(), case.pins.keys())


def test_a_trial_that_never_ends_is_counted_apart():
    def endless(_case, tested):
        while True:
            tested["rounds"] += 1

    outcome = examine(Campaign("endless", {"trial": endless}), None, limit=0.05)
    assert (outcome.failures, outcome.out_of_time) == ([], {"trial": 1})


def test_a_process_that_dies_is_a_failure_of_its_seed(tmp_path, capsys):
    campaign = Campaign("fatal", {"trial": lambda *_: os._exit(7)})
    assert main(campaign, ["--seeds", "0:2", "--keep", str(tmp_path)]) == 1
    assert "seed 1: the process died: exit code 7" in capsys.readouterr().out

"""A seeded share of the campaign on conversions, and that its trials can fail."""

from dataclasses import replace

import pytest

from csanalyzer.analysis.equiv.result import Equivalence
from csanalyzer.engine.stepper import Stepper
from tests.campaigns import conversions, conversions_equiv
from tests.campaigns.conversions_runs import Subject
from tests.campaigns.driver import examine
from tests.generator import Case, generate

GATED = Case(
    """model gated
    input k: int = 0
    x: int = 0
    event initialization { schedule(a, 1)  schedule(b, 1) }
    event a { x += if 7 * k == 55433 then 20 else 1 }
    event b { x += 3 }
    report r = x
    """,
    secret={"k": 7919},
)


def failures(case, *trials):
    campaign = replace(conversions.CAMPAIGN, trials={name: conversions.TRIALS[name] for name in trials})
    return examine(campaign, case).failures


@pytest.mark.campaign
@pytest.mark.parametrize("family", ["stops", "processes", "modules", "flows"])
def test_all_trials_pass_on_a_model_of_each_family(family):
    outcome = examine(conversions.CAMPAIGN, generate(1, family=family, without=["bodiless"]))
    assert outcome.failures == []
    assert outcome.tested["runs of the devs program"] > 0


@pytest.mark.campaign(keep=1)
@pytest.mark.parametrize("seed", range(15))
def test_the_trials_that_need_no_proof_pass(seed):
    assert failures(generate(seed), "fmt", "twins", "engines", "cs") == []


@pytest.mark.parametrize("target", ["event", "python"])
def test_a_conversion_that_is_wrong_behind_the_gate_fails(target, monkeypatch):
    assert failures(GATED, target) == []
    converted = Subject.converted
    monkeypatch.setattr(Subject, "converted", lambda *args: converted(*args).replace("55433", "55434"))
    assert failures(GATED, target)[0].startswith(f"{target}: gives r = 4, not 23")


def test_a_wrong_proof_of_equiv_fails(monkeypatch):
    monkeypatch.setattr(conversions_equiv, "variant", lambda case, _: replace(case, text=case.text.replace("20", "21")))
    assert failures(GATED, "variants") == []
    monkeypatch.setattr(conversions_equiv, "compare_models", lambda *_: Equivalence("proved", "by decree", ("", "")))
    assert "proved the same (by decree)" in failures(GATED, "variants")[0]


def test_a_stepper_that_takes_another_order_fails(monkeypatch):
    assert failures(GATED, "engines") == []
    advance = Stepper.advance
    monkeypatch.setattr(Stepper, "advance", lambda self, at, _, source: advance(self, at, at.choices[-1], source))
    assert "the exact stepper takes `b`" in failures(GATED, "engines")[0]


def test_a_program_that_never_ends_fails(monkeypatch):
    monkeypatch.setattr(Subject, "converted", lambda *_: "while True: pass")
    monkeypatch.setattr(conversions, "_HANG", 0)
    campaign = replace(conversions.CAMPAIGN, trials={"python": conversions.TRIALS["python"]})
    assert "ends by a hang" in examine(campaign, GATED, limit=1).failures[0]

"""csanalyzer against the oracle, on random models.

To see a failing model: python -m tests.oracle.campaign --show SEED [--open-ended]
"""

import random

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.oracle import product, trial
from tests.oracle.compare import wrong_verdicts
from tests.oracle.explore import explore
from tests.oracle.generate import generate

pytestmark = pytest.mark.campaign
seeds = given(seed=st.integers(0, 10**6))
families = pytest.mark.parametrize("open_ended", [False, True], ids=["finite", "open-ended"])


def examples(count):
    # A smaller seed is no simpler a model, so shrinking would only cost time.
    return settings(max_examples=count, derandomize=True, deadline=None, phases=[Phase.generate])


@families
@pytest.mark.parametrize("exploring", [True, False], ids=["exploring", "proofs-only"])
@examples(4)
@seeds
def test_no_verdict_is_wrong(open_ended, exploring, seed):
    model = generate(random.Random(seed), open_ended)
    assert wrong_verdicts(model, product.findings(model.text, exploring)) == [], model.text


@families
@examples(4)
@seeds
def test_the_graph_has_every_edge_that_happens(open_ended, seed):
    model = generate(random.Random(seed), open_ended)
    assert trial.check_graph(model, explore(model, steps=1500)) == [], model.text


@examples(80)
@seeds
def test_run_takes_the_documented_order(seed):
    model = generate(random.Random(seed))
    assert trial.check_run(model) == [], model.text


@families
@examples(4)
@seeds
def test_the_event_view_runs_alike(open_ended, seed):
    model = generate(random.Random(seed), open_ended)
    assert trial.check_conversion(model) == [], model.text


@families
@examples(3)
@seeds
def test_the_means_for_large_models_are_never_wrong(open_ended, seed):
    model = generate(random.Random(seed), open_ended)
    with product.as_if_large():
        assert wrong_verdicts(model, product.findings(model.text, explore=False)) == [], model.text
        assert trial.check_conversion(model) == [], model.text

"""Strategies that few models need. `make bench BENCH=strategies` tries all of them."""

import pytest

from tests.support.helpers import verdicts
from tests.support.strategies import NEEDS, without


@pytest.mark.slow(keep=["full exploration", "symbolic paths"])
@pytest.mark.parametrize("name", NEEDS)
def test_a_strategy_answers_what_no_other_does(name):
    def undecided():
        return [status for _, status in verdicts(NEEDS[name], effort="quick")].count("undecided")

    with without(name):
        before = undecided()
    assert undecided() < before

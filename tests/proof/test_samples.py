"""A sampled state is read only in part where that is quicker. No proof may rest on such a reading."""

import pytest

import csanalyzer
from csanalyzer.analysis.budget import EFFORTS
from csanalyzer.engine.compiler import compile_model
from csanalyzer.engine.stepper import Stepper
from csanalyzer.proof.termination.futures import Future

FLAGS = """
model flags
flag[1..LAST]: bool
k: int = 0
cluster initialization when initialization { for i in 1..LAST { flag[i] = i == SET }  setalarm(tick, 1) }
tick: signal
"""


def flags(last, set_, rest):
    return csanalyzer.loads((FLAGS + rest).replace("LAST", str(last)).replace("SET", str(set_)))


@pytest.mark.parametrize(("last", "set_", "never"), [(30, 0, True), (30, 29, False), (2100, 2050, False)])
def test_a_cluster_is_stuck_only_if_no_index_lets_it_run(last, set_, never):
    rest = """
    cluster count_up when tick { k += 1  setalarm(tick, 1) }
    cluster go when k >= 100000 and (for some i in 1..LAST: flag[i]) { k = 0 }
    """
    model, budget = flags(last, set_, rest), EFFORTS["quick"]
    stepper = Stepper(compile_model(model))
    stepper.configure({})
    future = Future(model, {}, [stepper.start(lambda _: None)], budget.query, budget.rounds)
    assert future.never_runs("go") == never


def test_a_test_that_holds_at_a_late_index_is_not_blamed_for_a_dead_cluster():
    rest = """
    cluster go when (for some i in 1..LAST: flag[i]) and k == 1 { k = 2 }
    cluster end when k == 0 { stop }
    """
    [found] = csanalyzer.check(flags(2100, 2050, rest), select=["unreachable-cluster"], effort="quick").findings
    assert "`k == 1`" in found.message
    assert "flag" not in found.message

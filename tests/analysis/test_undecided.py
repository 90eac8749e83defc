"""What is neither proved nor witnessed must say so."""

import dataclasses
import os
import subprocess
import sys

import pytest

import csanalyzer
from csanalyzer.analysis.budget import EFFORTS
from csanalyzer.linter.check import check_model
from tests.support.helpers import CASES, only, verdicts

START = "cluster initialization when initialization"


def test_a_nonlinear_question_is_undecided_until_the_input_is_pinned():
    text = f"model m\ninput n: pos int = 5\ninput k: pos int = 2\n{START} {{ assert(n * n != 2 * k * k) }}"
    found = only(text, "invariant-violated", effort="quick")
    assert (found.status, "--set n=5" in found.hint) == ("undecided", True)
    assert verdicts(text, inputs={"n": 5, "k": 2}) == []


def test_a_function_without_a_body_is_any_function_of_its_type():
    text = "model m function travel(d: int): %s event initialization { schedule(go, travel(1)) } event go { }"
    assert verdicts(text % "pos real") == []
    found = only(text % "real", "negative-delay", effort="quick")
    assert (found.status, "`travel`" in found.hint) == ("undecided", True)


def test_a_fault_beyond_the_search_is_not_passed_over():
    text = f"""model m
    n: 0..1000000000 = 0
    tick: signal
    {START} {{ setalarm(tick, 1) }}
    cluster tick when tick {{ n += 1; setalarm(tick, 1) }}"""
    assert verdicts(text, effort="quick") == [("out-of-range", "undecided")]


def test_rounding_of_irrational_numbers_is_no_evidence():
    text = f"model m {START} {{ assert(sqrt(2) * sqrt(2) == 2) }}"
    assert verdicts(text, effort="quick") == [("invariant-violated", "undecided")]


@pytest.mark.parametrize("name", ["small_board", "reorder", "one_tug", "lost_last_job"])
def test_with_no_budget_a_fault_is_still_not_called_absent(name):
    starved = dataclasses.replace(EFFORTS["quick"], steps=0, states=0, query=1, paths=0, spacer=1)
    rule = {"small_board": "out-of-range", "reorder": "invariant-violated", "one_tug": "order-dependent"}.get(
        name, "stall"
    )
    found = check_model(csanalyzer.load(CASES / "faults" / f"{name}.cspec"), starved)
    assert rule in {one.rule for one in found}
    assert "proved" not in {one.status for one in found}


def test_assumptions_that_nothing_meets_prove_nothing():
    with pytest.raises(csanalyzer.InvalidModel, match="no inputs fit"):
        verdicts(f"model m\ninput n: pos int = 1\nassume n < 0\n{START} {{ assert(false) }}")


@pytest.mark.slow
def test_results_do_not_depend_on_the_process():
    paths = [str(CASES / "faults" / f"{name}.cspec") for name in ("one_tug", "idle_watchdog", "small_board")]
    command = [sys.executable, "-m", "csanalyzer", "check", "--no-cache", "--format", "json", *paths]
    outputs = {
        subprocess.run(command, capture_output=True, env={**os.environ, "PYTHONHASHSEED": seed}).stdout for seed in "12"
    }
    assert [b"witnessed" in output for output in outputs] == [True]


LATE = """model m
k: int = 0
x: real = 0
y: real = 0
event initialization { schedule(tick, 1) }
event tick { k += 1 if k < 100000 { schedule(tick, 1) } else { %s } }
"""


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize(
    ("actions", "events"),
    [
        (
            "let d = negexp(1) for i in 1..k { y = max(y, d) } schedule(a, 1 + y - d) schedule(b, 1)",
            "event a { x = 1 } event b { x = 2 }",
        ),
        (
            "schedule(a, 1) schedule(b, 1)",
            "event a { x = uniform(0, 1) schedule(s, 0, x) } event b { x = 2 } "
            "event s(v: real) { if v == x { observe(o, 1) } } priority b > s",
        ),
    ],
    ids=["through a loop", "through an alarm"],
)
def test_a_draw_can_coincide_with_its_own_copy(actions, events):
    assert verdicts(LATE % actions + events, select=["order-dependent"], effort="quick") != []


def test_defaults_that_cannot_run_are_a_finding():
    assert verdicts(f"model m input p: pos int = 0 {START} {{ }}") == [("type-error", "proved")]


def test_a_step_of_quadratic_cost_on_a_huge_input_is_given_up():
    text = """model m
    input n: pos int = 15000
    event initialization { for i in 1..n { schedule(ring, i, i) } }
    event ring(i: 1..n) { }
    invariant once: for all i in 1..n: pending(ring, i) <= 1"""
    assert verdicts(text, effort="quick") == []


def test_pinned_inputs_that_break_a_nonlinear_assumption_prove_nothing():
    text = f"model m input n: pos int = 1 assume sqrt(n) < 3 {START} {{ assert(n < 50) }}"
    with pytest.raises(csanalyzer.Error, match="break `assume sqrt"):
        verdicts(text, inputs={"n": 100})


def test_a_number_that_is_squared_again_and_again_does_not_hang_the_search():
    text = """
    model squares
    input k: int = 1
    x: int = 2
    event initialization { schedule(a, 100) }
    event a { x = x * x  assert(x != 7 * k * k + 12345)  schedule(a, 100) }
    """
    assert verdicts(text, effort="quick") == [("invariant-violated", "undecided")]

"""Findings that ordinary runs would miss, and witnesses that people can read."""

from fractions import Fraction

import pytest

from tests.support.helpers import CASES, findings, only, verdicts

START = "cluster initialization when initialization"


def test_an_input_that_must_meet_an_equation():
    found = only(
        f"""model m
        input a: int = 1
        input b: int = 1
        tick: signal
        {START} {{ setalarm(tick, 1) }}
        cluster tick when tick {{ assert(3 * a + 7 * b != 1234 or a < 100) }}""",
        "invariant-violated",
    )
    inputs = found.witness.inputs
    assert 3 * inputs["a"] + 7 * inputs["b"] == 1234


def test_a_tie_that_needs_inputs_in_proportion():
    found = only(
        f"""model m
        input period: pos real = 1
        input at: pos real = 0.7
        x: int = 0
        one: signal
        other: signal
        {START} {{ setalarm(one, 7.3 * period + 0.11); setalarm(other, at) }}
        cluster one when one {{ x = 1 }}
        cluster other when other {{ x = 2 }}""",
        "order-dependent",
    )
    inputs = found.witness.inputs
    assert inputs["at"] == Fraction("7.3") * inputs["period"] + Fraction("0.11")


def test_a_draw_in_a_narrow_window_far_out_in_a_tail():
    text = f"model m {START} {{ let x = negexp(1); assert(2 * x < 1800 or 3 * x > 2700.03) }}"
    [[step]] = only(text, "invariant-violated").witness.runs
    assert 900 < step.draws[0] < Fraction("900.01")


@pytest.mark.slow
def test_a_fault_after_hundreds_of_steps():
    found = only(
        f"""model m
        waiting: 0..300 = 0
        arrival: signal
        service: signal
        {START} {{ setalarm(arrival, negexp(2)); setalarm(service, negexp(1)) }}
        cluster arrive when arrival {{ waiting += 1; setalarm(arrival, negexp(2)) }}
        cluster serve when service {{ waiting = max(0, waiting - 1); setalarm(service, negexp(1)) }}""",
        "out-of-range",
    )
    assert 302 <= len(found.witness.runs[0]) < 330


def test_a_witness_is_shortest_and_keeps_the_defaults_that_do():
    found = only((CASES / "faults" / "small_board.cspec").read_text(), "out-of-range")
    assert (found.witness.inputs, [step.cluster for step in found.witness.runs[0]]) == (
        {"n": 9},
        ["initialization", "fail"],
    )
    assert only((CASES / "faults" / "one_tug.cspec").read_text(), "order-dependent").witness.inputs == {"berths": 3}


def test_the_pair_that_is_the_cause_gets_the_blame():
    found = only(
        f"""model m
        x: int = 0
        y: int = 0
        go: signal
        {START} {{ setalarm(go, 1) }}
        cluster bystander when go {{ y += 1 }}
        cluster add when go {{ x += 1 }}
        cluster double when go {{ x = 2 * x }}""",
        "order-dependent",
    )
    assert (found.clusters, "`priority add > double`" in found.hint) == (("add", "double"), True)


TWO_TIMERS = f"""model m
x: int = 0
a: signal
b: signal
{START} {{ %s }}
cluster a when a {{ x = 1 }}
cluster b when b {{ x = 2 }}"""


@pytest.mark.parametrize(
    ("actions", "ties"),
    [
        ("setalarm(a, negexp(5)); setalarm(b, 5)", False),
        ("setalarm(a, uniform(1, 5)); setalarm(b, 5)", False),
        ("let d = negexp(5); setalarm(a, d); setalarm(b, d + 1)", False),
        ("let d = negexp(5); setalarm(a, d); setalarm(b, d)", True),
        ("setalarm(a, ceil(negexp(5))); setalarm(b, 5)", True),
        ("setalarm(a, max(0, normal(5, 3))); setalarm(b, 0)", True),
        ("setalarm(a, min(7, negexp(1))); setalarm(b, 7)", True),
        ("setalarm(a, 5 + 0 * negexp(1)); setalarm(b, 5)", True),
    ],
)
def test_continuous_draws_tie_only_when_rounded_clamped_or_cancelled(actions, ties):
    assert verdicts(TWO_TIMERS % actions, select=["order-dependent"]) == [("order-dependent", "witnessed")] * ties


def test_a_deadline_cancels_the_draw_behind_it():
    found = only(
        f"""model m
        x: int = 0
        wake: signal
        a: signal
        b: signal
        {START} {{ setalarm(wake, uniform(0, 4)); setalarm(b, 10) }}
        cluster wake when wake {{ setalarm(a, 10 - now) }}
        cluster a when a {{ x = 1 }}
        cluster b when b {{ x = 2 }}""",
        "order-dependent",
    )
    assert found.witness.runs[0][-1].time == 10


@pytest.mark.parametrize(
    ("body", "severity"),
    [
        ("n += 1; setalarm(again, 0)", "error"),
        ("if bernoulli(0.5) { setalarm(again, 0) }", "warning"),
        ("n += 1; if bernoulli(0.5) { setalarm(again, 0) }", "warning"),
        ("n = randint(1, 2); setalarm(again, 0)", "error"),
        ("while n == 0 { }", "error"),
    ],
)
def test_loops_that_hold_the_clock(body, severity):
    text = f"model m\nn: int = 0\nagain: signal\n{START} {{ setalarm(again, 1) }}\ncluster c when again {{ {body} }}"
    found = only(text, "zero-time-loop")
    assert (found.status, found.severity) == ("witnessed", severity)


def test_a_long_instant_is_no_loop():
    text = f"model m\ninput n: pos int = 5000\nx: int = 0\n{START} {{ }}\ncluster c when x < n {{ x += 1 }}"
    assert verdicts(text) == []


@pytest.mark.slow
def test_stuck_in_a_model_with_endless_states():
    found = only(
        f"""model m
        input servers: pos int = 2
        free: 0..servers = servers
        waiting: nonneg int = 0
        arrival: signal
        done: multi signal
        {START} {{ setalarm(arrival, negexp(1)) }}
        cluster arrive when arrival {{ waiting += 1; setalarm(arrival, negexp(1)) }}
        cluster serve when free > 0 and waiting > 0 {{ free -= 1; waiting -= 1; setalarm(done, negexp(1)) }}
        cluster finish when done {{ if bernoulli(0.99) {{ free += 1 }} }}
        live serve""",
        "stuck",
    )
    assert found.status == "witnessed"


def test_the_root_cause_comes_first():
    found = findings(
        f"""model m
        level: 0..5 = 0
        alarm: signal
        {START} {{ level = randint(0, 3) }}
        cluster evacuate when alarm {{ }}
        cluster warn when level > 1 and level > 4 {{ level = 0; setalarm(alarm, 1) }}"""
    )
    assert [(one.clusters, one.caused_by) for one in found] == [(("warn",), ()), (("evacuate",), ("warn",))]
    assert ("`level > 4` never holds" in found[0].message, found[0].notes) == (True, ("in every state: level <= 4",))


def test_a_time_out_is_dead_for_every_index_and_every_delay_allowed():
    found = only(
        """model m
        input n: pos int = 3
        input slowest: pos real = 4
        input limit: pos real = 5
        assume limit > slowest
        event initialization { for i in 1..n { schedule(send, negexp(1), i) } }
        event send(i: 1..n) { schedule(reply, uniform(0, slowest), i) schedule(timeout, limit, i) }
        event reply(i: 1..n) { cancel(timeout, i) schedule(send, 1, i) }
        event timeout(i: 1..n) { cancel(reply, i) schedule(send, 1, i) }""",
        "unreachable-cluster",
    )
    assert (found.status, found.clusters) == ("proved", ("timeout",))
    assert any("due(reply, i) < due(timeout, i)" in note for note in found.notes)

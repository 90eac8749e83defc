"""The oracle itself, on models whose answers are known. Nothing here uses csanalyzer."""

import json
import random
from fractions import Fraction
from pathlib import Path

import pytest

from tests.oracle.compare import wrong_verdicts
from tests.oracle.explore import RULES, explore
from tests.oracle.generate import generate
from tests.oracle.printer import show
from tests.oracle.reader import read
from tests.oracle.replay import BadWitness, replay
from tests.oracle.simulate import simulate

FAULTS = Path(__file__).parents[1] / "cases" / "faults"
EXPECTED = json.loads((FAULTS / "expected.json").read_text())
# Samples cannot show that something never happens, and they miss what needs rare inputs.
BEYOND_SAMPLING = {name for name, rule in EXPECTED.items() if rule == "unreachable-cluster"}
BEYOND_SAMPLING |= {"small_board", "unset_marker"}


def tiny(setup, rest=""):
    return read(
        f"""model tiny
        x: 0..3 = 0
        a: signal
        b: signal
        cluster initialization when initialization {{ {setup} }}
        {rest}"""
    )


def step(time, cluster, *draws):
    return {"time": time, "cluster": cluster, "args": [], "draws": list(draws)}


def finding(rule, *runs, **extra):
    witness = {"inputs": {}, "runs": list(runs), **extra}
    return {"rule": rule, "status": "witnessed", "line": 1, "clusters": [], "witness": witness}


START = step(0, "initialization")
TIE = "setalarm(a, 1) setalarm(b, 1)"
RACE = "cluster a when a { x = 1 } cluster b when b { x = 2 }"
TICK = "cluster a when a { x = min(3, x + 1) setalarm(a, 1) }"


@pytest.mark.parametrize(
    ("setup", "rest", "rules"),
    [
        ("setalarm(a, 1)", TICK, ""),
        (TIE, RACE, "order-dependent"),
        (TIE, RACE + " priority a > b", ""),
        (TIE, RACE + " cluster c when false { x = 0 } priority a > c priority c > b", "unreachable-cluster"),
        (TIE, "cluster a when a { x += randint(0, 1) } cluster b when b { x += randint(0, 1) }", ""),
        (TIE, "cluster a when a { observe(t, 1) } cluster b when b { observe(t, 2) }", ""),
        (TIE, "cluster a when a { x = 4 } cluster b when b { x = 5 }", "out-of-range"),
        (TIE, "cluster a when a { x = 1 } cluster b when b { stop }", "unreachable-cluster"),
        (TIE, "cluster a when a { x = 1 } cluster b when b and x == 1 { x = 2 }", ""),
        ("setalarm(a, 1)", "cluster a when a { setalarm(a, randint(0, 1)) }", "zero-time-loop"),
        ("setalarm(a, 1) setalarm(a, 2)", "cluster a when a { x = 1 }", "duplicate-alarm"),
        ("setalarm(a, 1) setalarm(a, 2)", "", ""),
        ("setalarm(a, 1) cancel(a) setalarm(a, 2)", "cluster a when a { x = 1 }", ""),
        ("setalarm(a, 1)", "cluster a when a { if bernoulli(0.5) { stop } }", "stall"),
        ("setalarm(a, n)", "input n: -1..1 = 1", "negative-delay"),
        ("setalarm(a, n)", "input n: -1..1 = 1 assume n >= 0", ""),
        ("x = y", "y: int", "uninitialized-read"),
        ("x = 1", "cluster c when x == 1 { x = 2 } invariant i: x != 1", ""),
        ("x = 1", "invariant i: x != 1", "invariant-violated"),
        ("x = 1", "report r = 1 / (x - 1)", "out-of-range"),
        ("setalarm(a, 1)", "cluster a when a { x = 1 } live a", "stuck"),
        ("setalarm(a, 1)", "cluster a when a { x = 1 } live a while x == 0", ""),
        ("setalarm(a, 1)", TICK + " cluster end when x == 2 { stop } live a", ""),
        ("if x == 0 { x = 1 }\nelse { x = 2 }", "", "dead-branch"),
    ],
)
def test_known_answers(setup, rest, rules):
    truth = explore(tiny(setup, rest))
    assert truth.complete
    assert truth.rules() == set(rules.split())


@pytest.mark.parametrize("name", sorted(set(EXPECTED) - BEYOND_SAMPLING))
def test_example_faults_are_seen_and_their_fixes_are_clean(name):
    assert EXPECTED[name] in explore(read((FAULTS / f"{name}.cspec").read_text()), 1500).rules()
    assert not explore(read((FAULTS / f"{name}.fixed.cspec").read_text()), 1500).rules()


def test_only_the_outermost_dead_block_counts():
    model = tiny("\nif x == 1 {\nif x == 2 { x = 3 }\n} else if x == 0 { x = 1 }\nelse { x = 2 }")
    assert explore(model).dead_branches() == {6, 9}


def test_edges():
    model = tiny("setalarm(a, 1)", "cluster a when a { x = 2 } cluster c when x > 0 { x -= 1 }")
    edges = {("initialization", "a", "delayed"), ("a", "c", "instant"), ("c", "c", "instant")}
    assert explore(model).edges == edges


def test_run_takes_alarms_in_the_order_of_setting():
    model = tiny("setalarm(b, 1) setalarm(a, 1)", RACE + " report last = x report level = timeavg(x)")
    assert simulate(model, 4) == ("exhausted", 4, {"last": 1, "level": Fraction(3, 4)})
    assert simulate(tiny("x = 1", "cluster c when x == 1 { x = 1 }"), 4).ended == "still"


def test_order_witness():
    runs = [START, step(1, "a"), step(1, "b")], [START, step(1, "b"), step(1, "a")]
    replay(tiny(TIE, RACE), finding("order-dependent", *runs))
    for rest, shown, reason in [
        (RACE + " priority a > b", runs, "legal"),
        (RACE.replace("2", "1"), runs, "alike"),
        (RACE, [run[:2] for run in runs], "breaks off"),
    ]:
        with pytest.raises(BadWitness, match=reason):
            replay(tiny(TIE, rest), finding("order-dependent", *shown))


def test_the_two_runs_share_their_draws():
    model = tiny(TIE, "cluster a when a { x = randint(1, 2) } cluster b when b { observe(t, 1) }")
    runs = [START, step(1, "a", 1), step(1, "b")], [START, step(1, "b"), step(1, "a", 2)]
    with pytest.raises(BadWitness, match="other run"):
        replay(model, finding("order-dependent", *runs))


def test_a_continuous_draw_ties_only_when_rounded():
    start = step(0, "initialization", 1.0)
    tie = finding("order-dependent", [start, step(1, "a"), step(1, "b")], [start, step(1, "b"), step(1, "a")])
    replay(tiny("setalarm(a, ceil(negexp(1))) setalarm(b, 1)", RACE), tie)
    with pytest.raises(BadWitness, match="coincidence"):
        replay(tiny("setalarm(a, negexp(1)) setalarm(b, 1)", RACE), tie)


@pytest.mark.parametrize(("draws", "reason"), [([3], "no fault"), ([5], "support"), ([], "too few")])
def test_fault_witness(draws, reason):
    model = tiny("x = randint(3, 4)")
    replay(model, finding("out-of-range", [step(0, "initialization", 4)]))
    with pytest.raises(BadWitness, match=reason):
        replay(model, finding("out-of-range", [step(0, "initialization", *draws)]))


def test_loop_witness():
    loop = finding("zero-time-loop", [START, step(0, "c")], loop=1)
    replay(tiny("x = 1", "y: int = 0 cluster c when y >= 0 { y += 1 }"), loop)
    with pytest.raises(BadWitness, match="round"):
        replay(tiny("x = 1", "y: int = 0 cluster c when y < 9 { y += 1 }"), loop)


def test_stuck_witness():
    model = tiny("setalarm(a, 1)", "cluster a when a { x = 1 } live a")
    replay(model, finding("stuck", [START, step(1, "a")]))
    with pytest.raises(BadWitness, match="can still run"):
        replay(model, finding("stuck", [START]))


def test_silence_and_false_proofs_are_wrong_but_undecided_is_not():
    model = tiny(TIE, RACE + " cluster c when x == 3 { x = 0 }")
    order = {"rule": "order-dependent", "status": "undecided", "line": 1, "clusters": []}
    dead = {"rule": "unreachable-cluster", "status": "proved", "line": 1, "clusters": ["c"]}
    assert wrong_verdicts(model, [order, dead]) == []
    assert len(wrong_verdicts(model, [])) == 2
    assert len(wrong_verdicts(model, [order, dead, dead | {"clusters": ["a"]}])) == 1


@pytest.mark.campaign
@pytest.mark.parametrize("open_ended", [False, True])
def test_generated_models_are_seeded_and_print_back(open_ended):
    for seed in range(12):
        model = generate(random.Random(seed), open_ended)
        assert show(model) == model.text == generate(random.Random(seed), open_ended).text


@pytest.mark.campaign
def test_every_rule_both_fires_and_stays_silent():
    verdicts = [explore(generate(random.Random(seed)), 300).rules() for seed in range(100)]
    for rule in RULES:
        assert 0 < sum(rule in rules for rules in verdicts) < 50, rule

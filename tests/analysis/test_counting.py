"""Each means of deciding on counters, alone, against a plain search of random nets."""

import os
from random import Random

import pytest

import csanalyzer
from csanalyzer.analysis.counting.markings import CounterOverflow
from csanalyzer.analysis.counting.reach import MEANS, Reach
from csanalyzer.frontend.nets.translation import load_net
from csanalyzer.model.counters import Counters
from tests.support.helpers import findings
from tests.support.nets import Arc, Net, live_transitions, random_net, written

SEEDS = range(int(os.environ.get("NET_SEEDS", "40")))
BY_NAME = {means.name: means for means in MEANS}


@pytest.fixture(scope="module")
def nets():
    drawn = [random_net(Random(seed)) for seed in SEEDS]
    return [(net, Counters(load_net(written(net), "n.pnml"), {}), *live_transitions(net)) for net in drawn]


def alone(counters, means, turns):
    reach = Reach(counters, 1_000_000)
    space = reach.space
    space.live = space.open = space.incidence.all  # as if the pairs had shown nothing
    space.repack(8)
    try:
        for _ in zip(range(turns), BY_NAME[means].search(space), strict=False):
            if not space.open:
                break
    except CounterOverflow:
        pass
    return reach


@pytest.mark.parametrize("means", BY_NAME)
def test_a_means_alone_is_never_wrong(nets, means):
    decided = 0
    for net, counters, live, complete in nets:
        assert counters.exact
        reach = alone(counters, means, 1 if means == "random walks" else 24)
        answers = {name: reach.runs(name) for name in net.transitions}
        assert not [name for name in live if answers[name] is False], net
        assert not complete or all(name in live for name, runs in answers.items() if runs), net
        decided += sum(runs is not None for runs in answers.values())
    assert decided > len(nets)


def test_together_they_decide_every_finite_net(nets):
    for net, counters, live, complete in nets:
        reach = Reach(counters, 1_000_000)
        reach.decide(net.transitions, 10**6)
        dead = {name for name in net.transitions if reach.runs(name) is False}
        assert dead == set(net.transitions) - live if complete else dead.isdisjoint(live), net


def net_of(tokens, **transitions):
    """Each transition as "inputs > outputs", a letter for each token."""
    arcs = [
        Arc(place, name, kind, side.count(place))
        for name, text in transitions.items()
        for kind, side in zip(("in", "out"), text.split(">"), strict=True)
        for place in dict.fromkeys(side.strip())
    ]
    places = {arc.place: tokens.get(arc.place, 0) for arc in arcs}
    return Counters(load_net(written(Net(places, list(transitions), arcs, {})), "n.pnml"), {})


def test_the_state_equation_bounds_a_count_too_large_to_search():
    counters = net_of({"a": 4_000_000_000}, move="a > b", back="b > a", grow="> c", few="bbbbb > bbbbb")
    counters.transitions[3].needs.update(dict.fromkeys(counters.transitions[3].needs, 4_000_000_001))
    reach = Reach(counters, 1_000_000)
    reach.decide(["few"], 10**7)
    assert (reach.runs("few"), reach.method("few")) == (False, "the state equation, with traps")


def test_without_the_state_equation_a_count_too_large_to_search_stays_open():
    counters = net_of({"a": 4_000_000_000}, move="a > b", all_="b > b")
    counters.transitions[1].needs.update(dict.fromkeys(counters.transitions[1].needs, 4_000_000_000))
    reach = Reach(counters, 1_000_000, [means for means in MEANS if means.name != "state equation"])
    reach.decide(["all_"], 10**7)
    assert reach.runs("all_") is None


def test_deciding_ends_when_no_means_is_left():
    reach = Reach(net_of({"a": 1}, move="a > b"), 1_000_000, [])
    reach.decide(["move"], 10**6)
    assert reach.runs("move") is None


def test_a_solution_of_the_state_equation_guides_a_run_too_long_to_walk():
    counters = net_of({"a": 4_000_000_000}, move="a > b", all_="b > b")
    counters.transitions[1].needs.update(dict.fromkeys(counters.transitions[1].needs, 4_000_000_000))
    reach = Reach(counters, 1_000_000)
    reach.decide(["all_"], 10**7)
    assert reach.runs("all_") is True


def test_a_trap_proves_mutual_exclusion_where_the_equation_alone_cannot():
    # Each side enters only while it sees the other idle, which changes no count.
    counters = net_of({"a": 1, "c": 1}, enter="ac > bc", leave="b > a", come="ca > da", go="d > c", both="bd > bd")
    assert alone(counters, "state equation", 50).runs("both") is False


def test_counting_proves_a_cluster_dead_in_a_model_that_is_no_net():
    text = """
    model stock
    shelf: nonneg int = 7
    state: {idle, busy} = idle
    crates: queue of real
    done: signal
    cluster initialization when initialization { }
    cluster pack when state == idle and shelf >= 3 { shelf -= 3; state = busy; setalarm(done, negexp(1)) }
    cluster packed when done { insert(crates, now); state = idle }
    cluster ship when length(crates) >= 3 { remove(crates) }
    """
    counters = Counters(csanalyzer.loads(text), {})
    reach = Reach(counters, 1_000_000)
    reach.decide(["pack", "packed", "ship"], 10**6)
    assert not counters.exact
    assert [reach.runs(name) for name in ("pack", "packed", "ship")] == [None, None, False]


@pytest.mark.parametrize(
    ("declarations", "action"),
    [
        ("x: int = 0", "x -= 2"),
        ("x: int = 0", "x = x * 2 - 2"),
        ("x: int = 0", "for i in 1..2 { x -= 1 }"),
        ("input k: int = 0\nx: int = k", "x += 0"),
        ("x: -2..0 = 0", "x = randint(-2, 0)"),
    ],
)
def test_what_counters_cannot_follow_is_not_called_dead(declarations, action):
    text = f"""
    model m
    {declarations}
    first: bool = true
    cluster initialization when initialization {{ }}
    cluster once when first {{ first = false; {action} }}
    cluster low when x == -2 and not first {{ x = 0 }}
    """
    counters = Counters(csanalyzer.loads(text), {})
    reach = Reach(counters, 1_000_000)
    reach.decide(["low"], 10**6)
    assert reach.runs("low") is None
    assert findings(text, select=["unreachable-cluster"]) == ()


@pytest.mark.parametrize(
    "extra", ["priority a > b", "cluster end when x == 1 { stop }"], ids=["outranked", "after a stop"]
)
def test_counters_that_ignore_the_order_do_not_show_that_a_cluster_runs(extra):
    text = f"""
    model m
    x: 0..1 = 1
    cluster initialization when initialization {{ }}
    cluster a when x == 1 {{ x = 0 }}
    cluster b when x == 1 {{ x = 0 }}
    {extra}
    """
    dead = [found.clusters for found in findings(text, select=["unreachable-cluster"]) if found.status == "proved"]
    assert ("b",) in dead


def test_an_initialization_that_reads_an_unset_count_is_not_taken_for_faultless():
    text = "model m\nx: nonneg int\ncluster initialization when initialization { x += 1; x = 2 }"
    assert [found.status for found in findings(text, select=["uninitialized-read"])] == ["witnessed"]


@pytest.mark.parametrize("constant", ["k: 0..1 = 2 + 3", "k: nonneg int = -1"])
def test_a_constant_outside_its_type_is_found_though_all_else_is_counters(constant):
    text = f"model m\nconst {constant}\ncluster initialization when initialization {{ }}"
    assert [found.status for found in findings(text, select=["out-of-range"])] == ["witnessed"]

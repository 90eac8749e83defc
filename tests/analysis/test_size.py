"""What a question does not depend on must not decide whether it is answered, nor ever how."""

from dataclasses import replace

import pytest

import csanalyzer
from csanalyzer.analysis.budget import EFFORTS
from csanalyzer.linter.check import check_model
from csanalyzer.model.influence import Cones, steering_attributes
from csanalyzer.model.size import is_large, relevant_attributes, relevant_inputs, size_of
from csanalyzer.rules.registry import choose_rules
from tests.support.padding import DOOR, each, with_onlookers


def verdicts(text):
    budget = replace(EFFORTS["quick"], whole=0)
    found = check_model(csanalyzer.loads(text), budget, choose_rules(None, ["unused-attribute"]))
    return [(one.rule, one.status) for one in found]


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize(
    "text",
    [
        DOOR,
        DOOR + each(370, "u#: int = #"),
        DOOR + each(150, "input u#: pos int = 1"),
        DOOR.replace("looks += 1", "looks += 1\n" + each(160, "u# += 1")) + each(160, "u#: nonneg int = 0"),
    ],
    ids=["plain", "unused attributes", "unused inputs", "counts that steer nothing"],
)
def test_what_nothing_depends_on_leaves_a_model_small_and_proved(text):
    assert size_of(csanalyzer.loads(text)) == 4
    assert verdicts(text) == []


def test_attributes_that_steer_make_a_model_large():
    text = DOOR.replace("looks += 1", each(160, "u# = not u#  if u# { looks += 1 }")) + each(160, "u#: bool = false")
    assert is_large(csanalyzer.loads(text))


def test_a_fault_in_an_attribute_that_nothing_reads_is_still_found():
    assert verdicts(DOOR + each(370, "u#: int = #") + "input n: int = 1\nodd: nonneg int = n") == [
        ("out-of-range", "witnessed")
    ]


@pytest.mark.slow
def test_a_small_part_of_a_large_model_is_proved_in_its_cone():
    assert is_large(csanalyzer.loads(with_onlookers(DOOR)))
    assert verdicts(with_onlookers(DOOR)) == []


def test_a_cone_does_not_hide_what_a_distant_cluster_does():
    slam = "event t0 { if 7 * k == 55433 { is_open = false }"
    text = with_onlookers(DOOR).replace("event t0 {", slam) + "input k: int = 1"
    assert "invariant-violated" in dict(verdicts(text))


def test_a_dead_cluster_names_its_cone_as_the_proof():
    text = with_onlookers(
        DOOR.replace("assert(is_open)", "if not is_open { schedule(knock, 1) }") + "event knock { }\n"
    )
    budget = replace(EFFORTS["quick"], whole=0)
    [found] = check_model(csanalyzer.loads(text), budget, choose_rules(["unreachable-cluster"]))
    assert (found.clusters, found.status) == (("knock",), "proved")
    assert "proved by analysing the clusters on which it depends" in found.notes


SHOP = """
model shop
input unused: int = 0
input most: pos int = 3
waiting: nonneg int = 0
source: int = 1
arrived: nonneg int = 0
seen: nonneg int = 0
divisor: int = 1
idle: int = 0
event initialization { schedule(arrive, 1)  schedule(sample, 5) }
event arrive { waiting = abs(source)  arrived += 1  schedule(arrive, 2) }
cluster serve when waiting > most { waiting = 0 }
event sample { if waiting > 0 { seen += 1 }  schedule(sample, 5) }
report share = seen / divisor
"""


def test_what_steers_and_what_is_relevant():
    model = csanalyzer.loads(SHOP)
    assert steering_attributes(model) == {"waiting", "source", "divisor", "seen"}
    assert relevant_attributes(model) == {"waiting", "source", "divisor", "seen", "arrived"}
    assert relevant_inputs(model, relevant_attributes(model)) == {"most"}


def test_a_cone_has_those_who_act_and_not_those_who_look_on():
    cones = Cones(csanalyzer.loads(SHOP))
    assert cones.of(["serve"], (), 10) == {"initialization", "arrive", "serve"}
    assert cones.of(["sample"], (), 10) == {"initialization", "arrive", "serve", "sample"}
    assert cones.of(["sample"], (), 3) is None

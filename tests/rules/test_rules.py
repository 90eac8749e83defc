"""Each rule's own examples, and the page that is made of them."""

import pytest

import csanalyzer
from csanalyzer.output.results import rules_page
from csanalyzer.rules.registry import all_rules
from tests.support.helpers import ROOT, verdicts

RULES = all_rules()


def test_all_rules_of_the_interface_exist():
    named = (
        "dead-branch duplicate-alarm invariant-violated name-error negative-delay order-dependent out-of-range "
        "stall stuck syntax-error type-error uninitialized-read unreachable-cluster unused-attribute "
        "unused-signal zero-time-loop"
    )
    assert set(named.split()) <= set(RULES)


@pytest.mark.parametrize("name", RULES)
def test_the_bad_example_breaks_that_rule_alone(name):
    try:
        found = csanalyzer.check(csanalyzer.loads(RULES[name].bad)).findings
    except csanalyzer.InvalidModel as invalid:
        found = invalid.diagnostics
    assert {(one.rule, one.status == "undecided") for one in found} == {(name, False)}


@pytest.mark.parametrize("name", RULES)
def test_the_good_example_is_clean(name):
    assert verdicts(RULES[name].good) == []


def test_the_rules_page_is_current():
    assert (ROOT / "docs" / "rules.md").read_text() == rules_page(RULES.values()) + "\n", "run `make docs`"

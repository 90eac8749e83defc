"""Small models on which one part of lowering or of the analysis once gave a wrong answer."""

import pytest

import csanalyzer
from tests.support.helpers import CASES

MENDED = CASES / "mended"
FAULT, DEAD = ("out-of-range", "witnessed"), ("unreachable-cluster", "proved")
# What `check` finds, how a run until time 20 ends, and its reports.
CHECKED = {
    "enum_guard": ([], "exhausted", {"r": 0}),
    "field_assign_captured": ([("dead-branch", "proved")], "exhausted", {}),
    "for_mixed": ([FAULT, DEAD], "fault", {"r": None}),
    "for_named": ([], "exhausted", {"r": 6}),
    "key_admit": ([DEAD, FAULT], "fault", {}),
    "length_not_constant": ([], "exhausted", {"r": 2}),
    "let_widen_symbol": ([FAULT], "exhausted", {}),
    "live_invariant_stop": ([], "stop", {}),
    "live_pending_stop": ([("stuck", "witnessed")], "until", {}),
    "orders_first_support": ([("order-dependent", "witnessed")], "exhausted", {"r": 0}),
    "origins_clock_leak": ([("order-dependent", "witnessed")], "exhausted", {"r": 2}),
    "start_cmp": ([("order-dependent", "witnessed")], "exhausted", {"r": 2}),
    "start_curved": ([("order-dependent", "witnessed")], "exhausted", {"r": 2}),
    "start_repeats_draw": ([], "exhausted", {}),
    "start_skips_argument": ([FAULT], "exhausted", {}),
    "start_symbol": ([], "exhausted", {}),
    "trap_types": ([], "exhausted", {"r": 7}),
}
# Each is compared with NAME_b. True if the two are the same.
COMPARED = {
    "equiv_flow_rate": False,
    "equiv_flow_stale": True,
    "equiv_index_order": True,
    "equiv_shared_unknown": False,
    "equiv_tally_stream": False,
}


def load(name):
    return csanalyzer.load(MENDED / f"{name}.cspec")


def test_every_case_is_tried():
    tried = {*CHECKED, *COMPARED, *(f"{name}_b" for name in COMPARED), "let_widen", "pump_reads_local_queue"}
    assert {path.stem for path in MENDED.iterdir()} == tried


@pytest.mark.parametrize("name", CHECKED)
def test_check_and_run(name):
    model = load(name)
    findings, result = csanalyzer.check(model, effort="quick").findings, csanalyzer.run(model, until=20)
    assert ([(found.rule, found.status) for found in findings], result.ended, result.reports) == CHECKED[name]


@pytest.mark.parametrize("name", COMPARED)
def test_equiv_refutes_only_what_differs(name):
    verdict = csanalyzer.equiv(load(name), load(f"{name}_b"), effort="quick").verdict
    assert (verdict != "refuted") == COMPARED[name]


def test_a_let_is_as_wide_as_the_one_that_it_copies():
    with pytest.raises(csanalyzer.InvalidModel, match="`b` is a real, but `x` needs an integer"):
        load("let_widen")


def test_a_step_that_tests_a_local_queue_is_not_pumped():
    assert csanalyzer.info(load("pump_reads_local_queue"), effort="quick").finite.answer == "yes"

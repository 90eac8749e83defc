"""Models that once got a wrong verdict, a wrong conversion or a crash. The first line of each says what is right."""

import pytest

import csanalyzer
from tests.campaigns.programs import TARGETS, execute
from tests.support.helpers import CASES

WRONG = CASES / "wrong"
SECRET = {"k": 7919}
REPORTS = {
    "convert_builtin_case": {"r": 23},
    "convert_event_named_first": {"m_g": 3},
    "convert_mixed_stop": {"r": 1},
    "convert_param_hides_input": {"r": 6},
    "convert_param_order_lost": {"r": 21},
    "convert_pow_type": {"r": 3**40 % 10},
    "convert_user_max": {"r": 2},
    "devs_double_coupling": {"b_g": 2},
    "devs_length_after_emit": {"r": 1},
    "sum_bound_run_crash": {"r": 0},
    "sum_by_python_version": {"total": 0.9999999999999999, "hit": 0},
}
VERDICTS = {
    "internal_error_bodiless_const": ("out-of-range", "undecided"),
    "live_zeno_in_sum": ("stuck", "undecided"),
    "origins_discrete_hides_tie": ("order-dependent", "witnessed"),
    "sum_bound_counters": ("out-of-range", "undecided"),  # its run would be half a million steps long
    "sum_bound_fault_unseen": ("out-of-range", "witnessed"),
}
UNEQUAL = ("equiv_function_in_type", "equiv_skipped_draw")


def load(name):
    return csanalyzer.load(WRONG / f"{name}.cspec")


def test_every_case_is_tried():
    tried = {*REPORTS, *VERDICTS, *UNEQUAL, *(f"{name}_b" for name in UNEQUAL)}
    assert {path.stem for path in WRONG.iterdir()} == tried


@pytest.mark.parametrize("name", REPORTS)
def test_run_and_every_conversion_give_the_right_reports(name):
    model, right = load(name), REPORTS[name]
    assert csanalyzer.run(model).reports == right
    for view in ("cs", "event", "activity", "process"):
        assert csanalyzer.run(csanalyzer.loads(csanalyzer.convert(model, view, effort="quick").text)).reports == right
    for target in TARGETS:
        status, printed = execute(csanalyzer.convert(model, target, effort="quick").text)
        assert (status, printed["reports"]) == (0, right), target


@pytest.mark.parametrize("name", VERDICTS)
def test_check_is_not_silent(name):
    findings = csanalyzer.check(load(name), effort="quick").findings
    assert [(found.rule, found.status) for found in findings] == [VERDICTS[name]]


@pytest.mark.parametrize("name", UNEQUAL)
def test_unequal_models_are_refuted(name):
    a, b = load(name), load(f"{name}_b")
    assert csanalyzer.equiv(a, b, effort="quick").verdict == "refuted"
    assert csanalyzer.equiv(a, b, effort="quick", inputs=SECRET).verdict == "refuted"

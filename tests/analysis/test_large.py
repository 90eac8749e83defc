"""Models with too many clusters to be proved as a whole."""

from dataclasses import replace

import pytest

import csanalyzer
from csanalyzer.analysis.budget import EFFORTS
from csanalyzer.linter.check import check_model
from csanalyzer.model.size import LARGE
from tests.support.lines import line

STATIONS = LARGE // 3 + 1


def by_parts(text):
    return check_model(csanalyzer.loads(text), replace(EFFORTS["quick"], whole=0))


def changed(text, old, new):
    assert old in text
    return text.replace(old, new)


@pytest.mark.parametrize(
    "options",
    [
        {"stop": True},
        {"ring": True, "flags": True, "stop": True},
        {"ring": True, "loaded": True, "delay": "2", "stop": True},
    ],
    ids=["line", "ring that cannot stall", "ring whose alarms all tie"],
)
def test_lines_and_rings_are_proved_part_by_part(options):
    assert by_parts(line(STATIONS, **options)) == ()


@pytest.mark.slow
def test_the_end_of_a_long_line_is_proved_live_unless_the_arrivals_can_end():
    text = line(STATIONS) + f"live pass{STATIONS - 1}"
    assert by_parts(text) == ()
    text = changed(text, "; setalarm(arrival, negexp(2))", "; if bernoulli(0.5) { setalarm(arrival, negexp(2)) }")
    assert [found.rule for found in by_parts(text)] == ["stuck"]


@pytest.mark.parametrize(
    ("old", "new", "rule", "cluster"),
    [
        ("s5 == blocked and b6 < cap", "s5 == blocked and b6 <= cap", "out-of-range", "pass5"),
        ("b5 -= 1; s5 = busy", "b5 -= 1", "duplicate-alarm", "start5"),
        ("s9 == idle and b9 > 0", "s9 == idle and b9 > cap", "unreachable-cluster", "start9"),
    ],
)
def test_a_fault_in_the_middle_is_not_proved_away(old, new, rule, cluster):
    model = csanalyzer.loads(changed(line(STATIONS), old, new))
    found = csanalyzer.check(model, select=[rule], effort="quick").findings
    assert (cluster,) in [one.clusters for one in found if one.status != "undecided"]


def order_findings(text):
    return csanalyzer.check(csanalyzer.loads(text), select=["order-dependent"], effort="quick").findings


@pytest.mark.slow
def test_a_stop_makes_distant_clusters_depend_on_their_order():
    # The last station's pass ends the run while the one before it could still count its own.
    text = changed(line(STATIONS, ring=True, loaded=True, stop=True, delay="1"), "jobs: pos int = 3", "jobs: 1..1 = 1")
    assert any(one.status == "witnessed" for one in order_findings(text + "report level = b4\n"))


def test_alarms_that_tie_and_race_are_found():
    text = changed(line(STATIONS, ring=True, loaded=True, delay="2"), "{ s3 = blocked }", "{ s3 = blocked; last = 3 }")
    text = changed(text, "{ s11 = blocked }", "{ s11 = blocked; last = 11 }") + "last: int = 0\nreport who = last\n"
    assert any(one.status == "witnessed" for one in order_findings(text))


@pytest.mark.parametrize(
    "extra",
    ["", "invariant drained: s1 != idle or b1 == 0\npriority pass3 > start1\nreport mean = timeavg(b1)"],
    ids=["plain", "with an invariant and a priority"],
)
def test_the_event_view_of_a_long_line_grows_with_it_and_runs_alike(extra):
    model = csanalyzer.loads(line(STATIONS + 6) + extra)
    text = csanalyzer.convert(model, "event").text
    assert "cluster " not in text
    assert text.count("b7 -= 1") == 1
    assert csanalyzer.run(csanalyzer.loads(text), until=200) == csanalyzer.run(model, until=200)


def test_a_stop_after_many_jobs_is_reached():
    text = changed(line(STATIONS, stop=True), "input jobs: pos int = 3", "const jobs = 100")
    assert csanalyzer.check(csanalyzer.loads(text), select=["unreachable-cluster"], effort="quick").findings == ()

"""The machine repairman of Overstreet and Nance (2004), for every number of machines."""

import json
import re

import pytest

import csanalyzer
from tests.support.helpers import CASES, SPECS, verdicts

SOURCE = (SPECS / "machine_repairman.cspec").read_text()
FIGURE_8 = """\
event end_repair(i: Machine) {
  schedule(failure, negexp(meanUptime), i)
  failed[i] = false
  numRepairs += 1
  if numRepairs > maxRepairs {
    stop
  }
  if for all j in Machine: not failed[j] {
    schedule(arrive_idle, travelTime(location, idle))
  } else {
    let target = closestFailedMach()
    schedule(begin_repair, travelTime(location, target), target)
  }
  status = travel
}"""


def end_repair(text):
    return re.search(r"event end_repair.*?\n}", text, re.DOTALL)[0]


def events(source, **options):
    return csanalyzer.convert(csanalyzer.loads(source), "event", **options)


@pytest.fixture(scope="module")
def simplified():
    return events(SOURCE)


def test_the_graph_is_that_of_figures_3_to_6():
    expected = json.loads((CASES / "repairman_graph.json").read_text())
    graph = csanalyzer.graph(csanalyzer.loads(SOURCE))
    assert sorted(graph.edges(data="kind")) == sorted((e["from"], e["to"], e["kind"]) for e in expected["edges"])
    assert graph.graph["views"] == expected["views"]


def test_it_checks_clean_for_all_inputs():
    assert verdicts(SOURCE) == []


def test_the_unsimplified_event_is_figure_7():
    heads = re.findall(r"^  (while .*) \{$", end_repair(events(SOURCE, simplify=False).text), re.MULTILINE)
    assert heads == [
        "while numRepairs > maxRepairs",
        "while (for all j in Machine: not failed[j]) and status == avail and location != idle",
        "while status == avail and (for some j in Machine: failed[j])",
    ]


def test_the_simplified_event_is_figure_8(simplified):
    assert end_repair(simplified.text) == FIGURE_8


def test_the_step_that_needs_a_prover_names_its_invariant(simplified):
    [step] = [one for one in simplified.rewrites if "`location != idle`" in one.what]
    assert (step.where, "an invariant settles it" in step.what) == ("end_repair", True)
    assert any("pending(endRepair)" in fact for fact in step.facts)


@pytest.mark.parametrize("inputs", [{"n": 1}, {"n": 9, "maxRepairs": 200}])
def test_the_event_view_gives_the_same_results(simplified, inputs):
    before, after = (
        csanalyzer.run(csanalyzer.loads(text), seed=3, inputs=inputs) for text in (SOURCE, simplified.text)
    )
    assert (before.ended, before) == ("stop", after)


@pytest.mark.slow(keep=["first machine"])
@pytest.mark.parametrize("where", ["i == 1", "i == 40"], ids=["first machine", "only with 40 machines"])
def test_the_location_test_stays_if_a_repair_can_happen_at_the_idle_spot(where):
    source = SOURCE.replace("location = i\n", f"location = if {where} then idle else i\n")
    assert "location != idle" in end_repair(events(source).text)


@pytest.mark.slow
def test_the_store_stays_if_a_report_reads_it():
    assert "status = avail" in end_repair(events(SOURCE + "report last_status = status\n").text)

"""Models with one known mistake each, their mended twins, and models that are right."""

import json

import pytest

import csanalyzer
from csanalyzer.output.timelines import play
from csanalyzer.project.recordings import read_recordings
from tests.support.helpers import CASES

EXPECTED = json.loads((CASES / "faults" / "expected.json").read_text())
CLEAN = sorted([*CASES.glob("faults/*.fixed.cspec"), *CASES.glob("clean/*.cspec")])


@pytest.mark.parametrize("name", EXPECTED)
def test_each_fault_gets_its_rule(name):
    model = csanalyzer.load(CASES / "faults" / f"{name}.cspec")
    result = csanalyzer.check(model, select=[EXPECTED[name]])
    [found] = result.findings
    assert found.status == ("proved" if found.rule == "unreachable-cluster" else "witnessed")
    if found.status == "witnessed":
        [saved] = read_recordings(json.dumps({"version": 1, "files": [result.to_json()]}), model, "findings")
        assert tuple(end.steps() for end in play(model, saved.witness)) == found.witness.runs


@pytest.mark.parametrize("path", CLEAN, ids=lambda path: path.stem)
def test_a_right_model_is_proved_so(path):
    assert csanalyzer.check(csanalyzer.load(path)).findings == ()

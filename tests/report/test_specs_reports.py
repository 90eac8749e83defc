"""Every model of specs/ is formatted and clean, and reports/ says what `make reports` would."""

import os
import re

import pytest

import csanalyzer
from csanalyzer.project.checker import Checker
from csanalyzer.project.examination import examine
from csanalyzer.report import contents
from csanalyzer.report.pages import Job, make_index, make_page
from tests.support.helpers import ROOT, SPECS
from tests.support.invoke import invoke

MODELS = sorted(SPECS.rglob("*.cspec"))
REPORTS = ROOT / "reports"
STALE = "out of date: run `make reports`"
# Their graphs and views take minutes in all.
COSTLY = re.compile("buffered_machine|.*job_shop.*|preemption|preemptive_repair|prey_patch")


def target(path):
    return path.relative_to(SPECS).with_suffix(".md")


def stored(name):
    return (REPORTS / name).read_text(encoding="utf-8")


def test_the_specs_are_formatted():
    assert invoke("fmt", "--check", SPECS).stdout == f"{len(MODELS)} files already formatted.\n"


def test_each_spec_has_a_page_and_a_line_in_the_index():
    names = {target(path).as_posix() for path in MODELS}
    assert {path.relative_to(REPORTS).as_posix() for path in REPORTS.rglob("*.*")} == {*names, "index.md"}, STALE
    assert sorted(re.findall(r"^\| \[.*?\]\((.*?)\)", stored("index.md"), re.MULTILINE)) == sorted(names), STALE


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_a_spec_is_clean_and_its_page_is_current(path, monkeypatch):
    checker = Checker()
    plan = checker.plan(path)
    file = checker.judge(examine(plan))
    assert (file.error, [found.message for found in file.findings], file.accepted) == (None, [], ())
    expected = stored(target(path))
    if COSTLY.fullmatch(path.stem) and not os.environ.get("ALL_REPORTS"):
        model = csanalyzer.load(path)
        monkeypatch.setattr("csanalyzer.report.pages.gather", lambda report, _: setattr(report, "name", model.name))
        clusters = csanalyzer.convert(model, "cs").text
        assert f"```cspec\n{clusters.removeprefix(contents.header(clusters))}```" in expected, STALE
        expected = expected.partition("\n## Kind of model")[0]
    page = make_page(Job(file, plan, checker.rules, SPECS, target(path)))
    assert not page.gaps
    assert page.text == expected, STALE
    assert make_index([page.entry], ".md").splitlines()[-1] in stored("index.md").splitlines(), STALE

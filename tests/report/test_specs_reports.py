"""Every model of specs/ is formatted and clean, and reports/ holds what `make reports` would write."""

import re

import pytest

from csanalyzer.project.checker import Checker
from csanalyzer.project.examination import examine
from csanalyzer.report.pages import Job, make_index, make_page
from tests.support.helpers import ROOT, SPECS
from tests.support.invoke import invoke

MODELS = sorted(SPECS.rglob("*.cspec"))
REPORTS = ROOT / "reports"
REPORTED = re.search(r"^REPORTED := (.*)", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE)[1].split()
STALE = "out of date: run `make reports`"
# These are checked, but get no page: their graphs and views take minutes in all.
COSTLY = re.compile("buffered_machine|.*job_shop.*|preemption|preemptive_repair|prey_patch")


def stored(name):
    return (REPORTS / name).read_text(encoding="utf-8")


def job_of_clean(path):
    """Asserts that `check --strict` finds nothing in the model, and returns the job that makes its page."""
    checker = Checker()
    plan = checker.plan(path)
    file = checker.judge(examine(plan))
    assert (file.error, [found.message for found in file.findings], file.accepted) == (None, [], ())
    return Job(file, plan, checker.rules, SPECS, path.relative_to(SPECS).with_suffix(".md"))


def test_the_specs_are_formatted():
    assert invoke("fmt", "--check", SPECS).stdout == f"{len(MODELS)} files already formatted.\n"


def test_each_reported_spec_has_a_page_and_a_line_in_the_index():
    names = [f"{name}.md" for name in REPORTED]
    assert {path.relative_to(REPORTS).as_posix() for path in REPORTS.rglob("*.*")} == {*names, "index.md"}, STALE
    assert re.findall(r"^\| \[.*?\]\((.*?)\)", stored("index.md"), re.MULTILINE) == names, STALE


@pytest.mark.slow(keep=["machine_repairman"])
@pytest.mark.parametrize("name", REPORTED)
def test_a_spec_is_clean_and_its_page_is_current(name):
    page = make_page(job_of_clean(SPECS / f"{name}.cspec"))
    assert not page.gaps
    assert page.text == stored(f"{name}.md"), STALE
    assert set(make_index([page.entry], ".md").splitlines()) <= set(stored("index.md").splitlines()), STALE


@pytest.mark.campaign
@pytest.mark.parametrize("path", [path for path in MODELS if path.stem not in REPORTED], ids=lambda path: path.stem)
def test_every_other_spec_is_clean_and_can_be_reported(path):
    job = job_of_clean(path)
    if not COSTLY.fullmatch(path.stem):
        assert not make_page(job._replace(plan=job.plan._replace(effort="quick"))).gaps

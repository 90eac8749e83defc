"""The examples in the manual are run, and its links lead somewhere."""

import re
import shutil
import subprocess
import sys

import pytest

import csanalyzer
from tests.support.examples import blocks, matches, try_block
from tests.support.helpers import CASES, ROOT, SPECS, verdicts
from tests.support.invoke import invoke

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SLOW_PAGES = ("flows.md", "reports.md", "running.md", "tutorial.md", "world-views.md")


def text_of(page):
    return page.read_text(encoding="utf-8")


# `test_rules` runs the examples of rules.md.
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in SLOW_PAGES))
        for page in PAGES
        if page.name != "rules.md"
    ],
)
def test_every_example_runs(page, repository, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    if page.name != "tutorial.md":  # which starts in an empty folder
        shutil.copytree(SPECS, tmp_path / "specs")
        shutil.copytree(CASES, tmp_path / "tests" / "cases")
    names = {}
    for block in blocks(page):
        try:
            try_block(block, names)
        except Exception as error:
            error.add_note(f"in the block at {page.name}:{block.line}")
            raise


def test_dots_stand_for_any_text_and_all_else_must_match():
    assert matches("a\n...\nd ... f", "a\nb\nc\nd e f\n")
    assert not matches("a\n...\nd", "a\nb\nc")
    assert not matches("a", "a\nb")


def test_the_first_model_of_the_language_checks_clean():
    assert verdicts(next(blocks(ROOT / "docs" / "language.md")).text) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text_of(page), flags=re.DOTALL)
    for path, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if heading:
            titles = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles], path


def test_the_readme_shows_the_graph_that_the_command_gives():
    [shown] = (block.text for block in blocks(ROOT / "README.md") if block.language == "mermaid")
    assert shown == invoke("graph", SPECS / "machine_repairman.cspec", "--format", "mermaid").stdout


def test_every_page_model_and_public_name_is_listed():
    readme, library, api = (text_of(ROOT / name) for name in ("README.md", "docs/library.md", "docs/api.md"))
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in readme] == []
    assert [path.name for path in SPECS.rglob("*.cspec") if f"/{path.name})" not in library] == []
    assert [name for name in csanalyzer.__all__ if not re.search(rf"`{name}\b", api)] == []


@pytest.mark.slow
def test_the_demo_shows_two_orders_and_the_event_before_and_after():
    done = subprocess.run([sys.executable, "docs/demo.py"], cwd=ROOT, capture_output=True, text=True, check=True)
    assert re.search(r"low_arrives first +high_arrives first", done.stdout)
    assert done.stdout.count("event end_repair(i: Machine) {") == 2

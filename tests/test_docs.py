"""The examples in the manual are run."""

import re
import shlex
import subprocess
import sys

import pytest

from tests.helpers import ROOT, verdicts


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_readme_shows_what_the_command_prints():
    command, _, shown = blocks("README.md", "console")[0].partition("\n")
    done = subprocess.run([sys.executable, "-m", *shlex.split(command)[1:]], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == shown


def test_the_first_model_checks_clean():
    assert verdicts(blocks("docs/language.md", "cspec")[0]) == []


def test_the_python_example_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec(blocks("docs/commands.md", "python")[0], names)
    assert names["model"].name == "law_single_server"


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([\w/.-]+\.md)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_demo_shows_two_orders_and_the_event_before_and_after():
    done = subprocess.run([sys.executable, "docs/demo.py"], cwd=ROOT, capture_output=True, text=True, check=True)
    assert re.search(r"low_arrives first +high_arrives first", done.stdout)
    assert done.stdout.count("event end_repair(i: Machine) {") == 2

"""`csanalyzer report`: which pages there are, and what they say."""

import os
import re
import sys
from html import escape
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import csanalyzer
from csanalyzer.analysis.budget import budget_for
from csanalyzer.analysis.state import Analysis
from csanalyzer.proof.invariants.digest import essential_invariants
from csanalyzer.report import contents, pages
from tests.support.helpers import SPECS
from tests.support.invoke import invoke

LAMP = """model lamp
input n: 1..2 = 1
lit: 0..1 = 0
event initialization { schedule(light, 1) }
event light { lit = n }
report r = lit
"""
FINE = LAMP.replace("1..2", "1..1")
MARKUP = "<script>a</script> <img src=x> [b](c) ![d](e) *f* _g_ ~~h~~ | &amp; \\ ``` `` 1. # $i$"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report(files, *options, status=0, suffix="md"):
    """The command's result, and the pages by their names."""
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")
    format_ = "markdown" if suffix == "md" else "html"
    result = invoke("report", "-o", "out", "--format", format_, "--effort", "quick", *options, status=status)
    found = Path("out").rglob(f"*.{suffix}")
    return result, {path.relative_to("out").as_posix(): path.read_text(encoding="utf-8") for path in found}


def test_a_page_has_the_finding_with_its_run_and_marks_its_cluster():
    page = report({"lamp.cspec": LAMP}, status=1)[1]["lamp.md"]
    assert "Found 1 error." in page
    assert "(`lamp.cspec:5:" in page
    assert re.search(r"With `n = 2`:.*\| 0 \| `initialization` \| light due at 1 \|\n\| 1 \| `light` \|", page, re.S)
    assert '["light<br>out-of-range"]:::error' in page
    assert "n0 -.-> n1" in page
    assert "**Proper:** yes" in page
    assert page.count("```cspec") == 4


def test_the_findings_are_those_of_check():
    files = {
        "comment.cspec": LAMP.replace("lit = n }", "lit = n }  # csanalyzer: ignore[out-of-range]"),
        "pinned/lamp.cspec": LAMP,
        "pinned/csanalyzer.toml": "[inputs]\nn = 1",
        "noted/lamp.cspec": LAMP,
        "noted/csanalyzer.toml": '[severity]\nout-of-range = "note"',
    }
    written = report(files)[1]
    assert "Not shown: 1 ignored by comments." in written["comment.md"]
    assert "proved for all inputs with n = 1." in written["pinned/lamp.md"]
    assert "### 1. note: out-of-range" in written["noted/lamp.md"]


def test_a_declared_invariant_is_called_proved_only_if_it_is():
    claimed = f"{FINE}invariant dark: lit == 0"
    files = {
        "true.cspec": f"{FINE}invariant small: lit <= 1",
        "false.cspec": claimed,
        "ignored.cspec": f"# csanalyzer: ignore[invariant-violated]\n{claimed}",
        "off/m.cspec": claimed,
        "off/csanalyzer.toml": 'ignore = ["invariant-violated"]',
    }
    written = report(files, status=1)[1]
    assert [name for name, page in written.items() if "Declared by the model, and proved" in page] == ["true.md"]


def test_pages_never_collide():
    models = [Path(name) for name in ("a/m.cspec", "b/m.cspec", "b/m.pnml", "b/M.cspec", "index.cspec", "b/m.PNML")]
    assert [path.as_posix() for path in pages.targets(models, Path(), ".md")] == [
        *("a/m.md", "b/m.md", "b/m.pnml.md", "b/M.cspec.md", "index.cspec.md", "b/m.PNML.2.md")
    ]


def test_a_file_that_is_no_model_gets_a_page_and_hides_no_other():
    files = {"a.cspec": "model a x: = 1", "b.cspec": "\0", "parts.cspec": "type T = 1..2", "z z/z.cspec": FINE}
    result, written = report(files, status=2)
    assert "syntax-error" in written["a.md"]
    assert "Not shown: the file has errors" in written["a.md"]
    assert "could not be checked: cannot read b.cspec" in written["b.md"]
    assert "holds only definitions" in written["parts.md"]
    assert "[All models](../index.md)" in written["z z/z.md"]
    assert re.findall(r"\]\((.*?)\)", written["index.md"]) == ["a.md", "b.md", "parts.md", "z%20z/z.md"]
    assert "cannot read b.cspec" in result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="the workers must inherit the patch")
@pytest.mark.parametrize(("error", "status"), [(csanalyzer.Error("no such view"), 0), (KeyError("no such view"), 2)])
def test_a_view_that_cannot_be_made_says_so_and_hides_no_other(monkeypatch, error, status):
    def refuse(*_, **__):
        raise error

    monkeypatch.setattr("csanalyzer.views.conversion.ActivityView", refuse)
    result, written = report({"lamp.cspec": FINE}, status=status)
    assert re.search(r"### Activity scanning\n\nNot shown: .*no such view", written["lamp.md"])
    assert written["lamp.md"].count("```cspec") == 3
    assert "missing for lamp.cspec" in result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="the workers must inherit the patch")
def test_a_worker_that_dies_leaves_the_findings(monkeypatch):
    monkeypatch.setattr(contents, "build_acig", lambda _: os._exit(9))
    page = report({"lamp.cspec": LAMP}, status=2)[1]["lamp.md"]
    assert "error: out-of-range" in page
    assert "Not shown: its worker died" in page


def test_without_the_extra_a_page_lists_the_edges_and_names_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    result, written = report({"a.cspec": FINE, "b.cspec": FINE}, suffix="html")
    assert result.stderr.count('pip install ".[graphics]"') == 1
    assert "[graphics]" in written["a.html"]
    assert "<details open><summary>As a table: 2 clusters and 1 edge" in written["a.html"]


def test_the_output_must_be_a_folder():
    Path("out").touch()
    with pytest.raises(csanalyzer.Error, match="cannot make the folder out"):
        report({"lamp.cspec": FINE})


def test_text_of_the_model_stays_text_in_markdown():
    plain = MARKUP.replace("`", "")
    text = f"# {plain}\n#\n# {MARKUP}\n" + LAMP.replace("lit = n }", f"lit = n }}  # {MARKUP}")
    written = report({"[a] *b*|`c`.cspec": text}, status=1)[1]
    assert len(written) == 2
    for page in written.values():
        html = MarkdownIt().enable(["table", "strikethrough"]).render(page)
        assert not re.search("<(script|img|em|s)\\b", html)
        assert html.count("<a ") == 1
        assert "<code>[a] *b*|`c`.cspec</code>" in html
        assert escape(" ".join(plain.partition(" 1.")[0].split())) in html


def test_the_invariants_of_the_harbour_are_its_laws_and_nothing_trivial():
    analysis = Analysis(csanalyzer.load(SPECS / "harbour.cspec"), {}, budget_for("normal"))
    prover = analysis.proofs.prover
    shown = essential_invariants(prover)
    sides = {frozenset(re.split(r" \+ | == ", text)) for text in shown}
    assert {"[tugFree]", "pending(moor)", "pending(depart)", "1"} in sides
    assert "departed <= ships" in shown
    assert len(shown) < 10 < len(prover.invariants)
    assert not any(text.endswith(">= 0") or "enabled" in text for text in shown)

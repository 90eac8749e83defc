"""Ignore comments and the baseline: the two ways to accept a finding."""

import json
from pathlib import Path

import pytest

from tests.support.helpers import verdicts
from tests.support.repository import CLOCK, CUBES, IDLE, OVERFLOW, PARTS, PLANT, TIE, checked, cli, rules_by_file, write

pytestmark = pytest.mark.usefixtures("repository")
IGNORE = "# csanalyzer: ignore[unused-attribute]"
SPARE = "spare: int = 0"
UNUSED, IDLE_COMMENT = "unused-attribute", "unused-ignore"


@pytest.mark.parametrize(
    ("text", "rules"),
    [
        (IDLE.replace(SPARE, f"{SPARE} {IGNORE} for the trace"), []),
        (IDLE.replace(SPARE, f"{SPARE} # why #CSANALYZER : Ignore [ unused-attribute, ]"), []),
        (IDLE.replace(SPARE, f"{IGNORE}\n# more\n\n{SPARE}\nother: int = 0"), [UNUSED]),
        (f"# Title\n{IGNORE}\n{IDLE}other: int = 0", []),
        (IDLE.replace("idle", f"idle {IGNORE}"), [UNUSED, IDLE_COMMENT]),
        (IDLE + IGNORE, [UNUSED, IDLE_COMMENT]),
        (IDLE.replace(SPARE, f"# old: int = 0 {IGNORE}\n{SPARE}"), [UNUSED]),
        (IDLE.replace(SPARE, f"{SPARE} # csanalyzer: ignore[stall, unused-attribute]"), [IDLE_COMMENT]),
        (IDLE.replace(SPARE, f"{SPARE} # csanalyzer: ignore"), [UNUSED, IDLE_COMMENT]),
        (IDLE.replace(SPARE, f"{SPARE} # csanalyzer: ignore[stall, unused-ignore]"), [UNUSED]),
        (f"# csanalyzer: ignore[unused-ignore, stall]\n{IDLE}", [UNUSED]),
    ],
)
def test_what_a_comment_covers(text, rules):
    assert [rule for rule, _ in verdicts(text)] == rules


def test_an_unknown_rule_gets_a_suggestion_and_errors_cannot_be_ignored():
    write({"a.cspec": f"# csanalyzer: ignore[stal]\n{CLOCK}", "b.cspec": "# csanalyzer: ignore[syntax-error]\nmodel"})
    [unknown], [error] = (file["findings"] for file in checked("", 1))
    assert (unknown["rule"], unknown["column"], unknown["hint"]) == (IDLE_COMMENT, 22, "did you mean `stall`?")
    assert error["rule"] == "syntax-error"


def test_a_comment_is_not_called_unused_where_the_check_was_partial():
    write({"a.cspec": OVERFLOW.replace("n }", "n } # csanalyzer: ignore[out-of-range]")})
    assert cli("check").stdout == "No new findings in 1 file.\nNot shown: 1 ignored by comments.\n"
    cli("check --ignore out-of-range")
    cli("check --set n=1")


def test_an_ignored_question_passes_but_is_not_called_proved():
    write({"a.cspec": f"# csanalyzer: ignore[invariant-violated]\n{CUBES}"})
    assert "proved" not in cli("check --strict --effort quick").stdout
    [file] = checked("--effort quick")
    assert [(one["status"], one["by"]) for one in file["accepted"]] == [("undecided", "comment")]


def test_a_comment_covers_its_own_file_in_every_importer():
    comment = "# csanalyzer: ignore[out-of-range]"
    write({"plant.cspec": PLANT.replace("Counter\n", f"Counter {comment}\n"), "lib/parts.cspec": PARTS})
    assert rules_by_file("plant.cspec", 1) == {"plant.cspec": ["out-of-range", IDLE_COMMENT]}
    write({"plant.cspec": f"{comment}\n{PLANT}"})
    cli("check plant.cspec")
    write({"plant.cspec": PLANT, "lib/parts.cspec": PARTS.replace("2 }", f"2 }} {comment}")})
    assert rules_by_file() == {"lib/parts.cspec": [], "plant.cspec": []}


def entries(path="b.json"):
    return [(entry["path"], entry["rule"]) for entry in json.loads(Path(path).read_text())["baseline"]]


def test_a_baseline_holds_after_lines_move_and_fails_on_what_is_new(monkeypatch):
    write({"m/a.cspec": TIE + SPARE, "m/b.cspec": OVERFLOW, "plant.cspec": PLANT, "lib/parts.cspec": PARTS})
    assert "Wrote 5 findings to b.json" in cli("check --baseline b.json").stderr
    head, *rest = (TIE + SPARE).splitlines()
    write({"m/a.cspec": "\n\n".join([head, *reversed(rest)]), "lib/parts.cspec": f"\n\n{PARTS}"})
    write({"m/b.cspec": OVERFLOW.replace("x = n", "x:=n").replace("= 9", "= 7")})
    cli("fmt")
    done = cli("check --baseline b.json")
    assert (done.stdout, done.stderr) == ("No new findings in 4 files.\nNot shown: 5 in the baseline.\n", "")
    write({"m/a.cspec": f"{TIE}other: int = 0\n{SPARE}"})
    monkeypatch.chdir("m")
    new = [one["message"] for file in checked("--baseline ../b.json", 1) for one in file["findings"]]
    assert new == ["`other` is never read"]


def test_each_entry_accepts_one_finding():
    never = "if x > 5 { x = 0 }\n"
    text = f"model m x: 0..5 = 0 report x = x\nevent initialization {{\n{never}}}"
    write({"a.cspec": text})
    cli("check --baseline b.json")
    write({"a.cspec": text.replace(never, never * 2)})
    assert rules_by_file("--baseline b.json", 1) == {"a.cspec": ["dead-branch"]}


def test_updating_keeps_what_was_not_looked_at():
    write({"a.cspec": TIE + SPARE, "b.cspec": IDLE, "c.cspec": IDLE, "csanalyzer.toml": 'baseline = "b.json"'})
    assert "write it with `csanalyzer check --update-baseline`" in cli("check", 2).stderr
    cli("check --update-baseline")
    write({"a.cspec": TIE})
    assert "1 finding of b.json no longer found" in cli("check").stderr
    Path("c.cspec").unlink()
    cli("check a.cspec --select unused-attribute --update-baseline")
    assert entries() == [("a.cspec", "order-dependent"), ("b.cspec", UNUSED)]
    write({"b.cspec": "model"})
    assert rules_by_file("--update-baseline", 1)["b.cspec"] == ["syntax-error"]
    assert entries() == [("a.cspec", "order-dependent"), ("b.cspec", UNUSED)]


def test_an_accepted_question_that_becomes_a_finding_is_new():
    write({"a.cspec": CUBES})
    cli("check --baseline b.json --effort quick")
    cli("check --baseline b.json --effort quick --strict")
    write({"a.cspec": CUBES.replace("!=", "==")})
    assert rules_by_file("--baseline b.json --effort quick", 1) == {"a.cspec": ["invariant-violated"]}


def test_ci_never_writes_a_missing_baseline(monkeypatch):
    write({"a.cspec": IDLE})
    monkeypatch.setenv("CI", "true")
    assert "there is no baseline b.json" in cli("check --baseline b.json", 2).stderr
    assert "no baseline to update" in cli("check --update-baseline", 2).stderr
    assert not Path("b.json").exists()


def test_a_baseline_of_the_first_format_opens():
    stored = """{"version": 1, "baseline": [
      {"path": "a.cspec", "rule": "order-dependent", "clusters": ["left", "right"], "words": "", "undecided": false},
      {"path": "b.cspec", "rule": "out-of-range", "clusters": ["initialization"], "words": "x n", "undecided": false}
    ]}"""
    write({"a.cspec": TIE, "b.cspec": OVERFLOW, "b.json": stored})
    assert "2 in the baseline" in cli("check --baseline b.json").stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"version": 1, "baseline": [\n<<<<<<< HEAD\n', "b.json:2:1: this is not a baseline: it has a merge conflict"),
        ('{"version": 2}', "a newer csanalyzer wrote it"),
        ('{"version": 1, "files": []}', "is not a baseline"),
        ('{"version": 1, "baseline": [{"path": 1}]}', "is not a baseline"),
        ("[]", "is not a baseline"),
        (CLOCK, "is not a baseline"),
    ],
)
def test_another_file_is_not_overwritten(text, message):
    write({"a.cspec": IDLE, "b.json": text})
    assert message in cli("check --baseline b.json --update-baseline", 2).stderr
    assert Path("b.json").read_text() == text

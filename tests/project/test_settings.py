"""csanalyzer.toml and pyproject.toml."""

from pathlib import Path

import pytest

from csanalyzer.analysis.budget import EFFORTS
from csanalyzer.project.checker import Checker
from tests.support.repository import CLOCK, CUBES, IDLE, OVERFLOW, PARTS, PLANT, TIE, checked, cli, rules_by_file, write

pytestmark = pytest.mark.usefixtures("repository")


def settings(text):
    write({"csanalyzer.toml": text})


def test_select_and_ignore_yield_to_the_command_line():
    write({"a.cspec": TIE, "b.cspec": IDLE})
    settings('select = ["order-dependent", "unused-attribute"]\nignore = ["unused-attribute"]')
    assert rules_by_file("", 1) == {"a.cspec": ["order-dependent"], "b.cspec": []}
    assert rules_by_file("--select unused-attribute", 1) == {"a.cspec": [], "b.cspec": ["unused-attribute"]}
    assert cli("check --ignore order-dependent").stdout.startswith("The selected checks passed in 2 files")


def test_the_nearest_settings_count(monkeypatch):
    write({f"{folder}/m.cspec": IDLE for folder in ("a", "b", "c", "d")})
    settings('ignore = ["unused-attribute"]')
    write({"b/pyproject.toml": "[tool.csanalyzer]\n", "c/pyproject.toml": "[tool.other]\nx = ", "d/.git/HEAD": ""})
    failing = [path for path, rules in rules_by_file("", 1).items() if rules]
    assert failing == ["b/m.cspec", "d/m.cspec"]
    assert not any(rules_by_file("--config csanalyzer.toml").values())
    monkeypatch.chdir("a")
    assert rules_by_file("m.cspec") == {"m.cspec": []}


def test_per_file_ignores_also_cover_findings_in_imported_files():
    write({"old/deep/a.cspec": IDLE, "b.cspec": IDLE, "plant.cspec": PLANT, "lib/parts.cspec": PARTS})
    settings('[per-file-ignores]\n"./old/" = ["unused-attribute"]\n"lib/*.cspec" = ["out-of-range"]')
    files = {file["path"]: file for file in checked("", 1)}
    assert [path for path, file in files.items() if file["findings"]] == ["b.cspec"]
    assert [(one["path"], one["by"]) for one in files["plant.cspec"]["accepted"]] == [("lib/parts.cspec", "settings")]


@pytest.mark.parametrize(("severity", "status"), [("error", 1), ("warning", 1), ("note", 0)])
def test_only_a_note_does_not_fail(severity, status):
    write({"a.cspec": IDLE})
    settings(f'[severity]\nunused-attribute = "{severity}"')
    done = cli("check --format concise", status)
    assert done.stdout.startswith(f"a.cspec:2:1: {severity}[unused-attribute]")
    assert done.stdout.endswith(f"Found 1 {severity} in 1 file.\n")


@pytest.mark.parametrize("effort", EFFORTS)
def test_effort(effort):
    settings(f'effort = "{effort}"')
    assert Checker().plan(Path("a.cspec")).effort == effort
    assert Checker(effort="quick").plan(Path("a.cspec")).effort == "quick"


def test_a_question_of_a_note_does_not_fail_under_strict():
    write({"a.cspec": CUBES})
    settings('effort = "quick"\nseverity = { invariant-violated = "note" }')
    assert "not everything is proved" in cli("check --strict").stdout


def test_pinned_inputs_are_named_in_the_summary():
    write({"a.cspec": OVERFLOW, "b.cspec": OVERFLOW, "c.cspec": CLOCK})
    settings("[inputs]\nn = 5\nstep = 0.1")
    assert cli("check").stdout.endswith("proved for all inputs with n = 5, step = 0.1.\n")
    settings('[inputs]\n"b.cspec" = { n = 6 }\nn = 5')
    assert rules_by_file("", 1) == {"a.cspec": [], "b.cspec": ["out-of-range"], "c.cspec": []}
    cli("check --set n=1")


@pytest.mark.parametrize(
    ("text", "paths", "status", "message"),
    [
        ("stpe = 1", "", 2, "csanalyzer.toml:2: no model has an input `stpe`\nhelp: did you mean `step`?"),
        ("stpe = 1", "a.cspec", 0, "warning: csanalyzer.toml:2: no model checked has an input `stpe`"),
        ("other = 1", "a.cspec", 0, ""),
        ('"a.cspec" = { other = 1 }', "a.cspec", 2, "no model in `a.cspec` has an input `other`"),
        ('"b.cspec" = { step = 1 }', "", 2, "`b.cspec` matches no model"),
        ("step = true", "", 2, "`true` is not a value for input `step`"),
    ],
)
def test_a_pin_that_fits_nothing(text, paths, status, message):
    write({"a.cspec": CLOCK})
    settings(f"[inputs]\n{text}")
    said = cli(f"check {paths}", status).stderr
    assert message in said if message else not said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('# selct\nselct = ["stall"]', "csanalyzer.toml:2: unknown setting `selct`\nhelp: did you mean `select`?"),
        ("[per_file_ignores]", "did you mean `per-file-ignores`?"),
        ('ignore = [\n"stal"]', "csanalyzer.toml:2: unknown rule `stal`\nhelp: did you mean `stall`?"),
        ('[per-file-ignores]\n"x" = ["stuk"]', "did you mean `stuck`?"),
        ('[per-file-ignores]\na.cspec = ["stuck"]', "put a pattern in quotes"),
        ('[severity]\nstal = "note"', "did you mean `stall`?"),
        ('[severity]\nstall = "warn"', "did you mean `warning`?"),
        ('[severity]\nsyntax-error = "note"', "`syntax-error` is always an error"),
        ('effort = "fast"', "choose one of quick, normal, thorough"),
        ("effort = [1]", "unknown effort"),
        ('select = "stall"', 'write `select = ["stall"]`'),
        ("select = []", "names no rule"),
        ("severity = 1", "needs a table"),
        ("exclude = ['old\\new']", "is not a pattern"),
        ('baseline = "../b.json"', "in or below this folder"),
        ("[inputs.a.cspec]\nn = 1", "put its name in quotes"),
        ("[tool.csanalyzer]", "the settings stand at the top"),
        ("effort = \u201cquick\u201d", "use straight quotes"),
        ("x = " + "[" * 5000, "is not TOML"),
    ],
    ids=lambda text: text[:30],
)
def test_wrong_settings_stop_the_check(text, message):
    write({"a.cspec": CLOCK})
    settings(text)
    done = cli("check", 2)
    assert message in done.stderr
    assert done.stdout == ""


def test_settings_as_notepad_saves_them():
    write({"a.cspec": IDLE, "csanalyzer.toml": '# Größe\r\nignore = ["unused-attribute"]\r\n'.encode("utf-16")})
    cli("check")


def test_init_writes_a_model_that_is_proved_and_keeps_what_is_there():
    assert "csanalyzer check 'my models/model.cspec'" in cli("init 'my models'").stdout
    assert cli("check --strict").stdout.startswith("All checks passed in 1 file")
    cli("fmt --check")
    settings_file, model = Path("my models/csanalyzer.toml"), Path("my models/model.cspec")
    write({model: model.read_text().replace("and busy < servers", "and busy <= servers")})
    examples = settings_file.read_text().replace('\n# "', '\n"').replace("# dead", "dead").replace("# base", "base")
    write({settings_file: examples})
    assert cli("init 'my models'").stdout.count("Kept") == 2
    assert "Wrote 1 finding" in cli("check --update-baseline").stderr


def test_init_does_not_shadow_the_settings_in_pyproject():
    write({"pyproject.toml": "[tool.csanalyzer]"})
    assert "Kept pyproject.toml" in cli("init").stdout
    assert not Path("csanalyzer.toml").exists()

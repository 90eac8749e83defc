"""The command as scripts see it: exit status, output streams and JSON keys."""

import json
import os
import signal
import subprocess
from importlib.metadata import version
from pathlib import Path

import pytest

from tests.support.repository import CLOCK, COMMAND, CUBES, OVERFLOW, TIE, cli, environment, rules_by_file, spawn

HANG = 120
MODELS = {
    "clock": CLOCK,
    "tie": TIE,
    "overflow": OVERFLOW,
    "cubes": CUBES,
    "typo": CLOCK.replace("{ lit = true }", "{ lti = true }"),
    "endless": "model endless event initialization { schedule(e, 1) } event e { schedule(e, negexp(1)) }",
}
RULES = """syntax-error name-error type-error unreachable-cluster dead-branch order-dependent zero-time-loop stall stuck
duplicate-alarm out-of-range negative-delay uninitialized-read invariant-violated unused-attribute unused-signal"""


@pytest.fixture(autouse=True)
def _models(tmp_path, monkeypatch):
    for name, text in MODELS.items():
        (tmp_path / f"{name}.cspec").write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)


def test_version():
    assert spawn("--version").stdout == f"csanalyzer {version('csanalyzer')}\n"


def test_a_clean_model():
    done = cli("check clock.cspec --strict --format json")
    assert json.loads(done.stdout) == {"version": 1, "files": [{"path": "clock.cspec", "findings": []}]}
    assert done.stderr == ""


def test_text_shows_the_line_a_caret_and_a_hint():
    done = cli("check typo.cspec tie.cspec", 1)
    for part in ("typo.cspec:7:27", "cluster light when tick { lti = true }", "^^^", "did you mean `lit`?"):
        assert part in done.stdout
    assert "priority left > right" in done.stdout
    assert done.stderr == ""


def test_concise_gives_a_line_for_each_finding():
    first, second, *_ = cli("check typo.cspec tie.cspec --format concise", 1).stdout.splitlines()
    assert first.startswith("typo.cspec:7:27: ")
    assert "name-error" in first
    assert second.startswith("tie.cspec:6:1: ")


def test_a_witness_in_json_replays():
    written = cli("check tie.cspec overflow.cspec --format json", 1).stdout
    (finding,) = json.loads(written)["files"][0]["findings"]
    expected = {"rule": "order-dependent", "severity": "error", "status": "witnessed", "line": 6, "column": 1}
    assert {key: finding[key] for key in expected} == expected
    assert finding["clusters"] == ["left", "right"]
    start = {"time": 0, "cluster": "initialization", "args": [], "draws": []}
    left, right = ({**start, "time": 1, "cluster": name} for name in ("left", "right"))
    assert finding["witness"] == {"inputs": {}, "runs": [[start, left, right], [start, right, left]]}
    Path("found.json").write_text(written, encoding="utf-8")
    replayed = json.loads(cli("run tie.cspec --replay found.json --format json").stdout)
    assert [run["reports"] for run in replayed["runs"]] == [{"x": 2}, {"x": 1}]
    assert "out-of-range" in cli("run overflow.cspec --replay found.json", 1).stdout


@pytest.mark.parametrize(
    ("damaged", "message"),
    [
        ('{"version": 1, "files": [', "not JSON"),
        ("[1, 2]", "does not hold findings"),
        ('{"version": 1, "files": []}', "no witness"),
        ('{"witness": {"runs": [[{"cluster": "initialization"}, {"cluster": "gone"}]]}}', "does not fit"),
    ],
)
def test_replay_of_damaged_json(damaged, message):
    Path("found.json").write_text(damaged, encoding="utf-8")
    done = cli("run tie.cspec --replay found.json", 2)
    assert message in done.stderr
    assert done.stdout == ""


def test_set_pins_an_input_of_the_models_that_have_it():
    assert rules_by_file("overflow.cspec clock.cspec --set n=5", 0) == {"overflow.cspec": [], "clock.cspec": []}


def test_proofs_use_the_pinned_value_and_not_the_default():
    text = """model lock
    input limit: pos int = 20
    k: 0..12 = 0
    event initialization { schedule(turn, negexp(1)) }
    event turn {
      k = if k < 12 and randint(0, 6) = 5 * k mod 7 then k + 1 else 0
      assert(k < limit)
      schedule(turn, negexp(1))
    }"""
    Path("lock.cspec").write_text(text, encoding="utf-8")
    assert rules_by_file("lock.cspec --set limit=12 --strict", 1) == {"lock.cspec": ["invariant-violated"]}


@pytest.mark.parametrize("option", ["--select out-of-range,stall", "--ignore order-dependent"])
def test_choosing_rules(option):
    assert rules_by_file(f"tie.cspec overflow.cspec {option}", 1) == {
        "tie.cspec": [],
        "overflow.cspec": ["out-of-range"],
    }


def test_an_undecided_question_fails_only_under_strict():
    assert "undecided" in cli("check cubes.cspec --effort quick").stdout
    (file,) = json.loads(cli("check cubes.cspec --effort quick --strict --format json", 3).stdout)["files"]
    assert [(found["rule"], found["status"]) for found in file["findings"]] == [("invariant-violated", "undecided")]


def test_a_folder_is_searched_for_models():
    Path("models/deep").mkdir(parents=True)
    Path("clock.cspec").rename("models/clock.cspec")
    Path("typo.cspec").rename("models/deep/größe.cspec")
    Path("models/notes.txt").write_text("no model", encoding="utf-8")
    assert rules_by_file("models", 1) == {"models/clock.cspec": [], "models/deep/größe.cspec": ["name-error"]}


def test_an_unreadable_file_does_not_hide_the_others():
    done = cli("check missing.cspec typo.cspec", 2)
    assert "cannot read missing.cspec" in done.stderr
    assert "name-error" in done.stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("check empty", "no .cspec file"),
        ("check clock.cspec --select stal", "did you mean `stall`?"),
        ("check clock.cspec --set stpe=1", "did you mean `step`?"),
        ("check clock.cspec --set step=0", "step"),
        ("run clock.cspec --set step=fast", "pos real"),
        ("run empty", "cannot read empty"),
        ("convert clock.cspec --to evnt", "event"),
        ("convert clock.cspec --to event -o missing/out.cspec", "cannot write"),
    ],
)
def test_a_command_that_cannot_run(line, message):
    Path("empty").mkdir()
    done = cli(line, 2)
    assert message in done.stderr
    assert done.stdout == ""


@pytest.mark.parametrize("line", ["run typo.cspec --format json", "graph typo.cspec", "convert typo.cspec --to event"])
def test_an_invalid_model_is_a_finding_of_every_command(line):
    done = cli(line, 1)
    assert "did you mean `lit`?" in done.stderr
    assert done.stdout == ""


def test_run_keeps_its_trace_out_of_the_json():
    done = cli("run clock.cspec --set step=0.5 --trace --format json")
    assert json.loads(done.stdout) == {"version": 1, "ended": "exhausted", "time": 0.5, "reports": {"seen": True}}
    assert done.stderr.split() == ["0", "initialization", "0.5", "light", "0.5", "notice"]


def test_run_until():
    assert cli("run clock.cspec --until 1").stdout == "Ended at time 1.\n  seen  false\n"


def test_a_fault_in_a_run():
    assert json.loads(cli("run overflow.cspec --format json", 1).stdout)["ended"] == "fault"
    assert "overflow.cspec:4:" in cli("run overflow.cspec", 1).stdout


def test_run_prints_an_integer_of_any_size():
    Path("big.cspec").write_text("model big event initialization { } report r = pow(10, 5000)", encoding="utf-8")
    assert "1" + "0" * 5000 in spawn("run big.cspec --format json").stdout


def test_graph_as_json():
    graph = json.loads(cli("graph clock.cspec --format json").stdout)
    assert graph["version"] == 1
    assert [(cluster["name"], cluster["kind"]) for cluster in graph["clusters"]] == [
        ("initialization", "determined"),
        ("light", "determined"),
        ("notice", "contingent"),
    ]
    assert graph["edges"] == [
        {"from": "initialization", "to": "light", "kind": "delayed"},
        {"from": "light", "to": "notice", "kind": "instant"},
    ]
    assert graph["views"]["event"] == {"initialization": ["initialization"], "light": ["light", "notice"]}
    assert list(graph["views"]) == ["event", "activity", "process"]


@pytest.mark.parametrize(("format_", "part"), [("text", "light"), ("dot", "digraph"), ("mermaid", "flowchart")])
def test_graph_in_other_formats(format_, part):
    printed = cli(f"graph clock.cspec --format {format_}").stdout
    assert part in printed
    assert "notice" in printed


def test_a_converted_model_runs_alike():
    assert cli("convert clock.cspec --to event --explain -o events.cspec").stdout == ""
    assert "cluster " not in Path("events.cspec").read_text(encoding="utf-8")
    assert cli("run events.cspec").stdout == "Ran out of alarms; ended at time 2.\n  seen  true\n"


@pytest.mark.parametrize("output", ["./clock.cspec", "link.cspec"])
def test_convert_never_overwrites_its_input(output):
    Path("link.cspec").symlink_to("clock.cspec")
    assert "is the input" in cli(f"convert clock.cspec --to event -o {output}", 2).stderr
    assert Path("clock.cspec").read_text(encoding="utf-8") == CLOCK


def test_rule_lists_and_explains():
    assert {line.split()[0] for line in cli("rule").stdout.splitlines()} >= set(RULES.split())
    explained = cli("rule stall").stdout
    assert explained.startswith("stall ")
    assert "Bad:" in explained
    assert "Good:" in explained


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_ends_the_command():
    line = [*COMMAND, "run", "endless.cspec", "--until", "1e12", "--trace"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, env=environment()) as process:
        try:
            assert b"initialization" in process.stderr.readline()
            process.send_signal(signal.SIGINT)
            _, rest = process.communicate(timeout=HANG)
        finally:
            process.kill()
    assert process.returncode in (-signal.SIGINT, 130)
    assert b"Traceback" not in rest

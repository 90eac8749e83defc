"""What `check` says of models with flows."""

import json

import pytest

import csanalyzer
from csanalyzer.output.timelines import play
from csanalyzer.project.recordings import read_recordings
from tests.support.helpers import findings, verdicts

TANK = """model m
level: nonneg real = 5
pump: bool = true
flow level' = if pump then 2 else -1
event initialization { }
"""
ON = "cluster on when level <= 2 and not pump { pump = true }\n"
LAGGING = f"""{TANK}{ON}closing: bool = false
activity off when level >= 9 and pump and not closing {{
  closing = true; after LAG {{ pump = false; closing = false }} }}
invariant safe: level <= 10"""


def test_a_pump_that_stops_too_late_overflows_in_a_run_that_replays():
    model = csanalyzer.loads(LAGGING.replace("LAG", "uniform(0.1, 0.6)"))
    result = csanalyzer.check(model)
    [found] = result.findings
    assert (found.rule, found.status, found.line) == ("invariant-violated", "witnessed", 10)
    [saved] = read_recordings(json.dumps({"version": 1, "files": [result.to_json()]}), model, "findings")
    [end] = play(model, saved.witness)
    assert (end.ended, end.now) == ("fault", 2.5)


@pytest.mark.slow(keep=["decay", "thermostat", "conservation"])
@pytest.mark.parametrize(
    "text",
    [
        LAGGING.replace("LAG", "0.5"),
        f"""{TANK}cluster off when level > 9 and pump {{ pump = false }}
        cluster on when level < 0 and not pump {{ pump = true }}
        invariant safe: level <= 9""",
        """model m
        level: nonneg real = 0; rate: real = 2
        flow level' = rate
        event initialization { schedule(off, 5) }
        event off { rate = -2; schedule(on, 5) }
        event on { rate = 2; schedule(off, 5) }
        invariant safe: level <= 10""",
        """model m
        input k: pos real = 1
        x: pos real = 90
        flow x' = -k * x
        event initialization { schedule(e, 1) }
        event e { assert(x <= 90) }""",
        """model m
        heat: real = 18; on: bool = false
        flow heat' = 0.1 * ((if on then 30 else 10) - heat)
        event initialization { }
        cluster start when heat <= 18 and not on { on = true }
        cluster end when heat >= 22 and on { on = false }
        invariant comfortable: 18 <= heat and heat <= 22""",
        """model m
        a: nonneg real = 7; b: nonneg real = 3; left: bool = true
        flow a' = if left then 1 else -2
        flow b' = if left then -1 else 2
        event initialization { }
        cluster turn when if left then b <= 1 else a <= 1 { stop }
        invariant conserved: a + b == 10""",
    ],
    ids=["exactly full", "strict", "timers", "decay", "thermostat", "conservation"],
)
def test_a_right_model_is_proved_so(text):
    assert findings(text) == ()


@pytest.mark.parametrize(
    ("text", "rule", "line", "message"),
    [
        ("cluster off when level >= 9 and pump { pump = false }", "out-of-range", 4, "`level` falls below 0"),
        ("invariant safe: level < 9 or level > 9", "invariant-violated", 6, "`safe` is false"),
        ("invariant safe: level <= 9 or level >= 9.001", "invariant-violated", 6, "`safe` is false"),
        ("cluster low when level <= 4 { stop }", "unreachable-cluster", 6, "`level <= 4` never holds"),
        ("age: real = 0\nflow age' = 1", "unused-attribute", 6, "`age` is never read"),
        ("x: pos real = 1\nflow x' = -1 report x = x", "out-of-range", 7, "`x` falls to 0"),
        ("x: real\nflow x' = 1 report x = x", "uninitialized-read", 7, "`x`"),
        (
            """cluster off when level > 9 and pump { pump = false }
            cluster on when level < 9 and not pump { pump = true }""",
            "zero-time-loop",
            6,
            "stands still at 2",
        ),
        (
            """y: real = 0; n: int = 0; flow y' = 1; report n = n
            cluster a when level >= 9 and n == 0 { n = 1 }
            cluster b when y >= 2 and n == 0 { n = 2 }""",
            "order-dependent",
            7,
            "`a` and `b` are enabled together",
        ),
    ],
)
def test_findings_point_at_what_the_user_wrote(text, rule, line, message):
    [found, *_] = findings(f"{TANK}{text}\nreport level = level", select=[rule])
    assert (found.line, found.status != "undecided") == (line, True) and message in found.message


def test_a_threshold_that_is_never_reached_is_no_finding_of_its_own():
    assert verdicts(f"{TANK}invariant safe: level >= 1") == []

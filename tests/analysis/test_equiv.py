"""`equiv` proves only what is so, and refutes only with runs that replay."""

import json

import pytest

import csanalyzer
from csanalyzer.output.timelines import play
from tests.support.helpers import CASES, SPECS
from tests.support.repository import cli, write

REPAIRMAN = SPECS / "machine_repairman.cspec"
SHOP = """model shop
input n: pos int = 2
line: nonneg int = 0
busy: bool = false
served: nonneg int = 0
arrival: signal
done: signal
cluster initialization when initialization { setalarm(arrival, negexp(3)) }
cluster arrive when arrival { line += 1; setalarm(arrival, negexp(3)) }
cluster begin when line > 0 and not busy { line -= 1; busy = true; setalarm(done, negexp(n)) }
cluster finish when done { busy = false; served += 1; observe(ends, now) }
report last = max(ends)
report mean_line = timeavg(line)
"""


def changed(old, new, text=SHOP):
    assert old in text
    return csanalyzer.loads(text), csanalyzer.loads(text.replace(old, new))


@pytest.mark.slow
@pytest.mark.parametrize("view", ["event", "activity"])
def test_the_repairman_equals_its_view_for_all_n(view):
    model = csanalyzer.load(REPAIRMAN)
    assert csanalyzer.equiv(model, csanalyzer.loads(csanalyzer.convert(model, view).text)).verdict == "proved"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("line > 0 and not busy", "not busy and line >= 1"),
        ("line -= 1; busy = true", "busy = not busy; line = line - 1"),
        ("cluster finish", "cluster depart"),
        ("cluster begin", "cluster commence"),
    ],
)
def test_a_refactoring_is_proved(old, new):
    assert csanalyzer.equiv(*changed(old, new), effort="quick").verdict == "proved"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("line > 0", "line > 1"),
        ("negexp(n)", "negexp(2)"),
        ("observe(ends, now)", "observe(ends, now + 1)"),
        ("timeavg(line)", "timeavg(line + 1)"),
        ("served: nonneg int", "served: 0..2"),
        ("served += 1", "served += 1; if served > 3 { stop }"),
    ],
)
def test_a_change_is_refuted_by_runs_that_replay(old, new):
    models = changed(old, new)
    result = csanalyzer.equiv(*models, effort="quick")
    assert result.verdict == "refuted"
    for model, witness in zip(models, result.witnesses, strict=True):
        assert play(model, witness)[0].steps() == witness.runs[0]


@pytest.mark.slow(keep=2)
@pytest.mark.parametrize(
    "new",
    [
        "served += if served == 99999 then 2 else 1",
        "served += 1; if served * 7 == 700007 { stop }",
        "served += 1; if served * 7 == 700007 { cancel(arrival) }",
        "served += 1; if served * 7 == 700007 { observe(ends, 0) }",
        "served += 1; assert(served * 7 != 700007)",
    ],
)
def test_a_change_that_no_short_run_shows_is_not_proved(new):
    assert csanalyzer.equiv(*changed("served += 1", new), effort="quick").verdict == "undecided"


def test_a_priority_that_removes_a_legal_order_is_a_change():
    free, ranked = (csanalyzer.load(CASES / "faults" / f"one_tug{end}.cspec") for end in ("", ".fixed"))
    assert csanalyzer.equiv(free, free, effort="quick").verdict == "proved"
    assert csanalyzer.equiv(free, ranked, effort="quick").verdict == "refuted"


def test_the_command_refutes_a_changed_termination_and_run_replays_it(repository):
    text = REPAIRMAN.read_text()
    write({"a.cspec": text, "sooner.cspec": text.replace("numRepairs > maxRepairs", "numRepairs >= maxRepairs")})
    done = cli("equiv a.cspec sooner.cspec --format json", status=1)
    assert json.loads(done.stdout)["verdict"] == "refuted"
    write({"equiv.json": done.stdout})
    cli("run sooner.cspec --replay equiv.json", status=0)
    cli("equiv sooner.cspec sooner.cspec", status=0)
    cli("equiv sooner.cspec missing.cspec", status=2)

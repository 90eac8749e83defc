"""What activities and processes mean, and what is said about mistakes in them."""

import pytest

import csanalyzer
from csanalyzer.syntax.printer import show_file
from tests.support.helpers import SPECS, only

MEANINGS = {
    "after goes on, and keeps the values of its locals": (
        """x: int = 0
        activity initialization {
          let a = 1; after 2 { a += 1; x = x * 10 + a; after 1 { x += a * 100 } }; a = 7; x = 3
        }""",
        232,
        3,
    ),
    "after in a loop": (
        "x: int = 0\nactivity initialization { for i in 1..3 { after 4 - i { x = x * 10 + i } } }",
        321,
        3,
    ),
    "a named step can be cancelled by its first parameter": (
        """x: int = 0
        go[1..2]: bool = true
        activity initialization { after 1 { cancel(done, 1) } }
        activity work(i: 1..2) when go[i] { go[i] = false; after 5 as done { x += 1 } }""",
        1,
        5,
    ),
    "steps are ranked by name": (
        """x: int = 0
        process a { hold 1 as one; x = x * 10 + 1 }
        process b { hold 1 as two; x = x * 10 + 2 }
        priority two > one""",
        21,
        1,
    ),
    "initialization runs first": ("x: int\nprocess p { x += 1; hold x }\nprocess initialization { x = 4 }", 5, 5),
    "a process may stand in its object": (
        "object p { x: int = 0\nprocess p { hold 2; wait until x == 0; x = 1 } }",
        1,
        2,
    ),
    "initialization may wait": ("x: int = 0\nprocess initialization { hold 2; x = 1 }", 1, 2),
    "while and for wait": (
        "x: int = 0\nprocess p { let n = 0; while n < 2 { for i in 1..3 { hold i; x += i }; n += 1 }; x += 100 }",
        112,
        12,
    ),
    "a round without a wait is atomic": (
        """x: int = 0
        k: int = 0
        process p { while k < 6 { k += 1; if k mod 3 == 0 { hold 1 } }; x += 100 }
        process spy { loop { wait until k mod 3 != 0; stop } }""",
        100,
        2,
    ),
    "a local does not leak into what follows its block": (
        "x: int = 5\nprocess p { if x > 0 { let x = 1; hold x }; x += 1 }",
        6,
        1,
    ),
    "locals outlast a wait": (
        """x: int = 0
        open: int = 0
        process p(i: 1..2) { let mine = i * 10; wait until open * 10 >= mine; x = x * 100 + mine }
        process gate { hold 1; open = 1; hold 1; open = 2 }""",
        1020,
        2,
    ),
    "passivate and activate": (
        """x: int = 0
        process sleeper(i: 1..2) { loop { passivate; x = x * 10 + i } }
        process waker { hold 1; activate(sleeper, 2); x = 7; hold 1; activate(sleeper, 1) }""",
        721,
        2,
    ),
    "an interrupted hold": (
        """x: int = 0
        alarm: bool = false
        process p { wait { after 10 { x = 1 } until alarm { x = 2 } }; x += 10 }
        process q { hold 3; alarm = true }""",
        12,
        3,
    ),
    "a time-out": ("x: int = 0\nprocess p { wait { until x > 5 { x = 1 } after 4 { x = 9 } }; hold 1 }", 9, 5),
    "temporary processes are served in turn, or give up": (
        """x: int = 0
        free: bool = false
        process initialization { for i in 1..3 { start(job, i) }; hold 3; free = true }
        process job(i: int) { wait { until free { x = x * 10 + i } after 2 * i { x = 9 } } }""",
        923,
        3,
    ),
    "a key ranks temporary processes": (
        """x: int = 0
        free: bool = false
        process initialization { for i in 1..3 { start(job, i) }; hold 3; free = true }
        process job(i: int) { wait until free as served; x = x * 10 + i }
        priority served by -i""",
        321,
        3,
    ),
    "a temporary process is activated by its arguments": (
        """x: int = 0
        process initialization { start(job, 1); start(job, 2); hold 1; activate(job, 2); hold 1; activate(job) }
        process job(i: int) { passivate; x = x * 10 + i }""",
        21,
        2,
    ),
    "start does not interrupt its caller": (
        "x: int = 1\nprocess initialization { start(job); x = 4 }\nprocess job { hold x }",
        4,
        4,
    ),
    "a parameter of the starter does not capture a name of the process": (
        """x: int = 0
        const n = 5
        process boss(n: 1..1) { hold n; start(job) }
        process job { hold n; x = 1 }""",
        1,
        6,
    ),
    "the new words are still names": (
        """x: int = 0; hold: int = 1; as: int = 0; loop: int = 0
        process p { hold = 2; hold hold
          as = 1; loop = as; x = loop }""",
        1,
        2,
    ),
}


@pytest.mark.parametrize("case", MEANINGS)
def test_meaning(case):
    text, x, time = MEANINGS[case]
    model = csanalyzer.loads(f"model m\n{text}\nreport x = x")
    printed = csanalyzer.loads(show_file(model.written))
    assert printed.written == model.written
    for one in (model, csanalyzer.loads(csanalyzer.convert(model, "cs").text)):
        result = csanalyzer.run(one)
        assert (result.ended, result.reports["x"], result.time) == ("exhausted", x, time)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("activity a { }", "expected `when`"),
        ("activity a when true { hold 1 }", "only a process can wait"),
        ("process p { after 1 { passivate } }", "only a process can wait"),
        ("process p { wait 3 }", "expected `until`"),
        ("process p { wait { } }", "needs a way to end"),
        ("process p { wait { after 1 { } after 2 { } } }", "at most one `after`"),
        ("process p { loop { hold 1 }; stop }", "follows a `loop`"),
        ("process p { hold true }", "a delay needs `real`"),
        ("process p { wait until now > 3 }", "`now` cannot stand in a condition"),
        ("process p { hold 1; y = 1 }", "unknown name `y`"),
        ("process p(i: int) { hold 1 }", "one process for each `i`"),
        ("process p(i: 1..2) { hold 1; i = 2 }", "is a parameter"),
        ("process p { activate(q) }", "needs the name of a process"),
        ("process p { start() }", "needs the name of a process"),
        ("process p(i: 1..2) { activate(p) }", "takes 1 argument, not 0"),
        ("process p { } process p { }", "declared twice"),
        ("process p { hold 1 as s; hold 2 as s }", "declared twice"),
        ("process p { after 1 as s { stop }; after 2 as s { } }", "two different steps"),
        ("process p { for b in bool { hold 1 } }", "needs a range"),
        ("q: queue of int process p { let c = q; hold 1; q = c }", "is a queue"),
    ],
)
def test_mistake_is_reported_at_its_line(text, message):
    with pytest.raises(csanalyzer.InvalidModel) as raised:
        csanalyzer.loads(f"model m\nactivity initialization {{ }}\n{text}")
    assert [(found.line, bool(found.hint)) for found in raised.value.diagnostics if message in found.message][:1] == [
        (3, True)
    ]
    assert {found.line for found in raised.value.diagnostics} == {3}


def test_a_lost_wake_up_is_found_at_the_activate():
    text = """model m
    process worker { loop { passivate; hold uniform(1, 3) } }
    process boss { loop { hold 2
      activate(worker) } }"""
    found = only(text, "out-of-range")
    assert (found.status, found.line) == ("witnessed", 4)
    assert "`worker` is activated, but is not passive" in found.message


def test_a_step_that_is_never_reached_is_found_at_its_line():
    found = only("model m\nx: 0..1 = 0\nprocess p {\nhold 1\nwait until x == 1 as go\n}", "unreachable-cluster")
    assert (found.line, found.clusters) == (5, ("go",))


def test_only_written_blocks_are_dead_branches_and_each_once():
    text = """model m
    x: 0..9 = 0
    process p {
      while x < 20 {
        if bernoulli(0.5) { hold 1 } else { hold 2 }
        if x == 7 { x = 0 }
      }
    }"""
    assert only(text, "dead-branch").line == 6


@pytest.mark.parametrize(("name", "word"), [("bank", "process"), ("harbour", "activity"), ("car_wash", "event")])
def test_the_examples_are_written_in_their_views(name, word):
    model = csanalyzer.load(SPECS / f"{name}.cspec")
    assert f"\n{word} " in model.text and "\ncluster " not in model.text
    assert csanalyzer.run(model).ended == "stop"


def test_bank_customers_renege_unless_they_are_patient():
    bank = csanalyzer.load(SPECS / "bank.cspec")
    assert csanalyzer.run(bank).reports["customers_lost"] > 0
    assert csanalyzer.run(bank, inputs={"patience": 1000}).reports["customers_lost"] == 0

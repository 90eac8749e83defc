"""How `run` keeps queues and alarms: the choice must show in time and memory, and in nothing else."""

import random
import tracemalloc

import pytest

import csanalyzer
from csanalyzer.engine import simulator
from csanalyzer.engine.fast.runner import Observer
from csanalyzer.engine.representations import Representations
from tests.support.helpers import SPECS
from tests.support.invoke import invoke

JOB = "record Job { rank: int, tag: int }"


def model(declarations, actions=""):
    return csanalyzer.loads(f"model m {declarations}\nevent initialization {{ {actions} }}")


@pytest.mark.parametrize(
    ("kind", "use", "form"),
    [
        ("queue of Job", "remove(q) x = length(q)", "counter"),
        ("queue of Job by rank", "remove(q)", "counter"),
        ("queue of Job", "x = first(q).tag", "deque"),
        ("queue of Job", "x = sum(j in q: j.tag)", "deque"),
        ("queue of Job", "let copy = q x = length(copy)", "deque"),
        ("stack of Job", "x = first(q).tag", "list"),
        ("queue of Job by rank", "x = first(q).tag", "heap"),
        ("queue of Job", "remove(q, Job(1, 2))", "indexed"),
        ("stack of Job", "assert(for some j in q: j == Job(1, 2))", "indexed"),
        ("queue of Job by rank", "let copy = q remove(copy, Job(1, 2))", "indexed"),
    ],
)
def test_the_operations_decide_the_form(kind, use, form):
    chosen = model(f"{JOB} x: int = 0 q: {kind}", f"insert(q, Job(1, 2)) {use}")
    assert Representations(chosen).of_attribute("q") == form
    assert csanalyzer.run(chosen).ended == "exhausted"


@pytest.mark.parametrize(
    ("name", "calendar"), [("law_single_server", "variables"), ("multi_server", "heap"), ("reneging", "indexed heap")]
)
def test_explain_names_the_calendar(name, calendar):
    assert f"  calendar  {calendar}  " in invoke("run", SPECS / f"{name}.cspec", "--until", 1, "--explain").stderr


@pytest.mark.parametrize("by_value", [False, True])
@pytest.mark.parametrize("kind", ["queue of Job", "stack of Job", "queue of Job by rank"])
def test_every_form_behaves_as_a_plain_list(kind, by_value):
    rng, plain, actions = random.Random(1), [], []
    for _ in range(300):
        job = (rng.randint(1, 4), rng.randint(1, 3))
        if not plain or rng.random() < 0.55:
            plain.insert(0 if kind.startswith("stack") else len(plain), job)
            plain.sort(key=lambda one: one[0] if "by" in kind else 0)
            actions.append(f"insert(q, Job{job})")
        elif by_value and job in plain:
            plain.remove(job)
            actions.append(f"remove(q, Job{job}) assert((for some j in q: j == Job{job}) == {job in plain})")
        else:
            actions.append(f"assert(first(q) == Job{plain.pop(0)}) remove(q)")
    actions.append("let copy = q remove(q) for j in copy { digits = 100 * digits + 10 * j.rank + j.tag }")
    result = csanalyzer.run(model(f"{JOB} q: {kind} digits: int = 0 report digits = digits", " ".join(actions)))
    assert result.reports == {"digits": int("".join(f"{rank}{tag}" for rank, tag in plain))}


BUSY = {
    "cancelled alarms": "multi event late(i: int) { } event tick { n += 1 schedule(late, 1e6, n) cancel(late, n) @ }",
    "cancelled raised alarms": """late: multi signal cluster late when late and n < 0 { }
    event tick { n += 1 cancel(late) setalarm(late, 0) @ }""",
    "observations": "event tick { n += 1 observe(t, n) @ } report a = stdev(t) report b = timeavg(n)",
    "unread items": "q: queue of int event tick { n += 1 insert(q, n) @ } report size = length(q)",
    "items removed from the middle": f"""{JOB} q: queue of Job by rank
    event tick {{ if n == 0 {{ insert(q, Job(0, 0)) }} n += 1 insert(q, Job(n, 0)) remove(q, Job(n, 0)) @ }}""",
}


@pytest.mark.parametrize("declarations", BUSY.values(), ids=BUSY)
def test_memory_stays_flat(declarations):
    busy = model(f"n: int = 0 {declarations.replace('@', 'schedule(tick, 1)')}", "schedule(tick, 1)")
    runs = simulator.Simulator(busy, 6000)
    runs.run({}, 1)  # compiling takes memory too
    tracemalloc.start()
    try:
        assert runs.run({}, 1).ended == "until"
        assert tracemalloc.get_traced_memory()[1] < 100_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("path", sorted(SPECS.glob("*.cspec")), ids=lambda path: path.stem)
def test_the_lean_loop_gives_the_digits_of_the_general_one(path, monkeypatch):
    runs = simulator.Simulator(csanalyzer.load(path), 60, warmup=7)
    general = runs.observed({}, 3, Observer())
    monkeypatch.setattr(runs, "observed", lambda *_: pytest.fail("the lean loop gave up"))
    assert runs.run({}, 3) == general


@pytest.mark.parametrize(
    ("actions", "time", "level"),
    [
        ("schedule(a, 1) schedule(a, 3)", 3, 2 / 3),
        ("schedule(a, 0.000000001) schedule(b, 1e9)", 1e9, 1),
        ("n = pow(10, 30) schedule(b, 2)", 2, 1e30),
        ("schedule(a, -1e-10) schedule(b, 4e6)", 4e6, 1),
    ],
    ids=["a second alarm", "a far clock", "a vast area", "a delay that rounds to 0"],
)
def test_what_the_lean_loop_cannot_hold(actions, time, level):
    result = csanalyzer.run(model("n: int = 0 event a { n += 1 } event b { } report level = timeavg(n)", actions))
    assert (result.ended, result.time, result.reports) == ("exhausted", time, {"level": level})


def test_many_ties_go_by_their_key():
    declarations = "last: int = 0 event e(i: int) { assert(i == last - 1) last = i } priority e by -i report l = last"
    assert csanalyzer.run(model(declarations, "for i in 1..20000 { schedule(e, 1, i - 20001) }")).reports == {
        "l": -20000
    }


def test_a_condition_that_faults_does_so_though_another_goes_first():
    faulty = model("u: int go: bool = true cluster a when go { u = 1 go = false } cluster b when u > 1 { stop }")
    assert csanalyzer.run(faulty).fault.rule == "uninitialized-read"


def test_deep_loops_run():
    actions = "for i in 1..1 { " * 19 + "n += 1 schedule(e, 1) observe(t, n)" + " }" * 19
    assert csanalyzer.run(model("n: int = 0 event e { n += 1 } report n = n + count(t)", actions)).reports == {"n": 3}


def test_a_run_with_no_end_meets_the_step_limit(monkeypatch):
    monkeypatch.setattr(simulator, "MAX_STEPS", 5000)
    endless = model("event tick { schedule(tick, 1) }", "schedule(tick, 1)")
    with pytest.raises(csanalyzer.Error, match="has not ended after 5,000 steps, at time 5000"):
        csanalyzer.run(endless)
    assert csanalyzer.run(endless, until=6000).ended == "until"


@pytest.mark.parametrize(
    ("declarations", "what"),
    [
        ("a[1..100000, 1..100000]: int = 0", "array elements"),
        (" ".join(f"a{at}[1..9000000]: int = 0" for at in range(50)), "array elements"),
        ("a[{idle, 1..pow(10, 30)}]: int", "array elements"),
        ("a[1..2000000]: queue of int", "queues"),
        ("cluster c(i: 1..5000, j: 1..5000) when i > 5000 { }", "instances of conditions"),
        ("report r = sum(i in 1..2000000: timeavg(i))", "time averages"),
        ("process p(i: 1..pow(10, 9)) { loop { hold 1 } }", "values"),
    ],
    ids=lambda text: text[:30],
)
def test_absurd_sizes_are_refused_before_they_are_built(declarations, what):
    absurd = model(declarations)
    tracemalloc.start()
    try:
        with pytest.raises(csanalyzer.Error, match=f"more than [0-9,]+ {what}"):
            csanalyzer.run(absurd)
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()


def test_no_text_of_the_model_is_compiled():
    text = (SPECS / "machine_repairman.cspec").read_text(encoding="utf-8")
    for mode in (simulator.Mode(lean=True), simulator.Mode(False, True, True, ("status", "failed"))):
        source = simulator.compile_loop(csanalyzer.loads(text), mode).compiled.source
        assert not any(word in source for word in ("failed", "status", "avail", "travel", "repair", "'", '"'))


def test_large_areas_that_cancel_are_not_rounded():
    text = """
    model m
    x: int = 100000001
    event initialization { schedule(a, 1.000000001) }
    event a { x = -100000001  schedule(b, 1) }
    event b { stop }
    report r = timeavg(x)
    """
    assert csanalyzer.run(csanalyzer.loads(text)).reports["r"] == pytest.approx(100000001 / 2000000001, rel=1e-12)

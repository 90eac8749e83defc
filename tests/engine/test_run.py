"""What a run does: the order of steps, the clock, faults and draws."""

import json
from pathlib import Path

import pytest

import csanalyzer

ROOT = Path(__file__).parents[2]
TEXTBOOK = json.loads((ROOT / "tests/cases/textbook.json").read_text(encoding="utf-8"))
# Each cluster appends a digit to `log`, which so spells the order of the steps.
LOGGED = "log: int = 0 function plus(digit: int): int = 10 * log + digit report log = log"
TIMED = """a: multi signal b: multi signal c: multi signal
cluster a when a { log = plus(1) } cluster b when b { log = plus(2) } cluster c when c { log = plus(3) }"""
READY = """p: bool = true q: bool = true r: bool = true
cluster c when r { r = false log = plus(3) }
cluster a when p { p = false log = plus(1) }
cluster b when q { q = false log = plus(2) }"""
JOBS = "job(1..3, 1..3): multi signal cluster job(i: 1..3, j: 1..3) when job(i, j) { log = 10 * plus(i) + j }"
DOOR = """open: bool = false visit(1..3): multi signal unlock: signal
cluster enter(i: 1..3) when visit(i) and open { log = plus(i) }
cluster unlock when unlock { open = true log = plus(9) }"""
ALL_DUE = "setalarm(c, 1) setalarm(a, 1) setalarm(b, 1)"
THREE_JOBS = "setalarm(job, 1, 2, 1) setalarm(job, 1, 1, 3) setalarm(job, 1, 2, 2)"


def run(declarations, actions="", **options):
    text = f"model m\n{declarations}\ncluster initialization when initialization {{ {actions} }}"
    return csanalyzer.run(csanalyzer.loads(text), **options)


ORDERS = {
    "alarms by time": (TIMED, "setalarm(a, 3) setalarm(b, 1) setalarm(c, 2)", 231),
    "tied alarms as set": (TIMED, ALL_DUE, 312),
    "equal alarms each run": (TIMED, "setalarm(a, 1) setalarm(a, 1)", 11),
    "priority among alarms": (f"{TIMED} priority b > a > c", ALL_DUE, 213),
    "an outranked alarm is passed over": (f"{TIMED} priority b > c", ALL_DUE, 123),
    "priority is transitive": (f"{TIMED} priority a > b priority b > c", "setalarm(c, 1) setalarm(a, 1)", 13),
    "priority does not beat time": (f"{TIMED} priority a > b", "setalarm(a, 2) setalarm(b, 1)", 21),
    "conditions in file order": (READY, "", 312),
    "priority among conditions": (f"{READY} priority b > a > c", "", 213),
    "conditions before alarms": (
        f"{READY} s: signal cluster s when s {{ log = plus(4) }} priority s > a",
        "setalarm(s, 0)",
        3124,
    ),
    "a condition runs while it holds": ("cluster c when log < 100 { log = plus(7) }", "", 777),
    "conditions between tied alarms": (f"{TIMED} cluster k when log = 3 {{ log = plus(9) }}", ALL_DUE, 3912),
    "actions are atomic": ("x: int = 0 cluster c when x = 1 { log = 1 x = 0 }", "x = 1 x = 2", 0),
    "instances ascend": (
        "d[1..3]: bool = false cluster c(i: 1..3) when not d[i] { d[i] = true log = plus(i) }",
        "",
        123,
    ),
    "instances by key": (
        "d[1..3]: bool = false cluster c(i: 1..3) when not d[i] { d[i] = true log = plus(i) } priority c by i mod 2",
        "",
        213,
    ),
    "alarms by key": (f"{JOBS} priority job by -j", THREE_JOBS, 132221),
    "arguments bind by name": (
        "s(int, int): signal cluster c(i: int, j: int) when s(j, i) { log = 10 * i + j }",
        "setalarm(s, 1, 1, 2)",
        21,
    ),
    "each waiter has a copy": (f"{TIMED} cluster too when a {{ log = plus(4) }}", "setalarm(a, 1)", 14),
    "a stop cluster goes first": (f"{READY} cluster z when p {{ log = plus(9) stop }}", "", 9),
    "unless it is outranked": (f"{READY} cluster z when p {{ log = plus(9) stop }} priority b > z", "", 312),
    "a stop alarm goes first": (f"{TIMED} z: signal cluster z when z {{ stop }}", f"{ALL_DUE} setalarm(z, 1)", 0),
    "a nested stop does not": (
        f"{TIMED} z: signal cluster z when z {{ if true {{ stop }} }}",
        f"{ALL_DUE} setalarm(z, 1)",
        312,
    ),
    "cancel all": (JOBS, f"{THREE_JOBS} cancel(job)", 0),
    "cancel by prefix": (JOBS, f"{THREE_JOBS} cancel(job, 2)", 13),
    "cancel one": (JOBS, f"{THREE_JOBS} cancel(job, 2, 1)", 1322),
    "cancel none": (JOBS, f"cancel(job) {THREE_JOBS} cancel(job, 3)", 211322),
    "cancel what is due": (f"{TIMED} cluster k when log = 3 {{ log = 9 cancel(a) }}", ALL_DUE, 92),
    "raised alarms wait, as set": (DOOR, "setalarm(visit, 2, 3) setalarm(visit, 1, 1) setalarm(unlock, 5)", 931),
    "a mixed cluster needs its alarm": (DOOR, "setalarm(visit, 2, 3) setalarm(unlock, 1)", 93),
    "a raised alarm can be cancelled": (
        f"{DOOR} quit: signal cluster quit when quit {{ cancel(visit, 3) }}",
        "setalarm(visit, 1, 3) setalarm(visit, 1, 1) setalarm(quit, 2) setalarm(unlock, 5)",
        91,
    ),
    "a raised alarm is pending": (
        f"{DOOR} invariant counted: open or (pending(visit) = 2 and pending(visit, 3) = 1)",
        "setalarm(visit, 1, 3) setalarm(visit, 1, 1) setalarm(unlock, 5)",
        931,
    ),
    "invariants hold only when settled": (f"{READY} invariant done: not p", "", 312),
}


@pytest.mark.parametrize(("declarations", "actions", "expected"), ORDERS.values(), ids=ORDERS)
def test_order_of_steps(declarations, actions, expected):
    assert run(f"{LOGGED} {declarations}", actions).reports == {"log": expected}


def test_three_delays_of_a_tenth_end_with_one_of_three_tenths():
    declarations = f"""{LOGGED} tick: signal sample: signal priority tick > sample
    cluster tick when tick {{ log = plus(1) if log < 111 {{ setalarm(tick, 0.1) }} }}
    cluster sample when sample {{ log = plus(2) }}"""
    result = run(declarations, "setalarm(sample, 0.3) setalarm(tick, 0.1)")
    assert (result.time, result.reports) == (0.3, {"log": 1112})


@pytest.mark.parametrize(
    ("action", "until", "expected"),
    [
        ("", None, ("exhausted", 2, 1)),
        ("", 0, ("until", 0, 0)),
        ("", 1.5, ("until", 1.5, 0)),
        ("", 10, ("exhausted", 10, 1)),
        ("setalarm(a, 2)", 6, ("until", 6, 3)),
        ("setalarm(a, 0.1)", 2.3, ("until", 2.3, 4)),
        ("if n < 3 { setalarm(a, 0) } else { setalarm(a, 1) }", 2, ("until", 2, 3)),
        ("setalarm(a, 1) stop", 10, ("stop", 2, 1)),
        ("assert(false)", 10, ("fault", 2, None)),
    ],
)
def test_how_a_run_ends(action, until, expected):
    declarations = f"n: int = 0 a: signal cluster a when a {{ n += 1 {action} }} report n = n"
    result = run(declarations, "setalarm(a, 2)", until=until)
    assert (result.ended, result.time, result.reports["n"]) == expected


@pytest.mark.parametrize("until", [-1, float("nan"), float("inf")])
def test_until_must_be_a_time(until):
    with pytest.raises(csanalyzer.Error, match="a run cannot end at"):
        run("", until=until)


def test_a_clock_that_stands_still_is_an_error():
    with pytest.raises(csanalyzer.Error, match="the clock stands still at 0, in a loop of `spin`"):
        run("cluster spin when true { }", until=1)


STATE = (
    "k: 0..3 = 0 p: pos real = 1 x: real = 0 u: int a[1..2]: int w: {idle, 1..2} = idle q: queue of 1..3 "
    "s(1..2): signal record R { f: 1..2 } r: R function g(i: 1..2): pos int = i - 1 cluster s(i: 1..2) when s(i) { }"
)
OUT_OF_RANGE = [
    *("k = k + 4", "k -= 1", "p = x", "w = k + 3", "x = w + 1", "a[k] = 1", "x = a[k + 3]", "insert(q, k)"),
    *("r = R(k)", "x = g(k)", "setalarm(s, 1, k)", "x = 1 / x", "x = 1 div k", "x = 1 mod k"),
    *("x = sqrt(x - 1)", "x = ln(x)", "x = pow(x, -1)", "x = pow(x - 1, 0.5)", "x = first(q)", "remove(q)"),
    *("insert(q, 1) remove(q, 2)", "x = argmin(i in 1..k: i)", "x = argmax(i in 1..2 where false: i)"),
    *("x = negexp(x)", "x = uniform(2, 1)", "x = normal(0, -1)", "x = randint(2, 1)", "assert(bernoulli(1.5))"),
    *("x = erlang(1, k)", "x = triangular(0, 3, 2)", "x = lognormal(0, -1)", "x = weibull(1, x)"),
    *("x = discrete(1: 0, 2: 0)", "x = discrete(1: -1, 2: 2)"),
]


@pytest.mark.parametrize(
    ("action", "rule"),
    [
        *((action, "out-of-range") for action in OUT_OF_RANGE),
        ("setalarm(s, x - 0.001, 1)", "negative-delay"),
        ("x = u", "uninitialized-read"),
        ("u += 1", "uninitialized-read"),
        ("a[1] = 1 x = a[2]", "uninitialized-read"),
        ("x = r.f", "uninitialized-read"),
        ("assert(k > 0)", "invariant-violated"),
    ],
)
def test_fault(action, rule):
    result = run(f"{STATE} go: signal\ncluster go when go {{ {action} }}", "setalarm(go, 2)")
    assert (result.ended, result.time) == ("fault", 2)
    assert (result.fault.rule, result.fault.line, result.fault.clusters) == (rule, 3, ("go",))


@pytest.mark.parametrize(
    ("declarations", "rule"),
    [
        ("x: int = 0 invariant positive: x > 0", "invariant-violated"),
        ("x: int cluster c when x > 0 { stop }", "uninitialized-read"),
        ("x: int report r = x", "uninitialized-read"),
        ("x: int = 0 report r = 1 / x", "out-of-range"),
        ("input n: int = 4 x: 0..3 = n", "out-of-range"),
        ("function g(i: int): pos int = i report r = g(0)", "out-of-range"),
    ],
)
def test_fault_outside_actions(declarations, rule):
    result = run(declarations)
    assert (result.ended, result.fault.rule, result.fault.line) == ("fault", rule, 2)


@pytest.mark.parametrize(
    ("draw", "mean", "deviation", "support"),
    [
        ("negexp(4)", 4, 4, "x > 0"),
        ("uniform(2, 8)", 5, 1.732, "2 < x and x < 8"),
        ("uniform(2, 2)", 2, 0, "x = 2"),
        ("normal(-3, 2)", -3, 2, "true"),
        ("randint(1, 6)", 3.5, 1.708, "1 <= x and x <= 6 and x = floor(x)"),
        ("if bernoulli(0.2) then 1 else 0", 0.2, 0.4, "true"),
        ("erlang(6, 4)", 6, 3, "x > 0"),
        ("triangular(0, 1, 5)", 2, 1.080, "0 < x and x < 5"),
        ("lognormal(1, 0.25)", 2.805, 0.712, "x > 0"),
        ("weibull(3, 2)", 2.659, 1.390, "x > 0"),
        ("discrete(10: 1, 20: 3, 30: 0)", 17.5, 4.330, "x = 10 or x = 20"),
    ],
)
def test_distribution(draw, mean, deviation, support):
    actions = f"for i in 1..10000 {{ let x = {draw} assert({support}) observe(t, x) }}"
    found = run("report mean = mean(t) report deviation = stdev(t)", actions).reports
    assert found == pytest.approx({"mean": mean, "deviation": deviation}, abs=0.05 * deviation)


def test_the_seed_decides_the_draws():
    values = [run("x: real report x = x", "x = negexp(1)", seed=seed).reports["x"] for seed in (1, 1, 2, -1, 0)]
    assert values[0] == values[1]
    assert len(set(values)) == 4


def test_another_draw_does_not_shift_a_stream():
    alone = run("x: real report x = x", "x = negexp(1)")
    assert run("x: real report x = x", "x = uniform(0, 1) x = negexp(1)").reports == alone.reports


@pytest.mark.parametrize("second", ["uniform(0, 1)", "uniform(0, 1.0)"])
def test_two_draws_are_independent(second):
    actions = f"for i in 1..4000 {{ observe(t, uniform(0, 1) * {second}) }}"
    assert run("report r = mean(t)", actions).reports["r"] == pytest.approx(0.25, abs=0.02)


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize(
    "copying",
    [
        "assert(discrete(x: 1) != x)",
        "for i in 1..n { y = max(y, x) } assert(y != x)",
        "for i in 1..n { insert(q, x) } assert(first(q) != x)",
        "while y < 2 { assert(y != x) y = x }",
    ],
)
def test_a_draw_coincides_with_its_own_copy(copying):
    # The fault lies too deep for a search, so only a sound proof keeps `check` from silence.
    model = csanalyzer.loads(f"""model m input n: pos int = 1 k: int = 0 y: real = 0 q: queue of real
    event initialization {{ schedule(tick, 1) }}
    event tick {{ k += 1 if k < 20000 {{ schedule(tick, 1) }} else {{ let x = uniform(1, 2) {copying} }} }}""")
    assert csanalyzer.run(model).fault.rule == "invariant-violated"
    assert csanalyzer.check(model, select=["invariant-violated"], effort="quick").findings != ()


@pytest.mark.parametrize(("name", "digits"), [("law_single_server", 3), ("law_inventory", 2)])
def test_textbook_digits(name, digits):
    reports = csanalyzer.run(csanalyzer.load(ROOT / "specs" / f"{name}.cspec")).reports
    assert {key: round(reports[key], digits) for key in TEXTBOOK[name]} == TEXTBOOK[name]


def test_a_watched_attribute_may_be_written_with_its_indices():
    from csanalyzer.output.traces import watched_attributes

    model = csanalyzer.loads("model m\nmodule M { x: int = 0 }\ncomponent part[1..2]: M")
    assert watched_attributes(model, ["part[1].x, part.x"]) == ("part_x",)

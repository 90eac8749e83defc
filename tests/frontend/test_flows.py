"""What a flow does in a run, and what is refused."""

from math import exp, log, sqrt

import pytest

import csanalyzer
from tests.campaigns.flow_reference import disagreements
from tests.support.flows import START, model
from tests.support.helpers import SPECS

NOTE = "observe(at, now)"
REPORTS = "report times = count(at)\nreport at = min(at)"


def reports(text, until=None, **options):
    result = csanalyzer.run(model(text), until=until, **options)
    assert result.fault is None
    return result.reports


def first_time(flows, test, until=100):
    """When the condition first holds, or None."""
    return reports(
        f"{flows}\nseen: bool = false\ncluster c when not seen and ({test}) {{ seen = true; {NOTE} }}\n{REPORTS}", until
    )["at"]


@pytest.mark.campaign(keep=1)
@pytest.mark.parametrize("seed", range(8))
def test_random_models_agree_with_an_ode_solver(seed):
    assert disagreements(seed) == []


@pytest.mark.parametrize(
    ("test", "time"),
    [
        *((test, 3) for test in ("x >= 7", "x > 7", "x = 7", "7 <= x", "7 < x", "7 == x", "not x < 7", "not x <= 7")),
        *((test, 3) for test in ("x / k >= 3.5", "k * x - 4 > 10", "-x <= -7", "x * (1 - k) < -7", "x + x == 14")),
        *((test, 3) for test in ("full()", "share() >= 0.7", "over(x, 7)", "abs(x - 8) <= 1", "max(x, 3) > 7")),
        ("x >= 7 and x <= 7", 3),
        ("x != 1", 0),
        ("x > 1", 0),
        ("x <= 1", 0),
        ("x < 1", None),
        ("x == 0", None),
        ("x * (k - 2) > 0", None),
        ("for some i in 1..3: x == 10 - i", 3),
        ("count(i in 1..9: x >= i) == 7", 3),
        ("length(q) > 0 and x >= first(q)", None),
    ],
)
def test_a_comparison_holds_from_its_crossing(test, time):
    flows = """x: real = 1; k: real = 2; q: queue of real
    flow x' = 2
    function full(): bool = x >= 7
    function share(): real = x / 10
    function over(a: real, b: real): bool = a > b"""
    assert first_time(flows, test) == time


@pytest.mark.parametrize(
    ("flows", "test", "time"),
    [
        ("x: real = 5 flow x' = 0", "x > 5", None),
        ("x: real = 5 flow x' = 0", "x >= 5", 0),
        ("x: real = 8 flow x' = -x / 2", "x <= 1", 2 * log(8)),
        ("x: real = 1e20 flow x' = -x", "x <= 1", log(1e20)),
        ("x: real = 0 flow x' = x", "x > 0", None),
        ("x: real = 90 flow x' = 0.1 * (20 - x)", "x < 55", 10 * log(2)),
        ("x: real = 90 flow x' = 0.1 * (20 - x)", "x <= 20", None),
        ("x: real = 90 flow x' = 0.1 * (20 - x)", "x <= 10", None),
        ("x: real = 0; k: real = 0 flow x' = 2 + k * x", "x >= 5", 2.5),
        ("x: real = 20; v: real = 0 flow x' = v flow v' = -10", "x <= 0", 2),
        ("x: real = 0; v: real = 10 flow x' = v flow v' = -10", "x < 0", 2),
        ("x: real = 0; v: real = 10 flow x' = v flow v' = -10", "x > 5", None),
        ("x: real = 0; v: real = 0 flow x' = 3 * v - 1 flow v' = 1", "x >= 1", (1 + sqrt(7)) / 3),
        ("x: real = 0; p: real = 1 flow x' = 2 * p flow p' = -p", "x >= 1", log(2)),
        ("x: real = 0; p: real = 1 flow x' = 2 * p flow p' = -p", "x >= 2", None),
        ("x: real = 0 flow x' = if x < 4 then 2 else 1", "x >= 6", 4),
        ("x: real = 0 flow x' = if x > 4 then 1 else 2", "x >= 6", 4),
        ("x: real = 0 flow x' = if x >= 4 then -1 else 2", "x > 4", None),
        ("x: real = 8 flow x' = -min(x, 4)", "x <= 2", 1 + log(2)),
        ("x: real = 0; y: real = 0 flow x' = if y > 2 then 1 else 0 flow y' = 1", "x >= 1", 3),
        ("x: real = 0; y: real = 6 flow x' = 3 flow y' = 1", "x > y", 3),
        ("x: real = 0; y: real = 6 flow x' = 3 flow y' = 1", "x + 2 * y == 22", 2),
        ("x: real = 0; y: real = 6 flow x' = 3 flow y' = 1 event initialization { after 1 { y += 2 } }", "x >= y", 4),
        ("x: real = 0; y: real = 6 flow x' = if x >= 3 then -1 else 3 flow y' = -1", "x >= y", 3),
        ("x: real = 0; y: real = 8 flow x' = y flow y' = -y", "x > y", log(2)),
        ("x[1..2]: real = 0 flow x[i]' = i", "x[2] - x[1] >= 4", 4),
        ("x: real = 1; y: real = 0 flow x' = 3 flow y' = 1 cluster r when x >= 2 { x = 0; y = 0 }", "x == y", 1 / 3),
        ("x[1..3]: real = 0 flow x[i]' = i", "x[2] >= 6", 3),
        ("x[1..3]: real = 0 flow x[i]' = i", "for all i in 1..3: x[i] >= 6", 6),
        ("x[1..2, bool]: real = 0 flow x[i, b]' = if b then i else 0", "x[2, true] > 6", 3),
        ("input n: pos int = 3 x[1..n]: real = 0 flow x[i]' = i", "for all i in 1..n: x[i] == 2 * i", 2),
        ("x: real = 0; y: real = 0 flow x' = 0.1 flow y' = 1", "x == 0.3 and y == 3", 3),
    ],
)
def test_crossing_times_are_exact(flows, test, time):
    assert first_time(flows, test) == (time and pytest.approx(time, abs=2e-9))


def test_rounding_neither_misses_a_crossing_nor_fires_one_twice():
    found = reports(
        f"""x: real = 0; up: bool = true; above: bool = false
        flow x' = if up then 0.3 else -0.7
        event initialization {{ schedule(tick, 0.1) }}
        event tick {{ observe(level, x); schedule(tick, 0.1) }}
        cluster top when x >= 0.7 and up {{ up = false }}
        cluster bottom when x <= 0 and not up {{ up = true }}
        cluster rise when x > 0.1 and not above {{ above = true; {NOTE} }}
        cluster fall when x <= 0.1 and above {{ above = false }}
        report least = min(level)
        report most = max(level)
        {REPORTS}""",
        1000,
    )
    assert (found["times"], found["least"], found["most"]) == pytest.approx((300, 0, 0.7), abs=1e-5)
    assert found["least"] >= 0 and found["most"] <= 0.7


def test_a_level_that_is_only_approached_is_not_reached_by_rounding():
    text = f"""x: pos real = 1; y: real = 90
    flow x' = -x
    flow y' = 20 - y
    event initialization {{ schedule(look, 50) }}
    event look {{ observe(seen, x + y); schedule(look, 50) }}
    cluster c when y <= 20 {{ {NOTE}; stop }}
    {REPORTS}"""
    assert reports(text, 5000)["times"] == 0


def test_a_change_of_regime_or_threshold_moves_the_alarm():
    found = reports(
        f"""x: real = 0; rate: real = 1; mark: real = 10
        flow x' = rate
        event initialization {{ schedule(faster, 2); schedule(nearer, 3); schedule(spill, 3.5) }}
        event faster {{ rate = 2 }}
        event nearer {{ mark = 6 }}
        event spill {{ x -= 3 }}
        cluster c when x >= mark {{ {NOTE}; stop }}
        {REPORTS}"""
    )
    assert found["at"] == 5.5


def test_an_action_sees_a_comparison_as_its_condition_did():
    text = """x: real = 0; side: int = 0
    flow x' = 1
    cluster c when (x > 3 or x < -3) and side == 0 { if x > 3 { side = 1 } else { side = -1 }
      x = 3; assert(not x > 3) }
    report side = side"""
    assert reports(text, 9) == {"side": 1}


def test_a_crossing_goes_before_the_alarms_that_tie_with_it():
    text = """x: real = 0; full: bool = false; seen: bool = false
    flow x' = 1
    event initialization { schedule(look, 3) }
    event look { seen = full }
    cluster c when x >= 3 and not full { full = true }
    report seen = seen"""
    assert reports(text) == {"seen": True}


def test_waiting_processes_and_mixed_clusters_bring_their_own_thresholds():
    fuel = f"fuel: nonneg real = 0 flow fuel' = 2 {REPORTS} report last = max(at)"
    processes = f"""process initialization {{ start(car, 6); start(car, 4) }}
    process car(need: real) {{ wait until fuel >= need; fuel -= need; {NOTE} }}"""
    mixed = f"""ask(real): signal
    event initialization {{ setalarm(ask, 1, 6); setalarm(ask, 0, 4); setalarm(ask, 0, 1); cancel(ask, 1) }}
    cluster serve(need: real) when ask(need) and fuel >= need {{ fuel -= need; {NOTE} }}"""
    unset = f"""ask: signal; need: real
    event initialization {{ schedule(come, 1) }}
    event come {{ need = 4; setalarm(ask, 0) }}
    cluster serve when ask and fuel >= need {{ {NOTE} }}"""
    assert reports(f"{fuel} {processes}") == reports(f"{fuel} {mixed}") == {"times": 2, "at": 2, "last": 5}
    assert reports(f"{fuel} {unset}")["at"] == 2


def test_names_of_the_model_never_meet_those_of_the_lowering():
    text = """x: real = 0; rising: real = 2; x_trend: int = 7; flows_since: int = 1; mark: real = 6
    flow x' = rising
    function min(a: real): real = a
    function full(): bool = x >= mark
    event initialization { schedule(e, 1, 5) }
    event e(x: int) { let rising = x; flows_since += rising }
    cluster c(mark: 1..1) when full() { stop }
    report all = now + x_trend + flows_since + min(x)"""
    assert reports(text) == {"all": 3 + 7 + 6 + 6}


@pytest.mark.parametrize(
    ("flows", "expr", "value"),
    [
        ("x: real = 1 flow x' = 2", "x", 9),
        ("x: real = 1 flow x' = 2", "timeavg(x)", 5),
        ("x: real = 1 flow x' = 2", "timeavg(3 - x / 2)", 0.5),
        ("x: real = 1 flow x' = 2", "timeavg(x > 7)", 0.25),
        ("x: real = 1 flow x' = 2", "timeavg(max(x - 5, 0))", 1),
        ("x: real = 1 flow x' = 2 function f(): real = 2 * x", "f() + timeavg(f())", 28),
        ("x: real = 1 flow x' = -x", "timeavg(x)", (1 - exp(-4)) / 4),
        ("x: real = 0; v: real = 0 flow x' = v flow v' = 3", "timeavg(x)", 8),
        ("x: real = 0; y: real = 0 flow x' = y flow y' = 1 - y", "x", 3 + exp(-4)),
        ("x: real = 0; y: real = 0 flow x' = y flow y' = 1 - y", "timeavg(x)", 1 + (1 - exp(-4)) / 4),
        ("x: real = 2 flow x' = if x > 0 then -1 else 0", "timeavg(x)", 0.5),
        ("x[1..3]: real = 0 flow x[i]' = i", "sum(i in 1..3: timeavg(x[i])) + timeavg(sum(i in 1..3: x[i]))", 24),
        (
            "x: real = 0; k: int = 1 flow x' = 1 event initialization { after 2 { k = 0 } }",
            "timeavg(k * x)",
            0.5,
        ),
    ],
)
def test_reports_see_the_end_of_the_run_and_true_integrals(flows, expr, value):
    assert reports(f"{flows} report r = {expr}", 4)["r"] == pytest.approx(value, rel=1e-12)


def test_an_average_over_no_time_is_null():
    assert reports("x: real = 1 flow x' = 2 report r = timeavg(x)") == {"r": None}


def test_the_warm_up_is_left_out_of_the_integral():
    text = "x: real = 0 flow x' = 1 event initialization { schedule(e, 1) } event e { x = x } report r = timeavg(x)"
    converted = csanalyzer.loads(csanalyzer.convert(model(text), "cs").text)
    assert reports(text, 10, warmup=4) == csanalyzer.run(converted, until=10, warmup=4).reports == {"r": 7}


def test_the_patch_may_test_its_food_in_the_rates_as_the_paper_does():
    text = """p: real = 1; r: nonneg real = 1
    flow p' = ((if r > 0 then 0.5 else 0) - 0.2) * p
    flow r' = if r > 0 then -0.003 * p else 0
    report p = p
    report r = r"""
    assert reports(text, 20) == pytest.approx({"p": 101 * exp(-0.2 * (20 - log(101) / 0.3)), "r": 0})


def test_each_component_has_its_own_flow():
    text = f"""module Tank(rate: pos real) {{
      level: real = 0; full: bool = false
      flow level' = if full then 0 else rate
      cluster fill when level >= 6 and not full {{ full = true }}
    }}
    component a: Tank(2)
    component b[1..2]: Tank(1)
    {START}
    report levels = a.level + b[1].level + timeavg(b[2].level)"""
    assert reports(text, 4) == {"levels": 6 + 4 + 2}


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize(("name", "view"), [("tank", "cs"), ("tank", "process"), ("prey_patch", "cs")])
def test_conversion_keeps_every_digit(name, view):
    original = csanalyzer.load(SPECS / f"{name}.cspec")
    text = csanalyzer.convert(original, view, effort="quick").text
    assert "\nflow " not in text
    assert csanalyzer.run(csanalyzer.loads(text)) == csanalyzer.run(original)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("flow x' = x * (1 - x)", "has no closed form: `x * (1 - x)` is not linear"),
        ("flow x' = sqrt(x)", "`sqrt(x)` is not linear"),
        ("flow x' = y - x flow y' = 1", "changes with both `y` and `x`"),
        ("flow x' = y flow y' = -x", "it follows `y`, which itself follows `x`"),
        ("flow x' = y flow y' = 1 - y invariant i: x < 3", "the crossing of its threshold has no closed form"),
        ("flow x' = if y > 0 then 1 else 2 flow y' = if x > 0 then 1 else 2", "test each other's thresholds"),
        ("flow x' = 1 cluster c when x * x > 2 { stop }", "cannot predict when `x * x > 2` changes"),
        ("flow x' = -x flow y' = 2 * y cluster c when x > y { stop }", "the flow of `x - y` has no closed form"),
        ("k: real = 1 flow x' = 1 flow y' = 2 cluster c when k * x > y { stop }", "factors that vary"),
        ("flow x' = 1 function f(v: real): bool cluster c when f(x) { stop }", "here it can only be compared"),
        ("flow x' = 1 report r = timeavg(x * x)", "cannot give the true average of `x * x`"),
        ("flow x' = now", "`now` cannot stand in a rate"),
        ("flow x' = negexp(1)", "a draw cannot stand in a rate"),
        ("flow x' = true", "a rate needs `real`"),
        ("flow x' = 1 flow x' = 2", "`x` has two flows"),
        ("flow z' = 1", "unknown attribute `z`"),
        ("n: int = 0 flow n' = 1", "`n` is not a real attribute"),
        ("a[1..2]: real = 0 flow a' = 1", "one index for each dimension"),
        ("a[1..3]: real = 0 flow a[i: 1..2]' = 1", "covers every element"),
    ],
)
def test_what_has_no_closed_form_is_refused_with_the_reason(text, message):
    with pytest.raises(csanalyzer.InvalidModel) as raised:
        model(f"x: real = 1; y: real = 1; report xy = x + y\n{text}")
    first = raised.value.diagnostics[0]
    assert message in first.message and first.line == 3 and first.hint

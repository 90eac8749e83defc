"""Lowering flows neither loses nor adds a draw or a fault, and keeps the type that a value has where it is written."""

import pytest

import csanalyzer
from csanalyzer.model.primitives import FUNCTIONS
from csanalyzer.syntax import tree as t
from tests.support.flows import RISING, first_time, model, result


@pytest.mark.parametrize(
    ("functions", "test"),
    [
        ("function f(a: int): bool = x >= 3", "f(1 div k)"),
        ("function f(a: 1..2): bool = x >= 3", "f(k)"),
        ("function f(a: 1..2): real = x", "f(k) >= 3"),
        ("function f(a: 1..2): bool = x >= a function g(b: int): bool = f(b)", "g(k + 0)"),
        ("function f(a: nonneg real): bool = a > 100", "f(5 - x)"),
        ("function f(): pos real = 5 - x", "f() > 100"),
        ("", "x + 0 * (x / k) >= 3"),
        ("", "x * (1 / k) * 0 + x >= 3"),
        ("", "(if 1 div k > 0 then x else x) >= 3"),
        ("u: pos real", "u * x > 0"),
    ],
)
def test_a_fault_in_a_condition_is_not_lost(functions, test):
    assert first_time(f"{RISING} k: int = 0 {functions}", test) == "fault"


@pytest.mark.parametrize("report", ["f(5 - x)", "g(k)", "timeavg(f(5 - x))", "timeavg(g(k))", "timeavg(g(1 div k))"])
def test_a_fault_in_a_report_is_not_lost(report):
    functions = "function f(a: nonneg real): real = a function g(a: 1..2): real = x"
    assert result(f"{RISING} k: int = 0 {functions} report r = {report}") == "fault"


def test_a_flow_that_fits_a_function_is_no_fault():
    flows = f"{RISING} function f(a: nonneg real): nonneg real = a / 2"
    assert first_time(flows, "f(10 - x) <= 3") == 4
    assert result(f"{flows} report r = timeavg(f(x))") == pytest.approx(2.5)


def test_a_threshold_is_read_only_where_its_guard_holds():
    assert first_time(f"{RISING} p: {{idle, 1..3}} = idle", "p != idle and x >= p") == -1
    flows = f"{RISING} y: real = 0 flow y' = 1 q: queue of real event initialization {{ schedule(e, 1) }}"
    assert first_time(f"{flows} event e {{ insert(q, 4) }}", "x >= 2 and y >= first(q)") == 4
    assert first_time(f"{flows} event e {{ insert(q, 4) }}", "not (x < 2 or x < first(q))") == 4


def test_a_parameter_may_bound_the_thresholds_of_a_mixed_cluster():
    text = (
        f"{RISING} s(1..9): signal at: real = 0 event initialization {{ setalarm(s, 1, 4) }} "
        "cluster c(p: 1..9) when s(p) and for all j in 1..p: x >= j { at = now } report r = at"
    )
    assert result(text) == 4


def test_an_argument_is_ordered_by_the_type_of_its_parameter():
    flows = f"{RISING} s: {{u, v}} = v function f(w: {{v, u}}): bool = x >= (if w < u then 2 else 5)"
    assert first_time(flows, "f(s)") == 2
    flows = f"{RISING} s: {{u, v}} = v function f(): {{v, u}} = if x >= 2 then s else u"
    assert first_time(flows, "f() < u") == 2


def test_an_alarm_is_ordered_by_the_type_of_its_parameter():
    text = (
        f"{RISING} s({{u, v}}): signal at: real = 0 event initialization {{ setalarm(s, 1, v) }} "
        "cluster c(w: {v, u}) when s(w) and x >= (if w < u then 2 else 5) { at = now } report r = at"
    )
    assert result(text) == 2


def test_the_delay_of_a_request_is_drawn_before_its_arguments():
    text = (
        f"{RISING} s(real): signal got: real = 0 event initialization {{ setalarm(s, uniform(1, 2), uniform(1, 2)) }} "
        "cluster c(p: real) when s(p) and TEST { got = p } report r = got"
    )
    assert result(text.replace("TEST", "x >= p")) == result(text.replace("TEST", "p > 0"))


@pytest.mark.parametrize(
    "test", ["x > randint(5, 5)", "over(randint(5, 5))", "y[randint(1, 1)] > 5", "randint(5, 5) < x"]
)
def test_a_comparison_that_draws_knows_the_side_too(test):
    text = (
        f"{RISING} y[1..1]: real = 0 flow y[i]' = 1 function over(a: int): bool = x > a seen: int = 0 "
        f"cluster c when seen == 0 and x > 5 and y[1] > 5 {{ seen = if {test} then 1 else 2 }} report r = seen"
    )
    assert result(text) == 1


def test_a_flow_follows_an_exponential_that_is_held():
    text = "p: real = 1 flow p' = if p < 2 then p else -p f: real = 0 flow f' = p report r = f"
    assert result(text) == pytest.approx(1 + 2 * (10 - 0.6931471805599453))


def test_a_rate_cannot_compare_its_own_flow_with_another():
    with pytest.raises(csanalyzer.InvalidModel, match="together with another flow"):
        result("a: real = 0 b: real = 0 flow a' = if a > b then -1 else 2 flow b' = 1 report r = a")


@pytest.mark.parametrize("name", [name for name, one in FUNCTIONS.items() if t.REAL in one.params.values()])
def test_a_function_of_a_flow_is_predicted_or_refused(name):
    """No entry of the table is taken for constant or linear."""
    function = FUNCTIONS[name]
    call = f"{name}({', '.join(['x'] * max(len(function.params), 2 * function.variadic))})"
    uses = {
        f"at: real = 0 cluster c when at == 0 and {call} >= 3 {{ at = now }} report r = at": 3,
        f"y: real = 0 flow y' = {call} report r = y": 50,
        f"report r = timeavg({call})": 5,
    }
    for text, expected in uses.items():
        if name in ("abs", "min", "max"):
            assert result(f"{RISING} {text}") == pytest.approx(expected)
        else:
            with pytest.raises(csanalyzer.InvalidModel, match="not linear"):
                result(f"{RISING} {text}")


def test_a_rate_faults_though_nothing_reads_its_flow():
    assert result("x: real = 0 k: int = 0 flow x' = 1 / k report r = 0") == "fault"


def test_the_factor_of_a_combination_is_worked_out_only_where_its_guard_holds():
    for k, time in ((0, 3), (1, 1)):
        flows = f"{RISING} input k: int = {k} y: real = 0 flow y' = 1"
        assert first_time(flows, "x >= 3 or (k != 0 and x + y / k >= 2)") == time


def doubts(text, **options):
    return [one.rule for one in csanalyzer.check(model(text), effort="quick", **options).undecided]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("function f(a: nonneg real): bool = x >= 3 cluster c when at < 0 and f(x * x - 1) { at = now }", 3),
        ("function f(a: real): bool = x >= 3 cluster c when at < 0 and f(sqrt(x)) { at = now }", 3),
        ("function f(a: 0..99): bool = x >= 3 cluster c when at < 0 and f(floor(x)) { at = now }", 3),
        ("y[1..2]: real = 1 flow y[i]' = 1 function f(): pos real = sum(i in 1..2: y[i]) report a = timeavg(f())", -1),
        ("y: real = 1 flow y' = -y function f(): pos real = x + y report a = timeavg(f())", -1),
        (
            "y: real = 1 flow y' = 2 - y z: real = 0 flow z' = y function f(): nonneg real = z report a = timeavg(f())",
            -1,
        ),
    ],
)
def test_a_check_that_cannot_be_predicted_is_undecided(text, expected):
    text = f"{RISING} at: real = -1 {text} report r = at"
    assert result(text) == expected
    assert [one.rule for one in model(text).doubts] == ["out-of-range"]
    assert "out-of-range" in doubts(text, select=["out-of-range"])
    assert not doubts(text, select=["unused-signal"])


def test_the_other_checks_of_such_a_model_are_kept():
    functions = "function f(a: nonneg real, b: nonneg real): bool = x >= 9"
    assert first_time(f"{RISING} {functions}", "f(x * x - 1, 5 - x)") == "fault"


@pytest.mark.parametrize(
    ("state", "change", "test"),
    [
        ("p: {idle, 1..9} = idle", "p = 4", "x < p"),
        ("p: {idle, 1..9} = idle", "p = 3", "x < p + 1"),
        ("q: queue of real", "insert(q, 4)", "x < first(q)"),
        ("k: int = 0", "k = 2", "x < 8 / k"),
        ("k: int = 0", "k = 2", "for all i in 1..(8 div k): x < i + 3"),
        ("k: int = 0", "k = 2", "for all i in 1..pending(s): x < 4"),
        ("k: int = 0 a[1..2]: real = 4", "k = 2", "x < a[k]"),
        ("k: int = 0 y[1..2]: real = 0 flow y[i]' = 1", "k = 2", "y[k] < 4"),
    ],
)
def test_a_threshold_behind_pending_is_watched_where_it_has_a_value(state, change, test):
    text = (
        f"{RISING} {state} s: signal cluster over when s {{ stop }} event initialization {{ schedule(e, 1) }} "
        f"event e {{ {change} setalarm(s, DELAY) }} invariant i: pending(s) == 0 or ({test}) report r = now"
    )
    assert result(text.replace("DELAY", "2")) == 3
    assert csanalyzer.run(model(text.replace("DELAY", "5"))).time == 4
    assert not model(text.replace("DELAY", "2")).doubts


def test_any_other_threshold_behind_pending_is_undecided():
    text = f"{RISING} s: signal k: int = 4 invariant i: pending(s) == 0 or (for all j in 1..floor(sqrt(k)): x < j)"
    assert result(f"{text} report r = k") == 4
    assert doubts(text, select=["unused-signal"]) == ["type-error"]


@pytest.mark.parametrize(
    ("flows", "setting", "test", "expected"),
    [
        ("y: real flow y' = 1", "y = 0", "on and x + y >= 6", 3),
        ("y: real flow y' = 1", "y = x + 1 y += 1", "on and x + y >= 6", 2),
        ("y: real flow y' = 1", "y = 0", "x + y >= 6", "fault"),
        ("y: real flow y' = 1 event initialization { if on { y = 9 } }", "y = 0", "on and x + y >= 6", 3),
        ("y: real flow y' = 1 event initialization { if not on { y = 2 } }", "", "x + y >= 6", 2),
        ("y[1..2]: real flow y[i]' = i", "for i in 1..2 { y[3 - i] = 0 }", "on and y[1] + y[2] > 6", 2),
    ],
)
def test_a_combination_waits_for_its_parts_to_be_set(flows, setting, test, expected):
    setter = f"on: bool = false cluster s when not on {{ {setting} on = true }}"
    assert first_time(f"{RISING} {flows} {setter}", test) == expected


@pytest.mark.parametrize(
    ("test", "expected"), [("(if on then a else x) > 4", 4), ("x + y > (if a > 1 then 4 else 9)", 2)]
)
def test_a_rate_may_test_its_own_flow_beside_others(test, expected):
    flows = f"{RISING} on: bool = true y: real = 0 flow y' = 1 a: real = 0 flow a' = if {test} then 2 else 1"
    assert first_time(flows, f"a + y >= {2 * expected + 3}") == pytest.approx(expected + 1)

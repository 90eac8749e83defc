"""Further models of the kinds in cases/wrong: each hides something from one part of the analysis."""

import pytest

import csanalyzer
from tests.campaigns.programs import TARGETS, execute
from tests.support.helpers import findings, verdicts

GATE = "7 * k == 55433"  # k = 7919, which no random run tries
SECRET = {"k": 7919}


def model(declarations, start=""):
    return f"model m\ninput k: int = 0\n{declarations}\nevent initialization {{ {start} }}\n"


def run(text, **inputs):
    return csanalyzer.run(csanalyzer.loads(text), inputs=inputs, until=100)


def quick(text, **options):
    return verdicts(text, effort="quick", **options)


@pytest.mark.parametrize(
    "use",
    [
        "x[{range}]: int = 0  report r = x[0]",
        "x: {range} = 0  report r = x",
        "type Unused = {range}",
        "record R {{ a: {range} }}",
        "s({range}): signal",
        "function f(a: {range}): int = a",
        "function f(a: int): {range} = 0",
        "q: queue of {range}  report r = length(q)",
    ],
)
def test_a_quantifier_in_a_bound_is_evaluated_at_the_start(use):
    text = model(use.format(range="0..count(i in 1..2: i div (7 * k - 55433) > 5)"))
    assert run(text).ended != "fault"
    assert run(text, **SECRET).ended == "fault"
    assert quick(text, select=["out-of-range"]) == [("out-of-range", "witnessed")]


@pytest.mark.parametrize(
    "text",
    [
        model("x: int = 0  report r = x", "if k > 0 { for i in 1..(10 div k) { x += 1 } }"),
        model("report r = if k > 0 then count(i in 1..(10 div k): true) else 0"),
        model("x: int = 0  report r = x", "if k > 0 { for i in 1..(10 div k) { after 1 { x += min(i, 1) } } }"),
        model("x: int = 0  report r = x  process p { if k > 0 { for i in 1..(10 div k) { hold 1  x += 1 } } }"),
    ],
)
def test_the_range_of_a_loop_is_evaluated_where_it_stands(text):
    assert (run(text).reports, run(text, k=2).reports) == ({"r": 0}, {"r": 5})
    assert quick(text, select=["out-of-range"]) == []


@pytest.mark.parametrize(
    ("table", "index"),
    [
        ("const t = [[1, 2], [3, 4]]", f"if {GATE} then 3 else 1"),
        ("input n: 2..9 = 3  const t[1..n] = [[1, 2], [3, 4]]", f"if {GATE} then n else 1"),
        ("const t = [[1, 2], [3, 4]]", "1 + 0 * (1 div (7 * k - 55433))"),
    ],
)
def test_the_length_of_a_row_checks_its_index(table, index):
    text = model(f"{table}  report r = length(t[{index}])")
    assert run(text).reports == {"r": 2}
    assert run(text, **SECRET).ended == "fault"
    assert ("out-of-range", "witnessed") in quick(text)


def test_the_row_of_a_rectangular_table_still_has_a_fixed_length():
    averages = "sum(i in 1..n: sum(j in 1..length(t[i]): timeavg(t[i, j])))"
    text = model(f"input n: pos int = 2  const t = [[1, 2], [3, 4]]  report r = {averages}")
    assert run(text).reports == {"r": 10}


def test_a_due_time_that_passes_through_a_loop_can_tie():
    text = model(
        "q: queue of real  x: int = 0  report r = x  event a { x = 1 }  event b { x = 2 }\n"
        f"event c {{ let w = 0.0  for v in q {{ w = v }}  schedule(b, max(0, w - now) + (if {GATE} then 0 else 1)) }}",
        "let d = 1 + negexp(1)  insert(q, d)  schedule(a, d)  schedule(c, uniform(0, 1))",
    )
    assert quick(text) == [("order-dependent", "witnessed")]


@pytest.mark.slow(keep=["1 / (n * n)", "exp(-n)"])
@pytest.mark.parametrize(
    "delay", ["1 / (n * n)", "pow(0.5, n)", "exp(-n)", "sum(i in 1..n: if i == n then 1 / (i * i) else 0)"]
)
def test_delays_that_shrink_prove_no_progress(delay):
    text = model(
        f"n: pos int = 1  event t {{ n += 1  schedule(t, if {GATE} then {delay} else 1) }}\n"
        "event a { schedule(a, 50) }  live a",
        "schedule(t, 1)  schedule(a, 50)",
    )
    assert [rule for rule, _ in quick(text, select=["stuck"])] == ["stuck"]


@pytest.mark.parametrize(
    ("mine", "theirs"),
    [
        (f"x = if {GATE} then false else bernoulli(0.5)", f"x = bernoulli(0.5) and not {GATE}"),
        (f"x = {GATE} or bernoulli(0.5)", f"x = bernoulli(0.5) or {GATE}"),
        (f"if {GATE} {{ while bernoulli(0.5) {{ }} }}", f"if {GATE} {{ let once = bernoulli(0.5) }}"),
    ],
)
def test_a_skipped_draw_shifts_its_stream(mine, theirs):
    state = "x: bool = false  y: bool = false  report r = y"
    a, b = (csanalyzer.loads(model(state, f"{start}  y = bernoulli(0.5)")) for start in (mine, theirs))
    assert csanalyzer.equiv(a, b, effort="quick").verdict == "refuted"


@pytest.mark.parametrize(
    ("shared", "mine", "theirs"),
    [
        (
            f"function g(a: 1..h()): int = a  report r = g(if {GATE} then 3 else 1)",
            "function h(): int = 2",
            "function h(): int = 3",
        ),
        (f"function g(a: int): 1..t[1] = a  report r = g(if {GATE} then 3 else 1)", "const t = [2]", "const t = [3]"),
        ("", "type Unused = 1..(1 div (7 * k - 55433))", ""),
    ],
)
def test_equiv_sees_what_types_rest_on(shared, mine, theirs):
    a, b = (csanalyzer.loads(model(f"{own}  {shared}")) for own in (mine, theirs))
    assert csanalyzer.run(a, inputs=SECRET).ended != csanalyzer.run(b, inputs=SECRET).ended
    assert csanalyzer.equiv(a, b, effort="quick").verdict != "proved"


def test_equiv_does_not_mind_what_locals_are_called():
    a, b = (
        csanalyzer.loads(model(f"function f({v}: int): int = sum({w} in 1..{v}: {w})  x[1..f(3)]: int = 0"))
        for v, w in ("ai", "ka")
    )
    assert csanalyzer.equiv(a, b, effort="quick").message == "the models have the same clusters"


@pytest.mark.parametrize("result", ["1..0", f"1..(if {GATE} then 0 else 1)", "R"])
def test_a_function_with_nothing_to_return_is_a_fault(result):
    text = model(f"record R {{ a: int, b: 2..1 }}  function f(a: int): {result}", "let x = f(1)  assert(k != 7919)")
    [found] = findings(text, select=["out-of-range"], effort="quick")
    assert found.status == "witnessed"
    assert "`f` has nothing to return" in found.message


def test_a_restriction_by_a_function_without_a_body_leaves_the_questions_open():
    text = model("function f(a: int): int  assume 7 * f(1) == 55433  x: 0..1 = 0  report r = x", "x += 2")
    assert ("out-of-range", "undecided") in quick(text, inputs={"k": 0})


@pytest.mark.parametrize("bound", ["f(1)", "floor(sqrt(abs(k)))", "argmin(i in 1..abs(k) + 1: i)"])
def test_an_array_of_a_size_that_samples_cannot_give(bound):
    text = model(f"function f(a: int): nonneg int  a[0..{bound}]: 0..1 = 0  report r = a[0]", "a[0] = 1")
    assert all(status == "undecided" for _, status in quick(text))


NOTHING_FITS = model(
    "input a: pos int = 4  input b: int = 2  assume b * b == a  x: 0..1 = 0  report r = x", "x = 2 + b * b"
)


def test_inputs_that_admit_nothing_after_a_partial_pin_do_not_pass():
    assert quick(NOTHING_FITS, inputs={"a": 7}, select=["stall"]) == [("type-error", "undecided")]
    loaded = csanalyzer.loads(NOTHING_FITS)
    assert csanalyzer.equiv(loaded, loaded, inputs={"a": 7}, effort="quick").verdict == "undecided"
    assert csanalyzer.info(loaded, inputs={"a": 7}, effort="quick").instants_end.answer == "undecided"


def test_inputs_that_a_partial_pin_leaves_are_found():
    assert quick(NOTHING_FITS, inputs={"a": 9}) == [("out-of-range", "witnessed")]


def test_a_pin_that_breaks_an_assumption_by_itself_is_an_error():
    with pytest.raises(csanalyzer.Error, match="the inputs break `assume"):
        quick(model("input a: pos int = 100  assume sqrt(a) > 5"), inputs={"a": 16})


@pytest.mark.parametrize("restriction", ["assume c < 3", "assume c > 0", "input j: 1..6 - c = 1"])
def test_a_restriction_does_not_hide_the_fault_of_a_constant(restriction):
    text = model(f"const c: 1..5 = if {GATE} then 7 else 2  {restriction}")
    assert run(text, **SECRET).ended == "fault"
    assert quick(text) == [("out-of-range", "witnessed")]


def test_a_constant_that_exact_runs_cannot_give_leaves_the_proofs():
    text = "model m  const c = floor(sqrt(2) * sqrt(2))  event initialization { assert(c >= 0) }  report r = c"
    assert quick(text) == []


def test_live_keeps_to_one_meaning_of_a_function_without_a_body():
    text = model("function f(a: int): 1..9  assume f(1) > 7  event a { }  live a", "schedule(a, 1)")
    assert ("stuck", "undecided") in quick(text)


def test_equiv_proves_nothing_of_a_model_that_lowering_has_doubts_about():
    text = "x: real = 0  flow x' = 1  function f(a: {}): bool = x >= 3  cluster c when f(x * x - 1) {{ stop }}"
    a, b = (csanalyzer.loads(model(text.format(type_))) for type_ in ("nonneg real", "real"))
    assert csanalyzer.equiv(a, b, effort="quick").verdict == "undecided"


@pytest.mark.parametrize("target", ["cs", "event", "activity", "process", "python", "simpy", "devs"])
def test_an_argument_is_checked_before_its_key_ranks_it(target):
    text = model(
        "s(int): signal  cluster c(i: 1..2) when s(i) { stop }  priority c by i", "setalarm(s, 1, 3)  setalarm(s, 1, 1)"
    )
    assert run(text).ended == "fault"
    converted = csanalyzer.convert(csanalyzer.loads(text), target, effort="quick").text
    assert (execute(converted)[1]["ended"] if target in TARGETS else run(converted).ended) == "fault"


def test_an_assumption_can_exclude_the_fault_of_a_constant():
    text = model("input d: int = 1  record R { a: int }  const c = R(10 div d)  assume d != 0 and c.a > 1")
    assert quick(text) == []
    with pytest.raises(csanalyzer.Error, match="the inputs break"):
        run(text, d=0)


@pytest.mark.parametrize(
    ("value", "right"), [("pow(3, w) mod 10", 1), ("pow(3, w) div 10", 3**40 // 10), ("1e22 mod 7", 4)]
)
def test_large_reals_divide_within_range(value, right):
    assert run(model(f"input w: int = 40  report r = {value}")).reports == {"r": right}


def test_a_long_sum_is_added_from_left_to_right():
    assert run(model(f"x: real = 0.1  report r = {' + '.join('x' * 60)}")).reports == {"r": 5.999999999999995}


@pytest.mark.parametrize("wait", ["", "hold 1"])
def test_a_wait_does_not_change_how_values_rank(wait):
    ranking = "x = argmin(j in 1..2: if j == 1 then i else place)"
    text = model(
        f"place: {{1..3, idle}} = idle  x: int = 0  report r = x  process p {{ for i in 1..2 {{ {wait}  {ranking} }} }}"
    )
    assert run(text).reports == {"r": 1}


def test_a_started_process_ranks_by_the_type_of_its_parameter():
    text = model(
        "sent: {u, v} = u  x: real = 0  report r = x  process p(w: {v, u}) { hold if w < v then 1 else 2  x = now }",
        "start(p, sent)",
    )
    assert run(text).reports == {"r": 2}

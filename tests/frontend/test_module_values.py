"""Flattening neither loses nor repeats a draw or a fault, and keeps the type that a value has where it is written."""

import pytest

import csanalyzer
from csanalyzer.model.primitives import DRAWS
from csanalyzer.syntax.printer import show_type
from tests.support.helpers import verdicts
from tests.support.modules import reports, value

START = "event initialization"
SENDER = "module S(v: int) { out send(int) event initialization { schedule(f, v) } event f { emit(send, v) } }"
TAKER = "module T { in put(int) y: int = 0 cluster t(v: int) when put(v) { y += v } }"
SIZED = "module Z(n: pos int) { in put(int) a[1..n]: int = n cluster t(v: int) when put(v) { a[1] = v } }"
SHARED = "module M(p: int) { const c = 4 input j: int = 5 function f(): int = 6 } input q: int = 3"


@pytest.mark.parametrize("member", ["c", "j", "p", "f()"])
def test_an_index_is_checked_though_all_components_share_the_value(member):
    text = f"{SHARED} component m[1..2]: M(q) i: int = INDEX report r = m[i].{member}"
    assert value(text.replace("INDEX", "3")) == "fault"
    assert value(text.replace("INDEX", "2")) in (3, 4, 5, 6)


def test_an_index_is_drawn_though_all_components_share_the_value():
    text = f"{SHARED} component m[1..9]: M(q) x: int = 0 {START} {{ let a = FIRST x = randint(1, 9) }} report r = x"
    for seed in range(4):
        drawn = [value(text.replace("FIRST", one), seed=seed) for one in ("m[randint(1, 9)].c", "randint(1, 9)")]
        assert drawn[0] == drawn[1]


@pytest.mark.parametrize(
    "text",
    [
        f"{SIZED} component z[a: 1..2, 1..1]: Z(a) i: int = 2 j: int = 9 report r = z[i, j].a[1]",
        "module M { event initialization { observe(w, 1) } } component m[1..1]: M i: int = 2 report r = mean(m[i].w)",
        "input n: pos int = 2 module M { event initialization { observe(w, 1) } } component m[1..n]: M "
        "report r = count(m[3].w)",
        "module M { in put(int) } component m[1..2]: M i: int = 3 report r = length(m[i].put)",
        f"{SIZED} component z[k: 1..2]: Z(k) module U(n: pos int) {{ out send(int) a[1..n]: int = n "
        f"{START} {{ emit(send, 1) }} }} component u[k: 1..2]: U(k) couple u[k].send -> z[k + 1].put for k in 1..2 "
        "report r = 0",
        f"{TAKER} module U {{ out send(int) x: int {START} {{ emit(send, x) }} }} component u[1..1]: U "
        "component t[1..1]: T couple u[k].send -> t[k + 1].put report r = 0",
        f"module M(p: pos real) {{ x: real = 0 {START} {{ x = normal(p, 1) }} }} component m[k: 1..2]: M(k - 1) "
        "report r = 0",
        "module M(n: int) { const c: pos int = n } component m[k: 1..2]: M(k - 1) report r = 0",
        "module M(n: int) { } component m[k: 1..2]: M(1 div (k - 1)) report r = 0",
        f"{TAKER} module B {{ in put(int) component t[1..2]: T couple put -> t[j].put for j in 1..2 where j > 5 }} "
        f"component b[1..2]: B i: int = 3 {START} {{ emit(b[i].put, 1) }} report r = 0",
    ],
    ids=[
        "last of two indices",
        "only tally",
        "tally beyond an input",
        "no inbox",
        "coupling",
        "unset",
        "argument",
        "constant",
        "unused argument",
        "no link",
    ],
)
def test_a_fault_is_not_lost(text):
    assert value(text) == "fault"


def test_the_index_of_a_backlog_is_drawn_once():
    text = (
        "module M { in put cluster a when put { } cluster b when put { } } component m[1..9]: M x: int = 0 "
        f"{START} {{ let a = FIRST x = randint(1, 9) }} report r = x"
    )
    for seed in range(4):
        firsts = ("length(m[randint(1, 9)].put)", "randint(1, 9)")
        assert len({value(text.replace("FIRST", one), seed=seed) for one in firsts}) == 1


def test_messages_wait_at_the_out_port_of_a_component():
    text = f"{SENDER} component s[k: 1..2]: S(k) cluster c(v: int) when s[2].send(v) and v > 5 {{ }}"
    assert value(f"{text} report r = length(s[2].send)") == 1
    found = verdicts(f"model m {text} invariant none: length(s[2].send) == 0", select=["invariant-violated"])
    assert found == [("invariant-violated", "witnessed")]


@pytest.mark.parametrize("type_", ["Slot", "{none, 1..n}"])
def test_the_ports_of_an_array_may_differ_in_their_types(type_):
    text = (
        f"module M(n: pos int) {{ type Slot = 1..n out send({type_}) {START} {{ emit(send, n) }} }} "
        "component m[k: 1..2]: M(k) x: int = 0 cluster c(k: 1..2, v: int) when m[k].send(v) { x += v } report r = x"
    )
    assert value(text) == 3


@pytest.mark.parametrize("type_", ["{v, u}", "{v, u, z}"])
def test_a_message_is_ordered_by_the_type_of_its_parameter(type_):
    text = (
        f"module M {{ in put({{u, v, w}}) y: int = 0 cluster c(x: {type_}) when put(x) and x < u {{ y = 1 }} }}"
        f"component m: M {START} {{ emit(m.put, v) }} report r = m.y"
    )
    assert value(text) == 1


def test_an_argument_in_a_draw_is_ordered_by_the_type_of_its_parameter():
    text = (
        f"input s: {{u, v}} = v module M(p: {{v, u}}) {{ y: bool = false {START} {{ "
        "y = bernoulli(if p < u then 1 else 0) } } component m: M(s) report r = m.y"
    )
    assert value(text) is True


def test_an_array_of_unknown_size_pools_only_its_own_tallies():
    text = (
        f"input n: pos int = 2 module M(v: int) {{ {START} {{ observe(w, v) }} }} "
        "module C { component m[k: 1..3]: M(k) report a = mean(m[3].w) report b = sum(i in 1..2: max(m[i].w)) } "
        "component c[1..n]: C"
    )
    assert reports(text) == {"c_a": 3, "c_b": 3}


def test_a_step_is_addressed_by_the_parameters_as_they_are_written():
    text = (
        "module M { in put(int) y: int = 0 activity c(PARAMETERS) when put(a) { after 5 as done { y = a + b } } "
        f"{START} {{ schedule(f, 1) }} event f {{ cancel(done, 1, 7) }} }} component m: M "
        f"{START} {{ emit(m.put, 7) }} report r = m.y"
    )
    assert value(text.replace("PARAMETERS", "b: 1..1, a: int")) == 0
    text = text.replace("PARAMETERS", "a: int, b: 1..1")
    assert value(text.replace("1, 7", "1, 1")) == 8
    assert value(text.replace("1, 7", "7, 1")) == value(text.replace("1, 7", "7")) == 0
    assert value(text.replace("1, 7", "1") + " trap m.done(a, b) { proceed(a + 10, b) }") == 18
    counted = text.replace("1, 7", "1").replace("y: int = 0", "y: int = 0 invariant i: pending(done, 7) == 0")
    assert value(counted) == "fault"


@pytest.mark.parametrize("target", ["m.c(v)", "m.done(v)"])
def test_a_trap_starts_and_activates_processes_beside_steps_that_are_addressed(target):
    text = (
        f"module M {{ s(int): signal y: int = 0 {START} {{ setalarm(s, 1, 1) setalarm(s, 1, 2) schedule(f, 2) }} "
        "activity c(v: int) when s(v) { after 5 as done { y += v } } event f { cancel(done, 1) } } component m: M "
        "n: int = 0 process p(a: int) { hold 1 n += 10 * a } process w { loop { passivate n += 100 hold 0 } } "
        f"trap {target} {{ if v == 2 {{ start(p, v + 1) activate(w) }} proceed }} report r = m.y + n"
    )
    assert value(text) == 132


def test_a_trap_cancels_a_step_by_an_argument_that_the_step_does_not_use():
    text = (
        f"module M {{ {START} {{ schedule(f, 1) }} event f {{ after 1 as g {{ }} }} }} component m: M n: int = 0 "
        f"{START} {{ for i in 1..2 {{ after 5 as late {{ n += 1 }} }} }} "
        "trap m.g { cancel(late, 1) proceed } report r = n"
    )
    assert value(text) == 1


@pytest.mark.parametrize(
    "parts",
    [
        "component m[1..2]: M trap m[i].f { }",
        "component m[k: 1..2]: M live m[1].f trap m[i].f { }",
        "module C(j: int) { component m[1..2]: M trap m[j].f { } } component c[k: 1..2]: C(i - 2 + k + 2 - k)",
        "module C { component m[1..2]: M } component c[1..2]: C trap c[k].m[i].f { }",
    ],
)
def test_the_fixed_index_of_a_trap_is_checked_at_the_start(parts):
    text = f"input i: int = 2 module M {{ {START} {{ schedule(f, 1) }} event f {{ }} }} {parts} report r = 1"
    assert value(text) == 1
    assert value(text.replace("int = 2", "int = 3")) == "fault"
    assert csanalyzer.check(csanalyzer.loads(f"model m {text}"), select=["out-of-range"]).problems


def test_a_trap_whose_index_has_another_type_is_undecided():
    text = "model m input i: real = 1 module M { event f { } } component m[1..2]: M trap m[i].f { }"
    assert len(csanalyzer.check(csanalyzer.loads(text), select=["out-of-range"]).undecided) == 1


@pytest.mark.parametrize(
    "parts",
    ["module M { } component m[1..(2 div k)]: M", "module M(j: int) { in put(1..(2 div j)) } component m: M(k)"],
)
def test_a_bound_faults_though_no_state_has_its_type(parts):
    assert value(f"input k: int = 1 {parts} report r = 1") == 1
    assert value(f"input k: int = 0 {parts} report r = 1") == "fault"


@pytest.mark.parametrize(
    "parts",
    [
        "module D { in put(1..3) } component d: D couple s.send -> d.put",
        "out done(1..3) couple s.send -> done",
        f"{TAKER} module D {{ in put(1..3) }} component d: D component t: T couple s.send -> t.put, d.put",
        f"{TAKER} module D {{ in put(1..3) component t: T input on: bool = false "
        "couple put -> t.put for j in 1..1 where on } component d: D couple s.send -> d.put",
        "module D(n: int) { in put(1..n) } component d[k: 3..5]: D(k) couple s.send -> d.put",
    ],
)
def test_a_message_fits_each_port_though_it_reaches_no_cluster(parts):
    assert value(f"{SENDER} component s: S(3) {parts} report r = 1") == 1
    assert value(f"{SENDER} component s: S(4) {parts} report r = 1") == "fault"


def test_a_message_fits_the_port_of_the_last_in_a_line():
    text = (
        f"module M(v: int) {{ in put(1..3) out send(1..3) x: int = v {START} {{ emit(send, x) }} "
        "cluster c(a: 1..3) when put(a) { } } component m[k: 1..LAST]: M(k) "
        "couple m[k].send -> m[k + 1].put report r = 1"
    )
    assert [value(text.replace("LAST", last)) for last in "34"] == [1, "fault"]


def test_a_step_is_addressed_by_the_arguments_that_a_trap_gives():
    text = (
        f"module M {{ y: int = 0 {START} {{ schedule(e, 1, 3) schedule(f, 2) }} "
        "event e(j: int) { after 5 as done { y = j } } event f { cancel(done, 4) } } component m: M "
        "trap m.e(j) { proceed(j + 1) } report r = m.y"
    )
    assert value(text) == 0


def test_the_bench_sends_from_any_range_that_has_a_value():
    text = "module M(n: int) { assume n < 1 in put({1..2, 1..n}) cluster c when put { assert(false) } }"
    assert [status for _, status in verdicts(text, select=["invariant-violated"])] == ["witnessed"]


@pytest.mark.slow
def test_the_bench_may_send_any_real():
    text = (
        "module M { in put(pos real) y: int = 0 used: bool = false event a { y = 1 } event b { y = 2 } "
        "cluster c(x: pos real) when put(x) and not used { used = true schedule(a, x) schedule(b, 0.25) } "
        "report r = y }"
    )
    assert csanalyzer.check(csanalyzer.loads(text), select=["order-dependent"], effort="quick").findings


def test_the_index_of_an_unrolled_array_keeps_its_order():
    sized = "module Z(n: pos int) { a[1..n]: int = n event initialization { schedule(f, 1) } event f { } }"
    text = f"{sized} component z[k: {{v, u}}]: Z(if u < k then 1 else if k < u then 2 else 3)"
    assert value(f"{text} report r = 10 * z[v].a[1] + z[u].a[1]") == 23
    assert value(f"{text} x: int = 0 trap z[j].f {{ if u > j {{ x += 1 }} }} report r = x") == 1


def test_the_variable_of_a_coupling_keeps_its_order():
    text = (
        f"{SENDER} {TAKER} component s[k: {{u, v}}]: S(if k == u then 1 else 2) component t: T "
        "couple s[i].send -> t.put for i in {v, u} where i < u report r = t.y"
    )
    assert value(text) == 2


def test_a_size_may_have_a_quantifier():
    size = "1..count(i in 1..3: i > 1)"
    text = (
        f"{SENDER} {TAKER} component s[k: {size}]: S(k) component t[{size}]: T couple s.send -> t.put "
        f"module F {{ x: real = 0 flow x' = 1 }} component f[{size}]: F report r = t[2].y + f[2].x"
    )
    assert value(text) == 4


@pytest.mark.parametrize("name", [name for name, draw in DRAWS.items() if not draw.weighted])
def test_a_message_is_drawn_once_for_all_receivers(name):
    draw = f"{name}({', '.join(str(float(arg)).removesuffix('.0') for arg in DRAWS[name].example)})"
    type_ = show_type(DRAWS[name].result)
    text = (
        f"module A {{ out send({type_}) {START} {{ for i in 1..20 {{ emit(send, {draw}) }} }} }} "
        f"module B {{ in put({type_}) cluster c(v: {type_}) when put(v) {{ observe(w, v) }} }} "
        "component a: A component b: B component c: B couple a.send -> b.put, c.put report r = mean(b.w) - mean(c.w)"
    )
    assert value(text) == 0


def test_an_argument_faults_inside_a_function():
    text = "function share(k: int): int = 10 div (k - 2) module M(n: int) { } component m[k: 1..2]: M(share(k))"
    assert value(f"{text} report r = 0") == "fault"


def test_an_index_is_checked_though_it_hides_an_attribute_that_fits():
    text = f"{SHARED} component m[1..2]: M(q) i: 1..2 = 1 x: int = 0 {START} {{ let i = 7 x = m[i].c }} report r = x"
    assert value(text) == "fault"


@pytest.mark.parametrize("draw", ["uniform(0, 1)", "randint(1, 1000)", "discrete(1: 1, 2: 1, 3: 1, 4: 1)"])
def test_the_report_of_one_tally_shifts_no_draw_of_the_run(draw):
    text = (
        f"module M {{ x: real = 0 {START} {{ for i in 1..5 {{ observe(w, {draw}) x = 10 * x + {draw} }} }} }} "
        "component m[1..2]: M report r = m[2].x"
    )
    found = reports(f"{text} report d = mean(m[1].w) + mean(m[2].w) - 2 * mean(m.w)")
    assert found == {"r": value(text), "d": pytest.approx(0)}

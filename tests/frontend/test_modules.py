"""What modules, ports, couplings and traps mean. Each model is also run as its flattened text."""

import re

import pytest

import csanalyzer
from tests.support.helpers import SPECS
from tests.support.modules import PARTS, reports, value

START = "cluster initialization when initialization"
EACH = "report r = sum(k in 1..3: d[k].seen * pow(1000, 3 - k))"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # The three kinds of coupling, fan-out and fan-in
        ("component p: Pulse(1, 4) component d: Digits couple p.send -> d.put report r = d.seen", 4),
        (
            """module Two { in put(int) out send(int) component a: Add(1) component b: Add(2)
               couple put -> a.put couple a.send -> b.put couple b.send -> send }
               component p: Pulse(1, 4) component t: Two component d: Digits
               couple p.send -> t.put couple t.send -> d.put report r = d.seen""",
            7,
        ),
        (
            """module Wire { in put(int) out send(int) couple put -> send }
               component p: Pulse(1, 4) component w: Wire component d: Digits
               couple p.send -> w.put couple w.send -> d.put report r = d.seen""",
            4,
        ),
        (
            """component a: Pulse(2, 1) component b: Pulse(1, 2) component d: Digits component e: Digits
               couple a.send, b.send -> d.put, e.put report r = 100 * d.seen + e.seen""",
            2121,
        ),
        # A port is first in, first out
        (f"component d: Digits {START} {{ for i in 1..4 {{ emit(d.put, i) }} }} report r = d.seen", 1234),
        # Each value is drawn once, however many receive it
        (
            f"""module S {{ out send(int) {START} {{ emit(send, randint(1, 1000000)) }} }}
                component s: S component d[1..2]: Digits couple s.send -> d.put
                report r = d[1].seen == d[2].seen and d[1].seen > 0""",
            True,
        ),
    ],
)
def test_couplings(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize(
    ("couple", "expected"),
    [
        ("p.send -> d.put", 1_002_003),
        ("p[k].send -> d[k].put", 1_002_003),
        ("p[i].send -> d[j].put", 123_123_123),
        ("p.send -> d[2].put", 123_000),
        ("p[2].send -> d.put", 2_002_002),
        ("p[2].send -> d[k].put", 2_002_002),
        ("p[k].send -> d[k + 1].put", 1_002),
        ("p[k - 1].send -> d[k].put", 1_002),
        ("p[k].send -> d[k mod 3 + 1].put", 3_001_002),
        ("p[k].send -> d[4 - k].put for k in 1..2", 2_001),
        ("p[i].send -> d[j].put for i in 1..3, j in 1..3 where i < j", 1_012),
        ("p[n].send -> d[1].put", 3_000_000),
    ],
)
@pytest.mark.parametrize("digits", ["Digits", "Sized(k)"], ids=["array", "unrolled"])
def test_couplings_of_arrays(couple, expected, digits):
    text = f"""input n: pos int = 3 component p[k: 1..n]: Pulse(k, k) component d[k: 1..3]: {digits}
        module Sized(size: pos int) {{ in put(int) seen: 0..1000 * size = 0
          cluster take(x: int) when put(x) {{ seen = 10 * seen + x }} }}
        couple {couple} {EACH}"""
    assert value(text.replace("1..n", "1..3") if couple == "p.send -> d.put" else text) == expected


@pytest.mark.parametrize(
    ("members", "emits", "expected"),
    [
        ("in go cluster c when go { x += 1 }", "emit(m.go) emit(m.go)", 2),
        ("in go() cluster c() when go() { x += 1 }", "emit(m.go)", 1),
        ("in go(int) cluster c(a: int) when go { x = a }", "emit(m.go, 5)", 5),
        ("in go(int) cluster c when go { x += 1 }", "emit(m.go, 5)", 1),
        (
            "in go(a: int, b: bool) cluster c(b: bool, a: int) when go(a, b) { if b { x += a } }",
            "emit(m.go, 5, true) emit(m.go, 6, false)",
            5,
        ),
        # Only the first message can be taken
        (
            "in go(int) cluster c(a: int) when go(a) and a < 5 { x += a }",
            "emit(m.go, 1) emit(m.go, 9) emit(m.go, 2)",
            1,
        ),
        ("in go(int) cluster c(a: int) when x < 5 and go(a) { x += a + length(go) }", "emit(m.go, 7) emit(m.go, 1)", 8),
        # Those that take everything have a copy each, and those that pick share one
        (
            "in go(int) cluster c(a: int) when go(a) { x += a } cluster d(a: int) when go(a) { x += 10 * a }",
            "emit(m.go, 2)",
            22,
        ),
        (
            "in go(bool) cluster c when go(true) { x = 10 * x + 1 } cluster d when go(false) { x = 10 * x + 2 }",
            "emit(m.go, false) emit(m.go, true) emit(m.go, false)",
            212,
        ),
        (
            "in go(int) used[1..2]: bool = false "
            "cluster c(i: 1..2, a: int) when go(a) and not used[i] { used[i] = true x += i * a }",
            "emit(m.go, 1) emit(m.go, 10) emit(m.go, 100)",
            21,
        ),
        ("in go(1..3) cluster c(a: int) when go(a) { x = a }", "let big = 4 emit(m.go, big)", "fault"),
        ("in go(int) cluster c(a: 1..3) when go(a) { x = a }", "emit(m.go, 4)", "fault"),
        # The other world views
        ("in go(int) activity c(a: int) when go(a) { after a { x = 10 * x + a } }", "emit(m.go, 2) emit(m.go, 1)", 12),
        ("in go(int) process p { loop { wait until go(a) hold a x = 10 * x + a } }", "emit(m.go, 2) emit(m.go, 1)", 21),
        ("in go(int) process p { wait { until go(a) { x = a } after 5 { x = -1 } } }", "emit(m.go, 2)", 2),
        (
            "in go(int) cluster c(a: int) when go(a) { start(p, a) } process p(a: int) { hold a x = 10 * x + a }",
            "emit(m.go, 2) emit(m.go, 1)",
            12,
        ),
        (
            "in go cluster c when go { schedule(e, 2, 3) activate(p) } event e(a: int) { x += a } "
            "process p { passivate x += 10 }",
            "emit(m.go)",
            13,
        ),
        ("in go cluster c when go { after 1 as late { x = 1 } cancel(late) }", "emit(m.go)", 0),
        ("process initialization { x = 1 hold 2 x = 10 * x + floor(now) }", "", 12),
    ],
)
@pytest.mark.parametrize("array", [False, True], ids=["single", "array"])
def test_ports(members, emits, expected, array):
    text = f"module M {{ x: int = 0 {members} }} component m: M {START} {{ {emits} }} report r = m.x"
    if array:
        text = text.replace("m.", "m[2].").replace("component m", "input n: pos int = 3 component m[1..n]")
    assert value(text) == expected


def test_an_out_port_holds_its_messages_to_its_type_even_if_nothing_listens():
    text = f"module M {{ out send(1..3) {START} {{ let big = 4 emit(send, big) }} }} component m: M"
    assert value(text) == value(f"{text} component d: Digits couple m.send -> d.put") == "fault"


def test_components_start_first_and_in_their_order():
    text = f"""module Inner {{ out send(int) {START} {{ let r = 1 emit(send, r) }} }}
        module Outer {{ out send(int) {START} {{ emit(send, 2) }} component i: Inner couple i.send -> send }}
        r: int = 3 {START} {{ emit(d.put, r) }}
        component o[1..2]: Outer component d: Digits couple o.send -> d.put report r = d.seen"""
    assert value(text) == 12123


@pytest.mark.parametrize("size", [1, 2, 5])
def test_a_composite_routes_at_run_time(size):
    text = f"""input n: pos int = 2 component a[k: 1..n]: Add(k) x: int = 0
        {START} {{ emit(a[1].put, 0) }}
        cluster route(k: 1..n, y: int) when a[k].send(y) {{ if k < n {{ emit(a[k + 1].put, y) }} else {{ x = y }} }}
        report r = x"""
    assert value(text, inputs={"n": size}) == size * (size + 1) // 2


@pytest.mark.parametrize("index", ["c(y: int) when p[2]", "c(k: 2..2, y: int) when p[k]"])
def test_messages_of_components_that_nobody_waits_on_do_not_pile_up(index):
    text = f"component p[k: 1..3]: Pulse(k, k) x: int = 0 cluster {index}.send(y) {{ x += y }} report r = x"
    assert value(text) == 2
    assert re.search(
        r"if .*k.* {\n +insert", csanalyzer.convert(csanalyzer.loads(f"model m {text} {PARTS}"), "cs").text
    )


@pytest.mark.parametrize(
    ("trap", "at", "got"),
    [
        ("(x) { proceed }", 2, 7),
        (" { proceed() }", 2, 7),
        ("(x) { }", -1, 0),
        ("(x: int) { proceed(x + 1) }", 2, 8),
        ("(y) { let x = 1 let at = 5 proceed(y + x + at) }", 2, 13),
        ("(x) { if now < 4 { postpone(1.5) } else { proceed } }", 5, 7),
        ("(x) { if x < 9 { postpone(1, x + 1) } else { proceed } }", 4, 9),
        ("(x) { if x == 7 { proceed(1) } else { proceed(2) } }", 2, 1),
        # The trap ends before the cluster begins
        ("(x) { proceed assert(THIS.got == 0) }", 2, 7),
    ],
)
@pytest.mark.parametrize(
    "timer",
    [
        "Timer(2)",
        "E module E { at: real = -1 got: int = 0 event initialization { schedule(finish, 2, 7) } "
        "event finish(x: int) { at = now got = x } }",
        "P module P { at: real = -1 got: int = 0 process p { let x = 7 hold 2 as finish at = now got = x } }",
    ],
    ids=["cluster", "event", "step"],
)
def test_traps(trap, at, got, timer):
    results = "report at = t[2].at report got = t[2].got"
    text = f"component t[1..2]: {timer} trap t[k].finish{trap.replace('THIS', 't[k]')} {results}"
    assert reports(text) == {"at": at, "got": got}


def test_a_trap_may_name_one_component():
    text = "component t[1..3]: Timer(1) trap t[2].finish(x) { proceed(1) } trap t[3].finish { }"
    assert value(f"{text} report r = 100 * t[1].got + 10 * t[2].got + t[3].got") == 710


def test_a_trap_may_name_the_signal():
    module = f"module M {{ x: int = 0 due: signal {START} {{ setalarm(due, 1) }} cluster c when due {{ x = 1 }} }}"
    assert value(f"{module} component m: M trap m.due {{ }} report r = m.x") == 0


def test_the_outer_trap_goes_first():
    text = """module Box { component t: Timer(1) trap t.finish(x) { proceed(10 * x + 2) } }
        component b: Box trap b.t.finish(x) { proceed(10 * x + 1) } report r = b.t.got"""
    assert value(text) == 712


@pytest.mark.parametrize("first", ["due: signal cluster a when due", "event due"])
def test_postponing_one_cluster_leaves_the_others_on_its_signal_alone(first):
    text = f"""module M {{ x: real = 0 y: real = 0 {START} {{ setalarm(due, 1) }}
          {first} {{ x += now }} cluster b when due {{ y += now }} }}
        component m: M trap m.{"a" if "cluster" in first else "due"} {{ if now < 3 {{ postpone(2) }} else
            {{ proceed }} }}
        report x = m.x report y = m.y"""
    assert reports(text) == {"x": 3, "y": 1}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("input n: pos int = 3 component t: Timer(2 * n + 0.5) report r = t.at", 6.5),
        ("module M(a: int) { x: int = y + a y: int = a } component m[k: 1..3]: M(k) z: int = m[3].x report r = z", 6),
        (
            "module M(a: int) { const b = 2 * a function f(c: int): int = b + c } "
            "component m[k: 1..3]: M(k) report r = m[2].f(m[3].b)",
            10,
        ),
        (
            "module M(a: int) { x[1..2]: int = a } component m[i: 1..2, j: 1..3]: M(10 * i + j) "
            "report r = m[2, 3].x[1]",
            23,
        ),
        (
            "module M(s: {up, down}) { x: bool = s == up } component m[s: {up, down}]: M(s) "
            "report r = m[up].x and not m[down].x",
            True,
        ),
        ("record P { a: int } module M(p: P) { x: P = p } component m: M(P(3)) report r = m.x.a", 3),
        (
            "module M(n: pos int) { input gap: pos real = 2 component t[k: 1..n]: Timer(k * gap) } "
            "component m[1..2]: M(3) report r = m[2].t[3].at",
            6,
        ),
        # Sizes that differ within an array
        (
            "const s = [2, 1, 3] module M(n: pos int) { component t[k: 1..n]: Timer(k) } "
            "component m[k: 1..length(s)]: M(s[k]) report r = sum(k in 1..3: m[k].t[s[k]].at)",
            6,
        ),
        ("module M(n: pos int) { x: 0..n = n } component m[k: 1..2]: M(k) i: int = 3 report r = m[i].x", "fault"),
        # Names of the model, of a module and of flattening do not meet
        ("module M { x: int = 1 } component m: M m_x: int = 2 x: int = 3 report r = 100 * m.x + 10 * m_x + x", 123),
        ("module M { s: {idle, busy} = busy report r = s } component m: M busy: int = 4 report r = busy", 4),
        (
            f"input n: pos int = 2 module M {{ out o(int) "
            f"{START} {{ let n = 5 let k = 1 emit(o, n + k) }} }} component m[1..n]: M "
            f"component d[1..n]: Digits couple m[i].o -> d[j].put report r = d[2].seen",
            66,
        ),
        (
            f"function first(a: int): int = a length: signal component d: Digits "
            f"{START} {{ emit(d.put, first(3)) }} report r = d.seen",
            3,
        ),
        (
            f"module M {{ record P {{ a: int }} in i(P) out o(P) x: int = 0 "
            f"cluster c(p: P) when i(p) {{ x = p.a }} {START} {{ emit(o, P(4)) }} }} component a: M "
            f"component b: M couple a.o -> b.i report r = b.x",
            4,
        ),
        (
            f"module M {{ q: queue of int "
            f"{START} {{ insert(q, 2) insert(q, 3) for v in q {{ insert(q, v) }} }} }} "
            f"component m[1..2]: M report r = sum(v in m[2].q: v)",
            10,
        ),
        (
            "module Tank(rate: pos real) { level: real = 0 full: real = 0 flow level' = rate "
            "cluster c when level >= 6 and full == 0 { full = now } } component t[k: 1..3]: Tank(k) "
            "report r = t[3].full",
            2,
        ),
    ],
)
def test_parameters_and_names(text, expected):
    assert value(text) == expected


WATCH = f"""module W(a: int) {{ x: int = a {START} {{ for i in 1..a {{ observe(seen, i) }} }}
    report x = x report big = x > 1 report mean = mean(seen) }}"""


def test_each_component_of_a_constant_array_has_its_reports_and_tallies():
    found = reports(
        f"{WATCH} component w[k: 1..2]: W(k) report all = count(w.seen) report r = sum(k in 1..2: max(w[k].seen))"
    )
    assert found == {
        "w_1_x": 1,
        "w_2_x": 2,
        "w_1_big": False,
        "w_2_big": True,
        "w_1_mean": 1,
        "w_2_mean": 1.5,
        "all": 3,
        "r": 3,
    }


def test_an_array_whose_size_is_an_input_reports_means():
    found = reports(f"{WATCH} input n: pos int = 4 component w[k: 1..n]: W(k) report third = mean(w[3].seen)")
    assert found == {"w_x": 2.5, "w_big": 0.75, "w_mean": 2, "third": 2}


@pytest.mark.parametrize(
    ("priority", "expected"),
    [
        ("p[k].fire by -k", 321),
        ("p[3].fire > p[1].fire > p[2].fire", 312),
        ("q.fire > p.fire", 4123),
        ("q.fire > p[k].fire priority p[k].fire by -k", 4321),
        ("p[2].fire > q.fire > p[1].fire priority p[k].fire by 0", 2341),
    ],
)
def test_a_composite_ranks_the_clusters_of_its_components(priority, expected):
    text = (
        f"component p[k: 1..3]: Pulse(1, k) component d: Digits couple p.send -> d.put "
        f"priority {priority} report r = d.seen"
    )
    assert value(text + " component q: Pulse(1, 4) couple q.send -> d.put" * ("q." in priority)) == expected


def test_a_key_may_read_the_message():
    text = f"""component a[k: 1..3]: Add(k) x: int = 0 {START} {{ for k in 1..3 {{ emit(a[k].put, 0) }} }}
        cluster c(k: 1..3, y: int) when a[k].send(y) {{ x = 10 * x + y }} priority a.take > c
            priority c by -y report r = x"""
    assert value(text) == 321


def test_moving_or_renaming_a_component_changes_no_draw():
    part = f"module M(mean: pos real) {{ x: real = 0 {START} {{ x = negexp(mean) }} }}"
    flat = value(f"x: real = 0 {START} {{ x = negexp(2) }} report r = x")
    assert value(f"{part} component a: M(2) report r = a.x") == flat
    assert value(f"{part} module N(m: pos real) {{ component b: M(m) }} component c: N(2) report r = c.b.x") == flat
    assert value(f"{part} component a[1..2]: M(2) report r = a[2].x") != flat


@pytest.mark.parametrize(
    ("table", "read", "expected"),
    [
        ("const t = [3, 2, 4]", "t[2] + length(t)", 5),
        ("const t[0..1]: real = [0.5, 1]", "t[0] + t[1]", 1.5),
        ("const t[{a, b}, bool] = [[1, 2], [3, 4]]", "t[b, false]", 3),
        ("type K = {a, b} const t: K = [b, a]", "t[1]", "b"),
        ("record P { a: int } const t = [P(1), P(2)]", "t[2].a", 2),
        ("input n: pos int = 2 const t[1..n] = [n, 2 * n, 7]", "t[2]", 4),
        ("const t = [[3, 1], [4], [2, 5, 1]]", "sum(i in 1..length(t): t[i][length(t[i])])", 6),
        ("const t = [[3, 1], [4]] i: int = 2", "t[i, i]", "fault"),
        ("const t = [3, 1] i: int = 3", "t[i]", "fault"),
        (f"const t = [{', '.join(str(i * i) for i in range(1, 501))}]", "sum(i in 1..500: t[i] - i * i)", 0),
    ],
    ids=lambda value: str(value)[:40],
)
def test_constant_tables(table, read, expected):
    assert value(f"{table} {START} {{ }} report r = {read}") == expected


def test_the_two_job_shops_give_the_same_results():
    for seed in (1, 2):
        routed, controlled = (
            csanalyzer.run(csanalyzer.load(SPECS / f"{name}.cspec"), seed=seed, until=500).reports
            for name in ("job_shop", "job_shop_controller")
        )
        shared = routed.keys() & controlled.keys()
        assert len(shared) == 3 and routed["sink_parts"] > 400
        assert {name: routed[name] for name in shared} == {name: controlled[name] for name in shared}


@pytest.mark.slow
def test_laws_job_shop_has_the_utilizations_of_theory():
    result = csanalyzer.run(csanalyzer.load(SPECS / "law_job_shop.cspec"), inputs={"hours": 15000})
    found = [result.reports[f"station_{k}_machine_utilization"] for k in range(1, 6)]
    assert found == pytest.approx([0.960, 0.990, 0.725, 0.973, 0.800], abs=0.02)


def test_breakdowns_add_their_share_to_the_time_in_the_machine():
    result = csanalyzer.run(csanalyzer.load(SPECS / "breakdowns.cspec"), until=20000)
    assert result.reports["station_machine_utilization"] == pytest.approx(0.7 * (1 + 2 / 20), abs=0.02)


@pytest.mark.parametrize("view", ["event", "activity", "process"])
def test_a_model_with_modules_gives_the_same_results_in_every_view(view):
    model = csanalyzer.loads(f"""model m const means = [1, 2]
        module Server(mean: pos real) {{ in put out send busy: bool = false done: signal
          cluster begin when put and not busy {{ busy = true setalarm(done, negexp(mean)) }}
          cluster finish when done {{ busy = false emit(send) }}
          report utilization = timeavg(busy) }}
        component s[k: 1..2]: Server(means[k]) couple s[k].send -> s[3 - k].put
        trap s[k].finish {{ if bernoulli(0.2) {{ postpone(negexp(k)) }} else {{ proceed }} }}
        {START} {{ emit(s[1].put) emit(s[1].put) }}""")
    converted = csanalyzer.loads(csanalyzer.convert(model, view, effort="quick").text)
    expected = csanalyzer.run(model, until=200).reports
    assert csanalyzer.run(converted, until=200).reports == expected and 0 < expected["s_1_utilization"] < 1

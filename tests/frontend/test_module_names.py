"""A name in a modular model means what it means where it is written, whatever else has that name."""

import pytest

import csanalyzer
from tests.support.modules import value

START = "event initialization"
SENDER = "module S(v: int) { out send(int) event initialization { schedule(f, v) } event f { emit(send, v) } }"
TAKER = "module T { in put(int) y: int = 0 cluster t(v: int) when put(v) { y += v } }"


def imported(tmp_path, library, main):
    (tmp_path / "parts.cspec").write_text(library)
    (tmp_path / "main.cspec").write_text(f'model m import "parts.cspec" {main}')
    return csanalyzer.load(tmp_path / "main.cspec")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        pytest.param(
            f"{SENDER} component s[k: 1..3]: S(k) got: int = 0 "
            "process p { for k in 1..2 { wait until s[k + 1].send(x) got = 10 * got + x } } report r = got",
            23,
            id="a process's local and the index of an array",
        ),
        pytest.param(
            "x: int = 0 module M { got: int = 0 event initialization { schedule(f, 1, 7) } "
            "event f(x: int) { got = x } } "
            "component m: M trap m.f { let x = 1 proceed } report r = m.got + x",
            7,
            id="a trap's local and the parameter of its cluster",
        ),
        pytest.param(
            f"x: int = 0 {TAKER} {SENDER} component s[k: 1..3]: S(k) component t: T "
            "couple s[x].send -> t.put for x in {1..1, 3..3} report r = t.y + x",
            4,
            id="a coupling's variable and an attribute",
        ),
        pytest.param(
            "module M { event initialization { schedule(f, 1) } event f { } } component m[1..3]: M order: int = 0 "
            "trap m[j].f { order = 10 * order + j proceed } priority m[j].f by sum(k in 1..1: -j) report r = order",
            321,
            id="a quantifier in a key and the index of an array",
        ),
        pytest.param(
            f"const first = [5] const length = [6] {TAKER} component t: T {START} {{ emit(t.put, 3) }} report r = t.y",
            3,
            id="tables and generated calls",
        ),
        pytest.param(
            "function first(a: int): int = 1 function First(a: int): int = 1 function FIRST(a: int): int = 1 "
            f"{TAKER} component t: T {START} {{ emit(t.put, 3) }} report r = t.y + first(0) + First(0) + FIRST(0)",
            6,
            id="three spellings and a generated call",
        ),
        pytest.param(
            "type mean = real module M(v: int) { event initialization { observe(w, v) } report a = mean(w) } "
            "component m[k: 1..2]: M(k) report r = mean(m[2].w)",
            2,
            id="a type and a statistic",
        ),
        pytest.param(
            "type length = real module M { in put(int) cluster t(v: int) when put(v) and false { } "
            f"function n(): int = length(put) }} component m: M {START} {{ emit(m.put, 1) }} report r = m.n()",
            1,
            id="a type and the length of a port",
        ),
        pytest.param(
            "module M { type max = 1..9 y: max = max(1, 2) } component m: M report r = m.y",
            2,
            id="a module's type and a built-in",
        ),
        pytest.param(
            "function f(a: int): int = a + 1 module M { f: int = 3 y: int = f(f) } component m: M report r = m.y",
            4,
            id="a module's attribute and the file's function",
        ),
        pytest.param(
            "module M(v: int) { function g(): int = v function f(g: int): int = g + g() } "
            "component m[k: 1..2]: M(k) report r = m[2].f(10)",
            12,
            id="a parameter and a function",
        ),
        pytest.param(
            "module M(v: int) { function y(): int = 1 y: int = v } component m[k: 1..2]: M(k) report r = m[2].y",
            2,
            id="an attribute and a function",
        ),
        pytest.param(
            "part: int = 1 module M { in put(int) y: int = 0 process p { wait until put(part) y = part } } "
            f"component m: M {START} {{ emit(m.put, 5) }} report r = m.y + part",
            6,
            id="a message and an attribute outside",
        ),
        pytest.param(
            "const a = 3 module A { s: {a, b} = a } module B { y: {a, 1..5} = a } module C { y: int = a } "
            "component p: A component q: B component c: C report r = if q.y == p.s then c.y else 0",
            3,
            id="the file's constant and another module's symbol",
        ),
        pytest.param(
            "module M { Initialization: bool = false y: int = 0 event f { Initialization = true } "
            "cluster start when initialization { schedule(f, 2) } "
            "cluster c when Initialization { Initialization = false y = floor(now) } } component m: M report r = m.y",
            2,
            id="an attribute and the start",
        ),
        pytest.param(
            "function normal(a: int): int = a module M(n: pos int) { a[1..n]: int = n } "
            "component m[k: 1..2]: M(k) i: int = 2 report r = m[normal(i)].a[1]",
            2,
            id="a function and a draw",
        ),
        pytest.param(
            "const w = 4 module M { y: int = w event initialization { observe(w, 1) } } component m: M report r = m.y",
            4,
            id="a module's tally and the file's constant",
        ),
        pytest.param(
            "type int = 1..2 module M(v: real) { const c = floor(v) + 5 } component m[k: 1..2]: M(k) report r = m[2].c",
            7,
            id="a type and a generated type",
        ),
    ],
)
def test_names_that_collide(text, expected):
    assert value(text) == expected


def test_a_quantifier_in_live_does_not_capture_the_index():
    text = (
        "model m module M { s: signal cluster f when s { } } component m[1..2]: M "
        "live m[j].f while for some k in 1..2: k != j"
    )
    [found] = csanalyzer.check(csanalyzer.loads(text), select=["stuck"]).problems
    assert found.rule == "stuck"


def test_an_attribute_does_not_hide_an_imported_function(tmp_path):
    library = "function max(a: int, b: int): int = a + b module M { max: int = 0 y: int = max(1, 2) }"
    assert csanalyzer.run(imported(tmp_path, library, "component m: M report r = m.y")).reports == {"r": 3}


@pytest.mark.parametrize(
    ("library", "main"),
    [
        ("function f(): int = first(1, 2)", f"function first(a: int, b: int): int = a {START} {{ }} report r = f()"),
        ("module M { y: Int = a }", "type Int = {a, b} component m: M report r = if m.y == a then 1 else 0"),
        (
            "module S { event f { } } module M { component s[1..2]: S priority s[two].f > s[one].f }",
            "const one = 1 const two = 2 component m: M report r = 1",
        ),
    ],
)
def test_a_library_that_needs_the_names_of_its_importer_is_undecided(tmp_path, library, main):
    model = imported(tmp_path, library, main)
    assert csanalyzer.run(model).reports == {"r": 1}
    assert [one.rule for one in csanalyzer.check(model, select=["stall"]).undecided] == ["name-error"]


def test_an_attribute_that_stands_in_for_an_imported_input_is_undecided(tmp_path):
    library = "model parts input n: int = 2 function f(): int = n"
    model = imported(tmp_path, library, f"n: int = 7 {START} {{ }} report r = f()")
    assert csanalyzer.run(model).reports == {"r": 7}
    assert [one.rule for one in csanalyzer.check(model, select=["stall"]).undecided] == ["name-error"]
    assert not csanalyzer.check(imported(tmp_path, library, f"n: int = 7 {START} {{ }} report r = n")).undecided


@pytest.mark.parametrize(
    "declaration",
    [
        "function max(a: int, b: int): int = 0",
        "type int = 0..0",
        "const part = 9",
        "type T = {part}",
        "const max = [1]",
    ],
)
def test_a_library_means_the_same_whatever_imports_it(tmp_path, declaration):
    library = (
        "function f(a: int): int = max(a, 2) "
        "module M { in put(int) y: int = 0 process p { wait until put(part) y = f(part) + max(part, 1) } }"
    )
    model = imported(tmp_path, library, f"{declaration} component m: M {START} {{ emit(m.put, 5) }} report r = m.y")
    flat = csanalyzer.loads(csanalyzer.convert(model, "cs").text)
    assert csanalyzer.run(model).reports == csanalyzer.run(flat).reports == {"r": 10}

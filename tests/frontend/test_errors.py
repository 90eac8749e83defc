"""A file that is not a model gets each of its errors once, at the right place, with a hint."""

import codecs
import random
import re
from pathlib import Path

import pytest

import csanalyzer

ROOT = Path(__file__).parents[2]
START = "cluster initialization when initialization { }"
KNOWN = (
    "model m input n: pos int = 2 const c = 1 level: int = 0 busy: bool = false a[1..n]: int q: queue of int "
    "type Color = {red, green} type Size = {big, small} color: Color record Job { kind: 1..3 } job: Job "
    f"done: signal fail(1..n): signal function f(i: int): int = i cluster done when done {{ observe(wait, 1) }} {START}"
)
# `@` marks where the error should point. The last part of each case is a piece of the hint.
DECLARATIONS = {
    "syntax-error": [
        ("@clustr k when busy { }", "did you mean `cluster`?"),
        ("@x = 0", "`x: int = 0`"),
        ("@when: int", "reserved word"),
        ("input @now: int", "reserved word"),
        ("type T = {go, @stop}", "reserved word"),
        ("input k @= 3", "give it a type"),
        ("x[@]: int", "`name[1..n]`"),
        ("x(1..n): @int", "an array is written"),
        ("x: @5", "range"),
        ("cluster k @{ }", "when CONDITION"),
        ("cluster k when busy @{ level = 1", "add a `}`"),
        ("cluster k when busy @&& busy { }", "`and`"),
        ("cluster k when @!busy { }", "`not`"),
        ("function g(i: int) @= i", "result's type"),
        ("priority done @< initialization", "`priority a > b`"),
        ("invariant ok @level > 0", "NAME: CONDITION"),
        ("report r = 1 < 2 @< 3", "a < b and b < c"),
        ("report r = 5 @% 2", "`mod`"),
        ("report r = 5 @^ 2", "pow"),
        ("report r = 5 *@* 2", "pow"),
        ("report r = 5 @\u2013 2", "dash"),
        ('report r = @"idle"', "no strings"),
        ("report r = (1 + 2@", "still open"),
        ("report r = if busy then 1@", "else"),
        ("report r = for @i in 1..2: true", "for all"),
        ("report r = @1e999", "1e300"),
        ("@shares level", "`object`"),
    ],
    "name-error": [
        ("report r = @levle", "did you mean `level`?"),
        ("report r = @Level", "did you mean `level`?"),
        ("report r = @sqr(2)", "did you mean `sqrt`?"),
        ("report r = @len(q)", "length"),
        ("report r = mean(@wiat)", "did you mean `wait`?"),
        ("report r = @job.knd", "did you mean `kind`?"),
        ("report r = sum(i in 1..2: i) + @i", "declare"),
        ("x: @Colour", "did you mean `Color`?"),
        ("x: @float", "`real`"),
        ("x[@n]: int", "`1..n`"),
        ("x: @queue of Job by knd", "did you mean `kind`?"),
        ("@level: real", "line 1"),
        ("@cluster done when busy { }", "line 1"),
        ("function g(i: int, @i: int): int = i", "rename"),
        ("function g(i: int): int = @g(i)", "recurse"),
        ("const k = @k + 1", "cycle"),
        ("@x: int = x", "cycle"),
        ("priority @dnoe > initialization", "did you mean `done`?"),
        ("live @dnoe", "did you mean `done`?"),
        ("object o { shares @levle }", "did you mean `level`?"),
        ("cluster k when @dnoe { }", "did you mean `done`?"),
        ("cluster k(i: 1..n) when @fial(i) { }", "did you mean `fail`?"),
    ],
    "type-error": [
        ("cluster k when @now > 5 { }", "alarm"),
        ("invariant ok: @now < 5", "alarm"),
        ("function late(): bool = now > 5 cluster k when @late() { }", "alarm"),
        ("cluster k when @bernoulli(0.5) { }", "actions"),
        ("function g(): real = @negexp(1)", "actions"),
        ("report r = @uniform(0, 1)", "actions"),
        ("cluster k when @pending(done) > 0 { }", "invariants"),
        ("cluster k when @timeavg(level) > 0 { }", "report"),
        ("cluster k when @level { }", "`level > 0`"),
        ("cluster k when busy or @done { }", "`and`"),
        ("cluster k when not @done { }", "`and`"),
        ("cluster k(i: 1..n) when fail(i) and @done { }", "attribute"),
        ("cluster k when @fail { }", "when fail(x1)"),
        ("cluster k(@i: int) when busy { }", "range"),
        ("cluster k when done and busy { } @cluster j when done and not busy { }", "one cluster with an `if`"),
        ("@cluster k when initialization { }", "merge"),
        ("priority done > initialization @priority initialization > done", "cycle"),
        ("@priority done > done", "cycle"),
        ("x: 0..@level", "inputs and constants"),
        ("x: 0..@2.5", "floor"),
        ("x[@real]: int", "range"),
        ("x: @{up, up}", "{idle, busy}"),
        ("x: Color = @big", "{red, green}"),
        ("report r = @color = big", "{red, green}"),
        ("report r = @q", "length"),
        ("report r = @a", "index"),
        ("report r = @level[1]", "drop the index"),
        ("report r = @level.kind", "record"),
        ("report r = @busy + 1", "if busy then 1 else 0"),
        ("report r = @f", "call it"),
        ("report r = @if busy then 1 else true", "same type"),
    ],
}
STATEMENTS = {
    "syntax-error": [
        ("level @== 1", "assign with `=`"),
        ("level@++", "x += e"),
        ("@setalrm(done, 1)", "did you mean `setalarm`?"),
        ("if busy @then level = 1", "between `{` and `}`"),
        ("for i @= 1..3 { }", "`i in 1..n`"),
        ("@// note", "`#`"),
    ],
    "name-error": [
        ("@levle = 1", "did you mean `level`?"),
        ("setalarm(@dnoe, 1)", "did you mean `done`?"),
        ("level = floor(@exponential(1))", "negexp"),
        ("if busy { let z = 1 } level = @z", "declare"),
    ],
    "type-error": [
        ("level = @1.5", "floor"),
        ("level = @4 / 2", "div"),
        ("level = @now", "floor"),
        ("@level += 0.5", "floor"),
        ("a[@1.0] = 1", "floor"),
        ("busy = @1", "compare"),
        ("color = @big", "{red, green}"),
        ("@n = 3", "attribute"),
        ("@c = 3", "attribute"),
        ("for i in 1..2 { @i = 3 }", "let"),
        ("@busy += 1", "`=`"),
        ("@setalarm(done)", "setalarm(done, 0)"),
        ("@setalarm(fail(1), 2)", "arguments come last"),
        ("setalarm(@initialization, 1)", "signal of your own"),
        ("insert(@level, 1)", "queue of T"),
        ("for i in @int { }", "range"),
    ],
}


def errors(text):
    with pytest.raises(csanalyzer.InvalidModel) as raised:
        csanalyzer.loads(text)
    return raised.value.diagnostics


def places(text):
    return [(found.rule, found.line, found.column) for found in errors(text)]


@pytest.mark.parametrize(
    ("rule", "marked", "hint"),
    [
        *((rule, text, hint) for rule, cases in DECLARATIONS.items() for text, hint in cases),
        *((rule, f"event e {{ {text} }}", hint) for rule, cases in STATEMENTS.items() for text, hint in cases),
    ],
)
def test_one_mistake_gives_one_error(rule, marked, hint):
    text = f"{KNOWN}\n{marked.replace('@', '')}"
    assert places(text) == [(rule, 2, marked.index("@") + 1)]
    assert hint in errors(text)[0].hint


@pytest.mark.parametrize(
    "action", ["setalarm(fail, 1)", "setalarm(done, 1, 2)", "cancel(done, 1)", "level = f(1, 2)", "job = Job()"]
)
def test_a_wrong_number_of_arguments(action):
    (found,) = errors(f"{KNOWN}\nevent e {{ {action} }}")
    assert (found.rule, found.line) == ("type-error", 2)
    assert "argument" in found.message


@pytest.mark.parametrize(
    ("text", "expected"),
    [("", "syntax-error"), ("# only a comment", "syntax-error"), (START, "syntax-error"), ("model m", "name-error")],
)
def test_a_model_needs_a_name_and_a_start(text, expected):
    assert places(text) == [(expected, 1, 1)]


def test_all_errors_come_at_once():
    text = """model m
x: Tpye = 0
y: int = * 2
cluster initialization when initialization {
  x = x + y
  y == 1
  z = 1
}
cluster late when now > 1 { y = x }
report r = x + y
"""
    assert places(text) == [
        ("name-error", 2, 4),
        ("syntax-error", 3, 10),
        ("syntax-error", 6, 5),
        ("name-error", 7, 3),
        ("type-error", 9, 19),
    ]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("event a {\n  level = 1\nevent b {\n  schedule(a, 1)\n}", ("syntax-error", 2, 9)),
        ("event a {\n  if busy {\n    level = 1\n}\nreport r = level", ("syntax-error", 2, 9)),
        ("event a {\n  level = 1 }\n}\nreport r = level", ("syntax-error", 4, 1)),
        ("event a {\n  let z = )\n  level = z\n}", ("syntax-error", 3, 11)),
        (
            "event a {\n  if busy && busy {\n    level = 1\n  }\n  else {\n    level = 2\n  }\n}",
            ("syntax-error", 3, 11),
        ),
        ("cluster k when busy\n  level = 1\n  busy = false\n}", ("syntax-error", 3, 3)),
        ("record R {\n  x real\n  y: int\n}\nr: R\nreport r = r.y", ("syntax-error", 3, 5)),
        ("type T = {up down}\nx: T = up", ("syntax-error", 2, 14)),
        ("s: singal\ncluster k when s { setalarm(s, 1) }", ("name-error", 2, 4)),
        ("s: signal\ncluster k(i: int) when t(i) { level = i }", ("name-error", 3, 24)),
    ],
)
def test_an_error_causes_no_others(lines, expected):
    assert places(f"{KNOWN}\n{lines}") == [expected]


SAVED = f"model café\ngröße: int = 5 - 2  # naïve\n{START}\nreport größe = größe\n"
FILES = {
    "UTF-8": str.encode,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16 LE": lambda text: codecs.BOM_UTF16_LE + text.encode("utf-16-le"),
    "UTF-16 BE": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "typographic minus": lambda text: text.replace("-", "\u2212").encode(),
    "a decomposed letter": lambda text: text.replace("ö", "o\u0308", 1).encode(),
}


@pytest.mark.parametrize("save", FILES.values(), ids=FILES)
def test_files_as_editors_save_them(save, tmp_path):
    path = tmp_path / "m.cspec"
    path.write_bytes(save(SAVED))
    assert csanalyzer.run(csanalyzer.load(path)).reports == {"größe": 3}
    path.write_bytes(save(SAVED + "report é = nothing"))
    with pytest.raises(csanalyzer.InvalidModel, match=r"m\.cspec:5:12: name-error"):
        csanalyzer.load(path)


def test_a_file_that_is_not_text(tmp_path):
    path = tmp_path / "m.cspec"
    path.write_bytes(bytes(range(256)))
    with pytest.raises(csanalyzer.Error, match="not text"):
        csanalyzer.load(path)


def result_of(declarations, actions=""):
    text = f"model m x: int = 0 {declarations} cluster initialization when initialization {{ {actions} }}"
    return csanalyzer.run(csanalyzer.loads(text)).reports["r"]


LARGE = {
    "a long sum": ("report r = " + " + ".join(["1"] * 5000), "", 5000),
    "a long conjunction": ("report r = " + " and ".join(["x = 0"] * 2000), "", True),
    "many statements": ("report r = x", "x += 1\n" * 2000, 2000),
    "parentheses": ("report r = " + "(1 + " * 50 + "1" + ")" * 50, "", 51),
    "nested ifs": ("report r = x", "if true { " * 50 + "x = 1" + " }" * 50, 1),
    "nested quantifiers": ("report r = " + "sum(i in 1..1: " * 50 + "i" + ")" * 50, "", 1),
    "many cases": ("report r = " + "if x > 0 then 0 else " * 190 + "7", "", 7),
    "many branches": ("report r = x", "if x > 0 { } else " * 190 + "{ x = 7 }", 7),
    "a huge integer": ("report r = pow(10, 5000) div pow(10, 4999)", "", 10),
    "a huge range": ("y: 0..pow(10, 30) = 5 report r = y", "", 5),
}
TOO_LARGE = {
    "parentheses": ("report r = " + "(" * 5000 + "1" + ")" * 5000, "", "nested"),
    "negations": ("report r = " + "not " * 5000 + "true", "", "nested"),
    "factors": ("report r = " + " * ".join(["1"] * 5000), "", "nested"),
    "blocks": ("", "if true { " * 3000 + "}" * 3000, "nested"),
    "loops": ("", "for i in 1..1 { " * 30 + "x = 1" + " }" * 30, "nest"),
    "types": ("y: " + "queue of " * 5000 + "int", "", "nested"),
    "cases": ("report r = " + "if x > 0 then 0 else " * 1000 + "7", "", "cases"),
    "digits": ("report r = " + "9" * 5000, "", "out of reach"),
    "a power": ("report r = pow(10, pow(10, 10))", "", "grown past"),
    "a product that feeds itself": ("", "x = 2 for i in 1..100 { x = x * x }", "grown past"),
    "a real": ("report r = 1e200 * 1e200", "", "double"),
    "a constant": ("const c = pow(10, 400) / 3 report r = 1", "", "double"),
    "an exponential": ("report r = exp(1000)", "", "double"),
    "a delay": ("s: signal", "setalarm(s, 1e200 * 1e200)", "double"),
    "an array": ("a[1..pow(10, 12)]: int = 0 report r = sum(i in 1..pow(10, 12): a[i])", "", "more than"),
}


@pytest.mark.parametrize(("declarations", "actions", "expected"), LARGE.values(), ids=LARGE)
def test_large_models_run(declarations, actions, expected):
    assert result_of(declarations, actions) == expected


@pytest.mark.parametrize(("declarations", "actions", "message"), TOO_LARGE.values(), ids=TOO_LARGE)
def test_a_limit_is_a_clear_error(declarations, actions, message):
    with pytest.raises(csanalyzer.Error, match=message):
        result_of(declarations, actions)


def mutants(seed, count):
    rng = random.Random(seed)
    paths = sorted([*ROOT.glob("specs/*.cspec"), *ROOT.glob("tests/cases/faults/*.cspec")])
    texts = [re.sub("#.*", "", path.read_text(encoding="utf-8")) for path in paths]
    files = [re.findall(r"\w+(?:\.\d+)?|\.\.|[-+<>=!]=|\S|\n", text) for text in texts]
    for _ in range(count):
        tokens = list(rng.choice(files))
        at = rng.randrange(len(tokens))
        other = rng.choice(rng.choice([tokens, rng.choice(files)]))
        alike = rng.choice([token for token in tokens if token[0].isalnum() == tokens[at][0].isalnum()])
        tokens[at : at + 1] = rng.choice([[], [other], [other, tokens[at]], [alike], [alike]])
        yield " ".join(tokens)


@pytest.mark.campaign
def test_mutated_models_raise_only_documented_errors(monkeypatch):
    monkeypatch.setattr("csanalyzer.engine.simulator.MAX_STEPS_PER_INSTANT", 1000)
    ran = 0
    for text in mutants(seed=1, count=500):
        try:
            model = csanalyzer.loads(text)
            if "while" not in text:
                assert csanalyzer.run(model, until=5).ended in ("stop", "fault", "exhausted", "until")
                ran += 1
        except csanalyzer.InvalidModel as invalid:
            for found in invalid.diagnostics:
                assert found.hint, text
                assert 1 <= found.line <= text.count("\n") + 1, text
        except csanalyzer.Error as error:
            assert error.message, text
    assert ran > 10

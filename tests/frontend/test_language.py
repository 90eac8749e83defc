"""Each form of the language is accepted, and a run shows that it means what it says."""

from pathlib import Path

import pytest

import csanalyzer
from csanalyzer.syntax.parser import parse
from csanalyzer.syntax.printer import show_file

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted([*ROOT.glob("specs/*.cspec"), *ROOT.glob("tests/cases/faults/*.cspec")])
KEYWORDS = """model input assume const type record object shares function cluster priority by invariant live while
report signal multi event queue stack of pos nonneg int real bool all some where count sum argmin end first length
process activity module import flow setalarm schedule cancel insert remove observe assert min mean timeavg pending
negexp discrete"""
PYTHON_WORDS = "class def lambda None self import return yield range len print __import__ __builtins__ _ exec"


def source(declarations, actions=""):
    return f"model m\n{declarations}\ncluster initialization when initialization {{\n{actions}\n}}\n"


def reports(declarations, actions="", **options):
    """The reports, which must survive printing and reading again."""
    text = source(declarations, actions)
    result = csanalyzer.run(csanalyzer.loads(text), **options)
    assert result.fault is None
    assert csanalyzer.run(csanalyzer.loads(show_file(parse(text)[0])), **options) == result
    return dict(result.reports)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 + 2 * 3", 7),
        ("(1 + 2) * 3", 9),
        ("10 - 3 - 2", 5),
        ("10 - (3 - 2)", 9),
        ("24 / 4 / 2", 3),
        ("24 / (4 / 2)", 12),
        ("7 / 2", 3.5),
        ("7 div 2", 3),
        ("-7 div 2", -4),
        ("-(7 div 2)", -3),
        ("7 div -2", -4),
        ("-7 mod 3", 2),
        ("7 mod -3", -2),
        ("2 * 7 mod 4", 2),
        ("2 * (7 mod 4)", 6),
        ("- -3", 3),
        ("1 - -3", 4),
        ("1e3 + .5", 1000.5),
        ("100000000000000000000 * 10 + 1", 1000000000000000000001),
        ("true or false and false", True),
        ("(true or false) and false", False),
        ("not false and false", False),
        ("not 1 = 2", True),
        ("(not true) = false", True),
        ("1 + 1 = 2 and 2 == 2", True),
        ("1 ≠ 2 and 2 ≤ 2 and 3 ≥ 3 and 1 != 2", True),
        ("true or 1 / 0 > 0", True),
        ("false and 1 / 0 > 0", False),
        ("if true then 1 else 2 + 10", 1),
        ("(if true then 1 else 2) + 10", 11),
        ("5 + if false then 1 else 2 * 10", 25),
        ("if false then 1 div 0 else if false then 2 else 3", 3),
        ("for all i in 1..3: i > 0 and i < 3", False),
        ("for all i in 1..0: false and false", True),
        ("(for all i in 1..0: false) and false", False),
        ("for some i in 1..3: i = 3", True),
        ("for some i in 1..0: true", False),
        ("for all i in 1..4 where i mod 2 = 0: i > 1", True),
        ("for some i in 1..4 where i < 3: i = 3", False),
        ("for all i in 1..3: for some j in 1..3: i + j = 4", True),
        ("count(i in 1..10: i mod 3 = 0)", 3),
        ("count(i in 1..10 where i > 3: i mod 3 = 0)", 2),
        ("count(b in bool: true)", 2),
        ("sum(i in 1..4: i * i)", 30),
        ("sum(i in 1..4 where i != 2: i / 2)", 4),
        ("sum(i in 1..0: i)", 0),
        ("sum(i in -2..1 + 2: i)", 3),
        ("sum(i in 1..3: sum(j in 1..i: j))", 10),
        ("argmin(i in 1..5: i mod 2)", 2),
        ("argmax(i in 1..5: i mod 2)", 1),
        ("argmin(i in 1..5 where i > 2: i mod 2)", 4),
        ("argmax(s in {red, green}: 0)", "red"),
        ("min(3, 1) + max(3, 10)", 11),
        ("abs(-2.5)", 2.5),
        ("floor(-2.5)", -3),
        ("ceil(-2.5)", -2),
        ("sqrt(16)", 4),
        ("exp(0) + ln(1) + sin(0) + cos(0)", 2),
        ("pow(2, 10)", 1024),
        ("pow(2, -1)", 0.5),
        ("pow(9, 0.5)", 3),
        ("now", 0),
        ("IF NOT False AND True THEN Abs(-7) DIV 2 ELSE 7 MOD 2", 3),
    ],
)
def test_expression(expression, expected):
    value = reports(f"report r = {expression}")["r"]
    assert (value, isinstance(value, bool)) == (expected, isinstance(expected, bool))


@pytest.mark.parametrize(
    ("actions", "expected"),
    [
        ("x = 5; x += 3; x -= 1", 7),
        ("x := 5 x := x * 2", 10),
        ("x =\n1\n+\n2 # comment + 4\n", 3),
        ("x = 10 x -= 3 - 1", 8),
        ("let a = 2 let b = a * a x = b + a", 6),
        ("x = 1 let a = x x = 2 x = a", 1),
        ("let a = 1 if true { let a = 2 } x = a", 1),
        ("if x > 0 { x = 1 } else if x = 0 { x = 2 } else { x = 3 }", 2),
        ("if x > 0 { x = 1 } else if x < 0 { x = 2 } else { x = 3 }", 3),
        ("for i in 1..4 { x = 10 * x + i }", 1234),
        ("for i in 1..0 { x = 1 }", 0),
        ("for i in {7, 1..2} { x = 10 * x + i }", 712),
        ("while x < 10 { x += 3 }", 12),
        ("x = 1 stop x = 2", 1),
        ("for i in 1..9 { x = i if i = 4 { stop } }", 4),
        ("assert(x = 0) x = 1", 1),
    ],
)
def test_statement(actions, expected):
    assert reports("x: int = 0 report x = x", actions) == {"x": expected}


@pytest.mark.campaign(keep=10)
@pytest.mark.parametrize("word", KEYWORDS.split() + PYTHON_WORDS.split())
def test_any_unreserved_word_is_a_name(word):
    attribute = f"input k: int = 1\n{word}: int = k\nreport {word} = {word}"
    assert reports(attribute, f"{word} += 1\n{word} = {word} * 3") == {word: 6}
    array = f"live initialization\n{word}[1..2]: int = 1\nreport r = {word}[1] + {word}[2]"
    assert reports(array, f"{word}[2] = 5") == {"r": 6}
    signal = f"x: int = 0\n{word}(1..2): signal\ncluster {word}(i: 1..2) when {word}(i) {{ x = i }}\nreport r = x"
    assert reports(signal, f"setalarm({word}, 1, 2)") == {"r": 2}
    assert reports("x: int = 0 report r = x", f"let {word} = 2 for {word} in 1..{word} {{ x += {word} }}") == {"r": 3}
    assert reports(f"x: {{other, {word}}} = {word}\nreport r = x") == {"r": word}
    assert reports(f"record R {{ {word}: int }} x: R = R(4) report r = x.{word}") == {"r": 4}
    assert reports(f"function {word}(a: int): int = a + 1 report r = {word}(1)") == {"r": 2}


@pytest.mark.parametrize("word", ["Signal", "Queue", "queue", "Stack", "stack", "Real", "Pos", "pos", "Multi", "Event"])
def test_a_declared_type_beats_a_built_in(word):
    assert reports(f"type {word} = {{red, green}}\nlight: {word} = green\nreport r = light") == {"r": "green"}


def test_a_declared_function_beats_a_built_in():
    assert reports("function first(a: int): int = a + 1 function NOW_(): int = 1 report r = first(NOW_())") == {"r": 2}


def test_keywords_match_in_any_case():
    text = """MODEL m INPUT n: POS INT = 2 x: Int = 0 q: QUEUE OF Real Go: MULTI SIGNAL
    CLUSTER start WHEN INITIALIZATION { SETALARM(Go, n) FOR i IN 1..n { INSERT(q, i) } }
    Cluster go When Go { Let a = LENGTH(q) x = a Observe(t, First(q)) STOP }
    REPORT r = x + Mean(t) + NOW"""
    assert csanalyzer.run(csanalyzer.loads(text)).reports == {"r": 5}


@pytest.mark.parametrize(
    "names", ["y Y", "größe Größe", "очередь 待ち行列", "कतार طابور", "\u00b5 \u03bc", "\u00aan an", "a_1 a1"]
)
def test_names_of_any_alphabet_stay_apart(names):
    a, b = names.split()
    assert reports(f"{a}: int = 1 {b}: int = 2 report {a} = {a} report {b} = {b}", f"{a} += 10") == {a: 11, b: 2}
    assert reports("x: int = 0 report r = x", f"let {a} = 1 let {b} = 2 x = 10 * {a} + {b}") == {"r": 12}


def test_declarations_come_in_any_order():
    declarations = """report r = f(free) function f(a: T): int = a * k free: T = n
    type T = 0..n input n: pos int = k + 1 const k = 2"""
    assert reports(declarations) == {"r": 6}
    assert reports(declarations, inputs={"n": 10}) == {"r": 20}


def test_the_bound_of_a_range_is_a_sum():
    assert reports("input n: int = 3 free: 0..n + 1 = n report r = free", "free += 1") == {"r": 4}


def test_each_kind_of_declaration_has_its_own_names():
    declarations = """a: signal object a { x: int = 0 } cluster a when a { x = 2 observe(a, 3) }
    invariant a: x < 3 report a = x + mean(a)"""
    assert reports(declarations, "setalarm(a, 1)") == {"a": 5}


def test_an_object_replicates_no_attribute():
    declarations = """object machine[1..3] { input n: int = 2 x: int = n go: signal }
    object crew { shares x, go y: int = 1 } cluster go when go { x += y } report r = x"""
    assert reports(declarations, "setalarm(go, 1)") == {"r": 3}


def test_inputs_of_each_kind():
    declarations = """input b: bool = false input s: {fifo, lifo} = fifo input x: real = 1 input k: -3..3 = 0
    report b = b report s = s report x = x report k = k"""
    given = {"b": True, "s": "lifo", "x": 0.25, "k": -3}
    assert reports(declarations, inputs=given) == given


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"lo": 2}, "break `assume lo < hi`"),
        ({"lo": 0}, "outside `pos int`"),
        ({"lo": 1.5}, "is not a value for input `lo`"),
        ({"lo": True}, "is not a value for input `lo`"),
        ({"low": 1}, "no input `low`"),
    ],
)
def test_inputs_outside_their_type_or_an_assumption_are_refused(inputs, message):
    model = csanalyzer.loads(source("input lo: pos int = 1 input hi: int = 2 assume lo < hi"))
    with pytest.raises(csanalyzer.Error, match=message):
        csanalyzer.run(model, inputs=inputs)


def test_a_function_reads_the_current_state():
    assert reports("x: int = 1 function f(a: int): int = a + x report r = f(10)", "x = f(1)") == {"r": 12}


def test_a_function_without_a_body_cannot_run():
    with pytest.raises(csanalyzer.Error, match="`f` has no body"):
        csanalyzer.run(csanalyzer.loads(source("function f(a: int): int report r = f(1)")))


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("size < large", True),
        ("size > small", True),
        ("rank < small", True),
        ("size = rank", False),
        ("argmin(s in Size: s)", "small"),
        ("argmax(s in Size: s)", "large"),
        ("argmin(s in Rank: s)", "large"),
        ("argmin(p in Place: 0)", "idle"),
        ("count(p in Place: p != idle)", 3),
        ("place = 2", True),
        ("place > idle", True),
        ("place + 1", 3),
        ("last < away", True),
        ("weight[size] + weight[large]", 8),
    ],
)
def test_symbols_are_ordered_as_their_type_lists_them(expression, expected):
    declarations = f"""type Size = {{small, medium, large}} type Rank = {{large, small}} type Place = {{idle, 1..3}}
    size: Size = medium rank: Rank = large place: Place = 2 last: {{1..3, away}} = 3 weight[Size]: int = 1
    report r = {expression}"""
    assert reports(declarations, "weight[large] = 7") == {"r": expected}


def test_records_are_values():
    declarations = """record Job { arrived: real, kind: 1..3 } a: Job = Job(1.5, 2) b: Job
    report kind = b.kind report arrived = b.arrived report same = a = b report equal = b = Job(1.5, 2)"""
    assert reports(declarations, "b = a a = Job(now, 3)") == {"kind": 2, "arrived": 1.5, "same": False, "equal": True}


@pytest.mark.parametrize(
    ("kind", "removal", "expected"),
    [
        ("queue of Job", "", 12341),
        ("stack of Job", "", 14321),
        ("queue of Job by kind", "", 24131),
        ("queue of Job", "remove(q)", 2341),
        ("queue of Job", "remove(q, Job(1, 2))", 2341),
        ("stack of Job", "remove(q, Job(1, 2))", 4321),
        ("queue of Job by kind", "remove(q, Job(1, 2))", 2431),
    ],
)
def test_order_of_items(kind, removal, expected):
    actions = f"""insert(q, Job(1, 2)) insert(q, Job(2, 1)) insert(q, Job(3, 2)) insert(q, Job(4, 1))
    insert(q, Job(1, 2)) {removal}
    while length(q) > 0 {{ x = 10 * x + first(q).id remove(q) }}"""
    assert reports(f"record Job {{ id: int, kind: 1..2 }} q: {kind} x: int = 0 report r = x", actions) == {
        "r": expected
    }


def test_a_key_that_is_a_symbol_follows_its_type():
    declarations = "record Job { kind: {urgent, normal} } q: queue of Job by kind report r = first(q).kind"
    assert reports(declarations, "insert(q, Job(normal)) insert(q, Job(urgent))") == {"r": "urgent"}


def test_queues_share_no_items():
    declarations = "q[1..2]: queue of int x: int report a = length(q[1]) report b = length(q[2]) report x = x"
    actions = "insert(q[1], 5) let kept = q[1] insert(q[1], 6) x = length(kept)"
    assert reports(declarations, actions) == {"a": 2, "b": 0, "x": 1}


def test_statistics():
    declarations = """level: int = 2 tick: signal cluster tick when tick { level = 6 }
    report mean = mean(t) report min = min(t) report max = max(t) report stdev = stdev(t) report count = count(t)
    report level = timeavg(level) report high = timeavg(level > 2)"""
    assert reports(declarations, "observe(t, 1) observe(t, 3) observe(t, 5) setalarm(tick, 3)", until=4) == {
        "mean": 3,
        "min": 1,
        "max": 5,
        "stdev": 2,
        "count": 3,
        "level": 3,
        "high": 0.25,
    }


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        *((f"{statistic}(t)", None) for statistic in ("mean", "min", "max", "stdev")),
        ("count(t)", 0),
        ("timeavg(1)", None),
        ("2 * mean(t) + 1", None),
        ("max(mean(t), 0)", None),
        ("if count(t) > 0 then mean(t) else -1", -1),
    ],
)
def test_a_statistic_of_nothing_is_null(expression, expected):
    assert reports(f"report r = {expression} report other = 1", "if false { observe(t, 1) }") == {
        "r": expected,
        "other": 1,
    }


def test_events_mean_clusters():
    text = """model m x: int = 0
    event initialization { schedule(add, 2, 3) schedule(add, 2, 3) schedule(double, 2) schedule(finish, 5) }
    multi event add(k: 1..3) { x += k }
    event double { x = 2 * x + 1 cancel(finish) }
    event finish { x = 0 }
    priority double > add
    invariant few: pending(add) <= 2
    report r = x"""
    result = csanalyzer.run(csanalyzer.loads(text))
    assert (result.ended, result.time, result.reports) == ("exhausted", 2, {"r": 7})


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_printing_keeps_the_model_and_its_comments(path):
    text = path.read_text(encoding="utf-8")
    printed = show_file(parse(text)[0])
    again, errors = parse(printed)
    assert errors == []
    assert again == parse(text)[0]
    assert show_file(again) == printed
    assert printed.count("#") == text.count("#")


@pytest.mark.parametrize("text", ["''' + 1 / 0 + '''", '"""\\', "{0.__class__} %s", "\x0c\u2028raise SystemExit"])
def test_a_comment_never_becomes_code(text):
    assert reports(f"x: int = 0 # {text}\nreport r = x", f"# {text}\nx = 1 + # {text}\n2") == {"r": 3}


def test_a_python_function_cannot_be_called():
    with pytest.raises(csanalyzer.InvalidModel, match="unknown function `__import__`"):
        csanalyzer.loads(source("report r = __import__(1)"))


def test_the_value_of_an_input_is_not_evaluated():
    with pytest.raises(csanalyzer.Error, match="is not a value for input `n`"):
        csanalyzer.run(csanalyzer.loads(source("input n: int = 1")), inputs={"n": "len('ab')"})

"""What `check` finds in and between components, and in modules that nothing instantiates."""

import json

import pytest

import csanalyzer
from csanalyzer.frontend.loader import on_bench
from csanalyzer.output.timelines import play
from csanalyzer.project.recordings import read_recordings
from tests.support.helpers import SPECS, findings, only, verdicts

START = "cluster initialization when initialization"
COUNTER = f"""module Counter(limit: int) {{
  seen: 0..5 = 0
  tick: signal
  {START} {{ setalarm(tick, 1) }}
  cluster finish when tick {{ seen += limit }}
}}"""


def test_a_finding_points_into_the_module_and_names_the_instance():
    [found] = findings(f"model m\n{COUNTER}\ncomponent station[k: 1..2]: Counter(3 * k)")
    assert (found.rule, found.line, found.column) == ("out-of-range", 6, 30)
    assert found.message == "in `station[2].finish`, 6 is outside `0..5`, the type of `station[2].seen`"


def test_one_mistake_is_one_finding():
    [found] = findings(f"model m {COUNTER} component a: Counter(6) component b: Counter(1) component c: Counter(7)")
    assert "`a.finish`" in found.message and found.notes == ("the same goes for `c`",)


def test_a_false_invariant_names_its_component():
    module = COUNTER.replace("tick: signal", "tick: signal invariant low: seen != 2")
    found = only(f"model m {module} component c[k: 1..3]: Counter(k)", "invariant-violated")
    assert found.message == "invariant `c[2].low` is false"


def test_a_finding_in_an_import_has_that_path_and_replays(tmp_path):
    (tmp_path / "parts.cspec").write_text(COUNTER)
    (tmp_path / "main.cspec").write_text('model m import "parts.cspec" component c: Counter(6)')
    model = csanalyzer.load(tmp_path / "main.cspec")
    [found] = csanalyzer.check(model).findings
    assert (found.span.path, found.line) == (str(tmp_path / "parts.cspec"), 5)
    assert play(model, found.witness)[0].fault.rule == "out-of-range"


ECHO = "module Echo { in put(int) out send(int) cluster pass(x: int) when put(x) { emit(send, x) } }"


@pytest.mark.parametrize("module", [ECHO, "module Echo { in put(int) out send(int) couple put -> send }"])
def test_a_zero_time_loop_through_ports(module):
    ring = f"component e[1..2]: Echo couple e[k].send -> e[3 - k].put {START} {{ emit(e[1].put, 0) }}"
    found = only(f"model m {module} {ring}", "zero-time-loop")
    assert found.status == "witnessed" and "`e[" in found.message and "[k]" not in found.message


TIE = f"""model m
module Pulse(value: int) {{ out send(int) due: signal {START} {{ setalarm(due, 1) }}
    cluster fire when due {{ emit(send, value) }} }}
module Last {{ in put(int) last: int = 0 cluster take(x: int) when put(x) {{ last = x }} report last = last }}
component last: Last
"""


@pytest.mark.parametrize(
    ("parts", "named"),
    [
        ("component a: Pulse(1) component b: Pulse(2) couple a.send, b.send -> last.put", "`a.fire` and `b.fire`"),
        ("component a[k: 1..2]: Pulse(k) couple a.send -> last.put", "`a[1].fire` and `a[2].fire`"),
    ],
)
def test_a_tie_through_ports_and_the_priority_that_mends_it(parts, named):
    [found] = findings(TIE + parts)
    assert found.rule == "order-dependent" and named in found.message
    assert findings(f"{TIE}{parts} {found.hint.split('`')[1]}") == ()


def test_a_tie_inside_a_module_is_mended_there():
    module = f"""module M {{ x: int = 0 a: signal b: signal {START} {{ setalarm(a, 1) setalarm(b, 1) }}
        cluster a when a {{ x = 1 }} cluster b when b {{ x = 2 }} report x = x }}"""
    [found] = findings(f"model m {module} component p: M component q: M")
    assert found.hint == "in module `M`, say which goes first: `priority a > b`, or the reverse"


@pytest.mark.parametrize(
    ("body", "clean"),
    [("level[k] += 1", True), ("level[k] = level[1] + 1", False), ("level[k] = f()", False)],
)
def test_instances_commute_only_if_what_outranks_them_keeps_to_its_index_too(body, clean):
    text = f"""model m input n: pos int = 2 level[1..n]: int = 0 asked[1..n]: bool = true told[1..n]: bool = false
        function f(): int = level[1] + 1
        {START} {{ }} cluster ask(k: 1..n) when asked[k] {{ asked[k] = false told[k] = true }}
        cluster tell(k: 1..n) when told[k] {{ told[k] = false {body} }} priority tell > ask"""
    assert verdicts(text, select=["order-dependent"]) == ([] if clean else [("order-dependent", "witnessed")])


@pytest.mark.parametrize(
    ("wiring", "loose"),
    [
        ("component e: Echo", ["e.put", "e.send"]),
        (f"component e: Echo {START} {{ emit(e.put, 1) }}", ["e.send"]),
        ("component e: Echo cluster c(x: int) when e.send(x) { }", ["e.put"]),
        ("component e[1..2]: Echo couple e[1].send -> e[2].put", ["e[1].put", "e[2].send"]),
        ("input n: pos int = 2 component e[1..n]: Echo couple e[k].send -> e[k + 1].put", []),
        (
            "module Box { component e: Echo couple e.send -> o out o(int) } component a: Box "
            "component b: Box couple a.o -> o couple b.o -> o out o(int)",
            ["a.e.put"],
        ),
        ("module Box { component e: Echo }", ["e.put", "e.send"]),
    ],
)
def test_unconnected_ports(wiring, loose):
    found = findings(f"model m {ECHO} {wiring}", select=["unconnected-port"])
    assert [one.message.split("`")[1] for one in found] == loose


def test_a_port_that_its_own_module_does_not_use():
    found = findings("model m module M { in put out send }")
    assert [(one.rule, one.severity) for one in found] == [("unused-signal", "warning")] * 2


def test_an_attribute_is_used_if_any_instance_of_it_is_read():
    text = f"model m module M {{ x: int = 0 {START} {{ x = 1 }} }} component a: M component b: M"
    assert verdicts(text) == [("unused-attribute", "proved")]
    assert verdicts(f"{text} report x = a.x") == []


GATE = """module Gate { in put(int) total: int = 0
  cluster small(x: int) when put(x) and x < 5 { if x < 0 { total -= 1 } }
  cluster large(x: int) when put(x) and x >= 5 { total += 1 } MORE }"""


@pytest.mark.parametrize(
    ("emits", "more", "imported", "expected"),
    [
        ("emit(g.put, 1)", "", False, ["dead-branch", "unreachable-cluster"]),
        ("emit(g.put, 1)", "", True, []),
        ("emit(g.put, 1)", "cluster never when total != total { }", True, ["unreachable-cluster"]),
        ("for i in 1..0 { emit(g.put, 1) }", "", True, ["unreachable-cluster"] * 2),
    ],
    ids=["own", "half used", "always dead", "idle"],
)
def test_a_model_may_use_half_of_an_imported_module(tmp_path, emits, more, imported, expected):
    (tmp_path / "gate.cspec").write_text(GATE.replace("MORE", more))
    head = 'import "gate.cspec"' if imported else GATE.replace("MORE", more)
    (tmp_path / "main.cspec").write_text(f"model m {head} component g: Gate {START} {{ {emits} }}")
    assert [found.rule for found in csanalyzer.check(csanalyzer.load(tmp_path / "main.cspec")).findings] == expected


@pytest.mark.slow(keep=7)
@pytest.mark.parametrize(
    ("module", "rule"),
    [
        # Any parameters, any values
        ("M(size: pos int) { x: 0..9 = 0 cluster initialization when initialization { x = size } }", "out-of-range"),
        ("M(p: P) { cluster initialization when initialization { assert(p.b) } }", "invariant-violated"),
        ("M { in put(real) cluster c(x: real) when put(x) { observe(o, 1 / (x - 2.5)) } }", "out-of-range"),
        ("M { in put(nonneg real) cluster c(x: real) when put(x) { assert(x > 0) } }", "invariant-violated"),
        ("M { in put(int) s: multi signal cluster c(x: int) when put(x) { setalarm(s, x + 500) } }", "negative-delay"),
        (
            "M { in put(P, {a, 1..2}) cluster c(p: P, q: {a, 1..2}) when put(p, q) { assert(p.b or q != 2) } }",
            "invariant-violated",
        ),
        # Any timing
        ("M { in put cluster c when put { assert(now > 0) } }", "invariant-violated"),
        ("M { in put cluster c when put { assert(length(put) < 2) } }", "invariant-violated"),
        ("M { in put s: signal cluster c when put { setalarm(s, 0.001) } cluster d when s { } }", "duplicate-alarm"),
        ("M { in a in b x: int = 0 cluster a when a { x = 1 } cluster b when b { x = 2 } }", "order-dependent"),
        ("M { in put x: bool = false cluster c when put { x = true } cluster d when x { } }", "zero-time-loop"),
        ("M { in put(1..3) cluster c(x: int) when put(x) and x > 3 { } }", "unreachable-cluster"),
    ],
)
def test_a_module_alone_meets_any_messages(module, rule):
    model = csanalyzer.loads(f"record P {{ a: int, b: bool }} module {module}")
    result = csanalyzer.check(model, select=[rule])
    [found] = result.findings
    assert found.status != "undecided" and "`M`" in found.notes[-1]
    if found.status == "witnessed":
        [saved] = read_recordings(json.dumps({"version": 1, "files": [result.to_json()]}), model, "findings")
        assert tuple(end.steps() for end in play(model, saved.witness)) == found.witness.runs


@pytest.mark.parametrize(
    "module",
    [
        "M(n: int) { in put(1..n) out send(1..n) cluster c(x: 1..n) when put(x) { emit(send, x) } }",
        "M(a: int, b: int) { assume a < b cluster initialization when initialization { assert(a != b) } }",
        # A message that comes with an alarm is no tie of the module's making.
        """M { in put busy: bool = false done: signal
            cluster c when put { if not busy { busy = true setalarm(done, 1) } }
                cluster d when done { busy = false } }""",
        "M { in put x: 0..3 = 0 cluster c when put { x += 1 if x == 3 { stop } } }",
    ],
)
def test_the_bench_causes_no_finding(module):
    assert findings(f"module {module}") == ()


def test_a_module_is_checked_as_its_file_uses_it():
    text = f"{COUNTER} module Safe {{ component c: Counter(1) }}"
    assert findings(text) == ()
    assert verdicts(COUNTER) == [("out-of-range", "witnessed")]


def test_a_bench_leaves_plain_words_alone():
    hierarchy = on_bench(csanalyzer.loads(COUNTER), "Counter").hierarchy
    assert hierarchy.spoken("state the limit of seen") == "state the limit of seen"


def test_a_module_that_needs_constants_is_undecided_alone():
    text = "module A(n: int) { x: 0..n = 0 report x = x } module B(size: pos int) { component a[k: 1..size]: A(k) }"
    assert [status for _, status in verdicts(text)] == ["undecided"]


def test_the_hierarchy_is_recorded():
    hierarchy = csanalyzer.load(SPECS / "job_shop.cspec").hierarchy
    shop, station, machine = (hierarchy.parts[path] for path in ("shop", "shop.station", "shop.station.machine"))
    assert [part.name for part in hierarchy.root.parts] == ["source", "shop", "sink"]
    assert (shop.steers, station.steers, len(station.indices), len(station.couplings)) == (True, False, 1, 4)
    assert machine.clusters == ("shop_station_machine_begin", "shop_station_machine_finish")
    assert hierarchy.spoken("1..source_work, x.source_work") == "1..source.work, x.source_work"
    assert hierarchy.spoken("shop_station_machine_finish(2, (1, 2))") == "shop.station[2].machine.finish((1, 2))"


@pytest.mark.parametrize(("least", "expected"), [("1", []), ("-0.5", [("negative-delay", "witnessed")])])
def test_a_bound_on_a_message_follows_it_through_the_ports_of_an_array(least, expected):
    text = f"""model m
    input n: pos int = 2
    record Job {{ work: real }}
    module Machine {{
      in put(Job)
      done: multi signal
      cluster begin(job: Job) when put(job) {{ setalarm(done, job.work) }}
      cluster end when done {{ }}
    }}
    component machine[1..n]: Machine
    arrival: signal
    {START} {{ setalarm(arrival, 0) }}
    cluster arrive when arrival {{
      emit(machine[randint(1, n)].put, Job(uniform({least}, 2)))
      setalarm(arrival, negexp(1))
    }}"""
    assert verdicts(text) == expected


@pytest.mark.parametrize("rule", ["out-of-range", "invariant-violated"])
def test_a_module_that_fits_no_bench_is_undecided_whichever_rule_is_selected(rule):
    text = f"""{COUNTER}
    module Row(n: pos int) {{
      component part[1..n]: Counter(1)
      priority part[2].finish > part[1].finish
      invariant impossible: false
    }}"""
    found = findings(text, select=[rule])
    assert (rule, "undecided") in [(one.rule, one.status) for one in found if "could not check `Row`" in one.message]

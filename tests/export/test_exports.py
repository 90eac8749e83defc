"""The generated programs give the digits of `run`, on real SimPy and xdevs, and read as a person would write them."""

import ast
import json
import subprocess
import sys

import pytest

import csanalyzer
from csanalyzer.export.devs.behaviour import INHERITED
from csanalyzer.export.runtime.assembly import defined_names
from tests.campaigns.programs import TARGETS, disagreements, execute, expected, ruff
from tests.campaigns.views import without_proofs
from tests.support.helpers import CASES, ROOT, SPECS
from tests.support.invoke import invoke

TEXTBOOK = json.loads((CASES / "textbook.json").read_text(encoding="utf-8"))
LOG = "log: int = 0 function plus(digit: int): int = 10 * log + digit report log = log"


@pytest.fixture
def _without_proofs(monkeypatch):
    without_proofs(monkeypatch)


def program(model, target):
    return csanalyzer.convert(model, target, effort="quick").text


def assert_all_agree(model, folder, until=60):
    assert list(disagreements(model, "program", folder, until, effort="quick")) == []
    assert ruff(folder, "--isolated", "--extend-select", "E,W") == ""


@pytest.mark.campaign(keep=["bank", "breakdowns"])
@pytest.mark.usefixtures("_without_proofs")
@pytest.mark.parametrize("path", sorted(SPECS.glob("*.cspec")), ids=lambda path: path.stem)
def test_every_model_of_the_library(path, tmp_path):
    assert_all_agree(csanalyzer.load(path), tmp_path, until=25)


@pytest.mark.slow(keep=3)
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(("name", "digits"), [("law_single_server", 3), ("law_inventory", 2)])
def test_textbook_digits_from_a_process_of_its_own(name, digits, target, tmp_path):
    path = tmp_path / "program.py"
    invoke("convert", SPECS / f"{name}.cspec", "--to", target, "--effort", "quick", "--explain", "-o", path)
    done = subprocess.run([sys.executable, "-I", path], capture_output=True, text=True, check=True)
    reports = json.loads(done.stdout)["reports"]
    assert {key: round(reports[key], digits) for key in TEXTBOOK[name]} == TEXTBOOK[name]
    imports = [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Import | ast.ImportFrom)]
    packages = {(getattr(node, "module", None) or node.names[0].name).partition(".")[0] for node in imports}
    assert packages - sys.stdlib_module_names == {"python": set(), "simpy": {"simpy"}, "devs": {"xdevs"}}[target]
    assert ruff(path, "--config", str(ROOT / "pyproject.toml")) == ""


def test_the_python_program_is_the_simplified_event_view_without_proved_checks():
    model = csanalyzer.load(SPECS / "blocking_line.cspec")
    text = program(model, "python")
    assert "self.buffer += 1\n" in text
    assert "within(" not in text
    assert "within(self.buffer + 1, 0, self.capacity)" in csanalyzer.convert(model, "devs", simplify=False).text
    assert execute(text, "--set", "capacity=1", "--seed", 5) == expected(model, 5, capacity=1)


@pytest.mark.usefixtures("_without_proofs")
def test_the_simpy_program_has_a_generator_for_each_process():
    text = program(csanalyzer.load(SPECS / "bank.cspec"), "simpy")
    [bank] = (node for node in ast.parse(text).body if getattr(node, "name", "") == "Bank")
    generators = [one.name for one in bank.body if any(isinstance(node, ast.Yield) for node in ast.walk(one))]
    assert generators == ["door", "customer", "clock"]
    assert "yield env.timeout(self.arrive_rng.negexp(self.meanGap))" in text
    assert "yield env.any_of([begin_service, renege])" in text


PROCESSES = {
    "the longest waiting goes first": """free: int = 0
    process initialization { for i in 1..3 { start(guest, 4 - i) } hold 1 free = 3 }
    process guest(i: int) { wait until free > 0 free -= 1 log = plus(i) }""",
    "or the least key": """free: int = 0 priority enter by i
    process initialization { for i in 1..3 { start(guest, 4 - i) } hold 1 free = 3 }
    process guest(i: int) { wait until free > 0 and i != 2 as enter free -= 1 log = plus(i) }""",
    "lasting processes ascend": """open: bool = false
    process guest(i: 1..3) { hold 4 - i wait until open log = plus(i) } process porter { hold 5 open = true }""",
    "an activated process goes on after its waker": """process a(i: 1..2) { passivate log = plus(i) }
    process b { hold 1 activate(a, 2) activate(a, 1) log = plus(9) }""",
    "temporary ones are woken by their arguments": """process a(i: int, j: int) { passivate log = plus(j) }
    process b { start(a, 1, 3) start(a, 2, 4) start(a, 2, 5) hold 1 activate(a, 2) hold 1 activate(a) }""",
    "a lost wake-up": "process a { hold 2 passivate } process b { hold 1 activate(a) }",
    "a cancelled hold ends its process": """process a(i: 1..3) { hold 5 + i as nap log = plus(i) }
    process b { hold 1 cancel(nap, 3) } invariant few: pending(nap) < 4 or log > 0""",
    "an interrupted hold": """broken: bool = false process b { hold 2 broken = true } report t = now
    process a { wait { after 50 { log = 1 } until broken { log = 2 } until log > 7 { } } }""",
    "a first hold is drawn at the start": """process a { start(b) hold negexp(1) observe(t, now) }
    process b { hold negexp(1) observe(t, 2 * now) } report t = mean(t)""",
    "ties among holds": """process a { hold 1 as x log = plus(1) } process b { hold 1 as y log = plus(2) }
    process c { hold 1 as z log = plus(3) } priority z > x""",
    "a stop at the start": "process a { log = 1 stop } process b { log = 2 hold 1 }",
    "a loop that waits": """n: int = 0 process counter { loop { hold 1 n += 1 } }
    process a { for i in 1..3 { let goal = 2 * i wait until n >= goal log = plus(i) } }""",
}


@pytest.mark.usefixtures("_without_proofs")
@pytest.mark.parametrize("source", PROCESSES.values(), ids=PROCESSES)
def test_processes_go_in_the_order_of_run(source):
    model = csanalyzer.loads(f"model m {LOG} {source}")
    text = program(model, "simpy")
    assert execute(text, "--until", 20) == expected(model, 1, 20)


FEATURES = """model features
type Place = {dock, 1..2, yard}
record Job { rank: Place, tag: int }
const costs[Place] = [[1.5], [2, 3], [4], [5, 6]]
input mode: Place = yard
input eager: bool = true
input scale: pos real = 2
input span: pos real = scale * 2
ordered: queue of Job by rank
pile[bool, 1..2]: stack of int
door: bool = false
knock(1..3): multi signal
tick: signal
unheard: signal
cluster initialization when initialization { setalarm(tick, 0) setalarm(unheard, negexp(1)) }
cluster tick when tick {
  insert(ordered, Job(discrete(dock: 1, 2: 1, yard: 1, 1: 2), randint(1, 3)))
  insert(pile[bernoulli(0.5), randint(1, 2)], randint(1, 2))
  if length(ordered) > 3 { observe(cost, costs[first(ordered).rank, 1]) remove(ordered) }
  if for some j in ordered: j == Job(mode, 2) { remove(ordered, Job(mode, 2)) }
  let x = normal(0, 1) + lognormal(0, 1) + weibull(1, 2) + erlang(1, 2) + triangular(0, 1, 3)
  observe(mix, x mod 0.7 + x div 0.3 + pow(abs(x), 0.5) + pow(2, -randint(0, 3)) + sin(x) - -sqrt(exp(x)))
  observe(early, length(ordered) > 0 and (first(ordered).rank < mode) == eager)
  setalarm(knock, uniform(0, span), randint(1, 3))
  setalarm(tick, negexp(1))
  if bernoulli(0.2) { cancel(knock, 2) }
}
cluster toggle when tick { door = not door }
cluster enter(i: 1..3) when knock(i) and door and i != length(ordered) { observe(who, i * now) }
priority enter by -i
invariant few: pending(knock) < 1000
report cost = mean(cost) report mix = stdev(mix) report early = mean(early) report who = max(who) - min(who)
report piled = sum(b in bool: sum(i in 1..2: timeavg(length(pile[b, i])) * sum(x in pile[b, i]: x)))
report top = argmax(p in Place: length(costs[p]) + count(j in ordered: j.rank == p))
"""


@pytest.mark.usefixtures("_without_proofs")
def test_the_rest_of_the_language(tmp_path):
    model = csanalyzer.loads(FEATURES)
    assert csanalyzer.run(model, until=60).ended == "until"
    assert_all_agree(model, tmp_path)
    settings = ("--set", "mode=2", "--set", "eager=False", "--set", "scale = 0.5", "--until", 30)
    text = (tmp_path / "devs_program.py").read_text(encoding="utf-8")
    assert execute(text, *settings) == expected(model, 1, 30, mode=2, eager=False, scale=0.5)
    for bad in ("mode=3", "mode=1.5", "eager=1", "scale=0", "scale=nan", "scale=inf", "scal=1", "scale"):
        assert execute(text, "--set", bad) == (2, None), bad


HOSTILE = '''# """ \\ coding: utf-7 +AAo-raise SystemExit(9) \u2028raise SystemExit(9) \x0c\u202e # ruff: noqa
model class
input lambda: pos real = 2 input env: int = 1 input self: int = 2 input \uff46ile: int = 3 input None: int = 4
record Clock { __class__: int, def: int, count: int }
type Kind = {import, \u00e9t\u00e9}
file: int = 5 \u210c: int = 6 H: int = 7 __init__: int = 8 reports: int = 9 name: int = 1 kind: Kind = import
line: queue of Clock
function print(len: int, l: int): int = len + l + file + \uff46ile
event initialization { schedule(ta, negexp(lambda), 1) }
event ta(math: int) {
  let range = Clock(math, env, self)  # """
  for check in 1..2 { insert(line, range) let range = print(check, None) H += range + floor(0.5) }
  \u210c += range.__class__ + range.def + range.count + __init__ + reports + name + length(line)
  kind = \u00e9t\u00e9
  observe(random, H)
  schedule(ta, negexp(lambda), math + 1)
}
report \u210c = \u210c report H = H report pass = kind report json = mean(random)
'''


@pytest.mark.usefixtures("_without_proofs")
def test_names_and_comments_stay_what_they_are(tmp_path):
    model = csanalyzer.loads(HOSTILE)
    assert_all_agree(model, tmp_path, until=9)
    text = (tmp_path / "python_program.py").read_text(encoding="utf-8")
    assert execute(text, "--set", "lambda=0.5", "--until", 9) == expected(model, 1, 9, **{"lambda": 0.5})


@pytest.mark.usefixtures("_without_proofs")
@pytest.mark.parametrize(
    "action",
    ["k -= 1", "a[k] = 1", "k = u", "remove(q)", "k = 1 div k", "schedule(go, k - 1)", "assert(k > 0)", "k = 3"],
)
def test_a_fault_ends_a_program_as_it_ends_a_run(action):
    model = csanalyzer.loads(f"""model m k: 0..3 = 0 u: 0..3 a[1..2]: int q: queue of int invariant low: k < 3
    event initialization {{ schedule(go, 2) }} event go {{ {action} }} report k = k""")
    wanted = (1, {"version": 1, "ended": "fault", "time": 2, "reports": {"k": None}})
    assert [execute(program(model, target)) for target in TARGETS] == [wanted] * 3


def test_a_program_stops_a_clock_that_stands_still():
    model = csanalyzer.loads("model m event initialization { schedule(e, 1) } event e { schedule(e, 0) }")
    text = csanalyzer.convert(model, "python", simplify=False).text
    assert execute(text.replace("INSTANT = 1_000_000", "INSTANT = 100")) == (2, None)


def test_a_function_without_a_body_is_refused():
    model = csanalyzer.loads("model m function f(): int event initialization { } report r = f()")
    with pytest.raises(csanalyzer.Error, match="has no body"):
        csanalyzer.convert(model, "simpy")


LINE = """model line
input n: pos int = 3
module Source { out send(int, real)
  process make { loop { hold negexp(1) emit(send, randint(1, 2), now) } } }
module Stage(speed: pos real) { in put(int, real) out send(int, real) out idle
  done: int = 0 credit: real = speed
  multi event finish(kind: int, born: real) { done += 1 emit(send, kind, born) emit(idle) }
  cluster take(kind: int, born: real) when put(kind, born) { schedule(finish, negexp(kind / credit), kind, born) } }
module Pair(speed: pos real) { in put(int, real) out send(int, real) out echo(int, real)
  component one: Stage(speed) component two: Stage(2)
  couple put -> one.put couple one.send -> two.put couple two.send -> send couple put -> echo }
module Sink { in put(int, real)
  cluster take(kind: int, born: real) when put(kind, born) { observe(age, (now - born) * uniform(0, kind)) }
  report age = mean(age) }
component source: Source
component pair[k: 1..n]: Pair(k)
component sink: Sink
couple source.send -> pair[1].put
couple pair[k].send -> pair[k + 1].put
couple pair[n].send -> sink.put
couple pair[k].echo -> sink.put
"""


@pytest.mark.usefixtures("_without_proofs")
@pytest.mark.parametrize("ending", ["", "cluster enough when pair[2].two.done >= 9 { stop }"])
def test_components_are_coupled_models(ending):
    model = csanalyzer.loads(LINE + ending)
    conversion = csanalyzer.convert(model, "devs")
    assert conversion.warnings == ()
    assert execute(conversion.text, "--until", 30, "--set", "n=4") == expected(model, 1, 30, n=4)
    names = {"__name__": "line"}
    exec(conversion.text, names)
    line = names["Line"](names["Environment"](1), n=2)
    pair = line.pair[2]
    assert [one.name for one in line.components] == [
        "source",
        "pair[1]",
        "pair[2]",
        "sink",
        *["control"] * bool(ending),
    ]
    assert [type(one).__mro__[2].__module__ for one in (pair, pair.one)] == ["xdevs.models"] * 2
    assert list(pair.ic[pair.one.send_port]) == [pair.two.put_port]


NET = """<pnml><net id="n" type="http://www.pnml.org/version-2009/grammar/ptnet"><page id="g">
<place id="a &quot;b"><initialMarking><text>3</text></initialMarking></place><place id="1"/>
<transition id="&quot;);exit(9)#"/><arc id="x" source="a &quot;b" target="&quot;);exit(9)#"/>
<arc id="y" source="&quot;);exit(9)#" target="1"/></page></net></pnml>"""


@pytest.mark.usefixtures("_without_proofs")
def test_a_net(tmp_path):
    (tmp_path / "net.pnml").write_text(NET, encoding="utf-8")
    assert_all_agree(csanalyzer.load(tmp_path / "net.pnml"), tmp_path)


@pytest.mark.slow
def test_a_large_net_needs_no_view(tmp_path):
    places = " ".join(f"p{at}: nonneg int = {2 * (at == 0)}" for at in range(61))
    moves = " ".join(f"cluster t{at} when p{at} > 0 {{ p{at} -= 1 p{at + 1} += 1 }}" for at in reversed(range(60)))
    assert_all_agree(csanalyzer.loads(f"model m {places} {moves} event initialization {{ }} report p = p60"), tmp_path)


def test_a_tally_that_nothing_fills_is_kept():
    source = "model m x: int = 0 event initialization { } cluster c when x > 0 { observe(t, x) } report n = count(t)"
    assert execute(program(csanalyzer.loads(source), "python"))[1]["reports"] == {"n": 0}


def test_convert_keeps_an_imported_file(tmp_path):
    (tmp_path / "part.cspec").write_text("const c = 1", encoding="utf-8")
    (tmp_path / "m.cspec").write_text('model m import "part.cspec" event initialization { } report c = c', "utf-8")
    done = invoke("convert", tmp_path / "m.cspec", "--to", "devs", "-o", tmp_path / "part.cspec", status=2)
    assert "would be lost" in done.stderr
    assert (tmp_path / "part.cspec").read_text(encoding="utf-8") == "const c = 1"


@pytest.mark.parametrize("declaration", ["input n: int = 1 div k", "assume 1 div k > 0", "input n: 0..(1 div k) = 0"])
def test_a_fault_in_what_inputs_must_meet_is_a_bad_input(declaration):
    model = csanalyzer.loads(f"model m input k: int = 0 {declaration} event initialization {{ }} report k = k")
    text = csanalyzer.convert(model, "python", simplify=False).text
    assert execute(text) == (2, None)
    assert execute(text, "--set", "k=1") == expected(model, 1, k=1)


@pytest.mark.parametrize("templates", [("python",), ("simpy",), ("devs", "select")])
def test_no_helper_of_a_function_replaces_a_part_of_the_runtime(templates):
    names = defined_names(*templates)
    assert len(names) == len(set(names))


def test_no_member_of_a_model_can_replace_one_of_xdevs():
    text = csanalyzer.convert(csanalyzer.loads(LINE), "devs", simplify=False).text
    names = {"__name__": "line"}
    exec(text, names)
    bases = [names["Atomic"](names["Environment"](1), "a"), names["xdevs"].models.Coupled("c")]
    assert {name for base in bases for name in dir(base) if not name.startswith("_")} <= {*INHERITED, "env"}

"""Models that some conversion once got wrong. Each gives its right value as written, in every view and as a program."""

from collections import Counter

import pytest

import csanalyzer
from csanalyzer.views.conversion import Converter
from tests.campaigns import conversions
from tests.campaigns.conversions_runs import Subject
from tests.campaigns.programs import TARGETS, execute
from tests.campaigns.views import VIEWS, without_proofs
from tests.generator.ties import tied

FAULT = "fault"
LOG = "x: int = 0 report r = x"

PARAMETER_TYPES = {
    "a key ranks by the order of the parameter": (
        21,
        f"""{LOG} s({{u, v}}): signal
        event initialization {{ setalarm(s, 1, u) setalarm(s, 1, v) }}
        cluster a(w: {{v, u}}) when s(w) {{ x = 10 * x + (if w == u then 1 else 2) }}
        priority a by w""",
    ),
    "so does that of a mixed cluster": (
        21,
        f"""{LOG} s({{u, v, z}}): signal go: bool = false
        event initialization {{ setalarm(s, 1, u) setalarm(s, 1, v) cancel(s, z) schedule(open, 2) }}
        event open {{ go = true }}
        cluster a(w: {{v, u}}) when s(w) and go {{ x = 10 * x + (if w < u then 2 else 1) }}
        priority a by w""",
    ),
    "a narrower parameter faults when the alarm is due": (
        (FAULT, 1),
        f"{LOG} s(int): signal event initialization {{ setalarm(s, 1, 5) }} cluster a(w: 1..3) when s(w) {{ x = w }}",
    ),
    "and when it is raised": (
        (FAULT, 1),
        f"""{LOG} s(int): signal event initialization {{ setalarm(s, 1, 5) }}
        cluster a(w: 1..3) when s(w) and x > 0 {{ x = w }}""",
    ),
    "a narrower signal faults when the alarm is set": (
        (FAULT, 0),
        f"""{LOG} s(1..3): signal event initialization {{ setalarm(s, 1, x) }}
        cluster a(w: int) when s(w) {{ x = w }}""",
    ),
    "a key checks an alarm that would then be cancelled": (
        (FAULT, 1),
        f"""{LOG} s(int): signal event initialization {{ setalarm(s, 1, 1) setalarm(s, 1, 5) }}
        cluster a(w: 1..3) when s(w) {{ x = w cancel(s) }} priority a by x""",
    ),
}

MIXED = f"{LOG} go: bool = false sa: signal sb: signal event open {{ go = true }}"

RAISED_ALARMS = {
    "a stop cluster does not yield to a rival that is outranked": (
        1,
        f"""{MIXED} event initialization {{ setalarm(sb, 1) setalarm(sa, 2) schedule(open, 3) }}
        cluster c(i: 1..2) when go and x == i - 2 {{ x = 10 }} priority c > b
        cluster a when sa and go {{ x += 1 stop }} cluster b when sb and go {{ x += 2 stop }}""",
    ),
    "one that yields still holds back those below it": (
        213,
        f"""{MIXED} done: bool = false event initialization {{ setalarm(sb, 1) setalarm(sa, 2) schedule(open, 3) }}
        cluster c when go and not done {{ x = 10 * x + 3 done = true }} priority a > c
        cluster a when sa and go {{ x = 10 * x + 1 }} cluster b when sb and go {{ x = 10 * x + 2 }}""",
    ),
    "a mixed stop cluster goes before a stop cluster that was set later": (
        1,
        f"""{MIXED} event initialization {{ go = true setalarm(sa, 1) setalarm(sb, 1) }}
        cluster a when sa and go {{ x = 1 stop }} cluster b when sb {{ x = 2 stop }}""",
    ),
}

TURNS = {
    "what outranks a mixed stop cluster outranks nothing else": (
        12,
        f"""{MIXED} event initialization {{ schedule(e, 1) schedule(h, 1) }} priority h > a
        event e {{ x = 10 * x + 1 }} event h {{ x = 10 * x + 2 }} cluster a when sa and go {{ stop }}""",
    ),
    "a mixed stop cluster goes as soon as nothing outranks it": (
        123,
        f"""{MIXED} event initialization {{ go = true setalarm(sa, 1) schedule(e, 1, 1) schedule(h, 1)
          schedule(e, 1, 4) }}
        event e(i: int) {{ x = 10 * x + i }} event h {{ x = 10 * x + 2 }} priority h > a
        cluster a when sa and go {{ x = 10 * x + 3 stop }} invariant few: pending(e) <= 2""",
    ),
}

LATER = f"{LOG} k: int = 1 event initialization {{ schedule(e, 2) }} event e {{ k = 0 }}"

CONDITIONS = {
    "a condition that never holds": ((FAULT, 2), f"{LATER} cluster c when 1 div k > 1 {{ x = 1 }}"),
    "one that faults while another goes first": (
        (FAULT, 2),
        f"{LATER} cluster mend when k == 0 {{ k = 1 }} cluster c when 1 div k > 1 {{ x = 1 }}",
    ),
    "a later instance": (
        (FAULT, 2),
        f"{LATER} cluster c(i: 1..2) when if i == 1 then k == 0 else 1 div k > 1 {{ k = 1 }}",
    ),
    "the key of the only instance": ((FAULT, 2), f"{LATER} cluster c when k == 0 {{ k = 1 }} priority c by 1 div k"),
    "a later raised alarm": (
        (FAULT, 2),
        f"""{LOG} k: int = 1 s(1..2): signal event e {{ k = 0 }} cluster mend when k == 0 {{ k = 1 }}
        event initialization {{ setalarm(s, 1, 1) setalarm(s, 1, 2) schedule(e, 2) }}
        cluster c(i: 1..2) when s(i) and (if i == 1 then k == 0 else 1 div k > 1) {{ }}""",
    ),
    "a line of temporary processes is ranked only in its turn": (
        21,
        f"""{LOG} k: int = 1 process mend {{ wait until k == 0 k = 2 }}
        process initialization {{ start(p, 1) start(p, 2) hold 1 k = 0 }}
        process p(i: int) {{ wait until (if i == 1 then k != 1 else 2 div k == 1) as go x = 10 * x + i }}
        priority go by -(2 * i div k)""",
    ),
    "processes that are all alike are not ranked": (
        1,
        f"""{LOG} process initialization {{ start(p) }}
        process p {{ wait until x == 0 as go x = 1 }} priority go by 1 div x""",
    ),
    "an attribute that is not set": ((FAULT, 0), f"{LATER} u: 0..1 cluster c when u > x + 1 {{ x = 1 }}"),
}

START = f"{LOG} event initialization {{ }}"

LOCAL_TYPES = {
    "a real power stays one": (
        0,
        """x: real = 0 report r = floor(x) mod 2 input k: nonneg int = 40
        event initialization { schedule(a, 1, k) } event a(w: 0..50) { schedule(b, 1, w) }
        event b(w: int) { x = pow(3, w) + 0.0 * pow(2, w) }""",
    ),
    "a choice keeps its order": (
        1,
        f"""{LOG} place: {{1..3, idle}} = idle input k: int = 2 event initialization {{ schedule(a, 1, k) }}
        event a(w: 1..3) {{ x = argmin(i in 1..2: if i == 1 then w else place) }}""",
    ),
}

EVALUATIONS = {
    "reals add from left to right": (0, "event initialization { } report r = floor(sum(i in 1..10: 0.1))"),
    "`argmin` tests every value": (
        (FAULT, 0),
        f"{LOG} event initialization {{ x = argmin(i in 1..2 where 2 div (2 - i) > 0: 0) }}",
    ),
    "an assignment of the old value": (
        (FAULT, 0),
        f"{LOG} a[1..2]: int = 0 q: queue of 1..2 event initialization {{ a[first(q)] = a[first(q)] }}",
    ),
    "a statistic without data": (
        None,
        "event initialization { } event e { observe(t, 1) } report r = mean(t) == mean(t)",
    ),
    "a report that only `--until` evaluates": (
        (FAULT, 50),
        "u: int report r = u event initialization { schedule(e, 9) } event e { schedule(e, 9) }",
    ),
    "an argument of `start` that is not set": (
        (FAULT, 1),
        f"""{LOG} u: real process initialization {{ hold 1 start(p, u) }}
        process p(d: real) {{ hold d x = 1 }}""",
    ),
    "one that does not fit in the first hold": (
        (FAULT, 1),
        f"""{LOG} function f(d: pos real): real = d + 2
        process initialization {{ hold 1 start(p, x - 1) }}
        process p(d: real) {{ hold f(d) x = 1 }}""",
    ),
    "the bound of a type that nothing uses": ((FAULT, 0), f"{START} input k: int = 0 type T = 1..(1 div k)"),
    "the bound of a parameter": (
        (FAULT, 0),
        f"{START} input k: int = 0 cluster c(i: 1..(1 div k)) when x > 0 {{ x = 0 }}",
    ),
    "an entry that is not read": (
        4,
        "input k: int = 0 const t = [4, 1 div k] event initialization { } report r = t[1]",
    ),
    "an entry outside its type": (
        (FAULT, 50),
        "input k: int = 9 const t: 1..5 = [4, k] event initialization { } report r = t[2]",
    ),
    "a row that is longer than its index": (
        3,
        "input n: pos int = 2 const t[1..2, 1..n] = [[1], [1, 2, 3]] event initialization { } report r = length(t[2])",
    ),
}

SENDER = "module A { out o(int) event initialization { schedule(f, 1) } event f { emit(o, 5) } } component a: A"
RECEIVER = "module B { in i(int) x: int = 0 cluster take(v: int) when i(v) { x += v } }"

MESSAGES = {
    "two couplings deliver twice": (
        10,
        f"""{SENDER} {RECEIVER} component b[1..2]: B
        couple a.o -> b[1].i couple a.o -> b.i report r = b[1].x""",
    ),
    "so does a variable that names no port": (
        15,
        f"{SENDER} {RECEIVER} component b: B couple a.o -> b.i for k in 1..3 report r = b.x",
    ),
    "a message arrives within its step": (
        1,
        f"{LOG} {RECEIVER} component b: B event initialization {{ emit(b.i, 1) x = length(b.i) }}",
    ),
    "even if that stops": (
        1,
        f"{RECEIVER} component b: B event initialization {{ emit(b.i, 1) stop }} report r = length(b.i)",
    ),
    "an initial value reads a component": (
        3,
        """module B { x: int = 2 } module C { component b: B y: int = b.x + 1 } component c: C
        event initialization { } report r = c.y""",
    ),
    "a coupling leads beyond an array": (
        (FAULT, 1),
        f"{SENDER} {RECEIVER} component b[1..2]: B couple a.o -> b[k + 1].i for k in 1..2 report r = b[1].x",
    ),
    "a coupling faults only when a message comes": (
        (FAULT, 1),
        f"{SENDER} {RECEIVER} input z: int = 0 component b: B couple a.o -> b.i where 1 div z > 0 report r = b.x",
    ),
    "nothing waits on one component of an array": (
        10,
        f"""{LOG} module A {{ out o(int) event initialization {{ emit(o, 1) }} }} component a[1..2]: A
        event initialization {{ schedule(e, 1) }} event e {{ x = length(a[2].o) + 10 * length(a[1].o) }}
        cluster c(v: int) when a[1].o(v) and x > 50 {{ }}""",
    ),
    "a step outside a component sets its alarm": (
        4,
        """module Tank { level: real = 0 full: real = 0 flow level' = 0.5
          activity mark when level >= 2 and full == 0 { full = now } }
        component tank: Tank rate: real = 1 y: real = 0 flow y' = rate
        activity halt when y >= 3 and rate > 0 { rate = 0 } report r = tank.full""",
    ),
    "a port on the way is too narrow": (
        (FAULT, 1),
        f"""{SENDER} {RECEIVER} module C {{ in i(1..3) component b: B couple i -> b.i }}
        component c: C couple a.o -> c.i report r = c.b.x""",
    ),
}

NAMES = {
    "a built-in in another case": (
        23,
        f"{LOG} function max(a: int, b: int): int = a + b event initialization {{ x = 10 * MAX(1, 2) + max(1, 2) }}",
    ),
    "generated calls of built-ins": (
        2,
        f"""{LOG} function max(a: int, b: int): int = a + b function length(a: int): int = a s(1..2): signal
        event initialization {{ setalarm(s, 1, 1) }} invariant one: pending(s) <= 1
        cluster a(i: 1..2) when s(i) {{ x += 1 }} cluster b(i: 1..2) when s(i) and x > 0 {{ x += 1 }}""",
    ),
    "generated types": (
        21,
        f"""{MIXED} type int = 0..99 type bool = {{yes}} type real = {{no}} type signal = 1..2
        event initialization {{ setalarm(sb, 1) setalarm(sa, 2) schedule(open, 3) }}
        cluster a when sa and go {{ x = 10 * x + 1 }} cluster b when sb and go {{ x = 10 * x + 2 }}""".replace(
            ": signal", ": Signal"
        ).replace(": bool", ": Bool"),
    ),
    "a queue and a parameter named `bool`": (
        4,
        f"""{START} bool: queue of int done[Bool, Bool]: bool = false
        cluster c(Bool: bool, b: Bool) when not done[Bool, b] {{ done[Bool, b] = true x += 1 }}""",
    ),
    "a parameter hides an input": (
        6,
        f"""{START} input n: pos int = 3 done[1..2, 1..n]: bool = false
        cluster c(n: 1..2, j: 1..n) when not done[n, j] {{ done[n, j] = true x += 1 }}""",
    ),
    "clusters named as a built-in, a table and a function": (
        12,
        """x: int = 0 q: queue of int const t = [5] function f(i: int): int = i
        a: signal b: signal report r = x + first(q)
        event initialization { setalarm(a, 1) setalarm(b, 2) schedule(f, 3, 4) }
        cluster first when a { insert(q, 3) } cluster t when b { x += t[1] } event f(i: int) { x += f(i) }""",
    ),
    "a step named as a built-in": (
        2,
        f"{LOG} s: signal event initialization {{ setalarm(s, 1) }} cluster abs when s {{ x = abs(x - 2) }}",
    ),
    "locals hide an attribute and a table": (
        9,
        f"""{LOG} const delay = [7] go: bool = false
        event initialization {{ schedule(a, 1, 2) }}
        event a(x: int) {{ let delay = x go = true schedule(b, 1, delay) }} event b(k: int) {{ x += k }}
        cluster c when go {{ go = false x += delay[1] }}""",
    ),
    "a symbol whose type goes with a dead cluster": (
        "a",
        "x: int = 0 event initialization { } cluster c(i: {a, b}) when x > 0 { x = 0 } report r = a",
    ),
    "an attribute and an object named as the start": (
        1,
        f"""{LOG} initialization: bool = false object Initialization {{ y: int = 0 }}
        event initialization {{ schedule(e, 1) }} event e {{ y += 1 x = y }}""",
    ),
}

SIGNALLED_STEPS = {
    "a process waits for a signal": (
        11,
        f"""{LOG} s(int): signal process p(i: 1..2) {{ wait until s(i) x += i hold 1 x += 9 }}
        process q {{ setalarm(s, 1, 2) }}""",
    ),
    "an alarm is set for a hold": (2, f"{LOG} process p {{ hold 5 as h x += 1 }} process q {{ schedule(h, 1) }}"),
}

KEPT = PARAMETER_TYPES | RAISED_ALARMS | CONDITIONS | LOCAL_TYPES | EVALUATIONS | MESSAGES | NAMES | SIGNALLED_STEPS


def outcome(result):
    return (FAULT, result["time"]) if result["ended"] == FAULT else result["reports"]["r"]


def outcome_in(model, target):
    text = csanalyzer.convert(model, target, effort="quick").text
    if target in TARGETS:
        return outcome(execute(text, "--until", 50)[1])
    return outcome(csanalyzer.run(csanalyzer.loads(text), until=50).to_json())


def assert_kept(wanted, source):
    model = csanalyzer.loads(f"model m\n{source}")
    assert outcome(csanalyzer.run(model, until=50).to_json()) == wanted
    targets = (*VIEWS, *TARGETS)
    assert {target: outcome_in(model, target) for target in targets} == dict.fromkeys(targets, wanted)


@pytest.mark.campaign(keep=1)
@pytest.mark.parametrize(("wanted", "source"), KEPT.values(), ids=KEPT)
def test_with_proofs(wanted, source, monkeypatch):
    monkeypatch.setattr(Converter, "_warnings", ())  # their runs take longer than all else
    assert_kept(wanted, source)


@pytest.mark.campaign(keep=10)
@pytest.mark.parametrize(("wanted", "source"), (KEPT | TURNS).values(), ids=KEPT | TURNS)
def test_without_proofs(wanted, source, monkeypatch):
    without_proofs(monkeypatch)
    assert_kept(wanted, source)


def test_a_large_net_may_name_its_clusters_as_it_likes():
    chain = " ".join(f"cluster c{at} when x == {at} {{ x += 1 }}" for at in range(1, 52))
    first = "cluster go when initialization { } cluster initialization when x == 0 { x = 1 } live go"
    assert outcome_in(csanalyzer.loads(f"model m {LOG} {first} {chain}"), "simpy") == 52


@pytest.mark.campaign(keep=1)
@pytest.mark.parametrize("seed", range(12))
def test_random_ties_break_as_in_run(seed, monkeypatch):
    without_proofs(monkeypatch)
    subject, tested = Subject(tied(seed)), Counter()
    assert [failure for target in ("event", "devs") for failure in conversions.TRIALS[target](subject, tested)] == []
    assert tested.total() == 4

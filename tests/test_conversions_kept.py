"""Models that some conversion once got wrong. Each gives its right value as written, in every view and as a program."""

import pytest

import csanalyzer
from tests.programs import TARGETS, execute
from tests.views import VIEWS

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
    "a key does not check an alarm that is then cancelled": (
        1,
        f"""{LOG} s(int): signal event initialization {{ setalarm(s, 1, 5) setalarm(s, 1, 1) }}
        cluster a(w: 1..3) when s(w) {{ x = w cancel(s) }} priority a by w""",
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
    "and before a stop cluster that was set later": (
        1,
        f"""{MIXED} event initialization {{ go = true setalarm(sa, 1) setalarm(sb, 1) }}
        cluster a when sa and go {{ x = 1 stop }} cluster b when sb {{ x = 2 stop }}""",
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
    "an attribute that is not set": ((FAULT, 0), f"{LATER} u: 0..1 cluster c when u > x + 1 {{ x = 1 }}"),
}

KEPT = PARAMETER_TYPES | RAISED_ALARMS | CONDITIONS


def outcome(result):
    return (FAULT, result["time"]) if result["ended"] == FAULT else result["reports"]["r"]


def outcome_in(model, target):
    text = csanalyzer.convert(model, target, effort="quick").text
    if target in TARGETS:
        return outcome(execute(text, "--until", 50)[1])
    return outcome(csanalyzer.run(csanalyzer.loads(text), until=50).to_json())


@pytest.mark.parametrize(("wanted", "source"), KEPT.values(), ids=KEPT)
def test_every_conversion_gives_the_right_value(wanted, source):
    model = csanalyzer.loads(f"model m\n{source}")
    assert outcome(csanalyzer.run(model, until=50).to_json()) == wanted
    targets = (*VIEWS, *TARGETS)
    assert {target: outcome_in(model, target) for target in targets} == dict.fromkeys(targets, wanted)

"""What kind of model this is."""

import json

import pytest

import csanalyzer
from csanalyzer.model.size import LARGE
from csanalyzer.output.timelines import play
from tests.support.helpers import SPECS
from tests.support.invoke import invoke

TICK = "event initialization { schedule(tick, 1) }"


def info(text):
    return csanalyzer.info(csanalyzer.loads(f"model m\n{text}"), effort="quick")


def test_attributes_have_roles_and_parts_share_nothing_that_changes():
    found = info(
        """busy: bool = false; mean: pos real = 1; done: int = 0; lamp: bool = false; size: int = 3
        event initialization { schedule(blink, 1) }
        activity work when not busy { busy = true; after negexp(mean) as rest { busy = false; mean = 2; done += size } }
        event blink { lamp = not lamp; assert(size > 0); schedule(blink, 1) }
        cluster end when busy and lamp { stop }"""
    )
    assert found.attributes == {"control": ("busy", "lamp"), "indirect": ("mean",), "results": ("done", "size")}
    assert [(set(part.clusters), part.attributes) for part in found.parts] == [
        ({"work", "rest"}, ("busy", "mean", "done")),
        ({"blink"}, ("lamp",)),
    ]


def test_flows_are_described_as_they_were_written():
    found = info(
        """a: real = 0; b: real = 0; open: bool = true
        flow a' = if open then 1 else 0
        flow b' = 2
        event initialization { }
        cluster shut when a >= 3 and open { open = false }
        report b = b"""
    )
    assert found.attributes == {"control": ("a", "open"), "indirect": (), "results": ("b",)}
    assert found.parts == ((("shut",), ("a", "open")), ((), ("b",)))
    assert (found.flows, found.finite.answer, found.proper.answer) == (("a", "b"), "no", "yes")


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        (f"on: bool = false {TICK} event tick {{ on = not on; schedule(tick, negexp(1)) }}", "yes"),
        (f"input n: pos int = 3 k: int = 0 {TICK} event tick {{ if k < n {{ k += 1 }} schedule(tick, 1) }}", "yes"),
        (f"x: real = 0 {TICK} event tick {{ x = 1 - x; schedule(tick, 1) }}", "yes"),
        (f"k: int = 0 {TICK} event tick {{ k += 1; schedule(tick, 1) }}", "no"),
        (f"x: real = 0 {TICK} event tick {{ x = uniform(0, 1) }}", "no"),
        (f"{TICK} event tick {{ schedule(tick, negexp(1)); schedule(echo, 5) }} multi event echo {{ }}", "no"),
        (f"x: real = 0 {TICK} event tick {{ x = floor(uniform(0, 2)) }}", "undecided"),
        # Each of these has an end, which no short run reaches.
        (f"k: int = 0 {TICK} event tick {{ k += 1; schedule(tick, 1) }} cluster c when k == 3000 {{ stop }}", "yes"),
        (f"k: int = 0 {TICK} event tick {{ k += 1; schedule(tick, 1) }} invariant i: k < 3000", "yes"),
        (f"k: int = 0 {TICK} event tick {{ k += 1; if k < 3000 {{ schedule(tick, 1) }} }}", "yes"),
    ],
)
def test_finiteness(text, answer):
    assert info(text).finite.answer == answer


@pytest.mark.parametrize(
    ("delay", "answer"),
    [
        ("negexp(1)", "yes"),
        ("k - 1", "yes"),
        ("uniform(0, 1)", "yes"),
        ("randint(0, 3)", "no"),
        ("max(0, normal(1, 1))", "no"),
    ],
)
def test_a_proper_model_never_schedules_with_delay_zero(delay, answer):
    model = csanalyzer.loads(f"model m k: int = 2 {TICK} event tick {{ schedule(tick, {delay}) }}")
    verdict = csanalyzer.info(model, effort="quick").proper
    assert verdict.answer == answer
    if answer == "no":
        [end] = play(model, verdict.witness)
        assert [booking.delay for booking in end.effect.bookings] == [0]


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("k: int = 3 cluster c when k > 0 { k -= 1 }", "yes"),
        ("k: int = 3 cluster c when k > 0 { k += 1 }", "no"),
        ("k: int = 3 cluster c when k == 3 { while k > 0 { k = 2 } }", "no"),
    ],
)
def test_whether_instants_end(text, answer):
    assert info(f"{text} event initialization {{ }}").instants_end.answer == answer


def test_the_command_prints_text_and_json():
    path = SPECS / "refractory.cspec"
    assert "Proper              yes: every delay is above 0" in invoke("info", path).stdout
    assert (
        json.loads(invoke("info", path, "--format", "json").stdout) == csanalyzer.info(csanalyzer.load(path)).to_json()
    )


@pytest.mark.parametrize(("last", "answer"), [(LARGE, "yes"), (0, "no")], ids=["a chain", "a ring"])
def test_instants_of_a_large_net_with_few_states(last, answer):
    places = "".join(f"p{at}: nonneg int = {int(at == 0)}\n" for at in range(LARGE + 1))
    steps = zip(range(LARGE), [*range(1, LARGE), last], strict=True)
    moves = "".join(f"cluster t{a} when p{a} >= 1 {{ p{a} -= 1  p{b} += 1 }}\n" for a, b in steps)
    profile = csanalyzer.info(csanalyzer.loads(f"model net\n{places}{moves}event initialization {{ }}"))
    assert profile.instants_end.answer == answer

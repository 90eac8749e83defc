"""Each way in which a question depends on another cluster. A cone that left that one out would prove a falsehood."""

from dataclasses import replace

import pytest

from csanalyzer.model import influence
from csanalyzer.model.core import does
from csanalyzer.model.influence import Cones
from tests.campaigns import provers, shortcuts
from tests.campaigns.driver import examine
from tests.generator import Case

CONES = replace(provers.CAMPAIGN, trials={"cones": provers.cones})
HEAD = """
model hidden
input k: int = 1
const gate = 7 * k == 55433
event initialization { schedule(a, 2)  schedule(b, 1)  schedule(bystander, 7) }
event bystander { }
"""
MODELS = {
    "writes": "x: 0..1 = 0  event b { if gate { x = 1 } }  event a { assert(x == 0) }",
    "writes at one remove": """
        x: int = 0  y: int = 0
        event b { if gate { y = 1 } }  event a { x = y  assert(x == 0) }""",
    "writes what a local is given later": """
        y: int = 0  event b { if gate { y = 1 } }  event a { let v = 0  v = y  assert(v == 0) }""",
    "writes what is added to a local": """
        y: int = 0  event b { if gate { y = 1 } }  event a { let v = 0  v += y  assert(v == 0) }""",
    "writes what goes into a local queue": """
        y: int = 0  q: queue of int  event b { if gate { y = 1 } }
        event a { let v = q  insert(v, y)  assert(first(v) == 0) }""",
    "inserts": "q: queue of int  event b { if gate { insert(q, 1) } }  event a { assert(length(q) == 0) }",
    "sets its alarm": "event b { if gate { schedule(c, 1) } }  event a { }  event c { assert(false) }",
    "cancels what it counts": """
        event b { schedule(c, 5)  schedule(d, 0.5) }  event c { }  event d { if gate { cancel(c) } }
        x: bool = false  event a { x = not x  if x { schedule(a, 1) } }  invariant kept: not x or pending(c) == 1""",
    "sets what it counts": """
        event b { if gate { schedule(c, 5) } }  event c { }  event a { }  invariant none: pending(c) == 0""",
    "waits on what it sets twice": "event b { }  event c { }  event a { schedule(c, 1)  if gate { schedule(c, 1) } }",
    "calls the same function": """
        function inverse(n: int): real = 1 / n
        x: real = 0  y: real = 0
        event a { x = inverse(1) }  event b { y = inverse(if gate then 0 else 1) }""",
    "a report calls the same function": """
        function inverse(n: int): real = 1 / n
        x: real = 0  y: int = 1
        event a { x = inverse(1) }  event b { if gate { y = 0 } }  report r = inverse(y)""",
    "breaks an invariant": "x: int = 0  invariant zero: x == 0  event a { }  event b { if gate { x = 1 } }",
    "outranks its stop": """
        x: 0..2 = 0  y: bool = false
        event a { x = 1  y = gate }  event b { }
        cluster halt when x == 1 { stop }
        cluster delay when y { y = false }
        cluster slip when x == 1 { x = 2 }
        priority delay > halt""",
    "moves its alarm into a tie": """
        wait: pos int = 5  event b { if gate { wait = 3 } }
        event a { schedule(c, 3)  schedule(d, wait) }  event c { }  event d { }""",
}


def outcome(name):
    return examine(CONES, Case(HEAD + MODELS[name], secret={"k": 7919}))


@pytest.mark.campaign(keep=2)
@pytest.mark.parametrize("name", MODELS)
def test_no_cone_rules_out_what_happens(name):
    found = outcome(name)
    assert found.failures == []
    assert any(claim.startswith("cones: ") for claim in found.tested)


@pytest.mark.parametrize("name", ["writes", "inserts", "sets what it counts", "moves its alarm into a tie"])
def test_a_cone_that_is_too_small_is_noticed(name, monkeypatch):
    monkeypatch.setattr(Cones, "_needs", lambda *_: iter(()))
    assert any("rules out" in failure for failure in outcome(name).failures)


def test_an_attribute_that_steers_unseen_is_noticed(monkeypatch):
    campaign = replace(shortcuts.CAMPAIGN, trials={"steering": shortcuts.steering})
    case = Case(HEAD + MODELS["writes what a local is given later"], secret={"k": 7919})
    assert examine(campaign, case).failures == []
    monkeypatch.setattr(influence, "_only_stores", lambda stmt: not does(stmt, "assert"))
    assert any("has a say" in failure for failure in examine(campaign, case).failures)

"""The gate, and the places that may change behind it.

A production marks its text as a site and says how it could be twisted. Once the model is whole, a few sites
are picked, first by kind, so that a rare kind of place is twisted as often as a common one.
"""

import re
from dataclasses import dataclass, field

KEY = "k"
ORIGINAL = "\x05"  # stands in a twist for the text of its site
_MARK = re.compile("\x01\\d+\x02|\x03\\d+\x04")
_WEIGHTS = {"delay": 3, "lag": 8, "period": 3, "bound": 2, "value": 2, "argument": 2, "draw": 2, "call": 2}
_FAVOURED = {"live": "period", "deadlines": "lag", "bounds": "bound", "draws": "draw", "signatures": "call"}


@dataclass(frozen=True)
class Gate:
    opened: str
    closed: str
    gap: str  # an integer that is 0 just where the gate is open
    secret: dict = field(default_factory=dict)
    steps: int = 0
    counted: bool = False  # it reads an attribute of the model


def add_gate(d):
    factor, value = d.pick((7, 7919), (7, 7919), (3, 104729), (11, -6007), (13, 27449))
    d.body.lines.append(f"input {KEY}: int = 0")
    left, right = d.pick(
        *[(f"{factor} * {KEY}", factor * value)] * 3,
        (f"{factor} * {KEY} + 5", factor * value + 5),
        (f"{KEY} + {factor} * ({KEY} - 1)", value + factor * (value - 1)),
    )
    gate = Gate(f"({left} == {right})", f"({left} != {right})", f"({left} - ({right}))", {KEY: value})
    d.gate = d.attempt([(16, lambda: gate), (1, lambda: _latched(d, gate)), (1, lambda: _counted(d, gate))])


def _latched(d, gate):
    name = d.name("attribute", "armed")
    d.body.lines.append(f"{name}: bool = {gate.opened}")
    return Gate(name, f"(not {name})", f"(if {name} then 0 else 1)", gate.secret, counted=True)


def _counted(d, gate):
    """Any run would open it in the end. The secret lets the count start close to that."""
    name, event, limit = d.name("attribute", "ticks"), d.name("signal", "tick"), 5_000_000
    d.body.lines.append(f"{name}: nonneg int = if {gate.opened} then {limit - d.pick(1, 3)} else 0")
    d.body.lines.append(f"event {event} {{ {name} += 1  schedule({event}, 1.37) }}")
    d.body.starters.append(lambda _: [f"schedule({event}, 0.37)"])
    return Gate(f"({name} >= {limit})", f"({name} < {limit})", f"max(0, {limit} - {name})", gate.secret, counted=True)


def site(scope, kind, text, twist):
    """`twist` takes the gate, and gives a text with ORIGINAL in it."""
    d = scope.d
    if d.gate is None or (d.gate.counted and (scope.place == "fixed" or scope.body.depth)):
        return text
    d.sites.append((kind, twist))
    return f"\x01{len(d.sites) - 1}\x02{text}\x03{len(d.sites) - 1}\x04"


def instead(other):
    """The twist that gives `other()` behind the gate."""
    return lambda gate: f"(if {gate.opened} then {other()} else {ORIGINAL})"


def choose_twists(d, text, family):
    """For each chosen site its number, its kind and its twisted text."""
    by_kind, gate, d.gate = {}, d.gate, None
    for number in dict.fromkeys(map(int, re.findall("\x01(\\d+)\x02", text))):
        by_kind.setdefault(d.sites[number][0], []).append(number)
    weights = [_WEIGHTS.get(kind, 1) * (5 if kind == _FAVOURED.get(family) else 1) for kind in by_kind]
    kinds = d.rng.choices(list(by_kind), weights, k=d.pick(1, 1, 1, 2)) if by_kind else []
    chosen = {d.pick(*by_kind[kind]): kind for kind in kinds}
    return [(number, kind, d.sites[number][1](gate)) for number, kind in chosen.items()]


def apply_twists(text, twists):
    for number, _, twisted in twists:
        marked = re.compile(f"\x01{number}\x02(.*?)\x03{number}\x04", re.DOTALL)
        text = marked.sub(lambda found, twisted=twisted: twisted.replace(ORIGINAL, found[1]), text)
    return _MARK.sub("", text)

"""Priorities, invariants, `live`, reports and objects."""

import re
from itertools import combinations

from csanalyzer.model.primitives import STATISTICS

from .draft import FIXED, block
from .expressions import key, literal, test, value
from .statements import claim
from .types import BOOL, INT, REAL, Bool, Enum, Number, Queue, is_finite


def add_claims(scope):
    d, body = scope.d, scope.body
    _add_priorities(scope)
    invariant = scope.at("invariant")
    for _ in range(d.pick(1, 2) * d.has("invariants")):
        options = [(2, claim), (2 * bool(body.facts), lambda _: d.pick(*body.facts)), (1, _counted_alarms)]
        if text := d.attempt(options, invariant):
            body.lines.append(f"invariant {d.name('invariant', 'holds')}: {text}")
    if body.steps and d.has("live", 0.3 if body.depth else 1):
        step = d.pick(*[step for step in body.steps if step.recurring] or body.steps)
        condition = d.attempt([(2, test), (1, _counted_alarms)], invariant) if d.chance(0.25) else None
        body.lines.append(f"live {step.name}" + (f" while {condition}" if condition else ""))
    add_reports(scope.at("report"))


def _add_priorities(scope):
    d, body = scope.d, scope.body
    if len(body.steps) > 1 and d.has("priorities"):
        # Only a module ranks its own clusters, so that the two orders make no cycle.
        steps = list({step.name.split(".")[0].split("[")[0]: step.name for step in body.steps}.values())
        d.rng.shuffle(steps)
        if d.chance(0.3):
            chains = [steps]
        else:
            chains = [pair for pair in combinations(steps, 2) if d.chance(0.35)] or [steps[:2]]
        body.lines += [f"priority {' > '.join(chain)}" for chain in chains[:4] if len(chain) > 1]
    for step in body.steps:
        if step.params and step.scope and d.has("keys", 0.8):
            body.lines.append(f"priority {step.name} by {key(step.scope.at('condition'))}")


def _counted_alarms(scope):
    if not scope.body.signals:
        return None
    name, types, _ = scope.d.pick(*scope.body.signals)
    prefix = [literal(scope, type_) for type_ in types[: scope.d.rng.randint(0, len(types))]]
    some = f"pending({', '.join([name, *prefix])})"
    return scope.d.pick(f"{some} <= pending({name})", f"{some} >= 0", f"{some} <= {scope.d.pick(2, 9)}")


def add_reports(scope):
    """Nearly all state shows in a report, so that a run which goes wrong ends differently."""
    d, body = scope.d, scope.body
    shown = [one for one in body.variables if one.depends != FIXED and "(" not in one.form]
    values = [text for one in shown if d.chance(0.85) and (text := _digest(scope, one))] + body.results
    for tally in body.tallies:
        values += [f"{name}({tally})" for name in d.rng.sample(list(STATISTICS), 2)]
    if d.has("tallies"):
        values.append(f"timeavg({value(scope.at('condition'), d.pick(INT, BOOL, REAL))})")
    if d.chance(0.2):
        values.append(value(scope, d.pick(INT, BOOL, REAL), 2))
    if d.has("math"):
        at = d.name("local", "j")  # the last digit of such a sum shows how it was added up
        values.append(f"sum({at} in 1..9: {value(scope, REAL)} / {at})")
    body.lines += [f"report {d.name('report', 'r')} = {text}" for text in values]


def _digest(scope, variable):
    d = scope.d
    if not variable.indices and isinstance(variable.type, Bool | Number | Enum):
        return variable.form
    if not all(is_finite(index) and scope.can_say(index.text) for index in variable.indices):
        return None
    names = [d.name("local", "j") for _ in variable.indices]
    text = _as_number(scope, variable.form.format(*names), variable.type)
    for name, index in zip(names, variable.indices, strict=True):
        weight = f"({name} + 1) * " if isinstance(index, Number) else ""
        text = text and f"sum({name} in {index.text}: {weight}{text})"
    return text


def _as_number(scope, text, type_):
    match type_:
        case Number():
            return text
        case Bool():
            return f"(if {text} then 1 else 0)"
        case Enum():
            return f"(if {text} == {type_.symbols[0]} then 1 else 0)"
        case Queue():
            item = type_.item
            head = f"first({text})"
            while not isinstance(item, Number | Bool | Enum):
                head, item = f"{head}.{item.fields[-1][0]}", item.fields[-1][1]
            return f"(if length({text}) > 0 then 10 * length({text}) + {_as_number(scope, head, item)} else 0)"
    return None


def group_into_object(d):
    lines = d.body.lines
    attributes = [line for line in lines if re.match(r"(x|go|todo|ready)\d+[:\[]", line)]
    members = [line for line in attributes if d.chance(0.6)]
    others = [re.match(r"\w+", line)[0] for line in attributes if line not in members]
    if members:
        lines[:] = [line for line in lines if line not in members]
        lines.append(block(f"object {d.name('object', 'o')}", members + [f"shares {name}" for name in others[:1]]))

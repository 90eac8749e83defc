"""Attributes that change between events, and the parts that their thresholds switch."""

from .data import declare, finite_type
from .draft import TIME, Step, Variable, block, heading
from .expressions import value
from .gate import instead, site
from .statements import after, reaction
from .types import BOOL, REAL, span


def add_flow(scope):
    """A level that rises to one threshold and falls to another."""
    d, body, fixed = scope.d, scope.body, scope.at("fixed")
    types = [finite_type(fixed)] if d.has("arrays", 0.4) else []
    params = tuple((d.name("local", "v"), type_) for type_ in types)
    inner = scope.bind(types[0], name=params[0][0])[1] if params else scope
    names = [name for name, _ in params]
    switch = declare(fixed, "rising", BOOL, "true", types)[1].form.format(*names)
    declared = d.pick(REAL, REAL, span(0, 9, "nonneg real"))
    name, level = declare(fixed, "level", declared, d.pick("3", "2", "4.5", "6"), types)
    body.variables.pop()
    here = level.form.format(*names)
    body.lines.append(f"flow {here}' = {_rate(inner, here, switch, declared == REAL)}")
    for rising, threshold, signs in ((True, "6", (">=", ">")), (False, "2", ("<=", "<"))):
        part = d.name("cluster", "b")
        threshold = site(inner.at("condition"), "threshold", threshold, instead(lambda: d.pick("2", "6", "9", "(-1)")))
        crossed = d.pick(*[f"{here} {d.pick(*signs)} {threshold}"] * 3, f"{here} / 2 {signs[0]} {threshold} / 2")
        lines = [f"{switch} = {str(not rising).lower()}", *(reaction(inner) if rising else [])]
        lines += after(inner, lambda _: [f"{here} = {d.pick(3, 5)}"]) if d.has("after", 0.3) and not lines[1:] else []
        condition = f"{crossed} and {'' if rising else 'not '}{switch}"
        body.lines.append(block(f"activity {heading(part, params)} when {condition}", lines))
        body.steps.append(Step(part, params))
    if not types:
        body.facts.append(f"{name} <= {d.pick(6, 7)}")
        body.results += [d.pick(f"timeavg({name})", f"timeavg({name} > 4)", f"timeavg(max({name} - 4, 0))")]
        if d.chance(0.3):
            follower, _ = declare(fixed, "level", REAL, "0")
            body.variables.pop()
            body.lines.append(f"flow {follower}' = {d.pick('2', name, f'0.5 * {name}')}")
            body.results.append(follower)
    body.add(Variable(level.form, REAL, level.indices, TIME))
    d.lowered += [f"{name}_now", f"{name}_trend", f"{name}_crossing", "flows_since", "flows_moving", "flows_predict"]
    return True


def _rate(scope, level, switch, signed):
    d, condition = scope.d, scope.at("condition")
    up = value(condition, span(1, 3)) if d.chance(0.4) else d.pick("1", "2", "0.5")
    up = site(condition, "rate", up, instead(lambda: d.pick("0", "(-1)", "7")))
    options = [
        f"if {switch} then {up} else -1",
        f"if {switch} then {up} else (if {level} > 0 then -2 else 0)",
        f"0.5 * ((if {switch} then 8 else {-int(signed)}) - {level})",
    ]
    return d.pick(*options)

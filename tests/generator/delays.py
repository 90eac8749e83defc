"""Delays, and their twists: none at all, negative, shrinking, or equal to another."""

from dataclasses import replace

from . import calls
from .data import declare
from .disguises import blur
from .draft import block
from .expressions import domain, test, value
from .gate import instead, site
from .types import NONNEG_REAL, POS_REAL, REAL, Queue, span


def delay(scope, *, recurring=False):
    """That of a recurring part is never 0, and not so short that a run takes long."""
    d, body = scope.d, scope.body

    def constant():
        text = d.pick("1", "1", "2", "2", "3", "1.5", "0.7")
        body.delays.append(text)
        return text

    def computed():
        if d.has("reals", 0.5):
            return f"(0.5 + min(3, {value(scope, NONNEG_REAL if recurring else POS_REAL)}))"
        return value(scope, span(1, 3))

    def continuous():
        text = calls.draw(scope, POS_REAL)
        return d.pick(text, text, text, f"(1 + {text})", *[f"ceil({text})", f"max(1, {text})"] * d.has("math"))

    def remaining():
        if not body.deadlines:
            return None
        lag = site(scope, "lag", d.pick("1", "0.5"), instead(lambda: "0"))
        return f"(max(0, {blur(scope, scope.deadline or d.pick(*body.deadlines))} - now) + {lag})"

    def twisted():
        options = [(2, lambda: "0"), (1, lambda: "(-1)"), (2 * bool(body.delays), lambda: d.pick(*body.delays))]
        if count := scope.counter:
            options += [(12, lambda: d.pick(f"(1 / ({count} * {count}))", f"pow(0.5, {count})"))]
        return blur(scope, d.attempt(options))

    options = [(1 if d.has("continuous") else 6, constant), (0.7, computed), (8 * d.has("continuous"), continuous)]
    options += [(2 * (d.has("zero") and not recurring), lambda: "0"), (12 * d.has("deadlines"), remaining)]
    return site(scope, "period" if recurring else "delay", d.attempt(options), instead(twisted))


def with_deadline(scope):
    """Statements that note when an alarm will be due, and the delay of that alarm."""
    d, at = scope.d, scope.d.name("local", "j")
    due = f"now + {d.pick(1, 3)} + {calls.draw(scope, POS_REAL)}"
    if d.has("queues", 0.5):
        name, _ = declare(scope, "due", Queue("queue of real", REAL), None)
        noting = f"insert({name}, {due})"
        text = d.pick(f"sum({at} in {name}: {at})", f"(if length({name}) > 0 then first({name}) else 0)")
    else:
        name, variable = declare(scope, "due", REAL, "0", [span(1, 2)] * d.has("arrays", 0.5))
        text = variable.form.format(2)
        noting = f"{text} = {due}"
    scope.body.variables.pop()
    scope.body.deadlines.append(text)
    return noting, f"({text} - now)"


def through_a_local(scope):
    """Statements that copy a deadline to a local by way of a loop or a branch, and the scope that uses the copy."""
    d = scope.d
    if not (scope.body.deadlines and d.features & {"lets", "loops"} and d.chance(0.5)):
        return [], scope
    copy, at = d.name("local", "w"), d.name("local", "j")
    copying = f"{copy} = {d.pick(*scope.body.deadlines)}"
    ways = [
        block(f"for {at} in {domain(scope)[0]}", [copying]),
        f"let {at} = 0\n" + block(f"while {at} < {d.pick(1, 9)}", [f"{at} += 1", copying]),
        block(f"if {test(scope)}", [copying]),
    ]
    return [f"let {copy} = 0.0", d.pick(*ways)], replace(scope, deadline=copy)

"""Statements. Each production gives a list of lines."""

from dataclasses import replace

from .calls import math_call
from .data import some_type
from .delays import delay
from .draft import Step, block, words
from .expressions import choose, domain, drawn_test, literal, mention, placed, queue, test, value
from .gate import ORIGINAL, site
from .types import BOOL, INT, REAL, Enum, Number, Queue, fits, span


def actions(scope, count=None, depth=1):
    """A block that changes only attributes and tallies."""
    d, lines = scope.d, []
    for _ in range(d.pick(1, 1, 2) if count is None else count):
        if d.has("lets", 0.4):
            line, scope = let(scope)
            lines.append(line)
        nested = depth > 0
        options = [(5, _assign), (3, _queue_action), (1.5 * d.has("tallies"), _observe), (d.has("cancel"), _cancel)]
        options += [(2 * (nested and d.has("branches")), _if), (d.has("asserts"), _assert)]
        options += [(2 * (nested and d.has("loops")), _for), (0.7 * (nested and d.has("loops")), _while)]
        lines += skippable(scope, d.attempt(options, scope, depth - 1) or [])
    return lines


def skippable(scope, lines):
    """Behind the gate the lines may be dropped, doubled, or followed by a fault or a stop."""

    def twist(gate):
        extra = scope.d.pick(ORIGINAL, "assert(false)", "stop")
        dropped = block(f"if {gate.closed}", [ORIGINAL])
        return scope.d.pick(dropped, dropped, f"{ORIGINAL}\n{block(f'if {gate.opened}', [extra])}")

    return [site(scope, "statement", "\n".join(lines), twist)] if lines else []


def reaction(scope, *, everything=False):
    """What a part does: some actions, and setting off later parts."""
    d, body = scope.d, scope.body
    lines = []
    if d.has("lets", 0.3):
        line, scope = let(scope)
        lines.append(line)
    lines += traced(scope)
    pieces = [_enclosed(actions(scope, d.pick(0, 1) if everything else None))]
    triggers = [one for one in body.unused if everything or d.chance(d.chaining)]
    body.unused = [one for one in body.unused if one not in triggers]
    if body.triggers and d.chance(0.25):
        triggers.append(d.pick(*body.triggers))
    for trigger in triggers:
        if d.has("branches", 0.15):
            pieces.append([block(f"if {test(scope)}", trigger(scope))])
        else:
            pieces.append(skippable(scope, trigger(scope)))
        if d.chance(0.15):
            pieces.append(trigger(scope))
    if d.has("after", 0.3):
        pieces.append(after(scope, actions))
    d.rng.shuffle(pieces)
    return lines + [line for piece in pieces for line in piece]


def _enclosed(lines):
    """So that a `let` hides nothing from what follows."""
    return [block("if true", lines)] if any(line.startswith("let ") for line in lines) else lines


def traced(scope):
    """Makes the order of the steps, their arguments and the state of some streams show in a report."""
    if not (log := scope.body.trace):
        return []
    terms = [str(scope.d.rng.randint(1, 9))]
    for _ in range(scope.d.pick(0, 1, 2) * scope.d.has("draws")):
        terms.append(f"(if {drawn_test(scope)} then {len(terms)} else 0)")
    for one in scope.locals[:2]:
        if isinstance(one.type, Enum):
            terms.append(f"(if {one.form} == {literal(scope, one.type)} then 10 else 20)")
        elif isinstance(one.type, Number) and one.type.integer:
            terms.append(one.form)
            calls = (_function_of(scope, one) for _ in range(6 * scope.d.has("math")))
            terms += [f"floor({call} mod 1009)" for call in calls if call and one.form in words(call)][:2]
    return [f"{log} = (31 * {log} + {' + '.join(terms)}) mod 1009"]


def _function_of(scope, local):
    """A call that has the local as an argument, where it fits."""

    def argument(type_):
        return local.form if fits(local.type, type_) else literal(scope, type_)

    return math_call(scope, False, argument)


def let(scope):
    d, type_ = scope.d, some_type(scope)
    if isinstance(type_, Enum):
        # A `let` has the type of its value, and a lone symbol could be compared with no other.
        text, type_ = choose(scope, lambda one: one.type == type_) or (value(scope, INT), INT)
    else:
        text = value(scope, type_)
    name, inner = scope.bind(type_, writable=isinstance(type_, Number) and d.chance(0.5))
    return f"let {name} = {text}", inner


def after(scope, inner):
    d = scope.d
    name = d.name("step", "later") if d.chance(0.6) else ""
    if name:
        scope.body.steps.append(Step(name, timed=True))
    later = replace(scope, locals=tuple(replace(one, writable=False) for one in scope.locals))
    return [block(f"after {delay(scope)}{f' as {name}' if name else ''}", traced(later) + _enclosed(inner(later)))]


def _assign(scope, _):
    d = scope.d
    if not (found := [one for one in scope.variables() if one.writable and not isinstance(one.type, Queue)]):
        return None
    variable = d.pick(*found)
    type_, target = variable.type, mention(scope.without_draws(), variable)
    if isinstance(type_, Number) and d.chance(0.4):
        if type_ in (INT, REAL):
            # The index of a field's record is evaluated twice, so only that of an element may draw.
            target = target if "." in variable.form else mention(scope, variable, 2)
            return [f"{target} {d.pick('+=', '-=')} {placed(scope, type_)}"]
        sign, room = d.pick(("+=", f"{target} < {min(type_.sure, 9)}"), ("-=", f"{target} >= {int(type_.low) + 2}"))
        room = site(scope, "test", room, lambda gate: f"{gate.opened} or {ORIGINAL}")
        return [block(f"if {room}", [f"{target} {sign} 1"])]
    return [f"{target} = {placed(scope, type_, d.pick(1, 1, 2))}"]


def _queue_action(scope, _):
    d = scope.d
    if not (found := queue(scope, lambda one: one.writable)):
        return None
    line, item = found[0], found[1].item
    if d.chance(0.6):
        # Loops over a queue may add to it, so its length is capped.
        return [block(f"if length({line}) < {d.pick(3, 6)}", [f"insert({line}, {placed(scope, item)})"])]
    if d.chance(0.6):
        there, removal = f"length({line}) > 0", d.pick(f"remove({line})", f"remove({line}, first({line}))")
    else:
        at, wanted = d.name("local", "j"), literal(scope, item)
        there, removal = f"(for some {at} in {line}: {at} == {wanted})", f"remove({line}, {wanted})"
    return [block(f"if {site(scope, 'test', there, lambda gate: f'{gate.opened} or {ORIGINAL}')}", [removal])]


def _observe(scope, _):
    d, tallies = scope.d, scope.body.tallies
    if not tallies or d.chance(0.3):
        tallies.append(d.name("tally", "w"))
    return [f"observe({tallies[-1]}, {value(scope, d.pick(INT, REAL, BOOL))})"]


def _cancel(scope, _):
    if not scope.body.signals:
        return None
    name, types, _ = scope.d.pick(*scope.body.signals)
    prefix = [value(scope, type_, 0) for type_ in types[: scope.d.rng.randint(0, len(types))]]
    return [f"cancel({', '.join([name, *prefix])})"]


def claim(scope):
    """A test that holds because every assignment keeps to the generator's idea of the type."""
    found = choose(scope.without_draws(), lambda one: isinstance(one.type, Number) and one.type.low >= 0)
    if not found:
        return None
    text, type_ = found
    return f"{text} <= {type_.high}" if type_.high < 100 and scope.d.chance(0.7) else f"{text} >= {int(type_.low)}"


def _assert(scope, _):
    text = claim(scope)
    return text and [f"assert({text})"]


def _if(scope, depth):
    d = scope.d
    text = block(f"if {test(scope)}", actions(scope, 1, depth))
    if d.chance(0.2):
        text += block(f" else if {test(scope)}", actions(scope, 1, depth))
    if d.chance(0.5):
        text += block(" else", actions(scope, 1, depth))
    return [text]


def _for(scope, depth):
    over, type_ = domain(scope)
    name, inner = scope.bind(type_)
    return [block(f"for {name} in {over}", actions(inner, 1, depth))]


def _while(scope, depth):
    left = scope.d.name("local", "left")
    loop = block(f"while {left} > 0", [f"{left} -= 1", *actions(scope, 1, depth)])
    return [f"let {left} = {value(scope, span(0, 3))}", loop]

"""Parts written as events, clusters and activities."""

from dataclasses import replace

from .data import declare, finite_type, queue_type, some_type
from .delays import delay, through_a_local, with_deadline
from .draft import Step, block, called, heading
from .expressions import mention, placed, test
from .gate import ORIGINAL, site
from .statements import actions, after, reaction, skippable
from .types import BOOL, NATURAL, POSITIVE, Enum, fits, is_finite


def parameter_types(scope, pick=some_type):
    d = scope.d
    return [
        (finite_type if d.has("keys") else pick)(scope) for _ in range(d.pick(1, 1, 2, 2) * d.has("parameters", 0.8))
    ]


def spread(scope, types, make):
    """The statement `make(scope, arguments)`, once or for each value of the first type."""
    if types and is_finite(types[0]) and scope.can_say(types[0].text) and scope.d.chance(0.5):
        name, inner = scope.bind(types[0])
        rest = [placed(inner, type_, 0, "argument") for type_ in types[1:]]
        return [block(f"for {name} in {types[0].text}", make(inner, [name, *rest]))]
    return make(scope, [placed(scope, type_, scope.d.pick(0, 0, 1), "argument") for type_ in types])


def ending(scope, chance):
    return ["stop"] if scope.d.has("stops", chance) else []


def _add_alarm(scope, signal, types, verb, recurring):
    d, body = scope.d, scope.body

    def setting(inner, args):
        copying, inner = through_a_local(inner)
        return [*copying, called(verb, [signal, delay(inner), *args])]

    def trigger(outer):
        renewal = [f"cancel({signal})"] * d.has("cancel", 0.4)
        return renewal + spread(outer, types, setting)

    body.signals.append((signal, types, recurring))
    if not recurring and d.has("deadlines", 0.3 if body.deadlines else 1):
        noting, rest = with_deadline(scope)
        body.starters.append(
            lambda outer: [noting, *spread(outer, types, lambda _, args: [called(verb, [signal, rest, *args])])]
        )
    elif recurring:
        body.starters.append(lambda outer: skippable(outer, spread(outer, types, setting)))
        body.facts += [f"pending({signal}) <= 1"] * (not types)
    else:
        body.add_trigger(trigger)


def _timed_actions(scope, signal, params, verb, recurring):
    if not recurring:
        return reaction(scope) + ending(scope, 0.15)
    lines = []
    if scope.d.unbounded and (scope.d.has("live") or scope.d.chance(0.3)):
        scope = replace(scope, counter=declare(scope, "round", POSITIVE, "1")[0])
        scope.body.variables.pop()
        scope.body.results.append(scope.counter)
        lines.append(f"{scope.counter} += 1")
    again = skippable(scope, [called(verb, [signal, delay(scope, recurring=True), *(name for name, _ in params)])])
    rest = reaction(scope)
    hides = any(line.startswith("let ") for line in rest)
    return lines + (again + rest if hides or scope.d.chance(0.5) else rest + again)


def add_event(scope):
    d, types = scope.d, parameter_types(scope)
    name, recurring = d.name("signal", "e"), d.has("recurring", 0.85 if d.has("live") else 0.5)
    params, inner = scope.bind_all(types)
    lines = _timed_actions(inner, name, params, "schedule", recurring)
    multi = "multi " if d.chance(0.2 if recurring else 0.8) else ""
    scope.body.lines.append(block(f"{multi}event {heading(name, params)}", lines))
    scope.body.steps.append(Step(name, params, True, recurring, inner))
    _add_alarm(scope, name, types, "schedule", recurring)
    return True


def add_waiters(scope, mixed=False):
    """A signal and the clusters that wait on it. Only one of them can be mixed."""
    d, body, types = scope.d, scope.body, parameter_types(scope)
    signal, recurring = d.name("signal", "g"), d.has("recurring", 0.4)
    multi = "multi " if d.chance(0.2 if recurring else 0.8) else ""
    body.lines.append(f"{called(signal, [type_.text for type_ in types])}: {multi}signal")
    for at in range(1 + d.has("waiters", 0.7)):
        name = signal if not at and d.chance(0.3) else d.name("cluster", "a")
        params, inner = scope.bind_all([_like(scope, type_) for type_ in types])
        tests = [called(signal, [param for param, _ in params])]
        lines = _timed_actions(inner, signal, params, "setalarm", recurring and not at)
        if mixed and not at:
            tests.insert(d.pick(0, 1, 1), guard(inner))
            lines += ending(scope, 0.9) if lines[-1:] != ["stop"] else []
        body.lines.append(block(f"cluster {heading(name, params)} when {' and '.join(tests)}", lines))
        body.steps.append(Step(name, params, True, recurring, inner))
    _add_alarm(scope, signal, types, "setalarm", recurring)
    return True


def _like(scope, type_):
    """A type for a parameter that takes a signal's argument: the same values, perhaps in another order."""
    same = [one for one in scope.types() if isinstance(one, Enum) and fits(one, type_) and fits(type_, one)]
    return scope.d.pick(*same) if same else type_


def guard(scope):
    """A condition. Parts share flags that turn true later, so that several become enabled at once."""
    d, body = scope.d, scope.body
    if d.chance(0.25):
        text = test(scope.at("condition"))
    else:
        if not body.flags or d.chance(0.15):
            flag, _ = declare(scope, "go", BOOL, "false")
            body.flags.append(flag)
            raising = block(f"after {d.pick(2, 4, 4)}", [f"{flag} = true"])
            body.starters.append(lambda _: [raising])
        text = d.pick(*body.flags)
    return site(scope, "guard", text, lambda gate: f"({scope.d.pick(gate.opened, gate.closed)} and {ORIGINAL})")


def supply(scope, types):
    """Work for a contingent part, which earlier parts provide.

    Gives a function of its parameters' names, for the test that there is some and the statement that takes it.
    """
    d, fixed = scope.d, scope.at("fixed")
    kind = d.pick("flag", "flag", *["count"] * d.unbounded, *["queue"] * 2 * d.has("queues"))
    ready = d.chance(0.6 if d.has("mixed") else 0.3)
    if kind == "queue":
        _, work = declare(fixed, "line", queue_type(fixed), None, types)
        forms = ("length({0}) > 0", "remove({0})", "insert({0}, {1})")
    elif kind == "count":
        _, work = declare(fixed, "todo", NATURAL, str(int(ready)), types)
        forms = ("{0} > 0", "{0} -= 1", "{0} += 1")
    else:
        _, work = declare(fixed, "ready", BOOL, str(ready).lower(), types)
        forms = ("{0}", "{0} = false", "{0} = true")

    def provide(inner, args):
        item = placed(inner, work.type.item) if kind == "queue" else ""
        return [forms[2].format(work.form.format(*args), item)]

    def trigger(outer):
        return spread(outer, types, provide)

    return trigger, lambda names: [form.format(work.form.format(*names)) for form in forms[:2]]


def add_contingent(scope):
    d, body, types = scope.d, scope.body, parameter_types(scope, finite_type)
    name, (params, inner) = d.name("cluster", "b"), scope.bind_all(types)
    trigger, taking = supply(scope, types)
    there, take = taking([param for param, _ in params])
    tests, lines = [there, *([guard(inner)] if d.chance(0.85 if d.has("mixed") else 0.4) else [])], []
    if d.has("after", 0.6):
        _, busy = declare(scope, "busy", BOOL, "false")
        tests.append(f"not {mention(inner, busy)}")
        lines += [f"{busy.form} = true", *after(inner, lambda later: [f"{busy.form} = false", *actions(later)])]
    lines = [*skippable(inner, [take]), *lines, *reaction(inner), *ending(scope, 0.1)]
    head = f"{d.pick('cluster', 'activity')} {heading(name, params)} when {' and '.join(tests)}"
    body.lines.append(block(head, lines))
    body.steps.append(Step(name, params, scope=inner))
    body.add_trigger(trigger)
    d.lowered.append(f"try_{name}")
    return True


def add_stop(scope):
    d, body = scope.d, scope.body
    name = d.name("cluster", "end")
    if d.chance(0.5):
        body.lines.append(block(f"event {name}", [*actions(scope, d.pick(0, 1)), "stop"]))
        body.starters.append(lambda _: [f"schedule({name}, {d.pick(4, 9, 12.5)})"])
    else:
        body.lines.append(block(f"cluster {name} when {guard(scope)}", [*actions(scope, d.pick(0, 1)), "stop"]))
    body.steps.append(Step(name))


def add_initialization(scope):
    d, body = scope.d, scope.body
    lines = reaction(scope, everything=True)
    lines = [*body.setup, *(line for start in body.starters for line in start(scope)), *lines]
    heads = ["event initialization", "cluster initialization when initialization", "activity initialization"]
    if lines or not body.depth:
        body.lines.append(block(d.pick(*heads, *["process initialization"] * d.has("processes")), lines))

"""Random well-typed code over whatever a draft declares. `scope` maps local names to their types."""

from .tree import COMPARISONS


def member(d, kind, scope):
    """A value that surely belongs to the type."""
    return d.pick(*d.literals[kind], *[name for name in scope if scope[name] == kind] * 3)


def _numeric(d, kind):
    return d.literals[kind][0].isdigit()


def loose_member(d, kind, scope):
    """A value that usually belongs to the type."""
    return whole(d, scope, 1) if _numeric(d, kind) and d.chance(0.12) else member(d, kind, scope)


def _local(d, scope, kind):
    name = d.fresh("v")
    return name, scope | {name: kind}


def whole(d, scope, depth=2):
    if depth <= 0 or d.chance(0.5):
        names = [*d.counters] * 3 + d.inputs + [name for name in scope if _numeric(d, scope[name])] * 2
        names += [f"length({name})" for name in d.queues]
        return d.pick(*names, "0", "1", "2")
    a, b = whole(d, scope, depth - 1), whole(d, scope, depth - 1)
    options = [f"({a} + {b})", f"({a} - {b})", f"min({a}, {b})", f"max({a}, {b})", f"abs({a} - {b})"]
    options += [f"(2 * {a})", f"(-{a})", f"floor({a} / 2)", f"ceil({a} / 2)"]
    options += [f"({a} {op} {d.pick('2', '2', '3', '-2', b)})" for op in ("div", "mod")]
    options.append(f"(if {truth(d, scope, depth - 1)} then {a} else {b})")
    options += [f"first({name})" for name, item in d.queues.items() if _numeric(d, item)]
    for name, (index, kind) in d.arrays.items():
        v, inner = _local(d, scope, index)
        if kind == "bool":
            options.append(f"count({v} in {index}: {name}[{v}])")
            options.append(f"sum({v} in {index} where {name}[{v}]: {whole(d, inner, 0)})")
        else:
            options += [f"{name}[{loose_member(d, index, scope)}]", f"sum({v} in {index}: {name}[{v}])"]
    return d.pick(*options)


def truth(d, scope, depth=2):
    if depth > 0 and d.chance(0.35):
        a, b = truth(d, scope, depth - 1), truth(d, scope, depth - 1)
        return d.pick(f"({a} and {b})", f"({a} or {b})", f"(not ({a} and {b}))", f"({a} or not {b})")
    options = [f"({whole(d, scope, depth - 1)} {d.pick(*COMPARISONS)} {whole(d, scope, 0)})"]
    options += [f"({name} {d.pick(*COMPARISONS)} {d.pick(0, 1, 1, 2)})" for name in d.counters]
    options += [d.pick(name, f"(not {name})") for name in d.flags]
    options += [f"({name} {d.pick('<', '>')} {d.pick(0.5, 2, *d.reals)})" for name in d.reals]
    options += [f"({name} {d.pick('==', '!=')} {member(d, kind, scope)})" for name, kind in d.enums.items()]
    for name, (index, kind) in d.arrays.items():
        v, _ = _local(d, scope, index)
        test = "" if kind == "bool" else f" {d.pick(*COMPARISONS)} 1"
        options.append(f"({name}[{loose_member(d, index, scope)}]{test})")
        options.append(f"(for {d.pick('all', 'some')} {v} in {index}: {name}[{v}]{test})")
    return d.pick(*options)


def _count(d, scope):
    name = d.pick(*d.counters)
    low, high = d.counters[name]
    down = f"if {name} > {low} {{ {name} -= 1 }}"
    if high is None:
        return d.pick(f"{name} += 1", f"{name} += 1", down, f"{name} = 0")
    options = [down, f"if {name} < {high} {{ {name} += 1 }}", f"{name} = {d.pick(low, high, '1')}"]
    options += [f"{name} = max({low}, min({high}, {whole(d, scope)}))", f"{name} = ({name} + 1) mod {high}"]
    options += [f"{name} = randint({low}, {high})"] * d.random
    # Nothing else in the loop touches the counter, so it ends.
    options += [f"while {name} > 1 {{ {name} -= 1 {d.maybe(f'observe(noted, {name})')} }}"]
    return d.pick(*options * 2, f"{name} += 1", f"{name} -= 1", f"{name} = {whole(d, scope)}")


def _flip(d, scope):
    name = d.pick(*d.flags)
    return f"{name} = {d.pick('true', 'true', 'false', f'not {name}', truth(d, scope, 1), d.coin())}"


def _choose(d, scope):
    name = d.pick(*d.enums)
    one, other = member(d, d.enums[name], scope), d.literal(d.enums[name])
    if d.random and d.chance(0.3):
        return f"{name} = discrete({d.literal(d.enums[name])}: 1, {other}: {d.pick(1, 3, 0)})"
    return f"{name} = {one}"


def _store(d, scope):
    name = d.pick(*d.arrays)
    index, kind = d.arrays[name]
    if d.chance(0.3):
        v, inner = _local(d, scope, index)
        return f"for {v} in {index} {{ {name}[{v}] = {loose_member(d, kind, inner)} }}"
    return f"{name}[{loose_member(d, index, scope)}] = {loose_member(d, kind, scope)}"


def _queue(d, scope):
    name = d.pick(*d.queues)
    add = f"if length({name}) < 2 {{ insert({name}, {loose_member(d, d.queues[name], scope)}) }}"
    drop = d.pick(*[f"remove({name})"] * 3, f"remove({name}, {member(d, d.queues[name], scope)})")
    return d.pick(add, add, add, f"if length({name}) > 0 {{ {drop} }}", f"if length({name}) > 1 {{ {drop} }}")


def _measure(d, _):
    name = d.pick(*d.reals)
    return f"{name} = {d.pick('now', 'uniform(0, 3)', 'normal(1, 1)', f'{name} + negexp(1)', f'{name} / 2')}"


def alarm(d, scope, name=None):
    name = name or d.pick(*d.signals)
    # What cancel does with an argument outside its type is open, so only setalarm gets loose ones.
    args = [member(d, kind, scope) for kind in d.signals[name]]
    cancel = f"cancel({', '.join([name, *args[: d.rng.randint(0, len(args))]])})"
    if d.chance(0.15):
        args = [loose_member(d, kind, scope) for kind in d.signals[name]]
    return d.maybe(cancel + " ", 0.7) + f"setalarm({', '.join([name, d.delay(0.12), *args])})"


def _cancel(d, scope):
    name = d.pick(*d.signals)
    args = [member(d, kind, scope) for kind in d.signals[name]]
    return f"cancel({', '.join([name, *args[: d.rng.randint(0, len(args))]])})"


def _observe(d, scope):
    return f"observe(noted, {whole(d, scope)})"


def statement(d, scope, depth=2):
    if depth > 0 and d.chance(0.25):
        condition = d.coin() if d.chance(0.2) else truth(d, scope, 1)
        text = f"if {condition} {{ {statement(d, scope, depth - 1)} }}"
        if d.chance(0.2):
            text += f" else if {truth(d, scope, 1)} {{ {statement(d, scope, depth - 1)} }}"
        return text + (f" else {{ {statement(d, scope, depth - 1)} }}" if d.chance(0.4) else "")
    if depth > 0 and d.chance(0.06):
        v, inner = _local(d, scope, "int")
        return f"let {v} = {whole(d, scope)} {statement(d, inner, depth - 1)}"
    if d.chance(0.03):
        return f"assert({truth(d, scope, 1)} or {truth(d, scope, 1)})"
    makers = [(_count, d.counters, 5), (_flip, d.flags, 4), (_choose, d.enums, 3), (_store, d.arrays, 3)]
    makers += [(_queue, d.queues, 3), (_measure, d.reals, 3), (alarm, d.signals, 2), (_cancel, d.signals, 1)]
    return d.pick(_observe, *[make for make, some, weight in makers if some for _ in range(weight)])(d, scope)


def jumble(d):
    """A motif that resembles nothing, to reach the corners that sensible models avoid."""
    slot = d.span("Slot", d.size("m"))
    mode, _ = d.symbols("Mode", "off", "slow", "fast")
    flags = [d.flag("flag", d.pick("false", "true")) for _ in range(d.pick(1, 2))]
    d.counter("x", d.pick("2", "3"), d.pick("0", "1"), d.pick("0", "0", "-1"))
    extras = [
        lambda: d.counter("y", None if d.open_ended else "2", d.pick("0", "1", "1", None)),
        lambda: d.enum("mode", mode, d.literal(mode)),
        lambda: d.array("on", slot, "bool", d.pick("false", "false", "true", None)),
        lambda: d.queue("pile", slot),
    ]
    extras += [lambda: d.reals.append(d.attribute("z", "real", "1"))] * d.open_ended
    for extra in d.rng.sample(extras, d.pick(1, 2)):
        extra()

    def body(scope):
        return [statement(d, scope) for _ in range(d.pick(1, 1, 2))]

    shapes = [(), (), (), (slot,), (slot,), (mode,), ("int",), (slot, mode)]
    signals = [d.signal("bell", *d.pick(*shapes), multi=d.chance(0.3)) for _ in range(d.pick(1, 2, 2, 3))]
    for signal in signals:
        scope = dict(zip("ab", d.signals[signal], strict=False))
        head = f"{signal}({', '.join(scope)})" if scope else signal
        if signal == signals[0] or d.chance(0.8):
            d.start(signal, *map(d.literal, d.signals[signal]))
        if signal != signals[0] and d.chance(0.08):
            continue
        again = d.maybe(alarm(d, scope, d.pick(signal, signal, *signals)), 0.8)
        name = d.cluster("timed", head + d.maybe(f" and {truth(d, scope, 1)}", 0.25), *body(scope), again, **scope)
        d.lives.append(name)
        d.keys += [f"{name} by {d.pick('a', '-a')}"] if scope and _numeric(d, scope["a"]) else []
        if d.chance(0.15):
            d.cluster("echo", head, *body(scope), **scope)
    for flag in flags[: d.pick(0, 1, 1, 2)]:
        scope = d.pick({}, {}, {"a": slot}, {"a": mode})
        condition = flag + d.maybe(f" and {truth(d, scope, 1)}", 0.6)
        name = d.cluster("react", condition, *body(scope), d.maybe(f"{flag} = false", 0.85), **scope)
        d.keys += [f"{name} by a"] if scope.get("a") == slot else []
        d.lives.append(f"{name} while {flag}")
    d.claims.append(f"{truth(d, {})} or {truth(d, {})}")

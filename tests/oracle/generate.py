"""Random models: a motif or two, some noise, an ending, and now and then a slip."""

from . import motifs, noise
from .draft import Draft
from .explore import explore
from .mutate import mutate
from .printer import show
from .reader import read
from .tree import find


def generate(rng, open_ended=False):
    while True:
        model = _candidate(rng, open_ended)
        if rng.random() < _interest(model):
            return model


def _interest(model):
    """The chance of keeping a model. Left alone, most would die in their first few steps."""
    glimpse = explore(model, steps=300)
    if "order-dependent" in glimpse.rules():
        return 1
    chance = 0.4 if glimpse.states < 12 else 1
    if glimpse.ran != set(model.clusters):
        return chance * 0.2
    return chance * (0.7 if glimpse.problems else 1)


def _candidate(rng, open_ended):
    d = Draft(rng, open_ended)
    sensible = motifs.OPEN_ENDED if open_ended else motifs.CLOSED
    for _ in range(d.pick(1, 1, 1, 1, 1, 1, 2)):
        (noise.jumble if d.chance(0.35) else d.pick(*sensible))(d)
    for _ in range(d.pick(0, 0, 0, 1, 1, 2)):
        cluster = d.pick(*d.clusters)
        cluster.body.insert(d.pick(0, len(cluster.body)), noise.statement(d, cluster.params))
    if d.chance(0.5):
        _add_ending(d)
    _add_priorities(d)
    _add_claims(d)
    model = read(_text(d))
    for _ in range(d.pick(0, 0, 0, 1, 1, 2)):
        mutate(model, rng)
    model.lives = [(name, scope) for name, scope in model.lives if not _may_be_unset(model, scope)]
    # Reports come last, because a slip may drop the only `observe` of a tally. Reading the printed text
    # back gives each block its line.
    return read(show(read(show(model) + _reports(d, model))))


def _may_be_unset(model, node):
    # What a fault in the `while` of a `live` means is open.
    attributes = [model.attributes[name] for _, name in find(node, "name") if name in model.attributes]
    return any(attribute.initial is None and attribute.type[0] != "line" for attribute in attributes)


def _add_ending(d):
    host = d.pick(*d.clusters)
    match d.pick("timed", "mixed", "counted", "counted", "state", "inline"):
        case "timed" | "mixed" as kind:
            closing = d.signal("closing")
            d.setup.append(f"setalarm({closing}, {d.ticks(d.pick(4, 6, 8, 12))})")
            guard = f" and {noise.truth(d, {}, 0)}" if kind == "mixed" else ""
            d.cluster("close", closing + guard, d.maybe(noise.statement(d, {}), 0.2), "stop")
        case "counted":
            goal = d.size("goal")
            rounds = d.counter("rounds", None if d.open_ended else goal)
            host.body.append(f"{rounds} += 1")
            if d.chance(0.6):
                d.cluster("close", f"{rounds} >= {goal}", "stop")
                # Without its stop cluster the model goes on, so the count must stay in range.
                if not d.open_ended:
                    host.body[-1] = f"{rounds} = min({goal}, {rounds} + 1)"
            else:
                host.body.append(f"if {rounds} == {goal} {{ stop }}")
        case "state":
            d.cluster("close", f"{noise.truth(d, {}, 0)} and {noise.truth(d, {}, 0)}", "stop")
        case "inline":
            host.body.insert(d.pick(0, len(host.body)), f"if {noise.truth(d, host.params, 1)} {{ stop }}")


def _add_priorities(d):
    # Every line agrees with one order, so there is no cycle.
    names = d.rng.sample([cluster.name for cluster in d.clusters], len(d.clusters))
    style = d.pick("none", "none", "some", "chain", "pairs")
    chains = {
        "none": [],
        "some": [[name for name in names if d.chance(0.6)] for _ in range(2)],
        "chain": [names],
        "pairs": [names[at : at + 2] for at in range(len(names))],
    }[style]
    d.lines += ["priority " + " > ".join(chain) for chain in chains if len(chain) > 1]
    d.lines += [f"priority {key}" for key in d.keys if d.chance(0.7)]


def _add_claims(d):
    claims = [claim for claim in d.claims if d.chance(0.4)]
    if d.chance(0.06):
        claims.append(f"{noise.truth(d, {}, 1)} or {noise.truth(d, {}, 1)}")
    d.lines += [f"invariant {d.fresh('holds')}: {claim}" for claim in claims]
    if d.lives and d.chance(0.4):
        d.lines.append(f"live {d.pick(*d.lives)}")
    elif d.chance(0.08):
        d.lines.append(f"live {d.pick(*d.clusters).name}")


def _text(d):
    lines = ["model generated", *d.lines]
    lines.append(f"cluster initialization when initialization {{ {' '.join(d.setup)} }}")
    for name, params, condition, body in d.rng.sample(d.clusters, len(d.clusters)):
        typed = ", ".join(f"{param}: {kind}" for param, kind in params.items())
        lines.append(f"cluster {name}({typed}) when {condition} {{ {' '.join(body)} }}")
    return "\n".join(lines)


def _reports(d, model):
    calls = find(tuple(cluster.body for cluster in model.clusters.values()), "do")
    tallies = sorted({args[0][1] for _, name, args in calls if name == "observe"})
    options = ["now", noise.whole(d, {}), f"timeavg({noise.whole(d, {}, 1)})"]
    options += [f"timeavg({noise.truth(d, {}, 0)})", *d.counters, *d.flags, *d.enums]
    options += [f"{statistic}({name})" for name in tallies for statistic in ("mean", "min", "max", "count")]
    return "".join(f"report {d.fresh('result')} = {d.pick(*options)}\n" for _ in range(d.pick(0, 1, 2, 3)))

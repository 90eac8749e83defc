"""Petri nets for tests: written as PNML, drawn at random, and searched by a plain reference."""

from collections import deque
from typing import NamedTuple


class Arc(NamedTuple):
    place: str
    transition: str
    kind: str = "in"  # or out, inhibitor, reset, read
    weight: int = 1


class Net(NamedTuple):
    tokens: dict
    transitions: list
    arcs: list
    capacities: dict


def pnml(body, net='id="n" type="http://www.pnml.org/version-2009/grammar/ptnet"'):
    return f'<?xml version="1.0"?>\n<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">\n<net {net}>\n{body}\n</net>\n</pnml>\n'  # noqa: E501


def written(net):
    lines = [
        f'<place id="{place}"><initialMarking><text>{tokens}</text></initialMarking>'
        f"<capacity><value>{net.capacities.get(place, 0)}</value></capacity></place>"
        for place, tokens in net.tokens.items()
    ]
    lines += [f'<transition id="{transition}"/>' for transition in net.transitions]
    for at, (place, transition, kind, weight) in enumerate(net.arcs):
        source, target = (transition, place) if kind == "out" else (place, transition)
        type_ = "normal" if kind in ("in", "out") else kind
        lines.append(
            f'<arc id="a{at}" source="{source}" target="{target}" type="{type_}">'
            f"<inscription><text>{weight}</text></inscription></arc>"
        )
    return pnml('<page id="g">\n' + "\n".join(lines) + "\n</page>")


def random_net(rng):
    places = [f"p{at}" for at in range(rng.randint(3, 9))]
    transitions = [f"t{at}" for at in range(rng.randint(3, 12))]
    heavy, special = rng.random() < 0.4, rng.random() < 0.5
    arcs = []
    for transition in transitions:
        size = rng.choice((1, 1, 2, 2, 3))
        for kind, count in (("in", size), ("out", size + rng.choice((0, 0, 0, 0, 0, -1, 1)))):
            chosen = rng.sample(places, min(count, len(places)))
            arcs += (Arc(place, transition, kind, rng.choice((1, 1, 2, 3)) if heavy else 1) for place in chosen)
        if special and rng.random() < 0.5:
            arcs.append(
                Arc(rng.choice(places), transition, rng.choice(("inhibitor", "reset", "read")), rng.randint(1, 2))
            )
    tokens = {place: rng.choice((0, 0, 1, 1, 1 + 3 * heavy)) for place in places}
    capacities = {place: max(tokens[place], rng.randint(1, 3)) for place in places if special and rng.random() < 0.25}
    return Net(tokens, transitions, arcs, capacities)


def fired(net, marking, arcs):
    """The marking afterwards, or None if the transition with these arcs is not enabled."""
    after = dict(marking)
    for place, _, kind, weight in arcs:
        if (kind in ("in", "read") and marking[place] < weight) or (kind == "inhibitor" and marking[place] >= weight):
            return None
    for wanted, sign in (("in", -1), ("reset", 0), ("out", 1)):
        for place, _, kind, weight in arcs:
            if kind == wanted:
                after[place] = after[place] + sign * weight if sign else 0
    return after if all(after[place] <= most for place, most in net.capacities.items()) else None


def live_transitions(net, most=1500):
    """Those seen to fire, and whether every marking was seen."""
    arcs = {one: [arc for arc in net.arcs if arc.transition == one] for one in net.transitions}
    known, queue, live = {tuple(net.tokens.values())}, deque([net.tokens]), set()
    while queue and len(known) < most:
        marking = queue.popleft()
        for transition in net.transitions:
            if (after := fired(net, marking, arcs[transition])) is not None:
                live.add(transition)
                if tuple(after.values()) not in known:
                    known.add(tuple(after.values()))
                    queue.append(after)
    return live, not queue

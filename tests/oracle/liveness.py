"""Whether a cluster could still run."""

from collections import defaultdict, deque, namedtuple
from functools import partial

from .draws import for_all_draws
from .machine import Machine

MOST_ALARMS = 14

# Sets of positions in the list of points asked about. The rest are unknown.
Prospects = namedtuple("Prospects", "alive hopeless")


def applies(machine, point, scope):
    return point.settled and (scope is None or machine.evaluator(point.state).value(scope, {}))


def prospects(real, points, cluster, rng, steps):
    machine = Machine(real.model, real.inputs, without=real.stoppers - {cluster})
    roots = [machine.arrive(_without_removed(machine, point.state)) for point in points]
    keys = [machine.key(root) for root in roots]
    todo, seen = deque(dict(zip(keys, roots, strict=True)).items()), set(keys)
    sources, runs, unknown = defaultdict(set), set(), set()
    while todo:
        key, point = todo.popleft()
        if any(move.cluster == cluster and not move.raises for move in point.moves):
            runs.add(key)
            continue
        if point.moves and (steps <= 0 or len(point.state.alarms) > MOST_ALARMS):
            unknown.add(key)
            continue
        for move in point.moves:
            for after, action in for_all_draws(partial(machine.step, point, move), rng):
                steps -= 1
                if action.sampled:
                    unknown.add(key)
                target = machine.key(after)
                sources[target].add(key)
                if target not in seen:
                    seen.add(target)
                    todo.append((target, after))
    alive, maybe = _reaching(runs, sources), _reaching(runs | unknown, sources)
    return Prospects(
        {at for at, key in enumerate(keys) if key in alive},
        {at for at, key in enumerate(keys) if key not in maybe},
    )


def _without_removed(machine, state):
    return state._replace(alarms=tuple(alarm for alarm in state.alarms if alarm.cluster in machine.clusters))


def _reaching(goals, sources):
    found, todo = set(goals), list(goals)
    while todo:
        new = sources[todo.pop()] - found
        found |= new
        todo += new
    return found

"""Whether the orders of an instant end alike."""

from collections import Counter, deque, namedtuple
from itertools import combinations

from .draws import for_all_draws

# `doomed`: the run faults in the instant or on leaving it.
Ending = namedtuple("Ending", "what doomed")


def ending(point, choice):
    """What is compared at the end of the instant in which `choice` lay."""
    if point.fault:
        return Ending("fault", True)
    if point.stopped:
        return Ending(("stop", tuple(point.reports.items())), False)
    state = point.state
    what = (frozenset(state.attrs.items()), _bag(state.alarms), _observed(point, choice))
    return Ending(what, bool(point.late_fault))


def _bag(items):
    return frozenset(Counter(items).items())


def _observed(point, choice):
    return _bag(point.state.observed[len(choice.state.observed) :])


def _surely_differ(one, other):
    # Whether a fault on leaving the instant makes for "both fault" is open, so it proves nothing.
    return one.what != other.what and not (one.doomed and other.doomed)


class Orders:
    """Tries every order of the choices that it is given, for as long as its steps last."""

    def __init__(self, rng, steps, steps_per_choice=400):
        self.rng, self.steps, self.steps_per_choice = rng, steps, steps_per_choice
        self.floor = 0
        self.complete = True

    def differ(self, machine, choice):
        self.floor = max(0, self.steps - self.steps_per_choice)
        for endings in for_all_draws(lambda draw: self.endings(machine, choice, draw), self.rng):
            if any(_surely_differ(*pair) for pair in combinations(endings, 2)):
                return True
            if self.steps <= self.floor:
                self.complete = False
                break
        return False

    def endings(self, machine, choice, draw):
        found, seen, todo = set(), set(), deque([(choice, Counter())])
        while todo and self.steps > self.floor:
            point, used = todo.popleft()
            for move in point.moves:
                self.steps -= 1
                after, action, now_used = shared_step(machine, point, move, used, draw)
                self.complete &= not action.sampled
                key = (machine.key(after), _observed(after, choice), frozenset(now_used.items()))
                if after.ends_instant:
                    found.add(ending(after, choice))
                elif key not in seen:
                    seen.add(key)
                    todo.append((after, now_used))
        return found


def shared_step(machine, point, move, used, draw):
    """A step whose draws are keyed by instance, site and number; `used` counts the earlier ones."""

    def keyed(key, law):
        place = (move.cluster, move.args, key[0])
        return draw((place, used[place] + key[1]), law)

    after, action = machine.step(point, move, keyed)
    more = {(move.cluster, move.args, site): count for site, count in action.evaluations.items()}
    return after, action, used + Counter(more)

"""Statements: what one cluster instance does when it runs."""

from collections import Counter, namedtuple

from .draws import support
from .expressions import Evaluator
from .faults import TooLong, require, together

LONGEST_LOOP = 2000

# One waiting cluster's copy of an alarm. `wait` counts from now, so that states can recur.
Alarm = namedtuple("Alarm", "wait cluster args raised")


class Stop(Exception):
    pass


class Action(Evaluator):
    """Works on its own copy of a state, and notes what happened on the way."""

    def __init__(self, model, inputs, state, waiting, draw):
        super().__init__(model, inputs, dict(state.attrs), list(state.alarms), state.now)
        self.observed = list(state.observed)
        self.waiting, self.draw = waiting, draw
        self.evaluations = Counter()
        self.sampled = False
        self.duplicate = False
        self.branches = set()
        self.signals = set()

    def drawn(self, kind, args, site):
        law = support(kind, args)
        self.sampled |= not law.listable
        self.evaluations[site] += 1
        return self.draw((site, self.evaluations[site]), law)

    def initialize(self):
        for name, (index, kind, initial) in self.model.attributes.items():
            for member in self.members(index) if index else [None]:
                if kind[0] == "line":
                    self.attrs[name, member] = ()
                elif initial:
                    self.attrs[name, member] = self.typed(initial, kind, {})

    def block(self, block, scope):
        scope = dict(scope)
        for statement in block[2]:
            self.statement(statement, scope)

    def statement(self, statement, scope):
        match statement:
            case ("assign", op, target, value):
                self.assign(op, target, value, scope)
            case ("let", name, value):
                scope[name] = self.value(value, scope)
            case ("if", condition, then, other):
                taken = then if self.value(condition, scope) else other
                if taken:
                    self.statement(taken, scope)
            case ("block", line, _):
                self.branches.add(line)
                self.block(statement, scope)
            case ("for", name, kind, body):
                for member in self.members(kind):
                    self.block(body, scope | {name: member})
            case ("while", condition, body):
                for _ in range(LONGEST_LOOP):
                    if not self.value(condition, scope):
                        return
                    self.block(body, scope)
                raise TooLong
            case ("do", name, args):
                getattr(self, "do_" + name)(args, scope)
            case ("stop",):
                raise Stop

    def assign(self, op, target, node, scope):
        kind = self.model.attributes[target[1]].type
        if op == "=":
            place, value = together([lambda: self.place(target, scope), lambda: self.typed(node, kind, scope)])
        else:
            old, change = together([lambda: self.number(target, scope), lambda: self.number(node, scope)])
            place, value = self.place(target, scope), old + change if op == "+=" else old - change
            require(self.fits(value, kind))
        self.attrs[place] = value

    def do_setalarm(self, args, scope):
        name = args[0][1]
        signal = self.model.signals[name]

        def delay():
            wait = self.number(args[1], scope)
            require(wait >= 0, "negative-delay")
            return wait

        wait, values = together([delay, lambda: self.all_typed(args[2:], signal.types, scope)])
        clusters = self.waiting.get(name, [])
        if not signal.multi and any(a.cluster in clusters and a.args == values for a in self.alarms):
            self.duplicate = True
        self.signals.add(name)
        self.alarms += [Alarm(wait, cluster, values, False) for cluster in clusters]

    def do_cancel(self, args, scope):
        for alarm in self.matching(args, scope):
            self.alarms.remove(alarm)

    def do_insert(self, args, scope):
        place = self.place(args[0], scope)
        _, discipline, kind, key = self.model.attributes[place[0]].type
        item, items = self.typed(args[1], kind, scope), self.attrs[place]
        items = (item, *items) if discipline == "stack" else (*items, item)
        # The sort is stable, so the oldest stays first among equals.
        self.attrs[place] = tuple(sorted(items, key=lambda record: dict(record)[key])) if key else items

    def do_remove(self, args, scope):
        place = self.place(args[0], scope)
        items = list(self.attrs[place])
        item = self.value(args[1], scope) if args[1:] else self.call("first", args, scope)
        require(item in items)
        items.remove(item)
        self.attrs[place] = tuple(items)

    def do_observe(self, args, scope):
        self.observed.append((args[0][1], self.number(args[1], scope)))

    def do_assert(self, args, scope):
        require(self.value(args[0], scope), "invariant-violated")

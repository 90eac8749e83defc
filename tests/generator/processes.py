"""Lasting and temporary processes, with every kind of wait."""

from .clusters import guard, parameter_types, spread, supply
from .data import declare, finite_type
from .delays import delay
from .draft import Step, block, called, heading
from .expressions import test
from .statements import actions, let, reaction, traced
from .types import BOOL, NATURAL, span


def add_process(scope):
    d, body = scope.d, scope.body
    name, lasting = d.name("process", "p"), d.chance(0.55)
    types = parameter_types(scope, finite_type) if lasting else parameter_types(scope)
    params, inner = scope.bind_all(types)
    life = _Life(name, params, lasting, scope)
    lines = life.stages(inner, d.pick(1, 2, 2))
    if lasting and d.chance(0.7):
        lines = [block("loop", [life.hold(inner, recurring=True), *lines])]
    elif lasting:
        lines = [*traced(inner), *lines]
    else:
        life.triggers.append(lambda outer: spread(outer, types, lambda _, args: [called("start", [name, *args])]))
    body.lines.append(block(f"process {heading(name, params)}", lines))
    for trigger in life.triggers:
        body.add_trigger(trigger)
    d.lowered += [f"{name}At", f"{name}Passive", f"{name}Tickets"]
    return True


class _Life:
    def __init__(self, name, params, lasting, scope):
        self.name, self.params, self.lasting, self.outer = name, params, lasting, scope
        self.d = scope.d
        self.triggers = []
        self.sleeps = False

    def stages(self, scope, count, depth=1):
        d, lines = self.d, []
        for at in range(count):
            if d.has("lets", 0.5):
                line, scope = let(scope)
                lines.append(line)
                d.lowered.append(self.name + line.split()[1].capitalize())
            options = [(3, self.hold), (2, self._until), (1.5, self._passivate), (2 * depth, self._ways)]
            options += [(depth * d.has("branches"), self._if), (depth * d.has("loops"), self._repeat)]
            lines.append(d.attempt(options, scope))
            following = reaction(scope) if depth and at == count - 1 else traced(scope) + actions(scope, 1)
            hides = any(line.startswith("let ") for line in following)
            lines += [block("if true", following)] if hides else following
        return lines

    def _named(self, timed):
        if self.d.chance(0.5):
            return ""
        name = self.d.name("step", "step")
        self.outer.body.steps.append(Step(name, timed=timed))
        self.d.lowered.append(f"waitingFor{name.capitalize()}")
        if timed and self.d.chance(0.3):
            self.outer.body.signals.append((name, [type_ for _, type_ in self.params], False))
        return f" as {name}"

    def hold(self, scope, recurring=False):
        return f"hold {delay(scope, recurring=recurring)}{self._named(True)}"

    def _condition(self, scope):
        """A test, and what the process does first once it holds."""
        if self.d.chance(0.5):
            return guard(scope), []
        trigger, taking = supply(self.outer, [])
        self.triggers.append(trigger)
        there, take = taking([])
        return there, [take]

    def _until(self, scope):
        condition, taking = self._condition(scope)
        return "\n".join([f"wait until {condition}{self._named(False)}", *taking])

    def _passivate(self, scope):
        own = {(one.form, one.type) for one in scope.locals}
        if self.sleeps or not own.issuperset(self.params):
            return None
        self.sleeps = True
        if self.lasting and self.params:
            return self._passivate_each()
        _, asleep = declare(self.outer, "asleep", NATURAL, "0")
        waking = block(f"if {asleep.form} > 0", [f"{asleep.form} -= 1", f"activate({self.name})"])
        self.triggers.append(lambda _: [waking])
        return f"{asleep.form} += 1\npassivate"

    def _passivate_each(self):
        types = [type_ for _, type_ in self.params]
        _, asleep = declare(self.outer, "asleep", BOOL, "false", types)

        def waking(_, args):
            flag = asleep.form.format(*args)
            return [block(f"if {flag}", [f"{flag} = false", called("activate", [self.name, *args])])]

        self.triggers.append(lambda outer: spread(outer.without_draws(), types, waking))
        return f"{asleep.form.format(*(name for name, _ in self.params))} = true\npassivate"

    def _ways(self, scope):
        d, ways = self.d, []
        for _ in range(d.pick(1, 1, 2)):
            condition, taking = self._condition(scope)
            ways.append(block(f"until {condition}{self._named(False)}", [*taking, *self._rest(scope)]))
        if d.chance(0.8):
            ways.insert(d.pick(0, 1), block(f"after {delay(scope)}{self._named(True)}", self._rest(scope)))
        return block("wait", ways)

    def _rest(self, scope):
        return self.stages(scope, 1, 0) if self.d.chance(0.2) else traced(scope) + actions(scope, self.d.pick(0, 1))

    def _if(self, scope):
        text = block(f"if {test(scope)}", self.stages(scope, 1, 0))
        return text + block(" else", self._rest(scope)) if self.d.chance(0.5) else text

    def _repeat(self, scope):
        if self.d.chance(0.5):
            name, inner = scope.bind(span(1, 2), taken=[name for name, _ in self.params])
            return block(f"for {name} in 1..2", self.stages(inner, 1, 0))
        left = self.d.name("local", "left")
        return f"let {left} = 2\n" + block(f"while {left} > 0", [f"{left} -= 1", *self.stages(scope, 1, 0)])

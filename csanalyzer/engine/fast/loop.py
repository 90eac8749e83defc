"""The whole run as one function, `run`, which `fast.runner` calls.

As in `codegen`, no text of the model reaches the source.
"""

from collections.abc import Iterator, Sequence

from csanalyzer.engine.codegen import Locals
from csanalyzer.engine.compiler import indented
from csanalyzer.engine.fast.conditions import Conditions
from csanalyzer.engine.fast.statements import TICKS
from csanalyzer.model import types
from csanalyzer.model.core import Average, Cluster, named_by
from csanalyzer.model.primitives import STATISTICS
from csanalyzer.syntax import tree as t

SUMS = ("count", "origin", "least", "most", "total", "squares")  # of a tally
_LONGEST_CHAIN = 6


class LoopWriter(Conditions):
    def module(self) -> str:
        model = self.model
        self._fixed_values()
        stateful = {name: decl for name, decl in model.functions.items() if self.hazards.reads_state(decl.body)}
        for name, decl in model.functions.items():
            if name not in stateful and decl.body:
                self._formula(self.functions[name], decl.params, decl.body)
        self.bounds = self._fixed_bounds()  # nothing may be hoisted above them
        self.may_hoist = True
        for name, decl in stateful.items():
            assert decl.body
            local = self._bind(decl.params)
            self.function(self.functions[name], local, [f"return {self.expression(decl.body, local)}"])
        self.prepare_conditions()
        invariants, self.elapsing = self._invariants(), self._elapsing()
        start = self._start()
        steps = [*self.conditions(), *invariants, *self._next_alarm()]
        loop = ["while True:", *indented(["for _ in lap():", *indented(steps), *self._flushed(), "check(ticks)"])]
        running = ["try:", *indented([*start, *loop]), "except Stopped: pass"]
        ending = [*self._flushed(), "if warming():", *indented(self._cleared()), *self._reports()]
        setting_up = self._setting_up()
        sharing = f"nonlocal {', '.join(self._variables())}"
        apart = [line for head, body in self.apart for line in (head, *indented([sharing, *body]))]
        self._define("run", [], [*setting_up, *apart, *running, *ending])
        return "\n".join(self.helpers)

    # State

    def _variables(self) -> list[str]:
        """Those that actions assign."""
        sums = (f"{name}{at}" for at in self.tallies.values() for name in SUMS)
        alarms = (f"{name}{kind}" for kind in self.kinds.values() for name in ("due", "serial") if self.in_variables)
        return ["serial", *self.slots.values(), *sums, *alarms]

    def _setting_up(self) -> list[str]:
        model, zero = self.model, "0.0" if self.mode.lean else "0"
        lines = [f"{name} = {'inf' if name.startswith('due') else 'None'}" for name in self._variables()]
        lines += [f"ticks = serial = {zero}", f"one = {zero} + 1", "now = 0", "horizon = first_horizon()"]
        lines += ["heap = calendar.heap", "dead = calendar.dead", *(f"{flag} = True" for flag in self.flags)]
        for cluster in model.timed:
            kind = self.kinds[cluster.name]
            if lengths := self.lookups(cluster):
                lines.append(f"ledger{kind} = Ledger(calendar, {lengths})")
            if cluster.key:
                lines.append(f"calendar.keys[{kind}] = {self.key_function(cluster)}")
        lines += [*self.noted(model.initialization, "()"), "begin()", *self.nested]
        lines += self.bounds
        sizes = [f"make_room({', '.join(self._sizes())})"]
        return [*lines, *(f"{name} = {source}" for source, name in self.hoisted.items()), *sizes, *self._cleared()]

    def _start(self) -> list[str]:
        """An observer can look once the attributes exist, and at a flow once initialization has set it going."""
        values, actions = self._initial_values(), self.actions(self.model.initialization, {})
        if not (self.mode.steps or self.mode.stretches):
            return [*values, *actions]
        looking = f"show_with(lambda: ({''.join(f'{self._look(name)}, ' for name in self.mode.watched)}))"
        at = 0 if self.model.flows.keys().isdisjoint(self.mode.watched) else len(actions) - self.mode.steps
        return [*values, *actions[:at], looking, *actions[at:]]

    def _sizes(self) -> Iterator[str]:
        """For each thing that exists once for each value of some types: which limit holds, and the types."""
        model = self.model
        wanted: list[tuple[str, t.Node, Sequence[t.Type]]] = []
        for attribute in model.attributes.values():
            queues = isinstance(attribute.type, t.QueueType)
            wanted.append(("queues" if queues else "array elements", attribute, attribute.indices))
        for cluster in (cluster for cluster in model.guarded if not cluster.signal):
            wanted.append(("instances of conditions", cluster.source, [param.type for param in cluster.params]))
        wanted += (("time averages", call, [param.type for param in binders]) for call, binders in model.averages)
        for what, node, domains in wanted:
            if domains:
                sizes = "".join(f"{self._size(domain)}, " for domain in domains)
                yield f"({self.constant(what)}, {self.constant(node.span)}, ({sizes}))"

    def _size(self, type_: t.Type) -> str:
        ranges = [one for one in types.numbers(type_) if isinstance(one, t.RangeType)]
        parts = (f"max(0, {self.expression(one.high, {})} - {self.expression(one.low, {})} + 1)" for one in ranges)
        return " + ".join([str(2 if type_ == t.BOOL else len(types.symbols(type_))), *parts])

    def _keys(self, domains: Sequence[t.Type]) -> str:
        listed = ", ".join(self.domain(domain, {}) for domain in domains)
        return f"product({listed})" if domains[1:] else listed

    def _initial_values(self) -> list[str]:
        lines = []
        for name, attribute in self.model.attributes.items():
            queue, initial = isinstance(attribute.type, t.QueueType), attribute.initial
            lines.append(f"v = {self.expression(initial, {}) if initial else None}")
            value = "v" if not queue else "v.copy()" if initial else self.empty(name)
            match attribute.indices:
                case ():
                    lines.append(f"{self.slots[name]} = {value}")
                case (t.RangeType(low=low, high=high),) if types.integer_value(low) in (0, 1):
                    size = f"{self.expression(high, {})} + 1"
                    filled = f"filled(lambda v: {value}, v, {size})" if queue else f"[v] * max(0, {size})"
                    lines.append(f"{self.slots[name]} = {filled}")
                case indices:
                    lines.append(f"{self.slots[name]} = mapped(lambda v: {value}, v, {self._keys(indices)})")
        return lines

    def _look(self, name: str) -> str:
        attribute = self.model.attributes[name]
        variables = [self.fresh("v") for _ in attribute.indices]
        index = ", ".join(variables)
        value = f"{self.slots[name]}[{index}]" if variables else self.slots[name]
        if name in self.model.flows:
            value = f"{self.functions[self.model.flows[name]]}({index})"
        elif isinstance(attribute.type, t.QueueType) and self.forms.of_attribute(name) != "counter":
            value = f"len({value})"
        return f"{{({index}): {value} for {index} in {self._keys(attribute.indices)}}}" if variables else value

    # Statistics

    def _is_whole(self, average: Average) -> bool:
        """Its area can be summed in a double for a lap of steps, without any rounding."""
        return self.mode.lean and not average.binders and types.shape(average.call.args[0].type) != "real"

    def _cleared(self) -> list[str]:
        lines = ["began = ticks", *(f"{name}{at} = 0" for at in self.tallies.values() for name in SUMS)]
        for at, average in enumerate(self.model.averages):
            lines += [f"area{at} = {'{}' if average.binders else 0}", *[f"part{at} = 0.0"] * self._is_whole(average)]
        return lines

    def _flushed(self) -> list[str]:
        whole = (at for at, average in enumerate(self.model.averages) if self._is_whole(average))
        return [f"area{at} += exactly(part{at}); part{at} = 0.0" for at in whole]

    def _elapsing(self) -> list[str]:
        """Moves the clock from `ticks` to `due`."""
        model = self.model
        lines = ["span = due - ticks"] * bool(model.averages)
        whole = "int(span)" if self.mode.lean else "span"
        for at, average in enumerate(model.averages):
            [measured], local = average.call.args, self._bind(average.binders)
            level = self.expression(measured, local)
            if local:
                names = "".join(f"{name}, " for name in local.values())
                domains = ", ".join(self.domain(binder.type, {}) for binder in average.binders)
                lines.append(f"for key in product({domains}):")
                lines += indented([f"{names}= key", f"area{at}[key] = area{at}.get(key, 0) + {level} * {whole}"])
                continue
            if self.is_dear(measured):
                flag = self.flag(measured)
                lines.append(f"if {flag}: {flag} = False; level{at} = {level}")
                level = f"level{at}"
            if not self._is_whole(average):
                lines.append(f"area{at} += {level} * {whole}")
            elif measured.type == t.BOOL:
                lines.append(f"if {level}: part{at} += span")
            else:
                lines.append(f"part{at} += span * {level}")
        if self.mode.stretches:
            lines.append("for now in moments(ticks, due): sample(now)")
        lines.append("ticks = due")
        return lines + [self._clock()] * bool(model.reads_clock or self.mode.watched)

    def _clock(self) -> str:
        return f"now = ticks / {float(TICKS) if self.mode.lean else TICKS}"

    def _statistic(self, call: t.Call, local: Locals) -> str:
        if call.name in STATISTICS:
            return f"tally{self.tallies[named_by(call)]}.statistic({self.constant(call.name)}, arithmetic)"
        at, average = next(found for found in enumerate(self.model.averages) if found[1].call is call)
        key = "".join(f"{local[param.symbol]}, " for param in average.binders)
        return f"average({f'areas{at}.get(({key}))' if key else f'areas{at}'}, duration)"

    def _reports(self) -> list[str]:
        # Reports get copies, because a variable that a quantifier reads is slower to assign.
        lines = [f"tally{at} = Tally.of({', '.join(f'{name}{at}' for name in SUMS)})" for at in self.tallies.values()]
        lines += [f"areas{at} = area{at}" for at in range(len(self.model.averages))]
        lines += ["duration = int(ticks - began)", f"if ticks: {self._clock()}", "results = []"]
        for report in self.model.reports:
            value = self.expression(report.value, {})
            lines += [f"try: results.append({value})", "except Nothing: results.append(None)"]
        return [*lines, "return int(ticks), results"]

    # Settled states

    def _invariants(self) -> list[str]:
        lines = []
        for decl in self.model.invariants:
            site = self.site(decl.span, f"invariant `{decl.name}` is false", "invariant-violated")
            check = f"if not {self.test(decl.condition, {})}: raise Fault({site})"
            if self.is_dear(decl.condition):
                flag = self.flag(decl.condition)
                lines += [f"if {flag}:", *indented([f"{flag} = False", check])]
            else:
                lines.append(check)
        return lines

    def _next_alarm(self) -> list[str]:
        """The kind after the last cluster's does nothing. The one after that is a pause: warm-up or run ends."""
        timed = self.model.timed
        pause = len(timed) + 1
        lines = self._earliest_variable() if self.in_variables else self._earliest_in_heap()
        returning = ["heappush(heap, (due, number, kind, args))"] * (not self.in_variables)
        pausing = [*returning, "due = pause(ticks, due)", f"kind = {pause}"]
        lines += ["if due > horizon:", *indented(pausing), "if due > ticks:", *indented(self.elapsing)]
        lines += ["clock(ticks)"] * (not self.mode.lean)
        if self._is_ranked() and not self.in_variables:
            # A key that faults does so even if its alarm is the only one.
            risky = [f" or kind == {self.kinds[one.name]}" for one in timed if self.hazards.may_fault(one.key)]
            lines.append(f"if heap[0][0] == due and kind < {pause}{''.join(risky)}:")
            lines.append(" due, number, kind, args = calendar.choose((due, number, kind, args))")
        resuming = ["horizon = resume()", *self._cleared()]
        return lines + _dispatch([*map(self._taken, timed), [], resuming], 0)

    def _is_ranked(self) -> bool:
        outranked = any(not self.model.outranked_by[name].isdisjoint(self.kinds) for name in self.kinds)
        return outranked or any(cluster.stops or cluster.key for cluster in self.model.timed)

    def _earliest_in_heap(self) -> list[str]:
        taking = "due, number, kind, args = heappop(heap)"
        skipping = ["while number in dead:", *indented(["dead.remove(number)", taking])]
        return [taking, *skipping * bool(self.forms.cancelled)]

    def _earliest_variable(self) -> list[str]:
        lines, kinds = ["due = due0; kind = 0"], range(len(self.kinds))
        alarms = "".join(f"(due{kind}, serial{kind}), " for kind in kinds)
        for kind in kinds[1:]:
            cases = [
                f"if due{kind} < due: due = due{kind}; kind = {kind}",
                f"elif due < inf: kind = tie(due, {alarms})",
            ]
            lines += [f"if due{kind} <= due:", *indented(cases)]
        return lines

    def _taken(self, cluster: Cluster) -> list[str]:
        local, lines = self.unpacked(cluster, "args")
        lines += [f"due{self.kinds[cluster.name]} = inf"] * self.in_variables
        lines += self.noted(cluster, "args", raises=cluster.guard is not None)
        lines += [self.expression(fit, local) for fit in cluster.checks]
        if cluster.guard is None:
            return [*lines, *self.retired(cluster), *self.actions(cluster, local)]
        lines += [f"raised{self.places[cluster.name]}.add(number, args)", *self.touched(cluster, acts=False)]
        return lines + ["done()"] * self.mode.steps


def _dispatch(cases: list[list[str]], first: int) -> list[str]:
    if len(cases) > _LONGEST_CHAIN:
        half = len(cases) // 2
        low, high = _dispatch(cases[:half], first), _dispatch(cases[half:], first + half)
        return [f"if kind < {first + half}:", *indented(low), "else:", *indented(high)]
    heads = [f"{'elif' if at else 'if'} kind == {first + at}:" for at in range(len(cases))]
    return [line for head, case in zip(heads, cases, strict=True) for line in (head, *indented(case))]

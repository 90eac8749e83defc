"""Modules, their components, and the couplings, waiters and traps around these."""

from .clusters import add_initialization, guard, spread
from .data import add_attributes, finite_type, some_type
from .delays import delay
from .draft import STATE, Body, Step, Variable, block, called, heading
from .expressions import literal, placed, test
from .gate import KEY
from .statements import actions, reaction
from .types import NATURAL, Number, span


def add_component(scope, add_parts, add_claims):
    """The functions write the parts and the claims of the module, as they do for the model."""
    d, body = scope.d, scope.body
    outside = frozenset(d.names.get("input", ()))
    module = d.scope("action", Body(outside, body.depth + 1))
    if d.message is None:
        d.message = [some_type(module) for _ in range(d.pick(0, 1, 1, 1, 2))]
    kind, name = d.name("module", "M"), d.name("component", "u")
    params = [(d.name("parameter", "q"), some_type(module)) for _ in range(d.pick(0, 1))]
    inlet, outlet = _write_module(module, params, add_parts, add_claims)
    keyed = [(KEY, Number("int"))] * bool(d.gate and not d.gate.counted)
    d.define(kind, block(f"module {heading(kind, params + keyed)}", module.body.lines))

    fixed, index, shape = scope.at("fixed"), None, ""
    if d.has("arrays", 0.6):
        index = finite_type(fixed)
        at, fixed = fixed.bind(index, name=d.name("local", "v"))
        shape = f"[{at}: {index.text}]"
    args = [placed(fixed, type_, 0, "argument") for _, type_ in params] + [key for key, _ in keyed]
    body.lines.append(f"component {name}{shape}: {called(kind, args)}")
    component = _Component(scope, name, index, module.body)
    component.expose(inlet)
    if outlet:
        component.connect(outlet, inlet)
    if d.has("traps"):
        component.trap()
    component.offer(inlet)
    return True


def _write_module(scope, params, add_parts, add_claims):
    d, body, types = scope.d, scope.body, scope.d.message
    for name, type_ in params:
        body.add(Variable(name, type_))
    if d.has("inputs", 0.2):
        body.lines.append(f"input {(name := d.name('parameter', 'n'))}: 1..3 = 2")
        body.add(Variable(name, span(1, 3)))
    add_attributes(scope.at("fixed"), 1)
    inlet, outlet = d.name("port", "put"), d.name("port", "send") if d.chance(0.75) else None
    body.lines.append(f"in {called(inlet, [type_.text for type_ in types])}")
    if outlet:
        body.lines.append(f"out {called(outlet, [type_.text for type_ in types])}")
        body.add_trigger(lambda inner: spread(inner, types, lambda _, args: [called("emit", [outlet, *args])]))
        body.inlets.append((outlet, None))
    add_parts(scope, d.pick(0, 1) or int(d.has("traps")))
    if body.inlets and d.chance(0.3):
        body.lines.append(f"couple {inlet} -> {d.pick(*body.inlets)[0]}")
    for _ in range(1 + d.has("waiters", 0.4)):
        _add_receiver(scope, inlet, [])
    add_initialization(scope)
    add_claims(scope)
    return inlet, outlet


def _add_receiver(scope, port, indices):
    """`port` has a `{}` for each index."""
    d, body = scope.d, scope.body
    name, (params, inner) = d.name("cluster", "take"), scope.bind_all([*indices, *d.message])
    names = [param for param, _ in params]
    message = called(port.format(*names), names[len(indices) :])
    if not indices and d.has("processes", 0.3):
        lines = [f"wait until {message}", *reaction(inner)]
        body.lines.append(block(f"process {name}", [block("loop", lines)]))
        return
    condition = f"{message} and {guard(inner)}" if d.has("mixed", 0.4) else message
    body.lines.append(block(f"cluster {heading(name, params)} when {condition}", reaction(inner)))
    body.steps.append(Step(name, params))


class _Component:
    def __init__(self, scope, name, index, inside):
        self.scope, self.name, self.index, self.inside = scope, name, index, inside
        self.d, self.body = scope.d, scope.body
        self.indices = [index] if index else []
        self.form = f"{name}[{{0}}]" if index else name

    def expose(self, inlet):
        """Lets the composite read the component."""
        d, shift = self.d, len(self.indices)
        for one in self.inside.variables:
            if one.writable:
                member = one.form.format(*(f"{{{at + shift}}}" for at in range(len(one.indices))))
                indices = (*self.indices, *one.indices)
                self.body.variables.append(Variable(f"{self.form}.{member}", one.type, indices, STATE))
                d.lowered.append(f"{self.name}_{one.form.split('[')[0].split('.')[0]}")
        self.waiting = Variable(f"length({self.form}.{inlet})", NATURAL, tuple(self.indices), STATE)
        self.body.variables += [self.waiting] * d.chance(0.5)
        self.body.results += [f"mean({self.name}.{tally})" for tally in self.inside.tallies]
        for step in self.inside.steps:
            free = f"[{d.name('local', 'v')}]" if self.index else ""
            self.body.steps.append(Step(f"{self.name}{free}.{step.name}", recurring=step.recurring))
            d.lowered.append(f"{self.name}_{step.name}")
        d.lowered.append(f"{self.name}_{inlet}")

    def connect(self, outlet, inlet):
        d, body = self.d, self.body
        source, coupled = f"{self.name}.{outlet}", False
        if isinstance(self.index, Number) and d.chance(0.4):
            a, b, over = d.name("local", "v"), d.name("local", "v"), self.index.text
            chain = f"{self.name}[{a}].{outlet} -> {self.name}[{a} + 1].{inlet}"
            pairs = f"{self.name}[{a}].{outlet} -> {self.name}[{b}].{inlet} for {a} in {over}, {b} in {over}"
            body.lines.append(f"couple {d.pick(chain, f'{pairs} where {a} < {b}')}")
        # Two arrays are coupled in pairs, for which they need the same indices.
        targets = [port for port, index in body.inlets if not (index and self.index) or index == self.index]
        for _ in range(d.pick(1, 2) if targets and d.chance(0.85) else 0):
            body.lines.append(f"couple {source} -> {', '.join(d.pick(*targets) for _ in range(d.pick(1, 1, 1, 2)))}")
            coupled = True
        if not coupled or d.chance(0.2):
            _add_receiver(self.scope, f"{self.form}.{outlet}", self.indices)

    def trap(self):
        d, scope = self.d, self.scope
        if not (steps := [step for step in self.inside.steps if step.timed and "." not in step.name]):
            return
        step, target = d.pick(*steps), self.name
        if self.index and d.chance(0.8):
            at, scope = scope.bind(self.index, name=d.name("local", "v"))
            target = f"{self.name}[{at}]"
        elif self.index:
            target = f"{self.name}[{literal(scope, self.index)}]"
        params, scope = scope.bind_all([type_ for _, type_ in step.params]) if d.chance(0.7) else ((), scope)
        args = [placed(scope, type_, 0, "argument") for _, type_ in params] if d.chance(0.5) else []
        later = called("postpone", [delay(scope, recurring=True), *args])
        ways = [[called("proceed", args)], d.pick([later], [later], [])]
        choice = block(f"if {test(scope)}", ways[0]) + block(" else", ways[1])
        head = f"trap {called(f'{target}.{step.name}', [name for name, _ in params])}"
        self.body.lines.append(block(head, [d.pick(choice, choice, *ways[0]), *actions(scope, 1)]))

    def offer(self, inlet):
        """Lets earlier parts send to it."""

        def sending(inner, args):
            port, message = self.form.format(*args), args[len(self.indices) :]
            lines = [called("emit", [f"{port}.{inlet}", *message])]
            if self.d.chance(0.3):
                lines += _noting(inner, self.waiting.form.format(*args))
            return lines

        self.body.add_trigger(lambda outer: spread(outer, [*self.indices, *self.d.message], sending))
        self.body.inlets.append((f"{self.name}.{inlet}", self.index))


def _noting(scope, number):
    """Makes a number show in a report."""
    if not scope.body.tallies:
        scope.body.tallies.append(scope.d.name("tally", "w"))
    return [f"observe({scope.body.tallies[0]}, {number})"]

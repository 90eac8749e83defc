"""Inputs, types, constants, tables, attributes and functions."""

from dataclasses import replace

from . import types
from .bounds import make_range
from .draft import FIXED, STATE, Variable, block, heading
from .expressions import literal, placed
from .gate import ORIGINAL, site
from .types import BOOL, INT, Enum, Number, Queue, Record, is_finite, span


def add_inputs(d):
    """Each has the values to which it may be pinned; the first is its default."""
    kinds = [
        (replace(types.POSITIVE, modest=True), (d.pick(2, 3), 1, 2)),
        (replace(types.POSITIVE, modest=True), (d.pick(2, 3), 1, 3)),
        (span(1, 3), (d.pick(2, 3), 1, 3)),
        (replace(types.NATURAL, modest=True), (d.pick(0, 2, 40), 0, 1)),
        (INT, (d.pick(0, 1, -2), 4, -1)),
        (BOOL, (d.chance(0.5), True, False)),
    ]
    kinds += [(types.POS_REAL, (1.5, 0.25, 2)), (types.REAL, (0.5, -1.5, 0))] * d.has("reals")
    kinds += [(types.NONNEG_EXPONENT, (40, 40, 1))] * 6 * d.has("math")
    numbers = []
    for _ in range(d.pick(1, 2, 2, 3)):
        name, (type_, values) = d.name("input", "n"), d.pick(*kinds)
        if numbers and d.has("bounds", 0.3) and numbers[-1][1].low == 1:
            last = numbers[-1][0]
            type_, values = Number(f"1..{last}", low=1, sure=1, top=last, finite=True, modest=True), (1,)
        d.body.lines.append(f"input {name}: {type_.text} = {str(values[0]).lower()}")
        d.body.add(Variable(name, type_))
        d.inputs[name] = values
        d.hideable += [name] * 3
        numbers += [(name, type_)] * isinstance(type_, Number)
    if numbers and d.has("assume"):
        _add_assumption(d, d.pick(*numbers)[0], d.pick(*numbers)[0])


def _add_assumption(d, a, b):
    """One that all the values for pins meet."""
    xs, ys = d.inputs[a], d.inputs[b]
    options = [
        f"{a} <= {max(xs) + d.pick(0, 2)}",
        f"{a} + {b} >= {min(xs) + min(ys)}",
        f"{a} * {b} <= {max(x * y for x in xs for y in ys)}",
        f"{a} * {a} + {b} < {max(x * x for x in xs) + max(ys) + 1}",
        f"{a} != 17 and ({b} < 50 or {a} > 60)",
    ]
    d.body.lines.append(f"assume {d.pick(*options)}")


def add_types(d):
    for _ in range(d.pick(1, 1, 2)):
        _add_type(d, make_range(d))
    if d.has("enums"):
        symbols = [d.name("symbol", "s") for _ in range(d.pick(2, 2, 3))]
        # The first is never hidden, so that each scope has a value of the type.
        d.hideable += symbols[1:]
        first = _add_type(d, _enum(symbols), alias=True)
        if d.has("inputs", 0.3):
            name = d.name("input", "n")
            d.body.lines.append(f"input {name}: {first.text} = {symbols[0]}")
            d.body.add(Variable(name, first))
            d.inputs[name] = tuple(symbols)
        if d.chance(0.5):
            _add_type(d, _enum(symbols[::-1]))
        if d.chance(0.3):
            numbers = make_range(d)
            members = d.pick(f"{symbols[0]}, {numbers.text}", f"{numbers.text}, {symbols[0]}")
            _add_type(d, Enum(f"{{{members}}}", (symbols[0],), numbers), alias=True)
    for _ in range(d.pick(1, 1, 2) * d.has("records")):
        name = d.name("type", "R")
        fields = tuple((d.name("field", "m"), some_type(d.scope("fixed"))) for _ in range(d.pick(1, 2, 2)))
        d.define(name, f"record {name} {{ {', '.join(f'{field}: {type_.text}' for field, type_ in fields)} }}")
        d.types += [Record(name, fields)] * 2


def _enum(symbols):
    return Enum(f"{{{', '.join(symbols)}}}", tuple(symbols))


def _add_type(d, type_, alias=False):
    if alias or d.has("aliases", 0.7):
        name = d.name("type", "T")
        d.define(name, f"type {name} = {type_.text}")
        type_ = replace(type_, text=name)
    d.types.append(type_)
    return type_


def some_type(scope):
    d = scope.d
    options = [BOOL, span(0, d.pick(1, 3, 4)), *scope.types()]
    if d.unbounded:
        options += [INT, INT, types.NATURAL, types.POSITIVE, span(0, 4, "int")]
        options += [types.EXPONENT, types.EXPONENT, types.NONNEG_EXPONENT] * 3 * d.has("math")
    options += [types.REAL, types.REAL, types.NONNEG_REAL, types.POS_REAL] * d.has("reals")
    return d.pick(*options)


def finite_type(scope):
    return scope.d.pick(*[type_ for type_ in scope.types() if is_finite(type_)] * 4, span(1, 2), BOOL)


def add_constants(d):
    scope = d.scope("fixed")
    for _ in range(d.pick(1, 2) * d.has("consts")):
        name, type_ = d.name("const", "c"), some_type(scope)
        typed = f": {type_.text}" if isinstance(type_, Enum) or d.chance(0.5) else ""
        d.define(name, f"const {name}{typed} = {placed(scope, type_, 2)}")
        d.shared += Variable(name, type_).with_fields()
        d.hideable.append(name)
    for _ in range(d.pick(1, 2) * d.has("tables")):
        _add_table(d, scope)
    for _ in range(d.pick(1, 2) * d.has("functions")):
        add_function(scope)
    if d.has("bodiless"):
        name, param, result = d.name("function", "f"), some_type(scope), some_type(scope)
        d.define(name, f"function {name}(a: {param.text}): {result.text}")
        if result.text != "int":
            d.shared += Variable(f"{name}({{0}})", result, (param,)).with_fields()
        d.runnable = False


def _add_table(d, scope):
    name, type_, size = d.name("table", "t"), some_type(scope), d.pick(2, 3)
    index, declared = span(1, size), d.pick("", f"[1..{size}]")
    if (enums := [one for one in d.types if isinstance(one, Enum) and not one.numbers]) and d.chance(0.6):
        index = d.pick(*enums)
        size, declared = len(index.symbols), f"[{index.text}]"

    def row(length):
        entries = (placed(scope, type_, 0) if d.chance(0.2) else literal(scope, type_) for _ in range(length))
        return f"[{', '.join(entries)}]"

    if d.chance(0.5):
        rows, forms = row(size), [Variable(f"{name}[{{0}}]", type_, (index,))]
    else:
        lengths = [d.pick(1, 2, 3) for _ in range(size)] if d.chance(0.6) else [2] * size
        rows = f"[{', '.join(map(row, lengths))}]"
        forms = [
            Variable(name + d.pick("[{0}, {1}]", "[{0}][{1}]"), type_, (index, span(1, min(lengths)))),
            Variable(f"{name}[{{0}}, length({name}[{{0}}])]", type_, (index,)),
            *[Variable(f"length({name}[{{0}}])", span(1, 3, "int"), (index,))] * 3,
        ]
    typed = f": {type_.text}" if isinstance(type_, Enum) or d.chance(0.5) else ""
    d.define(name, f"const {name}{declared}{typed} = {rows}")
    d.shared += [*forms, Variable(f"length({name})", span(size, size, "int"))]
    d.hideable.append(name)


def add_function(scope):
    """It reads attributes unless the scope is that of fixed values."""
    d = scope.d
    name, result = d.name("function", "f"), some_type(scope)
    types_ = [INT, INT] if d.has("renaming", 0.4) else [some_type(scope) for _ in range(d.pick(0, 1, 1, 2))]
    if scope.place == "fixed" and d.has("bounds", 0.6):
        # A type that nothing else mentions.
        types_, result = [make_range(d), *types_[1:]], d.pick(result, INT)
    params, inner = scope.bind_all(types_)
    text = f"function {heading(name, params)}{'' if params else '()'}: {result.text} = {placed(inner, result, 2)}"
    form = f"{name}({', '.join(f'{{{at}}}' for at in range(len(params)))})"
    if scope.place == "fixed":
        d.define(name, text)
        d.shared += [*Variable(form, result, tuple(types_), FIXED).with_fields()] * 3
    else:
        scope.body.lines.append(text)
        scope.body.add(Variable(form, result, tuple(types_), STATE))


def declare(scope, stem, type_, initial, indices=(), *, writable=False):
    """A new attribute. One that is not writable is changed only by the part that made it."""
    name = scope.d.name("attribute", stem)
    shape = f"[{', '.join(index.text for index in indices)}]" if indices else ""
    scope.body.lines.append(f"{name}{shape}: {type_.text}" + (f" = {initial}" if initial else ""))
    form = f"{name}[{', '.join(f'{{{at}}}' for at in range(len(indices)))}]" if indices else name
    variable = Variable(form, type_, tuple(indices), STATE, writable)
    scope.body.add(variable)
    return name, variable


def queue_type(scope):
    d, item = scope.d, some_type(scope)
    keys = [name for name, one in item.fields if isinstance(one, Number | Enum)] if isinstance(item, Record) else []
    if keys and d.chance(0.7):
        return Queue(f"queue of {item.text} by {d.pick(*keys)}", item)
    return Queue(f"{d.pick('queue', 'queue', 'stack')} of {item.text}", item)


def add_attributes(scope, count):
    d, body = scope.d, scope.body
    for at in range(count):
        indices = [finite_type(scope) for _ in range(d.pick(1, 1, 1, 2))] if d.has("arrays", 0.6) else []
        type_ = queue_type(scope) if at and d.has("queues", 0.6) else some_type(scope)
        initial = None if isinstance(type_, Queue) else placed(scope, type_, d.pick(0, 0, 1))
        late = initial and d.has("unset", 0.5)
        name, variable = declare(scope, "x", type_, None if late else initial, indices, writable=True)
        d.hideable.append(name)
        if late:
            body.setup.append(_filling(scope, variable, initial))
    if d.has("trace"):
        body.trace = declare(scope, "log", span(0, 1008, "int"), "0")[0]
        body.variables.pop()
        body.results.append(body.trace)
    if d.has("functions", 0.5):
        add_function(scope.at("condition"))


def _filling(scope, variable, initial):
    names = [scope.d.name("local", "j") for _ in variable.indices]
    text = f"{variable.form.format(*names)} = {initial}"
    for name, index in zip(names, variable.indices, strict=True):
        text = block(f"for {name} in {index.text}", [text])
    return site(scope, "statement", text, lambda gate: block(f"if {gate.closed}", [ORIGINAL]))

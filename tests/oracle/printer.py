"""Prints a model. Parentheses are few, so that the text also tests precedence."""

from .tree import COMPARISONS

OPEN, OR, AND, NOT, COMPARE, SUM, PRODUCT, MINUS, ATOM = range(9)
LEVELS = {"or": OR, "and": AND, "+": SUM, "-": SUM} | dict.fromkeys(COMPARISONS, COMPARE)


def show(model):
    return "\n".join(_declarations(model)) + "\n"


def _declarations(model):
    yield f"model {model.name}"
    for name, (kind, default) in model.inputs.items():
        yield f"input {name}: {show_type(kind)} = {expression(default)}"
    for assumption in model.assumptions:
        yield f"assume {expression(assumption)}"
    for name, value in model.constants.items():
        yield f"const {name} = {expression(value)}"
    for name, kind in model.types.items():
        yield f"type {name} = {show_type(kind)}"
    for name, fields in model.records.items():
        yield f"record {name} {{ {_typed(fields)} }}"
    for name, (index, kind, initial) in model.attributes.items():
        size = f"[{show_type(index)}]" if index else ""
        yield f"{name}{size}: {show_type(kind)}" + (f" = {expression(initial)}" if initial else "")
    for name, (types, multi) in model.signals.items():
        yield _applied(name, ", ".join(map(show_type, types))) + (": multi signal" if multi else ": signal")
    for name, (params, kind, body) in model.functions.items():
        yield f"function {name}({_typed(params)}): {show_type(kind)} = {expression(body)}"
    for name, (params, signal, guard, body) in model.clusters.items():
        parts = [_applied(signal, ", ".join(param for param, _ in params))] if signal else []
        parts += [expression(guard, AND if signal else OPEN)] if guard else []
        yield f"cluster {_applied(name, _typed(params))} when {' and '.join(parts)} {{"
        yield from _block(body)
        yield "}"
    for chain in model.chains:
        yield "priority " + " > ".join(chain)
    for name, key in model.keys.items():
        yield f"priority {name} by {expression(key)}"
    for name, claim in model.invariants.items():
        yield f"invariant {name}: {expression(claim)}"
    for name, scope in model.lives:
        yield f"live {name}" + (f" while {expression(scope)}" if scope else "")
    for name, value in model.reports.items():
        yield f"report {name} = {expression(value)}"


def _applied(name, args):
    return f"{name}({args})" if args else name


def _typed(pairs):
    return ", ".join(f"{name}: {show_type(kind)}" for name, kind in pairs)


def show_type(kind):
    match kind:
        case ("flag",):
            return "bool"
        case ("number", sign, base):
            return f"{sign} {base}" if sign else base
        case ("range", low, high):
            return f"{expression(low, SUM)}..{expression(high, SUM)}"
        case ("enum", items):
            return "{" + ", ".join(map(show_type, items)) + "}"
        case ("line", discipline, item, key):
            return f"{discipline} of {show_type(item)}" + (f" by {key}" if key else "")
    return kind[1]


def _block(block):
    return ["  " + line for statement in block[2] for line in _statement(statement)]


def _statement(statement):
    match statement:
        case ("assign", operator, target, value):
            return [f"{expression(target)} {operator} {expression(value)}"]
        case ("let", name, value):
            return [f"let {name} = {expression(value)}"]
        case ("do", name, args):
            return [expression(("call", name, args))]
        case ("for", name, kind, body):
            return [f"for {name} in {show_type(kind)} {{", *_block(body), "}"]
        case ("while", condition, body):
            return [f"while {expression(condition)} {{", *_block(body), "}"]
        case ("if", condition, then, other):
            lines = [f"if {expression(condition)} {{", *_block(then)]
            if other is None:
                return [*lines, "}"]
            if other[0] == "block":
                return [*lines, "} else {", *_block(other), "}"]
            first, *rest = _statement(other)
            return [*lines, "} else " + first, *rest]
    return ["stop"]


def expression(node, needed=OPEN):
    level, text = _expression(node)
    return text if level >= needed else f"({text})"


def _expression(node):
    match node:
        case ("num", value):
            return ATOM, str(value if isinstance(value, int) else float(value))
        case ("bool", value):
            return ATOM, "true" if value else "false"
        case ("name", name):
            return ATOM, name
        case ("index", name, index):
            return ATOM, f"{name}[{expression(index)}]"
        case ("field", record, name):
            return ATOM, f"{expression(record, ATOM)}.{name}"
        case ("not", value):
            return NOT, f"not {expression(value, NOT)}"
        case ("neg", value):
            return MINUS, f"-{expression(value, ATOM)}"
        case ("op", operator, left, right):
            level = LEVELS.get(operator, PRODUCT)
            left_level = level + 1 if level == COMPARE else level
            return level, f"{expression(left, left_level)} {operator} {expression(right, level + 1)}"
        case ("choose", condition, then, other):
            return (
                OPEN,
                f"if {expression(condition, OR)} then {expression(then, OR)} else {expression(other)}",
            )
        case ("over", kind, name, domain, where, body):
            limit = f" where {expression(where, OR)}" if where else ""
            text = f"{name} in {show_type(domain)}{limit}: {expression(body)}"
            return (OPEN, f"for {kind} {text}") if kind in ("all", "some") else (ATOM, f"{kind}({text})")
        case ("draw", "discrete", args, _):
            pairs = zip(args[::2], args[1::2], strict=True)
            return ATOM, "discrete(" + ", ".join(f"{expression(v)}: {expression(w)}" for v, w in pairs) + ")"
        case ("call", name, args) | ("draw", name, args, _):
            return ATOM, f"{name}({', '.join(map(expression, args))})"
    return ATOM, "now"

"""Other ways to write a number. An analysis that does not look inside one of them misses what it holds."""

from .gate import ORIGINAL


def disguise(scope, text, integer):
    """The same value."""
    d = scope.d
    kind = "int" if integer else "real"

    def summed():
        at, last = d.name("local", "j"), d.pick(1, 2, 2, 7, 9)
        return d.pick(
            f"sum({at} in 1..{last} where {at} == 1: {text})",
            f"sum({at} in 1..{last}: if {at} == {last} then {text} else 0)",
            f"sum({at} in 1..1: {text})",
        )

    def passed():
        name, param = d.name("function", "same"), d.name("local", "v")
        d.define(name, f"function {name}({param}: {kind}): {kind} = {param}")
        return f"{name}({text})"

    def boxed():
        name = d.name("type", "Box")
        d.define(name, f"record {name} {{ held: {kind} }}")
        return f"{name}({text}).held"

    def drawn():
        spread = [f"randint({text}, {text})"] if integer else [f"uniform({text}, {text})", f"normal({text}, 0)"]
        return d.pick(f"discrete({text}: 1)", f"discrete({text}: 1, 1: 0)", *spread)

    def computed():
        return d.pick(f"max({text}, {text})", f"min({text}, {text} + 1)", f"(-(-{text}))", f"(1 * {text})")

    return d.attempt([(3, summed), (1, passed), (0.5, boxed), (2 * scope.may_draw, drawn), (1, computed)])


def blur(scope, text):
    """A real that is the same, or sometimes the same, or a multiple: what matters of a delay stays."""
    d = scope.d
    if not d.has("disguises", 0.7):
        return text
    at = d.name("local", "j")
    options = [
        (3, lambda: disguise(scope, text, False)),
        (1, lambda: f"sum({at} in 1..{d.pick(2, 7, 9)}: {text} / {at})"),
        (scope.may_draw, lambda: f"discrete({text}: 1, {d.pick(1, 5)}: 1)"),
        (0.5 * scope.may_draw, lambda: f"(if bernoulli(0.5) then {text} else 2)"),
    ]
    return d.attempt(options)


def faulting(scope):
    """The twist that keeps a number's value, but faults behind the gate."""

    def twist(gate):
        d = scope.d
        zero = d.pick(
            f"(0 div {gate.gap})",
            f"(0 mod {gate.gap})",
            f"(abs(1 div {gate.gap}) div 2)",
            f"floor(0 / {gate.gap})",
            f"min(0, floor(sqrt(abs({gate.gap}) - 1)))",
            f"min(0, ceil(ln(abs({gate.gap}))))",
        )
        return f"({ORIGINAL} + {disguise(scope, zero, True) if d.chance(0.7) else zero})"

    return twist

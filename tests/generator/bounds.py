"""Ranges whose bounds are computed."""

from dataclasses import replace
from math import inf

from .disguises import disguise, faulting
from .expressions import value
from .gate import instead, site
from .types import INT, POSITIVE, Number, fits, span


def exactly(d, number):
    """A fixed value that equals the number."""
    scope, part = d.scope("fixed"), d.rng.randint(0, max(number, 0))

    def table(*entries):
        name = d.name("table", "t")
        d.define(name, f"const {name} = [{', '.join(map(str, entries))}]")
        return name

    def constant():
        name = d.name("const", "c")
        d.define(name, f"const {name} = {exactly(d, number)}")
        return name

    def total():
        at = d.name("local", "j")
        return f"sum({at} in 1..2: {table(part, number - part)}[{at}])"

    def function():
        name, param = d.name("function", "f"), d.name("local", "v")
        d.define(name, f"function {name}({param}: int): int = {param} + {part}")
        return f"{name}({number - part})"

    options = [
        (1, lambda: f"({number})"),
        (1, constant),
        (2, total),
        (1, function),
        (2, lambda: f"{table(part, number)}[2]"),
        (0.5 * (0 < number < 5), lambda: f"length({table(*range(number))})"),
        (1, lambda: disguise(scope, f"({number})", True)),
    ]
    return d.attempt(options)


def make_range(d):
    """A small range that holds at least one value, whatever the inputs."""
    scope, low, high = d.scope("fixed"), d.pick(0, 1, 1), d.pick(2, 2, 3)

    def sized():
        sizes = [one for one in scope.variables() if fits(one.type, POSITIVE) and not one.indices]
        if not sizes:
            return None
        size, at = d.pick(*sizes), d.name("local", "j")
        if d.has("bounds", 0.5):
            top = d.pick(f"sum({at} in 1..{size.form}: 1)", f"count({at} in 1..{size.form}: true)")
            return d.pick(top, disguise(scope, size.form, True)), 1, size.type.high
        return size.form, 1, size.type.high

    def clamped():
        return f"(2 + {value(scope, INT, 2)} mod 2)", 2, 3

    def unknown():
        name, size = d.name("function", "f"), d.name("const", "c")
        d.define(name, f"function {name}(a: int): pos int")
        d.define(size, f"const {size} = {name}(1)")
        d.runnable = False
        return d.pick(size, f"{name}(2)"), 1, inf

    options = [(1.5, lambda: (str(high), high, high)), (3 * d.has("inputs"), sized), (2 * d.has("bodiless"), unknown)]
    options += [(3 * d.has("bounds"), lambda: (exactly(d, high), high, high)), (d.has("bounds"), clamped)]
    top, sure, most = d.attempt(options)
    written = top
    if d.has("bounds"):
        twist = faulting(scope) if d.chance(0.6) else instead(lambda: str(d.pick(low - 1, low, sure + 1)))
        written = site(scope, "bound", top, twist)
    bottom = exactly(d, low) if d.has("bounds", 0.15) else low
    if sure == most:
        return replace(span(low, sure), text=f"{bottom}..{written}")
    return Number(f"{bottom}..{written}", low=low, high=most, sure=sure, top=top, finite=True, modest=True)

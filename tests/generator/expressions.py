"""Expressions of a wanted type. All but names, literals and calls stand in parentheses."""

from math import inf

from . import calls
from .disguises import disguise, faulting
from .gate import ORIGINAL, instead, site
from .types import BOOL, INT, POSITIVE, REAL, TINY, Bool, Enum, Number, Queue, Record, fits, is_finite, span

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


def value(scope, type_, depth=1):
    d = scope.d
    options = [(1.5, literal), (4, read)]
    if depth > 0:
        options += [(0.7 * d.has("branches"), _conditional), (0.7 * d.has("queues"), _head)]
        options += [(0.7 * d.has("quantifiers"), _best), (0.5 * (scope.may_draw and d.has("draws")), _discrete)]
        options += [(6, {Bool: _test, Number: _number, Enum: _numbered, Record: _built}[type(type_)])]
    return d.attempt(options, scope, type_, depth - 1)


def placed(scope, type_, depth=1, kind="value"):
    """A value that goes where the type is checked or claimed, so that a twist may push it out."""
    d, text = scope.d, value(scope, type_, depth)
    if not isinstance(type_, Number):
        return site(scope, kind, text, instead(lambda: literal(scope, type_)))
    wrong = [str(int(type_.low) - (type_.low != TINY))] if type_.low > -inf else []
    wrong += [str(type_.sure + 1)] * 2 if type_.sure < inf else []
    if d.chance(0.2):
        return site(scope, kind, text, faulting(scope))
    # A twist is written last, when a definition could come to mention itself.
    other = value if scope.place == "action" else literal
    return site(scope, kind, text, instead(lambda: d.pick(*wrong) if wrong else other(scope, type_)))


def test(scope, depth=1):
    """A test that is seldom a literal."""
    text = scope.d.attempt([(1, read), (3, _test)], scope, BOOL, depth - 1)
    forms = ("({closed} and {it})", "({it} and {closed})", "({opened} or {it})", "({it} != {opened})")
    return site(scope, "test", text, lambda gate: scope.d.pick(*forms).format(it=ORIGINAL, **vars(gate)))


def literal(scope, type_, _depth=0):
    d = scope.d
    match type_:
        case Bool():
            return d.pick("true", "false")
        case Enum():
            return d.pick(*(symbol for symbol in type_.symbols if scope.can_say(symbol)))
        case Record():
            return f"{type_.text}({', '.join(literal(scope, one) for _, one in type_.fields)})"
    usual = (-1, 0, 1, 1, 2, 2, 3, 5) if type_.integer else (-1.5, 0, 0.1, 0.25, 0.5, 1, 1.5, 2)
    usual += (40,) * 8 if type_.modest else ()
    number = d.pick(*[one for one in usual if type_.low <= one <= type_.sure] or [type_.low])
    return f"({number})" if number < 0 else str(number)


def mention(scope, variable, depth=0):
    """The variable with its indices or arguments."""
    if variable.form.count("{") > len(variable.indices):
        scope = scope.without_draws()
    kind = "call" if variable.form.endswith(")") else "index"
    return variable.form.format(*(_index(scope, type_, depth, kind) for type_ in variable.indices))


def _index(scope, type_, depth, kind):
    own = [one.form for one in scope.locals if one.type == type_]
    if own and scope.d.chance(0.8):
        text = scope.d.pick(*own)
        return site(scope, kind, text, instead(lambda: literal(scope, type_)))
    return placed(scope, type_, depth, kind)


def choose(scope, wanted, depth=0):
    """The text and the type of a variable that is `wanted`, or None."""
    found = [one for one in scope.variables() if wanted(one) and (depth >= -1 or not one.indices)]
    if not found:
        return None
    variable = scope.d.pick(*found)
    return mention(scope, variable, min(depth, 1) - 1), variable.type


def read(scope, type_, depth=0):
    found = choose(scope, lambda one: fits(one.type, type_), depth)
    return found and found[0]


def queue(scope, wanted=lambda _: True):
    """One that is the same each time that its text is evaluated."""
    return choose(scope.without_draws(), lambda one: isinstance(one.type, Queue) and wanted(one))


def domain(scope, depth=0):
    """The text of what a loop or quantifier goes through, and the type of its variable."""
    d = scope.d

    def declared():
        found = [type_ for type_ in scope.types() if is_finite(type_)]
        return (type_.text, type_) if found and (type_ := d.pick(*found)) else None

    def written():
        type_ = span(d.pick(0, 1, 1), d.pick(2, 2, 3, 7))
        return type_.text, type_

    def computed():
        inner = scope.without_draws() if d.chance(0.5) else scope.at("fixed")
        top = placed(inner, span(0, 3), max(depth, 1), "bound")
        return f"1..{site(scope, 'bound', top, faulting(inner))}", span(1, 3, "int")

    def items():
        found = queue(scope)
        return found and (found[0], found[1].item)

    return d.attempt([(3, declared), (1, written), (3 * (d.has("bounds") and depth >= 0), computed), (2, items)])


def _quantified(scope, depth, body):
    over, type_ = domain(scope, depth)
    name, inner = scope.bind(type_)
    where = f" where {test(inner, depth)}" if scope.d.chance(0.35) else ""
    return f"{name} in {over}{where}: {body(inner)}"


# Of any type


def _conditional(scope, type_, depth):
    return f"(if {test(scope, depth)} then {value(scope, type_, depth)} else {value(scope, type_, depth)})"


def _head(scope, type_, depth):
    if not (found := queue(scope, lambda one: fits(one.type.item, type_))):
        return None
    filled = site(scope, "test", f"length({found[0]}) > 0", lambda gate: f"({gate.opened} or {ORIGINAL})")
    return f"(if {filled} then first({found[0]}) else {value(scope, type_, depth)})"


def _best(scope, type_, depth):
    d = scope.d
    if not (found := [one for one in scope.types() if is_finite(one) and fits(one, type_)]):
        return None
    over = d.pick(*found)
    name, inner = scope.bind(over)
    where = ""
    if d.chance(0.3) and not isinstance(over, Bool):
        where = f" where {name} == {literal(inner, over)} or {test(inner, depth)}"
    return f"{d.pick('argmin', 'argmax')}({name} in {over.text}{where}: {key(inner, depth)})"


def key(scope, depth=1):
    """Something that has an order."""
    own = [one.form for one in scope.locals if isinstance(one.type, Enum | Number)]
    return scope.d.pick(*own) if own and scope.d.chance(0.6) else value(scope, INT, depth)


def _discrete(scope, type_, depth):
    weight = site(scope, "argument", "1", instead(lambda: scope.d.pick("0", "-1")))
    other = scope.d.pick("1", "0.5", "0", "2")
    return f"discrete({value(scope, type_, depth)}: {weight}, {value(scope, type_, depth)}: {other})"


def _built(scope, type_, depth):
    return f"{type_.text}({', '.join(placed(scope, one, depth) for _, one in type_.fields)})"


def _numbered(scope, type_, depth):
    return type_.numbers and value(scope, type_.numbers, depth)


def _drawn(scope, type_, make):
    """Draws with the same text share a stream, so one that is skipped shifts the others."""
    d = scope.d
    again = [text for kind, text in d.draws if kind == type_]
    text = d.pick(*again) if again and d.chance(0.6) else make()
    if not any(char.isalpha() for char in text.partition("(")[2]):
        d.draws.append((type_, text))
    if type_ == BOOL and d.chance(0.7):
        return site(scope, "draw", text, lambda gate: f"({gate.closed} and {ORIGINAL})")
    return site(scope, "draw", text, instead(lambda: literal(scope, type_)))


# Tests


def _test(scope, _, depth):
    d = scope.d

    def numbers():
        type_ = REAL if d.has("reals", 0.4) else INT
        left = read(scope, type_, depth) if d.chance(0.6) else None
        return f"({left or value(scope, type_, depth + 1)} {d.pick(*COMPARISONS)} {value(scope, type_, depth)})"

    def others():
        if not (found := choose(scope, lambda one: isinstance(one.type, Enum | Record | Bool), depth)):
            return None
        signs = COMPARISONS if isinstance(found[1], Enum) and d.chance(0.4) else ("==", "!=")
        right = literal(scope, found[1]) if isinstance(found[1], Enum) else value(scope, found[1], depth)
        return f"({found[0]} {d.pick(*signs)} {right})"

    def joined():
        return "(" + d.pick(" and ", " or ").join(test(scope, depth) for _ in range(d.pick(2, 2, 2, 3))) + ")"

    def quantified():
        return f"(for {d.pick('all', 'some')} {_quantified(scope, depth, lambda inner: test(inner, depth))})"

    deep = depth >= 0
    options = [(3, numbers), (2, others), (1.5 * deep, joined), (0.7 * deep, lambda: f"(not {test(scope, depth)})")]
    options += [
        (2 * (deep and d.has("quantifiers")), quantified),
        (4 * (scope.may_draw and d.has("draws")), lambda: drawn_test(scope)),
    ]
    return d.attempt(options)


def drawn_test(scope):
    return _drawn(scope, BOOL, lambda: calls.draw(scope, BOOL))


# Numbers


def _number(scope, type_, depth):
    """Any number, brought into the type."""
    d = scope.d
    text = _free(scope, type_.integer, depth)
    if type_.modest and type_.sure == inf:
        return f"({text} mod 41)"
    if type_.low == -inf:
        return text
    if type_.sure == inf:
        low = 0.5 if type_.low == TINY else type_.low
        return d.pick(f"max({low}, {text})", f"(abs({text}) + {low})")
    top = type_.top if type_.top and scope.can_say(type_.top) else type_.sure
    options = [
        f"max({type_.low}, min({top}, {text}))",
        f"({text} mod {type_.sure - type_.low + 1} + {type_.low})",
        f"({text} mod ({top} + {1 - type_.low}) + {type_.low})",
    ]
    return d.pick(*options, *[f"randint({type_.low}, {top})"] * (scope.may_draw and d.has("draws")))


def _free(scope, integer, depth):
    d, type_ = scope.d, INT if integer else REAL

    def part(wanted=type_):
        return value(scope, wanted, depth)

    def added():
        return "(" + part() + "".join(f" {d.pick('+', '+', '-')} {part()}" for _ in range(d.pick(1, 1, 2))) + ")"

    def multiplied():
        # One factor is small, so that a value that feeds itself grows slowly.
        return f"({part(span(-1, 2))} * {part()})"

    def divided():
        divisor = part(POSITIVE) if d.chance(0.8) else "(-2)"
        divisor = site(scope, "divisor", divisor, instead(lambda: "0"))
        return f"({part()} {d.pick('div', 'mod', *['/'] * 3 * (not integer))} {divisor})"

    def wrapped():
        # Huge whole numbers of either type. A double holds the real one exactly, so that rounding decides nothing.
        huge = d.pick(f"({part(INT)} + {3**40})", f"pow(3, 38 + {part(INT)} mod 5)", f"({part(INT)} mod 5 * {2**70}.0)")
        text = f"({huge} mod {d.pick(7, 10)})"
        return f"floor({text})" if integer else text

    def counted():
        return f"count({_quantified(scope, depth, lambda inner: test(inner, depth))})"

    def summed():
        return f"sum({_quantified(scope, depth, lambda inner: value(inner, type_, depth))})"

    def measured():
        found = queue(scope)
        return found and f"length({found[0]})"

    def drawn():
        return _drawn(scope, type_, lambda: calls.draw(scope, type_, part))

    options = [(4, added), (1, multiplied), (1.5, divided), (0.4, lambda: f"(-{part()})"), (2, measured)]
    options += [(d.has("math"), wrapped)]
    options += [(d.has("quantifiers"), counted), (2 * d.has("quantifiers"), summed)]
    options += [(8 * d.has("math"), lambda: calls.math_call(scope, integer, part))]
    options += [(3 * (scope.may_draw and d.has("draws")), drawn)]
    options += [(d.has("disguises"), lambda: disguise(scope, part(), integer))]
    options += [(2 * (not integer and scope.place in ("action", "report") and d.has("now")), lambda: "now")]
    return d.attempt(options)

"""Quantifiers and sums over ranges of integers, and the substitution that they need.

Why it is sound: each rewrite keeps the value of the term, and substitution renames a bound index so that nothing is
captured.

Example: after `a[k] += 1`, the sum of `a` from 1 to `n` has the body `a(i) + indicator(i == k)`. `summation` turns it
into the old sum, plus 1 if `1 <= k <= n`. The old sum cancels in a conservation law, which is so proved for every `n`
without induction on it.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import assert_never

from csanalyzer.proof.smt.terms import (
    BINDERS,
    FALSE,
    ZERO,
    Kind,
    Op,
    Term,
    Uninterpreted,
    and_,
    between,
    const,
    divide,
    eq,
    floor,
    function,
    ite,
    le,
    linear,
    lt,
    maximum,
    modulo,
    multiply,
    or_,
    parts_of,
    sort_of,
    variable,
)

# Quantifiers and sums. Each ranges over the integers from `low` to `high`, both included.


def _bind(op: Op, index: Term, low: Term, high: Term, body: Term, kind: Kind) -> Term:
    # A bound variable is named after the nesting depth alone, so formulas that differ only in such names are equal.
    name = f"#{body.height}"
    closed = substitute(body, {index.value.name: variable(name)}, simplify_binders=False)
    return Term(op, (low, high, closed), body.sort, (name, kind))


def _within(index: Term, low: Term, high: Term, body: Term) -> Term:
    """Simplify the body with the knowledge that the index is in its range."""
    known = {}
    for bound in (le(low, index), le(index, high)):
        known[bound.args[0] if bound.op == "not" else bound] = const(bound.op != "not")
    return replace(body, known, index.value.name)


def forall(index: Term, low: Term, high: Term, body: Term, kind: Kind = "int", op: Op = "forall") -> Term:
    """The formula that `body` holds at each index.

    With `op` "always" it is meant only to be assumed: the solver instantiates it, but seeks no index at which it fails,
    which is cheaper.
    """
    body = _within(index, low, high, body)
    if index.value.name not in body.free:
        return lt(high, low) | body
    return _bind(op, index, low, high, body, kind)


def summation(index: Term, low: Term, high: Term, body: Term, kind: Kind = "int") -> Term:
    """Returns the sum of `body` over the indices, with each case `index == k` in the body moved out of the sum.

    So a sum over an array that changed in one place becomes the old sum plus the change.
    """
    name = index.value.name
    body = _within(index, low, high, body)
    for atom in subterms(body, name, bodies=False):
        parts, _ = parts_of(atom.args[0]) if atom.op == "eq" else ({}, 0)
        if abs(parts.get(index, 0)) == 1:
            place = index - linear([(parts[index], atom.args[0])])
            usual = replace(body, {atom: FALSE}, name)
            if name not in place.free and place.sort == "int" and usual != body:
                change = substitute(body, {name: place}) - substitute(usual, {name: place})
                return summation(index, low, high, usual, kind) + ite(between(low, place, high), change, ZERO)
    parts, constant = parts_of(body)
    size = maximum(high - low + 1, ZERO)
    sums = (
        (factor, _bind("sum", index, low, high, part, kind) if name in part.free else multiply(size, part))
        for part, factor in parts.items()
    )
    return linear([(constant, size), *sums])


def is_index(term: Term, kind: Kind = "int") -> Term:
    """A formula that restricts nothing, but makes the solver instantiate quantifiers with the term."""
    return Uninterpreted(f"is {kind}", "bool", (kind,))(term)


def instance(binder: Term, index: Term) -> Term:
    """The body of a quantifier or sum at one index."""
    return substitute(binder.args[2], {binder.value[0]: index})


# Rewriting


def subterms(term: Term, having: str | None = None, *, bodies: bool = True) -> Iterator[Term]:
    """Yields each distinct subterm, or only those in which the name `having` is free.

    With `bodies` false it skips the bodies of quantifiers and sums. Their subterms may mention a bound index, and so
    have no meaning outside.
    """
    seen, stack = {term}, [term]
    while stack:
        term = stack.pop()
        if having is None or having in term.free:
            yield term
            for arg in term.args[:2] if term.op in BINDERS and not bodies else term.args:
                if arg not in seen:
                    seen.add(arg)
                    stack.append(arg)


def rebuild(term: Term, args: list[Term]) -> Term:
    """The same operator on other arguments, simplified anew."""
    match term.op:
        case "const":
            return term
        case "apply":
            return term.value(*args)  # type: ignore[no-any-return]
        case "add":
            return linear(zip(term.value[0], args, strict=True), term.value[1])
        case "le" | "lt" | "eq":
            return _BUILDERS[term.op](args[0], ZERO)
        case "not" | "and" | "or" | "ite" | "mul" | "divide" | "floor" | "mod":
            return _BUILDERS[term.op](*args)
        case "function":
            return function(term.value, term.sort, *args)
        case "forall" | "always" | "sum":
            raise AssertionError("`substitute` rebuilds a quantifier")
        case _:
            assert_never(term.op)


_BUILDERS: Mapping[Op, Callable[..., Term]] = {
    "le": le,
    "lt": lt,
    "eq": eq,
    "not": Term.__invert__,
    "and": and_,
    "or": or_,
    "ite": ite,
    "mul": multiply,
    "divide": divide,
    "floor": floor,
    "mod": modulo,
}


def replace(term: Term, known: Mapping[Term, Term], having: str) -> Term:
    """Replaces each subterm that is a key of `known` by its value, except inside quantifiers and sums.

    Every key must mention the name `having`, because parts without it are not searched.
    """
    done = dict(known)

    def visit(part: Term) -> Term:
        if having not in part.free or part.op in BINDERS:
            return part
        if part not in done:
            args = [visit(arg) for arg in part.args]
            done[part] = part if all(a is b for a, b in zip(args, part.args, strict=True)) else rebuild(part, args)
        return done[part]

    return visit(term)


def formal(at: int, kind: Kind) -> Term:
    """The variable that stands for argument number `at` in the definition of a function."""
    return variable("@p" if kind == "position" else f"@{at}{kind}", sort_of(kind))


def formals(symbol: Uninterpreted) -> list[Term]:
    return [formal(at, kind) for at, kind in enumerate(symbol.domain)]


def applied(symbol: Uninterpreted, definition: Term, args: Iterable[Term]) -> Term:
    """Returns the value at `args` of a function whose `definition` is a term over the variables `formals(symbol)`."""
    return substitute(definition, {name.value.name: arg for name, arg in zip(formals(symbol), args, strict=True)})


def substitute(
    term: Term, definitions: Mapping[str, Term], *, simplify_binders: bool = True, done: dict[Term, Term] | None = None
) -> Term:
    """Replaces unknowns by name, all at once. The definition of a function must be a term over its `formals`.

    `done` carries results from call to call, for the same definitions.
    """
    names = frozenset(name for name in term.free if name in definitions)
    seen = {} if done is None else done

    def visit(part: Term) -> Term:
        if names.isdisjoint(part.free):
            return part
        if (found := seen.get(part)) is None:
            found = seen[part] = visit_binder(part) if part.op in BINDERS else visit_operator(part)
        return found

    def visit_operator(part: Term) -> Term:
        args = [visit(arg) for arg in part.args]
        if part.op == "apply" and part.value.name in names:
            definition = definitions[part.value.name]
            return applied(part.value, definition, args) if args else definition
        return rebuild(part, args)

    def visit_binder(part: Term) -> Term:
        low, high = visit(part.args[0]), visit(part.args[1])
        if not simplify_binders:
            return Term(part.op, (low, high, visit(part.args[2])), part.sort, part.value)
        taken = part.free.union(names, *(definitions[name].free for name in names))
        index = variable(next(f"%{at}" for at in range(len(taken) + 1) if f"%{at}" not in taken))
        body = visit(instance(part, index))
        if part.op == "sum":
            return summation(index, low, high, body, part.value[1])
        return forall(index, low, high, body, part.value[1], part.op)

    return visit(term)

"""True facts about the terms that Z3 sees only as unknowns: products, quotients, built-ins, quantifiers and sums.

With these lemmas in their place, every query is linear and free of quantifiers, and so decidable.

Why it is sound: each lemma is a theorem of arithmetic, or names by a new constant an index that must exist
(Skolemization). So a solution of the real formula extends to the lemmas. What they leave out can only leave a question
open.

Example: of `a * b` Z3 learns that it is above 0 if both factors are, which refutes `a > 0 and b > 0 and a * b <= 0`. Of
a count over 1 to `n`, it learns that if the count is above 0, some index in that range passes the test.
"""

from math import gcd

from csanalyzer.proof.smt.binders import forall, instance, substitute
from csanalyzer.proof.smt.primitives import FUNCTION_ENCODINGS
from csanalyzer.proof.smt.terms import (
    BINDERS,
    ONE,
    TRUE,
    ZERO,
    Term,
    and_,
    between,
    const,
    eq,
    implies,
    is_stepped,
    le,
    lt,
    maximum,
    multiply,
    or_,
    parts_of,
    same_side,
    variable,
)


def never_negative(term: Term) -> bool:
    """Does the form of the term alone show that it is at least 0?"""
    match term.op:
        case "apply":
            return bool(term.value.natural)
        case "ite":
            return never_negative(term.args[1]) and never_negative(term.args[2])
        case "sum":
            return never_negative(term.args[2])
        case "add" | "const":
            parts, constant = parts_of(term)
            return constant >= 0 and all(factor > 0 and never_negative(part) for part, factor in parts.items())
    return False


def _sign_rule(result: Term, a: Term, b: Term) -> Term:
    a_up, a_down, b_up, b_down = lt(ZERO, a), lt(a, ZERO), lt(ZERO, b), lt(b, ZERO)
    return and_(
        implies(a_up & b_up | a_down & b_down, lt(ZERO, result)),
        implies(a_up & b_down | a_down & b_up, lt(result, ZERO)),
        implies(eq(a, ZERO), eq(result, ZERO)),
    )


def arithmetic(term: Term) -> list[Term]:
    """The lemmas about a term whose operator is one of `NONLINEAR`."""
    a, b = term.args[0], term.args[-1]
    match term.op:
        case "mul":
            return [_sign_rule(term, a, b), *_scaling(term, a, b), *_scaling(term, b, a)]
        case "divide":
            return [
                eq(b, ZERO) | eq(multiply(b, term), a) if is_stepped(b) else TRUE,
                _sign_rule(term, a, b),
                implies(lt(ZERO, b), eq(le(a, b), le(term, ONE)) & eq(le(b, a), le(ONE, term))),
                implies(le(ZERO, a) & le(ONE, b), le(term, a)),
                implies(le(ZERO, a) & lt(ZERO, b) & le(b, ONE), le(a, term)),
            ]
        case "mod":
            return [
                implies(lt(ZERO, b), le(ZERO, term) & lt(term, b) & implies(le(ZERO, a), le(term, a))),
                implies(lt(b, ZERO), le(term, ZERO) & lt(b, term)),
                _divisibility(term, a, b),
                *(implies(le(start, a) & lt(a, start + b), eq(term, a - start)) for start in (-b, ZERO, b)),
            ]
        case "function":
            return FUNCTION_ENCODINGS[term.value].lemmas(term, *term.args)
        case _:
            return []


def _divisibility(remainder: Term, a: Term, b: Term) -> Term:
    """Returns the lemma that `k * x mod b` is above 0 for `0 < x < b`, if the constants `k` and `b` are coprime."""
    parts, constant = parts_of(a)
    if remainder.sort != "int" or b.op != "const" or constant or len(parts) != 1:
        return TRUE
    [(rest, factor)] = parts.items()
    return implies(lt(ZERO, rest) & lt(rest, b), lt(ZERO, remainder)) if gcd(int(factor), b.value) == 1 else TRUE


def _scaling(product: Term, a: Term, factor: Term) -> list[Term]:
    """Lemmas on the product of `a` and `factor`: its value for the factors 0, 1 and 2, and how it compares with `a`."""
    return [
        implies(eq(factor, ZERO), eq(product, ZERO)),
        implies(eq(factor, ONE), eq(product, a)),
        implies(eq(factor, const(2)), eq(product, a + a)),
        implies(lt(ZERO, a), same_side(factor, ONE, product, a)),
    ]


def _counts(binder: Term) -> bool:
    """Is the sum a count, whose summands are 1 or 0?"""
    return binder.args[2].op == "ite" and binder.args[2].args[1:] == (ONE, ZERO)


def witnesses(binder: Term, name: str) -> list[Term]:
    """Returns lemmas that name an index at which a false quantifier fails, or a sum that is not 0 has such a summand.

    The names of these new indices start with `name`.
    """
    low, high, body = binder.args
    one, other = variable(f"{name}a"), variable(f"{name}b")

    def at(index: Term, shows: Term) -> Term:
        return between(low, index, high) & shows

    if binder.op == "forall":
        return [binder | at(one, ~instance(binder, one))]
    if binder.op == "always":
        return []
    facts = [implies(lt(ZERO, binder), at(one, lt(ZERO, instance(binder, one))))]
    if _counts(binder):
        size = maximum(high - low + 1, ZERO)
        facts += [between(ZERO, binder, size), implies(lt(binder, size), at(other, eq(instance(binder, other), ZERO)))]
    elif never_negative(body):
        facts.append(le(ZERO, binder))
    else:
        facts.append(implies(lt(binder, ZERO), at(other, lt(instance(binder, other), ZERO))))
    return facts


def is_summand(index: Term) -> bool:
    """Is the index one that `witnesses` made for a sum?"""
    return index.op == "apply" and index.value.name.startswith("!sum")


class Lemmas:
    """Builds lemmas and caches them: many quantifiers have parts in common, and meet the same indices."""

    def __init__(self) -> None:
        self._known: dict[tuple[Term, ...], list[Term]] = {}
        self._inside: dict[tuple[Term, ...], Term] = {}
        self._parts: dict[tuple[str, Term], dict[Term, Term]] = {}

    def about(self, term: Term, *indices: Term) -> list[Term]:
        """The lemmas about a term itself, or about a quantifier or sum at one index, or about a sum at two."""
        key = (term, *indices)
        if key not in self._known:
            if indices:
                found = [self._at_two(term, *indices) if indices[1:] else self._at(term, *indices)]
            else:
                found = witnesses(term, f"!{term.op} {len(self._known)}") if term.op in BINDERS else arithmetic(term)
            self._known[key] = found
        return self._known[key]

    def _instance(self, binder: Term, index: Term) -> tuple[Term, Term]:
        """Returns the condition that the index is in the binder's range, and the binder's body at that index."""
        (low, high, body), name = binder.args, binder.value[0]
        if (low, index, high) not in self._inside:
            self._inside[low, index, high] = between(low, index, high)
        done = self._parts.setdefault((name, index), {})
        return self._inside[low, index, high], substitute(body, {name: index}, done=done)

    def _at(self, binder: Term, index: Term) -> Term:
        """A quantifier implies its body at an index in range. A sum is at least that summand, if none is negative."""
        low, high, body = binder.args
        inside, value = self._instance(binder, index)
        if binder.op != "sum":
            return or_(~binder, ~inside, value)
        if _counts(binder):
            return implies(inside, between(value, binder, high - low + value))
        if not never_negative(body):
            other = variable("%sum")
            inside &= forall(other, low, high, le(ZERO, instance(binder, other)), binder.value[1])
        return implies(inside, le(value, binder))

    def _at_two(self, binder: Term, first: Term, second: Term) -> Term:
        """A sum is at least its summands at two different indices. The caller must know that none is negative."""
        (inside, a), (also_inside, b) = self._instance(binder, first), self._instance(binder, second)
        return implies(and_(inside, also_inside, ~eq(first, second)), le(a + b, binder))

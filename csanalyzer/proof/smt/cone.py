"""A cone of influence for facts: finds those near a question, so that a query about one part of a large model is small.

Facts are indexed by the cells (the unknowns of the state) that they mention.

Why it is sound: leaving a fact out can only make a proof fail.

Example: of the facts `a <= b`, `b <= c` and `x == y`, a question about `a` gets the first alone, and one about `b` the
first two.
"""

from collections.abc import Iterable, Set

from csanalyzer.proof.smt.terms import TRUE, Term, variable

WIDE = 12  # a fact about more cells than this would draw them all in, so it is used only for a question about many
_HUB = 80  # a cell in more facts than this, such as a total, would draw in the whole model, so it leads to no other
_WIDE_SHARE = 3  # a wide fact is used if the question has at least one in this many of its cells; tuned

# In a large model these stand for "no condition holds" and "the declared invariants hold". Both are long
# conjunctions, whose parts a `FactIndex` holds with one of these as its premise.
SETTLED = variable("is settled", "bool")
SOUND = variable("keeps its invariants", "bool")


def conjuncts(facts: Iterable[Term]) -> list[Term]:
    """The facts, with each conjunction split into its parts."""
    return [part for fact in facts if fact is not TRUE for part in (fact.args if fact.op == "and" else (fact,))]


class FactIndex:
    """A set of facts that can be looked up by the names of the unknowns in them.

    `common` names, such as the inputs, relate nothing, and a fact about these alone is always given. With a `premise`,
    the facts hold only where it does, and are given only for a question that mentions it.
    """

    def __init__(self, facts: Iterable[Term], common: Set[str], premise: Term = TRUE) -> None:
        self.premise = premise
        self.general: list[Term] = []
        self.wide: list[tuple[Term, frozenset[str]]] = []
        self.by_name: dict[str, list[tuple[Term, frozenset[str]]]] = {}
        for part in dict.fromkeys(conjuncts(facts)):
            fact, names = ~premise | part, part.free - common
            if not names:
                self.general.append(fact)
            elif len(names) > WIDE:
                self.wide.append((fact, names))
            else:
                for name in names:
                    self.by_name.setdefault(name, []).append((fact, names))

    def about(self, names: Set[str], *, only: bool = False) -> list[Term]:
        """The facts that mention one of the names; with `only`, no other name. Wide facts go by their share instead."""
        if not self.premise.free <= names:
            return []
        found = dict.fromkeys(self.general)
        for name in sorted(names):
            entries = self.by_name.get(name, ())
            strict = only or len(entries) > _HUB
            found.update((fact, None) for fact, own in entries if not strict or own <= names)
        found.update((fact, None) for fact, own in self.wide if _WIDE_SHARE * len(own & names) >= len(own))
        return list(found)

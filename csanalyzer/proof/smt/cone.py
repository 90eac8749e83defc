"""A cone of influence for facts: finds those near a question, so that a query about one part of a large model is small.

Facts are indexed by the cells (the unknowns of the state) that they mention.

Why it is sound: leaving a fact out can only make a proof fail.

Example: of the facts `a <= b`, `b <= c` and `x == y`, a question about `a` gets the first alone, and one about `b` the
first two.
"""

from collections.abc import Iterable, Set

from csanalyzer.proof.smt.terms import TRUE, Term, variable

# A fact about more cells than this is *wide*. It would draw all its cells into a query, so it is used only for a
# question that already mentions many of them.
WIDE = 12
# A cell in more facts than this, such as a total, would draw in the whole model. So of its facts, a question gets only
# those that bring in no further cell.
_HUB = 80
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

    The `common` names, such as the inputs, are not indexed, and a fact about these alone is returned by every lookup.
    With a `premise`, the facts hold only where it does, and are returned only for a question that mentions it.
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
        """Returns the facts that mention one of the names, or with `only` those that also mention no other name.

        A wide fact is returned, with or without `only`, if `names` has a large enough share of its cells.
        """
        if not self.premise.free <= names:
            return []
        found = dict.fromkeys(self.general)
        for name in sorted(names):
            entries = self.by_name.get(name, ())
            strict = only or len(entries) > _HUB
            found.update((fact, None) for fact, own in entries if not strict or own <= names)
        found.update((fact, None) for fact, own in self.wide if _WIDE_SHARE * len(own & names) >= len(own))
        return list(found)

"""Facts found by the cells that they mention, so that a question about one part of a large model stays small.

Leaving a fact out can only make a proof fail.
"""

from collections.abc import Iterable, Set

from csanalyzer.proof.smt.terms import TRUE, Term, variable

WIDE = 12  # a fact about more cells than this is used only for a question about many of them
_HUB = 80  # a cell in more facts than this leads to no further cell

# In a large model these stand for long conjunctions, whose parts a library holds.
SETTLED = variable("is settled", "bool")
SOUND = variable("keeps its invariants", "bool")


def conjuncts(facts: Iterable[Term]) -> list[Term]:
    return [part for fact in facts if fact is not TRUE for part in (fact.args if fact.op == "and" else (fact,))]


class FactIndex:
    """`common` names, such as the inputs, relate nothing. With a `premise`, the facts hold only where it does."""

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
        """The facts that mention one of the names, or with `only` no others."""
        if not self.premise.free <= names:
            return []
        found = dict.fromkeys(self.general)
        for name in sorted(names):
            entries = self.by_name.get(name, ())
            strict = only or len(entries) > _HUB
            found.update((fact, None) for fact, own in entries if not strict or own <= names)
        found.update((fact, None) for fact, own in self.wide if 3 * len(own & names) >= len(own))
        return list(found)

"""Formulas, and the solver that refutes them. Nothing here knows of clusters or alarms.

Z3 sees only linear arithmetic with unknown functions, without quantifiers. A product, a quantifier or a sum reaches it
as an unknown, together with a bounded number of true facts about it. So every query is decidable and its cost repeats.

Why it is sound: a solution of the real formula is also one of what Z3 sees. So "impossible" carries over, and no other
answer is taken as a conclusion.

Example: from "`a(i) >= 0` for all `i` from 1 to `n`" and `1 <= k <= n`, the solver refutes `a(k) < 0`. It meets `k` as
an index, and adds the instance of the quantifier at `k`.

In reading order:

- `terms`: the formulas, simplified as they are built
- `binders`: quantifiers, sums and substitution
- `values`: a model's values as tuples of terms
- `primitives`: what is known of each built-in function and draw
- `lemmas`: the true facts that stand in for products, quantifiers and sums
- `translation`: terms to Z3
- `cone`: the facts near a question, for large models
- `solver`: instantiation, queries and budgets
"""

"""Turns questions about a model into proofs by the solver.

`csanalyzer.proof` knows formulas and invariants, but nothing of questions. This package picks the proofs that a
question needs, and lets each use the answers that are known already.

Why it is sound: a question is ruled out only if all its proof obligations are refuted. A proof leans only on answers
that are settled or proved on the spot, and no kind of question leans on itself: orders rest on Zeno runs and faults,
Zeno runs on edges, and edges and faults on the invariants.

Example: "can `serve` take `waiting` below 0?" has one obligation: some state satisfies the invariants, the condition
`waiting > 0`, and `waiting - 1 < 0`. The solver refutes it.

| Module | Job |
|---|---|
| `reasoning` | Owns the prover, and infers its invariants in stages |
| `proofs` | The proofs for each kind of question |
| `copies` | Two instances of a cluster that each keep to their own index |
"""

"""The strategies: each tries to answer the open questions of an `Analysis` by one method.

A strategy is a function of the analysis and of the work that it may spend. It answers yes by recording a run of the
model in `analysis.evidence`, and no by an entry in `analysis.proved`. `portfolio.py` lists them, and says when each
applies.

Why it is sound: a yes is a run that the exact engine has made. A no comes only from a method that has finished its
proof, so running out of budget leaves a question open. The order of the strategies thus decides what is answered and
how soon, but never which way.

Example: "can `free` go below 0?" stays open after `runs.first_runs`, since no run shows it. `induction.by_invariants`
then infers `free + pending(depart) == servers`, and answers no.

| Module | Method |
|---|---|
| `interface` | What a strategy is |
| `runs` | Random simulation |
| `states` | Counting, exploration of single states, and state classes |
| `induction` | Inferred invariants, and Spacer |
| `symbolic` | Runs whose inputs and draws the solver picks |
| `progress` | Proofs of `live` declarations |
| `cones` | A question of a large model, asked of the small part on which it depends |
"""

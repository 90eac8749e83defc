"""Answers questions about a model, in the model's terms: can this cluster run, this place fault, this order matter?

A caller makes an `Analysis` of a model, passes it with its questions to `portfolio.decide`, and reads each `answer`.

Why it is sound: the answer is yes only with a run of the exact engine, and no only with a finished proof that covers
all inputs, orders and draws. Whatever else happens, such as a spent budget, leaves the question without an answer.

Example: for `rung: 0..2 = 0` and `cluster ring when ring { rung += 1; setalarm(ring, 1) }`, the question
`Problem("out-of-range", span)` about `rung += 1` is answered yes by the first random run, at its third alarm. With
`if rung < 2` around the assignment no run shows it, and the solver refutes it.

In reading order:

- `questions`: what can be asked.
- `state`: the `Analysis`, which holds the answers and the tools that strategies share.
- `portfolio`, `strategies`: the methods, and their order. `budget` bounds them, and `costs` accounts for them.
- `admission`: that some inputs fit the model, so that no proof is vacuous.
- `search`: random simulation and exploration, which find runs.
- `interactions`: which clusters touch which.
- `deduction`: proofs by the solver.
- `counting`: the model as a Petri net.
- `classes`: state classes, for finite control with continuous delays.
- `stuck`: states from which a `live` cluster can never run.
- `witnesses`: makes a counterexample fit to show.
- `graph`, `equiv`, `info`: the questions of those commands, and their results.
"""

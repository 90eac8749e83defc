"""Uses the solver to suggest inputs and draws that lead where random runs seldom get.

Why it is sound: nothing here is a conclusion. A suggestion counts only once the engine has run it.

Example: for `if 7 * k == 55433 { ... }`, with an input `k`, both modules suggest `k = 7919`.

In reading order:

- `thresholds`: inputs that flip a test of the inputs alone
- `paths`: symbolic execution of short runs, which solves for the draws too
"""

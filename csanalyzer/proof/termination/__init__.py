"""Proofs about runs without end: that no instant lasts for ever, and that a cluster can always run again.

Why it is sound: each method reduces its claim about infinite runs to claims about single steps, which the solver proves
from invariants. A claim that it cannot prove is left out, and the question then stays open.

Example: `cluster drain when level > 0 { level -= 1 }` enables itself, and so might hold the clock for ever. `ranking`
proves that it does not: `level` falls by 1 each time, and is not negative. With `level += 1` instead, `futures` proves
the opposite for a run that gets there, although no state repeats.

In reading order:

- `ranking`: every instant ends, so there is no Zeno run
- `progress`: a `live` declaration holds
- `futures`: the converse of each, from one state of a run, to confirm a counterexample
"""

"""Finds inductive invariants by guessing and checking, and proves goals from them.

Many candidates are built from the model's own attributes and tests. States that random runs have met remove most of
them, and the solver keeps those that prove each other.

Why it is sound: a candidate is used only after the solver has shown that initialization establishes it and every step
keeps it. Only `houdini`, `prover` and `horn` decide that. The guessing and the samples affect what is found, but not
whether it is true.

Example: for

    cluster begin when waiting > 0 and not busy { waiting -= 1  busy = true  setalarm(done, 2) }
    cluster finish when done { busy = false }

the samples suggest that `pending(done)` is 1 if `busy` and else 0. That is inductive, and shows that `begin` never sets
a duplicate alarm.

In reading order:

- `vocabulary`: the numbers and tests that candidates are made of
- `samples`: evaluating terms in the states of runs
- `candidates`: the kinds of candidate, and how each is weakened
- `mining`: candidates without time; `local_mining`: the same for a large model
- `timing`, `projections`, `contents`: candidates about due times, flows and the items of queues
- `houdini`: keeping the inductive ones
- `prover`: the interface to all of this
- `horn`: asking Spacer for an invariant that was not guessed
- `digest`: choosing the invariants worth showing to a reader
"""

"""Runs models, by compiling them to Python. There are two engines.

The exact engine, `Stepper`, computes in fractions and takes one step at a time. Its caller picks the order and the
draws, so the analysis can search with it. The fast engine, `Simulator`, serves `run`: it computes in doubles, in the
one order that the language fixes.

Why it is sound: a witness is a run of the exact engine, which offers every order that the language allows and no other.
Where it cannot be exact, as when the rounding of an irrational number would decide a comparison, it raises `Limit`,
which is evidence of nothing. The writers of the fast engine extend those of the exact one, and both take built-in
functions and draws from `model.primitives`.

Example: with `rung: 0..2 = 0`, and an initialization that sets `ring` with a delay of 0.1,

    cluster ring when ring { rung += 1; setalarm(ring, 0.1) }

becomes this function, in which `fit3` checks the range and each `k` is a constant in a table:

    def actions1():
     S[0] = fit3((S[0] + 1))
     set_alarm(k6, k8, (), k7)

A `Stepper` then passes through the times 1/10 and 1/5, and ends in a fault at exactly 3/10.

What both engines share:

- `faults`: the exceptions that end a step, and values as text.
- `arithmetic`: the operations on numbers, in doubles and exactly.
- `inputs`: reads values for inputs.
- `statistics`: tallies and time averages.
- `sites`: the message of each fault.
- `listing`: the source that is being written, and its table of constants.
- `expressions`, `statements`, `compiler`: write and compile that source.
- `namespace`: the globals in which it runs, with the inputs and constants.

The exact engine:

- `program`: the compiled clusters, and which of them may go first.
- `machine`: runs one cluster on any state.
- `stepper`: adds the calendar, and so gives whole runs.
- `replay`: plays a recorded run.

The fast engine:

- `streams`: which draws share a random stream.
- `representations`: picks a data structure for each queue and for the calendar.
- `fast`: writes and runs the loop.
- `simulator`: makes one run.
- `estimates`: confidence intervals over many runs.
"""

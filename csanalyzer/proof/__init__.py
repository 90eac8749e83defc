"""Proves what a model cannot do, for all inputs, draws and orders. It is the only package that imports Z3.

Each step of a model becomes a formula. The prover guesses invariants from sampled runs, keeps those that the solver
shows to be inductive, and asks whether a bad step or state is possible in spite of them.

Why it is sound: the formulas allow all that the model can do, and more. So only "impossible" is ever a conclusion.
"Possible" is at most a hint for a run of the engine, and a budget that runs out leaves the question open. Guesses may
be wrong at no risk, as none is used before it is proved.

Example: to show that `remove(line)` never faults in

    cluster arrive when arrival { insert(line, now)  waiting += 1  setalarm(arrival, negexp(1)) }
    cluster serve when waiting > 0 { remove(line)  waiting -= 1 }

the prover guesses `length(line) == waiting`, proves that initialization establishes it and both clusters keep it, and
then finds `waiting > 0 and length(line) == 0` impossible.

In reading order:

- `smt`: formulas, and the solver that decides them
- `encoding`: a model's states and steps as formulas
- `invariants`: guessing and proving invariants, and the `Prover` that the methods below work with
- `obligations`: for each kind of question, the formulas to refute
- `confluence`: the order of simultaneous steps does not matter
- `termination`: every instant ends, and a cluster can always run again
- `bisimulation`: two models behave alike
- `sequences`: pre- and postconditions within an event, for the views
- `state_equation`: linear reasoning about a system of counters
- `search`: inputs and draws that lead somewhere rare
- `errors`: `TooLarge`, which callers must catch
"""

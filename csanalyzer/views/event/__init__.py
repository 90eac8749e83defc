"""The event view: each timed cluster becomes an event, which also runs the contingent clusters that it sets off.

Why it is sound: `run` takes the next alarm only when no condition holds. So after an event, only those conditions can
hold that it reaches by instant edges of the action cluster interaction graph (ACIG). The event runs just these, in the
order of `run`, until none holds.

Example: with `cluster begin when waiting > 0 and not busy { ... }`, which sets `busy`,

    event finish { busy = false }
    event finish { busy = false  if waiting > 0 { ... } }

are the event before and after.

- view: builds the events and edits the rest of the file.
- stages: orders the conditions of one event as a sequence of loops.
- simplify: turns these loops into `if`s, and drops tests, by proofs.
- cascades: another construction, for models in which one event sets off very much.
"""

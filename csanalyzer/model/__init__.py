"""The core model, which every front end produces and every engine, analysis and export works on.

A model is a condition specification: typed attributes, signals on which alarms are set, and clusters, each a condition
with the actions that run atomically when it holds. Modules, processes and flows have been lowered to these.

What it must preserve: a `Model` is checked and is never changed. Its checked trees hold only the core kinds of node,
with every name resolved and every expression typed. The facts that this package derives from one err on the safe side:
what may be read, written or fault is overestimated, and an abstraction can do all that the model can.

Example:

    cluster begin when waiting > 0 and not busy { waiting -= 1; busy = true; setalarm(done, 2) }
    cluster finish when done { busy = false }

`begin` is a contingent `Cluster`: it has a guard and no signal. `finish` is a determined one, with the signal `done`
and no guard. `waiting -= 1` holds a checked `Fit` if `waiting` is a `nonneg int`.

The modules, in reading order:

    types        what checked types hold, and how they relate
    primitives/  the tables of built-in functions, draws, statistics and actions
    core         `Model` and `Cluster`
    hierarchy    the components that a model was flattened from
    effects      what a piece of a model reads and writes
    hazards      which run-time checks plainly cannot fail
    slicing      smaller models that keep what a question depends on
    counters     the model abstracted to counters, as in a Petri net
    warmup       how `run --warmup` reaches the time averages of flows
"""

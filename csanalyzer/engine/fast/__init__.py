"""The fast engine: a whole run as one Python function in doubles, with its calendar and its queues written in line.

It must take the steps that the exact engine allows, in the order that the language fixes for `run`, and raise the same
faults. Only rounding may differ: reals are doubles, and delays are whole ticks of 1e-9. A check is left out only where
the form of the code shows that it cannot fail, as `model.hazards` judges. No verdict of `check` rests on this engine.

Example: with `rung: 0..2 = 0`, the cluster

    cluster ring when ring { rung += 1; setalarm(ring, 0.1) }

becomes a branch of the lean loop, in which `a0` is the attribute and `due0` the time of the alarm:

    if kind == 0:
     due0 = inf
     v = (a0 + 1)
     if not 0 <= v <= 2: raise Fault(k1, v)
     a0 = v
     delay = 0.1
     ...

The writers share these variables of the loop. `ticks` is the clock, and `serial` numbers the alarms as they are set.
`due`, `number`, `kind` and `args` describe the alarm that is being taken. `v`, `at`, `delay` and `sent` are scratch.

What writes the loop:

- `mode`: its variants, and its unit of time.
- `alarms`: the operations on the calendar.
- `expressions`: expressions, with their checks in line.
- `flags`: dirty flags, which spare evaluating an expression again.
- `measures`: tallies, time averages and reports.
- `statements`: assignments, queues and `setalarm`.
- `attributes`: first values, sizes, and what an observer sees.
- `steps`: one step of a cluster.
- `conditions`: the choice among contingent clusters and raised alarms.
- `loop`: puts these together.

What the loop calls while it runs:

- `queues`, `calendar`: data structures.
- `tools`: functions that are the same in every run.
- `runner`: the state of one run that lies outside the loop.
"""

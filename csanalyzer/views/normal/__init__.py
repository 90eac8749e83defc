"""Rewrites a model into the normal form from which the three world views start.

In that form a cluster waits for an alarm or for a condition, never for both, and each timed cluster has a signal to
itself, as an event has.

Why it is sound: each rewrite keeps the original steps, with their draws, in the order that `run` takes, and keeps every
fault. The steps that it adds take no time and change only what it has added.

Example: the mixed `cluster enter when knock and open { x += 1 }` becomes

    cluster raise_enter when knock { knockRaised += 1 }
    cluster enter when knockRaised > 0 and open { knockRaised -= 1  x += 1 }

- form: the normal form, and the order of the rewrites.
- parameters: gives parameters the types of their signal.
- signals: gives each timed cluster a signal of its own.
- mixed: splits each mixed cluster in two.
- raised: the counter or queue in which its alarms wait.
- turns: orders due alarms where priorities cannot.
- conditions: keeps the faults of conditions.
- instances: removes the parameters of contingent clusters, for the event view.
- timed: turns events into clusters with signals, and back.
"""

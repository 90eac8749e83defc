"""The activity and process views, which write an event at the place that schedules it, as `after` or as `hold`.

Why it is sound: the result lowers to the same steps again. An alarm is moved only where its time, its draws and its
place among ties stay the same. A process is in one place at a time, so steps are joined into one only if it is proved
that they cannot overlap. Without a proof they stay apart.

Example: with `event finish { busy = false }`, the cluster

    cluster begin when waiting > 0 and not busy { waiting -= 1  busy = true  schedule(finish, negexp(1)) }

ends in `after negexp(1) as finish { busy = false }` as an activity. As a process it is

    loop { wait until waiting > 0 as begin  waiting -= 1  busy = true  hold negexp(1) as finish  busy = false }

- phases: where events are scheduled, and when the body of one can stand there.
- facts: the questions that both views ask the prover.
- activity: the activity view.
- cycles: finds the life cycles.
- process: writes each life cycle as a process.
"""

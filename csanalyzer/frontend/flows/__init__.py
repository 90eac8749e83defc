"""Lowers flows, the attributes that change between events, to ordinary attributes, functions and events.

The method is the standard simulator of Zeigler's "Systems Simulateable by the Digital Computer": keep the state as it
was at the last change of regime, and schedule the next boundary crossing. There is no time step. docs/flows.md gives
the meaning that must come out.

Why it is sound: a rate depends only on what clusters change and on flows with a closed form, so the course until the
next event is known exactly. Every comparison of a flow that must hold or fail between events is a *threshold*, and an
alarm is set for the next crossing of one. Until then no such comparison can change, so the stored value answers it as
the true one would. A cluster that needs the true value, or changes a rate or a threshold, first brings all flows up to
date. A use that does not fit this scheme is refused, or becomes a doubt.

Example:

    level: real = 0
    flow level' = if open then 2 else 0
    cluster close when level >= 10 and open { open = false }

becomes, in outline,

    cluster close when level >= 10 and (level > 10 or level_trend != falling) and open { open = false }
    function level_next(): real = 10
    function level_delay(): real = (level_next() - level) / level_rate()
    multi event flows_predict {
      level_trend = level_heading()
      if level_will_cross() { schedule(level_crossing, level_delay()) }
      flows_moving = true
    }
    multi event level_crossing { ... }  # sets `level` to 10, and schedules `flows_predict`

In reading order:

- `lowering`: the entry, which runs the others in their order.
- `preparation`: two rewrites that come first.
- `draft`: collects the generated declarations, and names them.
- `algebra`: arithmetic on expressions, and linear forms.
- `reading`: how an expression depends on the flows, and whether it can fault.
- `inlining`: writes out the functions that hide a flow.
- `thresholds`: finds the thresholds, and rewrites each comparison.
- `guards`: tests under which a threshold has a value.
- `combinations`: a flow of its own for a sum of flows that is compared.
- `requests`: thresholds that depend on pending alarms.
- `actions`: comparisons in actions.
- `laws`: each rate as a linear form, and the shape of its solution.
- `courses`: the functions that give a flow's value and its next crossing.
- `averages`: reports, and `timeavg` as an integral.
- `updates`: the events that predict and cross, and the block that brings all flows up to date.
"""

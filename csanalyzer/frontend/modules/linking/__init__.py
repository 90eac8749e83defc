"""Stage 3 of flattening: joins the translated instances into one file, and fills in their placeholders.

It must add no step that could tie with another, and lose no fault. So a message is delivered within the step that emits
it, a trap becomes the head of the cluster that it traps, and all `initialization`s become one. Only a coupling from a
module's `in` port straight to its `out` port is a cluster of its own.

Example: a component `a` has `event go { emit(send, 7) }`, a cluster of `b` waits on `put`, and the model has

    couple a.send -> b.put
    trap a.go { if broken { postpone(5) } else { proceed } }

The event becomes

    event a_go { if broken { setalarm(a_go, 5) } else { insert(b_put, 7) } }

In reading order:

- `linker`: the entry, which runs the others in their order.
- `links`: checks the types and indices of each coupling.
- `deliveries`: expands each `emit`.
- `results`: reports and tallies.
- `starts`: the one `initialization`, and the checks that run at the start.
- `bench`: the messages that a module gets on its test bench.
- `steps`: lowers steps to events early, where a trap needs that.
- `traps`: puts each trap into its cluster.
- `wiring`: ports that are not connected, and the record of the hierarchy.
"""

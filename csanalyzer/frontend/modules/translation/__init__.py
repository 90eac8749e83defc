"""Stage 2 of flattening: rewrites the declarations of each instance with flat names.

Each name must mean in the flat model what it meant where it was written. So each member gets its flat name and the
indices of its component, and each local a symbol of its own. What depends on all instances at once is left as a
placeholder for linking: where an `emit` goes, how many messages wait, and which tallies a statistic reads.

Example: in the instance of `component c[k: 1..n]: Counter(k)`,

    cluster add when tick { total += step }

becomes

    cluster c_add(k: 1..n) when c_tick[k] > 0 { c_tick[k] -= 1  c_total[k] += c_step(k) }

`passes` builds the parts and runs them. Each part uses only those above it in this list. The two exceptions are
callbacks, because types and dotted names contain expressions: `types` and `paths` are given a function that translates.

- `terms`: takes dotted names apart, and builds small pieces of flat code.
- `output`: the placeholders, and all else that linking is handed.
- `lookup`: what a written name refers to in one instance.
- `types`: the flat types of all instances, and the functions that hold a value to one.
- `paths`: which instances a dotted name can mean.
- `references`: the flat expression for a member of an instance.
- `calls`: the signal, port or tally that a built-in names.
- `expressions`: expressions and written types.
- `inboxes`: the queues in which messages wait, for all instances.
- `ports`: the port that a name means, and whether it may be used so.
- `conditions`: conditions, which may wait on a port or a signal.
- `routines`: clusters, events, activities and processes, with their statements.
- `couplings`, `traps`: the `couple` and `trap` lines.
- `declarations`: the first pass, over all declarations but `priority` and `live`.
- `priorities`: the second pass, over those two.
- `passes`: the entry.
"""

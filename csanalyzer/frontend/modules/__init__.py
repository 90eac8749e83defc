"""Flattens a model with modules, ports, couplings and traps into plain declarations.

It works as a compiler and a linker do. Each instance of a module is translated by itself, with placeholders for what
depends on the others, and then all are joined. docs/modules.md gives the meaning that must come out.

Why it is sound: the flat model has the runs of the modular one, because

- each member of each instance gets a name that nothing else has, and each local a symbol of its own, so code that is
  moved into another instance's cluster captures nothing;
- an array of components becomes arrays of attributes and a first parameter of each cluster, so it holds for every size;
- a message is delivered within the step that emits it, and a trap runs within the step that it traps, so neither adds
  a state in between;
- an index, an argument or a message that the flat model has no use for is still evaluated and held to its type, so
  its faults stay.

Example:

    module Counter(step: int) {
      in tick
      total: int = 0
      cluster add when tick { total += step }
    }
    component c[k: 1..n]: Counter(k)
    event initialization { emit(c[1].tick) }

becomes

    function c_step(k: 1..n): int = k
    object c[1..n] {
      c_total[1..n]: int = 0
      c_tick[1..n]: nonneg int = 0
    }
    cluster c_add(k: 1..n) when c_tick[k] > 0 { c_tick[k] -= 1  c_total[k] += c_step(k) }
    event initialization { c_tick[1] += 1 }

In reading order:

- `library`: the entry. What a file and its imports define, and the flat models to make of that.
- `imports`: reads the imported files, and picks the definitions that are needed.
- `flattening`: runs the three stages, and starts again if an array has to be unrolled.
- `structure/`: stage 1. The tree of instances, and the flat names of their members.
- `translation/`: stage 2. The declarations of each instance, in flat names.
- `linking/`: stage 3. Deliveries, traps, reports and the start of the run, in one file.
"""

"""Lowers processes, activities and `after` to clusters and events, so that nothing later has to know of them.

A process is a coroutine, and is compiled as coroutines are: to a state machine. It is cut at its waits, and the code
from each wait to the next becomes one cluster or event. An activity is a cluster under another name.

Why it is sound: the language makes what lies between two waits atomic, and so is a cluster. All that a suspended
process consists of is the wait at which it stands and the locals that it still needs, and both are kept: in the
arguments of an alarm during a hold, and in attributes while it waits for a condition. So each step of a process is one
run of one cluster, enabled just when the process could go on. Every node keeps its span, so findings point at what the
user wrote. The result goes through the type checker like any other file.

Example: a customer that `start(customer)` begins,

    process customer { wait until not busy as enter; busy = true; hold 2 as leave; busy = false }

has no locals, so a count of those who wait is all its state:

    waitingForEnter: nonneg int = 0
    multi event start_customer { waitingForEnter += 1 }
    cluster enter when waitingForEnter > 0 and not busy { waitingForEnter -= 1; busy = true; schedule(leave, 2) }
    multi event leave { busy = false }

The modules, in reading order:

    steps     the types of locals, and which of them a step has to carry
    cutting   cuts the body of a process at its waits
    entities  where permanent and temporary entities are kept while they wait
    lowering  `lowered`, which does the whole file: `after`, `start` and `activate` too

A new statement that holds a block needs a case in `lowering._ProcessLowering._statement`. If a process can wait inside
it, it also needs one in `steps._without_steps` and `cutting.Entities._up_to_wait`. One that can be said with the
present statements is best rewritten to them before this package runs.
"""

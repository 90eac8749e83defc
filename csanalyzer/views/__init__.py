"""Converts a model into the event, activity or process world view, or into plain clusters, and simplifies it.

Each conversion rewrites the source tree and prints it. Between stages the text is loaded again, so every stage starts
from a checked model.

Why it is sound: for the same seed, `run` gives the same results in every view, and the same fault at the same time. The
constructions keep the order in which `run` takes steps, and the text of each draw, which names its stream. A
simplification is made only if it is proved for all inputs; without a proof the longer form stays. The proofs take reals
to be exact, and a continuous draw to tie with nothing.

Example: a desk with one server.

    waiting: nonneg int = 0
    busy: bool = false
    event initialization { schedule(arrive, 1) }
    event arrive { waiting += 1  schedule(arrive, negexp(2)) }
    cluster begin when waiting > 0 and not busy { waiting -= 1  busy = true  schedule(finish, negexp(1)) }
    event finish { busy = false }

The event view writes `begin` into `arrive` and `finish` as an `if`. The activity view nests `finish` in `begin` as an
`after`. The process view makes the two one loop of `wait until waiting > 0` and `hold negexp(1)`.

- conversion: chooses the construction for a target. Start here.
- rewrites: what a conversion returns.
- normal/: the normal form from which the three views start.
- event/: the event view.
- sequential/: the activity and process views.
- stores: dead store elimination, for the event and activity views.
- editing: tools for rewriting a model's source.
- comparison: the size of a model in each view.
"""

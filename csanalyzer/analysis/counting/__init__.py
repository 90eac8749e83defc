"""Decides which clusters can run by the methods of Petri net analysis, for any model.

`model/counters.py` keeps of a model the whole numbers that its clusters test and change by constants. Each way through
a cluster is a *transition*, and the values of all counters are a *marking*. A transition is *dead* if no reachable
marking enables it.

Why it is sound: the counters can do all that the model can, so a cluster whose transitions are all dead never runs.
That a transition is enabled shows that its cluster runs only if the counters are exact, as they are for a net.

Example:

    shelf: nonneg int = 7
    crates: nonneg int = 0
    cluster pack when shelf >= 3 { shelf -= 3; crates += 1 }
    cluster ship when crates >= 3 { crates = 0 }

The markings are (7, 0), (4, 1) and (1, 2). The first enables `pack`, and none enables `ship`, which is dead.

    reach        the list of means, and how they share the work; the entry point
    markings     a marking as one integer, and a set of transitions as another
    pairs        which counters can be above 0 together
    space        what the searches share
    walks        random walks, and walks that follow given firing counts
    exhaustive   every reachable marking
    stubborn     every marking that matters to some goals, by stubborn sets
    equation     the state equation, solved by Z3
"""

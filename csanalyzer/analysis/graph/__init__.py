"""The action cluster interaction graph (ACIG): which cluster can set off which, and why others never do.

A *delayed* edge says that a cluster can set an alarm on which another waits. An *instant* edge says that it can make
another's condition true. `graph` prints the result, and the event view is built from it.

Why it is sound: the text suggests an edge wherever a cluster sets a signal that another waits on, or writes what its
condition reads. One is dropped only with a proof. So the graph has every edge that a run can take, and perhaps more.

Example:

    cluster arrive when arrival { line += 1; setalarm(arrival, negexp(3)) }
    cluster begin when line > 0 and not busy { line -= 1; busy = true; setalarm(done, negexp(2)) }
    cluster finish when done { busy = false }

`arrive` and `finish` have instant edges to `begin`, and `begin` has a delayed one to `finish`. The text also suggests
one from `begin` to itself, which is dropped, since `begin` leaves `busy` true.

    acig       the graph, and its subgraphs for the world views
    deadness   the reasons that are given for a dead cluster, branch or edge
"""

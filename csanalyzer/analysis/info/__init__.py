"""Says what kind of model this is, for `info`: its structure, and whether it is finite, proper and free of Zeno runs.

Why it is sound: the structure follows from the text alone. A "yes" has a proof for all inputs, and is withdrawn if that
could be vacuous. A "no" has a run, and an argument for what lies beyond it. All else is "undecided".

Example:

    line: nonneg int = 0
    cluster initialization when initialization { setalarm(arrival, negexp(3)) }
    cluster arrive when arrival { line += 1; setalarm(arrival, negexp(3)) }

`line` is only a result, since it steers nothing. The model is proper, as `negexp` never gives 0, and its instants end.
It is not finite: `arrive` can repeat any number of times, and `line` grows each time.

    result       what `info` returns
    outline      a model with its flows as the user wrote them
    structure    the roles of attributes, and the independent parts
    growth       runs that show infinitely many states
    finiteness   proofs of finitely many
    profile      the other two verdicts, and all put together; the entry point
"""

"""Decides whether two models are the same, for `equiv`.

They are if, for equal inputs and draws, each can follow every legal order of the other: the attributes that both have
agree at the end of each instant, and the runs end alike, with equal reports.

Why it is sound: "proved" rests on equal clusters or on a bisimulation that Z3 checks for all inputs. "Refuted" rests on
a real run of one model, after every order of the other has failed to follow it. All else is "undecided".

Example: take a server with `cluster begin when line > 0 and not busy`. With `not busy and line >= 1` instead, every
step is matched by the same step, which is a proof. With `line > 1`, the first arrival is served in one model and waits
in the other, which refutes it.

    result        what `equiv` returns
    differences   the search for a run that the other model cannot follow
    equivalence   the order of search and proof, and the proof; the entry point
"""

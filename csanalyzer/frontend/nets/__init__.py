"""Reads a place/transition net in PNML as a specification.

Why it is sound: a marking is a state, with an attribute for each place. Each transition is a contingent cluster whose
condition is its enabling rule and whose actions are its firing. No cluster outranks another, so the runs are exactly
the firing sequences. Timing, priorities and guards are left aside with a warning. They only restrict a net, so a
transition that is dead here is dead with them too. Whatever else would change the meaning, such as colours, is refused.

Example: a place `free` with two tokens, a place `busy`, and a transition `begin` from the one to the other become

    free: nonneg int = 2
    busy: nonneg int = 0
    cluster initialization when initialization { }
    cluster begin when free >= 1 { free -= 1  busy += 1 }

In reading order:

- `elements`: XML to a tree of elements.
- `pnml`: elements to places and transitions, in the dialects of many tools.
- `translation`: the entry. Places and transitions to the core model.
"""

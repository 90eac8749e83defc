"""Applies the rules to a model, and words their findings in the names of its components.

Why it is sound: the rules see the flat model, in which each component has its own copy of its module, so their verdicts
cover every component. This package rewords and merges findings. It drops some reports of dead or unused code, but none
of a fault; see `components`.

Example: both doors overflow `opened`.

    module Door {
      opened: 0..1 = 0
      push: signal
      cluster initialization when initialization { setalarm(push, negexp(1)) }
      cluster push when push { opened += 1; setalarm(push, negexp(1)) }
    }
    component front: Door
    component back: Door

That gives one finding, "in `back.push`, 2 is outside `0..1`, the type of `back.opened`", with the note "the same goes
for `front`".

- `check`: has the rules ask their questions, the analysis answer them, and the rules report.
- `components`: does that for a model with modules, and merges the findings.
- `instances`: words one finding in the names of components.
"""

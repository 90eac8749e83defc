"""The rules of `check`: one module for each, with its manual page and examples.

A rule decides nothing itself. It asks the analysis whether something can happen, and words the answer. Only the rules
about names, types, ports and unused declarations need no such question.

Why it is sound: a rule about a fault is silent only if the analysis has proved that it cannot happen, and a rule about
dead code only if the code is known to run or lies inside other dead code. A question that stays open is reported as
undecided.

Example: with `rung: 0..2 = 0` and

    cluster ring when ring { rung += 1; setalarm(ring, 0.1) }

`out-of-range` asks whether `rung += 1` can fault. The analysis finds a run in which it does, and the rule reports "3 is
outside `0..2`, the type of `rung`" with that run as its witness.

- `rule`: what a rule is, and the wording that rules share.
- `registry`: finds the rules, and chooses among them.
- `syntax_error`, `name_error`, `type_error`: a text that is no valid model.
- `out_of_range`, `uninitialized_read`, `negative_delay`, `invariant_violated`, `duplicate_alarm`: a mistake at one
  place in a run.
- `order_dependent`, `zero_time_loop`, `stall`, `stuck`: how runs go on and end.
- `unreachable_cluster`, `dead_branch`: dead code.
- `unused_attribute`, `unused_signal`, `unconnected_port`, `unused_ignore`: what is declared and not used.
"""

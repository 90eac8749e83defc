"""Translates a model's states and steps into formulas, by symbolic execution, for all inputs at once.

A state is a set of unknowns, called *cells*. The *unknown state* is the one in which each cell stands for itself, and
so is any state. Executing a step from there gives each changed cell as a term over the old ones, the condition of
getting to the end, and a *hazard* for each place that may fault. Inputs and array sizes stay symbolic.

Why it is sound: the encoding over-approximates. What it does not track exactly, such as a draw, the effect of a loop or
the arguments of many alarms, becomes a new unknown, of which only true facts are stated. So every real step is a
solution of its formula, and a formula without a solution is something that the model cannot do.

Example:

    cluster serve when waiting > 0 { waiting -= 1  setalarm(done, work / waiting) }

is legal where `waiting > 0`. After it, `waiting` is `waiting - 1` and one more `done` is pending. Its hazards are a
division by zero where `waiting == 1`, a negative delay, and a duplicate alarm where one was pending before.

In reading order:

- `cells`: the unknowns of a state, and the `Store` of their values
- `evaluation`: the state of one symbolic execution, which the parts below share
- `domains`: membership of types, and quantification over them
- `axioms`: what holds of the cells in every state
- `slopes`: whether a term varies with a continuous draw
- `draws`: giving the same draw the same value in two executions
- `calendar`, `queues`: the operations on alarms and on queues
- `expressions`: the `Evaluator`
- `measures`, `loops`: summaries of loops, and why they end
- `statements`: the `Executor`, which puts these parts together, and its `Outcome`
- `system`: the inputs, the actions and initialization of one model
- `state`: what is enabled in a state, and the steps from it
- `transitions`: one formula for each kind of step, which is what proofs use
"""

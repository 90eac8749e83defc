"""The front ends: everything between the text of a model and the core model, `model.core.Model`.

The core model has attributes, signals and clusters, and no modules, processes, activities or flows. The engines, the
proofs and the rules work on it alone. Each phase below takes one notation away, by rewriting a syntax tree into a
plainer one. `loader` runs them in this order, and skips those that a file does not need.

1. Read. `files` picks the front end. `syntax.parser` parses a specification, and `nets` builds the same kind of
   tree from a Petri net in PNML.
2. Flatten. `modules` reads the imports, and replaces components, ports, couplings and traps by plain declarations.
3. Lower the steps. `processes` cuts processes, activities and `after` blocks into clusters and events.
4. Check. `checking` resolves each name, gives each expression its type, and builds the `Model`.
5. Lower the flows. `flows` needs the types from phase 4. It replaces each `flow` by attributes, functions and
   events, and phase 4 runs again on the result.

Why it is sound: a verdict is about the core model, so each phase must keep the runs of what was written, with their
times, their choices and their faults. What a phase cannot keep, it refuses with an error or lists in `Model.doubts`,
which `check` reports as undecided. The checker sees what the other phases generate as it sees the user's text.

Example: with `component c: Counter`, where `Counter` has the port `in tick` and the cluster `add when tick`, phase 2
gives an attribute `c_tick` that counts the waiting messages, and `cluster c_add when c_tick > 0`. Phase 4 checks these,
and the `Model` has a contingent cluster `c_add`.

A new front end, for which `nets.translation.load_net` is the pattern, must provide:

- A function from the text and its path to a `Model`. It builds an unchecked `t.File` and calls `loader.load_tree`,
  which does phases 2 to 5. `files.load_file` must recognise the format, and import the front end only then.
- A `Span` in the source text on each node that a finding can point at. The analysis tells places apart by their spans.
- `InvalidModel` for mistakes in the source, and `Error` for what is well formed but cannot be translated. Nothing that
  changes the meaning may be dropped in silence: what is left aside goes into `Model.warnings`.
- A `Model.written` whose names are identifiers, since `convert` prints it. `Model.labels` can keep the author's names
  of clusters, and `Model.rules_off` the rules that make no sense for the notation.
- A line in the contract "Inside frontend" in pyproject.toml.
"""

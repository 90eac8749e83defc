"""Turns findings, graphs and runs into text, data and pictures. Nothing here prints: that is left to `cli`.

Two things must hold. A format claims no more than was checked, so a file that could not be checked never reads as
clean. And a model is untrusted text, so it is escaped for each format, and passes through `printable` on its way to a
terminal.

Example: where `rung` has the type `0..2`, the concise format shows a fault of `rung += 1` as

    bell.cspec:5:26: error[out-of-range] 3 is outside `0..2`, the type of `rung`

and the full format adds the line of source and the steps that lead there.

Findings:

- `checked`: the result for one file as plain data, and as JSON. The formats start from this.
- `changes`, `timelines`: replay a witness and put it in words.
- `findings`, `summary`: text for a terminal.
- `identity`: what makes a finding the same after an edit.
- `sarif`, `junit`, `github`: formats for CI.

Graphs:

- `pictures`: what a drawing shows, and that as DOT and Mermaid.
- `images`: SVG and PNG.
- `graphs`: the text formats of `graph`.

The other commands:

- `runs`, `traces`, `plots`: the results of `run`, its steps, and its attributes over time.
- `profiles`: `info`.
- `results`, `sizes`: `convert --explain`, `rule` and `convert --compare`.
"""

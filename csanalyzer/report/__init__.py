"""Writes reports: a page for each model and an index, as HTML or Markdown.

A page claims nothing of its own: its verdict is that of `check`, and the rest comes from the analyses behind `info`,
`graph` and `convert`. A section that cannot be made says why, and hides no other. All text of the model is escaped.

Example: `csanalyzer report bell.cspec -o site --format markdown` writes site/index.md, and site/bell.md with the
findings, the kind of model, its graph and subgraphs, its proved invariants and its four views.

- `contents`: gathers what a page says, in either format.
- `wording`: the sentences and tables that both formats share.
- `markdown`, `html`: the two formats.
- `pages`: names the pages, and makes one.
"""

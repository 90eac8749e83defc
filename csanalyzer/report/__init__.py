"""Reports: a page for each model and an index, as HTML or Markdown."""

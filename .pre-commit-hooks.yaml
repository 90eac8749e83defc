- id: csanalyzer-check
  name: csanalyzer check
  description: Lint discrete-event simulation models
  entry: csanalyzer check --force-exclude
  language: python
  files: (?i)\.(cspec|pnml)$
  require_serial: true

- id: csanalyzer-fmt
  name: csanalyzer fmt
  description: Give discrete-event simulation models the one layout
  entry: csanalyzer fmt --force-exclude
  language: python
  files: (?i)\.cspec$
  require_serial: true

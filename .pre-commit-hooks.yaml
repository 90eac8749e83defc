- id: csanalyzer-check
  name: csanalyzer check
  description: Lint discrete-event simulation models
  entry: csanalyzer check --force-exclude
  language: python
  files: (?i)\.(cspec|pnml)$
  require_serial: true

"""`python -m csanalyzer`."""

from csanalyzer.cli.main import main

main()

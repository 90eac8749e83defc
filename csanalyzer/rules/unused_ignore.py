"""The manual page of `unused-ignore`. `project.suppressions` makes its findings, after all other rules."""

from csanalyzer.rules.rule import Rule

RULE = Rule(
    name="unused-ignore",
    summary="An ignore comment covers nothing.",
    explanation="""
    The finding that `# csanalyzer: ignore[rule]` was written for is gone or has moved, so the comment would only
    hide the next one. A comment that names no rule, or an unknown one, is reported too.

    A comment is left alone if its rule was not applied or left a question undecided, if `--set` pins an input, and
    in a file that is only there to be imported.
    """,
    bad="""
    model gauge
    level: int = 0  # csanalyzer: ignore[unused-attribute]
    cluster initialization when initialization { level = 3 }
    report level = level
    """,
    good="""
    model gauge
    level: int = 0  # csanalyzer: ignore[unused-attribute] it is there for the trace
    cluster initialization when initialization { level = 3 }
    """,
    severity="warning",
)

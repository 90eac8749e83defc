"""The manual page of `syntax-error`. Its findings are made while a file is read."""

from csanalyzer.rules.rule import Rule

RULE = Rule(
    name="syntax-error",
    summary="The text does not follow the grammar.",
    explanation="""
    Reading goes on at the next line, so all errors of a file come at once. A file with such an error is
    not analysed further. This rule cannot be turned off.
    """,
    bad="""
    model door
    open: bool = false
    cluster initialization when initialization { open == true }
    report is_open = open
    """,
    good="""
    model door
    open: bool = false
    cluster initialization when initialization { open = true }
    report is_open = open
    """,
)

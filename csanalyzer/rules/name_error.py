"""The manual page of `name-error`. Its findings are made while a file is read."""

from csanalyzer.rules.rule import Rule

RULE = Rule(
    name="name-error",
    summary="A name is unknown, declared twice or defined by itself.",
    explanation="""
    Names are case-sensitive, and declarations may come in any order. A model also needs exactly one
    cluster that waits on `initialization`. This rule cannot be turned off.
    """,
    bad="""
    model counter
    served: int = 0
    cluster initialization when initialization { serverd += 1 }
    """,
    good="""
    model counter
    served: int = 0
    cluster initialization when initialization { served += 1 }
    """,
)

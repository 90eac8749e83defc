"""Reported while a file is read."""

from csanalyzer.rules.rule import Rule

RULE = Rule(
    name="type-error",
    summary="Something stands where its type or kind cannot.",
    explanation="""
    Two types share no value, a real stands where an integer is needed, or `now`, a draw or `pending` stands
    where it has no meaning. Priorities that form a cycle, and assumptions that no input meets, are
    reported here too. A value that only might not fit is left to `out-of-range`. This rule cannot be
    turned off.
    """,
    bad="""
    model shift
    cluster initialization when initialization { }
    cluster close when now >= 8 { stop }
    """,
    good="""
    model shift
    closing: signal
    cluster initialization when initialization { setalarm(closing, 8) }
    cluster close when closing { stop }
    """,
)

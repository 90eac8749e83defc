"""Reports an alarm that is set in the past."""

from csanalyzer.rules.rule import Rule, problem_reports

RULE = Rule(
    name="negative-delay",
    summary="An alarm is set in the past.",
    explanation="""
    A draw may take any value of its support, however rare. A normal draw is negative now and then, even five
    deviations from its mean, and a long study will meet it.
    """,
    bad="""
    model illness
    recovery: signal
    cluster initialization when initialization { setalarm(recovery, normal(15, 3)) }
    cluster recover when recovery { }
    """,
    good="""
    model illness
    recovery: signal
    cluster initialization when initialization { setalarm(recovery, max(0, normal(15, 3))) }
    cluster recover when recovery { }
    """,
    asks=lambda analysis: analysis.problems("negative-delay"),
    reports=lambda analysis: problem_reports(
        analysis,
        "negative-delay",
        doubt="could not decide whether the delay of {} can be negative",
        hint="clamp the delay with `max(0, ...)`, or draw from a distribution that is never negative",
    ),
)

"""Reports an alarm that is set while an equal one is pending."""

from csanalyzer.rules.rule import Rule, problem_reports

RULE = Rule(
    name="duplicate-alarm",
    summary="An alarm is set while an equal one is pending.",
    explanation="""
    This is usually a forgotten `cancel`: the old alarm still falls due, and its cluster runs for work that
    is gone. The run goes on. Where many equal alarms are meant, declare a `multi signal`.
    """,
    bad="""
    model restart
    start: signal
    preempt: signal
    finish: signal
    cluster initialization when initialization {
      setalarm(start, 0)
      setalarm(preempt, 3)
    }
    cluster start when start { setalarm(finish, 10) }
    cluster preempt when preempt { setalarm(start, 2) }
    cluster finish when finish { }
    """,
    good="""
    model restart
    start: signal
    preempt: signal
    finish: signal
    cluster initialization when initialization {
      setalarm(start, 0)
      setalarm(preempt, 3)
    }
    cluster start when start { setalarm(finish, 10) }
    cluster preempt when preempt { cancel(finish); setalarm(start, 2) }
    cluster finish when finish { }
    """,
    asks=lambda analysis: analysis.problems("duplicate-alarm"),
    reports=lambda analysis: problem_reports(
        analysis,
        "duplicate-alarm",
        doubt="could not decide whether {} can meet an equal alarm",
        hint="`cancel` the old alarm first, or declare a `multi signal`",
    ),
)

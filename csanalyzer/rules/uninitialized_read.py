"""Reports an attribute that is read before it is set."""

from csanalyzer.rules.rule import Rule, problem_reports

RULE = Rule(
    name="uninitialized-read",
    summary="An attribute is read before it is set.",
    explanation="""
    An attribute without `= value` is unset until a cluster assigns it. Conditions read attributes too:
    they are evaluated after every step, from initialization on.
    """,
    bad="""
    model shop
    rate: pos real
    shift: signal
    job: signal
    cluster initialization when initialization {
      setalarm(shift, 2)
      setalarm(job, negexp(30))
    }
    cluster start_shift when shift { rate = 2 }
    cluster job when job { observe(work, 6 / rate) }
    """,
    good="""
    model shop
    rate: pos real = 1
    shift: signal
    job: signal
    cluster initialization when initialization {
      setalarm(shift, 2)
      setalarm(job, negexp(30))
    }
    cluster start_shift when shift { rate = 2 }
    cluster job when job { observe(work, 6 / rate) }
    """,
    asks=lambda analysis: analysis.problems("uninitialized-read"),
    reports=lambda analysis: problem_reports(
        analysis,
        "uninitialized-read",
        doubt="could not decide whether {} is always set when it is read",
        hint="give it an initial value, or set it in `initialization`",
    ),
)

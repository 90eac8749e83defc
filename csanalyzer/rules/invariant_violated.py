"""Reports an `invariant` or an `assert` that is false."""

from csanalyzer.rules.rule import Rule, problem_reports

RULE = Rule(
    name="invariant-violated",
    summary="An `invariant` or an `assert` is false.",
    explanation="""
    An `invariant` must hold in every settled state, and an `assert` where it stands. Between the steps that
    lead to a settled state an invariant may be false.
    """,
    bad="""
    model server
    waiting: nonneg int = 0
    busy: bool = false
    arrival: signal
    done: signal
    cluster initialization when initialization { setalarm(arrival, negexp(6)) }
    cluster arrive when arrival {
      if busy { waiting += 1 } else { busy = true; setalarm(done, 5) }
      setalarm(arrival, negexp(6))
    }
    cluster finish when done {
      busy = false
    }
    invariant no_idling: busy or waiting == 0
    """,
    good="""
    model server
    waiting: nonneg int = 0
    busy: bool = false
    arrival: signal
    done: signal
    cluster initialization when initialization { setalarm(arrival, negexp(6)) }
    cluster arrive when arrival {
      if busy { waiting += 1 } else { busy = true; setalarm(done, 5) }
      setalarm(arrival, negexp(6))
    }
    cluster finish when done {
      if waiting > 0 { waiting -= 1; setalarm(done, 5) } else { busy = false }
    }
    invariant no_idling: busy or waiting == 0
    """,
    asks=lambda analysis: analysis.problems("invariant-violated"),
    reports=lambda analysis: problem_reports(
        analysis,
        "invariant-violated",
        doubt="could not decide whether {} always holds",
        hint="the last step of the run shows where it breaks",
    ),
)

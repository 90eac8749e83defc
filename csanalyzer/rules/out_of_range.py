"""Reports a value that leaves its type, or an operation outside its domain."""

from csanalyzer.rules.rule import Rule, problem_reports

RULE = Rule(
    name="out-of-range",
    summary="A value leaves its type, or an operation its domain.",
    explanation="""
    A value is outside its type or an index outside its array, something is divided by zero, a function or
    a draw is outside its domain, or `first`, `remove` or `argmin` finds nothing. The run ends there.
    Every value of every input counts, so a fault may need a larger model than the one you run.
    """,
    bad="""
    model board
    input n: pos int = 4
    down[1..8]: bool = false
    failure(1..n): signal
    cluster initialization when initialization {
      for i in 1..n { setalarm(failure, negexp(50), i) }
    }
    cluster fail(i: 1..n) when failure(i) { down[i] = true }
    report broken = count(i in 1..8: down[i])
    """,
    good="""
    model board
    input n: pos int = 4
    assume n <= 8
    down[1..8]: bool = false
    failure(1..n): signal
    cluster initialization when initialization {
      for i in 1..n { setalarm(failure, negexp(50), i) }
    }
    cluster fail(i: 1..n) when failure(i) { down[i] = true }
    report broken = count(i in 1..8: down[i])
    """,
    asks=lambda analysis: analysis.problems("out-of-range"),
    reports=lambda analysis: problem_reports(
        analysis,
        "out-of-range",
        doubt="could not decide whether {} always stays in range",
        hint="guard it with a test, widen the type, or `assume` the inputs that avoid it",
    ),
)

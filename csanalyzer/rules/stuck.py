"""Reports a `live` cluster that can lose every chance to run."""

from collections.abc import Iterator

from csanalyzer.analysis.questions import Stuck
from csanalyzer.analysis.state import Analysis
from csanalyzer.analysis.witnesses import Shown
from csanalyzer.diagnostics import Diagnostic
from csanalyzer.engine.faults import show_value
from csanalyzer.rules.rule import Rule, witnessed
from csanalyzer.syntax import tree as t

NAME = "stuck"


def _reports(analysis: Analysis) -> Iterator[Diagnostic]:
    for at, live in enumerate(analysis.model.lives):
        name = live.cluster.id

        def describe(shown: Shown, live: t.Live = live, name: str = name) -> Diagnostic:
            message = f"from time {show_value(shown.ends[0].now)} on, `{name}` can never run again"
            hint = "look for something that is taken and not given back, or for a circle of waits"
            return Diagnostic(NAME, message, live.span, clusters=(name,), hint=hint)

        doubt = Diagnostic(NAME, f"could not decide whether `{name}` can always run again", live.span, clusters=(name,))
        yield from witnessed(analysis, Stuck(at), doubt, describe)


RULE = Rule(
    name="stuck",
    summary="A cluster that is declared `live` can lose every chance to run.",
    explanation="""
    `live c` asks that from every settled state `c` could still run, if the stop clusters were removed. That
    finds a server that is never freed, or stations that block each other, while the rest of the model goes on.
    The witness leads to a state from which it is proved that `c` cannot run.
    """,
    bad="""
    model repairs
    free: bool = true
    waiting: bool = false
    failure: signal
    fixed: signal
    cluster initialization when initialization { setalarm(failure, negexp(9)) }
    cluster fail when failure { waiting = true }
    cluster repair when waiting and free {
      waiting = false
      free = false
      setalarm(fixed, 2)
    }
    cluster finish when fixed { setalarm(failure, negexp(9)) }
    live repair
    """,
    good="""
    model repairs
    free: bool = true
    waiting: bool = false
    failure: signal
    fixed: signal
    cluster initialization when initialization { setalarm(failure, negexp(9)) }
    cluster fail when failure { waiting = true }
    cluster repair when waiting and free {
      waiting = false
      free = false
      setalarm(fixed, 2)
    }
    cluster finish when fixed { free = true; setalarm(failure, negexp(9)) }
    live repair
    """,
    asks=lambda analysis: map(Stuck, range(len(analysis.model.lives))),
    reports=_reports,
)

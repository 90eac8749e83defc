"""Reports a run that is out of alarms before its `stop`."""

from collections.abc import Iterator

from csanalyzer.analysis.questions import Stall
from csanalyzer.analysis.state import Analysis
from csanalyzer.analysis.witnesses import Shown
from csanalyzer.diagnostics import Diagnostic
from csanalyzer.engine.faults import show_value
from csanalyzer.rules.rule import Rule, witnessed
from csanalyzer.syntax import tree as t

NAME = "stall"


def _reports(analysis: Analysis) -> Iterator[Diagnostic]:
    stopping = [name for name, done in analysis.interactions.effects.items() if done.stops]
    if not stopping:
        return
    span = next(node.span for node in t.walk(*analysis.model.clusters[stopping[0]].body) if isinstance(node, t.Stop))

    def describe(shown: Shown) -> Diagnostic:
        message = f"the run can end at time {show_value(shown.ends[0].now)} with no alarm left, before any `stop`"
        return Diagnostic(NAME, message, span, clusters=tuple(stopping), hint="look for an alarm that is not set again")

    doubt = Diagnostic(
        NAME, "could not decide whether the alarms can run out before `stop`", span, clusters=tuple(stopping)
    )
    yield from witnessed(analysis, Stall(), doubt, describe)


RULE = Rule(
    name="stall",
    summary="The model has a `stop`, yet can run out of alarms.",
    explanation="""
    A model with a `stop` says how its runs should end. One that runs out of alarms first ends early and
    without a word, and its reports cover less than you asked for. A model without `stop` may end that way.
    """,
    bad="""
    model jobs
    input jobs: pos int = 500
    done: nonneg int = 0
    finish: signal
    cluster initialization when initialization { setalarm(finish, negexp(3)) }
    cluster finish when finish {
      done += 1
      if done + 1 < jobs { setalarm(finish, negexp(3)) }
    }
    cluster termination when done >= jobs { stop }
    """,
    good="""
    model jobs
    input jobs: pos int = 500
    done: nonneg int = 0
    finish: signal
    cluster initialization when initialization { setalarm(finish, negexp(3)) }
    cluster finish when finish {
      done += 1
      if done < jobs { setalarm(finish, negexp(3)) }
    }
    cluster termination when done >= jobs { stop }
    """,
    asks=lambda analysis: [Stall()] if analysis.model.has_stop else [],
    reports=_reports,
)

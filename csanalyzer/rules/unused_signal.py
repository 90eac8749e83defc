"""Reports a signal that is never set, or never waited on."""

from collections.abc import Iterator

from csanalyzer.analysis.state import Analysis
from csanalyzer.diagnostics import Diagnostic
from csanalyzer.rules.rule import Rule

NAME = "unused-signal"


def _reports(analysis: Analysis) -> Iterator[Diagnostic]:
    model = analysis.model
    set_somewhere = {signal for done in analysis.interactions.effects.values() for signal in done.sets}
    for name, signal in model.signals.items():
        if name not in set_somewhere:
            hint = f"set it with `setalarm({name}, DELAY)`, or remove it"
            yield Diagnostic(NAME, f"`{name}` is never set", signal.span, hint=hint)
        elif not model.waiters[name]:
            hint = f"add `cluster NAME when {name} {{ ... }}`, or remove it"
            yield Diagnostic(NAME, f"no cluster waits on `{name}`", signal.span, hint=hint)


RULE = Rule(
    name="unused-signal",
    summary="A signal is never set, or never waited on.",
    explanation="""
    An alarm that no cluster waits on has no effect: it is not pending, and does not move the clock. A signal
    that no `setalarm` names leaves its clusters unreachable.
    """,
    bad="""
    model bell
    ring: signal
    cluster initialization when initialization { setalarm(ring, 5) }
    """,
    good="""
    model bell
    ring: signal
    cluster initialization when initialization { setalarm(ring, 5) }
    cluster answer when ring { }
    """,
    reports=_reports,
    severity="warning",
)

"""Reports defaults that `run` would refuse. The other findings of `type-error` are made while a file is read."""

from collections.abc import Iterator

from csanalyzer.analysis.state import Analysis
from csanalyzer.diagnostics import Diagnostic
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.machine import Machine
from csanalyzer.engine.namespace import BadInputs
from csanalyzer.rules.rule import Rule


def _reports(analysis: Analysis) -> Iterator[Diagnostic]:
    try:
        if all(item.default for item in analysis.model.inputs.values()):
            Machine(analysis.evidence.compiled).configure({})
    except BadInputs as bad:
        yield Diagnostic(
            "type-error",
            f"with the defaults, {bad.message}",
            bad.span or analysis.model.file.span,
            hint="change a default",
        )
    except Limit:
        return


RULE = Rule(
    name="type-error",
    summary="Something stands where its type or kind cannot.",
    explanation="""
    Two types share no value, a real stands where an integer is needed, or `now`, a draw or `pending` stands
    where it has no meaning. Priorities that form a cycle, assumptions that no input meets, and defaults that
    break a type or an assumption are reported here too. A value that only might not fit is left to
    `out-of-range`. A file that does not load is reported whichever rules are selected.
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
    reports=_reports,
)

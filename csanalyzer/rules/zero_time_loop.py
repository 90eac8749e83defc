"""Reports a clock that stands still, in a Zeno run or an endless `while`."""

from collections.abc import Iterator
from functools import partial

from csanalyzer.analysis.questions import ZenoRun
from csanalyzer.analysis.search.zeno import needs_luck
from csanalyzer.analysis.state import Analysis
from csanalyzer.analysis.witnesses import Shown
from csanalyzer.diagnostics import Diagnostic
from csanalyzer.engine.faults import show_value
from csanalyzer.rules.rule import Rule, problem_reports, witnessed

NAME = "zero-time-loop"


def _reports(analysis: Analysis) -> Iterator[Diagnostic]:
    yield from problem_reports(
        analysis, NAME, "could not decide whether {} always ends", "let the body change the test"
    )
    if analysis.answer(ZenoRun()) is not False:
        proofs = analysis.proofs if analysis.answer(ZenoRun()) is None else None
        names = tuple(proofs.unending) if proofs else ()
        span = analysis.model.clusters[names[0]].span if names else analysis.model.file.span
        doubt = Diagnostic(NAME, "could not decide whether every instant ends", span, clusters=names)
        yield from witnessed(analysis, ZenoRun(), doubt, partial(_describe, analysis))


def _describe(analysis: Analysis, shown: Shown) -> Diagnostic:
    loop, end = shown.witness.loop or 0, shown.ends[0]
    names = tuple(dict.fromkeys(step.cluster for step in shown.witness.runs[0][loop:]))
    lucky = needs_luck(analysis.evidence, shown.stepper, end, loop)
    how = " and ".join(f"`{name}`" for name in names) + " can repeat for ever"
    how += ", if the draws keep falling that way" * lucky
    return Diagnostic(
        NAME,
        f"the clock stands still at {show_value(end.now)}: {how}",
        analysis.model.clusters[names[0]].span,
        severity="warning" if lucky else "error",
        clusters=names,
        hint="let the actions make their condition false, or give an alarm a delay above 0",
    )


RULE = Rule(
    name="zero-time-loop",
    summary="The clock can stand still for ever.",
    explanation="""
    Clusters set each other off without end, through conditions that stay true or alarms without delay; or a
    `while` never ends. The witness leads to a loop that provably can repeat.

    It is only a warning if the loop needs particular draws each time round, as an immediate retry does: that
    ends with probability one, but has no bound.
    """,
    bad="""
    model batches
    input memory: pos int = 8
    input need: pos int = 6
    waiting: 0..1 = 1
    step: signal
    cluster initialization when initialization { setalarm(step, 0) }
    cluster step when step {
      let batch = if need <= memory then waiting else 0
      waiting -= batch
      if waiting > 0 { setalarm(step, 2 * batch) }
    }
    """,
    good="""
    model batches
    input memory: pos int = 8
    input need: pos int = 6
    waiting: 0..1 = 1
    step: signal
    cluster initialization when initialization { setalarm(step, 0) }
    cluster step when step {
      let batch = if need <= memory then waiting else 0
      waiting -= batch
      if waiting > 0 { setalarm(step, max(1, 2 * batch)) }
    }
    """,
    asks=lambda analysis: [ZenoRun(), *analysis.problems(NAME)],
    reports=_reports,
)

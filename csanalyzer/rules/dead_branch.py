"""Reports a block of an `if` that is never taken."""

from collections.abc import Callable, Iterator

from csanalyzer.analysis.graph.deadness import grounds
from csanalyzer.analysis.questions import Branch, Question, Runs
from csanalyzer.analysis.state import Analysis
from csanalyzer.diagnostics import Diagnostic, Span
from csanalyzer.rules.rule import Rule, undecided
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show

NAME = "dead-branch"


def _blocks(body: t.Block, enter: Callable[[Span], bool]) -> Iterator[tuple[Span, t.If]]:
    """Yields the span of each written block of an `if`, and that `if`. It looks inside those that `enter` allows."""
    for stmt in body:
        if isinstance(stmt, t.If):
            for span, block in ((stmt.span, stmt.then), (stmt.else_span, stmt.otherwise)):
                if span and stmt.written:
                    yield span, stmt
                if span is None or enter(span):
                    yield from _blocks(block, enter)
        elif isinstance(stmt, t.For | t.While):
            yield from _blocks(stmt.body, enter)


def _asks(analysis: Analysis) -> Iterator[Question]:
    for name, cluster in analysis.model.clusters.items():
        if spans := [span for span, _ in _blocks(cluster.body, lambda _: True)]:
            yield Runs(name)
            yield from map(Branch, spans)


def _reports(analysis: Analysis) -> Iterator[Diagnostic]:
    told: set[Span] = set()  # a block of a process can be part of several clusters
    for name, cluster in analysis.model.clusters.items():
        runs = analysis.answer(Runs(name))
        for span, stmt in _blocks(cluster.body, lambda span: analysis.answer(Branch(span)) is not False):
            taken = analysis.answer(Branch(span))
            if span in told or runs is False:
                continue
            told.add(span)
            if taken is False and runs:
                outcome = "true" if span == stmt.span else "false"
                yield Diagnostic(
                    NAME,
                    f"this block is never taken: `{show(stmt.test)}` is never {outcome} here",
                    span,
                    clusters=(name,),
                    notes=grounds(analysis, Branch(span)),
                    hint="mend the test, or remove the block",
                )
            elif not taken:
                doubt = Diagnostic(NAME, "could not decide whether this block can be taken", span, clusters=(name,))
                yield undecided(analysis, Branch(span), doubt)


RULE = Rule(
    name="dead-branch",
    summary="A block of an `if` is never taken.",
    explanation="""
    Only written blocks count, and only in clusters that can run. Of dead blocks inside each other, the
    outermost is reported. To say that something cannot happen, write `assert` instead.
    """,
    bad="""
    model grades
    graded: signal
    cluster initialization when initialization { setalarm(graded, 1) }
    cluster grade when graded {
      let score = randint(0, 100)
      if score >= 50 {
        observe(passed, 1)
      } else if score >= 90 {
        observe(honours, 1)
      }
    }
    """,
    good="""
    model grades
    graded: signal
    cluster initialization when initialization { setalarm(graded, 1) }
    cluster grade when graded {
      let score = randint(0, 100)
      if score >= 90 {
        observe(honours, 1)
      } else if score >= 50 {
        observe(passed, 1)
      }
    }
    """,
    asks=_asks,
    reports=_reports,
    severity="warning",
)

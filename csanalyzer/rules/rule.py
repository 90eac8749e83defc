"""What a rule is, and the wording that all rules share."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from textwrap import dedent

from csanalyzer.analysis.questions import Conflict, Problem, Question
from csanalyzer.analysis.state import Analysis
from csanalyzer.analysis.witnesses import Shown, present
from csanalyzer.diagnostics import Diagnostic, Severity, Span
from csanalyzer.engine.faults import show_value
from csanalyzer.model.core import Model, is_irrational
from csanalyzer.syntax import tree as t


def _nothing(_: Analysis) -> tuple[()]:
    return ()


@dataclass(frozen=True)
class Rule:
    """A rule of `check`, with its manual page: a `bad` model that breaks it, and a `good` one that does not.

    `asks` gives the questions that it needs answered, and `reports` turns the answers into findings. `asks` is called
    for all rules before any `reports`, so that they share one analysis.
    """

    name: str
    summary: str
    explanation: str
    bad: str
    good: str
    asks: Callable[[Analysis], Iterable[Question]] = _nothing
    reports: Callable[[Analysis], Iterable[Diagnostic]] = _nothing
    severity: Severity = "error"

    def __post_init__(self) -> None:
        for part in ("explanation", "bad", "good"):
            object.__setattr__(self, part, dedent(getattr(self, part)).strip())


def undecided(analysis: Analysis, question: Question, doubt: Diagnostic) -> Diagnostic:
    """Returns `doubt`, which words an open question, as undecided and with a hint at what would help to answer it."""
    return replace(doubt, status="undecided", hint=_what_helps(analysis, question))


def _what_helps(analysis: Analysis, question: Question) -> str:
    model = analysis.model
    if unknown := analysis.evidence.needs_function.get(question):
        return f"it happens for some meanings of `{unknown[0]}`: give that function a body"
    helps = []
    if isinstance(question, Conflict) and len(question.clusters) == 2:
        helps.append(f"say which goes first with `priority {' > '.join(sorted(question.clusters))}` or the reverse")
    if bodiless := [name for name, function in model.functions.items() if function.body is None]:
        helps.append(f"give `{bodiless[0]}` a body")
    helps.append(
        "state an `invariant` that rules it out"
        + (" (products and powers are only bounded)" if _nonlinear(model) and not model.flows else "")
    )
    defaults = analysis.evidence.defaults or {}
    if free := [name for name in model.inputs if name not in analysis.pinned]:
        name = min(free, key=lambda one: type(defaults.get(one)) is not int)
        helps.append(f"pin an input with --set {name}={show_value(defaults[name]) if name in defaults else 'VALUE'}")
    return f"{', '.join(helps)}, or try a higher --effort"


def _nonlinear(model: Model) -> bool:
    """Does the model multiply unknowns, divide by one, or call an irrational function?"""

    def varies(expr: t.Expr) -> bool:
        return any(isinstance(node, t.Name | t.Old) and not t.is_name(node, "const") for node in t.walk(expr))

    return any(
        (isinstance(node, t.Product) and varies(node.right) and (node.op != "*" or varies(node.left)))
        or is_irrational(node)
        for node in model.nodes()
    )


def witnessed(
    analysis: Analysis, question: Question, doubt: Diagnostic, describe: Callable[[Shown], Diagnostic]
) -> Iterator[Diagnostic]:
    """Yields the finding that `describe` words if a run shows it, and nothing if it is proved absent.

    In any other case, even if a run was found but cannot be shown, it yields `doubt` as undecided.
    """
    answer = analysis.answer(question)
    if answer and (shown := present(analysis, question)):
        yield replace(describe(shown), status="witnessed", witness=shown.witness)
    elif answer is not False:
        yield undecided(analysis, question, doubt)


def quote(model: Model, span: Span) -> str:
    """Returns the source text of a span, in backticks."""
    line = model.source_line(span)
    return f"`{line[span.column - 1 : span.column - 1 + span.length].strip()}`"


def cluster_at(model: Model, span: Span) -> tuple[str, ...]:
    """Returns the names of the clusters that evaluate this place."""
    return tuple(
        name
        for name, cluster in model.clusters.items()
        if any(node.span == span for node in model.reach(cluster.guard, cluster.key, *cluster.binding, *cluster.body))
    )


def problem_reports(analysis: Analysis, rule: str, doubt: str, hint: str) -> Iterator[Diagnostic]:
    """Yields the findings of a rule that a run breaks at one place, such as `out-of-range`.

    `doubt` is the message for an open question, with a `{}` for the text at that place.
    """
    model = analysis.model
    for question in dict.fromkeys([*analysis.counterexamples_to(rule), *analysis.problems(rule)]):
        span = question.span or model.file.span
        message = doubt.format(quote(model, span) if question.span else "something in this model")

        def describe(shown: Shown, question: Problem = question, span: Span = span) -> Diagnostic:
            end = shown.ends[0]
            fault = end.fault if end.fault and (end.fault.rule, end.fault.span) == (rule, span) else None
            set_twice = next((one.signal for one in end.effect.bookings if one.span == span), "")
            text = fault.message if fault else f"`{set_twice}` is set while an equal alarm is still pending"
            return Diagnostic(rule, text, span, clusters=(end.step.cluster,), hint=hint)

        if analysis.answer(question) is not False:
            yield from witnessed(
                analysis, question, Diagnostic(rule, message, span, clusters=cluster_at(model, span)), describe
            )

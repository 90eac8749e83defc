"""Puts together what `info` says of a model, and decides whether its instants end and whether it is proper.

Why it is sound: both are put as questions to the analysis that `check` uses, so a "no" has a replayed witness and a
"yes" has a proof. For propriety, a copy of the model tests each delay that is not positive by its form, in an empty
`if` that changes no run. A delay can be 0 exactly if that branch can be taken.

Example: `setalarm(done, n - 1)` becomes `let delay = n - 1; if delay == 0 { }; setalarm(done, delay)`. With
`input n: pos int`, the run for n = 1 takes the branch, so the model is not proper. With `assume n > 1` it is.
"""

from collections.abc import Iterator

from csanalyzer.analysis.admission import NO_INPUTS
from csanalyzer.analysis.info.finiteness import LARGE_NET_DIVISOR, finiteness
from csanalyzer.analysis.info.growth import is_positive
from csanalyzer.analysis.info.outline import outline
from csanalyzer.analysis.info.result import Profile, Verdict, named
from csanalyzer.analysis.info.structure import parts, roles
from csanalyzer.analysis.portfolio import decide
from csanalyzer.analysis.questions import Branch, Question, ZenoRun
from csanalyzer.analysis.state import Analysis
from csanalyzer.analysis.strategies.states import by_exploration
from csanalyzer.analysis.witnesses import Shown, present
from csanalyzer.diagnostics import Span
from csanalyzer.engine.faults import show_value
from csanalyzer.frontend.loader import load_tree
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.model.core import does, subject
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import Fresh, words

_PROBE_LENGTH = 10**6  # added to the length of a span, to make one that no block of the model is likely to have


def profile_of(analysis: Analysis) -> Profile:
    """The model's profile. A "yes" becomes "undecided" if lowering left doubts, or no inputs are known to fit."""
    model, written = analysis.model, outline(analysis.model)
    clusters = [cluster for name, cluster in written.clusters.items() if name in model.clusters]
    kinds = ("determined", "contingent", "mixed")

    def unless_doubted(verdict: Verdict) -> Verdict:
        doubts = [NO_INPUTS] * (not analysis.has_inputs) + [doubt.message for doubt in model.doubts]
        return Verdict("undecided", doubts[0]) if doubts and verdict.answer == "yes" else verdict

    return Profile(
        name=model.name,
        path=model.path,
        clusters={kind: tuple(cluster.name for cluster in clusters if cluster.kind == kind) for kind in kinds},
        attributes=roles(written),
        flows=tuple(model.flows),
        parts=parts(written),
        instants_end=unless_doubted(_instants_end(analysis)),
        proper=unless_doubted(_propriety(analysis)),
        finite=unless_doubted(finiteness(analysis)),
    )


def _shown(analysis: Analysis, questions: list[Question]) -> Iterator[tuple[Question, Shown]]:
    """Yields each of the questions that has a witness fit to show, together with that witness."""
    return ((one, shown) for one in questions if analysis.answer(one) and (shown := present(analysis, one)))


def _instants_end(analysis: Analysis) -> Verdict:
    questions: list[Question] = [ZenoRun(), *analysis.problems("zero-time-loop")]
    if analysis.is_large_net:  # the whole portfolio would take minutes
        analysis.ask(questions)
        analysis.simulation.first_runs()
        by_exploration(analysis, analysis.budget.states // LARGE_NET_DIVISOR)
    else:
        decide(analysis, questions)
    for _, shown in _shown(analysis, [*questions, *analysis.counterexamples_to("zero-time-loop")]):
        run = shown.witness.runs[0]
        looping = named([*dict.fromkeys(step.cluster for step in run[shown.witness.loop or -1 :])])
        return Verdict("no", f"{looping} can go on for ever at time {show_value(run[-1].time)}", shown.witness)
    if all(analysis.answer(question) is False for question in questions):
        return Verdict("yes", "no loop of clusters, and no `while`, can go on for ever without time passing")
    return Verdict("undecided", "`check --select zero-time-loop --strict` names what is in doubt")


def _propriety(analysis: Analysis) -> Verdict:
    """Is no alarm ever set with delay 0?"""
    model = analysis.model
    settings = (node for node in model.nodes() if does(node, "set"))
    doubtful: dict[Span, str] = {
        node.span: subject(node).id
        for node in settings
        if subject(node).id not in model.generated and not is_positive(node.args[1])
    }
    if not doubtful:
        return Verdict("yes", "every delay is above 0 by its form")
    names = Fresh(words(model.file))

    def tested(node: t.Node) -> t.Node | tuple[t.Node, ...]:
        if not (does(node, "set") and node.span in doubtful):
            return node
        if subject(node).id in model.generated:
            return node
        delay = t.Name(names.fresh("delay"))
        test = t.If(t.Compare("==", delay, t.Literal(0, "0")), (), span=_beside(node.span))
        action = t.Action(node.verb, (node.args[0], delay, *node.args[2:]))
        return tuple(placed(stmt, node.span) for stmt in (t.Let(delay.id, node.args[1]), test, action))

    probed = load_tree(t.rewrite(model.file, tested), model.text, model.path)
    probe = Analysis(probed, analysis.pinned, analysis.budget)
    questions: dict[Question, Span] = {Branch(_beside(span)): span for span in doubtful}
    probe.simulation.first_runs()
    if not any(_shown(probe, list(questions))):
        decide(probe, questions)
    for question, shown in _shown(probe, list(questions)):
        span, cluster = questions[question], shown.ends[0].step.cluster
        return Verdict("no", f"`{cluster}` can set `{doubtful[span]}` with delay 0, in line {span.line}", shown.witness)
    for span in (span for question, span in questions.items() if probe.answer(question) is not False):
        return Verdict("undecided", f"the delay of `{doubtful[span]}` in line {span.line} may be 0")
    return Verdict("yes", "no run sets an alarm with delay 0")


def _beside(span: Span) -> Span:
    """Returns the span for the test of delay 0 that is put before the `setalarm` at `span`. A `Branch` asks by it."""
    return span._replace(length=span.length + _PROBE_LENGTH)

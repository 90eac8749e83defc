"""Strategies that go through the states of a model, or of an abstraction of it.

Why it is sound: each proves a question only after it has covered every state, of the model itself or of a model that
can do all that this one can. Of an abstraction, only "cannot happen" is believed.

Example: with `busy: bool` and `setalarm(done, negexp(1))` there are endlessly many due times, so `by_exploration`
never ends. `by_classes` keeps only the order of the due times, ends after a few classes, and so proves that `done`
never finds `busy` false.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, assert_never

from csanalyzer.analysis.questions import Branch, Conflict, Edge, Problem, Question, Runs, Stall, Stuck, ZenoRun
from csanalyzer.analysis.state import Analysis
from csanalyzer.diagnostics import Span
from csanalyzer.model.slicing import Slice, control_slice

if TYPE_CHECKING:
    from csanalyzer.analysis.classes.graph import ClassGraph
    from csanalyzer.analysis.search.exploration import Explorer

_HASTE = 10  # a net's work is divided by this if no witness is wanted, as most of it goes into finding runs
_SIZE_PER_STATE = 50  # in a model of this size a state counts as two, at twice the size as three, and so on
_FIRST_BATCH = 500  # states in the first batch; batches double, so exploration ends soon after its last answer
_STATES_PER_CLASS = 3  # a class holds a zone, and counts as this many states


def by_counting(analysis: Analysis, work: int) -> None:
    """Decide on the model's counters which clusters run, and in a net which can enable which."""
    asked = [one.cluster for one in analysis.open if isinstance(one, Runs)]
    edges = [one for one in analysis.open if isinstance(one, Edge)] if analysis.is_net else []
    if not (asked or edges):
        return
    reach = analysis.reach
    reach.decide(reach.transitions_of if edges else filter(reach.transitions_of.__contains__, asked), work)
    for name in reach.transitions_of:
        if (runs := reach.runs(name)) is False:
            analysis.proved.setdefault(Runs(name), "counting")
        elif runs:
            analysis.evidence.happened.add(Runs(name))
    analysis.proved.update((edge, "counting") for edge in edges if not reach.may_enable(edge.source, edge.target))
    if analysis.is_net and analysis.by_parts:
        # The rest stay undecided: the other strategies would only repeat this work, far more slowly.
        analysis.ask(one for one in analysis.open if not isinstance(one, Runs | Edge))


def as_a_net(analysis: Analysis, work: int) -> None:
    """Apply `by_counting` to a net. Its counters are exact, so they can also show that a cluster does run."""
    by_counting(analysis, work if analysis.wants_witnesses else work // _HASTE)


def by_exploration(analysis: Analysis, states: int) -> None:
    """Visit states, nearest first. Each is reached by a run, and if none is left, what was not seen cannot happen."""
    if not (work := states // (1 + analysis.size // _SIZE_PER_STATE)):
        return
    explorer = analysis.explorer
    while analysis.open and explorer.queue and explorer.work < work:
        explorer.explore(min(work, 2 * explorer.work + _FIRST_BATCH), analysis.budget.states)
    if not explorer.finished:
        return
    analysis.finished_explorer = explorer
    model, unseen = analysis.model, set[Span | None]()
    # What a report makes of a statistic depends on the past, which states do not hold.
    if model.reports_history:
        unseen = {None, *(node.span for node in model.reach(*model.reports))}
    for question in analysis.open:
        if _would_have_seen(analysis, explorer, question, unseen):
            analysis.proved[question] = "exploration"
    analysis.reasoner.reconsider()


def _would_have_seen(analysis: Analysis, explorer: Explorer, question: Question, unseen: set[Span | None]) -> bool:
    """Would the finished exploration have shown what the question asks about, if it could happen?

    `unseen` holds the places whose faults an exploration can miss.
    """
    match question:
        case Runs() | Branch() | Edge() | Stall() | ZenoRun():
            return True
        case Conflict():
            return explorer.orders_complete
        case Problem():
            anywhere = question.span is None
            return question.span not in unseen and not (anywhere and analysis.counterexamples_to(question.rule))
        case Stuck():
            return analysis.stuck_search(question.live).all_states(explorer)
        case _:
            assert_never(question)


def by_classes(analysis: Analysis, _: int) -> None:
    """Explore the state classes of the part that controls the model. What they never show cannot happen."""
    from csanalyzer.analysis.classes.graph import covers

    sliced = control_slice(analysis.model, keep_stops=False)
    if any(covers(sliced, question) for question in analysis.open):
        graph = class_graph(analysis, sliced)
        for question in analysis.open if graph.complete else ():
            if covers(sliced, question) and question not in graph.seen:
                analysis.proved[question] = "exploration"
                analysis.reasoner.reconsider()


def class_graph(analysis: Analysis, sliced: Slice) -> ClassGraph:
    """Returns the state classes of a slice for all inputs, `complete` only if inputs and classes were few enough."""
    from csanalyzer.analysis.classes.graph import ClassGraph

    graph = ClassGraph(sliced, analysis.budget.states // _STATES_PER_CLASS)
    inputs, complete = analysis.list_inputs(sliced.inputs)
    if complete and analysis.budget.states:
        graph.explore(inputs)
    return graph

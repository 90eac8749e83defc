"""The strategy that proves `live` declarations: from every settled state, the cluster can run again.

It works on the model without its stop clusters, as `live` is defined, and has two proofs: a search of the state classes
for a state from which the cluster is out of reach, and an argument by invariants for models of any size.

Why it is sound: both proofs take for granted that nothing ends a run or holds the clock before the cluster gets its
turn. So every fault and every Zeno run must be ruled out too, by the classes or by invariants.

Example: `arrive` sets its own alarm, so it runs again and again, and each time it makes `waiting > 0`, which is the
condition of `serve`. That proves `live serve`, once no step can fault.
"""

from collections.abc import Iterable

from csanalyzer.analysis.questions import FAULTS, Method, Question, Stuck, ZenoRun
from csanalyzer.analysis.state import Analysis
from csanalyzer.analysis.strategies import induction
from csanalyzer.analysis.strategies.states import class_graph

_ALLOWANCE = 8  # the proof of one declaration may cost so many times the limit for one query
_SIZE_PER_QUERY = 4  # a large model gets that limit once more for so many clusters, as the argument must cross it


def by_progress(analysis: Analysis, _: int) -> None:
    """Try to prove each `live` declaration that is still open."""
    for question in analysis.open:
        if isinstance(question, Stuck) and (method := _proves_live(analysis, question.live)):
            analysis.proved[question] = method


def _proves_live(analysis: Analysis, live: int) -> Method | None:
    from csanalyzer.analysis.classes.graph import covers
    from csanalyzer.analysis.classes.liveness import always_live
    from csanalyzer.proof.termination.progress import Progress

    search = analysis.stuck_search(live)
    endless = analysis if search.model is analysis.model else Analysis(search.model, analysis.pinned, analysis.budget)
    if endless.by_parts and not analysis.by_parts and induction.affordable(endless):
        induction.as_a_whole(endless, 0)
    faults: list[Question] = [one for rule in FAULTS for one in endless.problems(rule)]
    graph = None if endless.by_parts else class_graph(analysis, search.sliced)
    fair = graph and graph.complete and ZenoRun() not in graph.seen and always_live(graph, search.live)
    if fair and _ruled_out(endless, (one for one in faults if not covers(search.sliced, one))):
        return "exploration"
    if endless.proofs and _ruled_out(endless, [*faults, ZenoRun()]):
        prover = endless.proofs.prover
        with prover.session.allowance(_ALLOWANCE + (analysis.size // _SIZE_PER_QUERY if endless.by_parts else 0)):
            if Progress(prover, search.model.lives[search.live]).proved():
                return "invariants"
    return None


def _ruled_out(analysis: Analysis, questions: Iterable[Question]) -> bool:
    """Do invariants rule out all the questions? Invariants on due times are inferred only once the others fail."""
    for question in questions:
        if not (analysis.proofs and analysis.proofs.never(question)):
            analysis.infer_timed()
            if not (analysis.proofs and analysis.proofs.never(question)):
                return False
    return True

"""The strategy that makes a question as hard as what it depends on, whatever else the model holds.

A large model is proved part by part, without time and priorities. For a question that this leaves open, the clusters on
which it depends are taken as a model of their own (`model.influence`). If that model is small, it gets every strategy.

Why it is sound: each run of the model, less the steps outside a cone, is a run of the cone. So a cluster, branch, edge
or fault that the cone rules out is ruled out for the model, provided that the cone has every cluster which evaluates
that place. Whether an order matters also depends on who looks on, so of a pair only "never tie" is taken over. A stall,
a Zeno run and a `live` depend on the whole model, and are not asked. A run of the cone is no witness, and is not used.

Example: `check` falls due 2 after `open` and `close` 3 after it, and `check` asserts that the door is open. The proof
needs due times. Beside 200 other clusters that never touch the door, the cone of the assertion is these three and the
initialization, and invariants on their due times prove it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import assert_never

from csanalyzer.analysis.questions import Branch, Conflict, Edge, Problem, Question, Runs, Stall, Stuck, ZenoRun
from csanalyzer.analysis.state import Analysis
from csanalyzer.analysis.strategies.induction import rule_out
from csanalyzer.diagnostics import Span
from csanalyzer.model import size
from csanalyzer.model.core import Model
from csanalyzer.model.influence import Cones
from csanalyzer.proof.errors import TooLarge
from csanalyzer.syntax import tree as t

Decide = Callable[[Analysis, Iterable[Question]], None]


def by_cones(analysis: Analysis, _: int, *, decide: Decide) -> None:
    """`decide` answers questions about a small model."""
    cones = ConeProofs(analysis, decide)
    if cones.settle(analysis.open):  # proofs about orders and loops rest on these answers
        analysis.reasoner.reconsider()
        rule_out(analysis, analysis.open, "invariants")
    # The question about all distant pairs of alarms is given up at one pair, whose cone may show that it never ties.
    rest = Conflict(frozenset(), True)
    while rest in analysis.open and (proofs := analysis.reasoner.proofs) and (pair := proofs.doubted.get(True)):
        if analysis.answer(pair) is not None or not cones.settle([pair]):
            break
        proofs.forget(rest)
        rule_out(analysis, [rest], "invariants")


class ConeProofs:
    """Analyses the cones of questions, each cone once. Together they may have about as many clusters as the model."""

    def __init__(self, analysis: Analysis, decide: Decide, most: int | None = None) -> None:
        """A cone counts as small up to `most` clusters, by default as a model does."""
        self.analysis = analysis
        self.decide = decide
        self.most = size.LARGE if most is None else most
        self.cones = Cones(analysis.model)
        self.places = _Places(analysis.model)
        self._analysed: dict[frozenset[str], Analysis] = {}
        self._clusters_left = analysis.size + analysis.budget.whole

    def settle(self, questions: Iterable[Question]) -> bool:
        """Record each question that its cone rules out. True if there was one."""
        found = [(cone, one) for one in questions if (cone := self.cone_of(one))]
        by_cone = defaultdict[frozenset[str], list[Question]](list)
        for cone, question in sorted(found, key=lambda pair: -len(pair[0])):
            by_cone[next((other for other in (*self._analysed, *by_cone) if cone <= other), cone)].append(question)
        before = len(self.analysis.proved)
        for cone, asked in by_cone.items():
            with suppress(TooLarge):
                if part := self._analysis_of(cone):
                    self.analysis.proved.update((question, "cone") for question in self._ruled_out(part, asked))
        return len(self.analysis.proved) > before

    def cone_of(self, question: Question) -> frozenset[str] | None:
        """None if the question depends on too much, or on the whole model."""
        match question:
            case Runs():
                return self.cones.of([question.cluster], (), self.most)
            case Edge():
                return self.cones.of([question.source, question.target], (), self.most)
            case Conflict():
                return self.cones.of(question.clusters, (), self.most) if question.clusters else None
            case Branch() | Problem():
                return self._cone_of_place(question)
            case Stall() | ZenoRun() | Stuck():
                return None
            case _:
                assert_never(question)

    def _cone_of_place(self, question: Branch | Problem) -> frozenset[str] | None:
        span, places, model = question.span, self.places, self.analysis.model
        if span is None or span in places.in_reports or not (places.clusters[span] or places.invariants[span]):
            return None
        clusters = list(places.clusters[span])
        if isinstance(question, Problem) and question.rule == "duplicate-alarm":
            # An alarm is pending only for a cluster that waits on it.
            signals = {signal for name in clusters for signal in self.analysis.interactions.effects[name].sets}
            clusters += (waiter.name for signal in signals for waiter in model.waiters[signal])
        return self.cones.of(clusters, places.invariants[span], self.most)

    def _analysis_of(self, cone: frozenset[str]) -> Analysis | None:
        if cone not in self._analysed and len(cone) <= self._clusters_left:
            self._clusters_left -= len(cone)
            whole = self.analysis
            self._analysed[cone] = Analysis(self.cones.submodel(cone), whole.pinned, whole.budget)
        part = self._analysed.get(cone)
        return part if part and not part.by_parts else None

    def _ruled_out(self, part: Analysis, questions: list[Question]) -> Iterator[Question]:
        single = [one for one in questions if not isinstance(one, Conflict)]
        self.decide(part, single)
        yield from (one for one in single if part.answer(one) is False)
        for pair in (one for one in questions if isinstance(one, Conflict)):
            part.infer_timed()
            if part.reasoner.never_tie(pair):
                yield pair


class _Places:
    """Who evaluates each place in the text. A function's body belongs to all that call it."""

    def __init__(self, model: Model) -> None:
        self.clusters = defaultdict[Span, list[str]](list)
        self.invariants = defaultdict[Span, list[t.Invariant]](list)
        for name, cluster in model.clusters.items():
            for span in _spans(model, cluster.guard, cluster.key, *cluster.binding, *cluster.body):
                self.clusters[span].append(name)
        for invariant in model.invariants:
            for span in _spans(model, invariant):
                self.invariants[span].append(invariant)
        self.in_reports = _spans(model, *model.reports, *model.lives)  # which no cone has


def _spans(model: Model, *roots: t.Node | None) -> set[Span]:
    nodes = list(model.reach(*roots))
    return {node.span for node in nodes} | {one.else_span for one in nodes if isinstance(one, t.If) and one.else_span}

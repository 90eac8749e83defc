"""Asks each means of proof alone about what runs have shown to happen.

`check` never does, as a witness settles a question first. So a wrong proof could hide behind the searches.

python -m tests.campaigns.provers --seeds 0:100
"""

import sys
from contextlib import suppress
from functools import cached_property
from random import Random

from csanalyzer.analysis.portfolio import decide
from csanalyzer.analysis.questions import Conflict, Edge, Problem, Runs, Stuck
from csanalyzer.analysis.state import Analysis
from csanalyzer.analysis.strategies import induction, states
from csanalyzer.analysis.strategies.cones import ConeProofs
from csanalyzer.analysis.strategies.progress import by_progress
from csanalyzer.proof.errors import TooLarge
from csanalyzer.proof.invariants.samples import readable, sample_of, truth_in
from tests.campaigns.claims.orders import contradicted_origins
from tests.campaigns.driver import Campaign, main
from tests.campaigns.observations import BUDGET, Subject
from tests.oracle.product import as_if_large

_STATES_READ = 150


class Blind(Analysis):
    """Takes no run for an answer. It sees few states, so its candidate invariants are bold and fall to the solver."""

    def __init__(self, seen):
        super().__init__(seen.model, seen.pins, BUDGET)
        self.seen = seen
        self.simulation.run_many(40, 10)
        self.simulation.begun = True

    def answer(self, question):
        return False if question in self.proved else None

    def ruled_out(self, questions, strategy, work=0):
        """The questions that one strategy of the portfolio rules out."""
        self.ask(questions)
        with suppress(TooLarge):
            strategy(self, work)
        return [question for question in questions if question in self.proved]

    def wrong_proofs(self, means, strategy, tested):
        """Of all that happened. A pair is asked about alone only where no continuation brings its orders together."""
        facts = [fact for fact in self.seen.all_facts if not isinstance(fact, Conflict | Stuck)]
        facts += dict.fromkeys(tie.pair for tie in self.seen.ties if tie.part)
        tested.update(f"{means}: {type(fact).__name__}" for fact in facts)
        yield from (f"rules out {fact}" for fact in self.ruled_out(facts, strategy))

    def wrong_about_orders(self, means, method, tested):
        """If orders end differently, not every pair is harmless."""
        conflicts = [fact for fact in self.seen.facts if isinstance(fact, Conflict)]
        if conflicts and not any(tie.part and tie.pair in self.interactions.rivals() for tie in self.seen.ties):
            tested[f"{means}: all pairs"] += 1
            rivals = sorted(self.interactions.rivals(), key=lambda pair: pair not in conflicts)
            if all(self.ruled_out([pair], lambda *_: induction.rule_out(self, self.open, method)) for pair in rivals):
                yield f"calls every pair harmless, despite {conflicts[0]}"

    def broken_invariants(self, means, tested):
        points = [pair for pair in self.seen.points if pair[1].ended in (None, "exhausted")]
        points = [(stepper, point) for stepper, point in points if not (stepper.exact.rounded or stepper.interpreted)]
        if not (self.prover and points):
            return
        points = Random(0).sample(points, min(len(points), _STATES_READ))
        states = [sample_of(self.prover.system.cells, stepper.inputs, point) for stepper, point in points]
        for invariant in (one for one in self.prover.invariants if readable(one.fact)):
            tested[f"{means}: inferred invariants"] += 1
            if False in truth_in(invariant.fact, states):
                yield f"a run breaks the invariant {invariant.text}"


class ProverSubject(Subject):
    @cached_property
    def blind(self):
        """Shared, as in the portfolio: each of the solver's means builds on the invariants of those before."""
        return Blind(self.either) if self.either.runs else None


def counting(subject, tested):
    for seen in (seen for seen in subject.both if seen.runs):
        blind = Blind(seen)
        facts = [fact for fact in seen.facts if isinstance(fact, Runs | Edge if blind.is_net else Runs)]
        tested["counting"] += len(facts)
        for fact in blind.ruled_out(facts, states.by_counting, BUDGET.counting // 100):
            yield f"rules out {fact}"


def exploration(subject, tested):
    """If it gets to the end, it has seen all that runs have."""
    for seen in (seen for seen in subject.both if seen.runs):
        analysis = Analysis(seen.model, seen.pins, BUDGET)
        if not analysis.may_be_finite:
            continue
        # With a question that stays open, it goes on to the last state.
        facts = [*seen.all_facts, Runs("")]
        analysis.ask(facts)
        analysis.simulation.compares_orders = True
        states.by_exploration(analysis, BUDGET.states // 3)
        if analysis.finished_explorer:
            tested["exploration"] += len(seen.all_facts)
            some_pair = any(isinstance(one, Conflict) for one in analysis.evidence.counterexamples)
            for fact in seen.all_facts:
                if analysis.answer(fact) is False and not (isinstance(fact, Conflict) and some_pair):
                    yield f"rules out {fact}"


def invariants(subject, tested):
    if blind := subject.blind:
        yield from blind.wrong_proofs("invariants", induction.by_invariants, tested)
        yield from blind.wrong_about_orders("invariants", "invariants", tested)
        yield from blind.broken_invariants("invariants", tested)


def timing(subject, tested):
    if blind := subject.blind:
        yield from blind.wrong_proofs("timing", induction.by_timing, tested)
        yield from blind.wrong_about_orders("timing", "timing", tested)
        yield from blind.broken_invariants("timing", tested)
        with suppress(TooLarge):
            if blind.seen.coinciding() and blind.proofs:
                yield from contradicted_origins(blind.proofs.origins, blind.seen, tested)


def progress(subject, tested):
    """By state classes and by the solver, for a cluster that was seen to be stuck."""
    for seen in subject.both if subject.model.lives else ():
        if stuck := [fact for fact in seen.all_facts if isinstance(fact, Stuck)]:
            blind = subject.blind if seen is subject.either else Blind(seen)
            tested["progress"] += len(stuck)
            yield from (f"rules out {fact}" for fact in blind.ruled_out(stuck, by_progress))


def spacer(subject, tested):
    """It is costly, so it gets one question: a fault if there is one, and if possible what few runs do not show."""
    if blind := subject.blind:
        facts = [fact for fact in blind.seen.facts if not isinstance(fact, Conflict) and fact not in blind.proved]
        facts.sort(key=lambda fact: (fact in blind.evidence.counterexamples, not isinstance(fact, Problem)))
        tested["Spacer"] += len(facts[:1])
        yield from (f"rules out {fact}" for fact in blind.ruled_out(facts[:1], induction.by_spacer))


def large(subject, tested):
    """The means for large models, forced on a small one."""
    seen = subject.either
    if not seen.runs:
        return
    stuck = [fact for fact in seen.all_facts if isinstance(fact, Stuck)]
    with as_if_large():
        blind = Blind(seen)
        with suppress(TooLarge):
            blind.reasoner.infer("laws")
        yield from blind.wrong_proofs("large", induction.by_invariants, tested)
        yield from blind.wrong_about_orders("large", "invariants", tested)
        yield from blind.broken_invariants("large", tested)
        tested["large: Stuck"] += len(stuck)
        yield from (f"rules out {fact}" for fact in blind.ruled_out(stuck, by_progress))


def cones(subject, tested):
    """Each question in its cone of influence, where that leaves some cluster out. Every tie that was seen counts."""
    seen = subject.either
    if not seen.runs:
        return
    facts = [fact for fact in seen.facts if not isinstance(fact, Conflict)]
    facts += dict.fromkeys(tie.pair for tie in seen.ties)
    for fact in facts:
        blind = Blind(seen)
        proofs = ConeProofs(blind, decide, most=len(seen.model.clusters) - 1)
        if proofs.cone_of(fact):
            tested[f"cones: {type(fact).__name__}"] += 1
            if proofs.settle([fact]):
                yield f"rules out {fact}"


_TRIALS = (counting, exploration, invariants, timing, progress, spacer, large, cones)
CAMPAIGN = Campaign("provers", {trial.__name__: trial for trial in _TRIALS}, ProverSubject)

if __name__ == "__main__":
    sys.exit(main(CAMPAIGN))

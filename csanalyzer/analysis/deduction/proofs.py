"""The proof for each kind of question, from the invariants known so far.

Most questions are a list of formulas, from `proof.obligations`, that must all be impossible. A Zeno run is ruled out by
a ranking argument. A pair of clusters is harmless if one of these holds, tried in this order:

1. Their alarms never fall due together, as they count from different continuous draws (`confluence.origins`).
2. They are independent (`interactions`), or two instances that each keep to their own index (`copies`).
3. The invariants rule out that both could go next.
4. Both orders can go on to the same state (`confluence.joins`).

Why it is sound: each of these shows local confluence, which makes all orders of an instant end alike. Where two orders
need more than a step each to meet, that also takes instants to end, by Newman's lemma, so this is proved first.

Example: `arrive` does `waiting += 1` and `leave` does `waiting -= 1`, and their alarms can tie. They share an
attribute, so 2 fails. But either order leaves `waiting` as it was, so 4 holds, if the invariants show that `leave`
never finds it at 0.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property

from csanalyzer.analysis.deduction.copies import keep_apart
from csanalyzer.analysis.interactions import Interactions
from csanalyzer.analysis.questions import Branch, Conflict, Edge, Problem, Question, Runs, Stall, ZenoRun
from csanalyzer.proof.confluence.joins import Joiner
from csanalyzer.proof.confluence.origins import Origins
from csanalyzer.proof.confluence.persistence import commute_freely
from csanalyzer.proof.encoding.cells import NOW
from csanalyzer.proof.encoding.evaluation import Hazard
from csanalyzer.proof.encoding.slopes import draws_in
from csanalyzer.proof.encoding.system import SystemAction
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.obligations import Goal, Obligations
from csanalyzer.proof.smt.terms import ZERO, and_, le
from csanalyzer.proof.termination.ranking import Cause, unending

# `_is_persistent` is tried only if so many alarms are set without a draw. With fewer, going through the pairs that may
# tie is the cheaper proof.
_MANY_STEADY = 8
# A proof that spans a large model may cost so many times the limit for one query (`Budget.query`), and that limit once
# more for every few clusters.
_SPANNING_ALLOWANCE, _CLUSTERS_PER_QUERY = 8, 4
_JOIN_DISTANCE = 2  # in a large model, two orders must meet again by clusters at most so many edges away


class Proofs:
    """Tries to rule questions out, and remembers each result.

    `settled` gives the answers that are known already: True for "happens", False for "cannot".

    Proofs that follow an instant through further alarms are costly, and wait until `persistent` is set.
    """

    def __init__(
        self, obligations: Obligations, interactions: Interactions, settled: Callable[[Question], bool | None]
    ) -> None:
        self.obligations = obligations
        self.prover: Prover = obligations.prover
        self.model = self.prover.model
        self.interactions = interactions
        self.settled = settled
        self.persistent = False
        self._never: dict[Question, bool] = {}
        self._sudden: dict[Edge, bool] = {}
        # For each value of `timed`, the pair at which the proof for all remaining pairs of a large model failed.
        self.doubted: dict[bool, Conflict] = {}

    def goals(self, question: Question) -> list[Goal] | None:
        """Formulas that rule the question out if all are impossible, or None if it needs another kind of proof."""
        obligations = self.obligations
        match question:
            case Runs():
                return obligations.runs(question.cluster)
            case Branch():
                return obligations.branches[question.span]
            case Problem(span=span) if span and question.rule != "zero-time-loop":
                return obligations.problems.get((question.rule, span), [])
            case Stall():
                return obligations.stall
            case Edge():
                ask = obligations.enables if question.kind == "instant" else obligations.sets_alarm
                return [ask(question.source, self.model.clusters[question.target])]
            case Conflict() if question.clusters:
                found = obligations.tie(*self._actions(question))
                return [(found.path_condition, found.goal)]
        return None

    def never(self, question: Question) -> bool:
        """True if it is proved that this cannot happen. False means only that there is no proof."""
        if (known := self.settled(question)) is not None:
            return not known
        if question not in self._never:
            self._never[question] = self._prove(question)
        return self._never[question]

    def forget(self, question: Question) -> None:
        """Forget the result for this question, so that its proof is tried again."""
        self._never.pop(question, None)

    def _prove(self, question: Question) -> bool:
        match question:
            case ZenoRun():
                return not self.unending
            case Problem(rule="zero-time-loop", span=span) if span:
                return all(
                    any(self.prover.refutes(*goal) for goal in doubts) for doubts in self.obligations.loops[span]
                )
            case Conflict() if not question.clusters:
                with self._for_all_parts():
                    return self._rest_agree(question.timed)
            case Conflict():
                return self._orders_agree(question)
        goals = self.goals(question)
        return goals is not None and all(self._refuted(goal) for goal in goals)

    def _refuted(self, goal: Goal) -> bool:
        dead = goal[0] in self._acting and self.settled(Runs(self._acting[goal[0]])) is False
        return dead or self.prover.refutes(*goal) or self.prover.refutes_by_last_step(*goal)

    @cached_property
    def _acting(self) -> dict[object, str]:
        return {self.obligations.acting(name): name for name in self.model.clusters}

    def possible(self, edge: Edge) -> bool:
        return not self.never(edge)

    def sudden(self, edge: Edge) -> bool:
        """May the edge's alarm fall due in the instant that sets it?"""
        if edge not in self._sudden:
            goal = self.obligations.sets_alarm(edge.source, self.model.clusters[edge.target], at_once=True)
            self._sudden[edge] = not self._refuted(goal)
        return self._sudden[edge]

    @cached_property
    def unending(self) -> list[str]:
        """The clusters that may set each other off for ever within an instant. With none, every instant ends."""
        with self._for_all_parts():
            return unending(self.prover, self._causes())

    def _for_all_parts(self) -> AbstractContextManager[None]:
        """Returns a context that gives a proof its own budget, as it spans a large model and serves many questions."""
        queries = _SPANNING_ALLOWANCE + len(self.model.clusters) // _CLUSTERS_PER_QUERY
        return self.prover.session.own_allowance(queries) if self.prover.local else nullcontext()

    def _causes(self) -> list[Cause]:
        """Each way in which a step can make another follow in the same instant."""
        causes = []
        for edge in self.interactions.all_edges():
            if edge.source == self.model.initialization.name:
                continue
            step, target = self.obligations.acting(edge.source), self.model.clusters[edge.target]
            if edge.kind == "instant" and target.kind == "contingent" and self.possible(edge):
                causes.append(Cause(step, edge.target, self.obligations.enables(edge.source, target)[1]))
            elif edge.kind == "delayed" and self.sudden(edge):
                when = self.obligations.sets_alarm(edge.source, target, at_once=True)[1]
                causes.append(Cause(step, edge.target, and_(when, step.outcome.reach)))
        return causes

    @cached_property
    def origins(self) -> Origins:
        edges = self.interactions.edges
        with self._for_all_parts():
            instant = {
                name: [e.target for e in edges[name] if e.kind == "instant" and self.possible(e)] for name in edges
            }
            return Origins(self.prover, instant)

    @cached_property
    def _steady(self) -> int:
        """How many alarms are set without a draw."""
        return sum(not draws_in(one.delay) for step in self.prover.transitions for one in step.outcome.settings)

    @cached_property
    def _watchful(self) -> bool:
        """Might a fault happen between two steps? Then the states that two orders pass through matter too."""
        return not all(self.never(Problem(*place)) for place in self.obligations.between_steps)

    def _actions(self, conflict: Conflict) -> tuple[SystemAction, SystemAction]:
        a, b = (SystemAction(self.model.clusters[pick(conflict.clusters)], conflict.timed) for pick in (min, max))
        return a, b

    @cached_property
    def _loops_end(self) -> bool:
        return all(self.never(Problem("zero-time-loop", span)) for span in self.obligations.loops)

    def _rest_agree(self, timed: bool) -> bool:
        """Is it proved for a large model that the order is harmless in each pair without a question of its own?"""
        links = self.interactions
        if self._is_calm and (self._is_persistent() if timed else self.never(ZenoRun()) or not self.model.has_stop):
            return True
        if self.prover.local and not timed:
            return False  # nearly all pairs of a large model are left, which are too many to try one by one
        rivals = links.all_rivals(False)
        if timed:
            tying = (
                pair for pair in self.origins.tying() if links.unranked(*map(self.model.clusters.__getitem__, pair))
            )
            rivals = (Conflict(frozenset(pair), True) for pair in tying)
        rest = dict.fromkeys(one for one in rivals if one not in links.near_rivals)
        if any(map(self.settled, rest)):
            return False  # one of the pairs is a finding, and the others can wait until it is mended
        for conflict in rest:
            if not self.never(conflict):
                self.doubted[timed] = conflict
                return False
        return True

    @cached_property
    def _is_calm(self) -> bool:
        """Is it proved that nothing faults and that every `while` ends, and does no cluster outrank a stop cluster?"""
        faults = (Problem(*place) for place in self.obligations.problems if place[0] != "duplicate-alarm")
        return not self.interactions.stop_can_wait and self._loops_end and all(map(self.never, faults))

    def _is_persistent(self) -> bool:
        """Does each step commute with its neighbours, and never disable them? Then all orders of a run end alike.

        This proof is tried only in a large model in which many alarms could tie, as with constant delays.
        """
        model, links, system = self.model, self.interactions, self.prover.system
        if not self.prover.local or self._steady < _MANY_STEADY or self.obligations.loops:
            return False
        stoppers = [cluster for cluster in model.clusters.values() if cluster.stops]
        deciding = [model.clusters[name] for name in links.seen_at_stop if not model.clusters[name].stops]
        # At most one cluster may stop the run, and one other have a say in that. The steps of a cluster without
        # parameters come in one order, so then every run stops after the same step.
        ordered = len(stoppers) <= 1 and len(deciding) <= 1 and not any(one.params for one in (*stoppers, *deciding))
        if model.has_stop and not (ordered and all(stopper.kind == "contingent" for stopper in stoppers)):
            return False
        if any(cluster.kind == "mixed" for cluster in model.timed):
            return False
        actions = {action.cluster.name: action for action in system.actions if not action.cluster.stops}
        pairs = ((actions[a], actions[b]) for a, b in links.neighbours(totals=True) if a in actions and b in actions)
        return all(commute_freely(self.prover, a, b) for a, b in pairs if a != b or a.cluster.params)

    def never_tie(self, conflict: Conflict) -> bool:
        """Is it proved that the two can never both go next?"""
        a, b = self._actions(conflict)
        return (conflict.timed and not self.origins.may_tie(a.cluster.name, b.cluster.name)) or self._exclusive(a, b)

    def _exclusive(self, a: SystemAction, b: SystemAction) -> bool:
        """Do the invariants rule out that both could go next?

        For two alarms whose origins allow a tie only at time 0, only that time is looked at.
        """
        found = self.obligations.tie(a, b)
        early = a.timed and not self.origins.may_tie(a.cluster.name, b.cluster.name, after_start=True)
        goal = found.goal & le(found.state.store.read(NOW), ZERO) if early else found.goal
        return self._refuted((found.path_condition, goal))

    def _orders_agree(self, conflict: Conflict) -> bool:
        a, b = self._actions(conflict)
        if conflict.timed and not self.origins.may_tie(a.cluster.name, b.cluster.name):
            return True
        if not self._watchful and self.interactions.independent(
            a.cluster, b.cluster, a.timed, self.possible, self.sudden
        ):
            return True
        alone = a == b and not a.timed and not self._watchful
        if alone and keep_apart(a.cluster, self.interactions, self.possible, lambda: self.never(ZenoRun())):
            return True
        if self._exclusive(a, b):
            return True

        def can_happen(hazard: Hazard) -> bool:
            return not self.never(Problem(hazard.rule, hazard.span))

        if not self._loops_end:
            return False
        joiner = Joiner(self.prover, self.obligations.tie(a, b), can_happen, self._watchful)
        if joiner.commute():
            return True
        if not self.never(ZenoRun()):
            return False
        actions = self._within_reach(a, b)
        if joiner.commute_or_stop() or joiner.join(actions, []):
            return True
        if not self.persistent:
            return False
        sudden = {edge.target for edge in self.interactions.all_edges() if edge.kind == "delayed" and self.sudden(edge)}
        alarms = [action for action in self.prover.system.actions if action.timed]
        quick = [action for action in alarms if action.cluster.name in sudden]
        return (bool(quick) and joiner.join(actions, quick)) or (quick != alarms and joiner.join(actions, alarms))

    def _within_reach(self, a: SystemAction, b: SystemAction) -> list[SystemAction]:
        """Returns the steps by which two orders may meet again: all, or in a large model those near `a` and `b`."""
        system, near = self.prover.system, {a.cluster.name, b.cluster.name}
        if not self.prover.local:
            return system.actions
        for _ in range(_JOIN_DISTANCE):
            near |= {edge.target for name in near for edge in self.interactions.edges[name] if edge.kind == "instant"}
        return system.actions_of(near, False)

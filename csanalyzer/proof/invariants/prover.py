"""Proves that something cannot happen in any reachable state or step of a model, from invariants that it infers.

The caller has invariants inferred in stages, from the cheap to the costly, and asks `Prover.refutes` in between. A goal
is a formula about the *unknown state*, which stands for any reachable one, or about a step from it.

Why it is sound: a query assumes only the restrictions on the inputs, the axioms of the encoding, the goal's own path
condition, and invariants that Houdini has proved, each stage with the help of those before. A query about
initialization assumes no invariant and no axiom, as there is no state before it.

Example: for

    cluster arrive when arrival { insert(line, now)  waiting += 1  setalarm(arrival, negexp(1)) }
    cluster serve when waiting > 0 { remove(line)  waiting -= 1 }

the goal "`serve` finds `line` empty" is possible at first. After `infer` it is refuted, and `reasons` names the
invariant that relates `waiting` to `length(line)`.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from csanalyzer.engine.stepper import State
from csanalyzer.model.core import Model
from csanalyzer.proof.encoding.cells import Store
from csanalyzer.proof.encoding.state import SymbolicState
from csanalyzer.proof.encoding.system import System
from csanalyzer.proof.encoding.transitions import PathCondition, transitions
from csanalyzer.proof.invariants.candidates import Bound, Candidate, UnitClause
from csanalyzer.proof.invariants.contents import item_bounds
from csanalyzer.proof.invariants.houdini import inductive
from csanalyzer.proof.invariants.local_mining import LocalMiner
from csanalyzer.proof.invariants.mining import Miner
from csanalyzer.proof.invariants.samples import sample_of
from csanalyzer.proof.invariants.timing import timed_candidates
from csanalyzer.proof.invariants.vocabulary import Vocabulary
from csanalyzer.proof.smt.cone import SETTLED, SOUND, FactIndex
from csanalyzer.proof.smt.solver import Answer, Session, Solver
from csanalyzer.proof.smt.terms import FALSE, TRUE, Term, and_, const, or_
from csanalyzer.proof.smt.values import concrete, equal, flat

# A local prover indexes a path condition with more facts than this, so that a query takes only the facts near it.
_FEW_FACTS = 40
# The most queries that `_informative` spends on finding the candidates that the types imply. If that is too few, all
# candidates are kept.
_SIFTINGS = 150
_MOST_SIFTED = 3_000  # with more candidates `_informative` is skipped, as each of its queries evaluates them all
# The budget of one run of Houdini, in multiples of the limit for one query. It is tuned, trading invariants found
# against time.
_BASE_ALLOWANCE = 20
_ALLOWANCE_PER_STEP = 2  # that budget grows by this much for each transition, as each must keep every candidate
# Sets of reasons are compared by the length of their texts. Each reason counts this many characters more, so that one
# reason is preferred to two short ones.
_REASON_OVERHEAD = 20
# Reasons are sought among all facts, then among those of at most so many characters, which read better.
_REASON_LENGTHS = (10**6, 60, 30)


class Prover:
    """The transitions of one model, the invariants proved so far, and queries that use them.

    `invariants` hold after every step that neither stops nor faults. `limit` bounds one query, in Z3's resource units,
    and `queries` is how many one run of Houdini may make for each transition. Building a prover may raise `TooLarge`.

    A `local` prover answers each question from the facts near it, so its cost follows the size of the model. Its
    invariants hold whatever the order of the steps, even if an alarm is taken before the state settles.
    """

    def __init__(
        self, model: Model, pinned: Mapping[str, Any], limit: int, queries: int, *, local: bool = False
    ) -> None:
        self.model = model
        self.local = local
        self.system = System(model, pinned, local=local)
        self.session = Session(limit, shared=local)
        self.transitions = transitions(self.system)
        self.invariants: list[Candidate] = []
        self.facts: list[Term] = []  # the invariants as formulas, joined under one quantifier for each range
        self._queries = queries
        self._solvers: dict[PathCondition, Solver] = {}
        self._indexed_facts: dict[PathCondition, FactIndex] = {}
        self._learnt = self._indexed(())
        self._texts: dict[Term, str] = {}

    @cached_property
    def words(self) -> Vocabulary:
        """The numbers and tests that this model's invariants are made of."""
        return Vocabulary(self.system)

    def _indexed(self, facts: Iterable[Term], premise: Term = TRUE) -> FactIndex:
        return FactIndex(facts, self.system.cells.common, premise)

    @cached_property
    def _given(self) -> FactIndex:
        return FactIndex(self.system.given, frozenset())

    @cached_property
    def _axioms(self) -> FactIndex:
        return self._indexed(self.system.axioms)

    @cached_property
    def _at_rest(self) -> list[FactIndex]:
        """Returns indexes of the facts that `SETTLED` and `SOUND` stand for, so that a local query can look them up."""
        state = SymbolicState(self.system, Store(), "at rest")
        settled, sound = state.settled, state.invariants_hold
        return [self._indexed([settled, *state.facts], SETTLED), self._indexed([sound, *state.facts], SOUND)]

    def bare_solver(self, facts: Iterable[Term] = ()) -> Solver:
        """A new solver that knows the facts, the inputs' restrictions and the axioms, but no invariant."""
        if self.local:
            return Solver(self.session, facts, [self._given, self._axioms, *self._at_rest])
        return Solver(self.session, [*self.system.given, *self.system.axioms, *facts])

    def solver(self, facts: Iterable[Term] = ()) -> Solver:
        """A new solver that also knows the invariants, and so takes the unknown state to be a reachable one."""
        if self.local:
            return Solver(self.session, facts, [self._given, self._axioms, *self._at_rest, self._learnt])
        return self.bare_solver([*self.facts, *facts])

    def new_solver(self, path_condition: PathCondition, *, informed: bool = True) -> Solver:
        """A new solver that assumes a path condition, and if `informed` the invariants that apply to it."""
        many = self.local and len(path_condition.facts) > _FEW_FACTS
        facts = [] if many else path_condition.facts
        if not path_condition.first:
            solver = self.solver(facts) if informed else self.bare_solver(facts)
        elif self.local:
            solver = Solver(self.session, facts, [self._given])
        else:
            solver = Solver(self.session, [*self.system.given, *facts])
        if many:
            if path_condition not in self._indexed_facts:
                self._indexed_facts[path_condition] = self._indexed(path_condition.facts)
            solver.indexes = [*solver.indexes, self._indexed_facts[path_condition]]
        return solver

    def during(self, path_condition: PathCondition) -> Solver:
        """A solver for queries under a path condition. It may be shared with other callers, so add no facts to it."""
        if self.local:
            return self.new_solver(path_condition)
        if path_condition not in self._solvers:
            self._solvers[path_condition] = self.new_solver(path_condition)
        return self._solvers[path_condition]

    def refutes(self, path_condition: PathCondition, goal: Term) -> bool:
        """Is the goal proved impossible under the path condition?"""
        return goal is FALSE or self.during(path_condition).refutes(goal)

    def refutes_by_last_step(self, path_condition: PathCondition, goal: Term) -> bool:
        """Is a goal about a state proved impossible in the state after each transition?

        This is one more round of induction, which helps because the last step may say more than the invariants do. It
        returns False without trying for a goal about a step, and in a local prover.
        """
        if self.local or path_condition.first or path_condition in self.transitions:
            return False
        claim = and_(goal, *path_condition.facts)
        known = and_(*self.system.axioms, *self.facts)
        return all(
            self.during(step).refutes(step.outcome.reach, step.after.rewrite(claim), step.after.rewrite(known))
            for step in self.transitions
        )

    def learn(self, candidates: Iterable[Candidate]) -> bool:
        """Add the inductive candidates to `invariants`. Return False if the budget ran out, so none was added."""
        known = {invariant.fact for invariant in self.invariants}
        new = [one for one in candidates if one.fact not in known]
        steps = [(transition, self.new_solver(transition)) for transition in self.transitions]
        # Local invariants must not rest on the state being settled before an alarm is taken.
        for _, solver in steps if self.local else ():
            solver.indexes = [index for index in solver.indexes if index.premise is TRUE]
        budget = self._queries * len(steps)
        with self.session.allowance(_BASE_ALLOWANCE + _ALLOWANCE_PER_STEP * len(steps)):
            found = inductive(
                new if self.local or len(new) > _MOST_SIFTED else self._informative(new),
                steps,
                budget,
                local=self.local,
            )
        if found:
            self.invariants += found
            groups = {id(one.group): one.group for one in self.invariants}.values()
            bodies = ((group, and_(*(one.body for one in self.invariants if one.group is group))) for group in groups)
            self.facts = [Candidate(group, body, "").fact for group, body in bodies]
            self._solvers.clear()
            self._texts = {one.fact: one.text for one in self.invariants}
            self._learnt = self._indexed(one.fact for one in self.invariants if self.local)
        return found is not None

    def _informative(self, candidates: list[Candidate]) -> list[Candidate]:
        """Returns the candidates without those that the types imply, which never fail but would slow every query."""
        solver, implied = self.bare_solver(), [one for one in candidates if one.claim.height == 0]
        for _ in range(_SIFTINGS):
            answer = solver.check(or_(*(~one.claim for one in implied)))
            if answer is Answer.IMPOSSIBLE:
                dropped = set(implied)
                return [one for one in candidates if one not in dropped]
            if answer is Answer.UNKNOWN:
                break
            implied = [one for one in implied if solver.value(one.claim)]
        return candidates

    def _miner(self, states: Sequence[State]) -> Miner:
        if self.local:
            return LocalMiner(self.words, self.transitions, states)
        samples = [sample_of(self.system.cells, inputs, point) for inputs, point, _ in states]
        return Miner(self.words, self.transitions, samples)

    def infer_laws(self, states: Sequence[State]) -> None:
        """Find conservation laws alone, which costs little and often is enough."""
        self.learn(self._miner(states).conservation_laws())

    def infer(self, states: Sequence[State]) -> None:
        """Find invariants that leave time aside. The sampled `states` only spare the solver bad guesses.

        If the budget runs out, it tries again with single tests and bounds alone, and weakens none.
        """
        miner = self._miner(states)
        if not self.learn(miner.untimed()):
            plain = (one for one in miner.untimed() if isinstance(one, UnitClause | Bound) and one.body.height == 0)
            self.learn(Candidate(one.group, one.body, one.words) for one in plain)

    def infer_timed(self, states: Sequence[State]) -> None:
        """Find invariants about due times and the items of queues. Untimed candidates get a second chance too."""
        miner = self._miner(states)
        self.learn([*timed_candidates(miner), *miner.untimed(), *item_bounds(miner)])

    def reasons(self, path_condition: PathCondition, goal: Term) -> tuple[str, ...] | None:
        """The texts of a few invariants that make the goal impossible, or None if it is not refuted.

        The tuple is empty if none is needed, or if the budget did not suffice to say which.
        """
        if not self.refutes(path_condition, goal):
            return None
        solver = self.new_solver(path_condition, informed=False)
        if solver.refutes(goal):
            return ()
        return self.fewest(solver, goal, self.worded(goal, *path_condition.facts)) or ()

    def axioms(self, *terms: Term) -> list[Term]:
        """The axioms of the encoding that may bear on the terms."""
        return self._axioms.about(_names(terms)) if self.local else self.system.axioms

    def worded(self, *terms: Term) -> dict[Term, str]:
        """The invariants that may bear on the terms, each with its text."""
        if not self.local:
            return dict(self._texts)
        near = self._learnt.about(_names(terms))
        return {fact: self._texts[fact] for fact in near if fact in self._texts}

    @staticmethod
    def fewest(solver: Solver, goal: Term, texts: Mapping[Term, str]) -> tuple[str, ...] | None:
        """Returns the texts of a few short facts that refute the goal, or None if even all of `texts` do not."""
        ordered = sorted(texts, key=lambda fact: len(texts[fact]))
        if not solver.refutes(goal, *ordered):
            return None
        best = [fact for fact in solver.core() if fact in texts]
        for length in _REASON_LENGTHS:
            needed = solver.needed(goal, [fact for fact in ordered if len(texts[fact]) <= length])
            if needed is not None and sum(len(texts[fact]) + _REASON_OVERHEAD for fact in needed) <= sum(
                len(texts[fact]) + _REASON_OVERHEAD for fact in best
            ):
                best = needed
        return tuple(dict.fromkeys(texts[fact] for fact in best))

    def inputs_in(self, solver: Solver) -> dict[str, Any]:
        """Returns the values of the inputs in the solver's solution. Its last answer must have been "possible"."""
        return {
            name: concrete(map(solver.value, self.system.fixed[name]), decl.type, self.model.symbols)
            for name, decl in self.model.inputs.items()
        }

    def list_inputs(self, names: Iterable[str], most: int) -> tuple[list[dict[str, Any]], bool]:
        """Returns up to `most` admitted choices of the inputs, and whether it is proved that there are no others.

        Two choices count as different only if they differ in one of the inputs in `names`.
        """
        solver = Solver(self.session, self.system.given)
        leaves = flat([self.system.fixed[name] for name in names])
        found: list[dict[str, Any]] = []
        while (answer := solver.check()) is Answer.POSSIBLE and len(found) < most:
            found.append(self.inputs_in(solver))
            solver.add(~equal(leaves, [const(solver.value(leaf)) for leaf in leaves]))
        return found, answer is Answer.IMPOSSIBLE


def _names(terms: Iterable[Term]) -> frozenset[str]:
    return frozenset().union(*(term.free for term in terms))
